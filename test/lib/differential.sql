-- The server's half of Differential.pm.

CREATE EXTENSION citext;
CREATE EXTENSION pgrowlocks;
CREATE COLLATION folded (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE ROLE reader IN ROLE pg_read_all_data;
CREATE SEQUENCE calls;

CREATE FUNCTION digest_query(query text, clauses text) RETURNS text LANGUAGE sql AS $$
    SELECT format('%s SELECT count(*) || '' rows '' || coalesce(sum(hashtextextended(q::text, 0)), 0) FROM (%s OFFSET 0) q',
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
BEGIN
    IF way = 'plain' THEN
        EXECUTE digest_query(query, clauses) INTO answer;
    ELSIF way = 'prepared' THEN
        EXECUTE 'PREPARE p (int) AS ' || digest_query(query, clauses);
        FOR i IN 0 .. 2 LOOP
            EXECUTE format('EXECUTE p (%s)', i) INTO part;
            answer := concat_ws(', ', answer, part);
        END LOOP;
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
    END IF;
    RETURN answer;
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
    UNION SELECT 'vain look-ups' FROM nodes WHERE node -> 'Rows Without Partner' > '0'
    UNION SELECT 'partitions skipped' FROM nodes WHERE node -> 'Partitions Skipped' > '0'
    UNION SELECT amname || ' index' FROM probes, pg_class, pg_am
          WHERE relname = probe ->> 'Pages Found By Index' AND pg_am.oid = relam AND node -> 'Pages Skipped' > '0'
    UNION SELECT 'sent ' || (sent ->> 'Sent As') FROM nodes, jsonb_array_elements(node -> 'Sent Keys') sent
    UNION SELECT 'asynchronous' FROM nodes WHERE node -> 'Async Capable' = 'true'
    UNION SELECT 'parallel' FROM nodes WHERE node -> 'Workers Launched' > '0';
END $$;

CREATE FUNCTION forms_of(query text, clauses text, way text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    plan json;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' ||
        CASE way WHEN 'plain' THEN digest_query(query, clauses)
                 WHEN 'prepared' THEN 'EXECUTE p (1)'
                 ELSE format('DECLARE c %s FOR %s', way, query) END INTO plan;
    RAISE SQLSTATE 'UNDO0';
EXCEPTION
    WHEN SQLSTATE 'UNDO0' THEN RETURN array_to_string(ARRAY(SELECT forms_in(plan::jsonb)), ',');
    WHEN data_exception OR cardinality_violation OR raise_exception THEN RETURN '';
END $$;

-- Or the settings under test would bear on this query too.
ALTER FUNCTION forms_in SET bloomfilter.runtime_filters = off SET max_parallel_workers_per_gather = 0 SET plan_cache_mode = force_generic_plan;
