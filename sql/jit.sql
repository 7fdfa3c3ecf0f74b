-- JIT follows what a plan costs with its filters, and compiles nothing that never runs.
LOAD 'bloomfilter';
SET bloomfilter.enable_batches = off;
SET max_parallel_workers_per_gather = 0;
CALL use_joins('hashjoin');
CREATE TABLE fact WITH (autovacuum_enabled = off) AS SELECT i AS id, i % 1000 AS k FROM generate_series(1, 20000) i;
CREATE TABLE dim WITH (autovacuum_enabled = off) AS SELECT i AS k, i AS n FROM generate_series(0, 999) i;
ANALYZE fact, dim;

-- NULL if nothing was compiled.
CREATE FUNCTION jit_of(query text, mode text) RETURNS jsonb LANGUAGE plpgsql
SET bloomfilter.runtime_filters = off SET jit = on SET jit_above_cost = 200 SET jit_inline_above_cost = 300 AS $$
DECLARE
    plan jsonb;
BEGIN
    PERFORM set_config('bloomfilter.runtime_filters', mode, true);
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    RETURN plan #> '{0,JIT}';
END $$;

-- On a server without JIT, nothing is compiled either way.
SET jit = on;
SELECT label, CASE WHEN pg_jit_available() THEN is_right ELSE stock IS NULL AND ours IS NULL END AS is_right
FROM (VALUES ('few rows are left', 'n < 10', NULL), ('half of them', 'n < 500 AND id + k > 0', false), ('all', 'n >= 0 AND id + k > 0', true)
     ) cases (label, condition, inlines),
     concat('SELECT max(id + n) FROM fact JOIN dim USING (k) WHERE ', condition) query,
     jit_of(query, 'off') stock, jit_of(query, 'on') ours,
     LATERAL (SELECT stock #> '{Options,Inlining}' = 'true' AND (ours #> '{Options,Inlining}')::boolean IS NOT DISTINCT FROM inlines
                     AND coalesce((ours -> 'Functions')::int, 0) <= (stock -> 'Functions')::int) verdict (is_right);

-- A node can start in the middle of another's start.  The new constraint has the
-- domain's check planned again, while the prepared plan stays.
CREATE FUNCTION most() RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
    RETURN (SELECT count(*) FROM generate_series(1, 100) a (k) JOIN generate_series(1, 10) b (k) USING (k));
END $$;
CREATE DOMAIN small AS int CHECK (VALUE <= most());
SET jit_above_cost = 0;
SET bloomfilter.runtime_filters = force;
PREPARE checked AS SELECT k::small FROM dim WHERE n < 3;
SELECT values_in(plan_of('EXECUTE checked'), 'Custom Plan Provider');
ALTER TABLE fact ADD CHECK (id > 0);
EXECUTE checked;

DROP TABLE fact, dim;
DROP DOMAIN small;
DROP FUNCTION jit_of, most;
