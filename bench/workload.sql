-- Users and the pages that they visited.  Takes the psql variables
-- :users and :pages.  Rows are random, but the same on every run.

CREATE UNLOGGED TABLE users (id int NOT NULL, name text NOT NULL, age int NOT NULL);
INSERT INTO users
SELECT i, 'user_' || i, 13 + i % 70 FROM generate_series(1, :users) i;

CREATE UNLOGGED TABLE pages (user_id int NOT NULL, user_name text NOT NULL, url text NOT NULL);
INSERT INTO pages
SELECT user_id, 'user_' || user_id, 'https://example.com/page/' || page
FROM (SELECT 1 + abs(hashint8extended(i, 1) % :users) AS user_id,
             abs(hashint8extended(i, 2) % 1000) AS page
      FROM (SELECT generate_series(1, :pages) AS i) numbers) visits;

VACUUM (FREEZE, ANALYZE) users, pages;
