-- A cached plan is made again when what we made it for has changed, and only then.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CREATE TABLE fact WITH (autovacuum_enabled = off) AS SELECT i AS id, i % 6000 AS k FROM generate_series(1, 60000) i;
CREATE INDEX ON fact (k);
CREATE TABLE dim WITH (autovacuum_enabled = off) AS SELECT i AS k, i AS n FROM generate_series(1, 400) i;
ANALYZE fact, dim;

-- The planner calls an immutable function once for each plan that it makes.
CREATE SEQUENCE plans;
CREATE FUNCTION planned(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN PERFORM nextval('plans'); RETURN $1; END $$;
CREATE FUNCTION run(statement text, OUT is_new boolean, OUT method text, OUT is_ours boolean) LANGUAGE plpgsql AS $$
DECLARE
    before constant bigint := nextval('plans');
    plan constant jsonb := plan_of('EXECUTE ' || statement, 'COSTS OFF');
BEGIN
    is_new := currval('plans') > before;
    SELECT string_agg(node ->> 'Node Type', ', ') INTO method FROM nodes_of(plan) node WHERE node ? 'Join Type';
    is_ours := plan @? '$.**."Custom Plan Provider"';
END $$;

-- At this cost of a page, look-ups beat a plain hash join and lose to a filtered one.
SET random_page_cost = 1.5;
SET enable_mergejoin = off;
PREPARE repriced AS SELECT sum(id) FROM fact JOIN dim USING (k) WHERE n <= planned(200);
PREPARE filtered AS SELECT count(*) FROM fact WHERE id < planned(10);
PREPARE probed AS SELECT count(*) FROM fact WHERE id + 0 > planned(0) AND id <@ filter_of(1, 10);
PREPARE untouched AS SELECT id + planned(0) FROM fact LIMIT 1 OFFSET 9000;
CREATE VIEW all_run AS SELECT statement, run.* FROM unnest('{repriced,filtered,probed,untouched}'::text[]) statement, run(statement);

SET bloomfilter.runtime_filters = on;
TABLE all_run;
SET bloomfilter.runtime_filters = on;
SELECT bool_or(is_new) FROM all_run;
SET bloomfilter.change_plans = off;
TABLE all_run;
SET bloomfilter.runtime_filters = off;
TABLE all_run;

-- Turning them on with SET reaches no cached plan.
RESET bloomfilter.change_plans;
SET bloomfilter.runtime_filters = on;
SELECT bool_or(is_new) FROM all_run;
DISCARD PLANS;
SELECT count(*) FROM all_run WHERE is_ours;
SET bloomfilter.enable_scan = off;
TABLE all_run;
RESET bloomfilter.enable_scan;

-- The end of a SET LOCAL turns them off like any other means.
SET bloomfilter.runtime_filters = off;
BEGIN;
SET LOCAL bloomfilter.runtime_filters = on;
DISCARD PLANS;
SELECT * FROM run('filtered');
COMMIT;
SELECT * FROM run('filtered');

-- An open cursor goes on as it was.
SET bloomfilter.runtime_filters = on;
BEGIN;
DECLARE c CURSOR FOR SELECT id FROM fact WHERE id < 3;
FETCH c;
SET LOCAL bloomfilter.runtime_filters = off;
FETCH ALL c;
COMMIT;

-- The hash join would take a predicate lock on the whole table.
DISCARD PLANS;
SELECT * FROM run('repriced');
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT * FROM run('repriced');
ROLLBACK;
DISCARD PLANS;
SELECT * FROM run('repriced');
SET default_transaction_isolation = serializable;
SELECT * FROM run('repriced');

-- No setting changes when the next transaction takes up the default.
BEGIN ISOLATION LEVEL READ COMMITTED;
DISCARD PLANS;
SELECT * FROM run('repriced');
COMMIT;
RESET default_transaction_isolation;

-- The server's own dependencies stop at an aggregate, and miss what it is made of.
CALL use_joins('hashjoin');
SET bloomfilter.runtime_filters = force;
CREATE SEQUENCE calls;
CREATE FUNCTION step(int, int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $2; END';
CREATE AGGREGATE latest(int) (sfunc = step, stype = int);
CREATE TABLE nobody WITH (autovacuum_enabled = off) AS SELECT -1 AS k;
ANALYZE nobody;
PREPARE aggregated AS SELECT count(*) FROM nobody LEFT JOIN (
    SELECT k FROM dim, LATERAL (SELECT latest(n + id) AS last FROM fact WHERE fact.k = dim.k) l WHERE last > 0 OFFSET 0) d USING (k);
SELECT counter_of('EXECUTE aggregated', 'Rows Removed');
CREATE OR REPLACE FUNCTION step(int, int) RETURNS int VOLATILE LANGUAGE plpgsql AS $$ BEGIN PERFORM nextval('calls'); RETURN $2; END $$;
EXECUTE aggregated;
SELECT nextval('calls') - 1 AS calls;

DROP VIEW all_run;
DROP TABLE fact, dim, nobody;
DROP SEQUENCE plans, calls;
DROP AGGREGATE latest(int);
DROP FUNCTION planned, run, step;
