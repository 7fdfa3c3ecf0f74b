-- A union that is past ten times its target rate says so, once a statement.
SET max_parallel_workers_per_gather = 0;
CREATE TABLE batches AS
SELECT i / 500 AS batch, bloom_agg(i) elastic, bloom_agg(i, 0.01, 500) tight, bloom_agg(i, 0.01, 20000) roomy
FROM generate_series(0, 19999) i GROUP BY 1;

SELECT (bloom_info(bloom_union_agg(elastic))).parts FROM batches;
CREATE TABLE overfull AS SELECT bloom_union_agg(tight) AS f FROM batches;
SELECT (bloom_info(f)).parts FROM overfull;
\set VERBOSITY terse

-- Many rows and call sites, a loop of statements, and a call while planning.
SELECT count(a.tight | b.tight | a.elastic), count(bloom_union(a.tight, b.tight)) FROM batches a, batches b;
CREATE TABLE totals (id int PRIMARY KEY, f bloom NOT NULL);
DO $$ BEGIN FOR n IN 0 .. 39 LOOP
    INSERT INTO totals SELECT 1, elastic FROM batches WHERE batch = n
    ON CONFLICT (id) DO UPDATE SET f = totals.f | excluded.f;
END LOOP; END $$;
SELECT count(filter_of(1, 500, bloom_empty(0.01, 500)) | filter_of(501, 1000, bloom_empty(0.01, 500)) | tight) FROM batches;

-- Two statements that are sent together get one each.
SELECT count(f | f) AS once FROM totals \; SELECT count(f | f) AS again FROM totals \gset

-- What the hint says gives none.
SELECT bloom_fpr(bloom_union_agg(roomy)) < 0.011 AS one_capacity FROM batches;
UPDATE totals SET f = bloom_empty();
DO $$ BEGIN FOR n IN 0 .. 39 LOOP
    UPDATE totals SET f = bloom_add_all(f, ARRAY(SELECT generate_series(500 * n, 500 * n + 499)));
END LOOP; END $$;
SELECT bloom_fpr(f | f) < 0.02 AS added FROM totals;

-- Nor do many parts that are nearly empty or hold nearly the same keys, an
-- intersection, or filters that have no target or a loose one.
SELECT (bloom_info(bloom_union_agg(filter_of(i, i + 2)))).parts AS nearly_empty FROM generate_series(1, 200) i;
SELECT (bloom_info(bloom_union_agg(filter_of(i, i + 2000)))).parts AS nearly_same FROM generate_series(1, 30) i;
SELECT count(f & f) AS intersection FROM overfull;
SELECT count(f | f) AS no_target FROM filter_of(1, 500, bloom_of_size(100)) f;
SELECT count(filter_of(1, 500, bloom_empty(1e-6)) | elastic) AS loosest_counts FROM batches;

DROP TABLE batches, totals, overfull;
