-- LIKE, ILIKE and comparisons of lower() and upper() in batches answer as the server does.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;

-- Every string of up to three of these characters, and some that are longer than a word.
CREATE TABLE letters AS SELECT unnest(ARRAY['', 'a', 'B', 'é', '%', '_', '\']) AS l;
CREATE TABLE t AS
SELECT row_number() OVER ()::int AS id, word, word::char(4) AS padded
FROM (SELECT DISTINCT a.l || b.l || c.l FROM letters a, letters b, letters c
      UNION ALL SELECT repeat('aB', n) || '@[`{zZ' || repeat('a', n % 3) FROM generate_series(0, 9) n
      UNION ALL VALUES (NULL)) w (word), generate_series(1, 3);
INSERT INTO t VALUES (0, repeat('a', 3000) || 'B');
ANALYZE t;

CREATE FUNCTION outcome(condition text, mode text) RETURNS text LANGUAGE plpgsql SET bloomfilter.runtime_filters = off AS $$
DECLARE
    result text;
BEGIN
    PERFORM set_config('bloomfilter.runtime_filters', mode, true);
    EXECUTE 'SELECT array_agg(id) FROM t WHERE ' || condition INTO result;
    RETURN result;
EXCEPTION WHEN invalid_escape_sequence THEN
    RETURN 'error';
END $$;
SET bloomfilter.runtime_filters = force;
SELECT test, count(*) AS conditions,
       count(*) FILTER (WHERE plan_of('SELECT FROM t WHERE ' || condition, 'COSTS OFF') @? '$."Batched Conditions"[*]') AS batched,
       string_agg(condition, '; ') FILTER (WHERE outcome(condition, 'off') IS DISTINCT FROM outcome(condition, 'force')) AS wrong
FROM unnest(ARRAY['word LIKE', 'word NOT ILIKE', 'padded LIKE', 'upper(word) LIKE', 'lower(word) =', 'upper(word) <>', 'lower(word) <']) test,
     unnest(ARRAY['', '%', '%%', 'a', 'ab', 'AB', 'a%', '%B', '%b%', 'a%a', 'a%B%', '%a%a%', '%aa%B', '%Ba%aB', 'a_', '_%é', 'é%', '%é%', '\%%', '%\_', '%\\',
                  '\a%', 'a%\', '%@[`{zz%', '%@[`{ZZ', 'abab@[`{zzaa', 'a   ', 'a% ']) pattern,
     format('%s (SELECT %L::text)', test, pattern) condition
GROUP BY test ORDER BY test COLLATE "C";
RESET bloomfilter.runtime_filters;

-- A pattern that ends in its escape character fails only for a row that gets to it.
CREATE TABLE late AS SELECT i AS id, CASE WHEN i < 1500 THEN 'a' ELSE 'ab' END AS word FROM generate_series(1, 2000) i;
SELECT same, rows, plan @? '$.**."Batched Cond"' AS batched, error_of($$SELECT FROM late WHERE word NOT LIKE '_\'$$) AS on_all_rows
FROM both_ways($$SELECT * FROM (SELECT id FROM late WHERE word NOT LIKE '_\' LIMIT 1499) s$$);

DROP TABLE t, letters, late;
DROP FUNCTION outcome;
