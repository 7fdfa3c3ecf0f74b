-- A service that hosts 200 shops, with the tables and indexes that an ORM's migrations make.
-- Rows are stored in order of time, and end on the day of loading.  One shop has a sixth of the
-- customers, the oldest customers order most, and a few products make most of the sales.

-- A number from 0 to n - 1, fixed for each row and purpose.
CREATE FUNCTION pick(id bigint, purpose int, n int) RETURNS int
LANGUAGE sql IMMUTABLE AS 'SELECT abs(hashint8extended(id, purpose) % n)::int';
-- A number from 1 to n.  A higher power favors the low ones more.
CREATE FUNCTION skewed(id bigint, purpose int, n float8, power int) RETURNS int
LANGUAGE sql IMMUTABLE AS 'SELECT 1 + floor(n * (pick(id, purpose, 1000000) / 1e6::float8) ^ power)::int';
CREATE FUNCTION one_of(id bigint, purpose int, VARIADIC choices text[]) RETURNS text
LANGUAGE sql IMMUTABLE AS 'SELECT choices[skewed(id, purpose, cardinality(choices), 2)]';
CREATE FUNCTION days_ago(days float8) RETURNS timestamptz
LANGUAGE sql STABLE AS $$SELECT date_trunc('day', now()) - days * interval '24 hours'$$;
CREATE FUNCTION shop_of(customer bigint) RETURNS int
LANGUAGE sql IMMUTABLE AS 'SELECT skewed(customer, 1, 200, 3)';
CREATE FUNCTION product_of(shop bigint, id bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE AS 'SELECT shop + 200 * (skewed(id, 2, :assortment, 3) - 1)';
-- A customer who had signed up when this share of the last two years had passed.
CREATE FUNCTION customer_at(id bigint, purpose int, share float8) RETURNS int
LANGUAGE sql IMMUTABLE AS 'SELECT skewed(id, purpose, :customers * (1 + 2 * share) / 3, 2)';
CREATE FUNCTION email_of(customer bigint) RETURNS text
LANGUAGE sql IMMUTABLE AS $$SELECT 'c' || to_hex(customer * 7919) || '@'
    || one_of(customer, 3, 'mail', 'post', 'inbox', 'web', 'net', 'college', 'acme') || '.example'$$;
SET maintenance_work_mem = '256MB';

CREATE TYPE order_status AS ENUM ('pending', 'paid', 'shipped', 'delivered', 'cancelled');

CREATE TABLE shops (id bigint PRIMARY KEY, name varchar(100) NOT NULL, plan varchar(20) NOT NULL,
                    country varchar(2) NOT NULL, is_active boolean NOT NULL);
INSERT INTO shops
SELECT i, 'Shop ' || i, one_of(i, 4, 'basic', 'trial', 'growth', 'enterprise'),
       one_of(i, 5, 'US', 'DE', 'GB', 'FR', 'CA', 'NL'), i % 17 > 0
FROM generate_series(1, 200) i;

CREATE TABLE customers (id bigint NOT NULL, shop_id bigint NOT NULL, email varchar(254) NOT NULL,
                        name varchar(150) NOT NULL, country varchar(2) NOT NULL, segment varchar(20) NOT NULL,
                        is_active boolean NOT NULL, accepts_marketing boolean NOT NULL, preferences jsonb NOT NULL,
                        created_at timestamptz NOT NULL, last_login_at timestamptz, deleted_at timestamptz);
INSERT INTO customers
SELECT i, shop_of(i), email_of(i), initcap(translate(left(md5(i::text), 12), '0123456789', 'aeiou lnrs')),
       one_of(i, 6, 'US', 'DE', 'GB', 'FR', 'CA', 'NL', 'ES', 'IT', 'SE', 'PL', 'AU', 'JP', 'BR', 'NO', 'NZ'),
       CASE WHEN pick(i, 7, 100) = 0 THEN 'vip' WHEN pick(i, 7, 100) < 5 THEN 'wholesale' ELSE 'retail' END,
       pick(i, 8, 20) > 0, pick(i, 9, 3) = 0,
       jsonb_build_object('locale', one_of(i, 6, 'en', 'de', 'fr', 'es', 'ja'), 'beta', pick(i, 10, 40) = 0),
       days_ago(age), CASE WHEN pick(i, 11, 10) > 0 THEN days_ago(age * pick(i, 12, 1000) / 1000) END,
       CASE WHEN pick(i, 8, 100) = 0 THEN days_ago(age / 2) END
FROM generate_series(1, :customers) i, LATERAL (SELECT 1095 * (1 - i::float8 / :customers)) a (age);

CREATE TABLE categories (id bigint PRIMARY KEY, parent_id bigint REFERENCES categories, name varchar(100) NOT NULL,
                         slug varchar(50) NOT NULL UNIQUE);
INSERT INTO categories
SELECT i, CASE WHEN i > 12 THEN (i - 1) / 6 - 1 END, 'Category ' || i, 'category-' || i FROM generate_series(1, 400) i;

CREATE TABLE products (id bigint NOT NULL, shop_id bigint NOT NULL, category_id bigint NOT NULL, sku varchar(32) NOT NULL,
                       name varchar(200) NOT NULL, brand varchar(50) NOT NULL, price numeric(10, 2) NOT NULL,
                       cost numeric(10, 2) NOT NULL, stock int NOT NULL, is_published boolean NOT NULL, description text);
INSERT INTO products
SELECT i, 1 + (i - 1) % 200, 1 + pick(i, 13, 400), 'SKU-' || upper(to_hex(i * 40503::bigint)),
       one_of(i, 14, 'Classic', 'Light', 'Large', 'Organic', 'Wireless', 'Folding', 'Vintage') || ' '
           || one_of(i, 15, 'Shirt', 'Mug', 'Lamp', 'Chair', 'Bag', 'Speaker', 'Kettle', 'Tent') || ' ' || i,
       'Brand ' || skewed(i, 16, 500, 2), price, price * 0.6, greatest(pick(i, 17, 200) - 10, 0), pick(i, 18, 10) > 0,
       repeat(md5(i::text) || ' ', skewed(i, 19, 30, 3))
FROM generate_series(1, 200 * :assortment) i, LATERAL (SELECT 4.99 + skewed(i, 20, 400, 3)) p (price);

CREATE TABLE tags (id bigint PRIMARY KEY, name varchar(50) NOT NULL UNIQUE);
INSERT INTO tags SELECT i, 'tag-' || i FROM generate_series(1, 300) i;
CREATE TABLE product_tags (product_id bigint NOT NULL, tag_id bigint NOT NULL);
INSERT INTO product_tags SELECT DISTINCT id, skewed(3 * id + n, 21, 300, 2) FROM products, generate_series(0, 2) n ORDER BY 1, 2;

CREATE TABLE campaigns (id bigint PRIMARY KEY, name varchar(100) NOT NULL, channel varchar(20) NOT NULL,
                        starts_at timestamptz NOT NULL, ends_at timestamptz NOT NULL);
INSERT INTO campaigns
SELECT i, 'Campaign ' || i, one_of(i, 22, 'email', 'search', 'social', 'radio'), days_ago(726 - 6 * i), days_ago(723 - 6 * i)
FROM generate_series(1, 120) i;

-- Only recent orders are still on their way, and a coupon belongs to the campaign of its time.
CREATE TABLE orders (id bigint NOT NULL, public_id uuid NOT NULL, shop_id bigint NOT NULL, customer_id bigint NOT NULL,
                     campaign_id bigint, status order_status NOT NULL, channel varchar(20) NOT NULL,
                     total numeric(12, 2) NOT NULL, is_gift boolean NOT NULL, created_at timestamptz NOT NULL,
                     updated_at timestamptz NOT NULL);
INSERT INTO orders
SELECT i, md5(i::text)::uuid, shop_of(customer), customer, CASE WHEN pick(i, 23, 8) = 0 THEN 1 + floor(119.9 * share) END,
       CASE WHEN pick(i, 24, 25) = 0 THEN 'cancelled' WHEN share > 0.998 OR pick(i, 24, 1000) = 1 THEN 'pending'
            WHEN share > 0.995 THEN 'paid' WHEN share > 0.985 THEN 'shipped' ELSE 'delivered' END::order_status,
       one_of(i, 25, 'web', 'app', 'marketplace', 'phone'), (499 + skewed(i, 26, 90000, 4)) * 0.01, pick(i, 27, 30) = 0,
       days_ago(730 * (1 - share)), days_ago(greatest(730 * (1 - share) - pick(i, 28, 8), 0))
FROM (SELECT i, i::float8 / :orders AS share, customer_at(i, 29, i::float8 / :orders) AS customer
      FROM generate_series(1, :orders) i OFFSET 0) o;

CREATE TABLE order_items (id bigint NOT NULL, order_id bigint NOT NULL, product_id bigint NOT NULL, quantity int NOT NULL,
                          unit_price numeric(10, 2) NOT NULL, discount numeric(4, 2) NOT NULL);
INSERT INTO order_items
SELECT id, order_id, product, skewed(id, 30, 5, 4), 4.99 + skewed(product, 20, 400, 3),
       CASE pick(id, 31, 10) WHEN 0 THEN 0.2 WHEN 1 THEN 0.1 ELSE 0 END
FROM (SELECT 4 * id + n AS id, id AS order_id, product_of(shop_id, 4 * id + n) AS product
      FROM (SELECT id, shop_id, generate_series(0, pick(id, 32, 4)) AS n FROM orders) o OFFSET 0) i;

CREATE TABLE payments (id bigint NOT NULL, order_id bigint NOT NULL, reference varchar(40) NOT NULL,
                       method varchar(20) NOT NULL, state varchar(20) NOT NULL, amount_cents int NOT NULL,
                       created_at timestamptz NOT NULL);
INSERT INTO payments
SELECT 2 * id + n, id, 'pay_' || to_hex(hashint8extended(2 * id + n, 33)),
       one_of(id, 34, 'card', 'wallet', 'transfer', 'gift_card'), CASE n WHEN 0 THEN 'succeeded' ELSE 'failed' END,
       100 * total, created_at + (2 - n) * interval '1 minute'
FROM (SELECT id, total, created_at, generate_series(0, (pick(id, 35, 20) = 0)::int) AS n
      FROM orders WHERE status NOT IN ('pending', 'cancelled')) o;

CREATE TABLE refunds (id bigint NOT NULL, payment_id bigint NOT NULL, reason varchar(20) NOT NULL,
                      amount_cents int NOT NULL, created_at timestamptz NOT NULL);
INSERT INTO refunds
SELECT row_number() OVER (), id, one_of(id, 36, 'returned', 'damaged', 'late', 'duplicate', 'fraud'), amount_cents,
       least(created_at + interval '9 days', days_ago(0))
FROM payments WHERE state = 'succeeded' AND pick(id, 37, 30) = 0;

CREATE TABLE reviews (id bigint NOT NULL, product_id bigint NOT NULL, customer_id bigint NOT NULL, rating smallint NOT NULL,
                      is_approved boolean NOT NULL, body text NOT NULL, created_at timestamptz NOT NULL);
INSERT INTO reviews
SELECT row_number() OVER (), product_of(shop_id, 4 * id), customer_id, 6 - skewed(id, 38, 5, 3), pick(id, 39, 12) > 0,
       repeat(one_of(id, 40, 'Works well. ', 'Good value. ', 'Came late. ', 'Arrived broken. '), skewed(id, 41, 30, 2)),
       created_at + interval '10 days'
FROM orders WHERE status = 'delivered' AND pick(id, 42, 5) = 0;

CREATE TABLE tickets (id bigint NOT NULL, shop_id bigint NOT NULL, customer_id bigint NOT NULL, order_id bigint,
                      state varchar(20) NOT NULL, priority int NOT NULL, created_at timestamptz NOT NULL);
INSERT INTO tickets
SELECT row_number() OVER (), shop_id, customer_id, CASE WHEN pick(id, 43, 4) > 0 THEN id END,
       CASE WHEN created_at > days_ago(20) OR pick(id, 44, 100) = 0 THEN 'open' ELSE 'closed' END,
       skewed(id, 45, 4, 3), created_at
FROM orders WHERE pick(id, 46, 12) = 0;

-- Imported from a mailing service, so the addresses are as people typed them, and some are of no customer.
CREATE TABLE subscribers (id bigint NOT NULL, list_id int NOT NULL, email text NOT NULL, has_bounced boolean NOT NULL);
INSERT INTO subscribers
SELECT i, skewed(i, 47, 60, 2), CASE pick(i, 48, 4) WHEN 0 THEN initcap(email) ELSE email END, pick(i, 49, 50) = 0
FROM (SELECT i, email_of(1 + pick(i, 50, :customers * 5 / 4)) AS email FROM generate_series(1, :customers / 3) i OFFSET 0) s;

-- An audit trail that can point at a row of any table.
CREATE TABLE audit_entries (id bigint NOT NULL, object_type varchar(50) NOT NULL, object_id text NOT NULL,
                            action varchar(20) NOT NULL, staff_id int NOT NULL, created_at timestamptz NOT NULL);
INSERT INTO audit_entries
SELECT row_number() OVER (), CASE pick(id, 51, 4) WHEN 0 THEN 'customer' ELSE 'order' END,
       CASE pick(id, 51, 4) WHEN 0 THEN customer_id ELSE id END, one_of(id, 52, 'update', 'view', 'export', 'override'),
       skewed(id, 53, 300, 2), updated_at
FROM orders WHERE pick(id, 54, 5) < 2;

-- A year of clicks, in partitions of 30 days.  A third are by visitors who have not signed in.
CREATE TABLE events (id bigint NOT NULL, shop_id bigint NOT NULL, customer_id bigint, session_id bigint NOT NULL,
                     name varchar(40) NOT NULL, properties jsonb NOT NULL, occurred_at timestamptz NOT NULL)
PARTITION BY RANGE (occurred_at);
DO $$ BEGIN
    FOR i IN 0..12 LOOP EXECUTE format(
        'CREATE TABLE events_%s PARTITION OF events FOR VALUES FROM (%L) TO (%L)',
        i, days_ago(360 - 30 * i), days_ago(330 - 30 * i)); END LOOP; END $$;
INSERT INTO events
SELECT i, shop_of(customer), CASE WHEN pick(i / 6, 55, 3) > 0 THEN customer END, i / 6,
       one_of(i, 56, 'page_view', 'product_view', 'product_view', 'search', 'add_to_cart', 'checkout'),
       ('{"product_id": ' || product_of(shop_of(customer), i) || ', "device": "'
           || one_of(i / 6, 57, 'phone', 'desktop', 'tablet') || '"}')::jsonb,
       days_ago(360 * (1 - i::float8 / :events))
FROM (SELECT i, customer_at(i / 6, 58, 0.5 + 0.5 * i::float8 / :events) AS customer
      FROM generate_series(1, :events) i OFFSET 0) e;

-- Filled by the statements that write.
CREATE TABLE customer_metrics (customer_id bigint PRIMARY KEY, orders_count int NOT NULL, lifetime_value numeric NOT NULL);
INSERT INTO customer_metrics SELECT id, 0, 0 FROM customers WHERE id % 2 = 0;
CREATE TABLE notifications (customer_id bigint NOT NULL, kind varchar(40) NOT NULL, created_at timestamptz NOT NULL);

ALTER TABLE customers ADD PRIMARY KEY (id), ADD UNIQUE (shop_id, email);
ALTER TABLE products ADD PRIMARY KEY (id), ADD UNIQUE (shop_id, sku);
CREATE INDEX ON products (category_id);
ALTER TABLE product_tags ADD PRIMARY KEY (product_id, tag_id);
CREATE INDEX ON product_tags (tag_id);
ALTER TABLE orders ADD PRIMARY KEY (id), ADD UNIQUE (public_id);
CREATE INDEX ON orders (customer_id);
CREATE INDEX ON orders (shop_id, created_at);
CREATE INDEX ON orders (campaign_id);
CREATE INDEX ON orders (created_at);
ALTER TABLE order_items ADD PRIMARY KEY (id);
CREATE INDEX ON order_items (order_id);
CREATE INDEX ON order_items (product_id);
ALTER TABLE payments ADD PRIMARY KEY (id);
CREATE INDEX ON payments (order_id);
ALTER TABLE refunds ADD PRIMARY KEY (id);
CREATE INDEX ON refunds (payment_id);
ALTER TABLE reviews ADD PRIMARY KEY (id);
CREATE INDEX ON reviews (product_id);
CREATE INDEX ON reviews (customer_id);
ALTER TABLE tickets ADD PRIMARY KEY (id);
CREATE INDEX ON tickets (customer_id);
CREATE INDEX ON tickets (shop_id) WHERE state = 'open';
ALTER TABLE subscribers ADD PRIMARY KEY (id);
CREATE INDEX ON subscribers (list_id);
ALTER TABLE audit_entries ADD PRIMARY KEY (id);
CREATE INDEX ON events (shop_id, occurred_at);
CREATE INDEX ON events USING brin (occurred_at);

-- The planner uses foreign keys for its estimates, whether or not they were validated.
ALTER TABLE customers ADD FOREIGN KEY (shop_id) REFERENCES shops NOT VALID;
ALTER TABLE products ADD FOREIGN KEY (shop_id) REFERENCES shops NOT VALID,
                     ADD FOREIGN KEY (category_id) REFERENCES categories NOT VALID;
ALTER TABLE product_tags ADD FOREIGN KEY (product_id) REFERENCES products NOT VALID,
                         ADD FOREIGN KEY (tag_id) REFERENCES tags NOT VALID;
ALTER TABLE orders ADD FOREIGN KEY (shop_id) REFERENCES shops NOT VALID,
                   ADD FOREIGN KEY (customer_id) REFERENCES customers NOT VALID,
                   ADD FOREIGN KEY (campaign_id) REFERENCES campaigns NOT VALID;
ALTER TABLE order_items ADD FOREIGN KEY (order_id) REFERENCES orders NOT VALID,
                        ADD FOREIGN KEY (product_id) REFERENCES products NOT VALID;
ALTER TABLE payments ADD FOREIGN KEY (order_id) REFERENCES orders NOT VALID;
ALTER TABLE refunds ADD FOREIGN KEY (payment_id) REFERENCES payments NOT VALID;
ALTER TABLE reviews ADD FOREIGN KEY (product_id) REFERENCES products NOT VALID,
                    ADD FOREIGN KEY (customer_id) REFERENCES customers NOT VALID;
ALTER TABLE tickets ADD FOREIGN KEY (customer_id) REFERENCES customers NOT VALID,
                    ADD FOREIGN KEY (order_id) REFERENCES orders NOT VALID;

CREATE VIEW order_totals AS
SELECT order_id, count(*) AS lines, sum(quantity) AS units, sum(quantity * unit_price * (1 - discount)) AS net
FROM order_items GROUP BY order_id;

CREATE VIEW customer_order_stats AS
SELECT customer_id, count(*) AS orders_count, sum(total) AS lifetime_value, avg(total) AS average_order,
       max(created_at) AS last_order_at
FROM orders WHERE status <> 'cancelled' GROUP BY customer_id;

CREATE VIEW sales AS
SELECT i.id, i.order_id, i.product_id, o.customer_id, o.shop_id, o.channel, o.created_at AS ordered_at, p.brand,
       c.name AS category, i.quantity, i.quantity * i.unit_price * (1 - i.discount) AS revenue, i.quantity * p.cost AS cost
FROM order_items i JOIN orders o ON o.id = i.order_id JOIN products p ON p.id = i.product_id
                   LEFT JOIN categories c ON c.id = p.category_id
WHERE o.status <> 'cancelled';

CREATE VIEW visible_customers WITH (security_barrier) AS
SELECT id, shop_id, country, segment, created_at FROM customers WHERE deleted_at IS NULL;

-- A shop's own staff connect as this role, and see only that shop's rows.
DO $$ BEGIN
    CREATE ROLE shop_staff; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
GRANT SELECT ON ALL TABLES IN SCHEMA public TO shop_staff;
DO $$ DECLARE name text; BEGIN
    FOREACH name IN ARRAY ARRAY['customers', 'products', 'orders', 'tickets', 'events'] LOOP EXECUTE format(
        'ALTER TABLE %I ENABLE ROW LEVEL SECURITY; CREATE POLICY own_shop ON %1$I
         USING (shop_id = current_setting(''app.shop_id'')::bigint)', name); END LOOP; END $$;

VACUUM (FREEZE, ANALYZE);
