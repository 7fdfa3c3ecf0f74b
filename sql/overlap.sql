-- How many keys two filters share.  test/unit/overlap.c checks the error bounds.

SELECT kind, bool_and(abs(bloom_overlap(a, b) - shared) <= 1000) AS within_1_percent,
       bool_and(bloom_overlap(a, b) = bloom_overlap(b, a)) AS symmetric, min(bloom_overlap(a, b)) >= 0 AS not_negative
FROM kinds, bloom_empty(0.01, 100000, kind) shape, filter_of(1, 100000, shape) a, unnest(ARRAY[0, 30000]) shared,
     filter_of(100001 - shared, 160000, shape) b
WHERE NOT built_once GROUP BY kind ORDER BY kind;

SELECT bloom_overlap(f, f) = bloom_cardinality(f) AS itself, bloom_overlap(f, bloom_empty()) AS empty,
       bloom_overlap(bloom_empty(), filter_of(1, 9)) AS empty_first, bloom_overlap(f, NULL) AS null,
       bloom_overlap(f | filter_of(501, 600, f), filter_of(551, 650, f)) BETWEEN 48 AND 52 AS of_a_union
FROM filter_of(1, 500, bloom_of_size(100003)) f;

SELECT bloom_overlap(filter_of(1, 100), filter_of(51, 150));
SELECT error_of(format('SELECT bloom_overlap(%s)', pair)) FROM unnest(ARRAY[
    'filter_of(1, 9, bloom_empty(0.01, 100)), filter_of(1, 9, bloom_empty(0.01, 200))',
    'filter_of(1, 9, bloom_empty(0.01, 100)), filter_of(1, 9, bloom_empty(0.01, 100)) | filter_of(1, 9)',
    'filter_of(1, 9, bloom_empty(0.01, 100, ''xor'')), filter_of(1, 9, bloom_empty(0.01, 100, ''xor''))',
    'filter_of(1, 5000, bloom_of_size(1000)), filter_of(1, 9, bloom_of_size(1000))',
    'filter_of(1, 9), bloom_add(bloom_empty(), true)']) pair;
