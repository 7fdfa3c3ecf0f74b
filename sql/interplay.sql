-- Rewrites where they meet each other, or a part of the plan that PostgreSQL never starts.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;

-- 1,000 keys with 20 rows each.
CREATE TABLE facts AS SELECT i AS id, i / 20 AS k, i % 7 AS v FROM generate_series(0, 19999) i;
CREATE TABLE few AS SELECT i AS k, (i < 4)::int AS sound FROM generate_series(1, 5) i;
CREATE TABLE one AS SELECT 900 AS k;
CREATE TABLE other AS SELECT 901 AS k;
ANALYZE facts, few, one, other;
CREATE FUNCTION try(query text, mode text DEFAULT 'force', OUT same boolean, OUT rows bigint, OUT sources text, OUT removes boolean)
LANGUAGE sql AS $$
    SELECT same, rows, values_in(plan, 'Key Source'), sum_in(plan, 'Rows Removed') > 0 FROM both_ways(query, mode)
$$;

-- The readers of a CTE are joined to unions that have only their first table in common.
CALL use_joins('hashjoin');
SELECT same, rows, readings_in(plan) ~ 'Scan facts' AS cte_is_filtered
FROM both_ways('WITH c AS (SELECT k, count(*) FROM facts GROUP BY k), s AS (SELECT k FROM few)
    SELECT c.* FROM c JOIN (TABLE s UNION ALL TABLE one) a USING (k) UNION ALL SELECT c.* FROM c JOIN (TABLE s UNION ALL TABLE other) b USING (k)');

-- The reading that filters a CTE does not run a subquery that reads that CTE.
SELECT same, rows, readings_in(plan) ~ 'Scan facts' AS cte_is_filtered FROM unnest(ARRAY[
    'few.k < (SELECT count(*) FROM c JOIN one USING (k))',
    'few.k = 1 OR few.k IN (SELECT v FROM c JOIN one USING (k))',
    'few.k = 1 OR few.k IN (SELECT (SELECT min(v) + 2 FROM c JOIN one USING (k)) FROM other)'
]) condition, both_ways('WITH c AS (TABLE facts) SELECT id FROM c JOIN few USING (k) WHERE ' || condition);

-- A steady filter that may get its keys in a later pass stays above a CTE, which keeps the rows of the first.
CALL use_joins('nestloop');
SELECT same, rows, sum_in(plan, 'Passes Without Keys') AS passes_without_keys, sum_in(plan, 'Rows Removed') > 0 AS removes
FROM both_ways('WITH c AS MATERIALIZED (SELECT k FROM facts)
    SELECT n, whole FROM generate_series(1, 2) n LEFT JOIN LATERAL (
        SELECT whole FROM (SELECT k, 1 / (count(*) / 40) AS whole FROM (TABLE c UNION ALL SELECT k FROM facts WHERE v > -n) u GROUP BY k) g
        JOIN few USING (k) WHERE few.k < (SELECT 3000 / k FROM one)) j ON true');

-- A blocking node has not run yet if it is a later child of an Append, so it could fail further on.
\set grouped '(SELECT k, count(*) FROM facts GROUP BY k) g'
SELECT condition, try.* FROM unnest(ARRAY['sound % 2 < 2', '1 / sound > 0']) condition,
try(format('SELECT * FROM (SELECT k FROM one GROUP BY k UNION ALL SELECT k FROM few WHERE %s GROUP BY k) s LEFT JOIN %s USING (k) LIMIT 1', condition, :'grouped'));

-- Nor has the inner side of a left merge join whose first outer row has a NULL key.
CREATE TABLE with_null AS SELECT nullif(k, 1) AS k, k AS id FROM few;
ANALYZE with_null;
SET enable_mergejoin = on;
SELECT condition, same, rows, values_in(plan, 'Node Type') ~ 'Merge Join' AS merges, values_in(plan, 'Key Source') ~ 'buffered' AS is_buffered
FROM unnest(ARRAY['sound % 2 < 2', '1 / sound > 0']) condition,
both_ways(format('SELECT * FROM (SELECT id, sound FROM (SELECT * FROM with_null ORDER BY k DESC) w LEFT JOIN (SELECT * FROM few WHERE %s ORDER BY k DESC) f USING (k)
                                 ORDER BY w.k DESC LIMIT 5) s LEFT JOIN LATERAL (SELECT * FROM %s OFFSET 0) g ON g.k BETWEEN id AND id AND g.k = id LIMIT 1', condition, :'grouped'));

-- A hash table is empty if all inner keys are NULL, and the join then leaves its outer side alone.
CALL use_joins('hashjoin');
CREATE TABLE wide AS SELECT i AS id, i % 2000 AS k, (i % 2000 <> 1507)::int AS sound FROM generate_series(0, 59999) i;
CREATE TABLE keys AS SELECT generate_series(0, 1999) AS k;
CREATE TABLE emptied WITH (autovacuum_enabled = off) AS SELECT id, id % 9 AS amount FROM wide WHERE id < 25000;
ANALYZE wide, keys, emptied;
UPDATE emptied SET id = NULL;
CREATE VIEW over_emptied AS SELECT output, format('WITH v AS MATERIALIZED (SELECT id, k, %s FROM wide)
    SELECT g.* FROM (SELECT k, sum(amount) FROM v JOIN emptied USING (id) GROUP BY k) g JOIN keys USING (k) WHERE keys.k %% 9999 = 1507', output) AS query
FROM unnest(ARRAY['sound', '1 / sound']) output;
SET bloomfilter.runtime_filters = off;
SELECT error_of(query) AS stock FROM over_emptied WHERE output <> 'sound' \gset
SET bloomfilter.runtime_filters = on;
SELECT output, error_of(query) IN (:'stock', 'no error') AS no_new_error, values_in(plan_of(query, 'COSTS OFF'), 'Key Source') ~ 'buffered' AS is_buffered
FROM over_emptied;
RESET bloomfilter.runtime_filters;

-- From PostgreSQL 18 on, a sorted EXCEPT does not read its second input past the end of its first.
CREATE INDEX ON facts (k);
SET enable_hashagg = off;
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SET bloomfilter.runtime_filters = off;
\set difference 'SELECT count(*) FROM (SELECT k FROM facts WHERE k < 500 EXCEPT SELECT k FROM facts WHERE k % 2 = 1 AND 1 / (id - 19020) < 2) e JOIN unnest(ARRAY[5, 951]) k USING (k)'
SELECT error_of(:'difference') AS stock \gset
SET bloomfilter.runtime_filters = force;
SELECT error_of(:'difference') IN (:'stock', 'no error') AS no_new_error;
RESET bloomfilter.runtime_filters;
RESET enable_hashagg;
RESET enable_seqscan;
RESET enable_bitmapscan;

-- The bounds of a range have another type in their table than at the join.
CALL use_joins('any');
CREATE DOMAIN bound AS int;
CREATE TABLE spans AS SELECT 5::bound AS low, 9::bound AS high;
ANALYZE spans;
SELECT same, rows, values_in(plan, 'Key Set') ~ 'ranges' AS has_ranges
FROM both_ways('SELECT id FROM facts JOIN (SELECT DISTINCT low::int, high::int FROM spans) s ON id BETWEEN low AND high');

-- A filter by range that pauses leaves part of a group, which still matches a hash join's keys.
CALL use_joins('hashjoin');
CREATE FUNCTION is_whole(rows bigint, whole int) RETURNS boolean IMMUTABLE COST 0.1 LANGUAGE plpgsql AS $$ BEGIN RETURN whole / (rows / whole) > 0; END $$;
CREATE TABLE halves AS SELECT 1 AS j, i / 30000 AS half FROM generate_series(0, 59999) i;
CREATE TABLE first_half AS SELECT 1 AS j, 0 AS low, 30000 AS whole;
ANALYZE halves, first_half;
SELECT * FROM try('SELECT half FROM (SELECT j, half, count(*) FROM halves GROUP BY j, half) g JOIN first_half f ON f.j = g.j AND is_whole(count, whole) AND half <= low');

-- A serializable transaction does no second reading, so a parallel plan tries no operand out, which could take a lock.
CALL use_joins('nestloop');
CALL use_workers(2);
CREATE FUNCTION the_other() RETURNS int STABLE PARALLEL SAFE LANGUAGE plpgsql AS $$ BEGIN RETURN (TABLE other); END $$;
SET bloomfilter.runtime_filters = force;
PREPARE unreached AS SELECT count(*) FROM facts f, LATERAL (SELECT FROM few WHERE few.k = f.k AND sound = the_other() OFFSET 0) l WHERE f.v % 2 = 5;
SELECT values_in(plan, 'Key Source') AS sources, values_in(plan, 'Node Type') ~ 'Gather' AS is_parallel FROM plan_of('EXECUTE unreached', 'COSTS OFF') plan;
BEGIN ISOLATION LEVEL SERIALIZABLE;
EXECUTE unreached;
SELECT count(*) AS locks FROM pg_locks WHERE mode = 'SIReadLock' AND relation = 'other'::regclass AND pid = pg_backend_pid();
ROLLBACK;

DROP VIEW over_emptied;
DROP TABLE facts, few, one, other, with_null, wide, keys, emptied, spans, halves, first_half;
DROP DOMAIN bound;
DROP FUNCTION try, is_whole, the_other;
