-- IN (SELECT ...) and EXISTS under an OR are answered from key sets, in batches.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CREATE TABLE t AS SELECT i AS id, nullif(i % 100, 99) AS k, i % 7 AS j, 'w' || i % 100 AS word, (i % 100)::numeric AS n FROM generate_series(1, 3000) i;
CREATE TABLE s AS SELECT i AS id, nullif(i, 10) AS k, i % 7 AS j, 'w' || i AS word, round(i, 2) AS n FROM generate_series(1, 10) i;
ANALYZE t, s;

SELECT label, same, rows, values_in(plan, 'Key Set') AS key_sets, sum_in(plan, 'Comparisons') AS comparisons FROM (VALUES
    ('IN or IN', 'k IN (SELECT k FROM s WHERE id < 3) OR j IN (SELECT k FROM s WHERE id > 5)'),
    ('EXISTS', 'id < 5 OR EXISTS (SELECT FROM s WHERE s.word = t.word)'),
    ('numeric', 'id < 0 OR n IN (SELECT n FROM s)'),
    ('pair', 'id < 0 OR (k, j) IN (SELECT k, j FROM s)'),
    ('NOT EXISTS', 'id < 0 OR NOT EXISTS (SELECT FROM s WHERE s.k = t.k)'),
    ('NOT EXISTS, pair', 'id < 0 OR NOT EXISTS (SELECT FROM s WHERE s.k = t.k AND s.j = t.j)'),
    ('NOT IN', 'id < 0 OR k NOT IN (SELECT k FROM s WHERE id < 10)'),
    ('NOT IN, with a NULL', 'id < 5 OR k NOT IN (SELECT k FROM s)'),
    ('NOT IN, empty', 'id < 0 OR k NOT IN (SELECT k FROM s WHERE id < 0)'),
    ('never reached', 'id > 0 OR k IN (SELECT 1 / (k - 1) FROM s)'),
    ('no: NOT IN, pair', 'id < 0 OR (k, j) NOT IN (SELECT k, j FROM s)'),
    ('no: correlated', 'id < 0 OR k IN (SELECT k FROM s WHERE s.j < t.j)')
) cases (label, condition), both_ways('SELECT id FROM t WHERE ' || condition, 'on');

-- A subquery that changes from one scan to the next is left to the server.
SELECT same, values_in(plan, 'Key Set') AS key_sets
FROM both_ways('SELECT (SELECT count(*) FROM t WHERE id < 0 OR k IN (SELECT k FROM s WHERE id < g)) FROM generate_series(1, 5) g', 'on');

-- So is one whose keys turn out not to fit.
SET work_mem = '64kB';
SET hash_mem_multiplier = 1;
SELECT same, rows, values_in(plan, 'Key Set') AS key_sets
FROM both_ways('SELECT id FROM t WHERE id < 0 OR word IN (SELECT ''w'' || 2 * i FROM generate_series(1, (SELECT 20000)) i)', 'on');
RESET work_mem;

-- Each worker reads the subquery for itself.
CALL use_workers(2);
SET parallel_leader_participation = off;
SELECT same, rows, values_in(plan, 'Key Set') AS key_sets, sum_in(plan, 'Workers Launched') > 0 AS has_workers, sum_in(plan, 'Rows Removed') AS removed
FROM both_ways('SELECT id FROM t WHERE j = 0 OR word IN (SELECT word FROM s)', 'on');

DROP TABLE t, s;
