-- Where a hash join's own filter goes, and where it must not.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET enable_nestloop = off;
SET enable_mergejoin = off;
CREATE FUNCTION try(query text, OUT same boolean, OUT rows bigint, OUT probes text)
LANGUAGE sql AS $$ SELECT * FROM compare('bloomfilter.runtime_filters', 'force', query) $$;

CREATE TABLE fact WITH (parallel_workers = 2) AS
SELECT i AS id, nullif(i % 1000, 0) AS a, i % 100 AS b, 'n' || i % 1000 AS name, md5((i % 1000)::text)::uuid AS u
FROM generate_series(1, 20000) i;
CREATE TABLE dim WITH (parallel_workers = 2) AS
SELECT i::int2 AS a, i::int8 AS b, 'n' || i AS name, md5(i::text)::uuid AS u FROM generate_series(1, 10) i
UNION ALL SELECT NULL, NULL, NULL, NULL;
CREATE TABLE other AS SELECT generate_series(0, 49) b;
ANALYZE fact, dim, other;

-- Off by default.
SELECT probes_of('SELECT * FROM fact JOIN dim USING (a)');
SET bloomfilter.runtime_filters = force;
EXPLAIN (COSTS OFF) SELECT sum(d.b) FROM fact f JOIN dim d USING (a, name);

-- Kinds of join and of key.
SELECT label, try.* FROM (VALUES
    ('inner', 'SELECT * FROM fact JOIN dim USING (a)'),
    ('semi', 'SELECT * FROM fact WHERE b IN (SELECT b FROM dim)'),
    ('right', 'SELECT * FROM dim LEFT JOIN fact USING (a)'),
    ('left', 'SELECT * FROM fact LEFT JOIN dim USING (a)'),
    ('full', 'SELECT * FROM fact FULL JOIN dim USING (a)'),
    ('anti', 'SELECT * FROM fact f WHERE NOT EXISTS (SELECT FROM dim d WHERE d.a = f.a)'),
    ('NOT IN', 'SELECT * FROM fact WHERE b NOT IN (SELECT b FROM other)'),
    ('text, uuid', 'SELECT * FROM fact JOIN dim USING (name, u)'),
    ('name = text', 'SELECT * FROM fact f JOIN dim d ON f.name = d.name::name'),
    ('numeric', 'SELECT * FROM fact f JOIN dim d ON f.a = d.a * 1.00'),
    ('char(n)', $$SELECT * FROM fact f JOIN dim d ON f.name::bpchar = (d.name || '  ')::bpchar$$),
    ('empty inner', 'SELECT * FROM fact JOIN (SELECT * FROM dim WHERE a < 0) d USING (a)'),
    ('subplan key', 'SELECT * FROM fact f JOIN dim d ON f.a = d.a AND f.b = (SELECT max(b) FROM other WHERE b = d.b)')
) cases (label, query), try(query);

-- How far down.
CREATE FUNCTION noisy_step(int, int) RETURNS int LANGUAGE sql VOLATILE AS 'SELECT $2';
CREATE AGGREGATE noisy(int) (SFUNC = noisy_step, STYPE = int);
SELECT label, try.* FROM (VALUES
    ('inner join', 'SELECT f.* FROM fact f JOIN other USING (b)'),
    ('preserved side', 'SELECT f.* FROM fact f LEFT JOIN other USING (b)'),
    ('nullable side', 'SELECT coalesce(f.a, 1) a FROM other o LEFT JOIN fact f ON f.b = o.b * 3'),
    ('full join', 'SELECT f.a FROM other FULL JOIN fact f USING (b)'),
    ('inner of a join', 'SELECT o.b a FROM fact f JOIN other o ON f.a = o.b * 2'),
    ('sort', 'SELECT * FROM fact ORDER BY name'),
    ('append', 'SELECT a FROM fact UNION ALL SELECT b FROM fact UNION ALL SELECT generate_series(1, 99)'),
    ('grouping', 'SELECT a, count(*) FROM fact GROUP BY a'),
    ('distinct', 'SELECT DISTINCT ON (a) a, id FROM fact ORDER BY a, id'),
    ('may fail on part of a group', 'SELECT a, 1 / (count(*) / 20) FROM fact GROUP BY a'),
    ('so may an aggregate above', 'SELECT a, sum(1 / (n / 20)) FROM (SELECT a, count(*) n FROM fact GROUP BY a OFFSET 0) g GROUP BY a'),
    ('or a subquery', 'SELECT a FROM fact GROUP BY a HAVING count(*) = 20 OR count(*) > (SELECT b FROM other)'),
    ('aggregate', 'SELECT min(a) a FROM fact GROUP BY id % 500'),
    ('distinct on another', 'SELECT DISTINCT ON (b) a FROM fact ORDER BY b, id'),
    ('grouping sets', 'SELECT a, count(*) FROM fact GROUP BY ROLLUP (b, a)'),
    ('limit', 'SELECT * FROM fact LIMIT 1500'),
    ('window', 'SELECT a, row_number() OVER (ORDER BY id) FROM fact'),
    ('CTE', 'WITH c AS MATERIALIZED (SELECT a FROM fact) SELECT a, (SELECT count(*) FROM c) FROM c'),
    ('volatile', 'SELECT * FROM fact WHERE random() < 2'),
    ('volatile subquery', 'SELECT * FROM fact f WHERE (SELECT random() + f.b) >= 0'),
    ('volatile aggregate', 'SELECT a, noisy(b) FROM fact GROUP BY a'),
    ('may fail early', 'SELECT 100 / (60 - f.b) a FROM fact f JOIN other o ON o.b = f.b')
) cases (label, input), try(format('SELECT * FROM (%s OFFSET 0) i JOIN dim USING (a)', input));

-- A fact table meets the filters of all its dimensions.
SELECT * FROM try('SELECT * FROM fact f JOIN dim USING (a) JOIN other o ON o.b = f.b JOIN dim d ON d.u = f.u');
CREATE INDEX ON fact (id);
SET enable_seqscan = off;
SELECT * FROM try('SELECT * FROM fact JOIN dim USING (a) WHERE id < 3000');
RESET enable_seqscan;
DROP INDEX fact_id_idx;
SET bloomfilter.enable_scan = off;
SELECT * FROM try('SELECT * FROM fact JOIN dim USING (a)');
RESET bloomfilter.enable_scan;

-- A merge join is entered only through a Sort.
SET enable_mergejoin = on;

CREATE INDEX ON fact (id);
CREATE TABLE low AS SELECT generate_series(1, 50) id;
ANALYZE low;
SELECT * FROM try('SELECT * FROM (SELECT f.* FROM fact f JOIN low USING (id) WHERE 1 / (f.id - 1001) < 5 OFFSET 0) f JOIN dim USING (a)');
SET enable_mergejoin = off;

-- A volatile function can hide in an index condition.
RESET enable_nestloop;
SELECT probes_of('SELECT * FROM (SELECT l.id a FROM low l, LATERAL (SELECT FROM fact f
    WHERE f.id = (SELECT l.id + 0 * random()::int) OFFSET 0) f OFFSET 0) l JOIN dim USING (a)');
SET enable_nestloop = off;
DROP INDEX fact_id_idx;
DROP TABLE low;

-- A new filter for each outer row; nothing may replay what the last one left.
SELECT label, try.* FROM (VALUES
    ('scan', 'SELECT a FROM fact'),
    ('sort', 'SELECT a FROM fact ORDER BY name'),
    ('hashed groups', 'SELECT a FROM fact GROUP BY a'),
    ('lower hash', 'SELECT o.b a FROM fact f JOIN other o ON f.a = o.b')
) cases (label, input), try(format(
    'SELECT n, (SELECT count(*) FROM (%s OFFSET 0) i JOIN dim d USING (a) WHERE d.b = n) FROM generate_series(0, 4) n', input));

-- After a pass without outer rows, the join asks for one before it rebuilds.
-- The outer key is no column, or a second reading would empty the inner side.
SELECT same, rows, probes <> 'none' AS probed FROM try('SELECT n, (SELECT sum(d.b) FROM fact f
    JOIN (SELECT a * n AS a, b FROM dim OFFSET 0) d ON coalesce(f.a, 0) = d.a) FROM unnest(ARRAY[1, 1000, 2]) n');

-- A join of several batches is rebuilt without any parameter changing.  Here
-- its inner side then has other keys, as a volatile function may give.
CREATE SEQUENCE runs;
CREATE VIEW next_keys AS SELECT id AS a FROM fact WHERE CASE
    WHEN id = 1 THEN nextval('runs') < 0 WHEN id <= 100 THEN id = currval('runs') + 1 ELSE id < 9000 END;
CREATE VIEW hashed AS SELECT o.b AS a FROM fact JOIN other o USING (b) UNION ALL SELECT b + 100 FROM fact;
SET work_mem = '64kB';
\set rebuilt 'SELECT n, (SELECT min(h.a + 0 * n) FROM next_keys LEFT JOIN hashed h USING (a)) FROM generate_series(1, 3) n'
SELECT probes_of(:'rebuilt');
:rebuilt;

-- A sort or a grouping then starts afresh, and does not replay what the last keys
-- left.  Each of the three passes has one key of its own.
SET enable_material = off;
SELECT label, rows, probes FROM (VALUES
    ('sort', 'on', 'SELECT id FROM fact ORDER BY id'),
    ('hashed groups', 'off', 'SELECT id % 100 AS id FROM fact GROUP BY 1, id % 10')
) cases (label, sorts, input), set_config('enable_sort', sorts, true),
  format('SELECT * FROM generate_series(1, 3) LEFT JOIN (SELECT h.id FROM next_keys LEFT JOIN (%s OFFSET 0) h ON h.id = a
          OFFSET 0) j ON id <= 100 WHERE coalesce(id, 0) > 0', input) query,
  compare('bloomfilter.runtime_filters', 'force', query);
RESET enable_material;

-- Far more keys than estimated cost no more than work_mem.
\set surprise 'SELECT * FROM fact JOIN (SELECT id, -id AS other FROM generate_series(1, 600000) id WHERE id % 2 = 0 AND id + 0 = id OFFSET 0) k USING (id)'
SELECT *, counter_of(:'surprise', 'Filter Size') <= 65536 AS small FROM try(:'surprise');
RESET work_mem;
DROP VIEW next_keys, hashed;

-- A filter that removes nothing is switched off, and tried again.
CREATE TABLE phases AS SELECT CASE WHEN i <= 30000 THEN 1 ELSE 99 END a FROM generate_series(1, 200000) i;
ANALYZE phases;
SELECT counter_of(query, 'Times Switched Off') AS switched_off,
       counter_of(query, 'Rows Removed') BETWEEN 140000 AND 170000 AS removed_most
FROM format('SELECT * FROM phases JOIN dim USING (a)') query;

-- The more selective filter soon goes first, whichever join it is from.
SELECT counter_of(format('SELECT * FROM (SELECT f.* FROM fact f JOIN %s OFFSET 0) f JOIN %s', first, second), 'Rows Probed') < 25000 AS reordered
FROM (VALUES ('other USING (b)', 'dim USING (a)'), ('dim USING (a)', 'other USING (b)')) v (first, second);

-- "on" places one only where it should pay.
SET bloomfilter.runtime_filters = on;
SELECT probes_of('SELECT * FROM fact JOIN dim USING (a)') AS selective,
       probes_of('SELECT * FROM fact JOIN fact f USING (id)') AS all_match,
       probes_of('SELECT * FROM other JOIN dim USING (b)') AS tiny;

PREPARE cached(int) AS SELECT count(*) FROM fact JOIN dim d USING (a) WHERE d.b <= $1;
SET plan_cache_mode = force_generic_plan;
SELECT probes_of('EXECUTE cached(1)');
EXECUTE cached(1);
EXECUTE cached(5);
SET bloomfilter.runtime_filters = force;

-- In workers: with a hash table each, with a shared one, and rescanned.
CALL use_workers(2);
RESET parallel_tuple_cost;
SET parallel_leader_participation = off;
SELECT shared, try.*, counter_of(query, 'Rows Removed') > 19000 AS counted,
       plan_of(query, 'COSTS OFF') @? '$.** ? (@."Parallel Aware" == true)."Bloom Key"' AS one_filter
FROM (VALUES ('on', 'fact', 'id'), ('off', 'dim', 'a')) v (shared, inner_table, key),
     set_config('enable_parallel_hash', shared, true),
     format('SELECT count(*) FROM fact JOIN (SELECT * FROM %I WHERE b = 1) i USING (%I)', inner_table, key) query, try(query);
RESET parallel_leader_participation;
RESET enable_nestloop;
SET enable_material = off;
SELECT * FROM try('SELECT * FROM (VALUES (1), (2), (3)) v LEFT JOIN (SELECT count(*) FROM fact JOIN fact f USING (id) WHERE f.b = 1) j ON true');
SET enable_nestloop = off;
CALL use_workers(0);

-- The report names a side's table whatever scans it.
SET bloomfilter.report_filters = on;
SELECT count(*) FROM fact f JOIN dim d USING (a) WHERE f.ctid < '(9,1)';
RESET bloomfilter.report_filters;

-- No filter sees a row that a policy or a barrier hides.
CREATE VIEW barrier WITH (security_barrier) AS SELECT f.* FROM fact f JOIN other USING (b);
SELECT * FROM try('SELECT * FROM barrier JOIN dim USING (a)');
CREATE ROLE regress_bloom_reader;
GRANT SELECT ON fact, dim TO regress_bloom_reader;
ALTER TABLE fact ENABLE ROW LEVEL SECURITY;
CREATE POLICY half ON fact USING (id <= 10000);
SET ROLE regress_bloom_reader;
SELECT *, counter_of('SELECT * FROM fact JOIN dim USING (a)', 'Rows Probed') <= 10000 AS only_visible
FROM try('SELECT * FROM fact JOIN dim USING (a)');
RESET ROLE;

WITH gone AS (DELETE FROM fact f USING dim d WHERE f.a = d.a RETURNING 1) SELECT count(*) FROM gone;

DROP TABLE fact, dim, other, phases CASCADE;
DROP ROLE regress_bloom_reader;
DROP SEQUENCE runs;
DROP AGGREGATE noisy(int);
DROP FUNCTION try, noisy_step;
