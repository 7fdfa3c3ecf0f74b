-- Filters that are stored sparsely.  filters.txt has the bytes that 1.2.0 put in
-- a table for each, and the checksum of its binary form.  Neither file may ever
-- change.

CREATE FUNCTION filter_of(low int, high int, shape bloom) RETURNS bloom LANGUAGE sql AS $$
    SELECT bloom_agg(i, shape) FROM generate_series(low, high) i
$$;

-- Each holds the keys from 1 to "keys".
CREATE TABLE sparse_form (name, keys, f) AS
SELECT 'kind ' || kind, 40, filter_of(1, 40, bloom_empty(0.01, 5000, kind))
FROM unnest('{blocked,classic,partitioned,counting,dleft,cuckoo}'::text[]) kind
UNION ALL VALUES
    ('one key', 1, filter_of(1, 1, bloom_empty(0.01, 5000))),
    ('layers', 80, filter_of(1, 80, bloom_empty(0.01, 1000))),
    ('widest entries', 3, filter_of(1, 3, bloom_empty(0.01, 10000000))),
    ('no marks', 0, bloom_remove(filter_of(1, 1, bloom_empty(0.01, 5000, 'cuckoo')), 1)),
    ('intersection', 10, filter_of(1, 200, bloom_empty(0.01, 5000)) & filter_of(-200, 10, bloom_empty(0.01, 5000))),
    ('compound', 40, filter_of(1, 20, bloom_empty(0.01, 5000)) | filter_of(21, 40, bloom_empty(0.01, 5000, 'dleft'))),
    ('imported int4', 40, filter_of(1, 40, bloom_from_parquet(bloom_to_parquet(bloom_empty(0.01, 5000)), 'int4'))),
    ('converted', 40, bloom_from_parquet(bloom_to_parquet((SELECT bloom_agg(100 * i, 0.01, 5000) FROM generate_series(1, 40) i)),
                                         'INT64', 'DECIMAL(18, 2)'));
