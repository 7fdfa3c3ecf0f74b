-- What batches do when memory is short, or values are large.
LOAD 'bloomfilter';
SET bloomfilter.enable_lookups = off;
SET bloomfilter.change_plans = off;
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CALL use_joins('hashjoin');

-- A subquery's sort may have more keys than the grouping above it.  A group then has many partial groups, and stays one.
CREATE TABLE pairs AS SELECT i % 10 AS a, i AS b FROM generate_series(1, 6000) i;
ANALYZE pairs;
SET work_mem = '64kB';
SET enable_hashagg = off;
SELECT same, rows, sum_in(plan, 'Times Flushed') > 0 AS flushed
FROM both_ways('SELECT a, count(*), sum(b) FROM (SELECT a, b FROM pairs ORDER BY a, b) s GROUP BY a');
RESET enable_hashagg;
RESET work_mem;

-- Large values may come when batches have grown long.  Each of these takes 600 kB once it is fetched.
CREATE TABLE documents (id int, body text);
INSERT INTO documents SELECT i, 'short' FROM generate_series(1, 4000) i;
INSERT INTO documents SELECT i, body FROM repeat('long', 150000) body, generate_series(4001, 4030) i;
CREATE TABLE copies AS SELECT i AS id, CASE WHEN i = 4001 THEN 30 ELSE 1 END AS copy FROM generate_series(1, 4001) i;
INSERT INTO copies SELECT 4001, i FROM generate_series(1, 29) i;
ANALYZE documents, copies;

CREATE FUNCTION bytes_in_batches() RETURNS numeric LANGUAGE plpgsql AS $$
BEGIN
    RETURN (SELECT sum(total_bytes) FROM pg_backend_memory_contexts WHERE name = 'batch');
END $$;

-- The query's last join computes a text.  How much do the batches hold while the long ones are returned?
CREATE FUNCTION held(query text, OUT long bigint, OUT little boolean, OUT joined boolean) LANGUAGE plpgsql
SET bloomfilter.runtime_filters = force AS $$
BEGIN
    query := format('SELECT count(bytes), max(bytes) < 8e6 FROM (
                         SELECT CASE WHEN octet_length(t) > 100 THEN bytes_in_batches() END AS bytes FROM (%s OFFSET 0) q (t) OFFSET 0) s', query);
    EXECUTE query INTO long, little;
    joined := sum_in(plan_of(query), 'Rows Joined In Batches') > 0;
END $$;

SELECT source, held.* FROM (VALUES
    ('scanned', 'SELECT body || coalesce(c.copy, 0)::text FROM documents d LEFT JOIN (SELECT * FROM copies LIMIT 9) c USING (id)'),
    ('gathered', 'SELECT body || coalesce(c.copy, 0)::text FROM (SELECT * FROM documents LIMIT 5000) d LEFT JOIN (SELECT * FROM copies LIMIT 9) c USING (id)'),
    ('repeated', 'SELECT body || coalesce(c.copy, 0)::text FROM documents d LEFT JOIN (SELECT id + 0 AS id, copy FROM copies WHERE id > 4000 OFFSET 0) c USING (id) WHERE id <= 4001'),
    ('looked up', 'SELECT body || coalesce(c.copy, 0)::text FROM copies c JOIN (SELECT * FROM documents WHERE id + 0 > 0) d USING (id)')
) v (source, query), held(query);

-- No row is lost where a batch ends early.
SELECT same, rows, sum_in(plan, 'Rows Grouped In Batches') AS grouped
FROM both_ways('SELECT body, count(*), sum(id) FROM documents GROUP BY body');

DROP TABLE pairs, documents, copies;
DROP FUNCTION held, bytes_in_batches;
