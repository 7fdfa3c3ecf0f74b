-- Purchases with prices, and two dimensions that "share < n" cuts to n in 100.
-- Takes the psql variables :purchases, :buyers and :articles.

CREATE UNLOGGED TABLE buyers (id int PRIMARY KEY, share int NOT NULL, region text NOT NULL);
INSERT INTO buyers SELECT i, i % 100, 'region number ' || i % 23 FROM generate_series(1, :buyers) i;

CREATE UNLOGGED TABLE articles (id int PRIMARY KEY, category text NOT NULL);
INSERT INTO articles SELECT i, 'category ' || i % 37 FROM generate_series(1, :articles) i;

CREATE UNLOGGED TABLE purchases AS
SELECT 1 + abs(hashint8extended(i, 1) % :buyers)::int AS buyer_id,
       1 + abs(hashint8extended(i, 2) % :articles)::int AS article_id,
       timestamptz '2023-01-01 00:00 UTC' + abs(hashint8extended(i, 3) % 63072000) * interval '1 second' AS sold_at,
       1 + abs(hashint8extended(i, 4) % 9)::int AS quantity,
       (abs(hashint8extended(i, 5) % 100000) / 100.0)::numeric(10, 2) AS price,
       (abs(hashint8extended(i, 6) % 11) / 100.0)::numeric(3, 2) AS rebate
FROM (SELECT generate_series(1, :purchases) AS i) numbers;

VACUUM (FREEZE, ANALYZE) buyers, articles, purchases;
