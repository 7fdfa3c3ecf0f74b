-- A mostly empty filter is stored sparsely, and is the same value as in its dense form.
SET max_parallel_workers_per_gather = 0;

-- A datum's own bytes.  1.1.0 stored every filter as its binary form without the checksum.
CREATE FUNCTION stored(bloom) RETURNS bytea LANGUAGE internal STRICT IMMUTABLE PARALLEL SAFE AS 'byteasend';
CREATE FUNCTION from_stored(bytea) RETURNS bloom LANGUAGE internal STRICT IMMUTABLE AS 'byteasend';
CREATE FUNCTION as_dense(f bloom) RETURNS bloom LANGUAGE sql IMMUTABLE
AS $$ SELECT from_stored(substr(b, 1, length(b) - 8)) FROM bloom_send(f) b $$;
CREATE FUNCTION is_sparse(f bloom) RETURNS boolean LANGUAGE sql IMMUTABLE RETURN get_byte(stored(f), 1) = 128;
CREATE FUNCTION buffers(query text) RETURNS bigint LANGUAGE sql AS $$
    SELECT (plan ->> 'Shared Hit Blocks')::bigint + (plan ->> 'Shared Read Blocks')::bigint
    FROM plan_of(query), plan_of(query, 'ANALYZE, BUFFERS') plan
$$;

-- It takes space by its keys, and turns dense as it fills.
CREATE TABLE sized AS
SELECT kind, keys, filter_of(1, keys, bloom_empty(0.01, 50000, kind)) f
FROM kinds, unnest(ARRAY[1, 200, 2000, 40000]) keys WHERE NOT built_once;
SELECT kind, array_agg(pg_column_size(f) ORDER BY keys) AS bytes, array_agg(is_sparse(f) ORDER BY keys) AS sparse
FROM sized GROUP BY kind ORDER BY kind;

-- No function can tell the forms apart, and only format 1 leaves the database.
SELECT count(*) AS filters,
       count(*) FILTER (WHERE f = d AND d = f AND bloom_cmp(f, d) = 0) AS equal,
       count(*) FILTER (WHERE bloom_hash(f) = bloom_hash(d) AND bloom_hash_extended(f, 7) = bloom_hash_extended(d, 7)) AS hashed,
       count(*) FILTER (WHERE f::text = d::text AND bloom_send(f) = bloom_send(d) AND substr(f::bytea, 1, 2) = '\x0100') AS written,
       count(*) FILTER (WHERE bloom_info(f) = bloom_info(d) AND bloom_overlap(f, f) = bloom_overlap(d, d)) AS measured,
       count(*) FILTER (WHERE found(f, -300, 2300) = found(d, -300, 2300) AND found(f, 1, least(keys, 300)) = least(keys, 300)) AS probed,
       count(*) FILTER (WHERE bloom_add(f, -1) = bloom_add(d, -1) AND (f & f) = (d & d)) AS changed
FROM (SELECT *, as_dense(f) d FROM sized OFFSET 0) pairs;

-- Every way to a filter leads to the same stored bytes.
SELECT way, bool_and(stored(g) = stored(f)) AS same
FROM sized, LATERAL (VALUES
    ('text', f::text::bloom),
    ('bytea', f::bytea::bloom),
    ('union with an empty one', as_dense(f) | bloom_empty()),
    ('union of halves', filter_of(1, keys / 2, f) | as_dense(filter_of(keys / 2 + 1, keys, f))),
    ('union of tenths', (SELECT bloom_union_agg(g) FROM (SELECT bloom_agg(i, f) g FROM generate_series(1, keys) i GROUP BY i % 10) tenths)),
    ('adding', bloom_add(bloom_add_all(filter_of(2, keys / 2, f), ARRAY(SELECT generate_series(keys / 2 + 1, keys))), 1))) ways (way, g)
WHERE kind NOT IN ('cuckoo', 'dleft') AND keys > 1 GROUP BY way ORDER BY way;
SELECT kind, is_sparse(g) AS sparse_again, found(g, 1, 100), bloom_count(g, 100)
FROM sized JOIN kinds USING (kind), bloom_remove_all(f, ARRAY(SELECT generate_series(101, keys))) g
WHERE removes AND keys = 40000 ORDER BY kind;

-- So are an intersection, a compound of fixed parts, and a filter from Parquet.
SELECT name, is_sparse(f), found(f, 1, 20), f = as_dense(f) AS equal
FROM bloom_empty(0.01, 50000) shape, LATERAL (VALUES
    ('intersection', filter_of(1, 1000, shape) & filter_of(11, 20, shape) & filter_of(-1000, 15, shape)),
    ('compound', filter_of(1, 10, shape) | filter_of(11, 20, bloom_empty(0.01, 9000, 'cuckoo'))),
    ('imported', bloom_from_parquet(bloom_to_parquet(filter_of(1, 20, shape)), 'int8')),
    ('imported int4', bloom_add_all(bloom_from_parquet(bloom_to_parquet(shape), 'int4'), ARRAY[1, 2, 3])),
    ('converted', bloom_from_parquet(bloom_to_parquet(filter_of(100, 500, shape)), 'INT64', 'DECIMAL(18, 2)'))) cases (name, f);
SELECT is_sparse(f), f @> 'a  '::char(3) AS padded, f @> 'b'::text AS absent
FROM bloom_add(bloom_empty(0.01, 50000), 'a  '::varchar) f;

-- Indexes and partitions that were filled with dense values find the sparse ones.
CREATE TABLE pairs AS
SELECT row_number() OVER () AS id, f AS sparse, as_dense(f) AS dense
FROM generate_series(1, 12) keys, unnest(ARRAY[500, 501, 1500]) capacity, unnest(ARRAY['blocked', 'cuckoo']) kind,
     filter_of(keys, 3 * keys, bloom_empty(0.01, capacity, kind)) f;
CREATE TABLE old (id bigint, f bloom) PARTITION BY HASH (f);
CREATE TABLE old_0 PARTITION OF old FOR VALUES WITH (MODULUS 3, REMAINDER 0);
CREATE TABLE old_1 PARTITION OF old FOR VALUES WITH (MODULUS 3, REMAINDER 1);
CREATE TABLE old_2 PARTITION OF old FOR VALUES WITH (MODULUS 3, REMAINDER 2);
INSERT INTO old SELECT id, dense FROM pairs;
CREATE FUNCTION lookups(method text, OUT sought bigint, OUT hits bigint, OUT by_index boolean) LANGUAGE plpgsql
SET enable_seqscan = off AS $$
DECLARE
    query constant text := 'SELECT count(*) FILTER (WHERE is_sparse(sparse)),
                                   count(*) FILTER (WHERE id = (SELECT id FROM old WHERE f = sparse)) FROM pairs';
BEGIN
    EXECUTE format('CREATE INDEX by_filter ON old USING %s (f)', method);
    EXECUTE query INTO sought, hits;
    by_index := plan_of(query)::text LIKE '%old_0_f_idx%';
    DROP INDEX by_filter;
END $$;
SELECT method, l.* FROM unnest(ARRAY['btree', 'hash']) method, lookups(method) l;
INSERT INTO old SELECT id, sparse FROM pairs;
SELECT count(*) AS in_one_partition FROM (SELECT FROM old GROUP BY id HAVING count(DISTINCT tableoid) = 1) ids;
SELECT count(DISTINCT f) AS by_sorting, (SELECT count(*) FROM (SELECT f FROM old GROUP BY f) g) AS by_grouping FROM old;

-- The order is that of the dense bytes: the shorter first.
INSERT INTO pairs SELECT 0, f, as_dense(f) FROM sized WHERE kind IN ('blocked', 'classic');
CREATE TABLE ranked AS
SELECT sparse, dense, dense_rank() OVER (ORDER BY length(stored(dense)), stored(dense)) AS rank FROM pairs;
SELECT count(*) FILTER (WHERE bloom_cmp(a.sparse, b.sparse) <> sign(a.rank - b.rank)
                           OR bloom_cmp(a.sparse, b.dense) <> sign(a.rank - b.rank)) AS misplaced
FROM ranked a, ranked b;

-- One probe of each of many filters reads no more pages than it did.
CREATE TABLE many AS
SELECT kind, keys, f AS sparse, as_dense(f) AS dense
FROM unnest(ARRAY['blocked', 'classic', 'cuckoo']) kind, unnest(ARRAY[200, 1000, 5000]) keys,
     filter_of(1, keys, bloom_empty(0.01, 100000, kind)) f;
CREATE FUNCTION pages(form text, kind text, keys int) RETURNS numeric LANGUAGE sql AS $$
    SELECT sum(buffers(format('SELECT %s @> %s FROM many WHERE (kind, keys) = (%L, %s)', form, key, kind, keys)))
    FROM generate_series(-15, 15) key
$$;
SELECT kind, keys, is_sparse(sparse), pages('sparse', kind, keys) <= pages('dense', kind, keys) AS no_more
FROM many ORDER BY kind, keys;

-- Many probes give the same rows before and after the filter is expanded, also on a rescan.
CREATE TABLE numbers AS SELECT generate_series(-10000, 10000) k;
ANALYZE numbers;
CREATE VIEW counts AS
SELECT kind, array_agg((SELECT count(*) FROM numbers WHERE k <@ sparse) ORDER BY keys) AS sparse,
       array_agg((SELECT count(*) FROM numbers WHERE k <@ dense) ORDER BY keys) AS dense
FROM many GROUP BY kind ORDER BY kind;
SELECT probes_of('TABLE counts');
TABLE counts;
SET bloomfilter.enable_scan = off;
TABLE counts;
RESET bloomfilter.enable_scan;
DROP VIEW counts;

-- Filters of one shape and of many sizes, each at the address of the last.
SELECT count(*) FILTER (WHERE f @> k) AS members, count(*) FILTER (WHERE f @> -k) AS strangers
FROM (SELECT k, filter_of(k, k + k % 40, bloom_empty(0.01, 50000)) f FROM generate_series(1, 500) k OFFSET 0) filters;

-- A rolling union is the filter of its frame's keys, on both sides of the turn to dense.
CREATE TABLE visits AS SELECT day, (day * 37 + n * n) % (day * 60) AS visitor FROM generate_series(1, 40) day, generate_series(1, 6 * day) n;
SELECT count(*) FILTER (WHERE is_sparse(week)) AS sparse, count(*) AS weeks,
       bool_and(stored(week) = (SELECT stored(bloom_agg(visitor, 0.01, 6000)) FROM visits v WHERE v.day BETWEEN w.day - 6 AND w.day)) AS same
FROM (SELECT day, bloom_union_agg(bloom_agg(visitor, 0.01, 6000)) OVER (ORDER BY day ROWS 6 PRECEDING) AS week
      FROM visits GROUP BY day) w;

-- Groups take memory by their distinct keys: a table for each would take 130 MB, or 13 GB.
CREATE FUNCTION megabytes(after anyelement) RETURNS numeric LANGUAGE sql AS $$
    SELECT sum(total_bytes) / 2 ^ 20 FROM pg_backend_memory_contexts
$$;
SET enable_sort = off;
SET work_mem = '1GB';
SELECT bloom_cardinality(f), megabytes(f) < 20 AS small
FROM (SELECT bloom_agg(i % 1000, 0.01, 1000000) f FROM (SELECT generate_series(1, 1500000) i) keys GROUP BY i % 100 LIMIT 1) groups;
SELECT bloom_cardinality(f), megabytes(f) < 20 AS small
FROM (SELECT bloom_union_agg(bloom_add(bloom_empty(0.01, 100000000), i)) f FROM generate_series(1, 1000) i GROUP BY i % 100 LIMIT 1) groups;
RESET enable_sort;
RESET work_mem;

-- Workers hand over their keys and marks.
CREATE TABLE daily WITH (parallel_workers = 2) AS SELECT day, bloom_agg(visitor, 0.01, 100000) f FROM visits GROUP BY day;
ALTER TABLE visits SET (parallel_workers = 2);
CREATE TABLE whole AS SELECT bloom_agg(visitor, 0.01, 100000) f FROM visits;
CREATE VIEW in_workers AS
SELECT (SELECT stored(bloom_union_agg(f)) FROM daily) AS united, (SELECT stored(bloom_agg(visitor, 0.01, 100000)) FROM visits) AS built;
BEGIN;
SET LOCAL max_parallel_workers_per_gather = 2;
SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_tuple_cost = 0;
SET LOCAL parallel_leader_participation = off;
SELECT count(*) AS partial FROM nodes_of(plan_of('TABLE in_workers', 'COSTS OFF')) node WHERE node ->> 'Partial Mode' = 'Partial';
SELECT is_sparse(f), united = stored(f) AS united, built = stored(f) AS built FROM in_workers, whole;
COMMIT;
DROP VIEW in_workers;

-- The sparse form is not taken from outside, and a damaged head is an error.
SELECT error_of(format('SELECT %L::bytea::bloom', stored(f) || '\x0000000000000000')) FROM whole;
SELECT damage, error_of(format('SELECT from_stored(%L) @> 1', damaged))
FROM whole, stored(f) b, LATERAL (VALUES
    ('cut short', substr(b, 1, length(b) - 1)),
    ('unknown marks', set_byte(b, 54, 9)),
    ('no width', set_byte(b, 55, 0)),
    ('too many marks', set_byte(b, 61, 200))) forms (damage, damaged);

DROP TABLE sized, pairs, old, ranked, many, numbers, visits, daily, whole;
DROP FUNCTION megabytes, pages, lookups, buffers, is_sparse, as_dense, from_stored, stored;
