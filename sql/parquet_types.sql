-- Columns that are imported by their Parquet types.

-- What Parquet would write for values with these plain encodings.
CREATE FUNCTION written(plain bytea[], physical text, logical text) RETURNS bloom LANGUAGE sql AS $$
    SELECT bloom_from_parquet(bloom_to_parquet(bloom_agg(value, bloom_of_size(65536, kind => 'blocked'))), physical, logical)
    FROM unnest(plain) value
$$;
CREATE FUNCTION finds(f bloom, key text, OUT result boolean) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE 'SELECT $1 @> (' || key || ')' INTO result USING f;
END $$;

-- Only a value that needs it has format 2.
SELECT physical, logical, finds(f, key) AS key, finds(f, near) AS near, get_byte(f::bytea, 0) AS format
FROM (VALUES
    ('INT32', NULL, 'feffffff', '-2', '4294967294'),
    ('INT32', 'INT(8, true)', 'feffffff', '-2::int2', '254'),
    ('INT32', 'UINT_16', 'feff0000', '65534', '-2'),
    ('INT32', 'INT(32, false)', 'feffffff', '4294967294', '-2'),
    ('INT64', '', 'feffffffffffffff', '-2', '18446744073709551614'),
    ('INT64', 'UINT_64', 'feffffffffffffff', '18446744073709551614', '-2'),
    ('INT64', 'integer(isSigned=false, bitWidth=64)', '0700000000000000', '7', '18446744073709551623'),
    ('INT32', 'DECIMAL(9)', '07000000', '7.0', '0.7'),
    ('INT32', 'DECIMAL(9, 2)', '83ffffff', '-1.250', '-1.251'),
    ('INT32', 'DECIMAL(9, 2)', 'bc020000', '7', '700'),
    ('INT32', 'DECIMAL(9, 2)', '00000000', '0', $$'NaN'::numeric$$),
    ('INT64', 'DECIMAL(scale=18, precision=18)', '0100000000000000', '1e-18', '1e-19'),
    ('FIXED_LEN_BYTE_ARRAY(3)', 'DECIMAL(6, 1)', 'ffff80', '-12.8', '1677708.8'),
    ('BYTE_ARRAY', 'DECIMAL(6, 1)', '80', '-12.8', '12.8'),
    ('BYTE_ARRAY', 'DECIMAL(6, 1)', '0080', '12.8', '-12.8'),
    ('BYTE_ARRAY', 'DECIMAL(6, 1)', '00', '0', '1e1000'),
    ('INT32', 'TIME_MILLIS', 'e9030000', $$time '00:00:01.001'$$, $$time '00:00:01.0011'$$),
    ('INT64', 'TIME(false, MICROS)', '41420f0000000000', $$time '00:00:01.000001'$$, $$time '00:00:01'$$),
    ('INT64', 'TIME(false, NANOS)', 'e803000000000000', $$time '00:00:00.000001'$$, $$time '00:00:00.001'$$),
    ('INT64', 'TIMESTAMP_MILLIS', '00b84c0a00000000', $$timestamptz '1970-01-03 Z'$$, $$timestamptz '1970-01-03 00:00:00.0001Z'$$),
    ('INT64', 'TIMESTAMP(MILLIS, false)', 'ffffffffffffffff', $$timestamp '1969-12-31 23:59:59.999'$$, $$timestamp 'infinity'$$),
    ('INT64', 'TIMESTAMP(true, MICROS)', '40420f0000000000', $$timestamptz '1970-01-01 00:00:01Z'$$, $$timestamptz 'epoch'$$),
    ('INT64', 'TIMESTAMP(false, NANOS)', '00ca9a3b00000000', $$timestamp '1970-01-01 00:00:01'$$, $$timestamp '9999-01-01'$$),
    ('INT96', 'TIMESTAMP(true, NANOS)', '00ca9a3b000000008b3d2500', $$timestamptz '1969-12-31 00:00:01Z'$$, $$timestamptz '1970-01-01 00:00:01Z'$$),
    ('INT32', 'DATE', '01000000', $$date '1970-01-02'$$, $$date 'epoch'$$),
    ('FLOAT', NULL, '0000c03f', '1.5::float4', '1::float4'),
    ('DOUBLE', NULL, '0000000000000080', '0::float8', '1::float8'),
    ('BYTE_ARRAY', 'UTF8', '6162', $$'ab'$$, $$'a'$$),
    ('BYTE_ARRAY', NULL, '6162', $$'ab'::bytea$$, $$'a'::bytea$$),
    (' fixed_len_byte_array ( 16 ) ', 'UUID', md5('a'), $$md5('a')::uuid$$, $$md5('b')::uuid$$)
) cases (physical, logical, plain, key, near), written(ARRAY[decode(plain, 'hex')], physical, logical) f;

-- Two's complement by the server's arithmetic, with the highest byte first.
CREATE FUNCTION big_endian(whole numeric, length int) RETURNS bytea LANGUAGE sql AS $$
    SELECT string_agg(set_byte('\x00', 0, mod(div(whole + 256::numeric ^ length, 256::numeric ^ i), 256)::int), '' ORDER BY i DESC)
    FROM generate_series(0, length - 1) i
$$;
CREATE FUNCTION shortest(whole numeric) RETURNS bytea LANGUAGE sql AS $$
    SELECT big_endian(whole, min(length)) FROM generate_series(1, 64) length
    WHERE whole >= -(2::numeric ^ (8 * length - 1)) AND whole < 2::numeric ^ (8 * length - 1)
$$;

-- Numbers on both sides of each byte's edge, and random ones of each length.
SELECT setseed(0.5);
CREATE TABLE wholes AS
SELECT DISTINCT trunc(sign * whole) AS whole
FROM (SELECT 2::numeric ^ (8 * length - 1) + step FROM generate_series(1, 63) length, generate_series(-1, 1) step
      UNION ALL
      SELECT string_agg(floor(random() * 10)::text, '')::numeric
      FROM generate_series(1, 153) digits, generate_series(1, digits) GROUP BY digits) magnitudes (whole),
     unnest(ARRAY[1, -1]) sign;
SELECT length, digits, scale, count(*) > 10 AS tried,
       bool_and(f @> (whole * ('1e-' || scale)::numeric)) AS all_found,
       bool_or(f @> ((whole + 0.1) * ('1e-' || scale)::numeric)) AS finds_between
FROM (VALUES (5, 11, 0), (16, 38, 10), (64, 153, 153), (NULL, 153, 7)) types (length, digits, scale),
     written(ARRAY(SELECT CASE WHEN length IS NULL THEN shortest(whole) ELSE big_endian(whole, length) END
                   FROM wholes WHERE abs(whole) < 10::numeric ^ digits),
             coalesce('FIXED_LEN_BYTE_ARRAY(' || length || ')', 'BYTE_ARRAY'), format('DECIMAL(%s, %s)', digits, scale)) f,
     wholes
WHERE abs(whole) < 10::numeric ^ digits
GROUP BY 1, 2, 3 ORDER BY 1;

-- Bloom Scan finds what the operator does.
CREATE TABLE prices AS
SELECT i, CASE WHEN i % 10 <> 0 THEN i / 4.0 END AS price, time '00:00' + i * interval '500 us' AS at FROM generate_series(1, 4000) i;
CREATE TABLE imported AS
SELECT written(array_agg(big_endian(25 * i, 16)), 'FIXED_LEN_BYTE_ARRAY(16)', 'DECIMAL(38, 2)') AS prices,
       written(array_agg(set_byte('\x00000000', 0, i)), 'INT32', 'TIME_MILLIS') AS times
FROM generate_series(1, 100) i;
ANALYZE prices;
SELECT result.* FROM unnest(ARRAY[
    'price <@ (SELECT prices FROM imported)', 'i <@ (SELECT prices FROM imported)', 'at <@ (SELECT times FROM imported)',
    '(SELECT bloom_agg(ROW(price, i), 1e-6) FROM prices WHERE i <= 100) @> ROW(price, i)']) condition,
     compare('bloomfilter.enable_scan', 'on', 'SELECT * FROM prices WHERE ' || condition) result;

-- It is stored, exported and combined like any other.  New keys go into a new part.
SELECT f::text::bloom = f AS stored,
       bloom_from_parquet(bloom_to_parquet(f), 'FIXED_LEN_BYTE_ARRAY(16)', 'DECIMAL(38, 2)') = f AS exported,
       f | f = f AS merged, (f & own) @> 0.25 AND NOT (f & own) @> 0.5 AND NOT (f & own) @> 0.001 AS intersection,
       (f | own) @> 0.5 AND (f | own) @> 0.001 AS union, get_byte(own::bytea, 0) AS own_format,
       (bloom_info(bloom_add(f, 0.001))).parts
FROM (SELECT prices FROM imported) s (f), LATERAL (SELECT bloom_agg(k, f) FROM unnest(ARRAY[0.25, 0.001]) k) o (own);
SELECT (bloom_info(written('{"\\x01"}', 'BYTE_ARRAY', 'DECIMAL(9, 1)') | written('{"\\x01"}', 'BYTE_ARRAY', 'DECIMAL(9, 2)'))).parts
    AS scales_stay_apart;

-- Format 2 as it was released: -1.25 in FIXED_LEN_BYTE_ARRAY(5), DECIMAL(11, 2).
SELECT f @> -1.25 AS key, f @> 1.25 AS other, substr(f::bytea, 1, 54) AS head
FROM CAST('blocked:AgABAAEABgBudW1iZXIBAAYIAQAAAAABAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAACAAUAAAQAAAQAAAAAEAAAIAAAAAAAAQAAAAgAAAABAAAAgAA9eE4eQfDu2w==' AS bloom) f;

-- A table that finds every hash still does not hold a key between its values.
SELECT bool_and(bloom_add_all(f, keys) @> key) AS added_are_found
FROM bloom_from_parquet(overlay(bloom_to_parquet(bloom_empty()) PLACING decode(repeat('ff', 32), 'hex') FROM 16),
                        'BYTE_ARRAY', 'DECIMAL(40, 1)') f,
     CAST('{0.01, 0.02, 1e200, NaN}' AS numeric[]) keys, unnest(keys) key;

SELECT bloom_from_parquet(NULL, 'INT32', NULL) IS NULL AND bloom_from_parquet('', NULL, 'DATE') IS NULL AS null;
SELECT physical, logical, error_of(format('SELECT written(NULL, %L, %L)', physical, logical)) FROM (VALUES
    ('int4', NULL), ('BOOLEAN', NULL), ('INT32(4)', NULL), ('FIXED_LEN_BYTE_ARRAY(0)', NULL), ('INT96', NULL),
    ('FIXED_LEN_BYTE_ARRAY(2)', 'FLOAT16'), ('INT32', 'DECIMAL'), ('INT32', 'DECIMAL(2, 3)'), ('INT32', 'DECIMAL(9, 2'),
    ('INT32', 'DECIMAL(9, size=2)'), ('INT32', 'INT(12, true)'), ('INT64', 'TIMESTAMP(NANOS)'), ('INT32', 'DATE(1)'),
    ('INT32', 'DECIMAL(10, 2)'), ('FIXED_LEN_BYTE_ARRAY(16)', 'DECIMAL(39)'), ('DOUBLE', 'DECIMAL(9)'),
    ('INT64', 'TIME_MILLIS'), ('INT64', 'UINT_32'), ('INT96', 'TIMESTAMP_MILLIS'), ('FIXED_LEN_BYTE_ARRAY(8)', 'UUID'),
    ('FIXED_LEN_BYTE_ARRAY', 'DECIMAL(9)'), ('BYTE_ARRAY', 'DECIMAL(154)')) cases (physical, logical);

DROP TABLE wholes, prices, imported;
DROP FUNCTION written, finds, big_endian, shortest;
