-- Where exact keys could not answer as the hash join would, they give way to it.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
SET join_collapse_limit = 1;
CALL use_joins('hashjoin');

-- The join keeps these keys compressed.  Expanded, they would fill temporary files.
CREATE TABLE documents AS SELECT i, repeat(md5(i::text), 1000) AS body FROM generate_series(1, 100) i;
CREATE TABLE quotes AS SELECT i, CASE WHEN i <= 5 THEN repeat(md5(i::text), 1000) ELSE md5(i::text) END AS body FROM generate_series(1, 3000) i;
ANALYZE documents, quotes;
SET work_mem = '256kB';
SELECT key, same, rows, finished_in(plan), stock -> 'Temp Written Blocks' AS stock_writes, plan -> 'Temp Written Blocks' AS we_write
FROM unnest(ARRAY['d.body', 'lower(d.body)', 'left(d.body, 32)']) key,
     both_ways(format('SELECT q.i FROM quotes q WHERE NOT EXISTS (SELECT FROM documents d WHERE q.body = %s)', key));

-- An upper Bloom Join trusts the scan's probe only while the lower one answers
-- from its keys too.  This one does not, and keeps the rows that it read first,
-- before there was a filter, for a later batch.
CREATE TABLE facts AS SELECT i AS id, md5((i % 8000)::text) AS a, i % 100 AS b FROM generate_series(1, 20000) i;
CREATE TABLE words AS SELECT md5(i::text) AS a FROM generate_series(0, 7999) i;
CREATE TABLE numbers AS SELECT i AS b, i AS n FROM generate_series(1, 60000) i;
ANALYZE facts, words, numbers;
SET work_mem = '64kB';
SET hash_mem_multiplier = 1;
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT same, rows, finished_in(plan) FROM both_ways('SELECT id FROM facts JOIN words USING (a) JOIN numbers USING (b) WHERE n = 50');
COMMIT;
RESET work_mem;

-- An equality that gives NULL is false, for exact keys as for the join.
CREATE TYPE pair AS (a int, b int);
CREATE FUNCTION pair_eq(pair, pair) RETURNS boolean IMMUTABLE STRICT LANGUAGE plpgsql AS 'BEGIN RETURN $1.a = $2.a AND $1.b = $2.b; END';
CREATE FUNCTION pair_hash(pair) RETURNS int IMMUTABLE STRICT LANGUAGE sql RETURN hashint4(($1).a);
CREATE OPERATOR === (LEFTARG = pair, RIGHTARG = pair, FUNCTION = pair_eq, COMMUTATOR = ===, RESTRICT = eqsel, JOIN = eqjoinsel, HASHES);
CREATE OPERATOR CLASS pair_ops FOR TYPE pair USING hash AS OPERATOR 1 ===, FUNCTION 1 pair_hash(pair);
CREATE TABLE seeking AS SELECT ROW(i, nullif(i % 10, 0))::pair AS k FROM generate_series(1, 1000) i;
CREATE TABLE sought AS SELECT ROW(i % 100, nullif(i % 10, 1))::pair AS k FROM generate_series(1, 200) i;
ANALYZE seeking, sought;
SELECT label, same, rows, finished_in(plan), values_in(plan, 'Key Source') FROM (VALUES
    ('inner', 'SELECT a.k FROM seeking a JOIN sought b ON a.k === b.k'),
    ('anti', 'SELECT k FROM seeking a WHERE NOT EXISTS (SELECT FROM sought b WHERE a.k === b.k)'),
    ('NOT IN', 'SELECT k FROM seeking WHERE NOT (k === ANY (SELECT k FROM sought))')
) cases (label, query), both_ways(query);

DROP TABLE documents, quotes, facts, words, numbers, seeking, sought;
SET client_min_messages = warning;
DROP TYPE pair CASCADE;
