-- A stored filter is fetched once, or only in slices, and never goes stale.
SET max_parallel_workers_per_gather = 0;

-- The filter without its checksum is how 1.1.0 stored it, however empty.
CREATE FUNCTION from_stored(bytea) RETURNS bloom LANGUAGE internal STRICT AS 'byteasend';
CREATE FUNCTION as_dense(f bloom) RETURNS bloom LANGUAGE sql
AS $$ SELECT from_stored(substr(b, 1, length(b) - 8)) FROM bloom_send(f) b $$;

CREATE TABLE t AS SELECT generate_series(1, 20000) k;
CREATE TABLE filters AS
SELECT n, as_dense(filter_of(1, 100 * n, bloom_empty(0.001, 1000000))) f FROM generate_series(1, 3) n;
ANALYZE t, filters;

CREATE FUNCTION buffers(query text) RETURNS bigint LANGUAGE sql AS $$
    SELECT (plan ->> 'Shared Hit Blocks')::bigint + (plan ->> 'Shared Read Blocks')::bigint
    FROM plan_of(query), plan_of(query, 'ANALYZE, BUFFERS') plan
$$;
CREATE FUNCTION count_in_loop() RETURNS int LANGUAGE plpgsql AS $$
DECLARE
    v bloom := (SELECT f FROM filters WHERE n = 1);
    total int := 0;
BEGIN
    FOR i IN 1 .. 20000 LOOP
        total := total + (v @> i)::int;
    END LOOP;
    RETURN total;
END $$;

-- A filter takes 270 pages.  Even a slice for each row would touch 60,000.
SELECT label, scan, buffers(query) < 8000 AS fetched_once
FROM unnest(ARRAY['on', 'off']) scan, set_config('bloomfilter.enable_scan', scan, true), (VALUES
    ('subquery', 'SELECT count(*) FROM t WHERE k <@ (SELECT f FROM filters WHERE n = 1)'),
    ('join', 'SELECT count(*) FROM t JOIN filters ON k <@ f'),
    ('filters inside', 'SELECT count(*) FROM t LEFT JOIN filters ON k <@ f'),
    ('CTE', 'WITH c AS MATERIALIZED (SELECT f FROM filters LIMIT 1) SELECT count(*) FROM t, c WHERE k <@ f'),
    ('variable', 'SELECT count_in_loop()')) cases (label, query);
SELECT n, count(*) FROM t LEFT JOIN filters ON k <@ f GROUP BY n ORDER BY n;
SELECT count_in_loop();

-- One probe reads a few slices, of any kind and of a compound.
CREATE TABLE large AS
SELECT kind, filter_of(1, 400000, bloom_empty(0.001, 400000, kind)) f FROM kinds;
INSERT INTO large SELECT 'compound', bloom_union_agg(f) FROM large WHERE kind IN ('blocked', 'xor');
SELECT kind, f @> 77 AS member, f @> 0 AS stranger, found(f, 1, 5000),
       buffers(format('SELECT f @> 77 FROM large WHERE kind = %L', kind)) <
       buffers(format('SELECT f::bytea FROM large WHERE kind = %L', kind)) / 2 AS sliced
FROM large;

SELECT kind, bloom_count(f, 77),
       buffers(format('SELECT bloom_count(f, 77) FROM large WHERE kind = %L', kind)) <
       buffers(format('SELECT f::bytea FROM large WHERE kind = %L', kind)) / 4 AS sliced
FROM large JOIN kinds USING (kind) WHERE removes ORDER BY kind;

-- No number of parts or of keys makes slices cost over twice the whole.
CREATE TABLE strangers AS SELECT -generate_series(1, 200) k;
SET client_min_messages = error; -- so many parts lose their rate
CREATE TABLE compounds AS
SELECT parts, keys, (SELECT bloom_union_agg(filter_of(i * keys, (i + 1) * keys, bloom_empty(1e-6)))
                     FROM generate_series(1, parts) i) f
FROM (VALUES (1, 3000), (1, 100000), (3, 30000), (40, 10), (400, 10), (4000, 10)) sizes (parts, keys);
RESET client_min_messages;
ANALYZE strangers, compounds;
SELECT parts, keys, bool_and(buffers(format(query, 'f', parts, keys)) <=
                             2 * buffers(format(query, 'f::bytea::bloom', parts, keys))) AS bounded
FROM compounds, unnest(ARRAY[
    'SELECT %s @> -1 FROM compounds WHERE (parts, keys) = (%s, %s)',
    'SELECT count(*) FROM strangers WHERE k <@ (SELECT %s FROM compounds WHERE (parts, keys) = (%s, %s))']) query
GROUP BY parts, keys ORDER BY parts, keys;

-- A shape is in the head, and a size in the pointer, so these fetch no table.
SELECT label, buffers(query) < 12 AS head_only FROM (VALUES
    ('groups', 'SELECT bloom_agg(i, (SELECT f FROM filters WHERE n = 1)) FROM generate_series(1, 3) i GROUP BY i'),
    ('empty groups', 'SELECT bloom_agg(i, (SELECT f FROM filters WHERE n = 1)) FILTER (WHERE i = 0)
                      FROM generate_series(1, 300) i GROUP BY i'),
    ('comparison', 'SELECT f = bloom_empty() FROM filters')) cases (label, query);

-- The shape of an empty group follows the query around it.
SELECT rate, (bloom_info(f)).target_fpr
FROM unnest(ARRAY[0.1, 0.2]::float8[]) rate, LATERAL (SELECT bloom_agg(k, bloom_empty(rate)) f FROM t WHERE false) s;

-- Partitions share one copy, whether it is fetched or only expanded.
CREATE TABLE parted (k int) PARTITION BY HASH (k);
DO $$ BEGIN FOR i IN 0 .. 39 LOOP
    EXECUTE format('CREATE TABLE parted_%s PARTITION OF parted FOR VALUES WITH (MODULUS 40, REMAINDER %1$s)', i);
END LOOP; END $$;
INSERT INTO parted TABLE t;
CREATE TABLE packed (f bloom);
ALTER TABLE packed ALTER f SET STORAGE main;
INSERT INTO packed VALUES (as_dense(filter_of(1, 10, bloom_empty(0.01, 300000))));
CREATE TABLE sparse AS SELECT filter_of(1, 100, bloom_empty(0.01, 300000)) f;
ANALYZE parted, packed;

-- The argument puts the call after the scan.
CREATE FUNCTION query_megabytes(after bigint) RETURNS numeric LANGUAGE sql AS $$
    SELECT sum(total_bytes) / 2 ^ 20 FROM pg_backend_memory_contexts WHERE name = 'ExecutorState'
$$;
CREATE FUNCTION scan_partitions(filter text, OUT probes int, OUT rows bigint, OUT one_copy boolean)
LANGUAGE plpgsql AS $$
DECLARE
    query constant text := format(
        'SELECT count(*), query_megabytes(count(*)) < 5 FROM parted WHERE k <@ (%s)', filter);
BEGIN
    EXECUTE query INTO rows, one_copy;
    probes := regexp_count(probes_of(query), 'Scan');
END $$;
SELECT scan, filter, s.*
FROM unnest(ARRAY['on', 'off']) scan, unnest(ARRAY['SELECT f FROM filters WHERE n = 1', 'TABLE packed', 'TABLE sparse']) filter,
     scan_partitions(filter || left(set_config('bloomfilter.enable_scan', scan, true), 0)) s
ORDER BY scan, filter;

-- Past 64 MB the filters used longest ago are dropped, and are fetched again
-- when their turn comes.  That of another call site stays all the while.
CREATE UNLOGGED TABLE many AS
SELECT n, as_dense(bloom_add(bloom_of_size(1 << 25, kind => 'blocked'), n)) f FROM generate_series(1, 24) n;
CREATE VIEW two_rounds AS
SELECT count(*) FILTER (WHERE f @> k AND k = n) AS members, count(*) FILTER (WHERE f @> k AND k <> n) AS strangers,
       count(*) FILTER (WHERE (SELECT f FROM many WHERE n = 1) @> k) AS in_pinned,
       query_megabytes(count(*)) AS megabytes
FROM (SELECT n, f, generate_series(1, 300) k FROM (TABLE many UNION ALL TABLE many) twice OFFSET 0) probes;
SELECT members, strangers, in_pinned, megabytes BETWEEN 64 AND 80 AS within_budget FROM two_rounds;
SET work_mem = '128MB';
SELECT members, strangers, in_pinned, megabytes BETWEEN 96 AND 100 AS all_kept FROM two_rounds;
RESET work_mem;

-- One call site sees each change, whatever the storage.
CREATE FUNCTION follows_changes(capacity int, is_dense boolean DEFAULT true) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    v bloom;
BEGIN
    UPDATE filters SET f = bloom_empty(1e-6, capacity, 'counting');
    FOR i IN 1 .. 30 LOOP
        UPDATE filters SET f = bloom_add(bloom_remove(f, i - 1), i) WHERE n = 1;
        UPDATE filters SET f = as_dense(f) WHERE n = 1 AND is_dense;
        SELECT f INTO v FROM filters WHERE n = 1;
        FOR probe IN 1 .. 100 LOOP
            IF (v @> probe) <> (probe = i) THEN
                RETURN false;
            END IF;
        END LOOP;
    END LOOP;
    RETURN true;
END $$;
SELECT follows_changes(3) AS short, follows_changes(50) AS inline, follows_changes(20000) AS external,
       follows_changes(20000, false) AS sparse;
ALTER TABLE filters ALTER f SET STORAGE extended;
SELECT follows_changes(2000) AS compressed, follows_changes(50000) AS compressed_external;

-- Filters of one shape, each at the address of the last.
SELECT count(*) FROM t WHERE bloom_add(bloom_empty(1e-6, 9), k) @> k AND NOT bloom_add(bloom_empty(1e-6, 9), -k) @> k;

DROP VIEW two_rounds;
DROP TABLE t, filters, large, strangers, compounds, parted, packed, sparse, many;
DROP FUNCTION as_dense, from_stored, buffers, query_megabytes, scan_partitions, count_in_loop, follows_changes;
