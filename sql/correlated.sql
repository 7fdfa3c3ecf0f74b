-- A correlated subquery's scan is filtered only if one table has all its values.
LOAD 'bloomfilter';
SET bloomfilter.enable_lookups = off;
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CREATE TABLE shops AS SELECT i AS shop, i % 10 AS region FROM generate_series(0, 39) i;
CREATE TABLE sales AS SELECT i AS id, i / 100 AS shop FROM generate_series(0, 3999) i;
CREATE TABLE parted (LIKE shops) PARTITION BY RANGE (shop);
CREATE TABLE parted_low PARTITION OF parted FOR VALUES FROM (0) TO (20);
CREATE TABLE parted_high PARTITION OF parted DEFAULT;
INSERT INTO parted TABLE shops;
ANALYZE shops, sales, parted;

-- Safe enough for a second reading, and so costly that it is tested last.
CREATE FUNCTION is_third(int) RETURNS boolean LANGUAGE plpgsql IMMUTABLE LEAKPROOF COST 1000000 AS 'BEGIN RETURN $1 = 3; END';

-- A shop that lost its sales would divide by zero.
SELECT label, same, rows, readings_in(plan) FROM (VALUES
    ('in the output', 'SELECT shop, %s FROM shops h WHERE is_third(region)'),
    ('in the last condition', 'SELECT shop FROM shops h WHERE region = 3 AND %s = 1'),
    ('before another condition', 'SELECT shop FROM shops h WHERE is_third(region) AND %s = 1'),
    ('in one partition', 'SELECT shop FROM parted h WHERE shop >= 20 AND region = 3 AND %s = 1'),
    ('in two partitions', 'SELECT shop FROM parted h WHERE region = 3 AND %s = 1')
) cases (label, query), both_ways(format(query, '100 / (SELECT count(*) FROM sales s WHERE s.shop = h.shop)'));

-- The subquery holds the reading, and is started before that of the NOT IN.  So that condition is left out.
SELECT same, rows, readings_in(plan) FROM both_ways(
    'SELECT shop, (SELECT count(*) FROM sales s WHERE s.shop = h.shop) FROM shops h WHERE shop NOT IN (SELECT region FROM parted)');

DROP TABLE shops, sales, parted;
DROP FUNCTION is_third;
