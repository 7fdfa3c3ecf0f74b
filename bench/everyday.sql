CREATE TYPE state AS ENUM ('new', 'paid', 'sent', 'void');
CREATE DOMAIN reference AS varchar(16);
CREATE UNLOGGED TABLE accounts AS
SELECT i AS id, i % 500 AS branch, 'Holder ' || md5(i::text) AS name, now() - i % 1000 * interval '1 day' AS opened
FROM generate_series(0, :accounts - 1) i;
ALTER TABLE accounts ADD PRIMARY KEY (id);

-- Two years of rows in the order of their time.  Some columns say the same in another type, for the rewritings.
CREATE UNLOGGED TABLE moves AS
SELECT i AS id, now() - (1 - i / :moves::float8) * interval '730 days' AS at,
       (i::bigint * 7919 % :accounts)::int AS payer, (i::bigint * 104729 % :accounts)::int AS payee,
       hashint4(i / 5)::bigint AS batch, md5(i::text)::uuid AS token,
       i % 50 = 0 AS is_flagged, (i % 50 = 0)::int AS flag_number,
       (enum_range(NULL::state))[1 + (i % 100 = 0)::int] AS state, (i % 100 = 0)::int AS state_number,
       ('XS' || lpad(i::text, 10, '0'))::reference AS reference, i % 10000 / 100.0 AS amount,
       'Payment ' || left(md5(i::text), 20) AS note
FROM generate_series(1, :moves) i;
CREATE UNLOGGED TABLE asked AS SELECT * FROM moves WHERE id % (:moves / 500) = 0;

CREATE UNLOGGED TABLE indexed AS SELECT id, at, batch, amount FROM moves;
CREATE INDEX ON indexed USING brin (at) WITH (pages_per_range = 16);
CREATE INDEX ON indexed USING brin (batch int8_bloom_ops) WITH (pages_per_range = 16);
CREATE TABLE monthly (LIKE indexed) PARTITION BY RANGE (at);
DO $$ BEGIN FOR month IN 0 .. 25 LOOP EXECUTE format(
    'CREATE UNLOGGED TABLE monthly_%s PARTITION OF monthly FOR VALUES FROM (%L) TO (%L)', month,
    date_trunc('month', now()) - month * interval '1 month',
    date_trunc('month', now()) - (month - 1) * interval '1 month'); END LOOP; END $$;
INSERT INTO monthly TABLE indexed;
CREATE UNLOGGED TABLE periods AS
SELECT n, (current_date - n)::timestamptz AS opens, (current_date - n + 1)::timestamptz AS closes FROM generate_series(0, 729) n;
VACUUM (FREEZE, ANALYZE)
