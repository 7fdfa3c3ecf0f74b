-- The server's half of Differential.pm.

CREATE EXTENSION citext;
CREATE EXTENSION pg_buffercache;
CREATE EXTENSION pgrowlocks;
CREATE COLLATION folded (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE ROLE reader IN ROLE pg_read_all_data;
CREATE SEQUENCE calls;

-- One key in 32 becomes so long that a table stores it compressed.
CREATE FUNCTION at_times_toasted(key text) RETURNS text IMMUTABLE LANGUAGE sql AS $$
    SELECT key || CASE WHEN hashtext(key) % 32 = 0 THEN repeat('-', 2100) ELSE '' END
$$;

-- The tables that have a pinned page.  It must not change the plan of a query that calls it, nor write a temporary file.
CREATE FUNCTION pins() RETURNS text STABLE PARALLEL SAFE SECURITY DEFINER COST 1 SET work_mem = '4MB' LANGUAGE plpgsql AS $$
BEGIN
    RETURN (SELECT format('<pinned %s>', string_agg(DISTINCT pg_filenode_relation(0, relfilenode)::text, ' '))
            FROM pg_buffercache WHERE pinning_backends > 0 AND relforknumber = 0);
END $$;

-- The aggregate has read all rows when it calls pins(), and the plan is still open.
CREATE FUNCTION digest_query(query text, clauses text) RETURNS text LANGUAGE sql AS $$
    SELECT format('%s SELECT count(*) || '' rows '' || coalesce(sum(hashtextextended(q::text, 0)), 0), pins() FROM (%s OFFSET 0) q',
                  clauses, query)
$$;

CREATE FUNCTION digest_fetch(direction text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    fetched record;
    rows int := 0;
    total numeric := 0;
BEGIN
    FOR fetched IN EXECUTE format('FETCH %s FROM c', direction) LOOP
        rows := rows + 1;
        total := total + hashtextextended(fetched::text, 0);
    END LOOP;
    RETURN rows || ' rows ' || total;
END $$;

-- The way is plain, prepared (with an integer parameter), or a kind of cursor.
CREATE FUNCTION answer_of(query text, clauses text, way text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    answer text;
    part text;
    pins text;
BEGIN
    IF way = 'plain' THEN
        EXECUTE digest_query(query, clauses) INTO answer, pins;
    ELSIF way = 'prepared' THEN
        EXECUTE 'PREPARE p (int) AS ' || digest_query(query, clauses);
        FOR i IN 0 .. 2 LOOP
            EXECUTE format('EXECUTE p (%s)', i) INTO part, pins;
            -- Pins are judged by the plan, and plan_of() shows that for 1.
            answer := concat_ws(', ', answer, part, CASE i WHEN 1 THEN pins END);
        END LOOP;
        RETURN answer;
    ELSE
        EXECUTE format('DECLARE c %s FOR %s', way, query);
        IF way = 'NO SCROLL CURSOR' THEN
            -- In pieces, since the executor shuts its nodes down after each.
            SELECT sum(piece[1]::int) || ' rows ' || sum(piece[2]::numeric) INTO answer
            FROM unnest(ARRAY['1', '7', '100', 'ALL']) size, string_to_array(digest_fetch(size), ' rows ') piece;
        ELSE
            EXECUTE 'MOVE 3 IN c; MOVE ABSOLUTE 0 IN c';
            answer := concat_ws(', ', digest_fetch('ALL'), digest_fetch('BACKWARD ALL'), digest_fetch('ALL'));
        END IF;
        pins := pins();
    END IF;
    RETURN answer || pins;
END $$;

-- A test whose queries lock or write replaces this.
CREATE FUNCTION effects() RETURNS text LANGUAGE sql AS $$ SELECT '' $$;

-- The query's rows and effects, or else its error.  All that it did is undone.
CREATE FUNCTION outcome_of(query text, clauses text, way text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    outcome text;
BEGIN
    EXECUTE 'DEALLOCATE ALL';
    outcome := answer_of(query, clauses, way);
    outcome := outcome || effects();
    RAISE SQLSTATE 'UNDO0';
EXCEPTION
    WHEN SQLSTATE 'UNDO0' THEN RETURN outcome;
    WHEN OTHERS THEN RETURN 'error: ' || replace(SQLERRM, E'\n', ' ');
END $$;

CREATE FUNCTION nodes_under(plan jsonb) RETURNS SETOF jsonb LANGUAGE sql AS $$
    SELECT jsonb_path_query(plan, 'strict $.** ? (@."Actual Loops" > 0)')
$$;

-- Names for what a plan's nodes really did.
CREATE FUNCTION forms_in(plan jsonb) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
    RETURN QUERY
    WITH nodes AS (SELECT node - 'Plans' AS node, node -> 'Plans' AS children FROM nodes_under(plan) node),
    probes AS (SELECT node, probe FROM nodes, jsonb_array_elements(node -> 'Bloom Filters') probe),
    readings AS (SELECT node -> 'Runtime Filter' AS id, children FROM nodes WHERE node ->> 'Key Source' = 'second reading'),
    transfers AS (SELECT probe FROM probes, readings WHERE probe -> 'Runtime Filter' = id AND probe -> 'Rows Removed' > '0')
    SELECT 'probe' FROM probes
    UNION SELECT 'rows removed' FROM probes WHERE probe -> 'Rows Removed' > '0'
    UNION SELECT 'NOT IN' FROM probes WHERE probe ->> 'Bloom Cond' LIKE '%SubPlan%' AND probe -> 'Rows Probed' > '0' AND NOT probe ? 'Runtime Filter'
    UNION SELECT 'batched condition' FROM nodes WHERE node @? '$."Batched Conditions"[*] ? (@."Rows Removed" > 0)'
    UNION SELECT (node ->> 'Finishes Join') || ' join by ' || (node ->> 'Finished By') FROM nodes WHERE node ? 'Finished By'
    UNION SELECT (node ->> 'Key Set') || ' keys' FROM nodes WHERE node ->> 'Key Set' <> 'never built'
    UNION SELECT 'second reading' FROM transfers
    UNION SELECT 'chain of readings' FROM readings WHERE children @? 'strict $.** ? (@."Key Source" == "second reading" && exists (@."Keys"))'
    UNION SELECT 'second reading under ' || (node ->> 'Node Type') FROM nodes, transfers
          WHERE probe IN (SELECT jsonb_path_query(children, 'strict $.** ? (exists (@."Bloom Cond"))'))
    UNION SELECT 'second reading in subquery' FROM nodes, transfers
          WHERE node ->> 'Parent Relationship' = 'SubPlan'
            AND probe IN (SELECT jsonb_path_query(jsonb_build_array(node, children), 'strict $.** ? (exists (@."Bloom Cond"))'))
    UNION SELECT node ->> 'Custom Plan Provider' FROM nodes
          WHERE node ? 'Lookups' AND coalesce(node -> 'Hits', node -> 'Rows Kept', node -> 'Keys') > '0'
    UNION SELECT (node ->> 'Lookup Table') || ' lookup table' FROM nodes WHERE node ? 'Lookup Table'
    UNION SELECT 'spilled' FROM nodes WHERE node -> 'Spill Size' > '0'
    UNION SELECT 'rows without a partner dropped' FROM probes WHERE probe ->> 'Bloom Cond' LIKE '%lookup table%' AND probe -> 'Rows Removed' > '0'
    UNION SELECT 'steady under ' || (child ->> 'Node Type') FROM nodes, jsonb_array_elements(children) child
          WHERE node -> 'Steady' = 'true' AND node -> 'Passes Without Keys' = '0' AND child @? 'strict $.** ? (@."Rows Removed" > 0)'
    UNION SELECT 'keys sent to workers' FROM nodes, jsonb_array_elements(children) child
          WHERE node -> 'Workers Launched' > '0' AND child -> 'Passes Without Keys' = '0' AND child @? 'strict $.** ? (@."Rows Removed" > 0)'
    UNION SELECT 'filtered CTE' FROM nodes
          WHERE node ->> 'Subplan Name' LIKE 'CTE %' AND jsonb_build_array(node, children) @? 'strict $.**."Bloom Filters"[*] ? (@."Rows Removed" > 0)'
    UNION SELECT concat_ws(' ', CASE WHEN node -> 'Steady' = 'true' THEN 'steady' END, 'seek by', coalesce(node ->> 'Follows', 'keys'))
          FROM nodes WHERE node -> 'Seeks' > '0'
    UNION SELECT 'buffer' FROM nodes, probes p
          WHERE nodes.node ->> 'Key Source' = 'buffered input' AND probe -> 'Runtime Filter' = nodes.node -> 'Runtime Filter' AND probe -> 'Rows Removed' > '0'
    UNION SELECT 'computed key' FROM probes WHERE node ? 'Relation Name' AND probe ->> 'Bloom Cond' ~ '^\((NOT )?(\(|\w+\().* <@ runtime' AND probe -> 'Rows Removed' > '0'
    UNION SELECT 'fed by ' || (child ->> 'Node Type') FROM nodes, jsonb_array_elements(children) child
          WHERE node ->> 'Custom Plan Provider' = 'Bloom Scan' AND child ->> 'Parent Relationship' = 'Outer'
    UNION SELECT 'vain look-ups' FROM nodes WHERE node -> 'Rows Without Partner' > '0'
    UNION SELECT 'Bloom Prune' FROM nodes WHERE node ? 'Partitions Skipped'
    UNION SELECT 'partitions skipped' FROM nodes WHERE node -> 'Partitions Skipped' > '0'
    UNION SELECT 'pages skipped' FROM nodes WHERE node -> 'Pages Skipped' > '0'
    UNION SELECT 'Parallel Hash' FROM nodes WHERE node ->> 'Node Type' = 'Hash Join' AND node -> 'Parallel Aware' = 'true'
    UNION SELECT amname || ' index' FROM probes, pg_class, pg_am
          WHERE relname = probe ->> 'Pages Found By Index' AND pg_am.oid = relam AND node -> 'Pages Skipped' > '0'
    -- The scan has seen under a third of the rows that lie on the pages which it read.
    UNION SELECT 'rows fetched' FROM probes JOIN pg_class ON relname = node ->> 'Relation Name',
          LATERAL (SELECT (node ->> 'Actual Loops')::float8, sum(removed::float8)
                   FROM jsonb_path_query(node, 'strict $.**."Rows Removed"', silent => true) removed) counts (loops, removed)
          WHERE probe ? 'Pages Found By Index' AND node -> 'Actual Rows' > '0'
            AND 3 * (removed + loops * ((node ->> 'Actual Rows')::float8 + coalesce(node ->> 'Rows Removed by Filter', '0')::float8))
                < reltuples * (CASE node -> 'Parallel Aware' WHEN 'true' THEN 1 ELSE loops END - (node ->> 'Pages Skipped')::float8 / nullif(relpages, 0))
    UNION SELECT 'sent ' || (sent ->> 'Sent As') FROM nodes, jsonb_array_elements(node -> 'Sent Keys') sent
    UNION SELECT 'scanned in batches' FROM nodes WHERE node -> 'Rows Scanned In Batches' > '0'
    UNION SELECT 'joined in batches' FROM nodes WHERE node -> 'Rows Joined In Batches' > '0'
    UNION SELECT CASE WHEN node -> 'Rows Grouped In Batches' > '0' THEN 'grouped in batches' ELSE 'grouping given up' END
          FROM nodes WHERE node ? 'Rows Grouped In Batches' AND (node -> 'Rows Grouped In Batches' > '0' OR node -> 'Actual Rows' > '1')
    UNION SELECT 'groups flushed' FROM nodes WHERE node -> 'Times Flushed' > '0'
    UNION SELECT 'Bloom Batch' FROM nodes WHERE node ->> 'Custom Plan Provider' = 'Bloom Batch' AND node -> 'Rows Joined In Batches' > '0'
    UNION SELECT 'asynchronous' FROM nodes WHERE node -> 'Async Capable' = 'true'
    UNION SELECT 'no workers' FROM nodes WHERE node -> 'Workers Launched' = '0'
    UNION SELECT 'parallel' FROM nodes WHERE node -> 'Workers Launched' > '0';
END $$;

-- Did a hash join have a row on its inner side?  Under a Bloom Join, only the Bloom Build knows.
CREATE FUNCTION has_inner_rows(hash_join jsonb) RETURNS boolean LANGUAGE sql AS $$
    SELECT hash_join @? '$.Plans[*] ? (@."Parent Relationship" == "Inner" && (@."Actual Rows" > 0 || @.Plans[*].Keys > 0))'
$$;

-- Each node that names a table, and whether it is a sequential scan that is sure to have
-- reached its end.  A node is drained if its parent asked for rows until there were none.
CREATE FUNCTION scans_under(node jsonb, is_drained boolean, is_rescanned boolean)
RETURNS TABLE (name text, is_finished boolean) LANGUAGE plpgsql AS $$
DECLARE
    type constant text := node ->> 'Node Type';
    child jsonb;
    is_repeated boolean;
BEGIN
    IF node ? 'Relation Name' THEN
        RETURN QUERY SELECT node ->> 'Relation Name', node -> 'Actual Loops' = '0' OR is_drained AND type IN ('Seq Scan', 'Custom Scan');
    END IF;
    FOR child IN SELECT jsonb_array_elements(node -> 'Plans') LOOP
        is_repeated := child ? 'Subplan Name' OR type = 'Nested Loop' AND child ->> 'Parent Relationship' = 'Inner';
        RETURN QUERY SELECT * FROM scans_under(child,
            CASE WHEN is_repeated THEN false
                 WHEN type IN ('Sort', 'Hash') OR type = 'Aggregate' AND node ->> 'Strategy' IN ('Plain', 'Hashed') THEN true
                 WHEN node ->> 'Key Source' IN ('hash input', 'second reading') THEN true
                 WHEN type = 'Hash Join' THEN is_drained AND NOT is_rescanned AND has_inner_rows(node)
                 ELSE is_drained AND type IN ('Aggregate', 'Append', 'Custom Scan', 'Gather', 'Gather Merge', 'Group', 'Incremental Sort',
                                              'Materialize', 'Merge Append', 'Nested Loop', 'Result', 'Subquery Scan', 'Unique') END,
            is_rescanned OR is_repeated);
    END LOOP;
END $$;

-- A plan's joins and tables, apart from second readings.
CREATE FUNCTION joins_under(node jsonb) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    IF node ->> 'Key Source' = 'second reading' THEN
        RETURN '';
    END IF;
    RETURN concat(node ->> 'Alias' || ' ', (node ->> 'Node Type') || ' ' || (node ->> 'Join Type') || ' ',
                  (SELECT string_agg(joins_under(child), '') FROM jsonb_array_elements(node -> 'Plans') child));
END $$;

-- A look-up table may have files of its own, but only while there is no temp_file_limit.
CREATE FUNCTION has_spilled(plan jsonb) RETURNS boolean LANGUAGE sql AS $$
    SELECT plan -> 'Temp Written Blocks' > '0' AND NOT plan @? 'strict $.** ? (@."Spill Size" > 0)'
$$;

-- The forms, and what Differential.pm needs to judge resources.  Stock's plan may be NULL.
CREATE FUNCTION findings_in(plan jsonb, stock jsonb) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    RETURN array_to_string(ARRAY(
        SELECT forms_in(plan)
        UNION ALL SELECT 'finished ' || name FROM scans_under(plan, true, false) GROUP BY name HAVING bool_and(is_finished)
        UNION ALL SELECT 'new temporary file' WHERE CASE WHEN has_spilled(plan) AND NOT has_spilled(stock) THEN joins_under(plan) = joins_under(stock) END), ',');
END $$;

-- Or the settings under test would bear on its queries too.
ALTER FUNCTION findings_in SET bloomfilter.runtime_filters = off SET max_parallel_workers_per_gather = 0 SET plan_cache_mode = force_generic_plan;

-- The plan as it ran, or NULL if the query fails.  All that it did is undone.
CREATE FUNCTION plan_of(query text, clauses text, way text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    plan json;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, TIMING OFF, FORMAT JSON) ' ||
        CASE way WHEN 'plain' THEN digest_query(query, clauses)
                 WHEN 'prepared' THEN 'EXECUTE p (1)'
                 ELSE format('DECLARE c %s FOR %s', way, query) END INTO plan;
    RAISE SQLSTATE 'UNDO0';
EXCEPTION
    WHEN SQLSTATE 'UNDO0' THEN RETURN plan -> 0 -> 'Plan';
    WHEN data_exception OR cardinality_violation OR raise_exception THEN RETURN NULL;
END $$;

CREATE FUNCTION findings_of(query text, clauses text, way text, setting text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    plan constant jsonb := plan_of(query, clauses, way);
BEGIN
    IF has_spilled(plan) IS NOT TRUE THEN
        RETURN findings_in(plan, NULL);
    END IF;

    -- Workers share rows out by chance, so stock's leader gets all, as any of them might.
    PERFORM set_config(setting, 'off', true), set_config('max_parallel_workers', '0', true);
    IF way = 'prepared' THEN
        EXECUTE 'DEALLOCATE p; PREPARE p (int) AS ' || digest_query(query, clauses);
    END IF;
    RETURN findings_in(plan, plan_of(query, clauses, way));
END $$;
