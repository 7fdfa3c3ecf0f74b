-- Parquet's form.  test/t/parquet.pl reads files that other programs wrote.

SELECT encode(substr(p, 1, 16), 'hex') AS header, length(p) - 16 AS bitset
FROM bloom_to_parquet(filter_of(1, 9, bloom_of_size(8192, kind => 'blocked'))) p;
SELECT bloom_to_parquet(bloom_empty());

-- What Parquet would write for a value with this plain encoding.
CREATE FUNCTION written(plain bytea, type regtype) RETURNS bloom LANGUAGE sql AS $$
    SELECT bloom_from_parquet(bloom_to_parquet(bloom_agg(plain, bloom_of_size(256, kind => 'blocked'))), type)
$$;

SELECT f @> -2::int2 AS int2, f @> -2 AS int4, f @> -2::int8 AS int8, f @> -2.0 AS numeric,
       f @> 4294967294 AS unsigned, f @> 2 AS other
FROM unnest(ARRAY[written('\xfeffffff', 'int2'), written('\xfeffffff', 'int4'),
                  written('\xfeffffffffffffff', 'int8')]) f;
SELECT f @> 1.5::float4 AS float4, f @> 1.5::float8 AS float8, f @> 1.50000001::float8 AS near, f @> 0::float8 AS zero
FROM unnest(ARRAY[written('\x0000c03f', 'float4'), written('\x000000000000f83f', 'float8')]) f;

-- Either zero is found as both, and any NaN as NaN.
SELECT f @> 0::float8 AND f @> '-0'::float4 AS zeros
FROM unnest(ARRAY[written('\x00000000', 'float4'), written('\x00000080', 'float4'),
                  written('\x0000000000000000', 'float8'), written('\x0000000000000080', 'float8')]) f;
SELECT (written('\x00000000', 'float4') & written('\x00000080', 'float4')) @> 0::float8 AS in_both;
SELECT written('\x0100c0ff', 'float4') @> 'NaN'::float4, written('\x010000000000f8ff', 'float8') @> 'NaN'::float8;
SELECT bloom_from_parquet(bloom_to_parquet(bloom_agg(0::float8)), 'bytea') @> '\x0000000000000080'::bytea
    AS export_has_minus_zero;

-- A reader finds a NaN that was added here, in its column's own width.
SELECT type, key, bloom_from_parquet(bloom_to_parquet(bloom_add(written(one, type), key)), 'bytea') @> nan AS export_has_nan
FROM (VALUES ('float4'::regtype, '\x0000803f'::bytea, '\x0000c07f'::bytea),
             ('float8', '\x000000000000f03f', '\x000000000000f87f')) v (type, one, nan), unnest('{NaN, 2}'::float8[]) key
ORDER BY type, key;

SELECT written('\xc3a9', 'text') @> U&'\00E9' AS text,
       written('\x0102', 'bytea') @> '\x0102'::bytea AS bytea,
       written('\x00112233445566778899aabbccddeeff', 'uuid') @> uuid '00112233-4455-6677-8899-aabbccddeeff' AS uuid,
       written('\x01000000', 'date') @> date '1970-01-02' AS date,
       written('\x40420f0000000000', 'timestamp') @> timestamp '1970-01-01 00:00:01' AS timestamp,
       written('\xc0bdf0ffffffffff', 'timestamptz') @> timestamptz '1969-12-31 23:59:59Z' AS timestamptz;

-- An imported filter is a filter like any other.
SELECT f::text::bloom @> 7 AS stored, found(f | native, 7, 9) AS union, found(f & bloom_add(native, 7), 7, 9) AS intersection,
       (bloom_info(f | written('\x08000000', 'int4') | filter_of(9, 9, f))).parts,
       added @> 8 AND added @> 5000000000 AND added @> 0.5 AS added
FROM written('\x07000000', 'int4') f, filter_of(8, 9, bloom_of_size(256, kind => 'blocked')) native,
     bloom_add_all(f, ARRAY[8, 5000000000, 0.5]) added;

-- What follows a filter in its file is ignored.
SELECT bloom_from_parquet(p || 'PAR1', 'int8') = f AS by_sql_type, bloom_from_parquet(p || p, 'INT64', NULL) = f AS by_parquet_type
FROM filter_of(1, 9, bloom_of_size(512, kind => 'blocked')) f, bloom_to_parquet(f) p;

-- A shape keeps its encoding only for keys of the family that it is for.
CREATE FUNCTION shaped(key anyelement, shape bloom) RETURNS SETOF bloom LANGUAGE sql AS $$
    SELECT bloom_agg(k, shape) FROM (VALUES (NULL), (key), (key)) keys (k)
    UNION ALL
    SELECT bloom_add(bloom_agg(key, shape) FILTER (WHERE false), key)
$$;
SELECT type,
       (SELECT bool_and(bloom_from_parquet(bloom_to_parquet(f), number) @> 0) FROM shaped(0, shape) f) AS number,
       (SELECT bool_and(bloom_from_parquet(bloom_to_parquet(f), float) @> 0::float8) FROM shaped(0::float8, shape) f) AS float,
       (SELECT bool_and(bloom_from_parquet(bloom_to_parquet(f), 'timestamp') @> timestamp 'epoch')
        FROM shaped(timestamp 'epoch', shape) f) AS timestamp
FROM (VALUES ('int4'::regtype, 'int4'::regtype, 'float8'::regtype), ('float4', 'int8', 'float4'),
             ('float8', 'int8', 'float8')) types (type, number, float),
     bloom_from_parquet(bloom_to_parquet(bloom_empty()), type) shape;

-- Release 1.0.0 did carry it over.  Such a value finds its keys, but is not exported.
SELECT f @> timestamp 'epoch' AS found, error_of(format('SELECT bloom_to_parquet(%L)', f))
FROM CAST('blocked:AQABAAEACQB0aW1lc3RhbXABAAEIAQAAAAABAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAIAAAAAgIAAAAAgAAAAAgAAAQAAAAAAgAAAAAQABjjbtTw2OT0A==' AS bloom) f;

SELECT error_of(format('SELECT bloom_to_parquet(%s)', f))
FROM unnest(ARRAY['filter_of(1, 9, bloom_empty(kind => ''xor''))', 'filter_of(1, 9) | filter_of(1, 99)',
                  'bloom_agg(true)', 'bloom_agg(ROW(1, 2))']) f;
SELECT error_of(format('SELECT bloom_from_parquet(%L, %L)', bytes, type))
FROM bloom_to_parquet(bloom_empty()) p, LATERAL (VALUES
    (p, 'numeric'), (p, '0'), ('', 'int4'), (substr(p, 1, 9), 'int4'), (substr(p, 1, 40), 'int4'),
    (substr(p, 1, length(p) - 1), 'int4'), (set_byte(p, 7, 44), 'int4')) cases (bytes, type);

DROP FUNCTION written, shaped;
