-- = ANY and <> ALL of long lists, and the work that batched conditions may do: all by counts.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CREATE TYPE shade AS ENUM ('s0', 's1', 's2', 's3', 's4', 's5', 's6', 's7', 's8', 's9', 's10', 's11');
CREATE DOMAIN code AS varchar(20);
CREATE TABLE t AS
SELECT id, k, k::float8 / 2 AS half, k / 100.0 AS price, k + 1e-30 AS fine, 'w' || k AS word, ('w' || k)::code AS code, ('w' || k)::char(6) AS padded,
       md5(k::text)::uuid AS u, int4send(k) AS bytes, date '2000-01-01' + k AS day, k * interval '1 hour' AS span, inet '10.0.0.0' + k AS address,
       ('s' || k % 12)::shade AS shade, jsonb_build_array(k) AS document, int4range(0, k + 1) AS range
FROM generate_series(1, 2000) id, nullif(id % 500, 499) k;
ANALYZE t;

-- Each type, as a constant and as a computed array: 25 values, each of which 4 rows have.
CREATE FUNCTION list_of(name text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    list text;
BEGIN
    EXECUTE format('SELECT quote_literal(array_agg(%I)::text) FROM t WHERE id < 500 AND id %% 20 = 1', name) INTO list;
    RETURN list;
END $$;
SELECT name, bool_and(same) AS same, array_agg(DISTINCT rows) AS rows, sum(sum_in(plan, 'Lists Hashed')) AS hashed,
       max(sum_in(plan, 'Comparisons')) < 5 * 2000 AS few_a_row
FROM unnest('{k, half, price, fine, word, code, padded, u, bytes, day, span, address, shade, document, range}'::text[]) name,
     unnest(ARRAY[list_of(name), format('ARRAY(SELECT %I FROM t WHERE id < 500 AND id %% 20 = 1)', name)]) list,
     unnest(ARRAY['= ANY', '<> ALL']) test, both_ways(format('SELECT id FROM t WHERE %I %s (%s)', name, test, list), 'on')
GROUP BY name ORDER BY name COLLATE "C";

-- NULLs, empty and nested arrays, other types than the column's, and equal values that differ in their bytes.
SELECT condition, same, rows, sum_in(plan, 'Lists Hashed') AS hashed FROM unnest(ARRAY[
    'k = ANY (ARRAY(SELECT generate_series(1, 20) UNION ALL SELECT NULL))',
    'k <> ALL (ARRAY(SELECT generate_series(1, 20) UNION ALL SELECT NULL))',
    'word = ANY (ARRAY(SELECT NULL::text FROM generate_series(1, 20)))',
    'word <> ALL (ARRAY(SELECT word FROM t WHERE false))',
    'k = ANY (ARRAY(SELECT ARRAY[i, i + 100] FROM generate_series(1, 20) i))',
    'k = ANY (ARRAY(SELECT i + 4294967296 * (i % 2) FROM generate_series(1, 20) i))',
    'day = ANY (ARRAY(SELECT timestamp ''2000-01-01'' + i * interval ''12 hours'' FROM generate_series(1, 20) i))',
    'price = ANY (ARRAY(SELECT round(i / 100.0, 70) FROM generate_series(1, 20) i))',
    'fine = ANY (ARRAY(SELECT i + i * 1e-30 FROM generate_series(1, 20) i))',
    'span = ANY (ARRAY(SELECT i * interval ''1 day'' FROM generate_series(1, 20) i))',
    'padded = ANY (ARRAY(SELECT (''w'' || i)::char(9) FROM generate_series(1, 20) i))',
    'half = ANY (ARRAY(SELECT -0.0::float8 * i FROM generate_series(1, 20) i))'
]) condition, both_ways('SELECT id FROM t WHERE ' || condition, 'on');

-- A hash function that the server would not have called is not called.
CREATE FUNCTION same_tens(int, int) RETURNS bool IMMUTABLE STRICT LANGUAGE plpgsql AS 'BEGIN RETURN $1 / 10 = $2 / 10; END';
CREATE FUNCTION hash_tens(int) RETURNS int IMMUTABLE STRICT LANGUAGE plpgsql AS 'BEGIN RETURN 100 / ($1 / 10); END';
CREATE OPERATOR =~ (FUNCTION = same_tens, LEFTARG = int, RIGHTARG = int, HASHES);
CREATE OPERATOR CLASS tens_ops FOR TYPE int USING hash AS OPERATOR 1 =~, FUNCTION 1 hash_tens(int);
SELECT same, rows, plan @? '$.**."Batched Cond"' AS batched
FROM both_ways('SELECT id FROM t WHERE k =~ ANY (ARRAY(SELECT generate_series(10, 19)))');

-- A list that the server hashes is never searched in turn.
SELECT same, rows, sum_in(plan, 'Comparisons') AS comparisons
FROM both_ways('SELECT id FROM t WHERE fine IN (1001, 1002, 1003, 1004, 1005, 1006, 1007, 1008, 1009)', 'on');

-- A computed list is hashed when its rows have paid for that, and is kept until its own parameters change.
SELECT label, same, sum_in(plan, 'Lists Hashed') AS hashed, sum_in(plan, 'Comparisons') AS comparisons FROM (VALUES
    ('found at once', 'k = ANY (ARRAY(SELECT generate_series(1, 5000))) AND id + g > 0 LIMIT 1'),
    ('the same list', 'k = ANY (ARRAY(SELECT generate_series(400, 450))) AND id + g > 0 LIMIT 1'),
    ('another list', 'k = ANY (ARRAY(SELECT generate_series(400 + g, 450))) LIMIT 1')
) cases (label, rest), both_ways(format('SELECT (SELECT id FROM t WHERE %s) FROM generate_series(1, 20) g', rest), 'on');

-- An operand is computed again only then, too.  The planner calls the first function once, for an estimate.
CREATE FUNCTION noisy(value int) RETURNS int STABLE LANGUAGE plpgsql AS $$
BEGIN
    RAISE NOTICE 'computed %', value;
    RETURN value;
END $$;
SET bloomfilter.runtime_filters = on;
SELECT (SELECT count(*) FROM t WHERE k < noisy(100) AND id > noisy(g)) FROM generate_series(1, 3) g;
RESET bloomfilter.runtime_filters;

-- An OR stops when every row has passed.  An arm that no row needs keeps no page from being batched.
SELECT same, rows, sum_in(plan, 'Comparisons') AS comparisons
FROM (SELECT string_agg(format('(id = %s AND k = %s)', i, i), ' OR ') AS arms FROM generate_series(1, 100) i) a,
     both_ways('SELECT id FROM t WHERE id > 0 OR k = (SELECT 1 / min(k) FROM t) OR ' || arms, 'on');

-- A costly condition sees no more rows than it would have: under a LIMIT, and behind an ordinary qual.
SELECT label, same, rows, sum_in(plan, 'Rows Probed') AS probed FROM (VALUES
    ('limit', 'word ILIKE ''W%'' LIMIT 3'),
    ('selective qual', 'id % 100 = 0 AND (word ILIKE ''W1%'' OR word ILIKE ''W2%'' OR word ILIKE ''W3%'')'),
    ('idle qual', 'id % 1000 <> 0 AND (word ILIKE ''W1%'' OR word ILIKE ''W2%'' OR word ILIKE ''W3%'')')
) cases (label, rest), both_ways(format('SELECT * FROM (SELECT id FROM t WHERE %s) s', rest));

-- A value in TOAST is not fetched for a list that can tell it by its length, nor ahead of a LIMIT.
CREATE TABLE docs (id int, body text);
ALTER TABLE docs ALTER body SET STORAGE EXTERNAL;
INSERT INTO docs SELECT i, CASE i % 4 WHEN 0 THEN repeat(md5(i::text), 80) ELSE 'w' || i END FROM generate_series(1, 1200) i;
ANALYZE docs;
SELECT condition, same, rows, plan @? '$.**."Batched Cond"' AS batched, buffers_in(plan) <= buffers_in(stock) AS no_more_buffers
FROM unnest(ARRAY['body = ANY (ARRAY(SELECT ''w'' || generate_series(1, 100)))', 'body LIKE ''w%'' LIMIT 150',
                  'body = (SELECT body FROM docs WHERE id = 4 LIMIT 1) AND id > 4 LIMIT 1']) condition,
     both_ways(format('SELECT * FROM (SELECT id FROM docs WHERE %s) s', condition));

DROP TABLE t, docs;
DROP OPERATOR FAMILY tens_ops USING hash;
DROP OPERATOR =~ (int, int);
DROP FUNCTION list_of, noisy, same_tens, hash_tens;
DROP TYPE shade, code;
