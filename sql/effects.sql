-- No side effect is lost or repeated, and no rows are lost to keys that vary.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CREATE TABLE big WITH (parallel_workers = 2) AS SELECT i AS k, i AS v FROM generate_series(1, 3000) i;
CREATE TABLE small AS SELECT -1 AS k;
CREATE TABLE locked AS SELECT 1 AS v;
CREATE SEQUENCE calls;
CREATE FUNCTION counted(int) RETURNS int LANGUAGE plpgsql AS $$ BEGIN PERFORM nextval('calls'); RETURN $1; END $$;
CREATE DOMAIN counted_int AS int CHECK (counted(VALUE) IS NOT NULL);
ANALYZE big, small, locked;

CREATE FUNCTION calls_of(query text, mode text) RETURNS bigint LANGUAGE plpgsql SET bloomfilter.runtime_filters = off AS $$
BEGIN
    PERFORM set_config('bloomfilter.runtime_filters', mode, true), setval('calls', 1);
    EXECUTE query;
    RETURN nextval('calls') - 2;
END $$;

-- No row of big has a partner, so a filter would spare it every call.
CALL use_joins('hashjoin');
SET bloomfilter.runtime_filters = force;
SELECT label, calls_of(query, 'off') AS stock, calls_of(query, 'force') AS ours, probes_of(query) FROM (VALUES
    ('no effect', 'v > (SELECT 0)'),
    ('condition', 'counted(v) > 0'),
    ('initPlan', 'v > (SELECT counted(0))'),
    ('initPlan in an initPlan', 'v > (SELECT max(v) FROM locked WHERE v > (SELECT counted(0)))'),
    ('CTE', 'v > (SELECT n FROM c)'),
    ('hashed subplan', '(v < 0 OR v IN (SELECT counted(v) FROM locked))'),
    ('correlated subplan', 'v >= (SELECT counted(b.v))'),
    ('domain', 'v::counted_int > 0')
) cases (label, condition),
  format('WITH c AS (SELECT counted(0) n) SELECT count(*) FROM small s LEFT JOIN big b ON b.k = s.k AND %s', condition) query;

-- The inner side runs once, and a key with an effect is computed once.
SELECT label, calls_of(query, 'off') AS stock, calls_of(query, 'force') AS ours, probes_of(query) FROM (VALUES
    ('inner side', 'SELECT count(*) FROM big JOIN (SELECT * FROM big WHERE counted(v) = 1 OFFSET 0) i USING (k)'),
    ('inner initPlan key', 'SELECT count(*) FROM big b JOIN small s ON b.k = s.k + (SELECT counted(2))')
) cases (label, query);

-- A second reading that is chained through the upper join would thin the rows
-- that the function between the two joins sees.
CALL use_joins('nestloop');
SET join_collapse_limit = 1;
SET enable_mergejoin = on;
SELECT calls_of(query, 'off') AS stock, calls_of(query, 'force') AS ours, readings_in(plan_of(query)) ~ 'big > Scan big' AS reads_again
FROM format('SELECT count(*) FROM big a JOIN big b USING (k) LEFT JOIN small s ON counted(a.k) > s.k JOIN locked l ON l.v = b.v') query;
CALL use_joins('hashjoin');

-- An effect in a window's condition, on the inner side of a loop that a filter would starve.
SELECT calls_of(query, 'off') AS stock, calls_of(query, 'force') AS ours, probes_of(query),
       plan_of(query, 'COSTS OFF') @? '$.**."Run Condition"' AS in_window
FROM format('SELECT count(*) FROM small s LEFT JOIN (big b LEFT JOIN (SELECT row_number() OVER () AS n FROM locked) w
             ON n <= (SELECT counted(1)) AND n <> b.v) ON b.k = s.k') query;

-- A row lock in an initPlan is taken.
BEGIN;
SELECT count(*) FROM small s LEFT JOIN big b ON b.k = s.k AND b.v > (SELECT v FROM locked FOR UPDATE);
SELECT xmax <> '0' AS is_locked FROM locked;
COMMIT;

-- Each worker draws its own inner rows.  Its filter must not thin a hash table
-- that the others share, which is the one on orders here.
CREATE TABLE customers WITH (parallel_workers = 0) AS SELECT generate_series(1, 100) AS id;
CREATE TABLE orders WITH (parallel_workers = 2) AS SELECT i AS id, i % 100 + 1 AS customer FROM generate_series(1, 10000) i;
CREATE TABLE lines WITH (parallel_workers = 2) AS SELECT i % 10000 + 1 AS order_id FROM generate_series(1, 30000) i;
CREATE FUNCTION coin(int) RETURNS boolean LANGUAGE plpgsql PARALLEL SAFE AS 'BEGIN RETURN random() < 0.1; END';
ANALYZE customers, orders, lines;
CALL use_workers(2);
RESET parallel_tuple_cost;
SELECT label, plan @? '$.** ? (@."Node Type" == "Hash" && @."Parallel Aware" == true).** ? (@."Relation Name" == "orders")' AS shares_orders,
       plan @? '$.** ? (@."Node Type" == "Gather").** ? (@."Relation Name" == "customers")' AS in_workers,
       probes_of(query)
FROM (VALUES
    ('the same rows', 'customers c'),
    ('sample', 'customers c TABLESAMPLE BERNOULLI (10)'),
    ('volatile condition', '(SELECT * FROM customers WHERE coin(id)) c'),
    ('DISTINCT ON', '(SELECT DISTINCT ON (id % 10) id FROM customers) c'),
    ('order of an array', '(SELECT (array_agg(id))[1] AS id FROM customers GROUP BY id % 10) c')
) cases (label, customers),
  format('SELECT count(*) FROM lines JOIN orders o ON o.id = order_id JOIN %s ON c.id = customer', customers) query,
  plan_of(query, 'COSTS OFF') plan;

-- Nor must the filter of a join whose inner side such a filter has thinned.
CREATE TABLE regions WITH (parallel_workers = 0) AS SELECT generate_series(0, 9) AS region;
ALTER TABLE customers ADD region int DEFAULT 0;
SET bloomfilter.change_plans = off;
ANALYZE regions, customers;
SELECT regions, plan @? '$.** ? (@."Node Type" == "Gather").** ? (@."Relation Name" == "regions")' AS in_workers, probes_of(query)
FROM unnest(ARRAY['regions r', 'regions r TABLESAMPLE BERNOULLI (50)']) regions,
  format('SELECT count(*) FROM lines JOIN orders o ON o.id = order_id JOIN customers c ON c.id = customer JOIN %s USING (region)', regions) query,
  plan_of(query, 'COSTS OFF') plan;

DROP TABLE big, small, locked, customers, orders, lines, regions;
DROP DOMAIN counted_int;
DROP SEQUENCE calls;
DROP FUNCTION counted, calls_of, coin;
