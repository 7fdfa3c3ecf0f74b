-- A setting can change while a statement is open: between two fetches, or by a
-- function that it calls.  Nothing that reads one is then computed ahead or kept.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
SET TimeZone = UTC;
SET work_mem = '64kB';
SET hash_mem_multiplier = 1;
SET enable_material = off;
SET enable_memoize = off;
CALL use_joins('hashjoin');

CREATE FUNCTION go_west() RETURNS text LANGUAGE sql AS $$
    SELECT set_config('TimeZone', 'UTC+12', true) || set_config('search_path', 'pg_catalog, public', true)
$$;

-- Keys 3 to 10 are late only in the west, and all others anywhere.
CREATE TABLE many (k int PRIMARY KEY, at timestamp, schema name);
INSERT INTO many SELECT i, CASE WHEN i BETWEEN 3 AND 10 THEN timestamp '2000-01-01 18:00' ELSE '2000-01-05' END,
                        CASE WHEN i BETWEEN 3 AND 10 THEN 'pg_catalog' ELSE 'public' END
FROM generate_series(1, 2500) i;
CREATE TABLE few AS SELECT * FROM many WHERE k <= 100 ORDER BY k;
CREATE TABLE large AS SELECT i % 100 + 1 AS k FROM generate_series(0, 4999) i;
CREATE TABLE wanted AS SELECT unnest(ARRAY[1, 5]) AS k;
ANALYZE many, few, large, wanted;
CREATE FUNCTION is_late(at timestamp) RETURNS boolean STABLE LANGUAGE sql RETURN at > timestamptz '2000-01-02 UTC';
CREATE FUNCTION bound() RETURNS timestamp STABLE LANGUAGE sql RETURN timestamptz '2000-01-02 UTC'::timestamp;

-- The sum of a query's column v, if after its first row we stay, or go west
-- between two fetches, or within the statement.
CREATE FUNCTION statement_for(query text, way text) RETURNS text LANGUAGE sql AS $$
    SELECT format('SELECT sum(v) FROM (SELECT v, %s FROM (%s OFFSET 0) q OFFSET 0) q', CASE way WHEN 'stay' THEN '0' ELSE 'go_west()' END, query)
$$;
CREATE FUNCTION sum_of(query text, way text, mode text) RETURNS bigint LANGUAGE plpgsql
SET TimeZone = UTC SET search_path = public SET bloomfilter.runtime_filters = off SET bloomfilter.enable_scan = off AS $$
DECLARE
    rows refcursor;
    total bigint;
    v bigint;
BEGIN
    PERFORM set_config('bloomfilter.runtime_filters', mode, true), set_config('bloomfilter.enable_scan', (mode <> 'off')::text, true);
    IF way <> 'fetch' THEN
        EXECUTE statement_for(query, way) INTO total;
        RETURN total;
    END IF;
    OPEN rows NO SCROLL FOR EXECUTE query;
    FETCH rows INTO total;
    PERFORM go_west();
    LOOP
        FETCH rows INTO v;
        EXIT WHEN NOT FOUND;
        total := total + v;
    END LOOP;
    CLOSE rows;
    RETURN total;
END $$;

-- "ran" says whether the plan has the mark of our rewrite when no setting changes.
CREATE FUNCTION try(query text, mark jsonpath, OUT stay bigint, OUT "fetch" bigint, OUT within bigint, OUT same boolean, OUT ran boolean)
LANGUAGE sql AS $$
    SELECT ours[1], ours[2], ours[3], ours = stock, (both_ways(query)).plan @? mark
    FROM (SELECT array_agg(sum_of(query, way, 'force')) AS ours, array_agg(sum_of(query, way, 'off')) AS stock
          FROM unnest('{stay,fetch,within}'::text[]) way) sums
$$;
\set batched '$.**."Batched Conditions"[*] ? (@."Rows Probed" > 0)'
\set probed '$.**."Bloom Filters"[*] ? (@."Rows Removed" > 0)'
\set probed_in_scan '$.** ? (@."Relation Name" == "few" || @."Relation Name" == "large")."Bloom Filters"[*] ? (@."Rows Removed" > 0)'
\set answered '$.** ? (@."Key Source" == "subquery" && @.Keys > 0)'
\set finished '$.** ? (@."Finished By" == "key set")'

-- What a scan would compute once.
SELECT label, try.* FROM (VALUES
    ('operand', 'at > bound()', :'batched'),
    ('current_schema', 'k <= 10 AND schema = current_schema', :'batched'),
    ('filter', 'k <@ CASE WHEN is_late(''2000-01-01 18:00'') THEN filter_of(1, 3, bloom_empty(1e-9)) ELSE filter_of(1, 1, bloom_empty(1e-9)) END', :'probed'),
    ('operand beside a filter', 'k <@ filter_of(1, 3, bloom_empty(1e-9)) AND at > bound()', :'batched')
) cases (label, condition, mark), try('SELECT 1 AS v FROM few WHERE ' || condition, mark::jsonpath);

-- A join that has spilled runs its inner side again on a rescan, and so does a
-- NOT IN that is not hashed.  The old keys, and rows thinned by them, must go.
\set twice 'SELECT (%s) AS v FROM (SELECT n FROM generate_series(1, 2) n ORDER BY n OFFSET 0) passes'
SELECT label, try.* FROM (VALUES
    ('kept keys', 'SELECT count(*) FROM large l JOIN many m USING (k) WHERE is_late(at) AND l.k > -n', :'finished'),
    ('kept keys, anti', 'SELECT count(*) FROM large l WHERE l.k > -n AND NOT EXISTS (SELECT FROM many m WHERE m.k = l.k AND is_late(at))', :'finished'),
    ('new keys', 'SELECT count(*) FROM large l JOIN many m USING (k) WHERE is_late(at) AND m.k % 9999 > -n', :'finished'),
    ('thinned to fit', 'SELECT count(*) FROM large l JOIN many m USING (k) WHERE (SELECT is_late(at))::int % 2 + m.k % 1 = 1 AND l.k > -n', :'finished'),
    ('kept groups', 'SELECT sum(c) FROM (SELECT k, count(*) AS c FROM large GROUP BY k OFFSET 0) l
                     WHERE EXISTS (SELECT FROM many m WHERE m.k % 9999 = l.k AND is_late(at) AND m.k % 1 = 0 AND l.k + m.k > n - 9)', :'probed_in_scan')
) cases (label, subquery, mark), try(format(:'twice', subquery), mark::jsonpath);
SELECT * FROM try('SELECT 1 AS v FROM wanted WHERE k NOT IN (SELECT k FROM many WHERE is_late(at) AND k <> 1)', :'answered');

-- A hashed NOT IN runs its subquery once for each partition.
CREATE TABLE parted (k int) PARTITION BY LIST (k);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES IN (1);
CREATE TABLE parted_5 PARTITION OF parted FOR VALUES IN (5);
INSERT INTO parted TABLE wanted;
SELECT * FROM try('SELECT 1 AS v FROM parted WHERE k NOT IN (SELECT k FROM few WHERE is_late(at) AND k <> 1)', :'answered');

-- A key under a sort would be computed before the first row.
SELECT * FROM try('SELECT 1 AS v FROM (SELECT * FROM few ORDER BY k OFFSET 0) f JOIN wanted w ON w.k = CASE WHEN is_late(at) THEN 1 ELSE 0 END
                   WHERE w.k + f.k > 0', :'probed');

-- A sorted aggregate reads one row ahead.  Under a filter that would be key 5's, not key 2's.
SET enable_hashagg = off;
\set groups '(SELECT k, count(*) FROM (SELECT * FROM few ORDER BY k OFFSET 0) f WHERE is_late(at) IS TRUE GROUP BY k OFFSET 0) g'
SELECT * FROM try(format('SELECT k AS v FROM %s JOIN wanted USING (k)', :'groups'), :'probed_in_scan');

-- The same with a second reading; and one that would test its condition too soon.
CALL use_joins('nestloop');
SELECT label, try.* FROM (VALUES
    ('read ahead', :'groups' || ', LATERAL (SELECT FROM wanted w WHERE w.k = g.k OFFSET 0) w'),
    ('condition', 'few f, LATERAL (SELECT FROM many m WHERE m.k = f.k AND is_late(m.at) OFFSET 0) m')
) cases (label, tables), try('SELECT k AS v FROM ' || tables, :'probed_in_scan');

-- What else can call a volatile function while a statement runs.  Each statement
-- writes 92 rows if the time zone stays, and 100 if it changes after the first.
CREATE TABLE plain (k int CHECK (k > 0));
CREATE TABLE by_row (k int);
CREATE TABLE by_statement (k int);
CREATE TABLE by_check (k int CHECK (go_west() <> ''));
CREATE DOMAIN western AS int CHECK (go_west() <> '');
CREATE TABLE by_partition (k int) PARTITION BY LIST (k);
CREATE TABLE by_partition_all PARTITION OF by_partition DEFAULT;
CREATE FUNCTION go_west_first() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM go_west(); RETURN NEW; END';
CREATE TRIGGER west BEFORE INSERT ON by_row FOR EACH ROW EXECUTE FUNCTION go_west_first();
CREATE TRIGGER west BEFORE INSERT ON by_partition_all FOR EACH ROW EXECUTE FUNCTION go_west_first();
CREATE TRIGGER west BEFORE INSERT ON by_statement EXECUTE FUNCTION go_west_first();
CREATE FUNCTION step_west(int, int) RETURNS int LANGUAGE plpgsql AS 'BEGIN PERFORM go_west(); RETURN $2; END';
CREATE AGGREGATE last_in_west(int) (sfunc = step_west, stype = int);
CREATE FUNCTION written_by(statement text, mode text) RETURNS bigint LANGUAGE plpgsql
SET TimeZone = UTC SET search_path = public SET bloomfilter.runtime_filters = off AS $$
DECLARE
    written bigint;
BEGIN
    TRUNCATE plain, by_row, by_check, by_partition;
    PERFORM set_config('bloomfilter.runtime_filters', mode, true);
    EXECUTE statement;
    SELECT count(*) INTO written FROM (TABLE plain UNION ALL TABLE by_row UNION ALL TABLE by_check UNION ALL TABLE by_partition) rows;
    RETURN written;
END $$;
SET bloomfilter.runtime_filters = force;
SELECT label, written_by(statement, 'off') AS stock, written_by(statement, 'force') AS ours,
       plan_of(statement, 'COSTS OFF') @? '$.**."Batched Conditions"[*]' AS is_batched
FROM (VALUES
    ('nothing', 'INSERT INTO plain SELECT k %s'),
    ('nothing but random()', 'INSERT INTO plain SELECT k + random() %s'),
    ('row trigger', 'INSERT INTO by_row SELECT k %s'),
    ('trigger of a partition', 'INSERT INTO by_partition SELECT k %s'),
    ('statement trigger', 'WITH w AS (INSERT INTO by_statement VALUES (1) RETURNING k) INSERT INTO plain SELECT (TABLE w) %s'),
    ('check', 'INSERT INTO by_check SELECT k %s'),
    ('domain', 'INSERT INTO plain SELECT k::western %s'),
    ('subquery', 'INSERT INTO plain SELECT (SELECT length(go_west())) %s'),
    ('aggregate', 'INSERT INTO plain SELECT (SELECT last_in_west(w.k) FROM wanted w) %s'),
    ('window', 'INSERT INTO plain SELECT (SELECT last_in_west(w.k) OVER () FROM wanted w LIMIT 1) %s'),
    ('CTE beside a sort', 'WITH w AS (INSERT INTO by_row SELECT k %s) SELECT k FROM wanted ORDER BY k LIMIT 1')
) cases (label, form), format(form, 'FROM few WHERE at > bound()') statement;

-- The planner takes a subquery out of its query before we look.
BEGIN;
SELECT count((SELECT go_west())) FROM few WHERE at > bound();
ROLLBACK;

DROP TABLE many, few, large, wanted, parted, plain, by_row, by_statement, by_check, by_partition;
DROP DOMAIN western;
DROP AGGREGATE last_in_west(int);
DROP FUNCTION go_west, go_west_first, step_west, is_late, bound, statement_for, sum_of, written_by, try;
