-- Index scans that skip the keys which a join does not want.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;

-- 2,000 keys with 10 rows each, all over the table.  Key 1500 fails.
CREATE TABLE orders AS
SELECT i AS id, nullif(i % 2000, 1999) AS k, lpad((i % 2000)::text, 4, '0') AS word, i / 2000 % 2 AS tenant, (i % 2000 <> 1500)::int AS sound
FROM generate_series(0, 19999) i;
CREATE INDEX ON orders (k);
CREATE INDEX ON orders (word DESC);
CREATE INDEX ON orders (tenant, k);
CREATE TABLE wanted AS SELECT i * 100 + 7 AS k, lpad((i * 100 + 7)::text, 4, '0') AS word FROM generate_series(0, 9) i;
VACUUM ANALYZE orders, wanted;
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SET enable_hashagg = off;

-- "passed" are the rows that the seek returned, and "walked" those that it dropped.
CREATE FUNCTION try(query text, mode text DEFAULT 'on', OUT same boolean, OUT rows bigint, OUT steady boolean, OUT passed int, OUT walked int, OUT seeks int)
LANGUAGE sql AS $$
    SELECT same, rows, (node ->> 'Steady')::boolean, (node ->> 'Actual Rows')::numeric * (node ->> 'Actual Loops')::int,
           (node ->> 'Rows Walked Past')::int, (node ->> 'Seeks')::int
    FROM both_ways(query, mode) LEFT JOIN nodes_of(plan) node ON node ? 'Seeks' AND node #>> '{Plans,0,Relation Name}' = 'orders'
$$;
CREATE VIEW shapes (label, query) AS VALUES
    ('grouped', 'SELECT * FROM wanted JOIN (SELECT k, sum(id) FROM orders GROUP BY k) g USING (k)'),
    ('can fail', 'SELECT * FROM wanted JOIN (SELECT k, 1 / (count(id) / 10) FROM orders GROUP BY k) g USING (k)'),
    ('index only', 'SELECT * FROM wanted JOIN (SELECT k, count(*) FROM orders GROUP BY k) g USING (k)'),
    ('left join', 'SELECT * FROM wanted LEFT JOIN (SELECT k, sum(id) FROM orders GROUP BY k) g USING (k)'),
    ('text, backward', 'SELECT * FROM wanted JOIN (SELECT word, 1 / (count(id) / 10) FROM orders GROUP BY word) g USING (word)'),
    ('second column', 'SELECT * FROM wanted JOIN (SELECT k, count(*) FROM orders WHERE tenant = 1 GROUP BY k) g USING (k)'),
    ('other width', 'SELECT * FROM wanted w JOIN (SELECT k, sum(id) FROM orders GROUP BY k) g ON g.k = w.k::bigint + 4294967296 * (w.k / 900)'),
    ('window', 'SELECT * FROM wanted JOIN (SELECT k, 1 / (count(id) OVER (PARTITION BY k) / 10) FROM orders) g USING (k)');

-- By the keys of a hash join.
CALL use_joins('hashjoin');
SELECT label, try.* FROM shapes, try(query);

-- By the other side of a merge join.  A group that has begun is finished, if a part of it could fail.
CALL use_joins('mergejoin');
SELECT label, try.* FROM shapes, try(query);

-- That reads no row that the join would not.
SELECT * FROM try('SELECT * FROM wanted JOIN (SELECT k, sum(id / sound) FROM orders GROUP BY k) g USING (k)');

-- The scan stays an index scan, though a Bloom Scan could batch its other condition.
SELECT * FROM try('SELECT * FROM wanted JOIN (SELECT k, sum(id) FROM orders WHERE k > 0 AND sound = 1 GROUP BY k) g USING (k)', 'force');

-- Keys that repeat on both sides, so that the join goes back to its marks: with the index as its inner
-- side, and then as its outer.
CREATE TABLE twice AS SELECT * FROM wanted, generate_series(1, 2) n;
ANALYZE twice;
SET enable_material = off;
SELECT form, direction, same, rows, seeks > 0 AS sought
FROM unnest(ARRAY['JOIN', 'LEFT JOIN']) form, unnest(ARRAY['ASC', 'DESC']) direction,
try(format('SELECT n, id FROM (SELECT * FROM twice ORDER BY k %2$s OFFSET 0) t %1$s orders USING (k) ORDER BY t.k %2$s', form, direction));
SELECT same, rows, jsonb_path_query_first(plan, 'strict $.** ? (@.Seeks > 0)."Parent Relationship"') AS side
FROM both_ways('SELECT n, id FROM (SELECT id, k FROM orders ORDER BY k OFFSET 0) o JOIN twice USING (k)');
RESET enable_material;

-- Other keys on each rescan.
\set rescanned 'SELECT (SELECT sum(g.sum) FROM wanted JOIN (SELECT k, sum(id) FROM orders GROUP BY k) g USING (k) WHERE k / 100 % 3 = n) FROM generate_series(0, 2) n'
SELECT same, rows, seeks > 0 AS sought FROM try(replace(:'rescanned', 'k /', 'wanted.word::int /'), 'force');

-- So the rows of one pass must not be kept for the next.
SET enable_material = off;
SELECT same, rows, seeks > 0 AS sought FROM try('SELECT (SELECT sum(o.id) FROM (SELECT id, k, tenant FROM orders ORDER BY k OFFSET 0) o JOIN twice t USING (k)
    WHERE (t.word::int / 100 + pass) % 3 < 1 AND o.tenant = pass % 2) FROM generate_series(0, 8) pass', 'force');
RESET enable_material;
CALL use_joins('hashjoin');
SELECT same, rows, seeks > 0 AS sought FROM try(replace(:'rescanned', 'k /', 'wanted.word::int /'), 'force');

-- Short gaps are walked through.  Where nothing is dropped the node rests, and
-- takes up its work between two groups.
CREATE TABLE long_runs AS SELECT i / 7 AS k FROM generate_series(0, 90999) i;
CREATE INDEX ON long_runs (k);
VACUUM ANALYZE long_runs;
SELECT condition, same, rows, sum_in(plan, 'Seeks') AS seeks, plan @? 'strict $.** ? (exists (@.Seeks) && @."Times Switched Off" > 0)' AS rested
FROM unnest(ARRAY['w % 2 = 0', 'w / 700 * (w - 12000) = 0']) condition,
both_ways(format('SELECT * FROM (SELECT k, 1 / (count(*) / 7) FROM long_runs GROUP BY k) g
                  JOIN generate_series(0, 12999) w ON w = k AND %s', condition));

-- A serializable scan only walks.
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT label, same, rows, seeks FROM shapes, try(query) WHERE label IN ('grouped', 'can fail');
COMMIT;

DROP VIEW shapes;
DROP TABLE orders, wanted, twice, long_runs;
DROP FUNCTION try;
