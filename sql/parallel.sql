-- Workers build apart, and the merged result is the one that one process gets.
CREATE TABLE numbers WITH (parallel_workers = 3) AS
SELECT i, i % 7 AS g FROM generate_series(1, 60000) i;
CREATE TABLE pieces WITH (parallel_workers = 3, fillfactor = 10) AS
SELECT min(i) i, bloom_agg(i, 0.01, 400) fixed, bloom_add(bloom_agg(i, 1e-4), 0) elastic,
       bloom_agg(i, bloom_empty(0.01, 400, 'counting')) counting
FROM numbers WHERE i <= 400 GROUP BY i % 200 ORDER BY 1;
ANALYZE numbers, pieces;

CREATE FUNCTION process() RETURNS int LANGUAGE internal PARALLEL SAFE AS 'pg_backend_pid';

-- One process can read a small table before the next has started.  So the first
-- row is slow, and slower on each attempt, until several processes have had rows.
CREATE FUNCTION in_parallel(call text, source text, OUT merged boolean, OUT same boolean, OUT result bloom)
LANGUAGE plpgsql SET parallel_leader_participation = on AS $$
DECLARE
    query constant text := format(
        'SELECT %s AS f, min(process()) <> max(process()) AS merged FROM %s
         WHERE i > 1 OR pg_sleep($1) IS NOT NULL', call, source);
    serial record;
    parallel record;
BEGIN
    CALL use_workers(0);
    EXECUTE query INTO serial USING 0;
    CALL use_workers(3);
    FOR attempt IN 0 .. 8 LOOP
        EXECUTE query INTO parallel USING 0.02 * 2 ^ attempt;
        EXIT WHEN parallel.merged;
    END LOOP;
    result := parallel.f;
    same := result = serial.f;
    merged := parallel.merged AND plan_of(replace(query, '$1', '0'), 'COSTS OFF')
                                  @? '$.** ? (@."Partial Mode" == "Finalize")';
END $$;

-- The bytes of dleft and cuckoo depend on the order.  If each key was counted
-- once, removing each once leaves nothing.
SELECT kind, capacity, merged, found(result, 1, 60000),
       CASE WHEN kind IN ('dleft', 'cuckoo')
            THEN bloom_cardinality(bloom_remove_all(result, ARRAY(SELECT generate_series(1, 60000)))) = 0
            ELSE same END AS same
FROM kinds, LATERAL (SELECT 150000 UNION ALL SELECT NULL WHERE NOT removes) c (capacity),
     in_parallel(format('bloom_agg(i, bloom_empty(0.01, %L, %L))', capacity, kind), 'numbers');

SELECT call, merged, same FROM (VALUES
    ('bloom_agg(i % 1000)', 'numbers'),
    ('bloom_agg(i::text, 0.001)', 'numbers'),
    ('bloom_agg(ROW(i, g), 0.001, 60000)', 'numbers'),
    ('bloom_agg(i, 0.01, 100000) FILTER (WHERE i = 59999)', 'numbers'),
    ('bloom_agg(nullif(i, i), 0.1)', 'numbers'),
    ('bloom_agg(i, 0.1, 5) FILTER (WHERE i < 0)', 'numbers'),
    ($$bloom_agg(i::text, bloom_from_parquet(bloom_to_parquet(bloom_empty()), 'int4')) FILTER (WHERE i = 59999)$$, 'numbers'),
    ('bloom_agg(i) & bloom_agg(i)', 'numbers'),
    ('bloom_union_agg(fixed)', 'pieces'),
    ('bloom_union_agg(counting)', 'pieces'),
    ('bloom_union_agg(elastic)', 'pieces'),
    ('bloom_intersection_agg(fixed)', 'pieces'),
    ('bloom_intersection_agg(elastic)', 'pieces'),
    ('bloom_union_agg(fixed) FILTER (WHERE i < 0)', 'pieces')) cases (call, source), in_parallel(call, source);

-- A state that two aggregates share is serialized for each.
CREATE AGGREGATE twin_agg(bloom) (
    SFUNC = bloom_union_transition, STYPE = internal, SERIALFUNC = bloom_combination_serialize,
    DESERIALFUNC = bloom_combination_deserialize, COMBINEFUNC = bloom_union_combine, FINALFUNC = bloom_union_final,
    PARALLEL = SAFE);
SELECT merged, same, found(result, 1, 400) FROM in_parallel('bloom_union_agg(fixed) & twin_agg(fixed)', 'pieces');

-- Groups, by hashing and by sorting.
CALL use_workers(0);
CREATE TABLE groups AS SELECT g, bloom_agg(i) f FROM numbers GROUP BY g;
CALL use_workers(3);
CREATE VIEW changed_groups AS SELECT g, bloom_agg(i) FROM numbers GROUP BY g EXCEPT ALL TABLE groups;
CREATE VIEW partial_strategy AS
SELECT node ->> 'Strategy' AS strategy FROM nodes_of(plan_of('TABLE changed_groups', 'COSTS OFF')) node
WHERE node ->> 'Partial Mode' = 'Partial';
SELECT strategy, (SELECT count(*) FROM changed_groups) AS changed FROM partial_strategy;
SET enable_hashagg = off;
SELECT strategy, (SELECT count(*) FROM changed_groups) AS changed FROM partial_strategy;

DROP VIEW changed_groups, partial_strategy;
DROP TABLE numbers, pieces, groups;
DROP AGGREGATE twin_agg(bloom);
DROP FUNCTION in_parallel, process;
