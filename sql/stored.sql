-- A stored filter is fetched once, or only in slices, and never goes stale.
SET max_parallel_workers_per_gather = 0;
CREATE TABLE t AS SELECT generate_series(1, 20000) k;
CREATE TABLE filters AS
SELECT n, filter_of(1, 100 * n, bloom_empty(0.001, 1000000)) f FROM generate_series(1, 3) n;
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
SELECT kind, filter_of(1, 200000, bloom_empty(1e-4, 200000, kind)) f FROM kinds;
INSERT INTO large SELECT 'compound', bloom_union_agg(f) FROM large WHERE kind IN ('blocked', 'xor');
SELECT kind, f @> 77 AS member, f @> 0 AS stranger, found(f, 1, 5000),
       buffers(format('SELECT f @> 77 FROM large WHERE kind = %L', kind)) < 60 AS sliced
FROM large;

-- One call site sees each change, whatever the storage.
CREATE FUNCTION follows_changes(capacity int) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    v bloom;
BEGIN
    UPDATE filters SET f = bloom_empty(1e-6, capacity, 'counting');
    FOR i IN 1 .. 30 LOOP
        UPDATE filters SET f = bloom_add(bloom_remove(f, i - 1), i) WHERE n = 1;
        SELECT f INTO v FROM filters WHERE n = 1;
        FOR probe IN 1 .. 100 LOOP
            IF (v @> probe) <> (probe = i) THEN
                RETURN false;
            END IF;
        END LOOP;
    END LOOP;
    RETURN true;
END $$;
SELECT follows_changes(3) AS short, follows_changes(50) AS inline, follows_changes(20000) AS external;
ALTER TABLE filters ALTER f SET STORAGE extended;
SELECT follows_changes(2000) AS compressed, follows_changes(50000) AS compressed_external;

-- Filters of one shape, each at the address of the last.
SELECT count(*) FROM t WHERE bloom_add(bloom_empty(1e-6, 9), k) @> k AND NOT bloom_add(bloom_empty(1e-6, 9), -k) @> k;

DROP TABLE t, filters, large;
DROP FUNCTION buffers, count_in_loop, follows_changes;
