-- Filters from a second reading of a table, for joins of any method.
LOAD 'bloomfilter';
SET bloomfilter.enable_lookups = off;
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CREATE FUNCTION try(query text, mode text DEFAULT 'force', OUT same boolean, OUT rows bigint, OUT readings text)
LANGUAGE sql AS $$ SELECT same, rows, readings_in(plan) FROM both_ways(query, mode) $$;
CREATE FUNCTION loops_on(plan jsonb, index text) RETURNS numeric LANGUAGE sql AS $$
    SELECT sum((node -> 'Actual Loops')::int) FROM nodes_of(plan) node WHERE node ->> 'Index Name' = index
$$;

-- 10 regions of 100 shops, with 40 sales each.  Every 40th shop is open.
CREATE TABLE regions AS SELECT i AS region, i AS size FROM generate_series(0, 9) i;
CREATE TABLE shops (shop int PRIMARY KEY, region int, state int);
INSERT INTO shops SELECT i, i / 100, i % 40 FROM generate_series(0, 999) i;
CREATE TABLE sales WITH (parallel_workers = 2) AS SELECT i AS id, i % 1000 AS shop, i AS twin FROM generate_series(0, 39999) i;
ANALYZE regions, shops, sales;

-- The planner expects 200 rows of "id = twin", and there are 40,000.  The loop is
-- rescued; one that really is short never pays for the reading.
CALL use_joins('nestloop');
SET enable_memoize = off;
SET enable_material = off;
SELECT label, same, rows, readings_in(plan), loops_on(stock, 'shops_pkey') AS stock_look_ups,
       loops_on(plan, 'shops_pkey') < loops_on(stock, 'shops_pkey') / 10 AS spares_most
FROM (VALUES ('long', 'id = twin'), ('short', 'id = twin * twin')) cases (label, condition), both_ways(format(
    'SELECT id FROM sales s, LATERAL (SELECT FROM shops h WHERE h.shop = s.shop AND state = 0 OFFSET 0) h WHERE %s', condition), 'on');

-- Under a sort, no row is left by the time that the loop has counted its misses.
-- So a filter that is expected to pay goes by the rows, and a doubtful one waits above.
SELECT label, same, rows, readings_in(plan), loops_on(plan, 'shops_pkey') < loops_on(stock, 'shops_pkey') / 10 AS spares_most
FROM (VALUES ('expected', 'state = 0'), ('doubtful', 'CASE WHEN state > 0 THEN 1 ELSE 0 END <> 1')) cases (label, condition), both_ways(format(
    'SELECT id FROM (SELECT * FROM sales ORDER BY twin OFFSET 0) s,
     LATERAL (SELECT FROM shops h WHERE h.shop = s.shop AND %s OFFSET 0) h', condition), 'on');

-- Look-ups that visit many pages pay for it sooner.  The statistics know of one
-- visit for each shop, but the first ten have 2,000 each.
CREATE TABLE visits (shop int, day int) WITH (autovacuum_enabled = off);
CREATE INDEX visits_shop ON visits (shop);
INSERT INTO visits SELECT i, 1 FROM generate_series(1000, 20999) i;
ANALYZE visits;
INSERT INTO visits SELECT i % 10, 1 FROM generate_series(1, 20000) i;
SELECT label, same, rows, readings_in(plan), loops_on(stock, 'visits_shop') AS stock_look_ups
FROM (VALUES ('cheap', 10), ('costly', 0)) cases (label, first), both_ways(format(
    'SELECT id FROM sales s, LATERAL (SELECT FROM visits v WHERE v.shop = s.shop AND day = 2 OFFSET 0) v
     WHERE id < 3000 AND s.shop - %s BETWEEN 0 AND 9', first), 'on');
DROP TABLE visits;

-- A loop that keeps its outer rows gets none, nor does one whose inner side
-- returns a row for no partner.
SELECT label, try.* FROM (VALUES
    ('inner', 'JOIN LATERAL (SELECT state FROM shops h WHERE h.shop = s.shop AND state = 0 OFFSET 0) h ON true'),
    ('left', 'LEFT JOIN LATERAL (SELECT state FROM shops h WHERE h.shop = s.shop AND state = 0 OFFSET 0) h ON true'),
    ('aggregate', 'JOIN LATERAL (SELECT count(*) FROM shops h WHERE h.shop = s.shop AND state = 0) h ON true')
) cases (label, inner_side), try(format('SELECT * FROM sales s %s WHERE id < 400', inner_side));
RESET enable_material;

-- Both inputs of a merge join, before their sorts.
CALL use_joins('mergejoin');
SELECT same, rows, readings_in(plan), (SELECT max((node -> 'Actual Rows')::numeric::int) FROM nodes_of(plan) node WHERE node ->> 'Node Type' = 'Sort'
                                       AND node ->> 'Sort Key' ~ 'sales') < 1100 AS sorts_few
FROM both_ways('SELECT id FROM sales JOIN shops USING (shop) WHERE state = 0');

-- From here on, the inner side of a hash join is filtered by the outer side's table.
CALL use_joins('hashjoin');
SET join_collapse_limit = 1;
SELECT label, try.* FROM (VALUES
    ('inner side', 'SELECT id, state FROM sales JOIN shops USING (shop) WHERE id < 3000 AND shop % 2 = 0'),
    ('left join', 'SELECT id, state FROM sales LEFT JOIN shops USING (shop) WHERE id % 1000 < 30'),
    ('full join', 'SELECT id, state FROM (SELECT * FROM sales WHERE id % 1000 < 30) s FULL JOIN shops USING (shop)')
) cases (label, query), try(query);

-- A chain: only the shops of region 3 give keys.  A left join's shops all do,
-- as each stays whether or not it has a region.
CALL use_joins('mergejoin');

-- Rounded down, since the row that earns a reading has not been tested by it.
CREATE FUNCTION keys_for_sales(plan jsonb) RETURNS int LANGUAGE sql AS $$
    SELECT min((build -> 'Keys')::int) / 5 * 5 FROM probes_in(plan) WHERE is_reading AND site = 'Scan sales'
$$;
SELECT label, same, rows, keys_for_sales(plan) FROM (VALUES
    ('chain', 'sales JOIN (shops h JOIN regions r ON r.region = h.region AND size = 3) USING (shop)'),
    ('chain from above', 'sales JOIN shops h USING (shop) JOIN regions r ON r.region = h.region AND size = 3'),
    ('preserved', 'sales JOIN (shops h LEFT JOIN regions r ON r.region = h.region AND size = 3) USING (shop)'),
    ('under a limit', 'sales JOIN (SELECT * FROM shops ORDER BY shop LIMIT 350) h USING (shop) JOIN regions r ON r.region = h.region AND size = 3'),
    ('source is kept', '(SELECT h.*, id FROM shops h LEFT JOIN sales s USING (shop) OFFSET 0) h JOIN regions r ON r.region = h.region AND size = 3'),
    ('and could fail', '(SELECT h.*, id FROM shops h LEFT JOIN sales s USING (shop) WHERE 1 / coalesce(id + 1, 0) < 9 OFFSET 0) h
                        JOIN regions r ON r.region = h.region AND size = 3')
) cases (label, tables), both_ways('SELECT id FROM ' || tables);

-- A correlated subquery's scan learns which pages hold none of the outer keys.
CREATE TABLE sorted AS SELECT * FROM sales WHERE id < 10000 ORDER BY shop;
ANALYZE sorted;
SELECT same, rows, readings_in(plan), buffers_in(plan) * 3 < buffers_in(stock) AS spares_most
FROM both_ways('SELECT shop, (SELECT sum(id) FROM sorted s WHERE s.shop = h.shop) FROM shops h WHERE region = 3');

-- What cannot be read again is left out of the reading, or rules it out.
CREATE VIEW barrier WITH (security_barrier) AS SELECT * FROM shops WHERE state = 0;
SELECT label, same, rows, readings_in(plan) ~ 'shops >' AS reads_shops, keys_for_sales(plan) FROM (VALUES
    ('plain', 'shops WHERE state = 0'),
    ('may fail', 'shops WHERE state < 2 AND 1 / (state - 5) < 0.5 AND state + 0 = 0'),
    ('subquery', 'shops WHERE state < 2 AND state = (SELECT min(size) FROM regions)'),
    ('volatile', 'shops WHERE state = 0 AND random() < 2'),
    ('sample', 'shops TABLESAMPLE BERNOULLI (100) WHERE state = 0'),
    ('row lock', 'shops WHERE state = 0 FOR SHARE'),
    ('barrier', 'barrier')
) cases (label, source), both_ways(format('SELECT id FROM sales JOIN (SELECT * FROM %s) h USING (shop) WHERE id < 5000', source));

-- A lock that is taken above the join is no obstacle.
SELECT * FROM try('SELECT id FROM sales JOIN shops USING (shop) WHERE state = 0 AND id < 5000 FOR SHARE OF shops');

-- A condition that names another table is left out too.
SELECT same, rows, keys_for_sales(plan) FROM both_ways('SELECT id FROM sales JOIN (
    SELECT u.shop FROM regions r, LATERAL (SELECT shop, r.size FROM shops UNION ALL SELECT shop, r.size FROM shops) u
    WHERE u.size > u.shop OFFSET 0) h USING (shop) WHERE id < 1000');

-- Partitions are read again even if the executor leaves some out of the plan.
CREATE TABLE branches (LIKE shops) PARTITION BY RANGE (region);
CREATE TABLE branches_low PARTITION OF branches FOR VALUES FROM (0) TO (5);
CREATE TABLE branches_high PARTITION OF branches FOR VALUES FROM (5) TO (10);
INSERT INTO branches SELECT * FROM shops;
ANALYZE branches;
SELECT same, rows, sum_in(plan, 'Subplans Removed') AS left_out, keys_for_sales(plan) FROM both_ways(
    'SELECT id FROM sales JOIN branches USING (shop) WHERE state = 0 AND region < 5 * length(current_setting(''jit'')) / 3');
DROP TABLE branches;

-- SERIALIZABLE is known only when the plan runs.
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT * FROM try('SELECT id FROM sales JOIN shops USING (shop) WHERE state = 0 AND id < 5000');
COMMIT;

-- A reading has the statement's snapshot.
SET bloomfilter.runtime_filters = force;
BEGIN;
\set cursor 'DECLARE c CURSOR FOR SELECT count(*) FROM sales JOIN shops USING (shop) WHERE state = 0'
SELECT readings_in(plan_of(:'cursor'));
:cursor;
UPDATE shops SET state = 1;
FETCH c;
ROLLBACK;

-- It sees only the rows that a policy shows; a policy that it cannot apply rules it out.
CREATE ROLE regress_bloom_reader;
GRANT SELECT ON sales, shops TO regress_bloom_reader;
ALTER TABLE shops ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON shops USING (region = 3);
\set secured 'SELECT same, rows, keys_for_sales(plan) FROM both_ways(''SELECT id FROM sales JOIN shops USING (shop) WHERE id < 5000'')'
SET ROLE regress_bloom_reader;
:secured;
RESET ROLE;
ALTER POLICY own ON shops USING (region + 1 = 4);
SET ROLE regress_bloom_reader;
:secured;
RESET ROLE;

-- Under a Gather each worker reads for itself.
CALL use_workers(2);
SET parallel_leader_participation = off;
CREATE TEMPORARY TABLE local_shops AS SELECT * FROM shops;
ALTER TABLE shops SET (parallel_workers = 0);
ANALYZE local_shops;
SELECT source, same, rows, keys_for_sales(plan),
       plan @? '$.** ? (@."Node Type" like_regex "^Gather" && @."Workers Launched" > 0).** ? (@."Key Source" == "second reading")' AS in_workers
FROM unnest(ARRAY['shops', 'local_shops', '(SELECT * FROM shops WHERE shop NOT IN (SELECT -1 - shop FROM local_shops)) s']) source, both_ways(format(
    'SELECT id FROM (SELECT * FROM sales WHERE id < 20000 OFFSET 0) s JOIN (SELECT * FROM %s WHERE state = 0 LIMIT 99) h USING (shop)', source));

DROP VIEW barrier;
DROP TABLE regions, shops, sales, sorted, local_shops;
DROP ROLE regress_bloom_reader;
DROP FUNCTION try, loops_on, keys_for_sales;
