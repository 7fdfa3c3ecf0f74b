-- Another plan computes outputs, HAVING and the conditions of the queries above
-- for other rows.  So there is none unless they are safe, or the rows the same.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CREATE TABLE orders WITH (autovacuum_enabled = off) AS
SELECT i AS id, i % 1000 AS customer, (i <> 59007)::int AS items FROM generate_series(1, 60000) i;
ALTER TABLE orders ADD PRIMARY KEY (id);
CREATE TABLE customers WITH (autovacuum_enabled = off) AS SELECT i AS customer, i % 100 AS region FROM generate_series(0, 999) i;
ALTER TABLE customers ADD PRIMARY KEY (customer);
CREATE TABLE zero AS SELECT 0 AS x;
SET default_statistics_target = 200;
ANALYZE orders, customers, zero;
CREATE FUNCTION is_nonzero(x int) RETURNS boolean IMMUTABLE COST 300000 LANGUAGE plpgsql AS 'BEGIN RETURN x <> 0; END';

-- A lower price shows in the plan's cost, whether or not it changes the joins.
CREATE FUNCTION try(query text, OUT same boolean, OUT rows bigint, OUT is_repriced boolean) LANGUAGE sql AS $$
    SELECT same, rows, (plan -> 'Total Cost')::numeric < (stock -> 'Total Cost')::numeric FROM both_ways(query)
$$;

-- The stock plan gives the orders by their index, and stops before the one without items.
\set join 'FROM orders JOIN customers USING (customer) WHERE region = 7'
SELECT label, try.* FROM (VALUES
    ('safe output', 'SELECT id, items %s ORDER BY id LIMIT 150'),
    ('output may fail', 'SELECT id, 1 / items %s ORDER BY id LIMIT 150'),
    ('safe HAVING', 'SELECT id %s GROUP BY id HAVING sum(items) > 0 ORDER BY id LIMIT 50'),
    ('HAVING may fail', 'SELECT id %s GROUP BY id HAVING 1 / sum(items) > 0 ORDER BY id LIMIT 50'),
    ('volatile HAVING', 'SELECT sum(items) %s HAVING sum(items) > random()'),
    ('all rows are summed', 'SELECT sum(1 / (items + 1)) %s'),
    ('all groups are sorted', 'SELECT customer, 1 / sum(items) %s GROUP BY customer ORDER BY sum(items), 1 LIMIT 1'),
    ('safe query above', 'SELECT id, items FROM (SELECT * %s OFFSET 0) q ORDER BY id LIMIT 150'),
    ('query above may fail', 'SELECT id, 1 / (items + 1) FROM (SELECT * %s OFFSET 0) q ORDER BY id LIMIT 150'),
    ('CTE', 'WITH c AS MATERIALIZED (SELECT count(*) %s ORDER BY 1) TABLE c'),
    ('CTE among conditions', 'SELECT x FROM zero WHERE is_nonzero(x) AND (WITH c AS MATERIALIZED (SELECT count(*) %s ORDER BY 1) SELECT count / x FROM c) > 0')
) cases (label, form), try(format(form, :'join'));

DROP TABLE orders, customers, zero;
DROP FUNCTION is_nonzero, try;
