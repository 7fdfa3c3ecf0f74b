-- The family of a key depends on that key and on the catalogs as they are now.

-- An empty array of anonymous records, or a NULL one, does not show its fields.
-- It takes them from the other keys, in any order.
CREATE FUNCTION in_both_orders(key text, OUT key_type text, OUT same boolean, OUT all_found boolean)
LANGUAGE plpgsql AS $$
DECLARE
    up bloom;
    down bloom;
BEGIN
    EXECUTE format('SELECT bloom_agg(%s) FROM generate_series(0, 3) i', key) INTO up;
    EXECUTE format('SELECT bloom_agg(%s) FROM generate_series(3, 0, -1) i', key) INTO down;
    EXECUTE format('SELECT bool_and($1 @> %s) FROM generate_series(0, 3) i', key) INTO all_found USING up;
    key_type := (bloom_info(up)).key_type;
    same := up = down;
END $$;
SELECT result.* FROM unnest(ARRAY[
    'ARRAY(SELECT ROW(j) FROM generate_series(1, i) j)',
    'ARRAY[CASE WHEN i > 1 THEN ROW(i) END, NULL]',
    'ROW(i, CASE WHEN i > 1 THEN ROW(i::text) END)',
    'ROW(CASE WHEN i % 2 = 0 THEN ROW(i) END, CASE WHEN i % 2 = 1 THEN ROW(true, i) END)',
    'ARRAY[ROW(ROW(i), NULL::record), ROW(NULL::record, ROW(i::text))]',
    'ROW(ROW(CASE WHEN i = 2 THEN ROW(ROW(i), i) END), i)']) key, in_both_orders(key) result;

SELECT bloom_add(f, '{}'::record[]) @> '{}'::record[] AS added, f @> '{}'::record[] AS before
FROM bloom_add(bloom_empty(1e-6), ARRAY[ROW(1)]) f;
SELECT (bloom_info(bloom_add_all(bloom_empty(), ARRAY[ROW(NULL::record), ROW(ROW(1)), ROW(NULL::record)]))).key_type;

-- A gap stands only for a row, and no filter is made with one.
SELECT error_of(query) FROM unnest(ARRAY[
    $$SELECT bloom_agg(ARRAY[1]) @> '{}'::record[]$$,
    $$SELECT bloom_agg(ROW(ROW(1), 1)) @> ROW(NULL::record, true)$$,
    $$SELECT bloom_agg(ROW(ROW(1), 1)) @> ROW(NULL::record)$$,
    $$SELECT bloom_agg(ARRAY[ROW(1), NULL, ROW(true)])$$,
    $$SELECT bloom_agg('{}'::record[])$$,
    $$SELECT count(bloom_add(bloom_empty(), ROW(CASE WHEN i = 1 THEN ROW(i) END))) FROM generate_series(1, 2) i$$]) query;

-- One call site, while the types inside its key are altered and renamed.
CREATE TYPE color AS ENUM ('red');
CREATE TYPE span AS RANGE (SUBTYPE = int);
CREATE TYPE core AS (a int);
CREATE TYPE shell AS (one core, many core[], c color);
CREATE FUNCTION family_of(key anyelement) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    RETURN (bloom_info(bloom_add(bloom_empty(), key))).key_type;
END $$;
CREATE VIEW families AS
SELECT family_of(key) FROM (VALUES
    (jsonb_populate_record(NULL::shell, '{}')),
    (jsonb_populate_record(NULL::shell, '{"one": {}, "many": [{}], "c": "red"}'))) shells (key)
UNION ALL
VALUES (family_of('{}'::core[])), (family_of('red'::color)), (family_of('[1,2)'::span));
BEGIN;
TABLE families;
ALTER TYPE core ADD ATTRIBUTE b date;
ALTER TYPE core DROP ATTRIBUTE a;
TABLE families;
ALTER TYPE color RENAME TO hue;
ALTER TYPE span RENAME TO gap;
TABLE families;
COMMIT;

DROP VIEW families;
DROP TYPE shell, core, hue, gap;
DROP FUNCTION in_both_orders, family_of;
