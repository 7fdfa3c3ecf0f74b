-- A query that works without us works with us.  In each here, a row that the
-- stock plan never reaches, or never makes, would raise an error.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CALL use_joins('hashjoin');
CREATE FUNCTION try(query text, OUT same boolean, OUT rows bigint, OUT probes text)
LANGUAGE sql AS $$
    SELECT same, rows, (SELECT coalesce(string_agg(site, ', ' ORDER BY site), 'none') FROM probes_in(plan) WHERE NOT is_reading) FROM both_ways(query)
$$;

-- Row 100, on the first page, divides by zero.
CREATE TABLE t AS SELECT i AS k, 100 - i AS d FROM generate_series(1, 1000) i;
CREATE TABLE wanted AS SELECT generate_series(1, 5) AS k;
CREATE TABLE late AS SELECT generate_series(501, 505) AS k;
ANALYZE t, wanted, late;
SELECT error_of('SELECT * FROM t WHERE 10 / d >= 0');

SELECT label, try.* FROM (VALUES
    ('guard', 'SELECT k FROM t WHERE 10 / d >= 0 AND k <@ (SELECT bloom_agg(k, 1e-9) FROM wanted) LIMIT 1'),
    ('guard in EXISTS', 'SELECT EXISTS (SELECT FROM t WHERE 10 / d >= 0 AND k <@ (SELECT bloom_agg(k, 1e-9) FROM wanted))'),
    ('guard of NOT IN', 'SELECT k FROM t WHERE d / d = 1 AND k NOT IN (SELECT k FROM late) LIMIT 1'),
    ('condition under a join', 'SELECT k FROM t JOIN wanted USING (k) WHERE 10 / d >= 0 LIMIT 1'),
    ('key', 'SELECT t.k FROM t JOIN wanted w ON w.k = 100 / t.d LIMIT 1'),
    ('key behind a join', 'SELECT t.k FROM (SELECT t.* FROM t JOIN wanted USING (k) OFFSET 0) t JOIN wanted w ON w.k = 100 / t.d'),
    ('output', 'SELECT q FROM (SELECT k, 10 / d AS q FROM t OFFSET 0) t JOIN wanted USING (k) LIMIT 1')
) cases (label, query), try(query);

BEGIN;
\set cursor 'DECLARE c CURSOR FOR SELECT k FROM t WHERE 10 / d >= 0 AND k <@ (SELECT bloom_agg(k, 1e-9) FROM wanted)'
SELECT probes_of(:'cursor');
:cursor;
FETCH 2 FROM c;
COMMIT;

-- A join with an empty inner side reads one outer row.  The filter of a join
-- above must not read on in search of a survivor.
CREATE TABLE paired AS SELECT i AS k, i AS j, 100 - i AS d FROM generate_series(1, 1000) i;
CREATE TABLE hundred AS SELECT 100 AS k;
ANALYZE paired, hundred;
SELECT * FROM try('SELECT * FROM hundred LEFT JOIN (
    SELECT p.k, w.k AS w FROM paired p JOIN wanted w ON w.k = p.j AND w.k % 2 < 0 WHERE 10 / d > -99 OFFSET 0) p USING (k)');

-- Once its outer side has had rows, a rescanned join builds first, and reads no
-- outer row if the inner side is then empty.  The second time, the first would
-- fail.  A filter could mislead the join about this, so there is none.
SELECT output, try.* FROM unnest(ARRAY['count(*)', 'count(w.ctid)']) output, try(format(
    'SELECT (SELECT %s FROM t JOIN wanted w USING (k) WHERE w.k %% 9 = n AND 1 / (t.k + 6 - n) < 9) FROM unnest(ARRAY[1, 7]) n', output));

-- A filter that pauses would drop the middle one of group 0's three large values.
CREATE TABLE grouped AS
SELECT CASE WHEN i IN (10000, 22500, 30000) THEN 0 WHEN i <= 32000 THEN i % 5 + 1 ELSE (i + 3) / 4 END AS k,
       CASE i WHEN 10000 THEN 1e308 WHEN 22500 THEN -1e308 WHEN 30000 THEN 1e308 ELSE 1 END::float8 AS v, i
FROM generate_series(1, 36000) i;
ANALYZE grouped;
SELECT aggregate, try.* FROM unnest(ARRAY[
    'sum(i)', 'max(v)', 'sum(v)', '1 / (count(*) - 1) + 1 / (count(*) - 2)'
]) aggregate, try(format('SELECT * FROM (SELECT k, %s FROM grouped GROUP BY k OFFSET 0) g JOIN wanted USING (k)', aggregate));

-- An empty outer side spares a hash join its inner side, and so the pruning that needs it.
CREATE TABLE parted (k int) PARTITION BY RANGE (k);
CREATE TABLE parted_low PARTITION OF parted FOR VALUES FROM (0) TO (500);
CREATE TABLE parted_high PARTITION OF parted DEFAULT;
INSERT INTO parted SELECT generate_series(1, 3000);
ANALYZE parted;
SELECT * FROM try('SELECT p.k FROM parted p JOIN (SELECT * FROM wanted WHERE 1 / (k - 3) < 9 OFFSET 0) w USING (k) WHERE p.k % 2 < 5 AND p.k % 3 < 5 AND (p.k < 0) IS NOT FALSE');

DROP TABLE t, wanted, late, paired, hundred, grouped, parted;
DROP FUNCTION try;
