-- Bloom Lookup: a rescanned input is read once, and its rows are found by key.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
SET bloomfilter.change_plans = off;
CALL use_joins('nestloop');

-- What the first Bloom Lookup of a query did.
CREATE FUNCTION try(query text, mode text DEFAULT 'force', OUT same boolean, OUT rows bigint, OUT keys text, OUT state text,
                    OUT planned int, OUT lookups int, OUT kept int)
LANGUAGE sql AS $$
    SELECT same, rows, (SELECT string_agg(key, ' or ') FROM jsonb_array_elements_text(node -> 'Lookup Keys') key), node ->> 'Lookup Table',
           (node -> 'Passes As Planned')::int, (node -> 'Lookups')::int, (node -> 'Rows Kept')::int
    FROM both_ways(query, mode), jsonb_path_query_first(plan, 'strict $.** ? (@."Custom Plan Provider" == "Bloom Lookup")') node
$$;

-- Each k of 1..99 and NULL is in 20 items.
CREATE TABLE items AS SELECT i AS id, nullif(i % 100, 0) AS k, i % 7 AS j, 'w' || i % 100 AS word FROM generate_series(1, 2000) i;
CREATE TABLE asks AS SELECT i AS id, nullif(i * 3, 30)::int8 AS k, i % 9 AS j, 'w' || i AS word, ARRAY[i, i, NULL, 99, i, 99, i] AS ks FROM generate_series(1, 50) i;
ANALYZE items, asks;

-- Loops.  The place shows that the rows come in the same order.
SELECT label, try.* FROM (VALUES
    ('equality', 'i.k = a.k'),
    ('text, and a number', 'a.word = i.word AND i.j = a.j'),
    ('computed', 'i.k + 1 = a.k * 2'),
    ('OR, one key', 'i.k = a.k OR i.k = a.j'),
    ('OR, two keys', 'i.k = a.j OR i.j = a.j'),
    ('OR without a key', 'i.k = a.k OR i.k IS NULL AND a.j = 1'),
    ('not distinct', 'i.k IS NOT DISTINCT FROM a.k'),
    ('array', 'i.k = ANY (a.ks)'),
    ('no: ALL', 'i.k = ALL (a.ks)'),
    ('no: an arm of both sides', 'i.k = a.k OR i.id < a.j'),
    ('no: a hash that may fail', 'ARRAY[i.k] = a.ks')
) v (label, condition), try('SELECT row_number() OVER (), a.id, i.id FROM asks a LEFT JOIN items i ON ' || condition);

-- Scans in correlated subqueries.
CREATE INDEX ON items (j);
CREATE FUNCTION all_items() RETURNS SETOF items LANGUAGE plpgsql AS $$
BEGIN
    PERFORM nextval('calls');
    RETURN QUERY TABLE items;
END $$;
CREATE SEQUENCE calls;
SELECT label, try.* FROM (VALUES
    ('table', 'items i WHERE i.k = a.k'),
    ('with other conditions', 'items i WHERE i.id > 1000 AND i.k = a.k AND i.id % 9 < a.j AND i.word <> ''w3'''),
    ('index on another column', 'items i WHERE i.j = 3 AND i.k = a.k'),
    ('CTE', 'c i WHERE i.k = a.k'),
    ('function', 'all_items() i WHERE i.k = a.k'),
    ('subquery', '(SELECT * FROM items ORDER BY id DESC LIMIT 500) i WHERE i.k = a.k'),
    ('values', '(VALUES (1, 3), (2, 6), (3, 3)) i (id, k) WHERE i.k = a.k'),
    ('no: the index has the key', 'items i WHERE i.j = a.j AND i.k = a.k'),
    ('no: a sample', '(SELECT * FROM items TABLESAMPLE SYSTEM (100) OFFSET 0) i WHERE i.k = a.k')
) v (label, input), try(format('WITH c AS MATERIALIZED (TABLE items) SELECT ARRAY(SELECT i FROM %s) FROM asks a', input));
SELECT currval('calls') AS one_call_in_each_of_4_runs;
DROP INDEX items_j_idx;

-- A hash join's keys, if they change with each pass.
CALL use_joins('hashjoin');
SELECT label, same, rows, values_in(plan, 'Lookup Table') AS state, sum_in(plan, 'Rows Kept') AS kept, plan @? '$.**."Looks Up Runtime Filter"' AS by_filter
FROM (VALUES
    ('table', 'SELECT ARRAY(SELECT i.id + a.id FROM items i JOIN asks a ON i.k = a.k WHERE a.j < n) FROM generate_series(0, 5) n'),
    ('two keys', 'SELECT ARRAY(SELECT i.id FROM items i JOIN asks a USING (word, j) WHERE a.id < n) FROM generate_series(0, 50, 10) n'),
    ('CTE', 'WITH c AS MATERIALIZED (TABLE items) SELECT ARRAY(SELECT i.id + a.id FROM c i JOIN asks a ON i.k = a.k WHERE a.j < n) FROM generate_series(0, 5) n'),
    ('recursion', 'WITH RECURSIVE r AS (SELECT 1 AS id UNION SELECT i.id FROM items i JOIN r ON i.k = r.id WHERE i.id < 1900) TABLE r'),
    ('no: anti', 'SELECT ARRAY(SELECT i.id FROM items i WHERE NOT EXISTS (SELECT FROM asks a WHERE i.k = a.k AND a.j < n)) FROM generate_series(0, 5) n')
) v (label, query), both_ways(query);
CALL use_joins('nestloop');

-- Copies of a narrow row that follow each other are kept as one.
SELECT * FROM try('SELECT row_number() OVER (), a.id, i.k FROM asks a LEFT JOIN (SELECT id / 20 AS k FROM items OFFSET 0) i ON i.k = a.k OR i.k = a.j');

-- Rows are kept anew when the input changes, and only then.
SELECT label, same, sum_in(plan, 'Builds') AS builds FROM (VALUES
    ('loop', 'SELECT count(i.id) FROM asks a LEFT JOIN items i ON i.k = a.k AND i.j = n'),
    ('CTE', 'WITH c AS MATERIALIZED (SELECT * FROM items WHERE j < n) SELECT sum((SELECT sum(id) FROM c WHERE c.k = a.k)) FROM asks a'),
    ('function', 'SELECT sum((SELECT sum(i) FROM generate_series(1, n * 20) i WHERE i = a.k)) FROM asks a'),
    ('the same input', 'SELECT count(i.id) FROM asks a LEFT JOIN items i ON i.k = a.k WHERE a.j <> n')
) v (label, query), both_ways(format('SELECT (%s) FROM generate_series(1, 3) n', query));

-- The input is read no further than PostgreSQL reads it: not to the row that fails.
SELECT label, try.* FROM (VALUES
    ('loop', 'SELECT FROM asks a WHERE a.id < 9 AND NOT EXISTS (SELECT FROM items i WHERE i.k = a.k AND 1 / (i.id - 100) < 2)'),
    ('scan', 'SELECT (SELECT i.id FROM items i WHERE i.k + 0 / (i.id - 100) = a.k LIMIT 1) FROM asks a WHERE a.id < 9'),
    ('no row, so no key', 'SELECT (SELECT i.id FROM items i WHERE i.id < 0 AND i.k = 1 / a.j) FROM asks a')
) v (label, query), try(query);

-- Nor is an error or an effect skipped.
CREATE FUNCTION checked(i int, a int) RETURNS boolean IMMUTABLE COST 0.1 LANGUAGE plpgsql AS $$ BEGIN RETURN 1 / (i + 10000 * a - 70005) < 9; END $$;
CREATE FUNCTION counted(n int) RETURNS boolean COST 0.1 LANGUAGE plpgsql AS $$ BEGIN RETURN nextval('calls') > 0; END $$;
CREATE FUNCTION outcome_of(query text, mode text) RETURNS text SET bloomfilter.runtime_filters = off LANGUAGE plpgsql AS $$
BEGIN
    PERFORM setval('calls', 1), set_config('bloomfilter.runtime_filters', mode, true);
    RETURN error_of(query) || ', calls: ' || currval('calls') - 1;
END $$;
SET enable_material = off;
DELETE FROM asks WHERE id > 11;
SELECT label, outcome_of(query, 'force'), outcome_of(query, 'force') = outcome_of(query, 'off') AS same FROM (VALUES
    ('fails before the key', 'SELECT FROM asks a LEFT JOIN items i ON checked(i.id, a.id) AND i.k = a.k'),
    ('fails before a fixed qual', 'SELECT (SELECT count(*) FROM items i WHERE i.k = a.k AND 1 / (i.id - 203) < a.id AND i.j + i.j + i.j + i.j < 0) FROM asks a'),
    ('a fixed qual that may fail', 'SELECT (SELECT count(*) FROM items i WHERE i.k = a.k AND 1 / (i.k - 1) < 9) FROM asks a'),
    ('a second key that may fail', 'SELECT FROM asks a LEFT JOIN items i ON i.k = a.k AND 1 / (i.k - 1) = a.j'),
    ('an effect before the key', 'SELECT FROM asks a LEFT JOIN items i ON counted(coalesce(i.id, a.id)) AND i.k = a.k'),
    ('an effect in the key', 'SELECT FROM asks a LEFT JOIN items i ON i.k = a.k * counted(0)::int'),
    ('an effect in the input', 'SELECT FROM asks a LEFT JOIN (SELECT * FROM items WHERE nextval(''calls'') > 0 OFFSET 0) i ON i.k = a.k'),
    ('an effect in the scan', 'SELECT (SELECT count(*) FROM items i WHERE counted(i.id) AND i.k = a.k) FROM asks a')
) v (label, query);
RESET enable_material;

-- A setting may change between two fetches, so rows that depend on one are not kept.
CREATE FUNCTION fetched(mode text) RETURNS text SET bloomfilter.runtime_filters = off SET test.most = 2000 LANGUAGE plpgsql AS $$
DECLARE
    counts refcursor;
    first int;
    second int;
BEGIN
    PERFORM set_config('bloomfilter.runtime_filters', mode, true);
    OPEN counts NO SCROLL FOR EXECUTE $q$ SELECT (SELECT count(*) FROM items i WHERE i.id <= current_setting('test.most')::int
                                                  AND i.k + 0 + 0 + 0 + 0 = a.j) FROM (VALUES (1), (1)) a (j) $q$;
    FETCH counts INTO first;
    PERFORM set_config('test.most', '1000', true);
    FETCH counts INTO second;
    RETURN first || ', ' || second;
END $$;
SELECT fetched('off'), fetched('force');

-- Here the statement changes one, which a qual of another Bloom Lookup reads.
SET test.most = 0;
SET enable_material = off;
SELECT same, values_in(plan, 'Lookup Table') FROM both_ways($$
    SELECT set_config('test.most', '0', false),
           (SELECT count(set_config('test.most', a.id::text, false) || f) FROM asks a LEFT JOIN generate_series(1, 50) f
            ON f % 3 = n AND f > current_setting('test.most')::int AND (f = a.id OR f = a.j))
    FROM generate_series(0, 2) n $$);
RESET enable_material;

-- Unforced, rows are kept only once the passes have paid for it.
CREATE TABLE many AS SELECT i AS id, i % 2000 AS k, i % 1999 AS k2, md5(i::text) AS word FROM generate_series(1, 8000) i;
ANALYZE many;
SELECT passes, same, state, planned BETWEEN 2 AND 20 AS waited, planned + lookups = passes AS adds_up, kept FROM unnest(ARRAY[2, 25]) passes,
     try(format('SELECT m.id FROM generate_series(1, %s) n LEFT JOIN many m ON m.k = n', passes), 'on');

-- One long pass after short ones keeps no more than they have paid for.
SELECT same, state, kept < 4000 AS stopped FROM try('SELECT (SELECT id FROM many WHERE k = n % 10 + 1 + (n = 20)::int * 9999 LIMIT 1) FROM generate_series(1, 60) n', 'on');

-- A partition that only a few passes reach gets no node.
CREATE TABLE parted (LIKE many) PARTITION BY HASH (k2);
SELECT format('CREATE TABLE parted_%s PARTITION OF parted FOR VALUES WITH (MODULUS 4, REMAINDER %1$s)', i) FROM generate_series(0, 3) i \gexec
INSERT INTO parted TABLE many;
ANALYZE parted;
SELECT condition, same, values_in(plan, 'Lookup Table') FROM unnest('{k = n, k = n AND k2 = n}'::text[]) condition,
     both_ways(format('SELECT (SELECT max(id) FROM parted WHERE %s) FROM generate_series(1, 60) n', condition), 'on');
DROP TABLE parted;

-- JIT does not count the passes that will be spared.
SET jit = on;
SET jit_above_cost = 20000;
SET bloomfilter.runtime_filters = on;
CREATE FUNCTION is_compiled(query text) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    RETURN plan -> 0 ? 'JIT';
END $$;
SELECT operator, is_compiled(format('SELECT (SELECT max(id) FROM many WHERE k %s n) FROM generate_series(1, 500) n', operator))
       = (operator = '<' AND pg_jit_available()) AS is_right FROM unnest('{=,<}'::text[]) operator;
RESET bloomfilter.runtime_filters;
SET jit = off;

-- Rows beyond the memory go to disk, unless temporary files are limited.
SET work_mem = '64kB';
SET enable_material = off;
CREATE VIEW overflows AS
SELECT label, same, rows, values_in(plan, 'Lookup Table') AS state, sum_in(plan, 'Spill Size') > 0 AS spilled,
       sum_in(plan, 'Table Size') <= 128 * 1024 AS within_memory
FROM (VALUES ('one key', 'm.k = a.k'), ('either', 'm.k = a.k OR m.k2 = a.k'), ('array', 'm.k = ANY (a.ks)'),
             ('in runs', 'm.id / 500 = a.id AND m.id % 100 < a.j')) v (label, condition),
     both_ways('SELECT row_number() OVER (), m.* FROM asks a LEFT JOIN many m ON ' || condition);
TABLE overflows;
SET temp_file_limit = 0;
TABLE overflows;
RESET temp_file_limit;
RESET enable_material;
RESET work_mem;

-- The outer scan drops the rows that have neither key, if the join would.
SET join_collapse_limit = 1;
SELECT label, same, rows, (SELECT sum((probe -> 'Rows Removed')::int) > 7000 FROM probes_in(plan) WHERE probe ->> 'Bloom Cond' LIKE '%lookup table%') AS dropped
FROM (VALUES
    ('semi', 'SELECT m.id FROM many m WHERE EXISTS (SELECT FROM asks a WHERE a.k = m.k OR a.k = m.k2)'),
    ('inner side changes', 'SELECT (SELECT count(*) FROM many m WHERE EXISTS (SELECT FROM asks a WHERE a.j = n AND (a.k = m.k OR a.k = m.k2))) FROM generate_series(1, 3) n'),
    ('no: anti', 'SELECT m.id FROM many m WHERE NOT EXISTS (SELECT FROM asks a WHERE a.k = m.k OR a.k = m.k2)')
) v (label, query), both_ways(query);
RESET join_collapse_limit;

-- Rows that a policy hides are not kept.
CREATE ROLE regress_bloom_looker;
GRANT SELECT ON items, asks TO regress_bloom_looker;
ALTER TABLE items ENABLE ROW LEVEL SECURITY;
CREATE POLICY few ON items USING (id % 2 = 0 AND (j, id) IN (SELECT j, id FROM generate_series(0, 6) j, generate_series(1, 300) id));
SET ROLE regress_bloom_looker;
SELECT * FROM try('SELECT (SELECT count(*) FROM items i WHERE i.k = a.k) FROM asks a');
RESET ROLE;
ALTER POLICY few ON items USING (id <= 300);
SET ROLE regress_bloom_looker;
SELECT * FROM try('SELECT (SELECT count(*) FROM items i WHERE i.k = a.k) FROM asks a');
RESET ROLE;

DROP VIEW overflows;
DROP FUNCTION try, all_items, checked, counted, outcome_of, fetched, is_compiled;
DROP TABLE items, asks, many;
DROP SEQUENCE calls;
DROP ROLE regress_bloom_looker;
