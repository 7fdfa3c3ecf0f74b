-- When a second reading is bought, and when it is given up.
LOAD 'bloomfilter';
SET bloomfilter.enable_lookups = off;
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CALL use_joins('nestloop');
SET enable_memoize = off;
SET enable_material = off;

-- One item in 50 exists.  The planner takes "id = twin" for rare, and all sales pass it.
CREATE TABLE items (item int PRIMARY KEY, note text) WITH (autovacuum_enabled = off);
INSERT INTO items SELECT i * 50, 'note' FROM generate_series(0, 29999) i;
CREATE TABLE sales WITH (autovacuum_enabled = off) AS
SELECT i AS id, i AS twin, i * 7919 % 30011 AS item, i * 13 % 1000 AS lot FROM generate_series(0, 59999) i;
ANALYZE items, sales;
CREATE FUNCTION reading_of(plan jsonb) RETURNS text LANGUAGE sql AS $$
    SELECT coalesce(min(CASE WHEN build ->> 'Key Set' IN ('never built', 'given up') THEN build ->> 'Key Set' ELSE 'built' END), 'none')
    FROM probes_in(plan) WHERE is_reading
$$;
CREATE FUNCTION look_ups(plan jsonb) RETURNS int LANGUAGE sql AS $$
    SELECT sum((node -> 'Actual Loops')::int) FROM nodes_of(plan) node WHERE node ? 'Index Name'
$$;
CREATE FUNCTION try(sales text, items text DEFAULT 'true', tail text DEFAULT '',
                    OUT same boolean, OUT reading text, OUT stock_look_ups int, OUT hundreds int, OUT no_more_buffers boolean)
LANGUAGE sql AS $$
    SELECT same, reading_of(plan), look_ups(stock), look_ups(plan) / 100, buffers_in(plan) <= 1.15 * buffers_in(stock)
    FROM both_ways(format('SELECT id FROM (SELECT id FROM sales s, LATERAL (SELECT FROM items i WHERE i.item = s.item AND %s OFFSET 0) i
                           WHERE %s %s) q', items, sales, tail), 'on')
$$;

-- The reading costs as much as 800 look-ups.  It comes early where many more are
-- ahead, and not at all where they end soon after, or may be ended by a LIMIT.
SELECT label, try.* FROM (VALUES
    ('much remains', 'id = twin', ''),
    ('little remains', 'id = twin AND lot < 20', ''),
    ('rows at the start', 'id = twin AND id < 700', ''),
    ('short limit', 'id = twin AND lot < 400', 'LIMIT 60'),
    ('long limit', 'id = twin', 'LIMIT 1000'),
    ('limit over a sort', 'id = twin', 'ORDER BY lot, id LIMIT 30')
) cases (label, sales, tail), try(sales, tail => tail);

-- Misses that come from a condition which it cannot test earn it nothing.
SELECT * FROM try('id = twin', '100 / (i.item + 1) = 7');

-- A table that has grown under a cached plan costs what it now holds.
SET bloomfilter.runtime_filters = on;
PREPARE cached AS SELECT count(*) FROM sales s, LATERAL (SELECT FROM items i WHERE i.item = s.item OFFSET 0) i WHERE id = twin AND lot < 60;
SELECT reading_of(plan_of('EXECUTE cached'));
INSERT INTO items SELECT -i, repeat('x', 1000) FROM generate_series(1, 7000) i;
SELECT reading_of(plan_of('EXECUTE cached'));
RESET bloomfilter.runtime_filters;

-- It is given up when it meets values in TOAST, whether or not they pass.
TRUNCATE items;
ALTER TABLE items ALTER note SET STORAGE EXTERNAL;
INSERT INTO items SELECT -i, repeat('long', 600) FROM generate_series(1, 1500) i;
INSERT INTO items SELECT i * 50, 'note' FROM generate_series(0, 599) i;
ANALYZE items;
SELECT pattern, try.* FROM unnest('{%no%,%o%}'::text[]) pattern, try('id = twin AND lot < 100', format('note LIKE %L', pattern));

-- And when its first pages show that it has a key for nearly every row.
CALL use_joins('mergejoin');
CREATE TABLE lots WITH (autovacuum_enabled = off) AS SELECT i AS item, i AS twin, i % 100 AS kind FROM generate_series(0, 30010) i ORDER BY kind;
ANALYZE lots;
SELECT condition, same, build ->> 'Key Set' = 'given up' AS is_given_up, (build #> '{Plans,0,Actual Rows}')::numeric < 5000 AS reads_few
FROM unnest(ARRAY['l.item = l.twin', 'coalesce(l.kind, l.twin) = 1']) condition,
     both_ways('SELECT count(*) FROM sales s JOIN lots l USING (item) WHERE ' || condition, 'on'),
     probes_in(plan) WHERE is_reading AND site = 'Scan sales';
CALL use_joins('any');

-- A correlated scan earns it by the pages that it reads.
CREATE TABLE owners WITH (autovacuum_enabled = off) AS SELECT i AS id FROM generate_series(0, 29999) i;
ALTER TABLE owners ADD PRIMARY KEY (id);
ANALYZE owners;
SELECT tail, same, reading_of(plan), buffers_in(plan) <= buffers_in(stock) + 2 AS no_more_buffers
FROM unnest(ARRAY['LIMIT 1', '']) tail,
     both_ways(format('SELECT (SELECT lot FROM sales s WHERE s.id = o.id %s) FROM owners o WHERE id < 40', tail), 'on');

-- The partitions of a correlated scan share one reading, so the plan grows with P + Q.
CREATE TABLE callers (k int) PARTITION BY HASH (k);
CREATE TABLE called (k int, z int) PARTITION BY HASH (z);
SELECT format('CREATE TABLE %s_%s PARTITION OF %1$s FOR VALUES WITH (modulus 3, remainder %2$s)', name, i)
FROM unnest('{callers,called}'::text[]) name, generate_series(0, 2) i \gexec
INSERT INTO callers SELECT generate_series(1, 6);
INSERT INTO called SELECT i, i FROM generate_series(1, 3000) i;
ANALYZE callers, called;
SELECT same, rows, (SELECT count(*) FROM nodes_of(plan) node WHERE node ? 'Relation Name') AS scans,
       (SELECT count(*) FROM probes_in(plan) WHERE (probe -> 'Rows Removed')::int > 0) AS filtered_scans
FROM both_ways('SELECT * FROM callers a, LATERAL (SELECT sum(z) FROM called b WHERE b.k = a.k) s');

-- Many small partitions stay Seq Scans if run-time pruning may leave just one of them.
CREATE TABLE daily (day int, n int) PARTITION BY LIST (day);
DO $$ BEGIN FOR i IN 0..19 LOOP EXECUTE format('CREATE TABLE daily_%s PARTITION OF daily FOR VALUES IN (%1$s)', i); END LOOP; END $$;
INSERT INTO daily SELECT i % 20, i FROM generate_series(1, 21000) i;
ANALYZE daily;
SELECT condition, same, rows, (SELECT count(*) FROM nodes_of(plan) node WHERE node ->> 'Custom Plan Provider' = 'Bloom Scan') AS bloom_scans
FROM unnest(ARRAY['true', 'day = (SELECT 7)']) condition, both_ways('SELECT n FROM daily WHERE n < 100 AND ' || condition, 'on');
DROP TABLE daily;

-- A reading's scans are not even started until it is bought.  Each would have a memory context.
CALL use_joins('nestloop');
SET bloomfilter.runtime_filters = on;
BEGIN;
DECLARE long CURSOR FOR SELECT FROM sales s, LATERAL (SELECT FROM owners o WHERE o.id = s.item AND o.id < 500 OFFSET 0) o WHERE s.id = twin;
SELECT count(*) AS scans FROM pg_backend_memory_contexts WHERE name = 'Bloom Scan page';
MOVE 900 IN long;
SELECT count(*) AS scans FROM pg_backend_memory_contexts WHERE name = 'Bloom Scan page';
COMMIT;

-- One that never ran takes a line of EXPLAIN, and its nodes only under VERBOSE.
CREATE FUNCTION lines_of(options text, query text) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
    RETURN QUERY EXECUTE format('EXPLAIN (%s) %s', options, query);
END $$;
SELECT options, lots, string_agg(trim(line), '; ') FILTER (WHERE line ~ 'Second Reading|Key Source') AS shown,
       count(*) FILTER (WHERE line ~ 'Rows Probed' AND line ~ ': 0$') AS idle_counters
FROM (VALUES ('COSTS OFF', 1), ('VERBOSE', 1), ('ANALYZE', 1), ('ANALYZE, VERBOSE', 1), ('ANALYZE', 1000)) cases (options, lots),
     lines_of(options, 'SELECT FROM sales s, LATERAL (SELECT FROM items i WHERE i.item = s.item OFFSET 0) i WHERE id = twin AND lot < ' || lots) line
GROUP BY 1, 2 ORDER BY 1, 2;

-- Not every reading is of a table.
SET bloomfilter.runtime_filters = force;
SELECT trim(line) AS shown
FROM unnest(ARRAY['generate_series(1, 3)', '(VALUES (1), (2))', '(SELECT generate_series(1, 3))']) bounds,
     lines_of('COSTS OFF', format('SELECT FROM %s b (n) LEFT JOIN sales ON id > n', bounds)) line
WHERE line ~ 'Second Reading';

DROP TABLE items, sales, lots, owners, callers, called;
DROP FUNCTION try, reading_of, look_ups, lines_of;
