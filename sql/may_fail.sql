-- What counts as able to fail.  In each query here, a row that the stock plan
-- never reaches would raise an error.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CREATE TABLE t AS SELECT i AS k, 100 - i AS d FROM generate_series(1, 1000) i;
CREATE TABLE ends AS SELECT unnest(ARRAY[1, 100]) AS k;
CREATE TABLE words (k int PRIMARY KEY, word text);
INSERT INTO words SELECT i, CASE i WHEN 2000 THEN 'xyz' ELSE 'a' END FROM generate_series(1, 2000) i;
ANALYZE t, ends, words;

-- A second reading leaves out a pattern that ends in its escape character.
CALL use_joins('nestloop');
SELECT label, same, rows, (SELECT build -> 'Keys' FROM probes_in(plan) WHERE is_reading) AS keys_read,
       error_of('SELECT FROM words WHERE ' || condition) AS on_all_rows
FROM (VALUES
    ('plain', $$word NOT LIKE 'x%'$$),
    ('escape', $$word NOT LIKE 'x\'$$),
    ('plain list', $$word LIKE ANY ('{a, NULL, "y%"}')$$),
    ('escape in a list', $$word LIKE ANY ('{a, "x\\"}')$$)
) cases (label, condition), both_ways(format(
    'SELECT t.k FROM t, LATERAL (SELECT FROM words w WHERE w.k = t.k AND %s OFFSET 0) w', condition));

-- A sorted aggregate reads the first row of the next group, which a filter in
-- the scan would make row 100.  The loop runs its inner side for that row, sort
-- and all.
CALL use_joins('hashjoin');
SET enable_hashagg = off;
SELECT condition, same, rows, (SELECT string_agg(site, ', ') FROM probes_in(plan) WHERE NOT is_reading) AS probes
FROM unnest(ARRAY['e.k <> t.d', 'e.k <> 10 / t.d']) condition, both_ways(format(
    'SELECT g.* FROM (SELECT t.k, count(e.k) FROM (SELECT * FROM t ORDER BY k OFFSET 0) t,
                             LATERAL (SELECT k FROM ends e WHERE %s ORDER BY k OFFSET 0) e GROUP BY t.k OFFSET 0) g
     JOIN ends USING (k) LIMIT 1', condition));

DROP TABLE t, ends, words;
