-- Conditions that Bloom Scan tests a page at a time answer as the server's operators do.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
SET DateStyle = ISO;
CREATE FUNCTION try(condition text, OUT same boolean, OUT rows bigint, OUT batched boolean)
LANGUAGE sql AS $$
    SELECT same, rows, plan @? '$.**."Batched Conditions"[*] ? (@."Rows Probed" > 0)' FROM both_ways('SELECT id FROM t WHERE ' || condition)
$$;

CREATE DOMAIN flag AS bool;
CREATE TYPE mood AS ENUM ('sad', 'glad');
ALTER TYPE mood ADD VALUE 'so-so' BEFORE 'glad';

-- The awkward values of each type.  Every row of t has one of each, or NULL.
CREATE TABLE awkward (family text, name text, type text, vals text[]);
INSERT INTO awkward VALUES
    ('integer', 'i2', 'int2', '{-32768,-1,0,1,32767}'),
    ('integer', 'i4', 'int4', '{-2147483648,-1,0,65537,2147483647}'),
    ('integer', 'i8', 'int8', '{-9223372036854775808,-1,0,4294967297,9223372036854775807}'),
    ('float', 'f4', 'float4', '{-Infinity,-1,-0,0,0.1,NaN}'),
    ('float', 'f8', 'float8', '{-NaN,-1e300,-0,0,0.1,Infinity,NaN}'),
    ('time', 'd', 'date', '{-infinity,1999-12-31,2000-01-01,5874897-12-31,infinity}'),
    ('time', 'ts', 'timestamp', '{-infinity,2000-01-01,2000-01-01 00:00:00.000001,294276-12-31 23:59:59.999999,infinity}'),
    ('time', 'tz', 'timestamptz', '{-infinity,2000-01-01 UTC,2000-01-01,1999-12-31 23:59,2001-01-01,infinity}'),
    ('numeric', 'n', 'numeric', '{-Infinity,-1,1.0,1.00,1e30,Infinity,NaN}'),
    ('numeric', 'n2', 'numeric', '{0.00,-1e-200,1e-300,1e200,-1e300,1e300,0.0001}'),
    ('numeric', 'n3', 'numeric', ARRAY['1.0000000000000001', '1.0000000000000002', '-1.0000000000000001', '1.000000000001', '-0.5',
                                       '1.' || repeat('0', 70), '9999999999999999']),
    ('boolean', 'b', 'bool', '{f,t}'),
    ('boolean', 'flag', 'flag', '{t,f,t}'),
    ('enum', 'm', 'mood', '{glad,sad,so-so}'),
    ('oid', 'o', 'oid', '{0,1,4294967295}'),
    ('char', 'ch', '"char"', ARRAY['a', '', '\377']),
    ('money', 'cash', 'money', '{-1,0,1}'),
    ('clock', 'clock', 'time', '{00:00,12:00,24:00}'),
    ('interval', 'span', 'interval', '{1 day,24:00,-1 month}');
SELECT 'CREATE TABLE t AS SELECT id, nullif(''w'' || id % 3, ''w0'') AS word, (''w'' || id % 3)::char(4) AS padded, ' ||
       string_agg(format('(%L::%s[])[CASE WHEN %s THEN id %% 8 ELSE id / 8 %% 8 END] AS %s', vals, type, (name IN ('i2', 'f4', 'd'))::text, name), ', ') ||
       ' FROM generate_series(0, 127) id' AS creation
FROM awkward \gset
:creation;
ANALYZE t;

-- Each column against each value and column of its family, by each operator.
CREATE FUNCTION ids(condition text, mode text) RETURNS int[] LANGUAGE plpgsql SET bloomfilter.runtime_filters = off AS $$
DECLARE
    result int[];
BEGIN
    PERFORM set_config('bloomfilter.runtime_filters', mode, true);
    EXECUTE 'SELECT array_agg(id) FROM t WHERE ' || condition INTO result;
    RETURN result;
END $$;
SET bloomfilter.runtime_filters = force;
SELECT a.name, count(*) AS conditions,
       count(*) FILTER (WHERE plan_of('SELECT FROM t WHERE ' || condition) @? '$."Batched Conditions"[*]') AS batched,
       string_agg(condition, '; ') FILTER (WHERE ids(condition, 'off') IS DISTINCT FROM ids(condition, 'force')) AS wrong
FROM awkward a JOIN awkward b USING (family),
     LATERAL (SELECT format('%L::%s', v, b.type) FROM unnest(b.vals) v UNION ALL SELECT b.name WHERE b.name <> a.name AND family <> 'numeric' AND 'tz' NOT IN (a.name, b.name)) o (operand),
     unnest('{<,<=,=,<>,>=,>}'::text[]) operator, format('%s %s %s', a.name, operator, operand) condition
GROUP BY a.name ORDER BY a.name;
RESET bloomfilter.runtime_filters;

ALTER TABLE t ADD late int DEFAULT 7, ADD later date, ADD late_word text DEFAULT 'old';
INSERT INTO t (id, late, later, late_word) VALUES (128, 8, '2000-01-01', 'new'), (129, NULL, NULL, NULL);
SELECT condition, try.* FROM unnest(ARRAY[
    '0 < i4', 'i4 BETWEEN -1 AND 65537', 'i4 > 0 AND i4 < 0', 'i2 > -1 AND i2 <> 1', 'f8 BETWEEN 0 AND ''NaN''',
    'i4 IS NULL', 'word IS NOT NULL', 'word = ''w1''', 'word <> ''w1''', 'padded = ''w1  ''',
    'i4 IN (0, -1, 5)', 'i4 IN (0, NULL)', 'i4 NOT IN (0, -1)', 'i4 NOT IN (0, NULL)', 'i2 = ANY (''{65537,0}''::int8[])',
    'i4 = ANY (''{}'')', 'i4 <> ALL (''{}'')', 'i4 = ANY ((SELECT NULL::int[])::int[])', 'f4 IN (''NaN'', ''-0'')',
    'd = ANY (''{2000-01-01,1999-12-31 12:00,infinity}''::timestamp[])', 'n IN (1, ''NaN'')', 'word NOT IN (''w1'', NULL)',
    'i4 = 0 OR i2 = 0', 'i4 IS NULL OR (i2 > 0 AND f8 < 0)', 'NOT (i4 = 0 OR word = ''w1'')',
    'i4 = (SELECT 0)', 'i4 <> (SELECT NULL::int)', 'i4 IN (0, (SELECT -1))',
    'b', 'NOT b', 'flag', 'b IS TRUE', 'b IS NOT TRUE', 'b IS FALSE', 'b IS NOT FALSE', 'b IS UNKNOWN', 'b = (SELECT true)',
    'm IN (''sad'', ''so-so'')', 'm <> ALL (''{sad}'')', 'span IN (''24:00'', ''1 year'')', 'word < ''w2''',
    'n3 IN (1.0000000000000002, 1)', 'n3 IN (1, 1.000000000001)', 'n3 IN (1.0000000000000002, 1, 2, 3, 4, 5, 6, 7, 8)',
    'i4 IS DISTINCT FROM 0', 'i4 IS NOT DISTINCT FROM 0', 'word IS DISTINCT FROM (SELECT NULL::text)',
    'word IS NOT DISTINCT FROM (SELECT NULL::text)', 'coalesce(b, true)', 'NOT coalesce(b, false)', 'coalesce(i4, 0) = 0',
    'coalesce(word, '''') <> ''w1''', 'coalesce(i4, 5) IN (5, 0)', 'coalesce(i4, 0) >= i2', 'coalesce(i4, 0) < 1 AND i4 < 1',
    '(SELECT 1) IS NULL OR i4 = 0', '(SELECT 1) = 1 OR i4 = 0',
    'late = 7', 'late <> 7', 'late IS NULL', 'later IS NULL', 'later < ''infinity''', 'late_word = ''old''',
    'id < 0 AND i4 = (SELECT 1 / min(i2 - i2) FROM t WHERE i2 = 0)', 'id >= 0 OR i4 = (SELECT 1 / min(i2 - i2) FROM t WHERE i2 = 0)'
]) condition, try(condition);

-- These are left to the server.
SELECT condition, try.* FROM unnest(ARRAY[
    'i4 < ANY (''{0,1}'')', 'i4 = ALL (''{0,1}'')', 'i4 = 0 OR id % 2 = 0', 'coalesce(i4, i2) = 0', 'i4 IS DISTINCT FROM i2',
    'date_trunc(''century'', tz) < now()', 'i4 = 0 AND random() < 2'
]) condition, try(condition);

-- Times that a zone or a truncation moves, on both sides of the operand and in zones far from UTC.
CREATE TABLE times AS SELECT i AS id, at, at::timestamp AS local, at::date AS day
FROM generate_series(-900, 900) i, LATERAL (SELECT timestamptz '2011-12-30 UTC' + i * abs(i) * interval '1 min' AS at) a;
INSERT INTO times VALUES (1000, 'infinity', '-infinity', 'infinity'), (1001, NULL, NULL, NULL);
CREATE FUNCTION in_zone(zone text, condition text, OUT same boolean, OUT by_page boolean) LANGUAGE sql SET TimeZone = UTC AS $$
    SELECT set_config('TimeZone', zone, true);
    SELECT same, plan @? '$.**."Batched Conditions"[*] ? (@."Rows Probed" > 0)' FROM both_ways('SELECT id FROM times WHERE ' || condition)
$$;
SELECT subject, count(*) FILTER (WHERE same) AS same, count(*) FILTER (WHERE by_page) AS batched, count(*) AS conditions
FROM unnest(ARRAY['at', 'day', 'at::date', 'local::date', 'date_trunc(''year'', at)', 'date_trunc(''month'', day)',
                  '(at AT TIME ZONE ''Asia/Tokyo'')::date']) subject,
     unnest(ARRAY['Pacific/Apia', 'FAR-160']) zone,
     unnest(ARRAY['>= date ''2011-12-30''', '< timestamptz ''2011-12-31''', '= timestamp ''2011-01-01''']) test,
     in_zone(zone, subject || ' ' || test)
GROUP BY subject ORDER BY subject COLLATE "C";

-- An operand is not computed for a page whose rows an ordinary qual will all drop.
SELECT same, rows, plan @? '$.**."Batched Cond"' AS batched
FROM both_ways('SELECT id FROM t WHERE id + 0 < 0 AND (i4 = (SELECT 1 / min(i2 - i2) FROM t WHERE i2 = 0) OR i2 = 5 OR i2 = 6)');

-- A zone that does not exist is an error only for a row that gets to it.
SELECT same, rows FROM both_ways($$SELECT id FROM times WHERE id + 0 IN (1000, 1001) AND at AT TIME ZONE 'nowhere' < '2011-12-30'$$);

-- Parameters: of a rescan, and of a cached plan.
SELECT same, rows, plan @? '$.**."Batched Cond"' AS batched
FROM both_ways('SELECT v, (SELECT count(*) FROM t WHERE i4 <= v OR i2 IN (v, 1)) FROM unnest(ARRAY[0, NULL, -5, 65537]) v');
SET bloomfilter.runtime_filters = force;
SET plan_cache_mode = force_generic_plan;
PREPARE counted(int8, int[]) AS SELECT count(*) FROM t WHERE i4 >= $1 AND i2 = ANY ($2);
SELECT values_in(plan_of('EXECUTE counted(0, NULL)'), 'Batched Cond');
EXECUTE counted(0, '{0,1}');
EXECUTE counted(1, '{0}');
EXECUTE counted(NULL, '{0}');
EXECUTE counted(0, NULL);

DROP TABLE t, awkward, times;
DROP FUNCTION try, ids, in_zone;
DROP TYPE mood, flag;
