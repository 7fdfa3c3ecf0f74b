-- A probe by hand is dropped only where the join's own filter implies it.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CALL use_joins('hashjoin');
CREATE TABLE users AS SELECT i AS id, i % 50 AS age, 501 - i AS friend FROM generate_series(1, 500) i;
CREATE TABLE former AS SELECT * FROM users WHERE id <= 250;
CREATE TABLE pages AS SELECT i AS page, i % 500 + 1 AS user_id, i % 250 + 1 AS editor FROM generate_series(1, 5000) i;
ANALYZE users, former, pages;

-- The join alone has 500 rows.
SELECT label, same, rows, (SELECT count(*) FROM probes_in(plan) WHERE build IS NULL) AS probes_by_hand,
       plan @? '$.** ? (@."Parent Relationship" == "InitPlan" && @."Actual Loops" > 0)' AS subquery_ran
FROM (VALUES
    ('the same rows', 'user_id', 'bloom_agg(id, 1e-9) FROM users WHERE age < 5'),
    ('more rows', 'user_id', 'bloom_agg(id, 1e-9) FROM users'),
    ('fewer rows', 'user_id', 'bloom_agg(id, 1e-9) FROM users WHERE age < 5 AND id <= 100'),
    ('another condition', 'user_id', 'bloom_agg(id, 1e-9) FROM users WHERE age < 2'),
    ('another table', 'user_id', 'bloom_agg(id, 1e-9) FROM former WHERE age < 5'),
    ('another column added', 'user_id', 'bloom_agg(friend, 1e-9) FROM users WHERE age < 5'),
    ('another column probed', 'page', 'bloom_agg(id, 1e-9) FROM users WHERE age < 5'),
    ('FILTER', 'user_id', 'bloom_agg(id, 1e-9) FILTER (WHERE id <= 100) FROM users WHERE age < 5'),
    ('HAVING', 'user_id', 'bloom_agg(id, 1e-9) FROM users WHERE age < 5 HAVING count(*) > 99'),
    ('a sample', 'user_id', 'bloom_agg(id, 1e-9) FROM users TABLESAMPLE BERNOULLI (0) WHERE age < 5')
) cases (label, key, subquery), both_ways(format(
    'SELECT page FROM pages JOIN users ON id = user_id WHERE age < 5 AND %s <@ (SELECT %s)', key, subquery));

-- It stays under an anti join, and where it guards something that can fail.
SELECT label, same, rows, (SELECT count(*) FROM probes_in(plan) WHERE build IS NULL) AS probes_by_hand
FROM (VALUES
    ('anti', 'SELECT page FROM pages WHERE %s AND NOT EXISTS (SELECT FROM users WHERE id = user_id AND age < 5)'),
    ('guard', 'SELECT page FROM pages JOIN users ON id = user_id WHERE age < 5 AND %s AND 1 / (user_id - 7) + 0 + 0 + 0 < 9')
) cases (label, query), both_ways(format(query, 'user_id <@ (SELECT bloom_agg(id, 1e-9) FROM users WHERE age < 5)'));

DROP TABLE users, former, pages;
