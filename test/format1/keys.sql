-- Keys of every family, and the filters that are made of them.  filters.txt has
-- those filters as format 1 wrote them.  Neither file may ever change.

CREATE TYPE mood AS ENUM ('sad', U&'tr\00E8s bien', 'happy');
CREATE COLLATION folded (provider = icu, locale = 'und-u-ks-level2', deterministic = false);

CREATE TABLE keys AS
SELECT i AS id, i * 1000003::int8 - 50000000 AS whole, i / 8.0 AS fraction,
       (ARRAY[i / 3::float8, 'NaN', '-0', 'Infinity'])[least(i % 9, 3) + 1] AS float,
       U&'caf\00E9 ' || i AS text, (i || '  ')::varchar AS padded, int4send(i) AS bytea, md5(i::text)::uuid AS uuid,
       date '1969-12-01' + i AS date, timestamp '1999-12-31' + i * interval '1 hour' AS timestamp,
       timestamptz '2020-01-01 Z' + i * interval '1 second' AS timestamptz, i % 2 = 0 AS bool,
       (enum_range(NULL::mood))[i % 3 + 1] AS enum, ARRAY[i, NULL, -i] AS "array",
       jsonb_build_object(U&'\00E9\00E9', i, 'abc', jsonb_build_array(U&'\00FC', true, NULL, 1.50)) AS jsonb,
       (U&'\00C9mile' || i)::citext AS citext, inet '10.0.0.0' + i AS inet, i * interval '1 day' AS interval,
       (U&'\00C9mile' || i) COLLATE folded AS collated
FROM generate_series(1, 40) i;

CREATE TABLE recipes (name text, key text, filter text);
INSERT INTO recipes
SELECT attname, quote_ident(attname), format('bloom_agg(%I)', attname)
FROM pg_attribute WHERE attrelid = 'keys'::regclass AND attnum > 1
UNION ALL
SELECT 'row', 'ROW(id, padded, enum)', 'bloom_agg(ROW(id, padded, enum))'
UNION ALL
SELECT 'kind ' || kind, 'id', format('bloom_agg(id, bloom_empty(0.001, 50, %L))', kind)
FROM unnest('{blocked,classic,partitioned,counting,dleft,cuckoo,xor,fuse}'::text[]) kind
UNION ALL VALUES
    ('coupled fuse', 'id', $$(SELECT bloom_agg(i, bloom_empty(0.3, kind => 'fuse')) FROM generate_series(1, 20000) i)$$),
    ('padded cuckoo', 'padded::text', $$bloom_agg(padded, bloom_empty(0.001, 50, 'cuckoo'))$$),
    ('sized', 'id', 'bloom_agg(id, bloom_of_size(333, 3))'),
    ('grown', 'id', 'bloom_add_all(bloom_agg(id) FILTER (WHERE id < 9), array_agg(id))'),
    ('nested', 'id', $$(bloom_agg(id) & bloom_agg(id, 1e-6)) | bloom_agg(-id, bloom_empty(kind => 'xor'))$$),
    ('imported int4', 'id', $$bloom_add_all(bloom_from_parquet(bloom_to_parquet(bloom_empty(0.01, 50)), 'int4'), array_agg(id))$$),
    ('imported float4', 'float', $$bloom_add_all(bloom_from_parquet(bloom_to_parquet(bloom_empty(0.01, 50)), 'float4'), array_agg(float))$$);

CREATE FUNCTION build(recipe recipes) RETURNS bloom LANGUAGE plpgsql AS $$
DECLARE
    f bloom;
BEGIN
    EXECUTE format('SELECT %s FROM keys', recipe.filter) INTO f;
    RETURN f;
END $$;

CREATE FUNCTION finds_all(recipe recipes, f bloom) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    result boolean;
BEGIN
    EXECUTE format('SELECT count(*) = 40 FROM keys WHERE $1 @> %s', recipe.key) INTO result USING f;
    RETURN result;
END $$;
