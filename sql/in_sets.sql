-- Bloom Set: IN and NOT IN with a subquery that PostgreSQL does not hash.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
SET work_mem = '64kB';
SET hash_mem_multiplier = 1;

-- What a query's Bloom Set did, and how many rows its table's scan gave.
CREATE FUNCTION try(query text, mode text DEFAULT 'force', OUT same boolean, OUT rows bigint, OUT state text, OUT planned int, OUT kept int,
                    OUT spilled boolean, OUT read int, OUT read_by_stock int)
LANGUAGE sql AS $$
    SELECT same, rows, node ->> 'Key Set', (node -> 'Passes As Planned')::int, (node -> 'Keys')::int, node -> 'Spill Size' > '0',
           jsonb_path_query_first(plan, scan)::numeric::int, jsonb_path_query_first(stock, scan)::numeric::int
    FROM both_ways(query, mode), jsonb_path_query_first(plan, 'strict $.** ? (@."Custom Plan Provider" == "Bloom Set")') node,
         CAST('strict $.** ? (@."Relation Name" == "large")."Actual Rows"' AS jsonpath) scan
$$;

-- Each pair of 1..4 and NULL is in one row.
CREATE TABLE t AS SELECT nullif(i % 5, 0) AS a, nullif(i / 5, 0) AS b, 'w' || nullif(i % 5, 0) AS word, nullif(i % 5, 0) + 0.0 AS n
FROM generate_series(0, 24) i;
CREATE TABLE large AS SELECT i AS id, i::int8 AS a, i AS b, 'w' || i AS word, md5(i::text)::uuid AS u FROM generate_series(1, 4000) i;
ANALYZE t, large;

-- SQL's rules for NULL, in a Bloom Scan and elsewhere.
CREATE VIEW cases AS SELECT label, place, same, rows, planned FROM (VALUES
    ('NULL outside', 'a', 'a FROM large WHERE id <> 2'),
    ('NULL inside', 'a', 'nullif(a, 4) FROM large'),
    ('empty', 'a', 'a FROM large WHERE nullif(id, id) IS NOT NULL'),
    ('only NULL inside', 'a', 'nullif(a, a) FROM large'),
    ('text', 'word', 'word FROM large WHERE id <> 2'),
    ('a cast inside', 'n', 'b FROM large WHERE id <> 2'),
    ('pair', '(a, b)', 'a, b FROM large'),
    ('pair, half NULL inside', '(a, b)', 'a, nullif(b, 3) FROM large')
) cases (label, key, subquery),
(VALUES ('scan', 'SELECT * FROM t WHERE %s NOT IN (SELECT %s)'), ('output', 'SELECT *, %s IN (SELECT %s) FROM t')) places (place, query),
try(format(query, key, subquery));
CREATE TABLE whole AS TABLE cases;
TABLE whole;
SET bloomfilter.debug_hash_bits = 7;
SELECT label AS differs_when_hashes_collide FROM (TABLE cases EXCEPT TABLE whole) differences;
RESET bloomfilter.debug_hash_bits;

-- The subquery is read as far as PostgreSQL reads it, and so not to a row that fails.
SELECT label, try.* FROM (VALUES
    ('found early', 'SELECT * FROM t WHERE a > 0 AND a NOT IN (SELECT a + 0 / (id - 5) FROM large)'),
    ('under OR', 'SELECT * FROM t WHERE a IS NULL OR a IN (SELECT a + 0 / (id - 5) FROM large)'),
    ('no: a key that may fail', 'SELECT 1 / (a - 1) IN (SELECT a FROM large WHERE nullif(id, id) IS NOT NULL) FROM t'),
    ('other rows for each n', 'SELECT (SELECT count(*) FROM t WHERE a > 0 AND a NOT IN (SELECT a FROM large WHERE id <> m)) FROM generate_series(3, 5) m')
) v (label, query), try(query);
SET bloomfilter.runtime_filters = force;
SELECT error_of('SELECT * FROM t WHERE a NOT IN (SELECT nullif(a, 1) + 0 / (id - 50) FROM large)') AS a_null_ends_no_reading;
RESET bloomfilter.runtime_filters;

-- Effects happen as often as they did: once under a Materialize, else for each row.
CREATE SEQUENCE calls;
CREATE VIEW effects AS SELECT same, state, currval('calls') / 4 AS calls
FROM setval('calls', 1), try('SELECT * FROM t WHERE a > 0 AND a NOT IN (SELECT a + 0 * nextval(''calls'') FROM large)' || left(setval::text, 0));
TABLE effects;
SET enable_material = off;
TABLE effects;
RESET enable_material;

-- Keys beyond the memory are on disk.  Three in four of these are found there.
CREATE TABLE probes AS SELECT md5((i * 89)::text)::uuid AS u, repeat('.', 500) FROM generate_series(60, 1, -1) i;
ANALYZE probes;
SELECT * FROM try('SELECT * FROM probes WHERE u NOT IN (SELECT u FROM large)');
SELECT * FROM try('SELECT u, u IN (SELECT u FROM large) FROM probes');
SET bloomfilter.runtime_filters = on;
SELECT count(*) AS exactly_the_absent, min(i) FROM (SELECT i, md5(i::text)::uuid AS u FROM generate_series(5000, 1, -1) i OFFSET 0) p
WHERE u NOT IN (SELECT u FROM large);
RESET bloomfilter.runtime_filters;

-- If temporary files are limited, PostgreSQL does it all.
SET temp_file_limit = '1MB';
SELECT * FROM try('SELECT * FROM probes WHERE u NOT IN (SELECT u FROM large)');
RESET temp_file_limit;

-- Unforced, keys are kept only once the calls have paid for it.
SELECT * FROM try('SELECT * FROM t WHERE a = 1 AND b = 1 AND a NOT IN (SELECT a FROM large WHERE id > 1)', 'on');

DROP VIEW cases, effects;
DROP TABLE t, large, whole, probes;
DROP SEQUENCE calls;
DROP FUNCTION try;
