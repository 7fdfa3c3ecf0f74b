-- Workers build apart, and the merged result is the one that one process gets.
CREATE TABLE numbers WITH (parallel_workers = 3) AS
SELECT i, i % 7 AS g FROM generate_series(1, 60000) i;
CREATE TABLE pieces WITH (parallel_workers = 3, fillfactor = 10) AS
SELECT bloom_agg(i, 0.01, 400) fixed, bloom_add(bloom_agg(i), 0) elastic
FROM numbers WHERE i <= 400 GROUP BY i % 200;
ANALYZE numbers, pieces;

CREATE FUNCTION in_parallel(query text, OUT merged boolean, OUT same boolean, OUT result bloom)
LANGUAGE plpgsql SET parallel_leader_participation = on AS $$
DECLARE
    serial bloom;
BEGIN
    CALL use_workers(0);
    EXECUTE query INTO serial;
    CALL use_workers(3);
    EXECUTE query INTO result;
    same := result = serial;
    merged := plan_of(query, 'COSTS OFF') @? '$.** ? (@."Partial Mode" == "Finalize")';
END $$;

SELECT kind, capacity, merged, same OR kind IN ('dleft', 'cuckoo') AS same, found(result, 1, 60000)
FROM kinds, LATERAL (SELECT 60000 UNION ALL SELECT NULL WHERE NOT removes) c (capacity),
     in_parallel(format('SELECT bloom_agg(i, bloom_empty(0.01, %L, %L)) FROM numbers', capacity, kind));

SELECT query, merged, same FROM unnest(ARRAY[
    'SELECT bloom_agg(i % 1000) FROM numbers',
    'SELECT bloom_agg(i::text, 0.001) FROM numbers',
    'SELECT bloom_agg(ROW(i, g), 0.001, 60000) FROM numbers',
    'SELECT bloom_agg(i, 0.01, 100000) FILTER (WHERE i = 59999) FROM numbers',
    'SELECT bloom_agg(nullif(i, i), 0.1) FROM numbers',
    'SELECT bloom_agg(i, 0.1, 5) FROM numbers WHERE i + 0 < 0',
    'SELECT bloom_union_agg(f) FROM (SELECT bloom_agg(i) f FROM numbers GROUP BY g) s',
    'SELECT bloom_union_agg(fixed) FROM pieces',
    'SELECT bloom_union_agg(elastic) FROM pieces',
    'SELECT bloom_intersection_agg(fixed) FROM pieces',
    'SELECT bloom_intersection_agg(elastic) FROM pieces',
    'SELECT bloom_union_agg(fixed) FROM pieces WHERE bloom_fpr(fixed) < 0']) query, in_parallel(query);

DROP TABLE numbers, pieces;
DROP FUNCTION in_parallel;
