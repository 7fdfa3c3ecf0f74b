-- Building filters.
CREATE TABLE numbers AS SELECT i, i % 10 AS digit FROM generate_series(1, 20000) i;
ANALYZE numbers;

-- The four forms.
SELECT form, found(f, 1, 20000), kind, capacity, target_fpr
FROM (SELECT bloom_agg(i) a, bloom_agg(i, 0.00001) b, bloom_agg(i, 0.1, 30000) c,
             bloom_agg(i, bloom_empty(0.001, kind => 'fuse')) d FROM numbers) built,
     LATERAL (VALUES (1, a), (2, b), (3, c), (4, d)) forms (form, f), bloom_info(f);

-- An elastic filter is sized for its distinct keys, not its rows.
SELECT bloom_agg(digit) = filter_of(0, 9), bloom_cardinality(bloom_agg(digit)) FROM numbers;

-- Only the shape of the last argument counts.
SELECT bloom_agg(i, filter_of(-50, -1, bloom_empty(0.01, 20000))) = bloom_agg(i, 0.01, 20000),
       bloom_agg(i, bloom_add(bloom_empty(), 'text'::text)) = bloom_agg(i)
FROM numbers;

-- NULLs are skipped, and no rows give an empty filter of the shape asked for.
SELECT bloom_agg(k) = filter_of(1, 2) FROM (VALUES (1), (NULL), (2)) v (k);
SELECT bloom_agg(NULL::int, 0.1, 5) = bloom_empty(0.1, 5);
SELECT bloom_agg(i) = bloom_empty() AS a, bloom_agg(i, 0.1) = bloom_empty(0.1) AS b,
       bloom_agg(i, 0.1, 50) = bloom_empty(0.1, 50) AS c,
       bloom_agg(i, (SELECT bloom_empty(0.1, 50, 'cuckoo'))) = bloom_empty(0.1, 50, 'cuckoo') AS d,
       bloom_agg(i, 0.1, (SELECT count(*) FROM numbers WHERE i < 0)) = bloom_empty(0.1) AS e
FROM numbers WHERE i < 0;

-- FILTER, DISTINCT, ORDER BY, groups and grouping sets.
SELECT bloom_agg(i) FILTER (WHERE i <= 100) = filter_of(1, 100) AS filter,
       bloom_agg(DISTINCT digit, bloom_empty(0.01, 10, 'counting'))
           = filter_of(0, 9, bloom_empty(0.01, 10, 'counting')) AS distinct,
       bloom_agg(i ORDER BY i DESC) = bloom_agg(i) AS order
FROM numbers;
SELECT count(*), bool_and(f = (SELECT bloom_agg(i) FROM numbers n WHERE n.digit = g.digit OR g.digit IS NULL))
FROM (SELECT digit, bloom_agg(i) f FROM numbers GROUP BY ROLLUP (digit)) g;
SELECT bool_and((bloom_info(f)).capacity = 2000 + digit)
FROM (SELECT digit, bloom_agg(i, 0.01, 2000 + digit) f FROM numbers GROUP BY digit) g;

-- As a window function, with a growing and with a moving frame.
SELECT kind, bool_and(found(growing, 1, i) = i) AS growing,
       bool_and(moving = filter_of(greatest(i - 20, 1), i, shape)) AS moving
FROM (SELECT kind, shape, i,
             bloom_agg(i, shape) OVER (PARTITION BY kind ORDER BY i) growing,
             bloom_agg(i, shape) OVER (PARTITION BY kind ORDER BY i ROWS 20 PRECEDING) moving
      FROM kinds, generate_series(1, 150) i,
           bloom_empty(0.01, CASE WHEN removes THEN 150 END, kind) shape) w
GROUP BY kind ORDER BY kind;

-- One warning a query, however many results are overloaded.
\set VERBOSITY terse
SELECT count(a), count(b)
FROM (SELECT bloom_agg(i, 0.01, 10) a, bloom_agg(-i, 0.01, 10) b FROM numbers GROUP BY digit) g;
SELECT found(bloom_agg(i, 0.01, 10), 1, 20000) FROM numbers;
-- Many rows of few keys are no overload.
SELECT found(bloom_agg(digit, 0.01, 10), 0, 9) FROM numbers;
\set VERBOSITY default

SELECT error_of(format('SELECT bloom_agg(i, %s) FROM numbers', arguments))
FROM unnest(ARRAY['0.6', '0.01, 0', 'NULL::float8', 'NULL::bloom', '0.01, 20000 + i',
                  'bloom_empty(0.01, 20000 + i)']) arguments;

SET bloomfilter.build_memory = '64kB';
SELECT bloom_agg(i) FROM numbers;
SELECT found(bloom_agg(i, 0.01, 20000), 1, 20000) FROM numbers;
RESET bloomfilter.build_memory;

-- Small groups stay small whatever their capacity, and hashing can spill.
SET enable_sort = off;
SET work_mem = '64MB';
SELECT (node ->> 'Peak Memory Usage')::int * 1024 / 100000 < 400 AS under_400_bytes_a_group
FROM nodes_of(plan_of('SELECT bloom_agg(i, 0.01, 10000) FROM generate_series(1, 300000) i GROUP BY i % 100000')) node
WHERE node ->> 'Strategy' = 'Hashed';
SET work_mem = '256kB';
SELECT (node ->> 'HashAgg Batches')::int > 1 AS spilled
FROM nodes_of(plan_of('SELECT bloom_agg(i) FROM numbers GROUP BY i / 3')) node
WHERE node ->> 'Strategy' = 'Hashed';
SELECT bool_and(f @> i) FROM (SELECT i / 3 AS g, bloom_agg(i) f FROM numbers GROUP BY 1) groups
JOIN numbers ON i / 3 = g;

DROP TABLE numbers;
