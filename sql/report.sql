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
SELECT sum(n) FROM fact f JOIN dim d ON f.k * f.k = d.k AND f.id * f.id = d.n;

CREATE FUNCTION shout(word text) RETURNS text IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN word; END';

-- A costly key; most rows have a partner; too few rows.
SELECT sum(n) FROM fact f JOIN dim d ON shout(f.word) = d.word;
SELECT sum(b.k) FROM fact a JOIN fact b USING (id);
SELECT sum(n), (SELECT max(id) FROM fact) FROM few JOIN dim USING (k);

-- Other methods: a second reading, and none to be had.
SET enable_hashjoin = off;
SET enable_mergejoin = on;
SELECT sum(n) FROM fact JOIN dim USING (k);
SELECT count(*) FROM fact JOIN generate_series(1, 10) k USING (k);
SET enable_nestloop = on;
SELECT count(*) FROM fact f JOIN dim d ON f.k < d.k;

-- An index scan follows its merge join.
CREATE INDEX ON fact (id);
SET enable_nestloop = off;
SET bloomfilter.runtime_filters = force;
SELECT count(*) FROM fact f JOIN dim d ON f.id = d.k WHERE 1 / (id - 500) < 9;

-- No safe place: a merge join may stop before the group that fails.
SET enable_hashagg = off;
SELECT k FROM dim d LEFT JOIN (SELECT k, 1 / (max(id) - 29500) AS q FROM fact GROUP BY k) g USING (k) WHERE q IS NULL OR q < 9 LIMIT 1;
RESET enable_hashagg;

-- What stops a filter on its way down.
CALL use_joins('hashjoin');
SET bloomfilter.runtime_filters = on;
CREATE VIEW barrier WITH (security_barrier) AS SELECT f.* FROM fact f LEFT JOIN few USING (k) WHERE few.k IS NULL;
DO $$
DECLARE
    side text;
BEGIN
    FOREACH side IN ARRAY ARRAY[
        'SELECT * FROM fact LIMIT 29000',
        'SELECT id / k AS k FROM fact OFFSET 0',
        'SELECT k, rank() OVER (PARTITION BY word ORDER BY id) FROM fact',
        'WITH c AS (TABLE fact) SELECT *, (SELECT count(*) FROM c) FROM c',
        'TABLE barrier'
    ] LOOP
        EXECUTE format('EXPLAIN SELECT * FROM (%s) s JOIN dim USING (k)', side);
    END LOOP;
END $$;

RESET bloomfilter.report_filters;
DROP VIEW barrier;
DROP TABLE fact, dim, few;
DROP FUNCTION shout;
