-- Keys that are equal but not identical, of every hashable built-in type, give
-- stock's answer in every use of a runtime filter.  Types, operator classes and
-- collations come from the catalog.  Without ICU, only its collations are left out.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
SET client_min_messages = warning;
CREATE SCHEMA hashable;
SET search_path = hashable, public;
CREATE TYPE mood AS ENUM ('sad', 'calm', 'glad');

-- A row has spellings that are meant to be equal, at least under some collation.
-- A type's rows are in rising order, so that each can have a partition of its own.
CREATE TABLE samples (position serial, types regtype[], spellings text[]);
INSERT INTO samples (types, spellings) VALUES
    ('{bool}', '{f}'), ('{bool}', '{t}'),
    ('{\"char\"}', '{""}'), ('{\"char\"}', '{a}'), ('{\"char\"}', ARRAY['\351']),
    ('{int8}', '{-4294967297}'), ('{int4, int8}', '{-65537}'), ('{int2, int4, int8}', '{-1}'), ('{int2, int4, int8}', '{0}'),
    ('{int2, int4, int8}', '{32767}'), ('{int4, int8}', '{65535}'), ('{int8}', '{4294967295}'),
    ('{float4, float8}', '{-Infinity}'), ('{float4, float8}', '{0, -0}'), ('{float4, float8}', '{0.1}'), ('{float4, float8}', '{1.5}'),
    ('{float8}', '{1e300}'), ('{float4, float8}', '{NaN, -NaN}'),
    ('{numeric}', '{-Infinity}'), ('{numeric}', '{0, 0.000, -0.0}'), ('{numeric}', '{1, 1.00, 1.00000000}'),
    ('{numeric}', ARRAY['1e4', '10000.' || repeat('0', 70)]), ('{numeric}', '{NaN}'),
    ('{text, varchar, bpchar, name}', ARRAY['', '  ', U&'\00AD']), ('{text, varchar, bpchar, name}', '{a, "a ", "A   ", A}'),
    ('{text, varchar, bpchar, name}', ARRAY[U&'\00E9', U&'\00E9 ', U&'e\0301', U&'\00C9']), ('{text, varchar, bpchar, name}', '{k1, "k1  ", k-01, K1}'),
    ('{text, varchar, bpchar, name}', ARRAY['ss', 'ss ', U&'\00DF', 'SS']), ('{text, varchar, bpchar, name}', ARRAY[repeat('x', 63), repeat('x', 3000), repeat('X', 3000)]),
    ('{bytea}', '{""}'), ('{bytea}', ARRAY['\x00']), ('{bytea}', ARRAY['\x0000']), ('{bytea}', ARRAY[repeat('x', 3000)]),
    ('{date, timestamp, timestamptz}', '{-infinity}'), ('{date, timestamp, timestamptz}', '{1999-12-31}'),
    ('{date, timestamp, timestamptz}', '{2000-01-01 00:00+00, 2000-01-01 02:00+02}'), ('{date, timestamp, timestamptz}', '{infinity}'),
    ('{time, timetz}', '{00:00+00}'), ('{time, timetz}', '{12:00+00, 13:00+01}'), ('{time, timetz}', '{24:00+00}'),
    ('{interval}', '{-1 day, -24 hours}'), ('{interval}', '{0, 1 day -24 hours, -1 mon 30 days}'), ('{interval}', '{1 mon, 30 days, 720 hours}'),
    ('{interval}', '{1 year, 360 days}'), ('{interval}', '{1000000 years, 360000000 days}'),
    ('{inet, cidr}', '{10.0.0.0/8, 10.0.0.0/16}'), ('{inet, cidr}', '{10.0.0.1, 10.0.0.1/32}'), ('{inet, cidr}', '{::ffff:10.0.0.1}'),
    ('{macaddr, macaddr8}', '{00:00:00:00:00:00}'), ('{macaddr, macaddr8}', '{08:00:2b:01:02:03}'), ('{macaddr, macaddr8}', '{ff:ff:ff:ff:ff:ff}'),
    ('{uuid}', ARRAY[repeat('0', 32)]), ('{uuid}', ARRAY[repeat('0', 31) || '1']), ('{uuid}', ARRAY[repeat('f', 32)]),
    ('{jsonb}', '{"null"}'), ('{jsonb}', '{1, 1.00}'), ('{jsonb}', '{[1], [1.0]}'), ('{jsonb}', ARRAY['{"a": 0, "b": [2]}', '{"b": [2.0], "a": -0.0}']),
    ('{oid, xid, xid8, cid, regtype}', '{0}'), ('{oid, xid, xid8, cid, regtype}', '{3}'), ('{oid, xid, xid8, cid, regtype}', '{4294967295}'),
    ('{xid8}', '{18446744073709551615}'),
    ('{oidvector, int2vector}', '{""}'), ('{oidvector, int2vector}', '{1}'), ('{oidvector, int2vector}', '{1 2}'),
    ('{tid}', '{"(0,1)"}'), ('{tid}', '{"(1,0)"}'), ('{tid}', '{"(4294967295,65535)"}'),
    ('{pg_lsn}', '{0/0}'), ('{pg_lsn}', '{1/0}'), ('{pg_lsn}', '{FFFFFFFF/FFFFFFFF}'),
    ('{aclitem}', '{=r/pg_monitor}'), ('{aclitem}', '{pg_monitor=rw/pg_monitor, pg_monitor=wr/pg_monitor}'), ('{aclitem}', '{pg_monitor=r*w/pg_monitor}'),
    ('{mood}', '{sad}'), ('{mood}', '{calm}'), ('{mood}', '{glad}');

CREATE VIEW classes AS
SELECT amname AS method, opcname AS name, opcintype::regtype AS type, opcfamily AS family, opcdefault AS is_default
FROM pg_opclass c JOIN pg_am a ON a.oid = opcmethod WHERE c.oid < 16384;

-- A type that is listed here needs samples above, or a wrapper below.
SELECT type AS lacks_samples FROM classes WHERE method = 'hash'
EXCEPT SELECT unnest(types || '{anyenum, anyarray, record, anyrange, anymultirange}') FROM samples;

CREATE TABLE collations (name text, is_deterministic boolean);
INSERT INTO collations VALUES ('"C"', true);
DO $$
BEGIN
    IF EXISTS (SELECT FROM pg_collation WHERE collname = 'und-x-icu') THEN
        CREATE COLLATION any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
        CREATE COLLATION any_spelling (provider = icu, locale = 'und-u-ka-shifted-kn-ks-level1', deterministic = false);
        INSERT INTO collations VALUES ('"und-x-icu"', true), ('any_case', false), ('any_spelling', false);
    END IF;
END $$;

-- How to make the type "wrapped" of an element %1$s that has the clause %2$s, and a value of it from x.
-- A row and a range keep their collation to themselves, so that the join does not have it.
CREATE TABLE wrappers (name text, definition text, value text);
INSERT INTO wrappers VALUES
    ('domain', 'CREATE DOMAIN wrapped AS %s %s', 'x'),
    ('array', 'CREATE DOMAIN wrapped AS %s[] %s', 'ARRAY[x, NULL]'),
    ('row', 'CREATE TYPE wrapped AS (x %s %s, y int)', 'ROW(x, NULL)'),
    ('array of rows', 'CREATE TYPE element AS (x %s %s); CREATE DOMAIN wrapped AS element[]', 'ARRAY[ROW(x)::element]'),
    ('range', 'CREATE TYPE wrapped AS RANGE (subtype = %s %3$s)', 'wrapped(x, NULL)'),
    ('multirange', 'CREATE TYPE element AS RANGE (subtype = %s, multirange_type_name = wrapped %3$s)', 'wrapped(element(x, NULL))');

-- The class by which a method handles a type: its own, or that of the type which it passes for.
CREATE FUNCTION class_type(type regtype) RETURNS regtype LANGUAGE sql AS $$
    SELECT coalesce(('{"character varying": "text", "cidr": "inet", "regtype": "oid", "int2vector": "anyarray", "mood": "anyenum"}'::jsonb ->> type::text)::regtype, type)
$$;

-- Each type meets itself, bare and wrapped, and each type that its hash family can compare it with.
-- A wrapper only calls its element's functions, so it is tried on the types whose equal values differ most.
CREATE TABLE subjects AS
WITH types AS (
    SELECT DISTINCT type, EXISTS (SELECT FROM classes c WHERE method = 'btree' AND c.type = class_type(s.type)) AS has_order
    FROM samples, unnest(types) s (type)
), pairs (outer_type, inner_type, wrapper, has_order) AS (
    SELECT type, type, NULL, has_order FROM types
    UNION ALL SELECT amoplefttype::regtype, amoprighttype::regtype, NULL, true FROM pg_amop, classes
              WHERE method = 'hash' AND is_default AND amopfamily = family AND amoplefttype = type AND amoprighttype <> type
    UNION ALL SELECT type, type, name, has_order FROM types, wrappers WHERE type = ANY ('{float8, numeric, interval, text, bpchar, name}'::regtype[])
)
SELECT pairs.*, c.name AS collation, c.is_deterministic IS NOT FALSE AS is_deterministic
FROM pairs JOIN pg_type t ON t.oid = outer_type LEFT JOIN collations c ON typcollation <> 0
WHERE wrapper IS NULL OR c.name IS NULL OR c.name = 'any_case' OR c.name = '"C"' AND outer_type = 'bpchar'::regtype;

-- The planner expects millions of rows from this view, which has one.  That is too many to hash for a NOT IN.
CREATE TABLE one AS SELECT 1 AS n;
CREATE VIEW one_row AS SELECT FROM one, generate_series(1, n);

-- "facts" has every spelling of every sample.  "keys" has only the last spellings, or an identical
-- key would hide that an equal one is lost.  Partitions and pages are skipped for one key at a time.
CREATE TABLE uses (name text, method text, query text, sign jsonpath);
INSERT INTO uses VALUES
    ('filter', 'hashjoin', 'SELECT f.id, d.id AS partner FROM facts f JOIN keys d ON f.k = d.k',
     'strict $.** ? (@."Relation Name" == "facts")."Bloom Filters"[*] ? (@."Rows Probed" > 0)'),
    ('finished join', 'hashjoin', 'SELECT id FROM facts f WHERE EXISTS (SELECT FROM keys d WHERE f.k = d.k)', 'strict $.** ? (@."Finished By" == "key set")'),
    ('anti join', 'hashjoin', 'SELECT id FROM facts f WHERE NOT EXISTS (SELECT FROM keys d WHERE f.k = d.k)', 'strict $.** ? (@."Finished By" == "key set")'),
    ('nested loop', 'nestloop', 'SELECT f.id, d.id AS partner FROM facts f JOIN keys d ON f.k = d.k', 'strict $.** ? (@."Key Source" == "second reading" && @.Keys > 0)'),
    ('merge join', 'mergejoin', 'SELECT f.id, d.id AS partner FROM facts f JOIN keys d ON f.k = d.k', 'strict $.** ? (@."Key Source" == "second reading" && @.Keys > 0)'),
    ('NOT IN', 'any', 'SELECT id FROM facts WHERE k NOT IN (SELECT k FROM keys)', 'strict $.** ? (@."Key Source" == "subquery" && @.Keys > 0)'),
    ('unhashed NOT IN', 'any', 'SELECT id FROM facts WHERE k NOT IN (SELECT k FROM keys, one_row)', 'strict $.** ? (@."Key Source" == "subquery" && @.Keys > 0)');
INSERT INTO uses
SELECT name, 'hashjoin', 'SELECT o, ARRAY(SELECT f.id FROM skipped f JOIN keys d ON f.k = d.k WHERE d.id = o ORDER BY 1) FROM generate_series(1, 7) o',
       format('strict $.** ? (@."%s Skipped" > 0)', CASE WHEN name LIKE '%index' THEN 'Pages' ELSE 'Partitions' END)::jsonpath
FROM unnest('{hash partitions, list partitions, range partitions, btree index, brin index}'::text[]) name;

CREATE PROCEDURE make_keys(subject subjects, OUT key_type regtype) LANGUAGE plpgsql AS $$
DECLARE
    wrapper constant wrappers := (SELECT w FROM wrappers w WHERE name = subject.wrapper);
    collated constant text := 'COLLATE ' || subject.collation;
    rows constant text := $q$
        CREATE TEMP TABLE %s AS SELECT (%s)::%s %s AS k, %s FROM (
            SELECT dense_rank() OVER (ORDER BY position)::int AS sample, place, place = cardinality(spellings) AS is_last, spelling::%s AS x
            FROM samples, unnest(spellings) WITH ORDINALITY s (spelling, place) WHERE %6$L::regtype = ANY (types)) s %s$q$;
    is_bare constant boolean := subject.wrapper IS NULL;
BEGIN
    IF NOT is_bare THEN
        EXECUTE format(wrapper.definition, format_type(subject.outer_type, -1), collated, ', collation = ' || subject.collation);
    END IF;
    -- A long value is compressed in "facts", and not in "keys".
    -- "character" would mean char(1), so format_type() is told that there is no length.
    EXECUTE string_agg(format(rows, name, coalesce(wrapper.value, 'x'), CASE WHEN is_bare THEN format_type(type, -1) ELSE 'wrapped' END,
                              CASE WHEN is_bare THEN collated END, columns, format_type(type, -1), rest), ';')
    FROM (VALUES ('facts', subject.outer_type, 'sample, sample * 100 + place * 10 + copy AS id', ', generate_series(1, 9) copy'),
                 ('keys WITH (toast_tuple_target = 8160)', subject.inner_type, 'sample AS id', 'WHERE is_last')) tables (name, type, columns, rest);
    ANALYZE facts (id), keys (id);
    key_type := (SELECT atttypid FROM pg_attribute WHERE attrelid = 'facts'::regclass AND attname = 'k');
END $$;

-- Makes the table "skipped", by an operator class or the default one.  False if the server refuses:
-- not every type has a BRIN class, and a class for patterns is at odds with a nondeterministic collation.
CREATE FUNCTION make_skipped(use text, class text) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    strategy constant text := split_part(use, ' ', 1);
    bounds text[];
BEGIN
    IF use LIKE '%index' THEN
        -- A page for each row, and enough pages without a key that skipping them pays.
        CREATE TEMP TABLE skipped (LIKE facts, pad char(500) DEFAULT '') WITH (fillfactor = 10);
        INSERT INTO skipped SELECT * FROM facts WHERE id % 10 = 1;
        INSERT INTO skipped SELECT FROM generate_series(1, 24);
        EXECUTE format('CREATE INDEX ON skipped USING %s (k %s) %s', strategy, class, CASE strategy WHEN 'brin' THEN 'WITH (pages_per_range = 1)' END);
        RETURN true;
    END IF;
    EXECUTE format('CREATE TEMP TABLE skipped (LIKE facts) PARTITION BY %s (k %s)', strategy, class);
    ALTER TABLE skipped ALTER k SET STORAGE PLAIN; -- or each partition needs a TOAST table
    IF strategy = 'hash' THEN
        bounds := ARRAY(SELECT format('FOR VALUES WITH (MODULUS 3, REMAINDER %s)', i) FROM generate_series(0, 2) i);
    ELSE
        -- The bounds are first spellings, and so differ from the keys.
        bounds := ARRAY(SELECT format(CASE strategy WHEN 'list' THEN 'FOR VALUES IN (%L)' ELSE 'FOR VALUES FROM (%L) TO (MAXVALUE)' END, k)
                        FROM facts WHERE id = 211) || 'DEFAULT'::text;
    END IF;
    EXECUTE string_agg(format('CREATE TEMP TABLE skipped_%s PARTITION OF skipped %s', i, bound), ';') FROM unnest(bounds) WITH ORDINALITY b (bound, i);
    INSERT INTO skipped TABLE facts;
    RETURN true;
EXCEPTION WHEN undefined_object OR feature_not_supported OR check_violation THEN
    IF class IS NULL AND strategy <> 'brin' THEN
        RAISE;
    END IF;
    RETURN false;
END $$;

-- Whether a use gives stock's rows, how many those are, and whether our node took part.
CREATE FUNCTION try(use uses, OUT same boolean, OUT rows bigint, OUT has_run boolean)
LANGUAGE plpgsql SET bloomfilter.runtime_filters = off SET enable_indexscan = off SET enable_bitmapscan = off
SET enable_hashjoin = on SET enable_mergejoin = on SET enable_nestloop = on AS $$
DECLARE
    digest constant text := format('SELECT count(*), string_agg(q::text, '','' ORDER BY q::text) FROM (%s OFFSET 0) q', use.query);
    expected text;
    actual text;
BEGIN
    PERFORM set_config('enable_' || method, (use.method IN (method, 'any'))::text, true) FROM unnest('{hashjoin, mergejoin, nestloop}'::text[]) method;
    EXECUTE digest INTO rows, expected;
    PERFORM set_config('bloomfilter.runtime_filters', 'force', true);
    EXECUTE digest INTO actual, actual;
    same := actual IS NOT DISTINCT FROM expected;
    has_run := plan_of(digest, 'ANALYZE, TIMING OFF') @? use.sign;
END $$;

-- Tries every use, also with each other operator family that the type has.  All that it makes is undone.
CREATE FUNCTION trials_of(subject subjects) RETURNS TABLE (use text, class text, same boolean, rows bigint, has_run boolean) LANGUAGE plpgsql AS $$
DECLARE
    tried uses;
    key_type regtype;
BEGIN
    CALL make_keys(subject, key_type);
    FOR tried IN SELECT * FROM uses WHERE subject.has_order OR name !~ 'merge|list|range|index' LOOP
        use := tried.name;
        IF tried.query NOT LIKE '%skipped%' THEN
            RETURN QUERY SELECT use, NULL, * FROM try(tried);
            CONTINUE;
        END IF;
        FOR class IN SELECT NULL UNION ALL (
            SELECT DISTINCT ON (family) name FROM classes c
            WHERE method = CASE WHEN use ~ 'list|range' THEN 'btree' ELSE split_part(use, ' ', 1) END AND type = key_type
              AND family NOT IN (SELECT family FROM classes WHERE is_default) ORDER BY family, name)
        LOOP
            CONTINUE WHEN NOT make_skipped(use, class);
            RETURN QUERY SELECT use, class, * FROM try(tried);
            DROP TABLE skipped;
        END LOOP;
    END LOOP;
    RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
    RETURN;
END $$;

CREATE TABLE trials AS
SELECT concat_ws(' ', wrapper || ' of', outer_type, '= ' || nullif(inner_type, outer_type)::regtype, 'under ' || s.collation) AS subject, s.*, t.*
FROM subjects s, trials_of(s) t;

-- No answer differs.
SELECT subject, string_agg(concat_ws(' by ', use, class), ', ' ORDER BY use, class) AS differs_in FROM trials WHERE NOT same GROUP BY 1 ORDER BY 1;

-- Every use has run, except where the key's hash cannot be trusted, or could fail.
SELECT use, string_agg(subject, ', ' ORDER BY subject) AS has_not_run_for
FROM trials, LATERAL (SELECT wrapper <> 'domain' OR outer_type = ANY ('{jsonb, int2vector, oidvector}'::regtype[])) c (is_container)
WHERE NOT has_run AND class IS NULL
  AND (is_deterministic OR 'name'::regtype NOT IN (outer_type, inner_type))
  AND (is_deterministic OR outer_type <> 'bpchar'::regtype OR use <> 'hash partitions')
  AND (is_container IS NOT TRUE OR use NOT IN ('nested loop', 'merge join', 'unhashed NOT IN', 'hash partitions'))
  -- BRIN cannot search inet for a range, nor compare name with text.
  AND NOT (use = 'brin index' AND (class_type(outer_type) = 'inet'::regtype OR 'name'::regtype IN (outer_type, inner_type) AND outer_type <> inner_type))
GROUP BY use ORDER BY use;

-- Without ICU as with it, the trials were many, and their joins had rows.
SELECT use, count(*) FILTER (WHERE has_run) >= 35 AS has_run_often, bool_and(rows > 0) FILTER (WHERE is_deterministic AND use !~ 'anti|NOT IN') AS has_rows
FROM trials GROUP BY use ORDER BY use;

DROP SCHEMA hashable CASCADE;
