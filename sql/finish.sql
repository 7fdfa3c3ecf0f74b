-- Joins that exact keys finish, and those that they must leave alone.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CALL use_joins('hashjoin');
CREATE FUNCTION try(query text, mode text DEFAULT 'force', OUT same boolean, OUT rows bigint, OUT finished text, OUT key_set text)
LANGUAGE sql AS $$
    SELECT same, rows, finished_in(plan),
           (SELECT string_agg(DISTINCT node ->> 'Key Set', ', ') FROM nodes_of(plan) node WHERE node ->> 'Key Source' <> 'second reading')
    FROM both_ways(query, mode)
$$;

-- Each of the keys 1..99 is in 30 rows of fact, and NULL in 30 more.
-- dim has 1..10 once, 1..5 a second time, and a NULL.
CREATE TYPE finish_mood AS ENUM ('m0', 'm1', 'm2');
CREATE VIEW typed AS
SELECT k, k::int2 AS small, k::int8 AS big, k * 1000000007000 AS sparse, k * -1 AS negative,
       date '2000-01-01' + k AS day, timestamp '2000-01-01' + k * interval '1 day' AS stamp,
       timestamptz '2000-01-01 UTC' + k * interval '1 hour' AS zoned, k * interval '1 day' AS span,
       'key' || k AS word, ('key' || k)::varchar(9) AS varying, ('key' || k)::char(9) AS padded, ('key' || k)::name AS named,
       repeat('long', 900) || k AS long, convert_to('key' || k, 'UTF8') AS bytes, md5(k::text)::uuid AS u,
       k::numeric AS exact, k::float4 AS single, k::float8 AS double, CASE WHEN k > 0 THEN ARRAY[k, 0] END AS list,
       to_jsonb(k) AS document, ('m' || k % 3)::finish_mood AS mood
FROM (SELECT nullif(generate_series(0, 99), 0)) keys (k);
CREATE TABLE fact AS SELECT row_number() OVER ()::int AS id, typed.* FROM generate_series(1, 30), typed;
CREATE TABLE dim AS SELECT * FROM typed WHERE k <= 10 OR k IS NULL UNION ALL SELECT * FROM typed WHERE k <= 5;
CREATE TABLE once (k int PRIMARY KEY, name text);
INSERT INTO once SELECT i, 'n' || i FROM generate_series(1, 10) i;
ANALYZE fact, dim, once;

-- The forms of a join.  Whole rows of fact are too large to hash for a right anti join.
SET work_mem = '256kB';
SELECT label, try.* FROM (VALUES
    ('IN', 'SELECT id FROM fact WHERE k IN (SELECT k FROM dim)'),
    ('EXISTS', 'SELECT id FROM fact f WHERE EXISTS (SELECT FROM dim d WHERE d.k = f.k)'),
    ('unique inner side', 'SELECT id FROM fact JOIN once USING (k)'),
    ('repeats', 'SELECT id FROM fact JOIN dim USING (k)'),
    ('inner key is read', 'SELECT id, d.k FROM fact f JOIN dim d USING (k)'),
    ('NOT EXISTS', 'SELECT id FROM fact f WHERE NOT EXISTS (SELECT FROM dim d WHERE d.k = f.k)'),
    ('IS NULL', 'SELECT id, d.word FROM fact f LEFT JOIN dim d ON d.k = f.k WHERE d.k IS NULL'),
    ('empty inner side', 'SELECT id FROM fact f JOIN dim d ON d.k = f.k AND d.big < 0'),
    ('empty, anti', 'SELECT id FROM fact f WHERE NOT EXISTS (SELECT FROM dim d WHERE d.k = f.k AND d.big < 0)'),
    ('only NULL, anti', 'SELECT id FROM fact f WHERE NOT EXISTS (SELECT FROM dim d WHERE d.k = f.k AND d.big IS NULL)'),
    ('over a limit', 'SELECT id FROM (SELECT * FROM fact ORDER BY id LIMIT 1000) f JOIN dim USING (k)'),
    ('anti, over a limit', 'SELECT id FROM (SELECT * FROM fact ORDER BY id LIMIT 1000) f WHERE NOT EXISTS (SELECT FROM dim d WHERE d.k = f.k)'),
    ('no: inner column', 'SELECT id, name FROM fact JOIN once USING (k)'),
    ('no: other condition', 'SELECT id FROM fact f JOIN dim d ON d.k = f.k AND d.big * 100 < f.id'),
    ('no: anti, other condition', 'SELECT f.* FROM fact f WHERE NOT EXISTS (SELECT FROM dim d WHERE d.k = f.k AND d.big * 100 < f.id)'),
    ('no: anti, condition above', 'SELECT f.* FROM fact f LEFT JOIN dim d ON d.k = f.k WHERE d.k IS NULL AND coalesce(d.big, f.id) > 1000'),
    ('no: a key may fail', 'SELECT id FROM fact f JOIN dim d ON d.k = f.k AND d.big = (f.id - 1) * 1'),
    ('no: left join', 'SELECT id FROM fact LEFT JOIN dim USING (k)')
) cases (label, query), try(query);
RESET work_mem;

-- Every kind of key gives 450 rows with repeats, and 2,700 without a partner.
CREATE VIEW keys (condition) AS
SELECT format('f.%I = d.%1$I', attname) FROM pg_attribute WHERE attrelid = 'typed'::regclass AND attname <> 'mood'
UNION ALL VALUES
    ('f.small = d.big'), ('f.big = d.small'), ('f.negative::int2 = d.negative::int8'), ('f.single = d.double'),
    ('f.word = d.named'), ('f.varying = d.word'), ('f.padded = d.word::bpchar'), ('f.exact = d.exact * 1.00'),
    ('f.span = d.k * interval ''24 hours'''), ('f.k * 2 = d.k * 2'), ('upper(f.word) = upper(d.word)'),
    ('f.k = d.k AND f.word = d.word'), ('f.u = d.u AND f.exact = d.exact AND f.mood = d.mood'), ('f.k = d.big AND f.small = d.big');
CREATE VIEW by_keys AS
SELECT condition, counted.same AND anti.same AS same, counted.rows AS joined, anti.rows AS unmatched,
       counted.finished || ', ' || anti.finished AS finished, counted.key_set
FROM keys, try('SELECT id FROM fact f JOIN dim d ON ' || condition) counted,
     try(format('SELECT id FROM fact f WHERE NOT EXISTS (SELECT FROM dim d WHERE %s)', condition)) anti;
SELECT * FROM by_keys;

-- With hashes of one bit all keys collide, so only comparing them can be right.
SET bloomfilter.debug_hash_bits = 1;
SELECT same, joined, unmatched, finished, key_set, count(*) FROM by_keys GROUP BY 1, 2, 3, 4, 5 ORDER BY 4;
RESET bloomfilter.debug_hash_bits;

-- Values that are equal but not the same: each counts, and each shows as it is.
CREATE TABLE twins (n numeric, f float8);
INSERT INTO twins VALUES (1.0, 0), (1.00, '-0'), (1, 0), ('NaN', 'NaN'), ('NaN', '-NaN');
CREATE TABLE many AS SELECT twins.* FROM twins, generate_series(1, 20);
ANALYZE twins, many;
SELECT label, try.* FROM (VALUES
    ('numeric', 'SELECT m.n FROM many m JOIN twins t USING (n)'),
    ('float', 'SELECT m.f FROM many m JOIN twins t USING (f)'),
    ('no: inner numeric is read', 'SELECT t.n FROM many m JOIN twins t USING (n) WHERE t.f = 0 AND scale(t.n) = 2')
) cases (label, query), try(query);

-- The ends of the range, an int8 whose low half is an int4 key, and a 0, which is not NULL.
CREATE TABLE ends AS SELECT unnest('{-9223372036854775808,9223372036854775807,4294967297,2}'::int8[]) k;
ANALYZE ends;
SELECT label, try.* FROM (VALUES
    ('int4 among int8', 'SELECT id FROM fact JOIN ends USING (k)'),
    ('zero', 'SELECT id FROM fact f JOIN once o ON f.k = o.k - 1'),
    ('int8 in a bitmap', 'SELECT e.k FROM (SELECT k FROM ends, generate_series(1, 50) OFFSET 0) e JOIN once USING (k)')
) cases (label, query), try(query);

-- A star is finished in one scan, also with repeats in the middle.
SELECT same, rows, finished_in(plan), (SELECT string_agg(site, ', ') FROM probes_in(plan) WHERE NOT is_reading) AS probes
FROM both_ways('SELECT id FROM fact f JOIN once o ON o.k = f.k JOIN dim d ON d.u = f.u
                WHERE NOT EXISTS (SELECT FROM ends e WHERE e.k = f.big)');

-- The first row is read before the upper join has keys, and the lower one repeats it.
SET join_collapse_limit = 1;
SELECT * FROM try('SELECT id FROM fact f JOIN dim d USING (u) LEFT JOIN ends e ON e.k = f.big WHERE e.k IS NULL AND id >= 3');
RESET join_collapse_limit;

-- A probe that is the join's answer never pauses, however little it removes.
CREATE TABLE phases AS SELECT CASE WHEN i % 1000 = 0 THEN 99 ELSE 1 END k FROM generate_series(1, 30000) i;
ANALYZE phases;
SELECT same, rows, finished_in(plan), sum_in(plan, 'Rows Removed After Scan') AS left_to_join,
       (SELECT probe -> 'Rows Removed' FROM probes_in(plan) WHERE NOT is_reading) AS removed_in_scan
FROM both_ways('SELECT k FROM phases JOIN once USING (k)', 'on');

-- Rescans: with new keys each time, with the same keys, and left halfway through a repeat.
SELECT label, try.* FROM (VALUES
    ('new keys', 'SELECT count(*) FROM fact f JOIN dim d USING (k) WHERE d.big < n'),
    ('new keys, anti', 'SELECT count(*) FROM fact f WHERE NOT EXISTS (SELECT FROM dim d WHERE d.k = f.k AND d.big < n)'),
    ('same keys', 'SELECT count(*) FROM fact f JOIN dim d USING (k) WHERE f.big < n'),
    ('left halfway', 'SELECT sum(k) FROM (SELECT f.k FROM fact f JOIN dim d USING (k) WHERE f.big > n LIMIT 3) l')
) cases (label, subquery), try(format('SELECT n, (%s) FROM generate_series(0, 7) n', subquery));

-- An empty outer side spares the inner one, which here would fail.
SELECT * FROM try('SELECT id FROM fact f WHERE id % 2 < 0 AND NOT EXISTS (SELECT FROM dim d WHERE d.k = f.k AND 1 / (d.big - 3) < 9)');

SET bloomfilter.runtime_filters = force;
BEGIN;
\set cursor 'DECLARE c SCROLL CURSOR FOR SELECT id FROM fact JOIN dim USING (k) WHERE id < 100'
SELECT finished_in(plan_of(:'cursor'));
:cursor;
FETCH 3 FROM c;
DELETE FROM dim;
FETCH BACKWARD 2 FROM c;
FETCH LAST FROM c;
ROLLBACK;

-- Keys that a policy hides are no partners, and rows that it hides are not counted.
CREATE ROLE regress_bloom_reader;
GRANT SELECT ON fact, dim TO regress_bloom_reader;
ALTER TABLE fact ENABLE ROW LEVEL SECURITY;
ALTER TABLE dim ENABLE ROW LEVEL SECURITY;
CREATE POLICY third ON fact USING (id <= 1000);
CREATE POLICY high ON dim USING (k > 4);
SET ROLE regress_bloom_reader;
SELECT same, rows, finished_in(plan), sum_in(plan, 'Rows Removed After Scan') AS removed
FROM unnest(ARRAY['SELECT id FROM fact JOIN dim USING (k)',
                  'SELECT id FROM fact f WHERE NOT EXISTS (SELECT FROM dim d WHERE d.k = f.k)']) query, both_ways(query);
RESET ROLE;

DROP VIEW by_keys, keys, typed;
DROP TABLE fact, dim, once, twins, many, ends, phases;
DROP TYPE finish_mood;
DROP ROLE regress_bloom_reader;
DROP FUNCTION try;
