-- A shop's tables, for the search for slower queries.  Each has an id in the order of
-- storage, a lot that is scattered evenly from 0 to 99,999, and a twin that equals the lot.

-- A number from 0 to n - 1, fixed for each row and purpose.
CREATE FUNCTION pick(id int, purpose int, n int) RETURNS int
LANGUAGE sql IMMUTABLE AS 'SELECT abs(hashint4extended(id, purpose) % n)::int';
-- A number from 1 to n.  The least hundredth of them comes a fifth of the time.
CREATE FUNCTION skewed(id int, purpose int, n int) RETURNS int
LANGUAGE sql IMMUTABLE AS 'SELECT 1 + floor(n * (pick(id, purpose, 1000000) / 1e6::float8) ^ 3)::int';
CREATE FUNCTION lots(n int, purpose int) RETURNS TABLE (id int, lot int, twin int)
LANGUAGE sql IMMUTABLE AS 'SELECT i, pick(i, purpose, 100000), pick(i, purpose, 100000) FROM generate_series(1, n) i';
SET maintenance_work_mem = '256MB';
SET work_mem = '64MB';

CREATE UNLOGGED TABLE regions AS SELECT *, 'region ' || id AS name FROM lots(:regions, 1);
ALTER TABLE regions ADD PRIMARY KEY (id);

CREATE UNLOGGED TABLE customers AS
SELECT *, skewed(id, 2, :regions) AS region, 'user' || id || '@host' || id % 20 || '.example' AS email
FROM lots(:customers, 3);
ALTER TABLE customers ADD PRIMARY KEY (id), ADD UNIQUE (email);
CREATE INDEX ON customers (region);
CREATE INDEX ON customers (lot);

CREATE UNLOGGED TABLE products AS
SELECT *, md5(id::text)::uuid AS code, (pick(id, 4, 100000) / 100.0)::numeric(8, 2) AS price FROM lots(:products, 5);
ALTER TABLE products ADD PRIMARY KEY (id), ADD UNIQUE (code);

-- Every other body is in TOAST, uncompressed.
CREATE UNLOGGED TABLE documents (id int PRIMARY KEY, lot int, twin int, product int, body text);
ALTER TABLE documents ALTER body SET STORAGE external;
INSERT INTO documents
SELECT *, 1 + pick(id, 6, :products), repeat(md5(id::text) || ' ', CASE id % 2 WHEN 0 THEN 80 ELSE 2 END)
FROM lots(:documents, 7);
CREATE INDEX ON documents (product);

CREATE UNLOGGED TABLE days AS SELECT *, id % 7 AS weekday FROM lots(:days, 8);
ALTER TABLE days ADD PRIMARY KEY (id);

-- Only the latest orders are open.
CREATE UNLOGGED TABLE orders AS
SELECT *, skewed(id, 9, :customers) AS customer, 1 + ((id - 1)::bigint * :days / :orders)::int AS day,
       id % 4 AS tenant, CASE WHEN id > 0.98 * :orders THEN 'open' ELSE 'done' END AS status,
       pick(id, 28, 20) > 0 AS is_paid, current_date - :days * (1 - id::float8 / :orders) * interval '1 day' AS placed
FROM lots(:orders, 10);
ALTER TABLE orders ADD PRIMARY KEY (id);
CREATE INDEX ON orders (customer, day);
CREATE INDEX ON orders (day);
CREATE INDEX ON orders (lot);

-- An order's items lie together, and a product's are scattered.
CREATE UNLOGGED TABLE items AS
SELECT *, 1 + ((id - 1)::bigint * :orders / :items)::int AS order_id, skewed(id, 11, :products) AS product,
       (id % 1000)::numeric AS amount
FROM lots(:items, 12);
ALTER TABLE items ADD PRIMARY KEY (order_id, id);
CREATE INDEX ON items (product);

-- The key of an order is only the second column of an index.
CREATE UNLOGGED TABLE shipments AS
SELECT id, lot, twin, order_id % 4 AS tenant, order_id
FROM (SELECT *, 1 + pick(id, 13, :orders) AS order_id FROM lots(:shipments, 14)) s;
CREATE INDEX ON shipments (tenant, order_id);

-- No index at all, keys of text and uuid, and some NULLs.
CREATE UNLOGGED TABLE reviews AS
SELECT id, lot, twin, CASE WHEN id % 50 > 0 THEN author END AS customer,
       'user' || author || '@host' || author % 20 || '.example' AS email,
       md5(skewed(id, 15, :products)::text)::uuid AS code, 1 + pick(id, 16, :documents) AS document
FROM (SELECT *, 1 + pick(id, 17, :customers) AS author FROM lots(:reviews, 18)) r;

CREATE TABLE events (id int, lot int, twin int, day int, customer int) PARTITION BY RANGE (day);
CREATE TABLE payments (id int, lot int, twin int, order_id bigint) PARTITION BY HASH (order_id);
DO $$ BEGIN
    FOR i IN 0..23 LOOP EXECUTE format(
        'CREATE UNLOGGED TABLE events_%s PARTITION OF events FOR VALUES FROM (%s) TO (%s)',
        i, 1 + i * :days / 24, 1 + (i + 1) * :days / 24); END LOOP; END $$;
DO $$ BEGIN
    FOR i IN 0..15 LOOP EXECUTE format(
        'CREATE UNLOGGED TABLE payments_%s PARTITION OF payments FOR VALUES WITH (modulus 16, remainder %s)',
        i, i); END LOOP; END $$;
INSERT INTO events
SELECT *, 1 + (id - 1)::bigint * :days / :events, 1 + pick(id, 19, :customers) FROM lots(:events, 20);
INSERT INTO payments SELECT *, 1 + pick(id, 21, :orders) FROM lots(:payments, 22);
CREATE INDEX ON events (customer);
CREATE INDEX ON events USING brin (day);
CREATE INDEX ON payments (order_id);

-- The same events in so many partitions that planning and starting each one counts.
CREATE TABLE archive (LIKE events) PARTITION BY RANGE (day);
DO $$ BEGIN
    FOR i IN 1..:days BY 2 LOOP EXECUTE format(
        'CREATE UNLOGGED TABLE archive_%s PARTITION OF archive FOR VALUES FROM (%1$s) TO (%s)', i, i + 2); END LOOP; END $$;
INSERT INTO archive TABLE events;

CREATE UNLOGGED TABLE chosen_ids (id int);
CREATE VIEW guarded_orders WITH (security_barrier) AS SELECT * FROM orders WHERE tenant <> 3;

-- This role sees one tenant's orders and shipments.
DO $$ BEGIN
    CREATE ROLE tenant; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
GRANT SELECT ON ALL TABLES IN SCHEMA public TO tenant;
ALTER TABLE orders ENABLE ROW LEVEL SECURITY;
ALTER TABLE shipments ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON orders USING (tenant = current_setting('shop.tenant')::int);
CREATE POLICY own ON shipments USING (tenant = current_setting('shop.tenant')::int);

-- The statistics are stale.  They are of the first tenth, and know nothing of campaign 1000.
CREATE UNLOGGED TABLE visits (id int PRIMARY KEY, lot int, twin int, customer int, document int, campaign int)
WITH (autovacuum_enabled = off);
CREATE INDEX ON visits (customer);
GRANT SELECT ON visits TO tenant;
INSERT INTO visits
SELECT *, skewed(id, 23, :customers / 10), 1 + pick(id, 24, :documents), id % 50 FROM lots(:visits / 10, 25);
VACUUM (FREEZE, ANALYZE);
INSERT INTO visits
SELECT *, 1 + pick(id, 26, :customers), skewed(id, 27, :documents), 1000 FROM lots(:visits, 25) WHERE id > :visits / 10;
VACUUM (FREEZE) visits;
