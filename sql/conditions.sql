-- Conditions that Bloom Scan tests a page at a time answer as the server's operators do.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
SET DateStyle = ISO;
CREATE FUNCTION try(condition text, OUT same boolean, OUT rows bigint, OUT batched boolean)
LANGUAGE sql AS $$
    SELECT same, rows, plan @? '$.**."Batched Conditions"[*] ? (@."Rows Probed" > 0)' FROM both_ways('SELECT id FROM t WHERE ' || condition)
$$;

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
    ('zoned', 'tz', 'timestamptz', '{-infinity,2000-01-01 UTC,infinity}'),
    ('numeric', 'n', 'numeric', '{-Infinity,-1,1.0,1.00,1e30,NaN}');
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
     LATERAL (SELECT format('%L::%s', v, b.type) FROM unnest(b.vals) v UNION ALL SELECT b.name WHERE b.name <> a.name) o (operand),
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
    'late = 7', 'late <> 7', 'late IS NULL', 'later IS NULL', 'later < ''infinity''', 'late_word = ''old''',
    'id < 0 AND i4 = (SELECT 1 / min(i2 - i2) FROM t WHERE i2 = 0)', 'id >= 0 OR i4 = (SELECT 1 / min(i2 - i2) FROM t WHERE i2 = 0)'
]) condition, try(condition);

-- These are left to the server.
SELECT condition, try.* FROM unnest(ARRAY[
    'i4 < ANY (''{0,1}'')', 'i4 = ALL (''{0,1}'')', 'i4 = 0 OR id % 2 = 0', 'word < ''w2''', 'tz = date ''2000-01-01''',
    'i4 = 0 AND random() < 2'
]) condition, try(condition);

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

DROP TABLE t, awkward;
DROP FUNCTION try, ids;
