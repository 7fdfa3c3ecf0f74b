-- Bloom Cache: a correlated subquery runs once for each value of its parameters.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
SET enable_memoize = off;

-- What the innermost Bloom Cache of a query did, and how often its subquery ran.
CREATE FUNCTION try(query text, mode text DEFAULT 'force', OUT same boolean, OUT state text, OUT lookups int, OUT hits int, OUT runs int)
LANGUAGE sql AS $$
    SELECT same, node ->> 'Result Cache', (node -> 'Lookups')::int, (node -> 'Hits')::int, (node #> '{Plans, 0, Actual Loops}')::int
    FROM both_ways(query, mode),
         LATERAL (SELECT jsonb_path_query_array(plan, 'strict $.** ? (exists (@."Result Cache"))') -> -1) last (node)
$$;

-- Each k of 1..4 and NULL is in 20 rows.  Of n and f, some are equal but not the same.
CREATE TABLE t AS
SELECT i AS id, nullif(i % 5, 0) AS k, round(1, i % 2) AS n, (ARRAY['0', '-0'])[i % 2 + 1]::float8 AS f,
       repeat('a', i % 2) AS x, repeat('a', 1 - i % 2) AS y, repeat('long', 1000 + i % 2) AS compressed
FROM generate_series(1, 100) i;
ANALYZE t;
CREATE SEQUENCE calls;

SELECT label, try.* FROM (VALUES
    ('a value', '(SELECT avg(id) FROM t WHERE k < o.k)'),
    ('no row', '(SELECT id FROM t WHERE id < o.k AND id > 2)'),
    ('the first row', '(SELECT id FROM t WHERE k > o.k ORDER BY k LIMIT 1)'),
    ('EXISTS', 'EXISTS (SELECT FROM t WHERE k > o.k)'),
    ('an array', 'ARRAY(SELECT x || id FROM t WHERE k > o.k)'),
    ('ANY, which may stop early', 'o.id = ANY (SELECT id FROM t WHERE k >= o.k AND id < 50)'),
    ('1 and 1.0', '(SELECT min(o.n::text || id) FROM t)'),
    ('0 and -0', '(SELECT min(o.f::text || id) FROM t)'),
    ('two parameters', '(SELECT min(o.x || id || o.y) FROM t)'),
    ('compressed', '(SELECT min(length(o.compressed) + id) FROM t)'),
    ('no: an effect', '(SELECT count(nextval(''calls'')) FROM t WHERE k < o.k)'),
    ('no: a sample', '(SELECT count(*) FROM t TABLESAMPLE SYSTEM (100) WHERE k < o.k)')
) v (label, subquery), try(format('SELECT id, %s FROM t o', subquery));

SELECT label, try.* FROM (VALUES
    ('LATERAL', 'SELECT o.id, l.* FROM t o, LATERAL (SELECT id FROM t WHERE k > o.k ORDER BY id LIMIT 2) l'),
    ('a parameter from further out', 'SELECT (SELECT sum((SELECT count(*) FROM t WHERE k < o.k AND id > m)) FROM t o) FROM generate_series(1, 3) m'),
    ('too long to hash', 'SELECT (SELECT min(length(o.long) + id) FROM t) FROM (SELECT compressed || ''!'' AS long FROM t OFFSET 0) o')
) v (label, query), try(query);

-- No snapshot holds a sequence still, or the xmax of a row that is locked meanwhile.
SELECT * FROM try('SELECT setval(''calls'', id), (SELECT last_value + o.k FROM calls) FROM t o');
BEGIN;
SET LOCAL bloomfilter.runtime_filters = force;
SELECT count(*) FILTER (WHERE by_cache) AS by_cache, count(*) FILTER (WHERE by_lookup) AS by_lookup
FROM (SELECT (SELECT count(*) FROM t WHERE xmax <> 0 AND k >= o.k * 0) = o.id - o.id / 5 AS by_cache,
             (SELECT bool_and(xmax <> 0) FROM t WHERE id = o.id) AS by_lookup
      FROM (SELECT * FROM t FOR UPDATE OFFSET 0) o) locked;
ROLLBACK;

-- A variable of PL/pgSQL is a pointer to an array that it changes in place.
CREATE FUNCTION array_of(n int) RETURNS int[] STABLE LANGUAGE plpgsql AS $$
DECLARE
    result int[] := '{0}';
BEGIN
    result[1] := n;
    RETURN result;
END $$;
SELECT * FROM try('SELECT (SELECT count(*) FROM t WHERE id < o.a[1]) FROM (SELECT array_of(id) AS a FROM t OFFSET 0) o');

-- A second row is an error each time.
SET bloomfilter.runtime_filters = force;
SELECT error_of('SELECT (SELECT id FROM t WHERE id <= o.k) FROM t o');
RESET bloomfilter.runtime_filters;

-- Under a cheap subquery, a cache that does not pay keeps only a sample, and
-- then nothing.  It comes back if values begin to repeat.
CREATE TABLE keyed AS SELECT i AS id FROM generate_series(1, 2000) i;
ALTER TABLE keyed ADD PRIMARY KEY (id);
ANALYZE keyed;
SELECT label, same, state, lookups < 5000 AS few_lookups, hits > 10000 AS many_hits FROM (VALUES
    ('nothing repeats', 'i', 80000),
    ('later it does', 'CASE WHEN i < 2000 THEN i ELSE i % 100 END', 20000)
) v (label, value, count),
try(format('SELECT sum((SELECT id FROM keyed WHERE id = o.k)) FROM (SELECT %s AS k FROM generate_series(1, %s) i OFFSET 0) o', value, count), 'on');

-- A full cache is emptied if it has paid, and else switched off.
SET work_mem = '64kB';
SELECT label, same, values_in(plan, 'Result Cache') AS state, sum_in(plan, 'Hits') AS hits, sum_in(plan, 'Table Size') <= 128 * 1024 AS within_memory
FROM (VALUES ('in runs', 'i / 2'), ('never again', 'i')) v (label, value),
     both_ways(format('SELECT sum(length((SELECT repeat(''x'', 5000) || max(id) FROM t WHERE id < o.k)))
                       FROM (SELECT %s AS k FROM generate_series(200, 399) i OFFSET 0) o', value));

DROP TABLE t, keyed;
DROP SEQUENCE calls;
DROP FUNCTION try, array_of;
