-- Tables with the sizes, keys and distributions of TPC-H, and primary keys as
-- their only indexes.  They are not made by its generator, so results are not
-- TPC-H results.

-- A number from 0 to n - 1, fixed for each row and purpose.
CREATE FUNCTION pick(id bigint, purpose int, n int) RETURNS int
LANGUAGE sql IMMUTABLE AS 'SELECT abs(hashint8extended(id, purpose) % n)::int';
CREATE FUNCTION one_of(id bigint, purpose int, words text[]) RETURNS text
LANGUAGE sql IMMUTABLE AS 'SELECT words[1 + pick(id, purpose, cardinality(words))]';
-- The nth of a part's four suppliers.
CREATE FUNCTION supplier_of(part int, n int) RETURNS int
LANGUAGE sql IMMUTABLE AS 'SELECT 1 + (part + n * (:suppliers / 4 + (part - 1) / :suppliers)) % :suppliers';

CREATE UNLOGGED TABLE region AS SELECT i AS r_regionkey, 'region ' || i AS r_name FROM generate_series(0, 4) i;
CREATE UNLOGGED TABLE nation AS
SELECT i AS n_nationkey, 'nation ' || i AS n_name, i % 5 AS n_regionkey FROM generate_series(0, 24) i;

CREATE UNLOGGED TABLE supplier AS
SELECT i AS s_suppkey, 'supplier ' || i AS s_name, pick(i, 1, 25) AS s_nationkey,
       round(pick(i, 2, 1100000) / 100.0 - 1000, 2) AS s_acctbal,
       CASE WHEN pick(i, 3, 2000) = 0 THEN 'complaints' ELSE '' END || repeat('.', 100) AS s_comment
FROM generate_series(1, :suppliers) i;

CREATE UNLOGGED TABLE part AS
SELECT i AS p_partkey,
       format('c%s c%s c%s c%s c%s ', pick(i, 4, 92), pick(i, 5, 92), pick(i, 6, 92), pick(i, 7, 92), pick(i, 8, 92)) AS p_name,
       'brand ' || 1 + pick(i, 9, 5) || 1 + pick(i, 10, 5) AS p_brand,
       concat_ws(' ', one_of(i, 11, '{standard,small,medium,large,economy,promo}'),
                 one_of(i, 12, '{anodized,burnished,plated,polished,brushed}'),
                 one_of(i, 13, '{tin,nickel,brass,steel,copper}')) AS p_type,
       1 + pick(i, 14, 50) AS p_size,
       one_of(i, 15, '{sm,lg,med,jumbo,wrap}') || ' ' || one_of(i, 16, '{case,box,bag,jar,pkg,pack,can,drum}') AS p_container,
       repeat('.', 50) AS p_comment
FROM generate_series(1, :parts) i;

CREATE UNLOGGED TABLE partsupp AS
SELECT i AS ps_partkey, supplier_of(i, n) AS ps_suppkey, 1 + pick(4 * i + n, 17, 9999) AS ps_availqty,
       round(1 + pick(4 * i + n, 18, 99900) / 100.0, 2) AS ps_supplycost, repeat('.', 120) AS ps_comment
FROM generate_series(1, :parts) i, generate_series(0, 3) n ORDER BY 1;

CREATE UNLOGGED TABLE customer AS
SELECT i AS c_custkey, 'customer ' || i AS c_name, pick(i, 19, 25) AS c_nationkey,
       round(pick(i, 20, 1100000) / 100.0 - 1000, 2) AS c_acctbal,
       one_of(i, 21, '{automobile,building,furniture,machinery,household}') AS c_mktsegment,
       repeat('.', 110) AS c_comment
FROM generate_series(1, :customers) i;

-- A third of the customers have no orders.
CREATE UNLOGGED TABLE orders AS
SELECT i AS o_orderkey, 1 + pick(i, 22, :customers * 2 / 3) * 3 / 2 AS o_custkey,
       CASE WHEN day < '1995-03-01' THEN 'F' ELSE 'O' END AS o_orderstatus,
       round(pick(i, 24, 30000000) / 100.0, 2) AS o_totalprice, day AS o_orderdate,
       1 + pick(i, 25, 5) AS o_orderpriority, repeat('.', 75) AS o_comment
FROM generate_series(1, :orders) i, LATERAL (SELECT date '1992-01-01' + pick(i, 23, 2406)) d (day);

CREATE UNLOGGED TABLE lineitem AS
SELECT o_orderkey AS l_orderkey, part AS l_partkey, supplier_of(part, pick(i, 28, 4)) AS l_suppkey,
       n AS l_linenumber, quantity::numeric AS l_quantity,
       round(quantity * (900 + part % 1000 + part % 100 / 100.0), 2) AS l_extendedprice,
       round(pick(i, 32, 11) / 100.0, 2) AS l_discount,
       CASE WHEN received > '1995-06-17' THEN 'N' ELSE one_of(i, 33, '{R,A}') END AS l_returnflag,
       shipped AS l_shipdate, o_orderdate + 30 + pick(i, 34, 61) AS l_commitdate, received AS l_receiptdate,
       one_of(i, 35, '{in person,cash on delivery,none,take back}') AS l_shipinstruct,
       one_of(i, 36, '{regular air,air,rail,ship,truck,mail,fob}') AS l_shipmode, repeat('.', 45) AS l_comment
FROM orders, generate_series(1, 1 + pick(o_orderkey, 26, 7)) n, LATERAL (SELECT 8 * o_orderkey + n) id (i),
     LATERAL (SELECT 1 + pick(i, 27, :parts), 1 + pick(i, 29, 50), o_orderdate + 1 + pick(i, 30, 121)) a (part, quantity, shipped),
     LATERAL (SELECT shipped + 1 + pick(i, 31, 30)) b (received);

ALTER TABLE region ADD PRIMARY KEY (r_regionkey);
ALTER TABLE nation ADD PRIMARY KEY (n_nationkey);
ALTER TABLE supplier ADD PRIMARY KEY (s_suppkey);
ALTER TABLE part ADD PRIMARY KEY (p_partkey);
ALTER TABLE partsupp ADD PRIMARY KEY (ps_partkey, ps_suppkey);
ALTER TABLE customer ADD PRIMARY KEY (c_custkey);
ALTER TABLE orders ADD PRIMARY KEY (o_orderkey);
ALTER TABLE lineitem ADD PRIMARY KEY (l_orderkey, l_linenumber);
VACUUM (FREEZE, ANALYZE);
