-- How many times a key is in a filter.
CREATE VIEW shapes AS SELECT kind, bloom_empty(1e-6, 100, kind) shape FROM kinds WHERE removes;

-- A count stops at a full counter, which then stays full.
SELECT kind, array_agg(bloom_count(f, 1) ORDER BY times) AS added,
       array_agg(bloom_count(bloom_remove(f, 1), 1) ORDER BY times) AS one_removed, max(bloom_count(f, 2)) AS stranger
FROM shapes, unnest(ARRAY[0, 1, 2, 6, 7, 8, 14, 15, 16, 300]) times, bloom_add_all(shape, array_fill(1, ARRAY[times])) f
WHERE times <= 8 OR kind <> 'cuckoo'
GROUP BY kind ORDER BY kind;

-- Never low, and high about as often as a stranger is found.
CREATE TABLE counted AS
SELECT kind, bloom_remove_all(
    (SELECT bloom_agg(key, bloom_empty(0.01, 60000, kind)) FROM generate_series(1, 20000) key, generate_series(0, key % 3)),
    ARRAY(SELECT generate_series(1, 20000))) f
FROM shapes;
SELECT kind, count(*) FILTER (WHERE bloom_count(f, key) < key % 3) AS low,
       count(*) FILTER (WHERE bloom_count(f, key) > key % 3) < 200 AS rarely_high,
       bool_and((bloom_count(f, key) > 0) = f @> key) AS agrees_with_probe
FROM counted, generate_series(1, 20000) key GROUP BY kind ORDER BY kind;

-- A union of one shape adds.  Only counting also merges in an intersection.
SELECT kind, bloom_count(two | three, 1) AS union,
       CASE WHEN kind = 'counting' THEN bloom_count(two & three, 1) END AS intersection
FROM shapes, bloom_add_all(shape, ARRAY[1, 1]) two, bloom_add_all(shape, ARRAY[1, 1, 1]) three ORDER BY kind;

-- Equal keys count together.
SELECT bloom_count(bloom_add_all(shape, ARRAY[1, 1.0, 1.00]), 1::int2) AS numbers,
       bloom_count(bloom_add_all(shape, '{"a", "a "}'::varchar[]), 'a  '::text) AS padded,
       bloom_count(shape, NULL::int) AS null_key, bloom_count(NULL, 1) AS null_filter
FROM shapes WHERE kind = 'dleft';

SELECT bloom_count(bloom_empty(), 1);
SELECT bloom_count(bloom_union_agg(bloom_add(shape, 1)), 1) FROM shapes;
SELECT error_of($$SELECT bloom_count(bloom_add(shape, 1), true) FROM shapes$$);

DROP TABLE counted;
DROP VIEW shapes;
