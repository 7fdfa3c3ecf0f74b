-- Adding keys to a fixed filter far past its rate says so, once a statement.
SET max_parallel_workers_per_gather = 0;
CREATE FUNCTION keys(low int, high int) RETURNS int[] LANGUAGE sql AS 'SELECT ARRAY(SELECT generate_series(low, high))';

CREATE TABLE seen AS SELECT bloom_add_all(bloom_empty(0.01, 2000), keys(1, 40000)) AS f;
\set VERBOSITY terse

-- Each later statement is told again, but once for all its rows and calls.
UPDATE seen SET f = bloom_add(f, 0);
SELECT count(bloom_add(bloom_add(f, i), -i)), count(bloom_add_all(f, keys(1, i))) FROM seen, generate_series(1, 9) i;
SELECT count(bloom_add(f, 1)) AS once FROM seen \; SELECT count(bloom_add(f, 2)) AS again FROM seen \gset

-- A loop is told soon after the rate passes ten times the target, and not before.
CREATE FUNCTION add_each(f bloom, keys int) RETURNS bloom LANGUAGE plpgsql AS $$
BEGIN
    FOR i IN 1 .. keys LOOP
        f := bloom_add(f, i);
    END LOOP;
    RETURN f;
END $$;
SELECT bloom_fpr(add_each(bloom_empty(0.01, 2000), 3300)) BETWEEN 0.08 AND 0.1 AS just_under;
SELECT bloom_fpr(add_each(bloom_empty(0.01, 2000), 3700)) BETWEEN 0.1 AND 0.13 AS just_over;

-- One overfull filter after sound ones of its shape, and beside the warning for a union.
SELECT count(bloom_add(f, 1)) FROM (SELECT filter_of(1, i, bloom_empty(0.01, 2000)) FROM generate_series(1, 99) i UNION ALL TABLE seen) s (f);
SELECT count(bloom_add(f | f, 1)) FROM seen;

-- Every kind that takes a capacity.  The last two are full first, unless they are tiny.
SELECT format('SELECT %L AS kind, count(bloom_add_all(bloom_empty(0.001, 500, %1$L), keys(1, 1500)))', kind)
FROM unnest(ARRAY['blocked', 'classic', 'partitioned', 'counting']) kind \gexec
SELECT count(bloom_add_all(bloom_empty(1e-4, 1, 'cuckoo'), keys(1, 30))) AS cuckoo;
SELECT count(bloom_add_all(bloom_empty(1e-4, 1, 'dleft'), keys(1, 30))) AS dleft;

-- A loose target has no tenfold, and is told past 90%.
SELECT count(bloom_add_all(bloom_empty(0.2, 100, 'classic'), keys(1, 5000))) AS added;
SELECT count(filter_of(1, 5000, bloom_empty(0.5, 100, 'classic'))) AS built;
SELECT count(bloom_union_agg) AS united
FROM (SELECT bloom_union_agg(filter_of(100 * i, 100 * i + 99, bloom_empty(0.1, 100))) FROM generate_series(1, 50) i) s;

-- No warning: somewhat past the capacity, repeated keys, filters that grow, and no target.
SELECT bloom_fpr(bloom_add_all(bloom_empty(0.01, 2000), keys(1, 3000))) BETWEEN 0.03 AND 0.1 AS somewhat,
       bloom_fpr(bloom_add_all(bloom_empty(0.5, 2000, 'classic'), keys(1, 3000))) BETWEEN 0.5 AND 0.9 AS loose,
       bloom_fpr(bloom_add_all(bloom_empty(0.01, 10), array_fill(7, ARRAY[5000]))) < 0.01 AS repeated,
       bloom_fpr(bloom_add_all(filter_of(1, 10), keys(1, 5000))) < 0.02 AS elastic,
       bloom_fpr(bloom_add_all(bloom_empty(0.01, 10, 'xor'), keys(1, 5000))) < 0.02 AS built_once,
       bloom_fpr(bloom_add_all(filter_of(1, 9, bloom_empty(0.01, 10)) | filter_of(1, 9), keys(1, 5000))) < 0.03 AS compound,
       bloom_fpr(bloom_add_all(bloom_of_size(100), keys(1, 5000))) AS no_target;

DROP TABLE seen;
DROP FUNCTION keys, add_each;
