-- Helpers for the other tests.  This file sorts first.
LOAD 'bloomfilter';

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

-- Each probe in a plan.  Its site is 'Scan t' in a Bloom Scan of t, and 'Filter
-- over N' above a node of type N.  One that the query spells out has no build.
CREATE FUNCTION probes_in(plan jsonb, OUT site text, OUT probe jsonb, OUT build jsonb, OUT is_reading boolean)
RETURNS SETOF record LANGUAGE plpgsql AS $$
DECLARE
    node jsonb;
    child jsonb;
BEGIN
    FOR node IN SELECT jsonb_path_query(plan, 'strict $.** ? (exists (@."Bloom Filters"))') LOOP
        child := jsonb_path_query_first(node, '$.Plans[*] ? (@."Parent Relationship" == "Outer")');
        IF child ->> 'Custom Plan Provider' IN ('Bloom Group', 'Bloom Batch') THEN
            child := child -> 'Plans' -> 0;
        END IF;
        site := coalesce('Scan ' || (node ->> 'Relation Name'),
                         'Filter over ' || coalesce(child ->> 'Custom Plan Provider', child ->> 'Node Type'));
        FOR probe IN SELECT jsonb_array_elements(node -> 'Bloom Filters') LOOP
            build := jsonb_path_query_first(plan, 'strict $.** ? (exists (@."Key Source") && @."Runtime Filter" == $id)',
                                            jsonb_build_object('id', probe -> 'Runtime Filter'));
            is_reading := build ->> 'Key Source' IS NOT DISTINCT FROM 'second reading';
            RETURN NEXT;
        END LOOP;
    END LOOP;
END $$;

-- Where a query probes, apart from second readings.
CREATE FUNCTION probes_of(query text) RETURNS text LANGUAGE sql AS $$
    SELECT coalesce(string_agg(site, ', ' ORDER BY site), 'none')
    FROM probes_in(plan_of(query, 'COSTS OFF')) WHERE NOT is_reading
$$;

-- The sum of one counter over those probes.
CREATE FUNCTION counter_of(query text, counter text) RETURNS numeric LANGUAGE sql AS $$
    SELECT sum((probe ->> counter)::bigint) FROM probes_in(plan_of(query)) WHERE NOT is_reading
$$;

-- The second readings of a plan that has run, as 'table read > site'.  One that
-- was planned but not built is in brackets.
CREATE FUNCTION readings_in(plan jsonb) RETURNS text LANGUAGE sql AS $$
    SELECT coalesce(string_agg(DISTINCT format(CASE build ->> 'Key Set' WHEN 'never built' THEN '[%s > %s]' ELSE '%s > %s' END,
                                               jsonb_path_query_first(build, 'strict $.**."Relation Name"') #>> '{}', site), ', '), 'none')
    FROM probes_in(plan) WHERE is_reading
$$;

-- The values that one property has anywhere in a plan, and their sum.
CREATE FUNCTION values_in(plan jsonb, property text) RETURNS text LANGUAGE sql AS $$
    SELECT coalesce(string_agg(DISTINCT value #>> '{}', ', '), 'none')
    FROM jsonb_path_query(plan, format('strict $.**."%s"', property)::jsonpath, silent => true) value
$$;
CREATE FUNCTION sum_in(plan jsonb, property text) RETURNS numeric LANGUAGE sql AS $$
    SELECT sum(value::numeric) FROM jsonb_path_query(plan, format('strict $.**."%s"', property)::jsonpath, silent => true) value
$$;

-- The joins that a Bloom Join stood over, as 'semi by key set'.
CREATE FUNCTION finished_in(plan jsonb) RETURNS text LANGUAGE sql AS $$
    SELECT coalesce(string_agg(line, ', ' ORDER BY line), 'none')
    FROM nodes_of(plan) node, format('%s by %s', node ->> 'Finishes Join', node ->> 'Finished By') line
    WHERE node ? 'Finishes Join' AND node -> 'Actual Loops' <> '0'
$$;

CREATE FUNCTION buffers_in(node jsonb) RETURNS bigint LANGUAGE sql AS $$
    SELECT (node ->> 'Shared Hit Blocks')::bigint + (node ->> 'Shared Read Blocks')::bigint
$$;

-- Runs a query without any node of ours, and then with runtime filters.
CREATE FUNCTION both_ways(query text, mode text DEFAULT 'force',
                          OUT same boolean, OUT rows bigint, OUT plan jsonb, OUT stock jsonb)
LANGUAGE plpgsql SET bloomfilter.runtime_filters = off SET bloomfilter.enable_scan = off AS $$
DECLARE
    digest constant text := format(
        'SELECT count(*), md5(string_agg(q::text, '','' ORDER BY q::text)) FROM (%s OFFSET 0) q', query);
    options constant text := 'ANALYZE, BUFFERS, TIMING OFF';
    expected text;
    actual text;
BEGIN
    EXECUTE digest INTO rows, expected;
    stock := plan_of(digest, options);
    PERFORM set_config('bloomfilter.runtime_filters', mode, true), set_config('bloomfilter.enable_scan', 'on', true);
    EXECUTE digest INTO rows, actual;
    same := actual IS NOT DISTINCT FROM expected;
    plan := plan_of(digest, options);
END $$;

-- Leaves the planner one join method: 'hashjoin', 'mergejoin' or 'nestloop'; or 'any'.
CREATE PROCEDURE use_joins(method text) LANGUAGE sql AS $$
    SELECT set_config('enable_' || name, (method IN (name, 'any'))::text, false)
    FROM unnest(ARRAY['hashjoin', 'mergejoin', 'nestloop']) name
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
