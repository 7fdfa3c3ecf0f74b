-- Keys are equal as the join's collation says.  This needs a server with ICU.
SELECT NOT EXISTS (SELECT FROM pg_collation WHERE collname = 'und-x-icu') AS lacks_icu \gset
\if :lacks_icu
\quit
\endif
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CALL use_joins('hashjoin');
CREATE COLLATION any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false);

-- 'k1' is in 50 rows, and 'K1' in 50.
CREATE TABLE fact AS SELECT i AS id, CASE WHEN i <= 500 THEN 'k' ELSE 'K' END || i % 10 AS word FROM generate_series(1, 1000) i;
INSERT INTO fact SELECT i, 'other' || i FROM generate_series(1001, 2000) i;
CREATE TABLE dim (word text, n int);
INSERT INTO dim VALUES ('k1', 1), ('K1', 2), ('K2', 3);
ANALYZE fact, dim;

SELECT label, same, rows, finished_in(plan), (SELECT string_agg(site, ', ') FROM probes_in(plan) WHERE NOT is_reading) AS probes
FROM (VALUES
    ('filter', 'SELECT id, n FROM fact f JOIN dim d ON f.word = d.word COLLATE any_case'),
    ('repeats', 'SELECT id FROM fact f JOIN dim d ON f.word = d.word COLLATE any_case'),
    ('anti', 'SELECT id FROM fact f WHERE NOT EXISTS (SELECT FROM dim d WHERE f.word = d.word COLLATE any_case)'),
    ('NOT IN', 'SELECT id FROM fact WHERE word COLLATE any_case NOT IN (SELECT word FROM dim)'),
    ('grouped more loosely', 'SELECT g.* FROM (SELECT word COLLATE any_case, count(*) FROM fact GROUP BY 1 OFFSET 0) g
                              JOIN (SELECT * FROM dim WHERE n = 1) d ON g.word COLLATE "C" = d.word'),
    ('condition', 'SELECT id FROM fact WHERE word = ''k1'' COLLATE any_case')
) cases (label, query), both_ways(query);

DROP TABLE fact, dim;
DROP COLLATION any_case;
