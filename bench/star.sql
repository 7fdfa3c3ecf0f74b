-- A fact table and three dimensions, each of which "fifth = 0" cuts to a fifth.

CREATE UNLOGGED TABLE customers AS
SELECT i AS id, i % 5 AS fifth, i % 23 AS region FROM generate_series(1, :customers) i;
CREATE UNLOGGED TABLE products AS
SELECT i AS id, i % 5 AS fifth FROM generate_series(1, :products) i;
CREATE UNLOGGED TABLE stores AS
SELECT i AS id, i % 5 AS fifth, i % 23 AS region FROM generate_series(1, :stores) i;

CREATE UNLOGGED TABLE facts AS
SELECT 1 + abs(hashint8extended(i, 1) % :customers)::int AS customer_id,
       1 + abs(hashint8extended(i, 2) % :products)::int AS product_id,
       1 + abs(hashint8extended(i, 3) % :stores)::int AS store_id,
       i % 100 AS amount
FROM (SELECT generate_series(1, :facts) AS i) numbers;

VACUUM (FREEZE, ANALYZE) customers, products, stores, facts;
