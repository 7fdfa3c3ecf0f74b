-- Text, binary and bytea forms.

SELECT bloom_empty() AS empty, filter_of(1, 3) AS three \gset
\echo :empty
\echo :three

SELECT kind, f::text LIKE kind || ':%' AS labeled, f::text::bloom = f AS text, f::bytea::bloom = f AS bytea,
       f::bytea::text::bloom = f AS hex
FROM kinds, filter_of(1, 5000, bloom_empty(0.01, 5000, kind)) f;
SELECT split_part(f::text, ':', 1), f::text::bloom = f
FROM (SELECT filter_of(1, 9) | filter_of(1, 9, bloom_empty(kind => 'xor'))) v (f);

-- Base64 is done in steps; try every length around the end of one.
SELECT bool_and(f::text::bloom = f AND decode(split_part(f::text, ':', 2), 'base64') = f::bytea)
FROM generate_series(2990, 3030) bytes, filter_of(1, 9, bloom_of_size(8 * bytes)) f;

-- What people paste.
SELECT form, pasted::bloom = :'three' AS same
FROM (SELECT :'three'::text AS t, :'three'::bloom::bytea AS b) three, LATERAL (VALUES
    ('spaces', E' \t' || t || '  '),
    ('CRLF', E'\r\n' || t || E'\r\n'),
    ('wrapped', regexp_replace(t, '(.{20})', E'\\1\r\n  ', 'g')),
    ('space at the colon', replace(t, ':', ' : ')),
    ('letter case', replace(t, 'blocked', 'BLocked')),
    ('no padding', rtrim(t, '=')),
    ('invisible characters', U&'\FEFF' || t || U&'\00A0\200B'),
    ('hex', ' \x' || encode(b, 'hex') || E'\n'),
    ('wrapped capital hex', '\X' || regexp_replace(upper(encode(b, 'hex')), '(.{31})', E'\\1\n', 'g'))
) forms (form, pasted);

SELECT damage, error_of(format('SELECT %L::bloom', damaged))
FROM (SELECT :'three'::text AS t, :'three'::bloom::bytea AS b) three, LATERAL (VALUES
    ('nothing', ''),
    ('no label', split_part(t, ':', 2)),
    ('unknown kind', replace(t, 'blocked', 'quotient')),
    ('wrong kind', replace(t, 'blocked', 'classic')),
    ('only a label', 'blocked:'),
    ('cut short', left(t, 100)),
    ('cut in a group', left(t, 101)),
    ('not base64', overlay(t PLACING '!' FROM 30)),
    ('altered', overlay(t PLACING '/' FROM 100)),
    ('not hex', '\x01zz'),
    ('too long', (b || '\x00'::bytea)::text),
    ('newer format', set_byte(b, 0, 4)::text)
) forms (damage, damaged);

SELECT error_of(format('SELECT %L::bytea::bloom', damaged))
FROM (SELECT :'three'::bloom::bytea AS b) three,
     unnest(ARRAY['', substr(b, 1, 60), set_bit(b, 500, 1 - get_bit(b, 500))]) damaged;

-- A header that claims 512 MB and carries none.
SELECT overlay(:'three'::bloom::bytea PLACING '\x0000000001000000' FROM 23)::bloom;

-- Damage in storage: a stored value has no checksum, but is never read out of
-- bounds, whole or by slices.
BEGIN;
ALTER EXTENSION bloomfilter DROP CAST (bytea AS bloom);
DROP CAST (bytea AS bloom);
CREATE CAST (bytea AS bloom) WITHOUT FUNCTION;
CREATE TABLE damaged AS
SELECT substr(f::bytea, 1, length)::bloom f
FROM filter_of(1, 9, bloom_empty(0.01, 100000)) f, unnest(ARRAY[0, 20, 100, 50000, 200000]) length;
SELECT DISTINCT error_of(format('SELECT %s FROM damaged WHERE ctid = %L', call, damaged.ctid))
FROM damaged, unnest(ARRAY['f @> 1', 'f::text', 'bloom_fpr(f)', 'bloom_add(f, 1)', 'f | f']) call;
ROLLBACK;
