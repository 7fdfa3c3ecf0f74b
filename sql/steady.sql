-- Filters that go through windows, set operations, CTEs and groupings that can
-- fail, and from a join to the workers beneath it.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CALL use_joins('hashjoin');

-- 2,000 keys with 10 rows each.  The first 5,000 rows have keys up to 500.
CREATE TABLE facts AS
SELECT i AS id, CASE WHEN i < 5000 THEN i % 500 ELSE 500 + i % 1500 END AS k, i % 7 AS v FROM generate_series(0, 19999) i;
CREATE TABLE keys AS SELECT i AS k, i % 100 AS class FROM generate_series(0, 1999) i;
ANALYZE facts, keys;
\set whole '1 / (count(*) / 10)'

-- How many rows came out of the query's own scans of a table, and whether a steady gate was open.
CREATE FUNCTION rows_from(plan jsonb, name text) RETURNS numeric LANGUAGE sql AS $$
    SELECT sum((node ->> 'Actual Rows')::numeric * (node ->> 'Actual Loops')::int)::int
    FROM nodes_of(plan) node WHERE node ->> 'Relation Name' = name
$$;
CREATE FUNCTION try(query text, mode text DEFAULT 'on', OUT same boolean, OUT rows bigint, OUT facts_read numeric, OUT steady boolean)
LANGUAGE sql AS $$
    SELECT same, rows, rows_from(plan, 'facts') - (SELECT coalesce(sum(rows_from(node, 'facts')), 0) FROM nodes_of(plan) node
                                                   WHERE node ->> 'Key Source' = 'second reading'),
           plan @? 'strict $.** ? (@.Steady == true && @."Passes Without Keys" == 0)'
    FROM both_ways(query, mode)
$$;

-- 20 keys are wanted, and so 200 rows of each scan.
SELECT label, try.* FROM (VALUES
    ('row_number', 'SELECT * FROM (SELECT k, id, row_number() OVER (PARTITION BY k ORDER BY id DESC) n FROM facts) w WHERE n = 1'),
    ('window that can fail', 'SELECT k, 1 / (count(*) OVER (PARTITION BY k) / 10) FROM facts'),
    ('frame', 'SELECT k, avg(v) OVER (PARTITION BY k ORDER BY id ROWS 2 PRECEDING) FROM facts'),
    ('two windows', 'SELECT k, rank() OVER (PARTITION BY k ORDER BY v), sum(v) OVER (PARTITION BY v, k) FROM facts'),
    ('DISTINCT ON', 'SELECT DISTINCT ON (k) k, id * 2 FROM facts ORDER BY k, id'),
    ('EXCEPT', 'SELECT k, v FROM facts EXCEPT SELECT k, v + 1 FROM facts'),
    ('INTERSECT ALL', 'SELECT k, v FROM facts INTERSECT ALL SELECT k, v + 1 FROM facts'),
    ('UNION', 'SELECT k, v FROM facts UNION SELECT k, v + 1 FROM facts'),
    ('argument that can fail', 'SELECT k, sum(v * id) FROM facts GROUP BY k'),
    ('aggregate that can fail', 'SELECT k, ' || :'whole' || ' FROM facts GROUP BY k'),
    ('CTE', 'WITH c AS MATERIALIZED (SELECT k, ' || :'whole' || ' FROM facts GROUP BY k) TABLE c'),
    ('no: another partition', 'SELECT k, rank() OVER (PARTITION BY v ORDER BY id) FROM facts'),
    ('no: no partition', 'SELECT k, rank() OVER (ORDER BY id) FROM facts'),
    ('no: another reader', 'WITH c AS (TABLE facts) SELECT k, (SELECT count(*) FROM c) FROM c')
) cases (label, side), try(format('SELECT s.* FROM (%s) s JOIN keys USING (k) WHERE class = 7', side));

-- Of two keys, the one that the grouping is by.
SELECT * FROM try('SELECT id FROM facts f JOIN (SELECT k, max(id) AS id FROM facts GROUP BY k) latest USING (k, id) WHERE f.id > 19989');

-- A steady filter does not pause, though it removes nothing of the first rows.
\set grouped '(SELECT k, ' :whole ' AS one FROM facts GROUP BY k)'
SELECT same, rows, sum_in(plan, 'Times Switched Off') AS pauses, sum_in(plan, 'Rows Removed') AS removed
FROM both_ways('SELECT g.* FROM ' || :'grouped' || ' g JOIN (SELECT k FROM keys WHERE k % 9999 < 500) w USING (k)');

-- It is at all places that have rows of a group, or at none.
SELECT label, try.* FROM (VALUES
    ('both', 'SELECT k FROM facts'),
    ('one above a limit', '(SELECT k FROM facts LIMIT 20000)'),
    ('one with a costly key', 'SELECT length(repeat(''x'', k)) FROM facts')
) cases (label, second), try(format('SELECT g.* FROM (SELECT k, 1 / (count(*) / 20) FROM (SELECT k FROM facts UNION ALL %s) u GROUP BY k) g
                                     JOIN keys USING (k) WHERE class = 7', second));

-- Equal keys need not be stored alike: here a few are compressed.  And a false
-- match must not lose the rows on pages that an index would skip.
CREATE TABLE padded AS SELECT (k::text || repeat(' ', (id % 1000 = 3)::int * 3000))::bpchar AS k FROM facts;
CREATE TABLE indexed AS SELECT * FROM facts ORDER BY k, id;
CREATE INDEX ON indexed USING brin (k) WITH (pages_per_range = 1);
ANALYZE padded, indexed;
SELECT same, rows, steady FROM try('SELECT g.one FROM (SELECT k, ' || :'whole' || ' AS one FROM padded GROUP BY k) g
                                    JOIN keys w ON w.k::text::bpchar = g.k WHERE class = 7', 'force');
SET bloomfilter.debug_hash_bits = 1;
SELECT same, rows, values_in(plan, 'Pages Found By Index') AS index
FROM both_ways('SELECT g.* FROM (SELECT k, ' || :'whole' || ' FROM indexed GROUP BY k) g JOIN keys USING (k) WHERE keys.k % 9999 IN (7, 900)');
RESET bloomfilter.debug_hash_bits;

-- A join that asks for a row before it builds has no keys in time.  It builds
-- first, unless its inner side could fail.
CREATE TABLE all_keys AS SELECT k, class, repeat('.', 300) FROM keys, generate_series(1, 10);
ANALYZE all_keys;
SELECT condition, try.* FROM unnest(ARRAY['class = 7', '700 / (class + 93) = 7 AND class = 7']) condition,
try(format('SELECT g.* FROM %s g WHERE k IN (SELECT k FROM all_keys WHERE %s)', :'grouped', condition), 'force');

-- So does a join on the way down.  Were its inner side empty, it would ask for one
-- row only; and the fifth fails.
SELECT label, try.* FROM (VALUES ('rows', 'class % 2 < 2'), ('no rows', 'class % 2 < 0')) cases (label, condition),
try(format('SELECT g.* FROM (SELECT f.k, %s FROM facts f JOIN keys c ON c.k = f.v WHERE %s AND 1 / (id - %s) < 9 GROUP BY f.k) g
            JOIN keys USING (k) WHERE class = 7', :'whole', condition, CASE label WHEN 'rows' THEN -1 ELSE 5 END), 'force');

-- New keys on a rescan.
SELECT * FROM try('SELECT (SELECT sum(one) FROM ' || :'grouped' || ' g JOIN keys USING (k) WHERE class % 100 = n) FROM generate_series(1, 3) n', 'force');

-- A CTE with several readers keeps the rows that any of them needs.
SELECT label, try.* FROM (VALUES
    ('the same keys', 'SELECT c.k FROM c JOIN keys USING (k) WHERE class = 7'),
    ('other keys', 'SELECT c.k FROM c JOIN keys USING (k) WHERE class = 8'),
    ('groups', 'SELECT one FROM (SELECT k, ' || :'whole' || ' AS one FROM c GROUP BY k) g JOIN keys USING (k) WHERE class = 8'),
    ('no: another column', 'SELECT c.k FROM c JOIN keys ON keys.k = c.id WHERE class = 8'),
    ('no: a left join', 'SELECT c.k FROM c LEFT JOIN keys ON keys.k = c.k AND class = 8'),
    ('no: part of a group', 'SELECT one FROM (SELECT k, 1 / (count(*) / 20) AS one FROM (SELECT k FROM c UNION ALL SELECT k FROM indexed) u GROUP BY k) g
                             JOIN keys USING (k) WHERE class = 8')
) cases (label, second), try('WITH c AS (TABLE facts) SELECT c.k FROM c JOIN keys USING (k) WHERE class = 7 UNION ALL ' || second, 'force');

-- Also through another such CTE.
SELECT * FROM try('WITH c AS (TABLE facts), d AS (SELECT k, max(v) FROM c GROUP BY k)
    SELECT * FROM keys JOIN c USING (k) JOIN d a USING (k) JOIN d b USING (k) WHERE class = 7', 'force');

-- The workers get the keys of a join above their Gather, also on a rescan.
CALL use_workers(2);
SET parallel_leader_participation = off;
ALTER TABLE keys SET (parallel_workers = 0);
SELECT label, same, rows, values_in(plan, 'Workers Launched') AS workers, plan @? 'strict $.** ? (@."Passes Without Keys" == 0 && @."Parallel Aware" == true)' AS given,
       sum_in(plan, 'Rows Removed') AS removed
FROM (VALUES
    ('groups', 'SELECT g.* FROM ' || :'grouped' || ' g JOIN unnest(ARRAY[7, 900]) k USING (k)'),
    ('text', 'SELECT g.* FROM (SELECT k::text, ' || :'whole' || ' FROM facts GROUP BY 1) g JOIN unnest(ARRAY[''7'', ''900'']) k USING (k)'),
    ('rescans', 'SELECT * FROM generate_series(1, 3) n, LATERAL (SELECT g.* FROM ' || :'grouped' || ' g JOIN unnest(ARRAY[n, 900]) k USING (k) OFFSET 0) j')
) cases (label, query), both_ways(query);

DROP TABLE facts, keys, padded, indexed, all_keys;
DROP FUNCTION try, rows_from;
