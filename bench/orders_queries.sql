-- Queries with the joins and selectivities of TPC-H's, under their numbers.
-- Left out: 1 and 6, which have no join; 13 and 22, whose joins keep the rows
-- without a partner; 15, a join of two small results; and 17 and 20, which need
-- further indexes.

-- 2
SELECT s_acctbal, s_name, n_name, p_partkey
FROM part JOIN partsupp ON ps_partkey = p_partkey JOIN supplier ON s_suppkey = ps_suppkey
     JOIN nation ON n_nationkey = s_nationkey JOIN region ON r_regionkey = n_regionkey
WHERE p_size = 15 AND p_type LIKE '%brass' AND r_name = 'region 3'
  AND ps_supplycost = (
      SELECT min(ps_supplycost)
      FROM partsupp JOIN supplier ON s_suppkey = ps_suppkey
           JOIN nation ON n_nationkey = s_nationkey JOIN region ON r_regionkey = n_regionkey
      WHERE ps_partkey = p_partkey AND r_name = 'region 3')
ORDER BY 1 DESC, 3, 2, 4 LIMIT 100;

-- 3
SELECT l_orderkey, sum(l_extendedprice * (1 - l_discount)), o_orderdate
FROM customer JOIN orders ON o_custkey = c_custkey JOIN lineitem ON l_orderkey = o_orderkey
WHERE c_mktsegment = 'building' AND o_orderdate < '1995-03-15' AND l_shipdate > '1995-03-15'
GROUP BY 1, 3 ORDER BY 2 DESC, 3 LIMIT 10;

-- 4
SELECT o_orderpriority, count(*) FROM orders
WHERE o_orderdate >= '1993-07-01' AND o_orderdate < '1993-10-01'
  AND EXISTS (SELECT FROM lineitem WHERE l_orderkey = o_orderkey AND l_commitdate < l_receiptdate)
GROUP BY 1 ORDER BY 1;

-- 5
SELECT n_name, sum(l_extendedprice * (1 - l_discount))
FROM customer JOIN orders ON o_custkey = c_custkey JOIN lineitem ON l_orderkey = o_orderkey
     JOIN supplier ON s_suppkey = l_suppkey AND s_nationkey = c_nationkey
     JOIN nation ON n_nationkey = s_nationkey JOIN region ON r_regionkey = n_regionkey
WHERE r_name = 'region 2' AND o_orderdate >= '1994-01-01' AND o_orderdate < '1995-01-01'
GROUP BY 1 ORDER BY 2 DESC;

-- 7
SELECT seller.n_name, buyer.n_name, extract(year FROM l_shipdate), sum(l_extendedprice * (1 - l_discount))
FROM supplier JOIN lineitem ON l_suppkey = s_suppkey JOIN orders ON o_orderkey = l_orderkey
     JOIN customer ON c_custkey = o_custkey
     JOIN nation seller ON seller.n_nationkey = s_nationkey JOIN nation buyer ON buyer.n_nationkey = c_nationkey
WHERE (seller.n_name = 'nation 6' AND buyer.n_name = 'nation 7' OR seller.n_name = 'nation 7' AND buyer.n_name = 'nation 6')
  AND l_shipdate BETWEEN '1995-01-01' AND '1996-12-31'
GROUP BY 1, 2, 3 ORDER BY 1, 2, 3;

-- 8
SELECT extract(year FROM o_orderdate),
       sum(l_extendedprice * (1 - l_discount)) FILTER (WHERE seller.n_name = 'nation 1') / sum(l_extendedprice * (1 - l_discount))
FROM part JOIN lineitem ON l_partkey = p_partkey JOIN supplier ON s_suppkey = l_suppkey
     JOIN orders ON o_orderkey = l_orderkey JOIN customer ON c_custkey = o_custkey
     JOIN nation buyer ON buyer.n_nationkey = c_nationkey JOIN region ON r_regionkey = buyer.n_regionkey
     JOIN nation seller ON seller.n_nationkey = s_nationkey
WHERE r_name = 'region 1' AND o_orderdate BETWEEN '1995-01-01' AND '1996-12-31' AND p_type = 'economy anodized steel'
GROUP BY 1 ORDER BY 1;

-- 9
SELECT n_name, extract(year FROM o_orderdate), sum(l_extendedprice * (1 - l_discount) - ps_supplycost * l_quantity)
FROM part JOIN lineitem ON l_partkey = p_partkey JOIN supplier ON s_suppkey = l_suppkey
     JOIN partsupp ON ps_suppkey = l_suppkey AND ps_partkey = l_partkey
     JOIN orders ON o_orderkey = l_orderkey JOIN nation ON n_nationkey = s_nationkey
WHERE p_name LIKE '%c33 %'
GROUP BY 1, 2 ORDER BY 1, 2 DESC;

-- 10
SELECT c_custkey, c_name, sum(l_extendedprice * (1 - l_discount)), c_acctbal, n_name, c_comment
FROM customer JOIN orders ON o_custkey = c_custkey JOIN lineitem ON l_orderkey = o_orderkey
     JOIN nation ON n_nationkey = c_nationkey
WHERE o_orderdate >= '1993-10-01' AND o_orderdate < '1994-01-01' AND l_returnflag = 'R'
GROUP BY 1, 2, 4, 5, 6 ORDER BY 3 DESC LIMIT 20;

-- 11
SELECT ps_partkey, sum(ps_supplycost * ps_availqty)
FROM partsupp JOIN supplier ON s_suppkey = ps_suppkey JOIN nation ON n_nationkey = s_nationkey
WHERE n_name = 'nation 7' GROUP BY 1
HAVING sum(ps_supplycost * ps_availqty) > (
    SELECT sum(ps_supplycost * ps_availqty) * 0.0001
    FROM partsupp JOIN supplier ON s_suppkey = ps_suppkey JOIN nation ON n_nationkey = s_nationkey
    WHERE n_name = 'nation 7')
ORDER BY 2 DESC;

-- 12
SELECT l_shipmode, count(*) FILTER (WHERE o_orderpriority <= 2), count(*) FILTER (WHERE o_orderpriority > 2)
FROM orders JOIN lineitem ON l_orderkey = o_orderkey
WHERE l_shipmode IN ('mail', 'ship') AND l_commitdate < l_receiptdate AND l_shipdate < l_commitdate
  AND l_receiptdate >= '1994-01-01' AND l_receiptdate < '1995-01-01'
GROUP BY 1 ORDER BY 1;

-- 14
SELECT 100 * sum(l_extendedprice * (1 - l_discount)) FILTER (WHERE p_type LIKE 'promo%') / sum(l_extendedprice * (1 - l_discount))
FROM lineitem JOIN part ON p_partkey = l_partkey
WHERE l_shipdate >= '1995-09-01' AND l_shipdate < '1995-10-01';

-- 16
SELECT p_brand, p_type, p_size, count(DISTINCT ps_suppkey)
FROM partsupp JOIN part ON p_partkey = ps_partkey
WHERE p_brand <> 'brand 45' AND p_type NOT LIKE 'medium polished%' AND p_size IN (49, 14, 23, 45, 19, 3, 36, 9)
  AND ps_suppkey NOT IN (SELECT s_suppkey FROM supplier WHERE s_comment LIKE '%complaints%')
GROUP BY 1, 2, 3 ORDER BY 4 DESC, 1, 2, 3;

-- 18
SELECT c_name, c_custkey, o_orderkey, o_orderdate, o_totalprice, sum(l_quantity)
FROM customer JOIN orders ON o_custkey = c_custkey JOIN lineitem ON l_orderkey = o_orderkey
WHERE o_orderkey IN (SELECT l_orderkey FROM lineitem GROUP BY 1 HAVING sum(l_quantity) > 300)
GROUP BY 1, 2, 3, 4, 5 ORDER BY 5 DESC, 4 LIMIT 100;

-- 19
SELECT sum(l_extendedprice * (1 - l_discount))
FROM lineitem JOIN part ON p_partkey = l_partkey
WHERE l_shipmode = 'air' AND l_shipinstruct = 'in person' AND (
    p_brand = 'brand 12' AND p_container IN ('sm case', 'sm box', 'sm pack', 'sm pkg') AND l_quantity BETWEEN 1 AND 11 AND p_size BETWEEN 1 AND 5
    OR p_brand = 'brand 23' AND p_container IN ('med bag', 'med box', 'med pkg', 'med pack') AND l_quantity BETWEEN 10 AND 20 AND p_size BETWEEN 1 AND 10
    OR p_brand = 'brand 34' AND p_container IN ('lg case', 'lg box', 'lg pack', 'lg pkg') AND l_quantity BETWEEN 20 AND 30 AND p_size BETWEEN 1 AND 15);

-- 21
SELECT s_name, count(*)
FROM supplier JOIN lineitem late ON late.l_suppkey = s_suppkey JOIN orders ON o_orderkey = late.l_orderkey
     JOIN nation ON n_nationkey = s_nationkey
WHERE o_orderstatus = 'F' AND late.l_receiptdate > late.l_commitdate AND n_name = 'nation 20'
  AND EXISTS (SELECT FROM lineitem l WHERE l.l_orderkey = late.l_orderkey AND l.l_suppkey <> late.l_suppkey)
  AND NOT EXISTS (SELECT FROM lineitem l WHERE l.l_orderkey = late.l_orderkey AND l.l_suppkey <> late.l_suppkey
                  AND l.l_receiptdate > l.l_commitdate)
GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 100;
