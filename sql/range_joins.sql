-- A join on a range drops rows, skips partitions and chooses pages by the other side's bounds.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
SET TimeZone = 'Europe/Berlin';

-- Ten partitions of ten days, with a row for every quarter of an hour.
CREATE TABLE readings (at timestamptz, local timestamp, day date, n int) PARTITION BY RANGE (at);
SELECT format('CREATE TABLE readings_%s PARTITION OF readings FOR VALUES FROM (%L) TO (%L)', p, date '2024-03-01' + 10 * p, date '2024-03-11' + 10 * p)
FROM generate_series(0, 9) p \gexec
INSERT INTO readings SELECT at, at, at, n FROM generate_series(0, 9595) n, LATERAL (SELECT timestamptz '2024-03-01' + n * interval '15 min' AS at) a;
CREATE TABLE days AS
SELECT i, day, day::timestamp AS midnight, day::timestamptz AS opens, (day + 1)::timestamptz AS closes, 96::int8 * i AS first, 96 * i + 95 AS last
FROM generate_series(0, 99) i, LATERAL (SELECT date '2024-03-01' + i AS day) d;
INSERT INTO days VALUES (100, NULL, NULL, NULL, 'infinity', NULL, 1), (101, '-infinity', '-infinity', '-infinity', '2024-03-02', -9223372036854775808, 5),
                        (102, '2024-06-05', '2024-06-05', '2024-06-05', 'infinity', 9000, 2147483647), (103, '5874897-12-31', NULL, '2024-04-02', '2024-04-01', 4294967296, 0);
ANALYZE readings, days;
CREATE FUNCTION try(query text, mode text DEFAULT 'on', OUT same boolean, OUT rows bigint, OUT ranges text, OUT skipped numeric, OUT passed numeric)
LANGUAGE sql AS $$
    SELECT same, rows, jsonb_path_query_array(plan, 'strict $.** ? (@."Key Set" == "ranges").Keys'), sum_in(plan, 'Partitions Skipped'),
           (SELECT sum((node -> 'Actual Rows')::numeric) FROM nodes_of(plan) node WHERE node ->> 'Alias' LIKE 'r\_%' AND node ->> 'Parent Relationship' = 'Member'
            AND node ? 'Bloom Filters')::int
    FROM both_ways(query, mode)
$$;

-- Day 9 ends where the second partition starts, and on day 30 the clocks go forward.
SELECT bounds, days, try.* FROM (VALUES
    ('at >= opens AND at < closes', '9'),
    ('at >= opens AND at <= closes', '9'),
    ('closes > at AND opens < at', '8, 9, 30, 95'),
    ('at >= d.day AND at < d.day + 1', '9, 30'),
    ('at BETWEEN midnight - interval ''1 hour'' AND midnight', '31, 50'),
    ('at >= opens', '85, 95'),
    ('at < closes AND n % 2 = i % 2', '5'),
    ('at >= opens AND at < closes', '100, 103'),
    ('at >= opens AND at < closes', '101, 102'),
    ('n BETWEEN first AND last', '1, 2, 50, 100, 101, 102, 103'),
    ('local >= d.day AND local < d.day + interval ''2 days''', '30, 101'),
    ('local >= opens AND local < closes', '30'),
    ('r.day > midnight - interval ''1 hour'' AND r.day < midnight + interval ''1 hour''', '30, 40'),
    ('r.day >= opens AND r.day < closes', '30')
) cases (bounds, days), try(format('SELECT n, i FROM readings r JOIN days d ON %s WHERE i IN (%s)', bounds, days), 'force');

-- Unforced, and for each kind of join.  A side whose rows are kept without a partner gets no filter.
SELECT label, same, rows, ranges, skipped, passed < 2000 AS few_pass FROM (VALUES
    ('inner', 'SELECT n FROM readings r JOIN days ON at >= opens AND at < closes WHERE i BETWEEN 20 AND 27'),
    ('semi', 'SELECT n FROM readings r WHERE EXISTS (SELECT FROM days WHERE at >= opens AND at < closes AND i BETWEEN 20 AND 27)'),
    ('left, nullable', 'SELECT n, i FROM days LEFT JOIN readings r ON at >= opens AND at < closes WHERE i BETWEEN 20 AND 27 OR i = 100'),
    ('series', 'SELECT n, g FROM generate_series(date ''2024-03-21'', ''2024-03-23'', ''1 day'') g LEFT JOIN readings r ON at >= g AND at < g + ''1 day'''),
    ('values', 'SELECT n FROM (VALUES (10, 19), (15, 29), (90, 80), (NULL, 99), (100, 100), (200, 200), (5000, 5009)) v (a, b) JOIN readings r ON n BETWEEN a AND b'),
    ('no: left, kept', 'SELECT n, i FROM readings r LEFT JOIN days ON at >= opens AND at < closes AND i BETWEEN 20 AND 27'),
    ('no: anti', 'SELECT n FROM readings r WHERE NOT EXISTS (SELECT FROM days WHERE at >= opens AND at < closes AND i BETWEEN 20 AND 27)'),
    ('no: OR', 'SELECT n FROM readings r JOIN days ON at >= opens OR at < closes WHERE i BETWEEN 20 AND 27')
) cases (label, query), try(query);

-- The bounds of two rows are no range, even if both come from one table.
SELECT same, rows FROM try('SELECT n FROM readings r JOIN (SELECT a.closes AS opens, b.opens AS closes FROM days a, days b WHERE a.i = 20 AND b.i IN (23, 24) OFFSET 0) d
                            ON at >= opens AND at < closes', 'force');
SELECT same, rows FROM try('WITH c AS MATERIALIZED (SELECT * FROM days WHERE i IN (20, 23))
                            SELECT n FROM readings r JOIN (SELECT a.closes AS opens, b.opens AS closes FROM c a, c b OFFSET 0) d ON at >= opens AND at < closes', 'force');

-- The reading meets a row that the join does not, and for which its bound would fail.
SELECT same, rows, ranges FROM try('SELECT n FROM readings r JOIN days d ON local >= d.day AND local < d.day + interval ''1 day''
                                    WHERE i IN (5, 6, 103) AND 1000 / (i + 1) > 100', 'force');

-- Too many ranges are joined where they lie closest.
CREATE TABLE many AS SELECT i * 2 + i / 2500 * 100000 AS a, i * 2 + i / 2500 * 100000 AS b FROM generate_series(0, 4999) i;
CREATE TABLE points AS SELECT i * 1001 AS n FROM generate_series(0, 120) i;
ANALYZE many, points;
SELECT same, rows, ranges FROM try('SELECT n FROM points WHERE EXISTS (SELECT FROM many WHERE n BETWEEN a AND b)', 'force');

-- An index chooses the pages.
CREATE TABLE history AS SELECT at + i * interval '1 min' AS at, n FROM readings, generate_series(0, 9) i ORDER BY 1;
CREATE INDEX by_range ON history USING brin (at) WITH (pages_per_range = 4);
ANALYZE history;
SET enable_bitmapscan = off;
SELECT same, rows, values_in(plan, 'Pages Found By Index') AS index, buffers_in(plan) * 10 < buffers_in(stock) AS reads_a_tenth
FROM both_ways('SELECT n FROM history JOIN days ON at >= opens AND at < closes WHERE i IN (20, 70)', 'on');
RESET enable_bitmapscan;

-- Each worker reads the ranges for itself.
CALL use_workers(2);
SET parallel_leader_participation = off;
SELECT same, rows, sum_in(plan, 'Workers Launched') > 0 AS has_workers, sum_in(plan, 'Partitions Skipped') AS skipped
FROM both_ways('SELECT n FROM readings JOIN days ON at >= opens AND at < closes WHERE i BETWEEN 20 AND 27');

DROP TABLE readings, days, many, points, history;
DROP FUNCTION try;
