-- Customers and their orders, for the shapes in subqueries.py.  "indexed" has the
-- same rows as "orders", and an index on the foreign key.
CREATE TABLE customers (id int PRIMARY KEY, segment int, email text, code text, exact numeric(10));
INSERT INTO customers SELECT i, i % 200, 'user' || i || '@example.com', i::text, i FROM generate_series(0, :customers - 1) i;

CREATE TABLE orders AS
SELECT i AS id, k AS customer_id, i % 2 AS tenant, i % 97 AS price, 1 + i % 5 AS quantity,
       'User' || k || '@Example.com' AS email, jsonb_build_object('customer', k, 'source', i % 3) AS meta
FROM generate_series(1, :orders) i, LATERAL (SELECT (i::bigint * 7919 % :customers)::int AS k) r;

CREATE TABLE indexed AS SELECT id, customer_id, price, quantity FROM orders;
CREATE INDEX ON indexed (customer_id);

CREATE TABLE guarded AS SELECT id, customer_id, tenant, price FROM orders;
ALTER TABLE guarded ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON guarded USING (tenant = current_setting('app.tenant')::int);
CREATE VIEW own_orders WITH (security_barrier) AS SELECT * FROM orders WHERE tenant = 1;

VACUUM ANALYZE;
