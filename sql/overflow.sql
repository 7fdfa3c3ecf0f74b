-- Exact keys that outgrow their memory give way to the hash join.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CALL use_joins('hashjoin');

-- The inner side has 20,000 keys, of which the first 100 repeat.  It looks small.
CREATE TABLE fact WITH (parallel_workers = 2) AS
SELECT i AS id, nullif(i, 7) * 1000003::int8 AS k, md5(nullif(i, 7)::text) AS word, nullif(i, 7)::numeric AS n FROM generate_series(1, 25000) i;
CREATE TABLE dim WITH (parallel_workers = 2) AS
SELECT i, i * 1000003::int8 AS k, md5(i::text) AS word, i::numeric AS n
FROM (SELECT generate_series(1, 100) UNION ALL SELECT generate_series(1, 20000)) keys (i);
ANALYZE fact, dim;
CREATE VIEW few AS SELECT * FROM dim WHERE i % 1 = 0;
CREATE VIEW forms (form, query) AS VALUES
    ('inner', 'SELECT id FROM fact f JOIN few d ON %s'),
    ('semi', 'SELECT id FROM fact f WHERE EXISTS (SELECT FROM few d WHERE %s)'),
    ('anti', 'SELECT id FROM fact f WHERE NOT EXISTS (SELECT FROM few d WHERE %s)');

SET work_mem = '64kB';
SELECT form, condition, same, rows, finished_in(plan) FROM forms,
     unnest(ARRAY['f.k = d.k', 'f.word = d.word AND f.n = d.n', 'f.word = lower(d.word)']) condition, both_ways(format(query, condition))
ORDER BY form, condition;

-- Rescans whose keys fit, then do not, then would again.
SELECT same, rows, finished_in(plan) FROM forms, both_ways(format(
    'SELECT (SELECT count(*) FROM (%s) j) FROM unnest(ARRAY[50, 20000, 70]) m', format(query, 'f.k = d.k AND d.i <= m')));

-- With compiled expressions, which must take replayed rows as well as the others.
CREATE FUNCTION compiled(query text) RETURNS jsonb LANGUAGE sql SET jit = on SET jit_above_cost = 0
    SET bloomfilter.runtime_filters = force AS 'SELECT plan_of(query)';
SELECT form, (plan -> 'Actual Rows')::int AS rows, finished_in(plan) FROM forms, compiled(format(query, 'f.word = d.word')) plan;

-- In workers, with a set each and with one that they share; and that one when it fits.
-- With room for all of fact, the planner could hash that for a right anti join.
CALL use_workers(2);
SET parallel_leader_participation = off;
CREATE FUNCTION in_workers(query text, shared boolean, memory text,
                           OUT same boolean, OUT rows bigint, OUT finished text, OUT shares boolean, OUT launched boolean)
LANGUAGE sql AS $$
    SELECT set_config('enable_parallel_hash', shared::text, false), set_config('work_mem', memory, false);
    SELECT same, rows, finished_in(plan), plan @? '$.** ? (@."Parallel Aware" == true)."Bloom Key"', sum_in(plan, 'Workers Launched') > 0
    FROM both_ways(query);
$$;
SELECT form, memory, in_workers.* FROM forms,
     LATERAL (VALUES (false, '64kB'), (true, '64kB'), (true, CASE form WHEN 'anti' THEN '184kB' ELSE '4MB' END)) v (shared, memory),
     in_workers(format(query, 'f.k = d.k'), shared, memory)
WHERE form <> 'semi' ORDER BY form, shares, finished;

-- A worker's Bloom filter has the size of the leader's, though work_mem has changed
-- since: here, when the last branch prunes its partitions at the start.
CREATE TABLE parted (k int) PARTITION BY LIST (k);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES IN (1);
CREATE TABLE parted_2 PARTITION OF parted FOR VALUES IN (2);
CREATE FUNCTION raise_work_mem() RETURNS int STABLE PARALLEL RESTRICTED LANGUAGE plpgsql AS $$
BEGIN
    -- From 18 on workers prune at the start as well, and they may set nothing.
    IF EXISTS (SELECT FROM pg_stat_get_activity(pg_backend_pid()) WHERE leader_pid <> pid) THEN
        RETURN 0;
    END IF;
    RETURN length(set_config('work_mem', (pg_size_bytes(current_setting('work_mem')) / 1024 + 32)::text, false));
END $$;

-- Holds one process until the other waits for it, so that both have keys.
CREATE FUNCTION await_other() RETURNS boolean PARALLEL SAFE LANGUAGE plpgsql AS $$
BEGIN
    FOR attempt IN 1 .. 1000 LOOP
        PERFORM pg_sleep(0.01), pg_stat_clear_snapshot();
        EXIT WHEN EXISTS (SELECT FROM pg_stat_get_activity(NULL) WHERE wait_event ~ '^Hash(BuildHashInner|Grow)');
    END LOOP;
    RETURN true;
END $$;
CALL use_workers(1);
SET parallel_leader_participation = on;
SET enable_parallel_append = off;
SET bloomfilter.runtime_filters = force;
SET work_mem = '64kB';
SELECT plan #> '{Plans, 0}' @? 'strict $.** ? (@."Node Type" == "Hash Join" && @."Actual Rows" * @."Actual Loops" == 20098)' AS all_rows,
       build ->> 'Key Set' AS key_set, (build #> '{Workers, 0, Actual Rows}')::numeric BETWEEN 1 AND 20099 AS both_had_keys
FROM plan_of('SELECT sum(d.n) FROM fact f JOIN dim d USING (k) WHERE d.i <> 10000 OR await_other()
              UNION ALL SELECT count(*) FROM parted WHERE k = raise_work_mem()', 'ANALYZE, VERBOSE') plan, probes_in(plan)
WHERE NOT is_reading;
RESET enable_parallel_append;
SET parallel_leader_participation = off;
CALL use_workers(2);

-- Under a Gather that is rescanned, keys that fit follow keys that did not.
SET work_mem = '64kB';
SET max_parallel_workers = 0;
SELECT same, rows, finished_in(plan), plan @? '$.** ? (@."Parallel Aware" == true)."Bloom Key"' AS shares FROM unnest(ARRAY[
    'SELECT count(*) FROM fact f WHERE EXISTS (SELECT FROM dim d WHERE d.k = f.k AND d.i <= (SELECT m))',
    'SELECT count(d.i) FROM fact f LEFT JOIN dim d ON d.k = f.k AND d.i <= (SELECT m) WHERE d.k IS NULL AND f.id BETWEEN 8 AND 20000'
]) subquery, both_ways(format('SELECT m, (%s) FROM unnest(ARRAY[20000, 10]) m', subquery));

DROP VIEW few, forms;
DROP TABLE fact, dim, parted;
DROP FUNCTION compiled, in_workers, raise_work_mem, await_other;
