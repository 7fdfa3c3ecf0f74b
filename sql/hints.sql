-- Hints can be followed, and following one finds the key.
CREATE FUNCTION hint_of(query text, OUT hint text) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE query;
EXCEPTION WHEN OTHERS THEN
    GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT;
END $$;
CREATE TYPE "Mood" AS ENUM ('sad');
CREATE TYPE span AS RANGE (SUBTYPE = int);
CREATE SCHEMA hidden;
CREATE TYPE hidden.shade AS ENUM ('dark');

-- A type with only a 32-bit hash function, whose family says so.
SET client_min_messages = warning;
CREATE TYPE short;
CREATE FUNCTION short_in(cstring) RETURNS short LANGUAGE internal IMMUTABLE STRICT AS 'int4in';
CREATE FUNCTION short_out(short) RETURNS cstring LANGUAGE internal IMMUTABLE STRICT AS 'int4out';
CREATE TYPE short (INPUT = short_in, OUTPUT = short_out, LIKE = int4);
CREATE FUNCTION short_hash(short) RETURNS int LANGUAGE internal IMMUTABLE STRICT AS 'hashint4';
CREATE OPERATOR CLASS short_ops DEFAULT FOR TYPE short USING hash AS FUNCTION 1 short_hash(short);
SELECT (bloom_info(bloom_agg('5'::short))).key_type;

\pset format unaligned

-- Text is cast to a type that exists under that name, and is then found.
CREATE FUNCTION follow(added text, literal text, OUT hint text, OUT is_found boolean) LANGUAGE plpgsql AS $$
BEGIN
    hint := hint_of(format('SELECT bloom_agg(%s) @> %L', added, literal));
    EXECUTE format('SELECT bloom_agg(%s) @> %L::%s', added, literal, substring(hint FROM '^Cast the key to (?:.* or )?(.*)\.$'))
    INTO is_found;
END $$;
SELECT follow.* FROM (VALUES
    ('numeric', '1.50'), ('uuid', 'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'), ('timestamptz', '2020-01-01Z'), ('bool', 'yes'),
    ('"Mood"', 'sad'), ('span', '[1,2]'), ('cidr', '10.0.0.0/8'), ('short', '5')) cases (type, literal),
     follow(format('%L::%s', literal, type), literal);

-- No other cast is suggested, since it could change the value.
SELECT hint_of(format('SELECT bloom_agg(%s) @> %s', added, probed)) AS hint, string_agg(added || ' @> ' || probed, '; ' ORDER BY n) AS cases
FROM (VALUES
    (1, $$'5'$$, '5'), (2, $$'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'$$, 'gen_random_uuid()'),
    (3, '0.1::float4', '0.1'), (4, '0.1::float4', $$'0.1'$$), (5, '1 / 3.0', '1 / 3::float8'), (6, 'now()', 'localtimestamp'),
    (7, $$'a'::bytea$$, $$'a'$$), (8, $$'dark'::hidden.shade$$, $$'dark'$$), (9, 'ARRAY[1]', $$'{1}'$$),
    (10, 'ROW(1, 2)', $$ROW(1, 'a')$$), (11, '5', 'ARRAY[5, 6]'), (12, $$'a'$$, $$ARRAY['a']$$),
    (13, 'ROW(1)', 'ARRAY[ROW(1)]'), (14, 'ARRAY[5, 6]', '5')) cases (n, added, probed)
GROUP BY 1 ORDER BY min(n);
SELECT f @> ANY (ARRAY[5, 6]) AS any, f @> ALL (ARRAY[5, 6]) AS all, f @> ALL (ARRAY[5, 5]) AS all_there
FROM bloom_add(bloom_empty(), 5) f;
SELECT hint_of(format('SELECT bloom_agg(%s)', key)) FROM unnest(ARRAY[$$'1'::json$$, $$'pg_class'::regclass$$]) key;

-- The text form, sent as bytes.
SELECT DISTINCT error_of(format('SELECT %L::bytea::bloom', bytes)), hint_of(format('SELECT %L::bloom', bytes)),
       convert_from(bytes, 'UTF8')::bloom = f AS followed
FROM unnest(ARRAY[bloom_empty(), filter_of(1, 9) | filter_of(1, 9, bloom_empty(kind => 'xor'))]) f,
     unnest(ARRAY[f::text, E'\n ' || f::text, f::bytea::text, U&'\FEFF' || f::text, upper(f::bytea::text)]) form,
     convert_to(form, 'UTF8') bytes;

DROP TYPE "Mood", span, hidden.shade, short CASCADE;
DROP SCHEMA hidden;
DROP FUNCTION hint_of, follow;
