-- The planner's estimates are within three times the real number of rows.
SET max_parallel_workers_per_gather = 0;
CREATE TABLE users AS SELECT i AS id, 'user' || i AS name, 13 + i % 70 AS age FROM generate_series(1, 7000) i;
CREATE TABLE pages AS
SELECT id AS user_id, name AS user_name, CASE WHEN visit < 4 THEN 0 ELSE id END AS skewed
FROM users, generate_series(1, 4) visit;
CREATE INDEX ON pages (user_name);
ANALYZE users, pages;

CREATE FUNCTION is_close(query text) RETURNS boolean LANGUAGE sql AS $$
    SELECT (plan ->> 'Plan Rows')::float8 / (plan ->> 'Actual Rows')::float8 BETWEEN 1 / 3.0 AND 3
    FROM plan_of(query) plan
$$;

SELECT label, is_close('SELECT * FROM pages WHERE ' || condition) FROM (VALUES
    ('few', 'user_id <@ (SELECT bloom_agg(id) FROM users WHERE age = 18)'),
    ('most', 'user_name <@ (SELECT bloom_agg(name) FROM users WHERE age < 70)'),
    ('low rate', 'user_id <@ (SELECT bloom_agg(id, 1e-6) FROM users WHERE id < 20)'),
    ('high rate', 'user_id <@ (SELECT bloom_agg(id, bloom_empty(0.4)) FROM users WHERE id < 200)'),
    ('FILTER', 'bloom_contains((SELECT bloom_agg(id) FILTER (WHERE age = 18) FROM users), user_id)'),
    ('join', 'user_id <@ (SELECT bloom_agg(a.id) FROM users a JOIN users b USING (id) WHERE b.age = 18)'),
    ('row', '(SELECT bloom_agg(ROW(id, name)) FROM users WHERE age < 70) @> ROW(user_id, user_name)'),
    ('constant', 'filter_of(1, 100) @> user_id'),
    ('large constant', 'bloom_contains(filter_of(1, 5000), user_id)'),
    ('mostly other keys', 'user_id <@ filter_of(6900, 20000)'),
    ('common value', 'skewed <@ filter_of(0, 0)'),
    ('not the common value', 'skewed <@ filter_of(1, 700, bloom_empty(1e-6))')
) cases (label, condition);

-- A prefilter and its join remove the same rows, and are counted once.
SELECT label, is_close(query) FROM (VALUES
    ('join', 'SELECT * FROM pages JOIN users ON id = user_id WHERE age < 18 AND user_id <@ (SELECT bloom_agg(id) FROM users WHERE age < 18)'),
    ('IN', 'SELECT * FROM pages WHERE user_name IN (SELECT name FROM users WHERE age = 18) AND user_name <@ (SELECT bloom_agg(name) FROM users WHERE age = 18)'),
    ('other keys', 'SELECT * FROM pages JOIN users ON id = user_id WHERE user_id <@ filter_of(1, 300)')
) cases (label, query);

-- Planning raises no error that running would not.
SELECT error_of('EXPLAIN SELECT * FROM pages WHERE user_name <@ filter_of(1, 9)');

-- The subquery that builds the filter, and the scan, both run in parallel.
CALL use_workers(2);
SELECT count(*) FILTER (WHERE node ->> 'Node Type' = 'Gather') AS gathers,
       count(*) FILTER (WHERE node @? '$."Bloom Filters"[*]' AND node -> 'Parallel Aware' = 'true') AS probing_scans,
       count(*) FILTER (WHERE node @? '$."Batched Conditions"[*]' AND node -> 'Parallel Aware' = 'true') AS batched_scans
FROM nodes_of(plan_of('SELECT count(*) FROM pages WHERE user_id <@ (SELECT bloom_agg(id) FROM users WHERE age = 18)')) node;

DROP TABLE users, pages;
DROP FUNCTION is_close;
