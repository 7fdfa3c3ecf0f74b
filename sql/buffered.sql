-- A join's small side is read ahead, and its keys filter the other side.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;

-- 2,000 keys with 30 rows each.  Key 1507 fails.
CREATE TABLE visits AS SELECT i AS id, i % 2000 AS k, (i % 2000 <> 1507)::int AS sound FROM generate_series(0, 59999) i;
CREATE TABLE people AS SELECT i AS k, i % 100 AS class FROM generate_series(0, 1999) i;
ANALYZE visits, people;

CREATE FUNCTION try(query text, mode text DEFAULT 'on', OUT same boolean, OUT rows bigint, OUT key_set text, OUT keys int, OUT removed numeric)
LANGUAGE sql AS $$
    SELECT same, rows, node ->> 'Key Set', (node ->> 'Keys')::int,
           (SELECT sum((probe ->> 'Rows Removed')::int) FROM probes_in(plan) WHERE build = node)
    FROM both_ways(query, mode) LEFT JOIN nodes_of(plan) node ON node ->> 'Key Source' = 'buffered input'
$$;
\set grouped '(SELECT k, 1 / (count(*) / 30) FROM visits GROUP BY k) g'

-- None of these sides could be read a second time.
CREATE VIEW sides (label, side) AS VALUES
    ('a page', 'SELECT k FROM people ORDER BY class, k LIMIT 10'),
    ('can fail', 'SELECT k FROM people WHERE 100 / (k + 1) > 9 AND k < 20'),
    ('a function', 'SELECT generate_series(1, 10) AS k');
CALL use_joins('mergejoin');
SELECT label, try.* FROM sides, try(format('SELECT * FROM (%s) s LEFT JOIN %s USING (k)', side, :'grouped'));

-- As the inner side, which the join need not run at all, it is read first only if it cannot fail.
SELECT label, try.* FROM sides, try(format('SELECT * FROM %s JOIN (%s) s USING (k)', :'grouped', side));

-- A nested loop.
CALL use_joins('nestloop');
SELECT label, try.* FROM sides, try(format('SELECT * FROM (%s) s LEFT JOIN %s USING (k)', side, :'grouped'));

-- A side that does not fit in memory gives no keys.
SET work_mem = '64kB';
CALL use_joins('mergejoin');
SELECT * FROM try('SELECT * FROM (SELECT k FROM visits LIMIT 30000) s LEFT JOIN ' || :'grouped' || ' USING (k)', 'force');
RESET work_mem;

-- A merge join computes one group past its last partner.  Were that the next
-- that passes the filter, it could be one that fails: by a false match, or under a limit.
SET enable_hashagg = off;
\set failing '(SELECT k, sum(id / sound) FROM visits GROUP BY k) g'
SET bloomfilter.debug_hash_bits = 1;
SELECT * FROM try('SELECT * FROM (SELECT k FROM people WHERE class = 7 AND k + 0 < 1500) s LEFT JOIN ' || :'failing' || ' USING (k)');
RESET bloomfilter.debug_hash_bits;
CREATE TABLE sought AS SELECT unnest(ARRAY[-1, 1507]) AS k;
ANALYZE sought;
\set stopped 'SELECT * FROM sought LEFT JOIN ' :failing ' USING (k)'
SELECT * FROM try(:'stopped' || ' LIMIT 1', 'force');
SET bloomfilter.runtime_filters = force;
BEGIN;
SELECT values_in(plan_of('DECLARE c NO SCROLL CURSOR FOR ' || :'stopped', 'COSTS OFF'), 'Key Source');
DECLARE c NO SCROLL CURSOR FOR :stopped;
FETCH 1 FROM c;
COMMIT;
RESET bloomfilter.runtime_filters;
RESET enable_hashagg;

-- No row of the small side is read ahead if it could fail, and the join may stop before it.
CALL use_joins('nestloop');
SELECT condition, try.* FROM unnest(ARRAY['k % 2 < 2', '1 / (k - 5) < 2']) condition,
try(format('SELECT * FROM (SELECT k FROM people WHERE k < 10 AND %s) s LEFT JOIN %s USING (k) LIMIT 1', condition, :'grouped'), 'force');

-- A hash join whose outer side is thinned from above: that side filters the hash table's input.
CALL use_joins('hashjoin');
CREATE TABLE payments AS SELECT id, id % 9 AS amount FROM visits WHERE id < 55000;
ANALYZE payments;
SELECT * FROM try('WITH v AS MATERIALIZED (TABLE visits)
    SELECT g.* FROM (SELECT k, sum(amount) FROM v JOIN payments USING (id) GROUP BY k) g JOIN people USING (k) WHERE people.k % 9999 = 7');

-- Not in a serializable transaction, where reading more takes more locks.
CALL use_joins('nestloop');
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT * FROM try('SELECT * FROM (SELECT generate_series(1, 10) AS k) s LEFT JOIN ' || :'grouped' || ' USING (k)');
COMMIT;

DROP VIEW sides;
DROP TABLE visits, people, sought, payments;
DROP FUNCTION try;
