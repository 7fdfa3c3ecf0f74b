-- A hash join that has spilled runs its inner side again on a rescan, while
-- other nodes replay what they kept.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
SET enable_material = off;
SET enable_memoize = off;
SET work_mem = '64kB';
SET hash_mem_multiplier = 1;
CALL use_joins('hashjoin');
CREATE TABLE outers AS SELECT generate_series(1, 10000) AS k;
CREATE TABLE inners AS SELECT generate_series(1, 3000) AS k;
ANALYZE outers, inners;
CREATE SEQUENCE calls;
CREATE FUNCTION counted(int) RETURNS int LANGUAGE plpgsql AS $$ BEGIN PERFORM nextval('calls'); RETURN $1; END $$;
CREATE FUNCTION calls_of(query text, mode text) RETURNS bigint LANGUAGE plpgsql SET bloomfilter.runtime_filters = off AS $$
BEGIN
    PERFORM set_config('bloomfilter.runtime_filters', mode, true), setval('calls', 1);
    EXECUTE query;
    RETURN nextval('calls') - 2;
END $$;

-- Bloom Join would keep its keys.  A subquery can be rescanned without having
-- any parameter, and one that sets a parameter runs once.
SET bloomfilter.runtime_filters = force;
SELECT label, calls_of(query, 'off') AS stock, calls_of(query, 'force') AS ours, finished_in(plan_of(query)) FROM (VALUES
    ('once', 'SELECT count(*) FROM %s'),
    ('initPlan', 'SELECT n + (SELECT count(*) FROM %s) FROM generate_series(1, 3) n'),
    ('correlated', 'SELECT (SELECT count(*) FROM %s AND o.k > n) FROM generate_series(1, 3) n'),
    ('correlated initPlan', 'SELECT (SELECT 1 + (SELECT count(*) FROM %s AND o.k > n)) FROM generate_series(1, 3) n'),
    ('uncorrelated', 'SELECT n < ALL (SELECT o.k FROM %s) FROM generate_series(1, 3) n'),
    ('loop', 'SELECT count(*) FROM generate_series(1, 3) n LEFT JOIN (SELECT o.k FROM %s OFFSET 0) j ON k > n'),
    ('recursion', 'WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r, (SELECT count(*) FROM %s) j WHERE n < 3) TABLE r')
) cases (label, form),
  format(form, 'outers o WHERE NOT EXISTS (SELECT FROM (SELECT k FROM inners WHERE nextval(''calls'') > -k OFFSET 0) i WHERE i.k = o.k)') query;

-- A mere filter must not change whether the join looks at its outer side first.
-- The third pass has no outer row, and builds because the second had one.
SELECT calls_of(query, 'off') AS stock, calls_of(query, 'force') AS ours, probes_of(query) FROM format(
    'SELECT (SELECT count(i.k + o.k) FROM outers o JOIN (SELECT -k AS k FROM inners WHERE k < 9 AND counted(k) > -n OFFSET 0) i USING (k)
             WHERE o.k > n) FROM unnest(ARRAY[0, 1, 10000]) n') query;
RESET bloomfilter.runtime_filters;

-- Every row of "wide" has a group of two rows.  An upper filter that pauses lets
-- other doomed rows into the lower hash table on each pass.  They must not meet
-- the groups that the last pass's keys thinned: none, or one row of the two.
SET work_mem = '2MB';
SET seq_page_cost = 0;
SET join_collapse_limit = 1;
CREATE TABLE wide AS SELECT i AS k, 1 AS a, 1 AS b, repeat('x', 500) AS pad FROM generate_series(1, 6000) i;
CREATE TABLE pairs AS SELECT 1 + i % 6000 AS k FROM generate_series(1, 12000) i;
CREATE TABLE most (k int PRIMARY KEY, v int);
INSERT INTO most SELECT i, i FROM generate_series(1, 6000) i WHERE i % 100 <> 0;
ANALYZE wide, pairs, most;
CREATE FUNCTION try(kind text, upper_join text, OUT same boolean, OUT rows bigint, OUT thins_wide boolean, OUT thins_pairs boolean)
LANGUAGE sql AS $$
    SELECT same, rows, EXISTS (SELECT FROM probes_in(plan) WHERE site = 'Scan wide' AND probe -> 'Times Switched Off' > '0'),
           EXISTS (SELECT FROM probes_in(plan) WHERE site = 'Scan pairs' AND probe -> 'Rows Removed' > '0')
    FROM both_ways(format('SELECT (SELECT sum(z + length(pad)) FROM %s) FROM generate_series(1, 2) n', format(upper_join, format(
        '(SELECT w.k, pad, 10 / (coalesce(c, 0) / 2) AS z FROM wide w %s JOIN (SELECT k, count(*) AS c FROM pairs GROUP BY k) g USING (k)
          WHERE a = b OFFSET 0) j', kind))))
$$;
\set by_loop '%s, LATERAL (SELECT FROM most m WHERE m.k = j.k AND v <> n OFFSET 0) m'
\set by_hash 'most m LEFT JOIN %s ON m.k = j.k WHERE m.k %% 1 = 0 AND coalesce(z, 0) <> -n'
SELECT * FROM try('LEFT', :'by_loop');
SELECT * FROM try('LEFT', :'by_hash');
SELECT * FROM try('INNER', :'by_loop');
SELECT * FROM try('INNER', :'by_hash');

-- Before 17, a parameter in a window's run condition changes without a word to
-- any node.  One that never changes does no harm.
CALL use_joins('hashjoin');
\set numbered '(SELECT k, k % 3 AS g, row_number() OVER () AS place FROM outers) w'
SELECT label, same, rows FROM (VALUES
    ('spilled join', 'count(*) FROM outers o JOIN %s USING (k) WHERE place <= n * 2000'),
    ('cached result', 'sum(k + m) FROM %s WHERE place <= n'),
    ('rows by key', 'sum(k) FROM %s WHERE place <= n * 10 AND g = m'),
    ('by way of an initPlan', 'sum(k + m) FROM %s WHERE place <= (SELECT n)')
) cases (label, subquery),
both_ways(format('SELECT (SELECT %s) FROM (SELECT n, n %% 2 AS m FROM generate_series(2, 5) n OFFSET 0) p', format(subquery, :'numbered')));
SELECT same, finished_in(plan) FROM both_ways(format('SELECT o.k FROM outers o JOIN %s USING (k) WHERE place <= (SELECT 50)', :'numbered'));

DROP TABLE outers, inners, wide, pairs, most;
DROP SEQUENCE calls;
DROP FUNCTION counted, calls_of, try;
