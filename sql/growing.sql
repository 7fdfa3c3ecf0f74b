-- A cuckoo filter without a capacity grows, keeps its rate, and removes keys.
SET max_parallel_workers_per_gather = 0;
SELECT * FROM bloom_info(bloom_empty(kind => 'cuckoo'));

-- Only such a filter needs format 3, even while it is empty.
SELECT name, get_byte(f::bytea, 0) AS format, split_part(f::text, ':', 1) AS label, f::text::bloom = f AS same
FROM (VALUES ('empty', bloom_empty(kind => 'cuckoo')),
             ('with keys', filter_of(1, 10, bloom_empty(kind => 'cuckoo'))),
             ('in a compound', filter_of(1, 10, bloom_empty(kind => 'cuckoo')) | filter_of(1, 10)),
             ('empty, in a union', bloom_empty(kind => 'cuckoo') | filter_of(1, 10)),
             ('with a capacity', filter_of(1, 10, bloom_empty(0.01, 10, 'cuckoo')))) cases (name, f);

-- At a loose rate, many keys share a fingerprint within a level and across two.
CREATE TABLE filters AS SELECT bloom_empty(0.5, kind => 'cuckoo') f;
UPDATE filters SET f = bloom_add_all(f, ARRAY(SELECT generate_series(1, 60000)));
UPDATE filters SET f = bloom_add_all(f, ARRAY(SELECT generate_series(60001, 200000)));
SELECT kind, capacity, parts, cardinality, fpr < target_fpr AS keeps_rate, found(f, 1, 200000),
       abs(found(f, -20000, -1) / 20000.0 - fpr) < 0.01 AS as_measured
FROM filters, bloom_info(f);

-- One probe or count of a stored filter reads slices of each level.
CREATE FUNCTION buffers(expression text) RETURNS bigint LANGUAGE sql AS $$
    SELECT (plan ->> 'Shared Hit Blocks')::bigint + (plan ->> 'Shared Read Blocks')::bigint
    FROM format('SELECT %s FROM large', expression) query, plan_of(query), plan_of(query, 'ANALYZE, BUFFERS') plan
$$;
CREATE TABLE large AS SELECT bloom_add(filter_of(1, 200000, bloom_empty(1e-9, kind => 'cuckoo')), 77) f;
SELECT f @> 78 AS member, f @> 0 AS stranger, bloom_count(f, 77),
       greatest(buffers('f @> 0'), buffers('bloom_count(f, 77)')) < buffers('f::bytea') / 4 AS sliced
FROM large;

-- Removing the keys of either level loses none of the others.
UPDATE filters SET f = bloom_remove_all(f, ARRAY(SELECT generate_series(1, 59000)));
SELECT bloom_cardinality(f), found(f, 59001, 200000) FROM filters;
UPDATE filters SET f = bloom_remove_all(f, ARRAY(SELECT generate_series(60001, 200000)));
SELECT bloom_cardinality(f), found(f, 59001, 60000), pg_column_size(f) < 3000 AS shrunk FROM filters;
SELECT bloom_remove_all(f, ARRAY(SELECT generate_series(59001, 60000))) = bloom_empty(0.5, kind => 'cuckoo') AS empty_again
FROM filters;

-- Every copy counts, and a key that is not found is not removed.
SELECT bloom_count(f, 7) AS added, bloom_count(bloom_remove(f, 7), 7) AS one_removed, bloom_count(f | f, 7) AS united,
       bloom_remove(f, 8) = f AS stranger, bloom_remove(bloom_empty(kind => 'cuckoo'), 8) = bloom_empty(kind => 'cuckoo') AS empty
FROM bloom_add_all(bloom_empty(kind => 'cuckoo'), array_fill(7, ARRAY[100])) f;
SELECT f @> 'a'::text AS bare, f @> 'a '::char(2) AS padded, bloom_remove(f, 'a'::text) @> 'a'::text AS removed
FROM bloom_add(bloom_empty(kind => 'cuckoo'), 'a  '::varchar) f;

-- A union still removes, whatever the rates.  Other compounds do not.
CREATE VIEW pair AS
SELECT filter_of(1, 100, bloom_empty(0.01, kind => 'cuckoo')) a, filter_of(51, 150, bloom_empty(0.001, kind => 'cuckoo')) b;
SELECT found(f, 51, 150) AS kept, found(f, 1, 50) AS removed, (bloom_info(bloom_add(f, 0))).kind
FROM pair, bloom_remove_all(a | b, ARRAY(SELECT generate_series(1, 100))) f;
SELECT found(a & b, 1, 150), found(bloom_add(a & b, 1), 1, 150) AS added FROM pair;
SELECT error_of(format('SELECT %s FROM pair', call))
FROM unnest(ARRAY['bloom_remove(a & b, 60)', 'bloom_count(a & b, 60)', 'bloom_remove(a | filter_of(1, 5), 60)',
                  'bloom_overlap(a, b)', 'bloom_to_parquet(a)', $$bloom_add(a, 'x'::text)$$]) call;

-- Fingerprints cannot be made longer, so a union of many small filters loses its rate.
SELECT parts, cardinality
FROM bloom_info((SELECT bloom_union_agg(filter_of(i * 65000, i * 65000 + 64999, bloom_empty(0.015625, kind => 'cuckoo')))
                 FROM generate_series(1, 48) i));

-- The same keys give the same bytes, from workers too.
CREATE TABLE keys WITH (parallel_workers = 2) AS SELECT i % 7000 AS k FROM generate_series(1, 20000) i;
CREATE TABLE serial AS SELECT bloom_agg(k, bloom_empty(kind => 'cuckoo') ORDER BY -k) f FROM keys;
CREATE VIEW in_workers AS SELECT bloom_agg(k, bloom_empty(kind => 'cuckoo')) f FROM keys;
BEGIN;
SET LOCAL max_parallel_workers_per_gather = 2;
SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_leader_participation = off;
SELECT count(*) AS partial FROM nodes_of(plan_of('TABLE in_workers', 'COSTS OFF')) node WHERE node ->> 'Partial Mode' = 'Partial';
SELECT (TABLE in_workers) = f AS same, bloom_cardinality(f), bloom_count(f, 1) FROM serial;
COMMIT;

-- A build keeps every hash, within its budget.
SET bloomfilter.build_memory = '1MB';
SELECT error_of($$SELECT filter_of(1, 100000, bloom_empty(kind => 'cuckoo'))$$);
RESET bloomfilter.build_memory;

DROP VIEW pair, in_workers;
DROP TABLE filters, large, keys, serial;
DROP FUNCTION buffers;
