-- An operand that does not depend on the row stays in a second reading, and raises no new error there.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CREATE TABLE accounts AS
SELECT i AS id, i % 100 AS branch, 'Name_' || i AS name, now() - i * interval '1 day' + interval '1 hour' AS opened FROM generate_series(1, 1000) i;
ALTER TABLE accounts ADD PRIMARY KEY (id);
CREATE TABLE moves AS SELECT i AS id, 1 + i % 1000 AS payer FROM generate_series(1, 3000) i;
CREATE TABLE branches AS SELECT i AS branch, 'b' || i AS code FROM generate_series(0, 99) i;
ANALYZE accounts, moves, branches;
CREATE FUNCTION own_branch() RETURNS int STABLE PARALLEL SAFE LANGUAGE plpgsql AS $$ BEGIN RETURN current_setting('test.branch'); END $$;
CREATE FUNCTION looked_up(condition text) RETURNS text LANGUAGE sql AS $$
    SELECT format('SELECT m.id FROM moves m, LATERAL (SELECT FROM accounts a WHERE a.id = m.payer AND (%s) OFFSET 0) a', condition)
$$;
CREATE FUNCTION keys_read(plan jsonb) RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(DISTINCT coalesce(build ->> 'Keys', build ->> 'Key Set'), ', ') FROM probes_in(plan) WHERE is_reading
$$;
SET test.branch = 7;
CALL use_joins('nestloop');

-- Each key has three rows.  A reading of 1,000 keys has left the condition out.
SELECT condition, same, rows, keys_read(plan) FROM unnest(ARRAY[
    'opened > now() - interval ''10 days''', 'opened::date > current_date - 1000 AND branch = 7',
    'opened >= date_trunc(''second'', now() - interval ''240 hours'') AT TIME ZONE ''UTC'' AT TIME ZONE ''UTC''',
    'name ILIKE ''name\_1_''', 'name LIKE ''%\_'' || own_branch()',
    'branch = current_setting(''test.branch'')::int', 'branch = own_branch()', 'branch = (SELECT own_branch() + 1)',
    'branch IN (own_branch(), own_branch() * 2)', 'id < 0 OR branch IN (SELECT branch FROM branches WHERE code = ''b7'')',
    'id < 0 OR EXISTS (SELECT FROM branches b WHERE b.branch = a.branch AND b.branch = own_branch())',
    'branch / own_branch() = 1', 'branch < m.id', 'id < 0 OR branch IN (SELECT branch FROM branches WHERE 100 / (branch + 1) = 50)'
]) condition, both_ways(looked_up(condition));

-- The result of a subquery is used once the query itself has computed it.
CALL use_joins('mergejoin');
SELECT label, same, rows, jsonb_path_query_array(plan, 'strict $.** ? (@."Key Source" == "second reading" && @.Plans[0]."Relation Name" == "accounts")."Key Set"') AS key_set
FROM (VALUES ('cannot fail', 'a.id <= 1000 OR a.branch = (SELECT min(branch) FROM branches)'), ('computed', 'a.branch = (SELECT branch FROM branches WHERE code = ''b7'')'),
             ('never needed, and fails', '(a.id <= 1000 OR a.branch = (SELECT branch FROM branches))')
) cases (label, condition), both_ways('SELECT m.id FROM accounts a JOIN moves m ON m.payer = a.id WHERE ' || condition);
CALL use_joins('nestloop');

-- These plans are made while the operand works, and run when it fails.  No row gets to it, so the query does not.
SET bloomfilter.runtime_filters = force;
SET plan_cache_mode = force_generic_plan;
SELECT format('PREPARE %s (text) AS %s WHERE m.id < 10', name, looked_up('id < 500 OR ' || condition)) FROM (VALUES
    ('setting', 'branch = current_setting(''test.branch'')::int'),
    ('function', 'branch = own_branch()'),
    ('parameter', 'opened < now() - $1::interval'),
    ('pattern', 'name LIKE $1')
) cases (name, condition) \gexec
CREATE VIEW outcomes AS
SELECT name, keys_read(plan_of(format('EXECUTE %s (%L)', name, current_setting('test.argument'))))
FROM unnest('{setting, function, parameter, pattern}'::text[]) name;
SET test.argument = '990 days';
TABLE outcomes;
SET test.branch = 'none';
SET test.argument = 'N\';
TABLE outcomes;
SET test.branch = 7;
SET test.argument = '10000 years';
TABLE outcomes;

-- Arithmetic on the present is safe only within bounds, and for units and zones that exist.  Each of these fails.
SELECT operand, same, rows, keys_read(plan) FROM unnest(ARRAY[
    'now() - interval ''7000 years''', 'current_date + 2147483647', 'date_trunc(''eon'', now())', 'now() AT TIME ZONE ''No/Where'''
]) operand, both_ways(looked_up(format('CASE WHEN id < 500 THEN true ELSE opened > %s END', operand)) || ' WHERE m.id < 10');

-- A policy may not be left out, so its operand decides whether the table is read again.
CREATE ROLE regress_bloom_clerk;
GRANT SELECT ON accounts, moves, branches TO regress_bloom_clerk;
ALTER TABLE accounts ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON accounts USING (branch = current_setting('test.branch')::int);
SET ROLE regress_bloom_clerk;
SELECT same, rows, keys_read(plan) FROM both_ways(looked_up('true'));
RESET ROLE;
ALTER POLICY own ON accounts USING (branch IN (SELECT branch FROM branches WHERE code = 'b' || own_branch()));
SET ROLE regress_bloom_clerk;
SELECT same, rows, keys_read(plan) FROM both_ways(looked_up('true'));
RESET ROLE;

-- The report names what a reading and a scan go without.
SET bloomfilter.runtime_filters = force;
SET bloomfilter.report_filters = on;
SELECT plan_of(looked_up('branch / own_branch() = 1 AND branch < m.id AND (id < 5 OR name ~ ''7'')'), 'COSTS OFF') IS NOT NULL AS planned;
SELECT plan_of('SELECT FROM accounts a WHERE branch = 1 AND (id < 5 OR name ~ ''7'') AND branch < ANY (''{1, 2}'')
                AND (branch = 2 OR id IN (SELECT id FROM moves WHERE payer < a.branch))', 'COSTS OFF') IS NOT NULL AS planned;
RESET bloomfilter.report_filters;

-- A hash join builds first, to skip even the first partition, if its inner side's operand works.
CREATE TABLE parted (branch int, n int) PARTITION BY RANGE (branch);
CREATE TABLE parted_low PARTITION OF parted FOR VALUES FROM (0) TO (5);
CREATE TABLE parted_high PARTITION OF parted FOR VALUES FROM (5) TO (100);
INSERT INTO parted SELECT i % 10, i FROM generate_series(1, 3000) i;
ANALYZE parted;
CALL use_joins('hashjoin');
PREPARE pruned (int) AS SELECT count(code) FROM parted JOIN branches b USING (branch) WHERE b.branch + 0.0 = own_branch() AND n > $1;
SELECT sum_in(plan_of('EXECUTE pruned (0)'), 'Partitions Skipped') AS skipped;
SET test.branch = 'none';
EXECUTE pruned (3000);
SET test.branch = 7;
CALL use_joins('nestloop');

-- The leader tells its workers whether the operand works.
CALL use_workers(2);
SET parallel_leader_participation = off;
ALTER TABLE moves SET (parallel_workers = 2);
SET join_collapse_limit = 1;
SET enable_memoize = off;
SET enable_material = off;
PREPARE shared AS SELECT count(a.id) FROM moves m JOIN accounts a ON a.id = m.payer AND (a.id < 500 OR a.branch = own_branch()) WHERE m.payer < 10;
SELECT sum_in(plan, 'Workers Launched') > 0 AS has_workers, keys_read(plan) FROM plan_of('EXECUTE shared') plan;
SET test.branch = 'none';
SELECT sum_in(plan, 'Workers Launched') > 0 AS has_workers, keys_read(plan) FROM plan_of('EXECUTE shared') plan;
SET test.branch = 7;

-- A worker has the result of a subquery only if it was sent.
SELECT same, rows, sum_in(plan, 'Workers Launched') > 0 AS has_workers, keys_read(plan)
FROM both_ways('SELECT m.id FROM moves m JOIN accounts a ON a.id = m.payer WHERE a.branch <= (SELECT branch FROM branches WHERE code = ''b7'')');


-- Here the leader has it, for a condition above the Gather, and the workers do not.
CALL use_joins('hashjoin');
SET enable_parallel_hash = off;
CREATE TABLE wanted WITH (parallel_workers = 0) AS TABLE accounts;
ANALYZE wanted;
CREATE FUNCTION in_leader(int) RETURNS bool IMMUTABLE PARALLEL RESTRICTED COST 1 LANGUAGE plpgsql AS 'BEGIN RETURN true; END';
SET parallel_tuple_cost = 0;
SELECT same, rows, sum_in(plan, 'Workers Launched') > 0 AS has_workers, keys_read(plan)
FROM both_ways('SELECT m.id FROM wanted a JOIN moves m ON m.payer = a.id AND (m.id >= a.branch - 100 OR in_leader(m.id + a.id))
                WHERE a.branch = (SELECT branch FROM branches WHERE code = ''b7'')');

DROP VIEW outcomes;
DROP TABLE accounts, moves, branches, parted, wanted;
DROP FUNCTION own_branch, looked_up, keys_read, in_leader;
DROP ROLE regress_bloom_clerk;
