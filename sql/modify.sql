-- Statements that write get the filters of a SELECT, and write the same rows.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CREATE TABLE items AS SELECT i AS id, i % 1000 AS k, 0 AS touched FROM generate_series(1, 10000) i;
CREATE TABLE kinds_of (k int PRIMARY KEY, state int);
INSERT INTO kinds_of SELECT i, i % 100 FROM generate_series(0, 999) i;
ANALYZE items, kinds_of;

-- What a statement leaves in the tables, and its plan.  It is then undone.
CREATE FUNCTION effect_of(statement text, mode text, OUT digest text, OUT changed bigint, OUT plan jsonb) LANGUAGE plpgsql AS $$
BEGIN
    PERFORM set_config('bloomfilter.runtime_filters', mode, true);
    plan := plan_of(statement);
    SELECT md5(string_agg(i::text, ',' ORDER BY i::text)), abs(count(*) - 10000) + sum(sign(touched)) INTO digest, changed FROM items i;
    RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
    RETURN;
END $$;

CREATE VIEW outcomes AS
SELECT label, stock.digest = ours.digest AS same, ours.changed,
       (SELECT string_agg(DISTINCT build ->> 'Key Source', ', ') FROM probes_in(ours.plan)
        WHERE site = 'Scan items' AND probe -> 'Rows Removed' > '9000') AS thinned_by
FROM (VALUES
    ('UPDATE', 'UPDATE items i SET touched = 1 FROM kinds_of o WHERE o.k = i.k AND state = 7'),
    ('UPDATE of the key', 'UPDATE items i SET k = i.k + 100, touched = 1 FROM kinds_of o WHERE o.k = i.k AND state = 7'),
    ('DELETE', 'DELETE FROM items i USING kinds_of o WHERE o.k = i.k AND state = 7'),
    ('DELETE with IN', 'DELETE FROM items WHERE k IN (SELECT k FROM kinds_of WHERE state = 7)'),
    ('INSERT', 'INSERT INTO items SELECT -id, k, 0 FROM items JOIN kinds_of USING (k) WHERE state = 7'),
    ('MERGE', 'MERGE INTO items i USING (SELECT * FROM kinds_of WHERE state = 7) o ON o.k = i.k WHEN MATCHED THEN UPDATE SET touched = 1'),
    ('source changed meanwhile', 'WITH u AS (UPDATE kinds_of SET state = 0 RETURNING 1)
         UPDATE items i SET touched = 1 FROM kinds_of o WHERE o.k = i.k AND state = 7 AND (SELECT count(*) FROM u) > 0')
) cases (label, statement), effect_of(statement, 'off') stock, effect_of(statement, 'force') ours;

CALL use_joins('hashjoin');
TABLE outcomes;
CALL use_joins('mergejoin');
TABLE outcomes;

-- A loop over the items, which looks each one up.
CALL use_joins('nestloop');
SET enable_material = off;
SET cpu_tuple_cost = 1;
TABLE outcomes;

DROP VIEW outcomes;
DROP TABLE items, kinds_of;
DROP FUNCTION effect_of;
