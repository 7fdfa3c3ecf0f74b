-- In each query here, a row that the stock plan never reaches would raise an
-- error.  Beside it stands its harmless twin, which shows what we do otherwise.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
SET join_collapse_limit = 1;
CALL use_joins('hashjoin');
CREATE FUNCTION try(query text, OUT same boolean, OUT rows bigint, OUT probes text) LANGUAGE sql AS $$
    SELECT same, rows, (SELECT coalesce(string_agg(DISTINCT site, ', '), 'none') FROM probes_in(plan) WHERE build ->> 'Bloom Key' ~ '^w\.') FROM both_ways(query)
$$;

-- Row 100 divides by zero.
CREATE TABLE t AS SELECT i AS k, i AS j, 100 - i AS d FROM generate_series(1, 1000) i;
CREATE TABLE hundred AS SELECT 100 AS k;
CREATE TABLE many AS SELECT i AS k, 0 AS x, 0 AS y FROM generate_series(1, 10000) i;
ANALYZE t, hundred, many;
CREATE VIEW conditions (condition) AS VALUES ('d > -999'), ('10 / d > -999');

-- The lower join has no inner row, and stops after the sort's first.  That must
-- not become row 100.
SELECT condition, try.* FROM conditions, try(format(
    'SELECT * FROM hundred w LEFT JOIN (SELECT s.k FROM (SELECT * FROM t ORDER BY j OFFSET 0) s JOIN generate_series(1, 4000) m ON m = s.j AND m + 1 = 0 AND m - 1 = 0
                                        WHERE %s OFFSET 0) p USING (k)', condition));

-- A Merge Append reads the first row of each child.
CREATE TABLE halves (k int PRIMARY KEY, d int) PARTITION BY LIST (k);
CREATE TABLE halves_late PARTITION OF halves FOR VALUES IN (99, 100);
CREATE TABLE halves_rest PARTITION OF halves DEFAULT;
INSERT INTO halves SELECT k, d FROM t;
CREATE TABLE first AS SELECT 1 AS k;
ANALYZE halves, first;
SET enable_sort = off;
SELECT condition, try.* FROM conditions, try(format(
    'SELECT h.d FROM first w LEFT JOIN (SELECT * FROM halves WHERE %s ORDER BY k OFFSET 0) h USING (k) LIMIT 1', condition));
RESET enable_sort;

-- A hash function of one's own may fail, here for row 100.
CREATE FUNCTION fragile_hash(int) RETURNS int IMMUTABLE STRICT LANGUAGE sql RETURN hashint4($1 + 0 / ($1 - 100));
CREATE OPERATOR === (LEFTARG = int, RIGHTARG = int, FUNCTION = int4eq, COMMUTATOR = ===, RESTRICT = eqsel, JOIN = eqjoinsel, HASHES);
CREATE OPERATOR CLASS fragile_ops FOR TYPE int USING hash AS OPERATOR 1 ===, FUNCTION 1 fragile_hash(int);
SELECT equality, try.* FROM unnest(ARRAY['=', '===']) equality, try(format(
    'SELECT p.d FROM first w LEFT JOIN (SELECT t.* FROM t JOIN t u ON u.j = t.j AND u.d <> t.d - t.d OFFSET 0) p ON p.k %s w.k', equality));
SELECT equality, try.* FROM unnest(ARRAY['=', '===']) equality, try(format(
    'SELECT t.d FROM first w LEFT JOIN t ON t.k %s w.k AND t.d + 0 <> 0', equality));

-- Only a hash join hashes keys that PostgreSQL would, and so a loop has no second reading.
CALL use_joins('nestloop');
SELECT equality, same, rows, readings_in(plan) FROM unnest(ARRAY['=', '===']) equality, both_ways(format(
    'SELECT d FROM first w JOIN t ON t.k %s w.k', equality));
CALL use_joins('hashjoin');

-- Nor is a NOT IN answered that is too large for PostgreSQL to hash.
SET work_mem = '64kB';
SELECT equality, same, rows, values_in(plan, 'Key Source') FROM unnest(ARRAY['=', '===']) equality, both_ways(format(
    'SELECT k FROM first WHERE NOT (k %s ANY (SELECT k FROM many))', equality));
RESET work_mem;

-- Pruning has the join build first, though its outer side is empty.  PostgreSQL
-- calls the comparison of circles leakproof, and yet it overflows.
CREATE TABLE parted (k int, x int, y int) PARTITION BY RANGE (k);
CREATE TABLE parted_low PARTITION OF parted FOR VALUES FROM (0) TO (5000);
CREATE TABLE parted_high PARTITION OF parted DEFAULT;
INSERT INTO parted TABLE many;
CREATE TABLE circles AS SELECT k, circle(point(0, 0), CASE k WHEN 100 THEN 1e200 ELSE k END) AS c FROM t;
ANALYZE parted, circles;
SELECT condition, same, rows, plan @? '$.** ? (@."Key Source" == "hash input" && @."Actual Loops" > 0)' AS builds
FROM unnest(ARRAY['c IS NOT NULL', 'c < ''<(0,0),3>''']) condition,
     both_ways('SELECT k FROM parted JOIN circles USING (k) WHERE x <> y AND ' || condition);

-- SELECT INTO runs a parallel plan without parallel mode.  A Parallel Hash Join
-- then looks at its outer side first, like any other.
CREATE FUNCTION serially(query text, OUT answer bigint, OUT shares_table boolean, OUT uses text) LANGUAGE plpgsql
SET bloomfilter.runtime_filters = force AS $f$
DECLARE
    plan constant jsonb := plan_of(query, 'COSTS OFF');
BEGIN
    EXECUTE format('DO $$ DECLARE n bigint; BEGIN %s INTO n; PERFORM set_config(''test.answer'', n::text, true); END $$', query);
    answer := current_setting('test.answer');
    shares_table := plan @? '$.** ? (@."Node Type" == "Hash Join" && @."Parallel Aware" == true)';
    uses := values_in(plan, 'Custom Plan Provider');
END $f$;
ALTER TABLE t SET (parallel_workers = 2);
CALL use_workers(2);
SELECT * FROM serially('SELECT count(t.j) FROM parted JOIN t USING (k) WHERE x + y <> 1 AND 10 / d > -999 AND x <> y');
SELECT * FROM serially('SELECT count(u.j) FROM (SELECT k, x + 100 - k AS d FROM many) m JOIN t u ON u.j = m.k AND u.k + 0 <> u.j
                        JOIN t w ON w.k = m.k AND w.d = 0 WHERE 10 / m.d > -999');

DROP VIEW conditions;
DROP TABLE t, hundred, many, halves, first, parted, circles;
DROP OPERATOR FAMILY fragile_ops USING hash;
DROP OPERATOR === (int, int);
DROP FUNCTION try, fragile_hash, serially;
