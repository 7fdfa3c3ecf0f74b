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
-- So the last two get a steady one.
CREATE TABLE grouped AS
SELECT CASE WHEN i IN (10000, 22500, 30000) THEN 0 WHEN i <= 32000 THEN i % 5 + 1 ELSE (i + 3) / 4 END AS k,
       CASE i WHEN 10000 THEN 1e308 WHEN 22500 THEN -1e308 WHEN 30000 THEN 1e308 ELSE 1 END::float8 AS v, i
FROM generate_series(1, 36000) i;
ANALYZE grouped;
SELECT aggregate, try.* FROM unnest(ARRAY[
    'sum(i)', 'max(v)', 'sum(v)', '1 / (count(*) - 1) + 1 / (count(*) - 2)'
]) aggregate, try(format('SELECT * FROM (SELECT k, %s FROM grouped GROUP BY k OFFSET 0) g JOIN wanted USING (k)', aggregate));

-- A semi join stops at a row's first partner.  A filter that pauses would drop
-- that of key 0, and keep the second, on which the join's condition fails.
CREATE TABLE most AS SELECT generate_series(1, 20000) AS k;
CREATE TABLE seeking AS SELECT CASE i WHEN 6000 THEN 0 ELSE i % 20000 + 1 END AS k, 0 AS x FROM generate_series(1, 100000) i;
CREATE TABLE sought AS
SELECT CASE WHEN i IN (6000, 14000) THEN 0 ELSE i % 20000 + 1 END AS k, (i <> 6000)::int AS v FROM generate_series(1, 60000) i;
ANALYZE most, seeking, sought;
SELECT condition, try.* FROM unnest(ARRAY['b.v > a.x', '1 / (b.v + a.x) > 0']) condition, try(format(
    'SELECT j.x FROM most m LEFT JOIN (SELECT * FROM seeking a WHERE EXISTS (SELECT FROM sought b WHERE a.k = b.k AND %s)) j USING (k)
     WHERE m.k %% 1 = 0', condition));

-- So does a join with a unique inner side.  Money cannot be hashed, so two rows
-- share a hash key.  The later is met first, and is the partner.
CREATE TABLE priced (k int, price money, tag int, v int, PRIMARY KEY (k, price));
INSERT INTO priced VALUES (1, 2, 1, 0), (1, 1, 999, 1);
CREATE TABLE offers AS SELECT i AS k, 1::money AS price FROM generate_series(1, 1000) i;
ANALYZE priced, offers;
CREATE FUNCTION divides(a int, b int) RETURNS boolean IMMUTABLE COST 0.5 LANGUAGE plpgsql AS 'BEGIN RETURN a / b > 0; END';
SELECT condition, try.* FROM unnest(ARRAY['o.k >= p.v', 'divides(o.k, p.v)']) condition, try(format(
    'SELECT tag FROM wanted w LEFT JOIN (SELECT tag FROM offers o JOIN priced p ON p.k = o.k AND p.price = o.price AND %s,
                                                generate_series(1, 100) OFFSET 0) j ON tag = w.k', condition));

-- An empty outer side spares a hash join its inner side, and so the pruning that needs it.
CREATE TABLE parted (k int) PARTITION BY RANGE (k);
CREATE TABLE parted_low PARTITION OF parted FOR VALUES FROM (0) TO (500);
CREATE TABLE parted_high PARTITION OF parted DEFAULT;
INSERT INTO parted SELECT generate_series(1, 3000);
ANALYZE parted;
SELECT * FROM try('SELECT p.k FROM parted p JOIN (SELECT * FROM wanted WHERE 1 / (k - 3) < 9 OFFSET 0) w USING (k) WHERE p.k % 2 < 5 AND p.k % 3 < 5 AND (p.k < 0) IS NOT FALSE');

DROP TABLE t, wanted, late, paired, hundred, grouped, most, seeking, sought, priced, offers, parted;
DROP FUNCTION try, divides;
