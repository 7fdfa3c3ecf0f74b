-- Payments and an indexed table of accounts, :rows of each.

CREATE UNLOGGED TABLE accounts (id int PRIMARY KEY, branch int NOT NULL, balance int NOT NULL);
INSERT INTO accounts SELECT i, i % 40, i % 1000 FROM generate_series(1, :rows) i;
CREATE UNLOGGED TABLE branches (id int PRIMARY KEY, name text NOT NULL);
INSERT INTO branches SELECT i, 'branch ' || i FROM generate_series(0, 39) i;
VACUUM (FREEZE, ANALYZE) accounts, branches;

-- The statistics are stale: they know of 5,000 batches, and now there is one.
-- Every payer has an account, and one payee in forty.
CREATE UNLOGGED TABLE payments (batch int NOT NULL, payer int NOT NULL, payee bigint NOT NULL);
INSERT INTO payments SELECT i % 5000, i, i FROM generate_series(1, 100000) i;
ANALYZE payments;
TRUNCATE payments;
INSERT INTO payments
SELECT 5000, 1 + abs(hashint8extended(i, 1) % :rows), 1 + abs(hashint8extended(i, 2) % (40::bigint * :rows))
FROM generate_series(1, :rows) i;
VACUUM (FREEZE) payments;
