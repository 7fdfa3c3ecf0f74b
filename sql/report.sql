-- What bloomfilter.report_filters says: each filter, and each reason for none.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CREATE TABLE fact AS SELECT i AS id, i % 1000 AS k, 'w' || i % 1000 AS word FROM generate_series(1, 30000) i;
CREATE TABLE dim AS SELECT i AS k, i AS n, 'w' || i AS word FROM generate_series(1, 10) i;
CREATE TABLE few AS SELECT i AS k FROM generate_series(1, 100) i;
ANALYZE fact, dim, few;
CALL use_joins('hashjoin');

-- It says nothing while filters are off.
SET bloomfilter.report_filters = on;
SELECT count(*) FROM fact JOIN dim USING (k);
SET bloomfilter.runtime_filters = on;

-- A quick statement; a filter; a finished join.
SELECT count(*) FROM few JOIN dim USING (k);
SELECT sum(n) FROM fact JOIN dim USING (k);
SELECT count(*) FROM fact f JOIN dim d USING (k);

-- Rows without a partner stay; something is volatile; no key is safe to compute.
SELECT count(n) FROM fact FULL JOIN dim USING (k);
SELECT sum(n) FROM fact JOIN dim USING (k) WHERE id > random() - 1;
SELECT sum(n) FROM fact f JOIN dim d ON f.k + 1 = d.k AND f.id + 1 = d.n;

-- A costly key; most rows have a partner; too few rows.
SELECT sum(n) FROM fact f JOIN dim d ON lower(f.word) = lower(d.word);
SELECT sum(b.k) FROM fact a JOIN fact b USING (id);
SELECT sum(n), (SELECT max(id) FROM fact) FROM few JOIN dim USING (k);

-- Other methods: a second reading, and none to be had.
SET enable_hashjoin = off;
SET enable_mergejoin = on;
SELECT sum(n) FROM fact JOIN dim USING (k);
SELECT count(*) FROM fact JOIN generate_series(1, 10) k USING (k);
SET enable_nestloop = on;
SELECT count(*) FROM fact f JOIN dim d ON f.k < d.k;

-- No safe place: a merge join may stop before the row that fails.
CREATE INDEX ON fact (id);
SET enable_nestloop = off;
SET bloomfilter.runtime_filters = force;
SELECT count(*) FROM fact f JOIN dim d ON f.id = d.k WHERE 1 / (id - 500) < 9;

RESET bloomfilter.report_filters;
DROP TABLE fact, dim, few;
