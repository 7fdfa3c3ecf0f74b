-- Dense integer keys need only fit as a bitmap.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
SET work_mem = '64kB';
SET hash_mem_multiplier = 1;
SET default_statistics_target = 300;
CALL use_joins('hashjoin');

-- As entries, 40,000 keys would take many times that memory.  They come in no order.
CREATE TABLE fact WITH (parallel_workers = 2) AS SELECT i AS id, i - 20003 AS k FROM generate_series(1, 90000) i;
CREATE TABLE dim AS
SELECT i, k AS no_repeats, CASE WHEN i % 100 = 0 THEN lag(k) OVER (ORDER BY i) ELSE k END AS few_repeats, k / 3 AS many_repeats,
       CASE WHEN i = 30000 THEN 2000000000 ELSE k END AS one_far_away
FROM generate_series(1, 40000) i, LATERAL (SELECT i * 7919 % 40009 * 2 - 19997) key (k);
ANALYZE fact, dim;
CREATE VIEW forms (form, query) AS VALUES
    ('inner', 'SELECT count(*), sum(id) FROM fact f JOIN dim d ON d.%s = f.k AND i + 0 = i'),
    ('semi', 'SELECT count(*), sum(id) FROM fact f WHERE EXISTS (SELECT FROM dim d WHERE d.%s = f.k AND i + 0 = i)'),
    ('anti', 'SELECT count(*), sum(id) FROM fact f WHERE NOT EXISTS (SELECT FROM dim d WHERE d.%s = f.k AND i + 0 = i)');
SET enable_hashagg = off;
SET enable_sort = off;

-- A few repeats are counted beside the bitmap.  Many are too much, and so is one key far away.
SELECT form, keys, same, finished_in(plan)
FROM forms, unnest('{no_repeats, few_repeats, many_repeats, one_far_away}'::text[]) keys, both_ways(format(query, keys))
WHERE form = 'inner' OR keys IN ('many_repeats', 'one_far_away') ORDER BY form, keys;

-- Workers pack apart.  A key that several have counts for each, and their bitmaps may lie far from each other.
CREATE TABLE halves (i int, half int, near int8, far int8) PARTITION BY LIST (half);
CREATE TABLE first_half PARTITION OF halves FOR VALUES IN (0) WITH (parallel_workers = 0);
CREATE TABLE second_half PARTITION OF halves FOR VALUES IN (1) WITH (parallel_workers = 0);
INSERT INTO halves SELECT i, half, i + 11995 * half, i + 4000000 * half FROM generate_series(1, 12000) i, generate_series(0, 1) half;
ANALYZE halves;
CALL use_workers(2);
SET parallel_leader_participation = off;

-- The first row of each half is slow, so that each gets a worker of its own.
CREATE FUNCTION pause() RETURNS boolean STABLE PARALLEL SAFE COST 1 LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_sleep(0.1);
    RETURN true;
END $$;
SELECT keys, same, finished_in(plan), plan @? '$.** ? (@."Node Type" == "Hash" && @."Parallel Aware" == true)' AS shares
FROM unnest('{near, far}'::text[]) keys, both_ways(format(
    'SELECT count(*), sum(id) FROM fact f JOIN halves h ON h.%s = f.k WHERE CASE WHEN i = 1 THEN pause() ELSE true END', keys));

DROP VIEW forms;
DROP TABLE fact, dim, halves;
DROP FUNCTION pause;
