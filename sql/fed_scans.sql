-- An Index Scan or a Bitmap Heap Scan feeds a Bloom Scan its own rows, in its own order.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
SET enable_seqscan = off;
CREATE TABLE events (id int, at int, kind int, scattered int, note text) WITH (fillfactor = 90, autovacuum_enabled = off);
INSERT INTO events SELECT i, i / 3, i % 50, i * 7919 % 30000, 'n' || i % 9 FROM generate_series(0, 29999) i;
CREATE INDEX by_time ON events (at);
CREATE INDEX by_scattered ON events (scattered);
CREATE TABLE kinds_wanted AS SELECT generate_series(1, 3) AS kind;
VACUUM ANALYZE events, kinds_wanted;

-- New versions within their page and elsewhere, and deleted rows.
UPDATE events SET kind = 1 WHERE id BETWEEN 6000 AND 9000 AND id % 31 = 0;
UPDATE events SET at = at + 1 WHERE id BETWEEN 12000 AND 12500 AND id % 7 = 0;
DELETE FROM events WHERE id BETWEEN 15000 AND 15900 AND id % 10 <> 1;

CREATE FUNCTION try(query text, mode text DEFAULT 'on', OUT same boolean, OUT rows bigint, OUT feeder text, OUT fed int, OUT removed numeric)
LANGUAGE sql AS $$
    SELECT same, rows, node ->> 'Node Type', ((node -> 'Actual Rows')::numeric * (node -> 'Actual Loops')::numeric)::int, trunc(sum_in(plan, 'Rows Removed'), -1)
    FROM both_ways(query, mode),
         jsonb_path_query_first(plan, 'strict $.** ? (@."Custom Plan Provider" == "Bloom Scan").Plans[*] ? (@."Parent Relationship" == "Outer")', silent => true) node
$$;
CREATE VIEW cases AS SELECT label, try.* FROM (VALUES
    ('a condition', 'SELECT id FROM events WHERE at BETWEEN 1000 AND 6999 AND kind = 1'),
    ('a join', 'SELECT id FROM events JOIN kinds_wanted USING (kind) WHERE at >= (SELECT 4000)'),
    ('a subquery', 'SELECT id FROM events WHERE at < 6000 AND (kind IN (SELECT kind FROM kinds_wanted) OR note = ''n1'')'),
    ('in order', 'SELECT array_agg(id) FROM (SELECT id FROM events WHERE at > 1000 AND kind < 3 ORDER BY at DESC) s'),
    ('a later row fails', 'SELECT * FROM (SELECT id FROM events WHERE at < 6000 AND kind < 40 AND 1 / (id - 5) < 1 LIMIT 4) s'),
    ('scattered rows', 'SELECT id FROM events WHERE scattered < 9000 AND kind = 1')
) cases (label, query), try(query);

SET enable_bitmapscan = off;
TABLE cases;
SET enable_bitmapscan = on;
SET enable_indexscan = off;
TABLE cases;

-- A lossy bitmap's pages hold other rows too.
CREATE TABLE lossy AS SELECT * FROM events ORDER BY id;
CREATE INDEX ON lossy USING brin (at) WITH (pages_per_range = 16);
ANALYZE lossy;
SELECT * FROM try('SELECT id FROM lossy WHERE at BETWEEN (SELECT 1000) AND 6999 AND kind = 1');
RESET enable_indexscan;

-- Its place in the table tells how much is to come, so a second reading is bought early though few rows were expected.
CREATE TABLE wanted AS SELECT i * 10 AS id FROM generate_series(1, 3000) i;
ALTER TABLE wanted ADD PRIMARY KEY (id);
ANALYZE wanted;
SET enable_bitmapscan = off;
CALL use_joins('nestloop');
SET join_collapse_limit = 1;
SELECT same, rows, readings_in(plan), sum_in(plan, 'Rows Without Partner') < 1000 AS is_early
FROM both_ways('SELECT * FROM (SELECT id FROM events WHERE at >= 0 OFFSET 0) e, LATERAL (SELECT FROM wanted w WHERE w.id = e.id OFFSET 0) w', 'on');
RESET join_collapse_limit;

-- No scan is fed that may be marked, run backward or be rechecked.
SET enable_bitmapscan = off;
SET bloomfilter.runtime_filters = force;
CALL use_joins('mergejoin');
SELECT same, rows, feeder FROM try('SELECT a.id FROM events a JOIN events b USING (at) WHERE a.at < 900 AND b.at < 900 AND a.kind < 9 AND b.kind < 9', 'force');
CALL use_joins('any');
BEGIN;
DECLARE c CURSOR FOR SELECT id FROM events WHERE at > 10 AND kind = 1 ORDER BY at;
FETCH 2 FROM c;
FETCH BACKWARD 1 FROM c;
COMMIT;
SELECT values_in(plan_of(query, 'COSTS OFF'), 'Custom Plan Provider') FROM unnest(ARRAY[
    'SELECT id FROM events WHERE at > 10 AND kind = 1 ORDER BY id FOR UPDATE',
    'DELETE FROM events WHERE at > 10 AND kind = 1']) query;

-- A lossy bitmap's rows are rechecked under the settings of their own fetch, as they would be.
RESET enable_bitmapscan;
SET enable_indexscan = off;
SET test.until = 3000;
BEGIN;
DECLARE c NO SCROLL CURSOR FOR SELECT id, count(*) OVER (ROWS CURRENT ROW) FROM lossy WHERE at < current_setting('test.until')::int AND kind = 1;
MOVE 10 IN c;
SET test.until = 1000;
SELECT count(*) FROM jsonb_path_query(plan_of('SELECT id, count(*) OVER () FROM lossy WHERE at < current_setting(''test.until'')::int AND kind = 1', 'COSTS OFF'),
                                      'strict $.**."Batched Cond"');
\set QUIET off
MOVE ALL IN c;
\set QUIET on
COMMIT;
RESET enable_indexscan;

-- Workers share the feeder's rows.
CALL use_workers(2);
SET min_parallel_index_scan_size = 0;
SET parallel_leader_participation = off;
SELECT method, same, rows, sum_in(plan, 'Workers Launched') > 0 AS has_workers, sum_in(plan, 'Rows Removed') AS removed
FROM unnest(ARRAY['enable_indexscan', 'enable_bitmapscan']) method,
     set_config('enable_indexscan', (method = 'enable_indexscan')::text, false) i, set_config('enable_bitmapscan', (method = 'enable_bitmapscan')::text, false) b,
     both_ways('SELECT id FROM events WHERE at BETWEEN 1000 AND 6999 AND kind = 1' || left(i || b, 0));

DROP VIEW cases;
DROP TABLE events, kinds_wanted, lossy, wanted;
DROP FUNCTION try;
