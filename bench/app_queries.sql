-- Statements on app.sql, in the manner of the tool that each one's name begins with.
--
-- A statement follows its name and any of these lines:
--   before:      commands to run first
--   parameters:  it is prepared, and run with these
--   check:       a query that shows what it wrote, before that is rolled back
-- {{ x }} stands for the values of SELECT x, written out as the application would have them.

-- django_order_page
SELECT "orders"."id", "orders"."status", "orders"."total", "orders"."created_at", "customers"."id", "customers"."email",
       "customers"."name", "shops"."id", "shops"."name"
FROM "orders" INNER JOIN "customers" ON ("orders"."customer_id" = "customers"."id")
              INNER JOIN "shops" ON ("orders"."shop_id" = "shops"."id")
WHERE "orders"."public_id" = {{ md5('77')::uuid }} LIMIT 21;

-- django_admin_search
SELECT COUNT(*) AS "__count"
FROM "orders" INNER JOIN "customers" ON ("orders"."customer_id" = "customers"."id")
WHERE (UPPER("customers"."email"::text) LIKE UPPER('%a7f%') OR UPPER("customers"."name"::text) LIKE UPPER('%a7f%'));

-- django_admin_list
SELECT "orders"."id", "orders"."status", "orders"."total", "orders"."created_at", "customers"."email", "campaigns"."name"
FROM "orders" INNER JOIN "customers" ON ("orders"."customer_id" = "customers"."id")
              LEFT OUTER JOIN "campaigns" ON ("orders"."campaign_id" = "campaigns"."id")
WHERE ("customers"."segment" = 'wholesale' AND "orders"."is_gift" AND "orders"."status" = 'delivered')
ORDER BY "orders"."total" DESC, "orders"."id" DESC LIMIT 100;

-- django_prefetch
SELECT "order_items"."id", "order_items"."order_id", "order_items"."quantity", "products"."id", "products"."name"
FROM "order_items" INNER JOIN "products" ON ("order_items"."product_id" = "products"."id")
WHERE "order_items"."order_id" IN ({{ id FROM orders WHERE shop_id = 3 ORDER BY created_at DESC, id LIMIT 200 }});

-- django_annotate
SELECT "products"."id", "products"."name", SUM(("order_items"."quantity" * "order_items"."unit_price")) AS "revenue",
       COUNT(DISTINCT "order_items"."order_id") AS "orders"
FROM "products" INNER JOIN "product_tags" ON ("products"."id" = "product_tags"."product_id")
                INNER JOIN "tags" ON ("product_tags"."tag_id" = "tags"."id")
                LEFT OUTER JOIN "order_items" ON ("products"."id" = "order_items"."product_id")
WHERE ("products"."is_published" AND "tags"."name" IN ('tag-2', 'tag-15', 'tag-40'))
GROUP BY "products"."id" ORDER BY 3 DESC NULLS LAST, "products"."id" ASC LIMIT 50;

-- django_distinct_count
SELECT COUNT(*) FROM (
    SELECT DISTINCT "customers"."id" AS "col1", "customers"."email" AS "col2", "customers"."name" AS "col3"
    FROM "customers" INNER JOIN "orders" ON ("customers"."id" = "orders"."customer_id")
                     INNER JOIN "order_items" ON ("orders"."id" = "order_items"."order_id")
                     INNER JOIN "products" ON ("order_items"."product_id" = "products"."id")
    WHERE ("customers"."accepts_marketing" AND "products"."brand" = 'Brand 1'
           AND "orders"."created_at" >= {{ days_ago(365) }})) subquery;

-- django_subquery
SELECT "customers"."id", "customers"."email",
       (SELECT U0."created_at" FROM "orders" U0 WHERE U0."customer_id" = ("customers"."id")
        ORDER BY U0."created_at" DESC LIMIT 1) AS "last_order_at",
       (SELECT COUNT(U0."id") AS "n" FROM "events" U0
        WHERE (U0."customer_id" = ("customers"."id") AND U0."occurred_at" >= {{ days_ago(14) }})
        GROUP BY U0."customer_id") AS "recent_events"
FROM "customers" WHERE ("customers"."segment" = 'vip' AND "customers"."shop_id" = 2)
ORDER BY "customers"."id" ASC LIMIT 25;

-- django_exclude
SELECT COUNT(*) AS "__count" FROM "customers"
WHERE ("customers"."is_active" AND "customers"."accepts_marketing" AND "customers"."country" = 'FR'
       AND NOT (EXISTS(SELECT 1 AS "a" FROM "orders" U1
                       WHERE (U1."created_at" >= {{ days_ago(180) }} AND U1."customer_id" = ("customers"."id")) LIMIT 1)));

-- django_either
SELECT COUNT(*) AS "__count" FROM "orders"
WHERE ("orders"."created_at" >= {{ days_ago(365) }}
       AND ("orders"."customer_id" IN (SELECT U0."id" FROM "customers" U0 WHERE U0."segment" = 'vip')
            OR EXISTS(SELECT 1 AS "a" FROM "tickets" U0 WHERE (U0."order_id" = ("orders"."id") AND U0."priority" = 4) LIMIT 1)));

-- django_generic_relation
SELECT "audit_entries"."staff_id", COUNT("audit_entries"."id") AS "n" FROM "audit_entries"
WHERE ("audit_entries"."object_type" = 'order' AND "audit_entries"."object_id" IN (
    SELECT (U0."id")::varchar AS "key" FROM "orders" U0 WHERE (U0."shop_id" = 4 AND U0."status" = 'cancelled')))
GROUP BY "audit_entries"."staff_id" ORDER BY 2 DESC, 1 ASC LIMIT 20;

-- django_monthly
SELECT DATE_TRUNC('month', "payments"."created_at" AT TIME ZONE 'UTC') AS "month", "payments"."method",
       SUM("payments"."amount_cents") AS "paid",
       COUNT("payments"."id") FILTER (WHERE "payments"."state" = 'failed') AS "failures"
FROM "payments" INNER JOIN "orders" ON ("payments"."order_id" = "orders"."id")
                INNER JOIN "shops" ON ("orders"."shop_id" = "shops"."id")
WHERE ("shops"."plan" = 'enterprise' AND "shops"."is_active") GROUP BY 1, "payments"."method" ORDER BY 1 ASC;

-- rails_order_history
-- before: SET plan_cache_mode = force_generic_plan
-- parameters: 900, 20
SELECT "orders".* FROM "orders" INNER JOIN "payments" ON "payments"."order_id" = "orders"."id"
WHERE "orders"."customer_id" = $1 AND "payments"."state" = 'succeeded' ORDER BY "orders"."created_at" DESC LIMIT $2;

-- rails_exists
-- parameters: 1, 'fraud', 1
SELECT 1 AS one FROM "refunds" INNER JOIN "payments" ON "payments"."id" = "refunds"."payment_id"
                               INNER JOIN "orders" ON "orders"."id" = "payments"."order_id"
WHERE "orders"."shop_id" = $1 AND "refunds"."reason" = $2 LIMIT $3;

-- rails_eager_load
-- parameters: 6, TRUE, 2, 30
SELECT DISTINCT "products"."price" AS alias_0, "products"."id" FROM "products"
LEFT OUTER JOIN "reviews" ON "reviews"."product_id" = "products"."id"
LEFT OUTER JOIN "customers" ON "customers"."id" = "reviews"."customer_id"
WHERE "products"."shop_id" = $1 AND "products"."is_published" = $2 AND "reviews"."rating" <= $3
  AND "customers"."deleted_at" IS NULL ORDER BY "products"."price" DESC, "products"."id" ASC LIMIT $4;

-- rails_missing
-- parameters: 'delivered', 'marketplace', {{ days_ago(120) }}
SELECT COUNT(*) FROM "orders" LEFT OUTER JOIN "tickets" ON "tickets"."order_id" = "orders"."id"
WHERE "orders"."status" = $1 AND "orders"."channel" = $2 AND "orders"."updated_at" >= $3 AND "tickets"."id" IS NULL;

-- rails_where_not
-- parameters: 3, FALSE, 'closed'
SELECT COUNT(*) FROM "customers"
WHERE "customers"."deleted_at" IS NULL AND "customers"."shop_id" = $1 AND "customers"."accepts_marketing" != $2
  AND "customers"."id" NOT IN (SELECT "tickets"."customer_id" FROM "tickets" WHERE "tickets"."state" != $3);

-- rails_group_sum
-- before: SET plan_cache_mode = force_generic_plan
-- parameters: 'SE', {{ days_ago(365) }}, {{ days_ago(0) }}
SELECT SUM(order_items.quantity * order_items.unit_price) AS "sum_order_items_quantity_all_order_items_unit_price",
       "categories"."name" AS "categories_name"
FROM "order_items" INNER JOIN "orders" ON "orders"."id" = "order_items"."order_id"
                   INNER JOIN "customers" ON "customers"."id" = "orders"."customer_id" AND "customers"."deleted_at" IS NULL
                   INNER JOIN "products" ON "products"."id" = "order_items"."product_id"
                   INNER JOIN "categories" ON "categories"."id" = "products"."category_id"
WHERE "customers"."country" = $1 AND "orders"."created_at" BETWEEN $2 AND $3 GROUP BY "categories"."name";

-- rails_reconcile
SELECT "payments"."reference", "payments"."amount_cents", "payments"."state" FROM "payments"
WHERE "payments"."reference" IN ({{ reference FROM payments ORDER BY id DESC LIMIT 500 }});

-- rails_search
SELECT COUNT(DISTINCT "reviews"."id") FROM "reviews" INNER JOIN "products" ON "products"."id" = "reviews"."product_id"
WHERE "reviews"."is_approved" = TRUE AND ("products"."name" ILIKE '%wireless speaker%') AND ("reviews"."body" ILIKE '%broken%');

-- rails_scenic_view
-- parameters: 'vip', 'DE', 50
SELECT customers.id, customers.email, customer_order_stats.lifetime_value, customer_order_stats.average_order
FROM "customers" INNER JOIN "customer_order_stats" ON "customer_order_stats"."customer_id" = "customers"."id"
WHERE "customers"."segment" = $1 AND "customers"."country" = $2
ORDER BY customer_order_stats.lifetime_value DESC, customers.id LIMIT $3;

-- sqlalchemy_joinedload
-- parameters: 2, 'pending', 50
SELECT anon_1.orders_id, anon_1.orders_total, products_1.name AS products_1_name,
       order_items_1.id AS order_items_1_id, order_items_1.quantity AS order_items_1_quantity
FROM (SELECT orders.id AS orders_id, orders.total AS orders_total, orders.created_at AS orders_created_at FROM orders
      WHERE orders.shop_id = $1::BIGINT AND orders.status = $2::order_status
      ORDER BY orders.created_at DESC LIMIT $3::INTEGER) AS anon_1
LEFT OUTER JOIN order_items AS order_items_1 ON anon_1.orders_id = order_items_1.order_id
LEFT OUTER JOIN products AS products_1 ON products_1.id = order_items_1.product_id ORDER BY anon_1.orders_created_at DESC;

-- sqlalchemy_any
-- parameters: ARRAY[{{ id FROM customers WHERE segment = 'vip' ORDER BY id DESC LIMIT 1000 }}], 'checkout'
SELECT events.customer_id, count(*) AS count_1, max(events.occurred_at) AS max_1 FROM events
WHERE events.customer_id = ANY ($1::BIGINT[]) AND events.name = $2::VARCHAR GROUP BY events.customer_id;

-- sqlalchemy_latest
-- parameters: 1, 'wholesale', 'GB'
SELECT customers.id, customers.email, anon_1.total, anon_1.created_at
FROM customers JOIN (SELECT orders.customer_id AS customer_id, orders.total AS total, orders.created_at AS created_at,
                            row_number() OVER (PARTITION BY orders.customer_id ORDER BY orders.created_at DESC) AS rn
                     FROM orders) AS anon_1 ON anon_1.customer_id = customers.id AND anon_1.rn = $1::INTEGER
WHERE customers.segment = $2::VARCHAR AND customers.country = $3::VARCHAR;

-- sqlalchemy_tree
-- parameters: 'category-5', {{ days_ago(90) }}
WITH RECURSIVE tree(id) AS (
    SELECT categories.id AS id FROM categories WHERE categories.slug = $1::VARCHAR
    UNION ALL SELECT categories_1.id AS id FROM categories AS categories_1 JOIN tree ON categories_1.parent_id = tree.id)
SELECT products.brand, sum(order_items.quantity) AS units
FROM order_items JOIN products ON products.id = order_items.product_id JOIN orders ON orders.id = order_items.order_id
WHERE products.category_id IN (SELECT tree.id FROM tree) AND orders.created_at >= $2::TIMESTAMP WITH TIME ZONE
GROUP BY products.brand ORDER BY units DESC, products.brand LIMIT 10;

-- sqlalchemy_lower
-- parameters: 12
SELECT customers.country, count(*) AS count_1
FROM customers JOIN subscribers ON lower(customers.email) = lower(subscribers.email)
WHERE subscribers.list_id = $1::INTEGER AND NOT subscribers.has_bounced GROUP BY customers.country;

-- sqlalchemy_json
-- parameters: 'product_id', 'add_to_cart', 0
SELECT products.id, products.sku, count(*) AS count_1
FROM events JOIN products ON products.id = CAST((events.properties ->> $1::TEXT) AS BIGINT)
WHERE events.name = $2::VARCHAR AND products.stock = $3::INTEGER AND events.occurred_at > now() - interval '120 days'
GROUP BY products.id ORDER BY count_1 DESC, products.id LIMIT 20;

-- staff_best_sellers
-- before: SET ROLE shop_staff; SET app.shop_id = 1
SELECT "products"."id", "products"."name", SUM("order_items"."quantity") AS "units"
FROM "order_items" INNER JOIN "orders" ON ("order_items"."order_id" = "orders"."id")
                   INNER JOIN "products" ON ("order_items"."product_id" = "products"."id")
WHERE ("orders"."created_at" >= {{ days_ago(180) }} AND NOT ("orders"."status" = 'cancelled'))
GROUP BY "products"."id" ORDER BY 3 DESC, 1 ASC LIMIT 10;

-- staff_open_tickets
-- before: SET ROLE shop_staff; SET app.shop_id = 5
SELECT tickets.id, tickets.priority, customers.email, orders.total
FROM tickets JOIN customers ON customers.id = tickets.customer_id LEFT OUTER JOIN orders ON orders.id = tickets.order_id
WHERE tickets.state = 'open' ORDER BY tickets.priority DESC, tickets.id LIMIT 50;

-- staff_activity
-- before: SET ROLE shop_staff; SET app.shop_id = 1
SELECT events.name, count(*) AS count_1, count(DISTINCT events.session_id) AS count_2
FROM events JOIN customers ON customers.id = events.customer_id
WHERE customers.segment = 'wholesale' AND events.occurred_at >= CURRENT_DATE - 180 GROUP BY events.name;

-- staff_refund_rate
-- before: SET ROLE shop_staff; SET app.shop_id = 2
SELECT orders.channel, count(refunds.id) AS refunds, sum(refunds.amount_cents) * 1.0 / sum(payments.amount_cents) AS rate
FROM orders JOIN payments ON payments.order_id = orders.id LEFT OUTER JOIN refunds ON refunds.payment_id = payments.id
WHERE payments.state = 'succeeded' GROUP BY orders.channel;

-- dbt_customer_mart
with customers as (select * from public.customers where deleted_at is null),
orders as (select id as order_id, customer_id, created_at::date as order_date from public.orders),
payments as (select order_id, amount_cents / 100.0 as amount from public.payments where state = 'succeeded'),
visits as (select customer_id, min(order_date) as first_date, count(order_id) as order_count from orders group by 1),
spending as (select orders.customer_id, sum(payments.amount) as spent
             from payments inner join orders on payments.order_id = orders.order_id group by 1),
final as (select customers.id, customers.shop_id, visits.first_date, visits.order_count, coalesce(spending.spent, 0) as spent
          from customers left join visits on customers.id = visits.customer_id
                         left join spending on customers.id = spending.customer_id)
select * from final where shop_id = 9;

-- dbt_incremental
with changed as (select * from public.orders where updated_at > (select max(created_at) - interval '3 days' from public.orders)),
totals as (select * from public.order_totals),
final as (select changed.id as order_id, changed.status, totals.lines, totals.net, totals.net / nullif(totals.units, 0) as unit_net
          from changed left join totals on changed.id = totals.order_id)
select * from final;

-- dbt_relationships_test
select count(*) as failures, count(*) != 0 as should_warn, count(*) != 0 as should_error
from (with child as (select customer_id as from_field from public.events where customer_id is not null),
           parent as (select id as to_field from public.customers)
      select from_field from child left join parent on child.from_field = parent.to_field
      where parent.to_field is null) dbt_internal_test;

-- dbt_deduplicate
with latest as (select distinct on (order_id) * from public.payments order by order_id, created_at desc),
promoted as (select orders.id, campaigns.name from public.orders join public.campaigns on campaigns.id = orders.campaign_id
             where campaigns.channel = 'radio')
select promoted.name, latest.method, count(*) as payments, sum(latest.amount_cents) as cents
from promoted join latest on latest.order_id = promoted.id group by 1, 2;

-- dbt_funnel
with events as (select * from public.events where occurred_at >= current_date - interval '60 days'),
carts as (select distinct session_id, customer_id from events where name = 'add_to_cart'),
checkouts as (select distinct session_id from events where name = 'checkout')
select customers.country, count(carts.session_id) as carts, count(checkouts.session_id) as checkouts
from carts join public.customers on customers.id = carts.customer_id left join checkouts using (session_id)
where customers.preferences @> '{"beta": true}' group by 1;

-- metabase_trend
SELECT DATE_TRUNC('week', "Orders"."created_at") AS "Orders__created_at", SUM("public"."order_items"."quantity") AS "sum"
FROM "public"."order_items"
LEFT JOIN "public"."orders" AS "Orders" ON "public"."order_items"."order_id" = "Orders"."id"
LEFT JOIN "public"."products" AS "Products" ON "public"."order_items"."product_id" = "Products"."id"
WHERE (LOWER("Products"."name") LIKE '%tent%') AND ("Orders"."created_at" >= DATE_TRUNC('month', (NOW() + INTERVAL '-6 month')))
  AND ("Orders"."created_at" < DATE_TRUNC('month', NOW()))
GROUP BY DATE_TRUNC('week', "Orders"."created_at") ORDER BY DATE_TRUNC('week', "Orders"."created_at") ASC;

-- metabase_breakout
SELECT "customers__via__customer_id"."country" AS "customers__via__customer_id__country", COUNT(*) AS "count",
       AVG("public"."orders"."total") AS "avg"
FROM "public"."orders"
LEFT JOIN "public"."customers" AS "customers__via__customer_id"
       ON "public"."orders"."customer_id" = "customers__via__customer_id"."id"
GROUP BY "customers__via__customer_id"."country" ORDER BY "customers__via__customer_id"."country" ASC;

-- looker_margin
SELECT sales.category AS "sales.category", COALESCE(SUM(sales.revenue - sales.cost), 0) AS "sales.margin",
       COUNT(DISTINCT sales.customer_id) AS "sales.buyers"
FROM public.sales AS sales LEFT JOIN public.visible_customers AS customers ON sales.customer_id = customers.id
WHERE (customers.segment) = 'wholesale'
  AND (((sales.ordered_at) >= ((SELECT (DATE_TRUNC('day', CURRENT_TIMESTAMP) + (-364 || ' day')::INTERVAL)))))
GROUP BY 1 ORDER BY 2 DESC, 1 FETCH NEXT 500 ROWS ONLY;

-- tableau_top_n
SELECT "products"."brand" AS "brand", CAST(EXTRACT(YEAR FROM "reviews"."created_at") AS INTEGER) AS "yr:created_at:ok",
       AVG("reviews"."rating") AS "avg:rating:ok"
FROM "public"."reviews" "reviews" INNER JOIN "public"."products" "products" ON ("reviews"."product_id" = "products"."id")
INNER JOIN (SELECT "products"."brand" AS "brand", COUNT(1) AS "x__alias__0" FROM "public"."products" "products"
            GROUP BY 1 ORDER BY 2 DESC NULLS LAST, 1 ASC NULLS FIRST LIMIT 5) "t0" ON ("products"."brand" = "t0"."brand")
GROUP BY 1, 2;

-- superset_campaigns
SELECT campaign AS campaign, COUNT(*) AS count, COUNT(DISTINCT session_id) AS "COUNT_DISTINCT(session_id)"
FROM (SELECT c.name AS campaign, c.channel, c.starts_at, e.session_id, e.name
      FROM campaigns c JOIN events e ON e.occurred_at >= c.starts_at AND e.occurred_at < c.ends_at) AS virtual_table
WHERE channel IN ('social') AND name = 'checkout' AND starts_at >= {{ days_ago(180) }}
GROUP BY campaign ORDER BY count DESC LIMIT 1000;

-- superset_audience
SELECT COUNT(*) AS count
FROM (SELECT o.customer_id FROM orders o JOIN campaigns c ON c.id = o.campaign_id WHERE c.name = 'Campaign 100'
      INTERSECT SELECT customer_id FROM events WHERE name = 'search'
      EXCEPT SELECT customer_id FROM tickets WHERE state = 'open') AS virtual_table LIMIT 50000;

-- django_update
-- check: SELECT count(*), sum(id) FROM customers WHERE NOT accepts_marketing
UPDATE "customers" SET "accepts_marketing" = false
WHERE "customers"."id" IN (
    SELECT U0."id" FROM "customers" U0 INNER JOIN "orders" U1 ON (U0."id" = U1."customer_id")
                                       INNER JOIN "payments" U2 ON (U1."id" = U2."order_id")
                                       INNER JOIN "refunds" U3 ON (U2."id" = U3."payment_id")
    WHERE (U0."accepts_marketing" AND U3."reason" = 'fraud'));

-- rails_delete_all
-- parameters: 17, {{ days_ago(60) }}
-- check: SELECT count(*), sum(id) FROM events WHERE shop_id = 17
DELETE FROM "events" WHERE "events"."customer_id" IN (
    SELECT "customers"."id" FROM "customers" WHERE "customers"."shop_id" = $1 AND "customers"."deleted_at" < $2);

-- sqlalchemy_update_from
-- parameters: 'DE'
-- check: SELECT count(*), sum(id) FROM reviews WHERE is_approved
UPDATE reviews SET is_approved=false FROM customers
WHERE reviews.customer_id = customers.id AND NOT customers.is_active AND customers.country = $1::VARCHAR AND reviews.is_approved;

-- sqlalchemy_insert_from
-- parameters: 'abandoned_cart', 'add_to_cart'
-- check: SELECT count(*), sum(customer_id) FROM notifications
INSERT INTO notifications (customer_id, kind, created_at)
SELECT DISTINCT customers.id, $1::VARCHAR AS anon_1, now() AS now_1 FROM customers JOIN events ON customers.id = events.customer_id
WHERE events.name = $2::VARCHAR AND events.occurred_at > now() - interval '30 days' AND customers.accepts_marketing
  AND customers.segment != 'retail' AND NOT (EXISTS (
    SELECT 1 FROM orders WHERE orders.customer_id = customers.id AND orders.created_at > events.occurred_at));

-- dbt_merge
-- check: SELECT count(*), sum(orders_count), sum(lifetime_value) FROM customer_metrics
merge into public.customer_metrics as DBT_INTERNAL_DEST
using (select * from public.customer_order_stats
       where customer_id in (select customer_id from public.orders where created_at >= current_date - 2)) as DBT_INTERNAL_SOURCE
on (DBT_INTERNAL_SOURCE.customer_id = DBT_INTERNAL_DEST.customer_id)
when matched then update set orders_count = DBT_INTERNAL_SOURCE.orders_count, lifetime_value = DBT_INTERNAL_SOURCE.lifetime_value
when not matched then insert (customer_id, orders_count, lifetime_value) values (customer_id, orders_count, lifetime_value);
