-- Infinite dates and timestamps, and the latest finite ones, in Parquet's filters.
SET datestyle = ISO;

-- The plain encodings of whole numbers, and of microseconds as an INT96.
CREATE FUNCTION little_endian(whole numeric, length int) RETURNS bytea LANGUAGE sql AS $$
    SELECT string_agg(set_byte('\x00', 0, mod(div(whole + 256::numeric ^ length, 256::numeric ^ i), 256)::int), '' ORDER BY i)
    FROM generate_series(0, length - 1) i
$$;
CREATE FUNCTION plain(whole numeric, physical text) RETURNS bytea LANGUAGE sql AS $$
    SELECT CASE physical WHEN 'INT32' THEN little_endian(whole, 4) WHEN 'INT64' THEN little_endian(whole, 8)
           ELSE little_endian((whole - day * 86400e6) * 1000, 8) || little_endian(day + 2440588, 4) END
    FROM floor(whole::numeric(40, 20) / 86400e6) day
$$;

-- What a writer makes of one number, and whether a reader finds one in our export.
CREATE FUNCTION written(whole numeric, physical text) RETURNS bytea LANGUAGE sql AS $$
    SELECT bloom_to_parquet(bloom_add(bloom_of_size(4096, kind => 'blocked'), plain(whole, physical)))
$$;
CREATE FUNCTION reader_finds(f bloom, whole numeric, physical text) RETURNS boolean LANGUAGE sql AS $$
    SELECT bloom_from_parquet(bloom_to_parquet(f), 'bytea') @> plain(whole, physical)
$$;

-- Which of three keys a filter finds.
CREATE FUNCTION finds(f bloom) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text;
BEGIN
    EXECUTE format($q$ SELECT coalesce(string_agg(key, ', '), 'none') FROM unnest('{infinity, -infinity, epoch}'::text[]) key
                       WHERE $1 @> key::%s $q$, (bloom_info(f)).key_type) INTO result USING f;
    RETURN result;
END $$;

CREATE TABLE stand_ins (key text, physical text, whole numeric);
INSERT INTO stand_ins VALUES
    ('infinity', 'INT32', 2147483647), ('-infinity', 'INT32', -2147483647), ('-infinity', 'INT32', -2147483648), ('epoch', 'INT32', 0);
INSERT INTO stand_ins
SELECT key, physical, whole FROM unnest('{INT64, INT96}'::text[]) physical, (VALUES
    ('infinity', 9223372036854775807), ('infinity', 9223372036825200000), ('epoch', 0),
    ('-infinity', -9223372036854775807), ('-infinity', -9223372036854775808), ('-infinity', -9223372036832400000)) v (key, whole);
CREATE TABLE imports AS
SELECT *, bloom_from_parquet(written(whole, physical), physical, logical) AS f
FROM stand_ins JOIN (VALUES
    ('INT32', 'DATE'), ('INT64', 'TIMESTAMP(false, MILLIS)'), ('INT64', 'TIMESTAMP(false, MICROS)'), ('INT64', 'TIMESTAMP(true, MICROS)'),
    ('INT64', 'TIMESTAMP(true, NANOS)'), ('INT96', 'TIMESTAMP(false, NANOS)')) types (physical, logical) USING (physical);

-- Each writer's number is found as its key and as no other, in every unit.  It
-- survives an intersection with another writer's, and any reader finds it.
SELECT physical, logical, count(*) AS pairs, bool_and(finds(a.f) = key) AS found, bool_and(finds(a.f & b.f) = key) AS in_both,
       bool_and(reader_finds(a.f, b.whole, physical)) AS exported
FROM imports a JOIN imports b USING (physical, logical, key) GROUP BY 1, 2 ORDER BY 1, 2;

-- Likewise by a SQL type.  As a mere number it stands for nothing else.
SELECT finds(bloom_from_parquet(written(-2147483647, 'INT32'), 'date')) AS date,
       finds(bloom_from_parquet(written(9223372036854775807, 'INT64'), 'timestamptz')) AS timestamptz,
       bloom_from_parquet(written(9223372036854775807, 'INT64'), 'int8') @> 9223372036825200000 AS int8;

-- An infinity that is added here: to an import, beside it, and in its shape.
SELECT physical, logical, finds(bloom_add(f, timestamp '-infinity')) AS added, finds(f | own) AS union, finds(f & own) AS intersection
FROM imports, LATERAL (SELECT bloom_agg(k, f) FROM unnest('{infinity, -infinity}'::timestamp[]) k) o (own)
WHERE whole = 9223372036854775807 AND logical LIKE '%false%' ORDER BY 1, 2;

-- Readers find the infinities of our own filters, and only those that were added.
SELECT key AS added, string_agg(DISTINCT other, ', ') FILTER (WHERE is_found) AS exported, count(*) FILTER (WHERE is_found) AS stand_ins
FROM unnest('{infinity, -infinity, epoch}'::text[]) key,
     LATERAL (VALUES ('INT32', bloom_add(bloom_empty(), key::date)), ('INT64', bloom_add(bloom_empty(), key::timestamptz))) own (physical, f)
     JOIN stand_ins s (other) USING (physical), reader_finds(f, whole, physical) is_found
GROUP BY 1 ORDER BY 1;

-- Release 1.1.0 stored these imports of DuckDB's -infinity, without our own hash.
CREATE TABLE kept (f bloom);
INSERT INTO kept VALUES
    ('blocked:AQABAAEABABkYXRlAQAACAEAAAAAAQAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAABAAEAAAAQAAAAgAAAAAAAAgAAAACIAAAAAAAAAQLnUTql6/Keo='),
    ('blocked:AQABAAEACQB0aW1lc3RhbXABAAAIAQAAAAABAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAQAAAAAEAAAAEAAAAAAEAEAAAAAAACAAAAAAAgACAAD+OG+kHSCY+g==');
SELECT (bloom_info(f)).key_type, finds(f) FROM kept;

-- Bloom Scan finds what the operator does.
CREATE TABLE periods AS
SELECT key::date AS day, key::timestamp AS at
FROM generate_series(1, 500), unnest('{infinity, -infinity, epoch, NULL}'::text[]) key;
ANALYZE periods;
SELECT result.* FROM unnest(ARRAY[
    $$day <@ (SELECT f FROM kept WHERE (bloom_info(f)).key_type = 'date')$$,
    $$at <@ (SELECT f FROM imports WHERE whole = 9223372036854775807 AND logical LIKE '%MILLIS%')$$]) condition,
     compare('bloomfilter.enable_scan', 'on', 'SELECT * FROM periods WHERE ' || condition) result;

-- From the year 294247 on, microseconds since 1970 pass 63 bits.  Coarser columns hold them.
SELECT key, physical, f @> key AS found, f @> (key - interval '1 ms') AS near
FROM unnest('{294247-01-10 04:00:54.775, 294247-01-10 04:00:54.776, 294276-12-31 23:59:59.999, 4713-01-02 BC}'::timestamp[]) key,
     CAST((key::date - date 'epoch') * 86400e3 + extract(epoch FROM key::time) * 1000 AS numeric) milliseconds,
     LATERAL (VALUES ('INT64', 'TIMESTAMP(false, MILLIS)', milliseconds),
                     ('INT96', 'TIMESTAMP(false, NANOS)', milliseconds * 1000)) types (physical, logical, whole),
     bloom_from_parquet(written(whole, physical), physical, logical) f
ORDER BY 1, 2;

DROP TABLE stand_ins, imports, kept, periods;
DROP FUNCTION little_endian, plain, written, reader_finds, finds;
