-- Union, intersection and comparison.

-- One fixed shape merges cell by cell.
SELECT kind, a | b = filter_of(1, 300, shape) AS as_if_built, (bloom_info(a | b)).parts AS union_parts,
       found(a | b, 1, 300), (bloom_info(a & filter_of(51, 200, shape))).parts AS intersection_parts,
       found(a & filter_of(51, 200, shape), 51, 100)
FROM kinds, bloom_empty(0.01, 300, kind) shape, filter_of(1, 100, shape) a, filter_of(101, 300, shape) b
WHERE kind NOT IN ('dleft', 'cuckoo');

-- Any two kinds and sizes combine.
CREATE TABLE filters AS
SELECT kind, filter_of(1, 200, bloom_empty(0.001, 500, kind)) low,
       filter_of(101, 400, bloom_empty(0.001, 500, kind)) high FROM kinds
UNION ALL
SELECT 'elastic', filter_of(1, 200, bloom_empty(0.001)), filter_of(101, 400, bloom_empty(0.001));
SELECT count(*), bool_and(found(a.low | b.high, 1, 400) = 400) AS union_keeps,
       bool_and(found(a.low | b.high, 401, 2400) < 20) AS union_drops,
       bool_and(found(a.low & b.high, 101, 200) = 100) AS intersection_keeps,
       bool_and(found(a.low & b.high, 1, 400) < 110) AS intersection_drops,
       bool_and(found(bloom_add(a.low & b.high, 0) | a.high, 0, 0) = 1) AS add_to_compound
FROM filters a, filters b;

SELECT kind, key_type, capacity, target_fpr, cardinality, hashes, parts
FROM (VALUES (filter_of(1, 50) | filter_of(51, 150)), (filter_of(1, 50) & filter_of(1, 150)),
             (filter_of(1, 50) | filter_of(1, 50)),
             (filter_of(1, 50) | filter_of(51, 60, bloom_empty(0.1, kind => 'xor')))) v (f), bloom_info(f);

-- The order of the inputs does not show.
SELECT bloom_union_agg(low ORDER BY kind) = bloom_union_agg(low ORDER BY kind DESC),
       bloom_intersection_agg(low ORDER BY kind) = bloom_intersection_agg(low ORDER BY kind DESC),
       (bloom_info(bloom_union_agg(low))).parts
FROM filters;
SELECT bool_and(found(so_far, 1, 200) = 200)
FROM (SELECT bloom_union_agg(low) OVER (ORDER BY kind) so_far FROM filters) w;

-- An empty filter combines with everything.
SELECT f | e = f, e | f = f, f & e = e, e & f = e, e | bloom_empty() = e, (f | NULL) IS NULL
FROM filter_of(1, 9) f, bloom_empty(0.1, 7, 'cuckoo') e;
SELECT bloom_union_agg(low) = bloom_empty(), bloom_intersection_agg(low) IS NULL FROM filters WHERE false;
SELECT bloom_union_agg(f) = filter_of(1, 9), bloom_intersection_agg(f) = filter_of(1, 9)
FROM (VALUES (NULL), (filter_of(1, 9)), (NULL)) v (f);

SELECT filter_of(1, 9) | bloom_agg('a'::text);
SELECT bloom_union_agg(filter_of(i, i, bloom_empty(1e-6))) FROM generate_series(1, 4097) i;
SELECT (bloom_info(bloom_union_agg(filter_of(i, i, bloom_empty(1e-6))))).parts FROM generate_series(1, 4096) i;

-- Comparing, by sorting and by hashing.
SELECT filter_of(1, 9) = filter_of(1, 9), filter_of(1, 9) <> filter_of(1, 8),
       (filter_of(1, 9) < filter_of(1, 8)) <> (filter_of(1, 9) >= filter_of(1, 8));
SET enable_hashagg = off;
SELECT count(*) FROM (SELECT low FROM filters UNION SELECT low FROM filters UNION SELECT high FROM filters) u;
RESET enable_hashagg;
SET enable_sort = off;
SELECT count(*) FROM (SELECT low FROM filters UNION SELECT low FROM filters UNION SELECT high FROM filters) u;
SELECT bool_and(bloom_hash(low)::bit(32) = bloom_hash_extended(low, 0)::bit(32)) FROM filters;

DROP TABLE filters;
