-- A Bloom Scan asks an index for the pages of keys that are few or close together.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CALL use_joins('hashjoin');
SET enable_indexscan = off;
SET enable_bitmapscan = off;
CREATE FUNCTION try(query text, OUT same boolean, OUT rows bigint, OUT index text, OUT buffers text)
LANGUAGE sql AS $$
    SELECT same, rows, values_in(plan, 'Pages Found By Index'),
           CASE WHEN buffers_in(plan) * 4 < buffers_in(stock) THEN 'under a quarter'
                WHEN buffers_in(plan) BETWEEN 0.9 * buffers_in(stock) AND 1.1 * buffers_in(stock) THEN 'as stock' END
    FROM both_ways(query, 'on')
$$;

-- In the order of id and day; a day has 40 rows.
CREATE TABLE fact WITH (autovacuum_enabled = off) AS
SELECT i AS id, date '2000-01-01' + i / 40 AS day, 'w' || lpad(i::text, 5, '0') AS word, i AS other, repeat('x', 60) AS pad
FROM generate_series(0, 19999) i;
CREATE INDEX by_id ON fact (id DESC);
CREATE INDEX by_word ON fact (word);
CREATE INDEX by_day ON fact USING brin (day) WITH (pages_per_range = 4);
CREATE INDEX partial ON fact (other) WHERE id < 100;
CREATE TABLE dim AS
SELECT i AS n, i * 40 AS id, i * 40::int8 AS big, date '2000-01-01' + i AS day, 'w' || lpad((i * 40)::text, 5, '0') AS word
FROM generate_series(0, 499) i;
ANALYZE fact, dim;

SELECT label, try.* FROM (VALUES
    ('B-tree', 'f.id = d.id AND n IN (0, 250, 499)'),
    ('B-tree, int8', 'f.id = d.big AND n IN (3, 4)'),
    ('B-tree, text', 'f.word = d.word AND n IN (3, 400)'),
    ('B-tree, spread', 'f.id = d.id AND n % 2 = 0'),
    ('BRIN', 'f.day = d.day AND n BETWEEN 100 AND 109'),
    ('BRIN, two ranges', 'f.day = d.day AND n IN (1, 2, 498)'),
    ('BRIN, spread', 'f.day = d.day AND n % 5 = 0'),
    ('no: partial index', 'f.other = d.id AND n IN (1, 250)'),
    ('no: other collation', 'f.word = d.word COLLATE "POSIX" AND n IN (3, 400)')
) cases (label, condition), try('SELECT f.id, d.n FROM fact f JOIN dim d ON ' || condition);
SELECT * FROM try('SELECT id FROM fact f WHERE NOT EXISTS (SELECT FROM dim d WHERE d.id = f.id AND n IN (0, 250))');

-- Rows that moved, and pages that the BRIN index has not summarized.
UPDATE fact SET pad = 'moved' WHERE id = 10000;
DELETE FROM fact WHERE id = 19960;
INSERT INTO fact (id, day, pad) SELECT 10000, '2000-01-02', repeat('y', 500) FROM generate_series(1, 100);
SELECT label, try.* FROM (VALUES
    ('B-tree', 'f.id = d.id AND n IN (0, 250, 499)'),
    ('BRIN', 'f.day = d.day AND n = 1')
) cases (label, condition), try('SELECT f.id, d.n FROM fact f JOIN dim d ON ' || condition);

-- A B-tree also finds the rows within their pages: newer versions too, and in the order of a Seq Scan.
CREATE TABLE lines WITH (autovacuum_enabled = off, fillfactor = 90) AS
SELECT i % 3 AS tenant, i / 3 AS id, i % 2 = 0 AS is_even, 0 AS version FROM generate_series(0, 29999) i;
CREATE INDEX by_tenant ON lines (tenant, id);
CREATE TABLE few AS SELECT i % 2 AS tenant, i * 500 + j AS id FROM generate_series(1, 10) i, generate_series(0, 1) j;
ANALYZE lines, few;
UPDATE lines SET version = 1 WHERE id % 500 = 0;
CREATE FUNCTION fetch_of(query text, OUT same boolean, OUT rows bigint, OUT index text, OUT reads_few boolean)
LANGUAGE sql AS $$
    SELECT same, rows, values_in(plan, 'Pages Found By Index'),
           (SELECT max((node #> '{Bloom Filters,0,Rows Probed}')::int) < 400 FROM nodes_of(plan) node WHERE node ->> 'Relation Name' = 'lines')
    FROM both_ways('SELECT row_number() OVER (), l.* FROM lines l JOIN few f ON ' || query, 'on')
$$;
SELECT label, fetch_of.* FROM (VALUES
    ('after a constant', 'l.id = f.id AND l.tenant = 1'),
    ('written the other way', 'l.id = f.id AND 1::int8 = l.tenant'),
    ('after another key', 'l.id = f.id AND l.tenant = f.tenant'),
    ('no: first column is free', 'l.id = f.id'),
    ('no: first column is a range', 'l.id = f.id AND l.tenant >= 1')
) cases (label, condition), fetch_of(condition);
CREATE INDEX even ON lines (id) WHERE is_even;
SELECT * FROM fetch_of('l.id = f.id AND is_even');
DROP INDEX even;

SET bloomfilter.runtime_filters = on;
SET plan_cache_mode = force_generic_plan;
PREPARE of_tenant(int) AS SELECT l.* FROM lines l JOIN few USING (id) WHERE l.tenant = $1;
SELECT tenant, plan -> 'Actual Rows' = '20' AS has_rows, values_in(plan, 'Pages Found By Index')
FROM unnest('{0,2,7,NULL}'::int[]) tenant, plan_of(format('EXECUTE of_tenant(%L)', tenant)) plan;
RESET plan_cache_mode;
RESET bloomfilter.runtime_filters;

-- A page is not taken for empty because the rows that one pass wanted of it fail a condition.
SET bloomfilter.enable_lookups = off;
SELECT same, rows, values_in(plan, 'Pages Found By Index') FROM both_ways(
    'SELECT m, (SELECT count(*) FROM lines l JOIN few f USING (id) WHERE l.tenant = 1 AND version = 0 AND f.id % 2 = m)
     FROM unnest(ARRAY[0, 0, 1, 0, 1]) m', 'on');
RESET bloomfilter.enable_lookups;
DROP TABLE lines, few;
DROP FUNCTION fetch_of;

-- Each rescan asks for its own keys.
SELECT * FROM try('SELECT m, (SELECT sum(f.other) FROM fact f JOIN dim d USING (id) WHERE n = m) FROM unnest(ARRAY[7, 300, 7, 450]) m');

-- SERIALIZABLE reads the whole table, as it would without us.
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT * FROM try('SELECT f.id FROM fact f JOIN dim d USING (id) WHERE n = 3');
COMMIT;

CALL use_workers(2);
SET parallel_leader_participation = off;
SELECT same, rows, values_in(plan, 'Pages Found By Index'), sum_in(plan, 'Pages Skipped') > 200 AS skipped, sum_in(plan, 'Workers Launched') > 0 AS launched
FROM both_ways('SELECT f.id FROM fact f JOIN dim d USING (day) WHERE n BETWEEN 100 AND 109', 'on');

DROP TABLE fact, dim;
DROP FUNCTION try;
