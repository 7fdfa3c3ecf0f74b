-- NOT IN from exact keys, with SQL's rules for NULL.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CREATE FUNCTION try(query text, OUT same boolean, OUT rows bigint, OUT key_set text, OUT removed numeric)
LANGUAGE sql AS $$
    SELECT same, rows, (SELECT min(node ->> 'Key Set') FROM nodes_of(plan) node WHERE node ->> 'Key Source' = 'subquery'),
           (SELECT sum((probe -> 'Rows Removed')::int) FROM probes_in(plan) WHERE NOT is_reading)
    FROM both_ways(query)
$$;

-- Each pair of 1..9 and NULL is in 10 rows.
CREATE TABLE t AS
SELECT nullif(i % 10, 0) AS a, nullif(i / 10 % 10, 0) AS b, 'w' || nullif(i % 10, 0) AS word FROM generate_series(0, 999) i;
CREATE TABLE s (id int, a int8, b int, word text);
INSERT INTO s VALUES (1, 1, 1, 'w1'), (2, 2, 2, 'w2'), (3, 3, NULL, 'w3'), (4, NULL, NULL, NULL);
ANALYZE t, s;

CREATE VIEW cases AS SELECT label, try.* FROM (VALUES
    ('NULL outside', 'a NOT IN (SELECT a FROM s WHERE id < 3)'),
    ('NULL inside', 'a NOT IN (SELECT a FROM s)'),
    ('only NULL inside', 'a NOT IN (SELECT a FROM s WHERE id = 4)'),
    ('empty', 'a NOT IN (SELECT a FROM s WHERE id < 0)'),
    ('text', 'word NOT IN (SELECT word FROM s WHERE id < 3)'),
    ('pair', '(a, b) NOT IN (SELECT a, b FROM s WHERE id < 3)'),
    ('pair, half NULL inside', '(a, b) NOT IN (SELECT a, b FROM s WHERE id < 4)'),
    ('pair, NULL inside', '(a, b) NOT IN (SELECT a, b FROM s)'),
    ('pair, empty', '(a, b) NOT IN (SELECT a, b FROM s WHERE id < 0)'),
    ('two of them', 'a NOT IN (SELECT a FROM s WHERE id < 3) AND b NOT IN (SELECT b FROM s WHERE id = 1)'),
    ('never reached', 'a < 0 AND a NOT IN (SELECT 1 / (id - 2) FROM s)'),
    ('under OR', 'b = 1 OR a NOT IN (SELECT a FROM s WHERE id < 3)'),
    ('hashed NOT EXISTS', '1 = 0 OR NOT EXISTS (SELECT FROM s WHERE s.a = t.a)'),
    ('no: correlated', 'a NOT IN (SELECT a FROM s WHERE s.b = t.b)')
) cases (label, condition), try('SELECT * FROM t WHERE ' || condition);
CREATE TABLE whole AS SELECT * FROM cases;
SELECT * FROM whole;
SET bloomfilter.debug_hash_bits = 1;
SELECT label AS differs_when_hashes_collide FROM cases c JOIN whole w USING (label) WHERE NOT c.same OR c.removed IS DISTINCT FROM w.removed;
RESET bloomfilter.debug_hash_bits;

-- A subquery with other rows for each rescan is left to the server.
SELECT * FROM try('SELECT n, (SELECT count(*) FROM t WHERE a NOT IN (SELECT a FROM s WHERE id < n)) FROM generate_series(1, 5) n');

-- Keys that outgrow their memory: the last one, and a NULL after it, still count.
CREATE TABLE large AS SELECT CASE WHEN i < 20000 THEN 'x' || i WHEN i = 20000 THEN 'w1' END AS word, i FROM generate_series(1, 20001) i;
ANALYZE large;
SET work_mem = '64kB';
SELECT last, same, rows, key_set NOT IN ('exact', 'bitmap') AS gave_up, removed FROM unnest(ARRAY[20000, 20001]) last,
     try(format('SELECT * FROM t WHERE word NOT IN (SELECT word FROM large WHERE i %% 1 = 0 AND i / 1 <= %s)', last));

-- One that is not hashed stops at a match, and so before the row that fails.
SELECT * FROM try($$SELECT * FROM t WHERE a = 1 AND b = 1 AND a NOT IN (SELECT i + 0 / (20000 - i) FROM large)$$);

-- Keys come from Bloom Scan a page at a time: only those that pass every
-- condition, and with a NULL that is in the middle of its page.
RESET work_mem;
CREATE TABLE paged AS SELECT i % 10 AS k, nullif(i, 12345) % 10 AS with_null FROM generate_series(1, 20000) i;
ANALYZE paged;
SELECT label, same, rows, scan ->> 'Custom Plan Provider' AS scan, (scan -> 'Actual Rows')::numeric::int AS keys,
       values_in(plan, 'Key Set') AS key_set FROM (VALUES
    ('in batches', 'k FROM paged WHERE k > 2'),
    ('and one by one', 'k FROM paged WHERE k > 2 AND abs(k) > 4'),
    ('a NULL', 'with_null FROM paged WHERE k > 2')
) v (label, subquery), both_ways(format('SELECT * FROM t WHERE a NOT IN (SELECT %s)', subquery)), nodes_of(plan) scan
WHERE scan ->> 'Relation Name' = 'paged' ORDER BY rows;

DROP VIEW cases;
DROP TABLE t, s, whole, large, paged;
DROP FUNCTION try;
