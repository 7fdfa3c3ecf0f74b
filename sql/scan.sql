-- Bloom Scan returns what a Seq Scan does.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
CREATE FUNCTION try(query text, OUT same boolean, OUT rows bigint, OUT probes text)
LANGUAGE sql AS $$ SELECT * FROM compare('bloomfilter.enable_scan', 'on', query) $$;

-- Keys after NULLs, dropped and varying columns; toasted keys; added columns.
CREATE TABLE t (id int, dropped text, note text, k bigint, name text) WITH (parallel_workers = 2);
INSERT INTO t
SELECT i, 'x', CASE WHEN i % 3 > 0 THEN repeat('n', i % 200) END, nullif(i % 100, 0), 'name' || i % 50
FROM generate_series(1, 5000) i;
INSERT INTO t (id, name) VALUES
    (5001, repeat('compressed', 1000)), (5002, (SELECT string_agg(md5(i::text), '') FROM generate_series(1, 999) i));
ALTER TABLE t DROP dropped, ADD late int DEFAULT 7, ADD later text, ADD padded varchar;
INSERT INTO t (id, late, later, padded) VALUES (5003, 8, 'z', 'a ');
DELETE FROM t WHERE id BETWEEN 2001 AND 3000;
ANALYZE t;
SELECT filter_of(1, 10, bloom_empty(1e-6)) AS ten \gset

SELECT label, try.* FROM (VALUES
    ('literal', format('k <@ %L::bloom', :'ten')),
    ('commuted', format('%L::bloom @> k', :'ten')),
    ('function', format('bloom_contains(%L, k)', :'ten')),
    ('subquery', 'id <@ (SELECT bloom_agg(k, 1e-6) FROM t)'),
    ('toasted', 'name <@ (SELECT bloom_agg(name, 1e-6) FROM t WHERE id > 5000)'),
    ('added', 'late <@ filter_of(7, 7)'),
    ('added, no default', $$later <@ (SELECT bloom_agg('z'::text))$$),
    ('row with NULLs', '(SELECT bloom_agg(ROW(k, name), 1e-6) FROM t WHERE id IN (1, 100)) @> ROW(k, name)'),
    ('two and a qual', format('k <@ %L::bloom AND name <@ (SELECT bloom_agg(''name1''::text)) AND id > 1000', :'ten')),
    ('subplan in a qual', format('k <@ %L::bloom AND id > (SELECT u.k FROM t u WHERE u.id = t.k) * 100', :'ten')),
    ('padded varchar', $$padded <@ (SELECT bloom_agg('a'::char(3)))$$),
    ('padded text', $$padded::text <@ bloom_add(bloom_empty(1e-6, 9, 'cuckoo'), 'a ')$$),
    ('compound', 'k <@ (filter_of(1, 5) | filter_of(6, 7, bloom_empty(1e-6, kind => ''fuse'')))'),
    ('empty filter', 'k <@ bloom_empty()'),
    ('NULL filter', 'k <@ (SELECT NULL::bloom)'),
    ('expression', format('k + 1 <@ %L::bloom', :'ten')),
    ('negated', format('NOT k <@ %L::bloom', :'ten')),
    ('volatile qual', format('k <@ %L::bloom AND random() < 2', :'ten'))
) cases (label, condition), try('SELECT ctid, tableoid, t, id + 1 FROM t WHERE ' || condition);

SELECT kind, try.* FROM kinds,
     try(format('SELECT * FROM t WHERE k <@ filter_of(1, 10, bloom_empty(1e-6, 10, %L))', kind));
SELECT error_of(format('SELECT * FROM t WHERE name <@ %L::bloom', :'ten'));

-- Rescans with a new filter: in a subquery, and from a join.
CREATE TABLE filters AS SELECT n, filter_of(1, n, bloom_empty(1e-6)) f FROM generate_series(0, 3) n;
ANALYZE filters;
SELECT * FROM try('SELECT n, (SELECT count(*) FROM t WHERE k <@ f) FROM filters');
SELECT * FROM try('SELECT n, id FROM filters LEFT JOIN t ON k <@ f');
SELECT * FROM try('SELECT n, id FROM filters, LATERAL (SELECT id FROM t WHERE k <@ f LIMIT 2) l');

-- A hashed subplan before the probe is rebuilt for each rescan.
SELECT * FROM try('SELECT n, (SELECT count(*) FROM t WHERE k NOT IN (SELECT n FROM filters WHERE n > o.n)
    AND k <@ (SELECT bloom_agg(n, 1e-6) FROM filters)) FROM filters o');

-- A probe that a Seq Scan would never reach raises no error.
INSERT INTO filters SELECT -1, bloom_agg('text'::text);
SELECT label, try.* FROM (VALUES
    ('first probe', 'late = m AND k <@ f'),
    ('second probe', 'id <@ filter_of(1, 3000) AND abs(late) <= m AND k <@ f'),
    ('after a probe', 'id <@ (SELECT bloom_agg(i, 1e-9) FROM generate_series(0, 999 * n) i) AND k <@ f'),
    ('only NULL keys pass', '(n >= 0 OR k IS NULL) AND k <@ f')
) cases (label, condition), try(format(
    'SELECT n, (SELECT count(*) FROM t WHERE %s) FROM (SELECT *, n + 5 AS m FROM filters OFFSET 0) s', condition));
SELECT * FROM try('SELECT * FROM t WHERE id < 0 AND k <@ (SELECT f FROM filters)');
SELECT * FROM try('SELECT n, id FROM filters LEFT JOIN t ON n >= 0 AND k <@ f');
SELECT * FROM try('SELECT n FROM filters WHERE NOT EXISTS (SELECT FROM t WHERE n >= 0 AND k <@ f)');
CREATE TABLE two AS SELECT * FROM filters WHERE n IN (-1, 3);
ANALYZE two;
SELECT * FROM try('SELECT n, id FROM two JOIN t ON abs(n + 4) = late AND k <@ f');
DROP TABLE two;
DELETE FROM filters WHERE n < 0;
ALTER TABLE t ADD unhashable point;
SELECT * FROM try('SELECT id FROM t WHERE unhashable <@ bloom_empty()');
ALTER TABLE t DROP unhashable;

EXPLAIN (COSTS OFF) SELECT id FROM t WHERE k <@ bloom_empty() AND id > 5;
SELECT jsonb_pretty(plan_of(format('SELECT id FROM t WHERE k <@ %L::bloom', :'ten')) -> 'Bloom Filters' -> 0 #- '{Bloom Cond}');
CREATE FUNCTION explained(format text) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
    FOR format IN EXECUTE format('EXPLAIN (ANALYZE, FORMAT %s) SELECT * FROM t WHERE k <@ bloom_empty()', format) LOOP
        RETURN NEXT format;
    END LOOP;
END $$;
SELECT format, substring(line FROM 'Rows.Removed\D+\d+') FROM unnest(ARRAY['text', 'xml', 'yaml']) format, explained(format) line
WHERE line ~ 'Rows.Removed';

-- Cursors, in both directions and over both ends.
BEGIN;
\set cursor 'DECLARE c SCROLL CURSOR FOR SELECT id FROM t WHERE k <@ filter_of(1, 2, bloom_empty(1e-6))'
-- The scan is the top node: no Materialize does the scrolling for it.
SELECT plan_of(:'cursor', 'COSTS OFF') ->> 'Custom Plan Provider' AS top, probes_of(:'cursor');
:cursor;
FETCH 3 FROM c;
FETCH BACKWARD 5 FROM c;
FETCH ABSOLUTE 41 FROM c;
FETCH PRIOR FROM c;
FETCH LAST FROM c;
FETCH NEXT FROM c;
FETCH BACKWARD 3 FROM c;
UPDATE t SET note = 'here' WHERE CURRENT OF c RETURNING id;
ROLLBACK;

PREPARE counted(bloom) AS SELECT count(*) FROM t WHERE k <@ $1;
SET plan_cache_mode = force_generic_plan;
SELECT probes_of('EXECUTE counted(NULL)');
EXECUTE counted(:'ten');
EXECUTE counted(filter_of(1, 1, bloom_empty(1e-6)));
RESET plan_cache_mode;

SET jit_above_cost = 0;
SET jit_inline_above_cost = 0;
SELECT * FROM try(format('SELECT name, late FROM t WHERE k <@ %L::bloom AND note > name', :'ten'));
RESET jit_above_cost;

-- In parallel, the workers' rows are counted too: 4,003 rows, of which 400 pass.
CALL use_workers(2);
SET parallel_leader_participation = off;
SELECT * FROM try(format('SELECT * FROM t WHERE k <@ %L::bloom', :'ten'));
SELECT plan @? '$.** ? (@."Parallel Aware" == true)."Bloom Filters"' AS parallel, counter_of(query, 'Rows Removed')
FROM format('SELECT * FROM t WHERE k <@ %L::bloom', :'ten') query, plan_of(query) plan;
RESET parallel_leader_participation;
CALL use_workers(0);

-- A scan that is not parallel can still run in a worker, right under a Gather.
BEGIN;
SELECT count(set_config(name, 'on', true)) FROM pg_settings WHERE name IN ('force_parallel_mode', 'debug_parallel_query');
SET LOCAL max_parallel_workers_per_gather = 1;
SET LOCAL parallel_setup_cost = 1e6;
SELECT plan_of(query) ->> 'Single Copy' AS single_copy, counter_of(query, 'Rows Removed')
FROM format('SELECT * FROM t WHERE k <@ %L::bloom', :'ten') query;
COMMIT;

CREATE TABLE parted (id int, k int) PARTITION BY RANGE (id);
CREATE TABLE part1 PARTITION OF parted FOR VALUES FROM (0) TO (2000);
CREATE TABLE part2 (k int, id int);
ALTER TABLE parted ATTACH PARTITION part2 DEFAULT;
INSERT INTO parted SELECT id, k FROM t;
ANALYZE parted;
SELECT * FROM try(format('SELECT * FROM parted WHERE k <@ %L::bloom', :'ten'));
SELECT * FROM try('SELECT n, id FROM filters LEFT JOIN parted ON k <@ f');

-- A partition without an index does not cost the others their index scans.
CREATE INDEX ON part1 (id);
DELETE FROM part2 WHERE id > 3010;
VACUUM FULL ANALYZE part2;
SET random_page_cost = 0.1;
SELECT plan_of(format('SELECT * FROM filters JOIN parted ON id = n WHERE k <@ %L::bloom', :'ten')) @? '$.**."Index Name"' AS indexed;
RESET random_page_cost;

-- Another access method keeps the ordinary plan.
CREATE ACCESS METHOD other TYPE TABLE HANDLER heap_tableam_handler;
CREATE TABLE not_heap USING other AS SELECT k FROM t;
SELECT * FROM try(format('SELECT * FROM not_heap WHERE k <@ %L::bloom', :'ten'));

-- So does a table whose policy or barrier must see each row first.
CREATE VIEW barrier WITH (security_barrier) AS SELECT * FROM t WHERE id <= 100;
CREATE ROLE regress_bloom_reader;
GRANT SELECT ON t, barrier TO regress_bloom_reader;
ALTER TABLE t ENABLE ROW LEVEL SECURITY;
CREATE POLICY few ON t USING (id <= 200);
SET ROLE regress_bloom_reader;
SELECT name, try.* FROM unnest(ARRAY['t', 'barrier']) name, try(format('SELECT * FROM %I WHERE k <@ %L::bloom', name, :'ten'));
RESET ROLE;

WITH changed AS (UPDATE t SET k = k + 1 WHERE k <@ :'ten'::bloom RETURNING 1) SELECT count(*) FROM changed;
WITH gone AS (DELETE FROM t WHERE k <@ :'ten'::bloom RETURNING 1) SELECT count(*) FROM gone;

DROP TABLE t, filters, parted, not_heap CASCADE;
DROP ACCESS METHOD other;
DROP ROLE regress_bloom_reader;
DROP FUNCTION try, explained;
