-- The planner takes a hash join that its filter makes the cheapest plan, but
-- only where no one could tell that the plan has changed.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CREATE TABLE fact WITH (autovacuum_enabled = off) AS SELECT i AS id, i % 6000 AS k FROM generate_series(1, 60000) i;
CREATE INDEX ON fact (k);
CREATE TABLE dim AS SELECT i AS k, i AS n FROM generate_series(1, 100) i;
ANALYZE fact, dim;
CREATE FUNCTION method_of(query text, mode text) RETURNS text LANGUAGE sql SET bloomfilter.runtime_filters = off AS $$
    SELECT set_config('bloomfilter.runtime_filters', mode, true);
    SELECT string_agg(node ->> 'Node Type', ', ') FROM nodes_of(plan_of(query, 'COSTS OFF')) node WHERE node ? 'Join Type';
$$;

-- At this cost of a page, look-ups beat a plain hash join and lose to a filtered one.
SET random_page_cost = 2.5;
SET enable_mergejoin = off;
\set join 'SELECT sum(id) FROM fact JOIN dim USING (k) WHERE n <= 40'
SELECT same, finished_in(plan) FROM both_ways(:'join', 'on');
SELECT label, method_of(query, 'off') AS stock, method_of(query, 'on') AS ours FROM (VALUES
    ('plain', :'join'),
    ('safe condition', :'join' || ' AND id <> 0'),
    ('condition may fail', :'join' || ' AND 1 / id <> 7'),
    ('join condition may fail', :'join' || ' AND id / n <> -1'),
    ('volatile condition', :'join' || ' AND (n > 0 OR random() < 2)'),
    ('volatile output', 'SELECT id, random() FROM fact JOIN dim USING (k) WHERE n <= 40'),
    ('row lock', 'SELECT id FROM fact JOIN dim USING (k) WHERE n <= 40 FOR SHARE')
) cases (label, query);
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT method_of(:'join', 'on');
COMMIT;

DROP TABLE fact, dim;
DROP FUNCTION method_of;
