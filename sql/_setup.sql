-- Helpers for the other tests.  This file sorts first.

CREATE VIEW kinds (kind, removes, built_once) AS VALUES
    ('blocked', false, false), ('classic', false, false), ('partitioned', false, false),
    ('counting', true, false), ('dleft', true, false), ('cuckoo', true, false),
    ('xor', false, true), ('fuse', false, true);

-- The SQLSTATE and message that a query fails with.
CREATE FUNCTION error_of(query text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE query;
    RETURN 'no error';
EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE || ': ' || SQLERRM;
END $$;

-- How many of the integers low..high does the filter find?
CREATE FUNCTION found(f bloom, low int, high int) RETURNS bigint LANGUAGE sql AS $$
    SELECT count(*) FROM generate_series(low, high) i WHERE f @> i
$$;

CREATE FUNCTION filter_of(low int, high int, shape bloom DEFAULT bloom_empty())
RETURNS bloom LANGUAGE sql IMMUTABLE AS $$
    SELECT bloom_agg(i, shape) FROM generate_series(low, high) i
$$;

-- Plans are read as JSON, because their text differs between versions.
CREATE FUNCTION plan_of(query text, options text DEFAULT 'ANALYZE') RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    plan json;
BEGIN
    EXECUTE format('EXPLAIN (%s, FORMAT JSON) %s', options, query) INTO plan;
    RETURN plan -> 0 -> 'Plan';
END $$;

CREATE FUNCTION nodes_of(plan jsonb) RETURNS SETOF jsonb LANGUAGE sql AS $$
    SELECT node FROM jsonb_path_query(plan, 'strict $.** ? (exists (@."Node Type"))') node
$$;

-- Where a query probes: 'Scan t' for each filter in a Bloom Scan of t, and
-- 'Filter over N' for each in a Bloom Filter above a node of type N.
CREATE FUNCTION probes_of(query text) RETURNS text LANGUAGE sql AS $$
    SELECT coalesce(string_agg(site, ', ' ORDER BY site), 'none')
    FROM nodes_of(plan_of(query, 'COSTS OFF')) node,
         jsonb_array_elements(node -> 'Bloom Filters'),
         coalesce('Scan ' || (node ->> 'Relation Name'),
                  'Filter over ' || (node -> 'Plans' -> 0 ->> 'Node Type')) site
$$;

-- The sum of one counter over all of a query's filters.
CREATE FUNCTION counter_of(query text, counter text) RETURNS numeric LANGUAGE sql AS $$
    SELECT sum((filter ->> counter)::bigint)
    FROM nodes_of(plan_of(query)) node, jsonb_array_elements(node -> 'Bloom Filters') filter
$$;

-- Runs a query with a setting off and then at a value.
CREATE FUNCTION compare(setting text, value text, query text,
                        OUT same boolean, OUT rows bigint, OUT probes text)
LANGUAGE plpgsql AS $$
DECLARE
    digest constant text := format(
        'SELECT count(*), md5(string_agg(q::text, '','' ORDER BY q::text)) FROM (%s OFFSET 0) q', query);
    before constant text := current_setting(setting);
    expected text;
    actual text;
BEGIN
    PERFORM set_config(setting, 'off', true);
    EXECUTE digest INTO rows, expected;
    PERFORM set_config(setting, value, true);
    EXECUTE digest INTO rows, actual;
    same := actual IS NOT DISTINCT FROM expected;
    probes := probes_of(digest);
    PERFORM set_config(setting, before, true);
END $$;

-- Makes even small tables worth scanning in parallel.
CREATE PROCEDURE use_workers(workers int) LANGUAGE sql AS $$
    SELECT set_config('max_parallel_workers_per_gather', workers::text, false),
           set_config('parallel_setup_cost', '0', false),
           set_config('parallel_tuple_cost', '0', false),
           set_config('min_parallel_table_scan_size', '0', false);
$$;
