-- Tables for measuring src/spec/costs.h.  The ids are even, and each partner is one of
-- those in "facts".  The column "sparse" is scattered too widely for a bitmap.

CREATE UNLOGGED TABLE facts AS
SELECT 2 * i AS id, 2 + 2 * abs(hashint4(i) % :rows) AS partner, 2 + 2 * (i % 1000) AS few,
       hashint4(-i) & 1073741823 AS sparse, (hashint4(-i) & 1073741823)::numeric AS amount
FROM generate_series(1, :rows) i;
ALTER TABLE facts ADD PRIMARY KEY (id);

-- The same tenth of the rows, on a tenth of the pages and on about all of them.
CREATE UNLOGGED TABLE tenth AS SELECT * FROM facts WHERE id % 20 = 0;
CREATE UNLOGGED TABLE spread WITH (fillfactor = 10) AS SELECT * FROM tenth;

CREATE UNLOGGED TABLE thousand AS SELECT * FROM facts WHERE id <= 2000;
CREATE UNLOGGED TABLE ten AS SELECT * FROM facts WHERE id <= 20;

CREATE UNLOGGED TABLE documents (body text);
ALTER TABLE documents ALTER body SET STORAGE external;
INSERT INTO documents SELECT repeat(md5(i::text), 96) FROM generate_series(1, :rows / 200) i;
VACUUM (FREEZE, ANALYZE);
