-- The queries of scripts/demo.
CREATE EXTENSION bloomfilter;
CREATE EXTENSION pg_prewarm;
SELECT pg_prewarm('users') + pg_prewarm('pages') AS loaded \gset

SELECT $$SELECT p.url, count(*) AS cnt
FROM pages p JOIN users u ON u.name = p.user_name
WHERE u.age BETWEEN 18 AND 25%s
GROUP BY p.url ORDER BY cnt DESC$$ AS template,
$$
  AND p.user_name <@ (SELECT bloom_agg(name) FROM users WHERE age BETWEEN 18 AND 25)$$ AS probe \gset
SELECT format(:'template', '') AS plain, format(:'template', :'probe') AS filtered \gset

CREATE FUNCTION pg_temp.run(query text, OUT ms numeric, OUT answer text) LANGUAGE plpgsql AS $$
DECLARE
    started timestamptz := clock_timestamp();
BEGIN
    EXECUTE format('SELECT string_agg(q::text, '','' ORDER BY url) FROM (%s) q', query) INTO answer;
    ms := round(1000 * extract(epoch FROM clock_timestamp() - started));
END $$;

CREATE FUNCTION pg_temp.counters(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || query INTO plan;
    RETURN jsonb_path_query_first(plan, '$.**."Bloom Filters"[0]');
END $$;

\echo
\echo :filtered
\echo
\echo Running it without the filter...
SELECT * FROM pg_temp.run(:'plain') \gset plain_
\echo Running it with the filter...
SELECT * FROM pg_temp.run(:'filtered') \gset filtered_
\echo Running it as first written, with bloomfilter.runtime_filters = on...
SET bloomfilter.runtime_filters = on;
SELECT * FROM pg_temp.run(:'plain') \gset runtime_
RESET bloomfilter.runtime_filters;

SELECT :'plain_answer' = ALL (ARRAY[:'filtered_answer', :'runtime_answer']) AS same \gset
\if :same
\else
DO $$ BEGIN RAISE 'the answers differ'; END $$;
\endif

\pset format unaligned
\pset tuples_only on
SELECT format($$
  without a filter   %s ms
  with the filter    %s ms, %sx faster, its build included
  runtime filter     %s ms, %sx faster, the query unchanged
  answers            the same
  pages dropped      %s of %s, before the join
  filter size        %s
  vector code        %s
$$, :plain_ms, :filtered_ms, round(:plain_ms.0 / :filtered_ms, 1), :runtime_ms, round(:plain_ms.0 / :runtime_ms, 1),
    to_char((c -> 'Rows Removed')::bigint, 'FM9,999,999'), to_char((c -> 'Rows Probed')::bigint, 'FM9,999,999'),
    pg_size_pretty((c -> 'Filter Size')::bigint), current_setting('bloomfilter.simd'))
FROM pg_temp.counters(:'filtered') c;
