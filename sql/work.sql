-- Filters add no costly work: counted in buffers, rows, loops and bytes.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;

-- A key in TOAST is not fetched for rows that a cheap condition drops, batched or not.
CREATE TABLE docs (id int, owner int, body text);
ALTER TABLE docs ALTER body SET STORAGE EXTERNAL;
INSERT INTO docs SELECT i, i % 100, repeat(md5(i::text), 80) FROM generate_series(1, 2000) i;
INSERT INTO docs SELECT i, 7, 'short' || i FROM generate_series(2001, 12000) i;
CREATE TABLE seen AS SELECT body || '' AS body FROM docs WHERE id IN (7, 8, 107);
ANALYZE docs, seen;
SELECT label, condition, same, rows, (SELECT string_agg(site, ', ') FROM probes_in(plan)) AS probes,
       buffers_in(plan) <= 1.1 * buffers_in(stock) AS no_more_buffers
FROM (VALUES
    ('by hand', 'SELECT id FROM docs WHERE %s AND body <@ (SELECT bloom_agg(body, 1e-9) FROM seen)'),
    ('NOT IN', 'SELECT id FROM docs WHERE %s AND body NOT IN (SELECT body FROM seen)'),
    ('join', 'SELECT id, length(s.body) FROM docs JOIN seen s USING (body) WHERE %s'),
    ('finished join', 'SELECT id FROM docs d WHERE %s AND NOT EXISTS (SELECT FROM seen s WHERE s.body = d.body)')
) cases (label, query), unnest(ARRAY['owner = 7', 'owner + 0 < 8']) condition, both_ways(format(query, condition), 'on');

-- A costly key is not computed below a selective join.  A cheap one is.
CALL use_joins('hashjoin');
CREATE TABLE events AS SELECT i AS id, i % 1000 AS kind, 'HTTP://' || md5(i::text) || md5((-i)::text) AS url FROM generate_series(1, 30000) i;
CREATE TABLE kinds_seen AS SELECT generate_series(10, 999) AS kind;
CREATE TABLE names AS SELECT lower(url) AS lowered, url, id FROM events WHERE id % 1000 = 1;
ANALYZE events, kinds_seen, names;
SELECT condition, same, rows,
       (SELECT coalesce(sum((probe -> 'Rows Probed')::int), 0) FROM probes_in(plan) WHERE probe ->> 'Bloom Cond' ~ 'lower') AS lowered,
       plan @? '$.**."Bloom Cond" ? (@ like_regex "url")' AS probes_url
FROM unnest(ARRAY['n.lowered = btrim(btrim(lower(e.url)))', 'n.url = e.url']) condition, both_ways(format(
    'SELECT n.id FROM (SELECT * FROM events e WHERE NOT EXISTS (SELECT FROM kinds_seen k WHERE k.kind = e.kind) OFFSET 0) e
     JOIN names n ON %s', condition), 'on');

-- A key that doubles at each level goes down only while it is small.
SET bloomfilter.runtime_filters = force;
SELECT depth, (SELECT max(length(probe ->> 'Bloom Cond')) FROM probes_in(plan_of(query, 'COSTS OFF')) WHERE NOT is_reading) < 1000 AS is_short, probes_of(query)
FROM unnest(ARRAY[2, 12]) depth, format('SELECT n.url FROM %s events %s JOIN names n USING (id)',
     repeat('(SELECT coalesce(id, id) AS id FROM ', depth), repeat(' OFFSET 0) s', depth)) query;
RESET bloomfilter.runtime_filters;

-- A join that spills is rebuilt for each rescan, with the same keys.  Its outer
-- side keeps its groups, and reads visits once.
CREATE TABLE visits AS SELECT i AS id, i % 4000 AS kind FROM generate_series(1, 12000) i;
CREATE TABLE wide AS SELECT i AS kind, i % 7 AS w, i AS a, i AS b, repeat('x', 1500) AS pad FROM generate_series(1, 900) i;
ANALYZE visits, wide;
SET work_mem = '1MB';
SET hash_mem_multiplier = 1;
SELECT same, values_in(plan, 'Hash Batches') <> '1' AS spills, plan @? '$.**."Runtime Filter"' AS is_filtered,
       jsonb_path_query_array(stock, 'strict $.** ? (@."Relation Name" == "visits")."Actual Loops"') AS stock_scans,
       jsonb_path_query_array(plan, 'strict $.** ? (@."Relation Name" == "visits")."Actual Loops"') AS our_scans
FROM both_ways('SELECT (SELECT max(length(pad)) FROM (SELECT kind, max(id) AS m FROM visits GROUP BY kind) e
                        JOIN wide d ON d.kind = e.kind AND e.m > d.w * n WHERE d.a = d.b) FROM generate_series(1, 5) n', 'on');
RESET work_mem;

-- A key set that workers share is as small as its keys are few.
CALL use_workers(2);
SET parallel_leader_participation = off;
ALTER TABLE events SET (parallel_workers = 2);
SELECT same, rows, node -> 'Parallel Aware' AS is_shared, node -> 'Keys' AS keys, (node -> 'Key Set Size')::int < 4096 AS is_small
FROM unnest(ARRAY['a.id', 'b.id']) output,
     both_ways(format('SELECT %s FROM events a JOIN events b USING (url) WHERE b.kind = 1', output), 'on'), nodes_of(plan) node
WHERE node ->> 'Key Source' = 'hash input';

DROP TABLE docs, seen, events, kinds_seen, names, visits, wide;
