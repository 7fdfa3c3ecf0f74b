-- A second reading's scans start while the query runs, except under EXPLAIN.
LOAD 'bloomfilter';
SET bloomfilter.enable_lookups = off;
SET jit = off;
CALL use_joins('nestloop');
SET enable_memoize = off;
SET enable_material = off;
SET join_collapse_limit = 1;
CREATE TABLE sales WITH (parallel_workers = 1) AS SELECT i AS id, i % 1000 AS shop FROM generate_series(0, 19999) i;
CREATE TABLE shops (shop int PRIMARY KEY, state int);
INSERT INTO shops SELECT i, i % 40 FROM generate_series(0, 999) i;
CREATE TABLE parted (shop int, state int) PARTITION BY LIST (state);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES IN (0);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES IN (1);
INSERT INTO parted SELECT shop, state % 2 FROM shops WHERE state < 2;
CREATE INDEX ON parted (shop);
ANALYZE sales, shops, parted;

-- The leader starts them after its Gather has laid out shared memory, and then rescans the Gather.
CALL use_workers(1);
SELECT same, rows, readings_in(plan), (SELECT node -> 'Actual Loops' FROM nodes_of(plan) node WHERE node ->> 'Node Type' = 'Gather') AS gathers
FROM both_ways('SELECT id FROM generate_series(1, 3) n
                LEFT JOIN (SELECT id FROM sales JOIN shops USING (shop) WHERE state = 0 OFFSET 0) j ON id + 0 > n');
SET max_parallel_workers_per_gather = 0;

-- A partition that a cursor has pruned can be dropped, before the first fetch or after it.
SET plan_cache_mode = force_generic_plan;
SET bloomfilter.runtime_filters = force;
PREPARE of_state(int) AS SELECT id FROM sales JOIN parted USING (shop) WHERE state = $1;
SELECT readings_in(plan_of('EXECUTE of_state(0)'));
CREATE FUNCTION rows_around_drop(wanted int, fetched_before int) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    of_state NO SCROLL CURSOR FOR SELECT id FROM sales JOIN parted USING (shop) WHERE state = wanted;
    rows bigint;
BEGIN
    OPEN of_state;
    MOVE FORWARD fetched_before IN of_state;
    DROP TABLE parted_1;
    MOVE FORWARD ALL IN of_state;
    GET DIAGNOSTICS rows = ROW_COUNT;
    RETURN fetched_before + rows;
END $$;
BEGIN;
SELECT rows_around_drop(0, 0);
ROLLBACK;
BEGIN;
SELECT rows_around_drop(0, 10);
ROLLBACK;

DROP TABLE sales, shops, parted;
DROP FUNCTION rows_around_drop;
