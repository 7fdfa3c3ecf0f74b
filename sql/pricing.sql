-- The planner takes a hash join that its filter makes the cheapest plan, but
-- only where no one could tell that the plan has changed.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CREATE TABLE fact WITH (autovacuum_enabled = off) AS SELECT i AS id, i % 6000 AS k FROM generate_series(1, 60000) i;
CREATE INDEX ON fact (k);
CREATE TABLE dim AS SELECT i AS k, i AS n FROM generate_series(1, 400) i;
ANALYZE fact, dim;
CREATE FUNCTION method_of(query text, mode text) RETURNS text LANGUAGE sql SET bloomfilter.runtime_filters = off AS $$
    SELECT set_config('bloomfilter.runtime_filters', mode, true);
    SELECT string_agg(node ->> 'Node Type', ', ') FROM nodes_of(plan_of(query, 'COSTS OFF')) node WHERE node ? 'Join Type';
$$;

-- At this cost of a page, look-ups beat a plain hash join and lose to a filtered one.
SET random_page_cost = 1.5;
SET enable_mergejoin = off;
\set join 'SELECT sum(id) FROM fact JOIN dim USING (k) WHERE n <= 200'
SELECT same, finished_in(plan) FROM both_ways(:'join', 'on');
SELECT label, method_of(query, 'off') AS stock, method_of(query, 'on') AS ours FROM (VALUES
    ('plain', :'join'),
    ('safe condition', :'join' || ' AND id <> 0'),
    ('condition may fail', :'join' || ' AND 1 / id <> 7'),
    ('join condition may fail', :'join' || ' AND id / n <> -1'),
    ('volatile condition', :'join' || ' AND (n > 0 OR random() < 2)'),
    ('volatile output', 'SELECT id, random() FROM fact JOIN dim USING (k) WHERE n <= 200'),
    ('row lock', 'SELECT id FROM fact JOIN dim USING (k) WHERE n <= 200 FOR SHARE')
) cases (label, query);
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT method_of(:'join', 'on');
COMMIT;

-- It also takes a good reason.  "force" needs none, and so shows that the price alone would do.
CREATE TABLE docs WITH (autovacuum_enabled = off) AS SELECT k, n, 'short' AS body FROM dim;
ALTER TABLE docs ADD PRIMARY KEY (k), ALTER body SET STORAGE EXTERNAL;
INSERT INTO docs SELECT 1000 + i, 1000, repeat(md5(i::text), 2000) FROM generate_series(1, 40) i;
ANALYZE docs;
SELECT label, method_of(query, 'off') AS stock, method_of(query, 'on') AS ours, method_of(query, 'force') AS forced
FROM (VALUES
    ('top rows by a sort', replace(:'join', 'sum(id)', 'id') || ' ORDER BY id LIMIT 5'),
    ('first rows', replace(:'join', 'sum(id)', 'id') || ' LIMIT 1500'),
    ('equal to a long value', 'SELECT sum(id) FROM fact JOIN docs USING (k) WHERE n <= 200 AND body = ''short'''),
    ('search in long values', 'SELECT sum(id) FROM fact JOIN docs USING (k) WHERE n <= 200 AND body LIKE ''%o%''')
) cases (label, query);

-- A few look-ups give way only to a scan that can make them itself.
SET random_page_cost = 4;
\set few 'SELECT sum(id) FROM fact JOIN dim USING (k) WHERE n <= 30'
SELECT method_of(:'few', 'off') AS stock, method_of(:'few', 'on') AS ours, values_in(plan, 'Pages Found By Index') FROM both_ways(:'few', 'on');
BEGIN;
DROP INDEX fact_k_idx;
CREATE INDEX ON fact USING hash (k);
SELECT method_of(:'few', 'off') AS stock, method_of(:'few', 'on') AS ours, method_of(:'few', 'force') AS forced;
ROLLBACK;
SET random_page_cost = 1.5;

-- A policy is tested ahead of the filter, which then saves little unless that is done in batches.
CREATE ROLE regress_bloom_pricing;
GRANT SELECT ON fact, dim TO regress_bloom_pricing;
ALTER TABLE fact ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON fact USING (id > 0);
SET ROLE regress_bloom_pricing;
SELECT method_of(:'join', 'on');
RESET ROLE;
ALTER POLICY own ON fact USING (coalesce(id, k) > 0);
SET ROLE regress_bloom_pricing;
SELECT method_of(:'join', 'on');
RESET ROLE;
ALTER TABLE fact DISABLE ROW LEVEL SECURITY;

-- The filter that the price counted on is there from the first row, even if that comes late.
SELECT same, rows, sum_in(plan, 'Pages Skipped') > 200 AS skips_most
FROM both_ways('SELECT id, n FROM fact JOIN dim USING (k) WHERE n <= 200 AND coalesce(id, k) NOT BETWEEN 1 AND 54000', 'on');

-- A DBA is told of the change, and can rule it out.
SET bloomfilter.runtime_filters = on;
SET bloomfilter.report_filters = on;
:join;
SET bloomfilter.change_plans = off;
:join;
RESET bloomfilter.report_filters;

DROP TABLE fact, dim, docs;
DROP ROLE regress_bloom_pricing;
DROP FUNCTION method_of;
