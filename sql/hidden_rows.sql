-- Row security and security barriers: filters work, and tell nothing of hidden rows.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CALL use_joins('hashjoin');

-- Tenant 1 has a quarter of the rows.
CREATE TABLE notes AS SELECT i AS id, i % 4 AS tenant, i / 20 AS k, i % 7 AS v FROM generate_series(0, 19999) i;
CREATE TABLE wanted AS SELECT 100 * i AS k, i AS n FROM generate_series(1, 5) i;
CREATE TABLE members AS SELECT 1 AS tenant;
CREATE TABLE open AS TABLE notes;
CREATE INDEX ON notes (k);
ANALYZE notes, wanted, members, open;
SET enable_indexscan = off;
SET enable_bitmapscan = off;
CREATE FUNCTION is_mine(tenant int) RETURNS boolean STABLE LANGUAGE plpgsql AS 'BEGIN RETURN tenant = 1; END';
CREATE VIEW own WITH (security_barrier) AS SELECT * FROM open WHERE is_mine(tenant);
CREATE VIEW joined WITH (security_barrier) AS SELECT o.* FROM open o JOIN members USING (tenant);
CREATE VIEW small WITH (security_barrier) AS SELECT * FROM members WHERE tenant > 0;
CREATE ROLE regress_bloom_tenant;
GRANT SELECT ON notes, wanted, members, open, own, joined, small TO regress_bloom_tenant;
ALTER TABLE notes ENABLE ROW LEVEL SECURITY;
CREATE POLICY p ON notes USING (true);

-- All that EXPLAIN ANALYZE counts, and where the filter of "wanted" is probed.
CREATE FUNCTION seen(query text, OUT same boolean, OUT rows bigint, OUT site text, OUT probed bigint, OUT counts text)
LANGUAGE sql SET role = regress_bloom_tenant AS $$
    SELECT same, rows, site, (probe ->> 'Rows Probed')::bigint,
           (SELECT string_agg(values_in(plan, name), '; ')
            FROM unnest(ARRAY['Rows Probed', 'Rows Removed', 'Rows Removed by Filter', 'Pages Skipped']) name)
    FROM both_ways(query), probes_in(plan) WHERE NOT is_reading AND probe ->> 'Bloom Cond' ~ '\.k <@'
$$;

-- The same, once the keys and values of all hidden rows have changed.  No row moves.
CREATE FUNCTION seen_otherwise(policy text, query text,
                               OUT same boolean, OUT rows bigint, OUT site text, OUT probed bigint, OUT tells_nothing boolean)
LANGUAGE plpgsql AS $$
DECLARE
    counts text;
BEGIN
    EXECUTE format('ALTER POLICY p ON notes USING (%s)', policy);
    SELECT * INTO same, rows, site, probed, counts FROM seen(query);
    TRUNCATE notes, open;
    INSERT INTO notes SELECT i, i % 4, CASE i % 4 WHEN 1 THEN i / 20 ELSE 100 END, CASE i % 4 WHEN 1 THEN i % 7 ELSE 0 END
    FROM generate_series(0, 19999) i;
    INSERT INTO open TABLE notes;
    tells_nothing := counts = (seen(query)).counts;
    RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
    RETURN;
END $$;

-- The probe is in the scan, and sees at most the 5,000 visible rows.  The planner puts
-- the query's own "v < 5" ahead of a costly policy, and "v % 2 = 0" after any.
SET test.tenant = 1;
SELECT policy, condition, s.* FROM unnest(ARRAY[
    'tenant = 1', 'is_mine(tenant)', 'tenant = current_setting(''test.tenant'')::int', 'tenant IN (SELECT tenant FROM members)'
]) policy, unnest(ARRAY['true', 'v < 5', 'v % 2 = 0']) condition,
seen_otherwise(policy, 'SELECT id, n FROM notes JOIN wanted USING (k) WHERE ' || condition) s;

-- A simple policy is batched.
ALTER POLICY p ON notes USING (tenant = 1);
SET ROLE regress_bloom_tenant;
SELECT same, rows, values_in(plan, 'Batched Cond') FROM both_ways('SELECT id FROM notes');

-- A condition that fails for hidden rows never meets one.
SELECT same, rows FROM both_ways('SELECT id FROM notes JOIN wanted USING (k) WHERE 1 / (tenant % 2) = 1 AND 1 / (tenant - 3) = 0');

-- A second reading may leave out a condition of the query's own.
CALL use_joins('mergejoin');
SELECT same, rows, readings_in(plan) FROM both_ways('SELECT o.id FROM open o JOIN notes n USING (id) WHERE n.k < 9 AND 1 / (n.v + 1) < 2');
CALL use_joins('hashjoin');
RESET ROLE;

-- A filter follows a barrier view's conditions in its scan, and stays above its joins.
SELECT * FROM seen_otherwise('true', 'SELECT id, n FROM own JOIN wanted USING (k) WHERE v < 5');
SELECT * FROM seen_otherwise('true', 'SELECT id, n FROM joined JOIN wanted USING (k)');

-- The rest of the query is not restricted.
SELECT same, rows, site, probed
FROM seen('SELECT id, n, (SELECT count(*) FROM small) FROM open JOIN wanted USING (k) WHERE is_mine(tenant)');
CALL use_joins('mergejoin');
SELECT same, rows, readings_in(plan) FROM both_ways('SELECT id, (SELECT count(*) FROM small) FROM open JOIN wanted USING (k)');

DROP VIEW own, joined, small;
DROP TABLE notes, wanted, members, open;
DROP FUNCTION is_mine, seen, seen_otherwise;
DROP ROLE regress_bloom_tenant;
