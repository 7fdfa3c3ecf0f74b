-- Values that SQL calls equal are found as each other.

-- Builds from the first expression, and probes with each of the others.
CREATE FUNCTION finds(added text, equal text[], different text,
                      OUT family text, OUT equal_found boolean, OUT different_found boolean)
LANGUAGE plpgsql AS $$
DECLARE
    f bloom;
BEGIN
    EXECUTE format('SELECT bloom_agg(%s, 1e-9)', added) INTO f;
    family := (bloom_info(f)).key_type;
    EXECUTE 'SELECT ' || (SELECT string_agg(format('$1 @> (%s)', e), ' AND ') FROM unnest(added || equal) e)
        INTO equal_found USING f;
    EXECUTE format('SELECT $1 @> (%s)', different) INTO different_found USING f;
END $$;

CREATE TYPE mood AS ENUM ('sad', 'happy');
CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE TYPE pair AS (n bigint, dropped int, t text);
ALTER TYPE pair DROP ATTRIBUTE dropped;

SELECT added, finds.* FROM (VALUES
    ('5', ARRAY['5::int2', '5::int8', '5.00', '5::positive'], '6'),
    ('-5::int2', ARRAY['-5', '-5::int8', '-5.0'], '65531'),
    ('9223372036854775807', ARRAY['9223372036854775807.000'], '9223372036854775808'),
    ('-9223372036854775808::numeric', ARRAY['(-9223372036854775808)::int8'], '-9223372036854775809'),
    ('1e30', ARRAY['1000000000000000000000000000000.0'], '1e31'),
    ('1.50', ARRAY['1.5', '1.500000'], '15'),
    ('0', ARRAY['-0.00'], '0.001'),
    ($$'NaN'::numeric$$, ARRAY[$$'nan'::numeric(5, 2)$$], $$'Infinity'::numeric$$),
    ('0::float8', ARRAY[$$'-0'::float8$$, $$'-0'::float4$$], '1e-300::float8'),
    ('1.5::float4', ARRAY['1.5::float8'], '-1.5::float4'),
    ($$'NaN'::float8$$, ARRAY[$$-'NaN'::float8$$, $$'NaN'::float4$$], $$'Infinity'::float8$$),
    ($$'ab'$$, ARRAY[$$'ab'::char(5)$$, $$'ab'::varchar$$, $$'ab'::name$$, $$'ab' COLLATE "C"$$], $$'ab '$$),
    ($$'ab '::varchar$$, ARRAY[$$'ab '::text$$, $$'ab'::char(5)$$], $$'ab  '::text$$),
    ($$'ab'::char(4)$$, ARRAY[$$'ab '::varchar$$], $$'a '::varchar$$),
    ($$ROW('ab '::varchar)$$, ARRAY[$$ROW('ab '::text)$$, $$ROW('ab'::char(5))$$, $$ROW('ab '::name)$$], $$ROW('a')$$),
    ($$''::char(3)$$, ARRAY[$$''::text$$], $$' '::text$$),
    ($$'\x00ff'::bytea$$, ARRAY[]::text[], $$'\x00'::bytea$$),
    ($$md5('a')::uuid$$, ARRAY[]::text[], $$md5('b')::uuid$$),
    ($$date 'infinity'$$, ARRAY[]::text[], $$date '-infinity'$$),
    ($$timestamp '2020-01-01'$$, ARRAY[$$timestamp(0) '2020-01-01'$$], $$timestamp '2020-01-02'$$),
    ($$timestamptz '2020-01-01 Z'$$, ARRAY[$$timestamptz '2020-01-01 01:00+1'$$], 'now()'),
    ('true', ARRAY['1 = 1'], 'false'),
    ($$'sad'::mood$$, ARRAY[]::text[], $$'happy'::mood$$),
    ($$ROW(1, 'a')$$, ARRAY[$$ROW(1.0, 'a'::char(2))$$, $$ROW(1, 'a')::pair$$], $$ROW(1, 'b')$$),
    ('ROW(1, NULL::int)', ARRAY['ROW(1::int8, NULL::numeric)'], 'ROW(NULL::int, 1)'),
    ($$ROW(ROW(1, 'a'), 2)$$, ARRAY[$$ROW(ROW(1, 'a')::pair, 2.0)$$], $$ROW(ROW(2, 'a'), 1)$$),
    ('ARRAY[1, NULL, 2]', ARRAY['ARRAY[1.0, NULL, 2]'], 'ARRAY[2, NULL, 1]'),
    ($$ARRAY[ROW(1, 'a')]$$, ARRAY[$$ARRAY[ROW(1, 'a')::pair]$$], $$'{}'::pair[]$$),
    ($$jsonb '{"a": [1.0], "b": 2}'$$, ARRAY[$$jsonb '{"b": 2.00, "a": [1]}'$$], $$jsonb '{"b": [1], "a": 2}'$$),
    ($$'\351'::"char"$$, ARRAY[$$(-23)::"char"$$], $$'e'::"char"$$),
    ($$inet '10.0.0.1'$$, ARRAY[$$cidr '10.0.0.1/32'$$], $$inet '10.0.0.2'$$),
    ($$interval '1 day'$$, ARRAY[$$interval '24 hours'$$], $$interval '1 hour'$$),
    ('int4range(1, 3)', ARRAY[$$int4range(1, 2, '[]')$$], 'int4range(1, 4)')
) cases (added, equal, different), finds(added, equal, different);

SELECT bloom_add(bloom_empty(), 'a '::varchar) @> 'a'::char(2),
       bloom_add_all(bloom_empty(), '{"b ", "a "}'::varchar[]) @> 'a'::char(2);

-- Where keys are removed, padded text counts once, and leaves as any type.
SELECT kind, bool_and(f @> 'a '::text AND f @> 'a '::varchar AND f @> 'a '::name AND f @> 'a'::char(2)) AS found,
       bool_and((f & bloom_add(bloom_empty(), 'a ')) @> 'a ') AS in_compound,
       bool_and(bloom_remove(f, 'a '::varchar) = without AND bloom_remove(f, 'a '::text) = without) AS removed
FROM (SELECT kind, bloom_empty(1e-6, 9, kind) shape FROM kinds WHERE removes) shapes,
     bloom_remove(bloom_add(shape, 'a'), 'a') without,
     unnest(ARRAY[bloom_add(shape, 'a '::text), bloom_add(shape, 'a '::name), bloom_add_all(shape, '{"a "}'::varchar[]),
                  (SELECT bloom_agg(k::varchar, shape) FROM (VALUES ('a ')) v (k))]) f
GROUP BY kind ORDER BY kind;
SELECT bloom_cardinality(bloom_agg((i || ' ')::varchar, bloom_empty(0.001, 5000, 'cuckoo'))) FROM generate_series(1, 5000) i;

-- It meets the rate there, and is not lost in a compound that is full of false positives.
SELECT count(*) < 1200 AS rate FROM generate_series(1, 100000) i
WHERE (i || ' ') <@ (SELECT bloom_agg('k' || i, bloom_empty(0.01, 10000, 'counting')) FROM generate_series(1, 10000) i);
SELECT count(*) AS found
FROM (SELECT bloom_agg('k' || i, bloom_empty(0.3, 100, 'counting')) | bloom_agg('k' || i) f FROM generate_series(1, 100) i) s,
     bloom_add_all(f, ARRAY(SELECT generate_series(1, 100) || ' ')) added, generate_series(1, 100) i
WHERE added @> (i || ' ');

-- Elsewhere a padded varchar counts twice, also toward the warning.
SELECT bloom_agg((i || ' ')::varchar, 0.001, 5000) IS NULL FROM generate_series(1, 5000) i;

-- In jsonb, a value's type counts.
WITH documents (d) AS (SELECT jsonb_array_elements('[null, [], {}, [[]], [null], 1, [1], 1.5, "1.5", true, "\u0001", 0, [0]]'))
SELECT count(*) AS confused FROM documents a, documents b WHERE bloom_add(bloom_empty(1e-9), a.d) @> b.d <> (a.d = b.d);

-- Long keys, compressed and out of line.
CREATE TABLE long_keys AS
SELECT repeat('x', 100000) AS k UNION ALL SELECT string_agg(md5(i::text), '') FROM generate_series(1, 999) i;
SELECT bloom_agg(k) = bloom_agg(k || '') FROM long_keys;

-- A NULL on either side gives NULL; an empty filter finds nothing.
SELECT filter_of(1, 9) @> NULL::int AS key, NULL::bloom @> 1 AS filter,
       bloom_contains(bloom_empty(), 1) AS number, bloom_empty(0.1, 9) @> 'a' AS text;

-- Another family is an error, never a quiet false.
SELECT filter_of(1, 9) @> '5';
SELECT error_of(format('SELECT bloom_agg(%s) @> %s', added, probed)) FROM (VALUES
    ('1', '1::float8'), ('current_date', 'localtimestamp'), ('now()', 'localtimestamp'),
    ($$'sad'::mood$$, $$'sad'$$), ('ROW(1, 2)', $$ROW(1, 'a')$$), ('ROW(1, 2)', 'ROW(1, 2, 3)'),
    ('ARRAY[1]', '1'), ($$'a'$$, $$'a'::bytea$$)) cases (added, probed);
SELECT error_of('SELECT bloom_add(filter_of(1, 9), true)');

-- Anonymous records can differ from row to row.
SELECT error_of(query) FROM unnest(ARRAY[
    $$SELECT bloom_agg(CASE WHEN i = 1 THEN ROW(1) ELSE ROW('a'::text) END) FROM generate_series(1, 2) i$$,
    $$SELECT bloom_agg(ROW(1, NULL::record))$$]) query;

-- Types that cannot be hashed, or not for good.
CREATE TYPE mood_range AS RANGE (SUBTYPE = mood);
CREATE TYPE class_range AS RANGE (SUBTYPE = regclass);
SELECT error_of(format('SELECT bloom_agg(%s)', key))
FROM unnest(ARRAY['point(1, 1)', $$'pg_class'::regclass$$, $$ARRAY['1'::json]$$, $$mood_range('sad', 'happy')$$,
                  $$class_range('pg_type', 'pg_class')$$]) key;

-- One call site, while its row type is altered.
DO $$
DECLARE
    p record;
BEGIN
    FOR i IN 1 .. 2 LOOP
        EXECUTE 'SELECT (jsonb_populate_record(NULL::pair, ''{}'')).*' INTO p;
        RAISE NOTICE '%', (bloom_info(bloom_add(bloom_empty(), p))).key_type;
        ALTER TYPE pair ALTER ATTRIBUTE t TYPE date;
    END LOOP;
END $$;

DROP TABLE long_keys;
DROP TYPE class_range, mood_range, mood, positive, pair;
DROP FUNCTION finds;
