-- Skipping partitions by one stored filter each, where the key that is looked
-- for is not the one that the table is partitioned by.

CREATE TEMP TABLE orders (month int, reference text) PARTITION BY LIST (month);
SELECT format('CREATE TEMP TABLE orders_%s PARTITION OF orders FOR VALUES IN (%1$s)', month)
FROM generate_series(1, 12) month \gexec
INSERT INTO orders SELECT 1 + i % 12, md5(i::text) FROM generate_series(1, 60000) i;

-- Rebuild a month's filter, or add to it, whenever that month changes.
CREATE TEMP TABLE order_filters AS
SELECT month, bloom_agg(reference, 0.001) AS f FROM orders GROUP BY month;

-- The lateral subquery runs only for the months whose filter passes, and
-- reads only that partition.
SELECT found.*
FROM order_filters filters,
     LATERAL (SELECT * FROM orders
              WHERE month = filters.month AND reference = md5('100') OFFSET 0) found
WHERE filters.f @> md5('100');
