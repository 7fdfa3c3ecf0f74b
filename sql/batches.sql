-- Joining and grouping in batches.  test/t/random_batches.pl tries many more expressions and joins.
LOAD 'bloomfilter';
SET bloomfilter.enable_lookups = off;
SET max_parallel_workers_per_gather = 0;
SET jit = off;
SET bloomfilter.change_plans = off;
SET bloomfilter.enable_lookups = off;
CALL use_joins('hashjoin');

CREATE TABLE fact AS
SELECT i AS id, i % 50 AS k, i % 7 AS g, (i % 1000 / 100.0)::numeric(6, 2) AS price, 1.0::float8 / i AS ratio,
       'word ' || i % 3 || repeat('-', i % 2 * 9) AS word
FROM generate_series(1, 6000) i;
CREATE TABLE dim AS SELECT i AS id, i % 40 AS k, 'name number ' || i % 4 AS name, i % 3 AS d FROM generate_series(1, 100) i;
ANALYZE fact, dim;

CREATE FUNCTION try(query text, mode text DEFAULT 'force', OUT same boolean, OUT rows bigint, OUT joined boolean, OUT groups text)
LANGUAGE sql AS $$
    SELECT same, rows, sum_in(own, 'Rows Joined In Batches') > 0, values_in(own, 'Partial Groups')
    FROM both_ways(query, mode), jsonb_path_query_first(plan, 'strict $.** ? (@."Node Type" == "Aggregate").Plans') own
$$;

-- The rows as text, or the error, with runtime filters off and forced; and whether batches were planned.
CREATE FUNCTION outcomes(query text, OUT same boolean, OUT outcome text, OUT planned boolean) LANGUAGE plpgsql
SET bloomfilter.runtime_filters = off AS $$
DECLARE
    stock text;
BEGIN
    FOR pass IN 1 .. 2 LOOP
        stock := outcome;
        BEGIN
            EXECUTE format('CREATE TEMP TABLE result AS SELECT * FROM (%s) q (a)', query);
            SELECT string_agg(result::text, ' ' ORDER BY result::text) INTO outcome FROM result;
            DROP TABLE result;
        EXCEPTION WHEN OTHERS THEN
            outcome := SQLSTATE || ': ' || SQLERRM;
        END;
        SET LOCAL bloomfilter.runtime_filters = force;
    END LOOP;
    same := outcome IS NOT DISTINCT FROM stock;
    outcome := left(outcome, 60);
    planned := values_in(plan_of(query, 'COSTS OFF'), 'Custom Plan Provider') ~ 'Bloom (Group|Batch)';
END $$;

-- The nodes that were run for show the rows that they would have had.
SET bloomfilter.runtime_filters = on;
\set star 'SELECT name, sum(price * d) FROM fact f JOIN dim ON dim.k = f.k AND d < g GROUP BY name'
SELECT coalesce(node ->> 'Custom Plan Provider', node ->> 'Node Type') AS node, (node -> 'Actual Rows')::numeric::int AS rows,
       node -> 'Rows Removed by Join Filter' AS removed, node -> 'Rows Grouped In Batches' AS grouped
FROM nodes_of(plan_of(:'star')) node WHERE node ->> 'Parent Relationship' IS DISTINCT FROM 'Inner' AND node ->> 'Alias' IS DISTINCT FROM 'dim';
SET bloomfilter.enable_batches = off;
SELECT coalesce(node ->> 'Custom Plan Provider', node ->> 'Node Type') AS node, (node -> 'Actual Rows')::numeric::int AS rows,
       node -> 'Rows Removed by Join Filter' AS removed
FROM nodes_of(plan_of(:'star')) node WHERE node ->> 'Parent Relationship' IS DISTINCT FROM 'Inner' AND node ->> 'Alias' IS DISTINCT FROM 'dim';
RESET bloomfilter.enable_batches;
RESET bloomfilter.runtime_filters;

-- Joins, whose rows keep their order.
SELECT form, condition, try.* FROM unnest('{JOIN, LEFT JOIN, FULL JOIN}'::text[]) form,
     unnest(ARRAY['dim.id = f.k', 'dim.k = f.k', 'dim.k = f.k AND dim.d > f.g']) condition,
     try(format('SELECT md5(string_agg(concat(f.id, name, dim.id), '','')) FROM fact f %s dim ON %s', form, condition))
ORDER BY form, condition COLLATE "C";

-- Numerics at the edges of a scaled integer keep their digits and their scale.
CREATE TABLE numbers (g int, n numeric);
INSERT INTO numbers SELECT g, n FROM (VALUES
    (1, '{1.5, 2.250, -3, 0.00000}'::numeric[]), (2, '{9999999999999999, 0.01, 9223372036854775807, -9223372036854775808}'),
    (3, '{1e-18, 1e18, 1e-19, 1e100}'), (4, '{1, NaN}'), (5, '{1, Infinity}'), (6, '{-Infinity, 2}'), (7, '{Infinity, -Infinity}'),
    (8, '{NULL}'), (9, '{3037000500, -0.0001, 1e4, 1e8}')) v (g, list), unnest(list) n, generate_series(1, 9);
SELECT * FROM try('SELECT g, sum(n), avg(n), sum(n * n), sum(n + 0.001), sum(1 - n), sum(-n), min(n), max(n * 1.0), count(*) FILTER (WHERE n > 0.005) FROM numbers GROUP BY g');
SELECT * FROM try('SELECT g, n * 1.10 + 7, count(*) FROM numbers GROUP BY 1, 2');

-- Two of these would overflow, but their total does not.
SELECT * FROM outcomes('SELECT sum(CASE id WHEN 100 THEN 9e131071 WHEN 101 THEN 9e131071 WHEN 102 THEN -9e131071 END) > 0 FROM fact');

-- The same errors, and none for a row that is left out.
SELECT outcomes.* FROM unnest(ARRAY[
    'sum(id * 400000)', 'sum(id::int2 * 6::int2)', 'sum(id * 2000000000000000)', 'sum(1 / (id - 5000))', 'sum(id % (id - 5000))',
    'sum(ratio * 1e308::float8 * 2)', 'sum(ratio * 1e-300::float8 * 1e-22::float8)', 'sum(id * 1e304::float8)', 'avg(id * 1e160::float8)', 'sum((id * 1e34)::float4)',
    'max(date ''5874890-01-01'' + id)',
    'sum(CASE WHEN id <> 5000 THEN 1 / (id - 5000) END)', 'sum(1 / (id - 5000)) FILTER (WHERE id < 5000)', 'sum(coalesce(id, 1 / (id - 5000)))',
    'count(*) FILTER (WHERE id = 5000 OR 1 / (id - 5000) = 0)', 'count(*) FILTER (WHERE id <> 5000 AND 1 / (id - 5000) = 0)'
]) call, outcomes(format('SELECT %s FROM fact', call));

-- A join computes no key after a NULL, and a semi join tries no partner after the first that will do.
SELECT outcomes.* FROM unnest(ARRAY[
    'SELECT sum(d) FROM fact f JOIN dim ON dim.id = nullif(f.id, 5000) % 100 AND dim.d = 1 / (f.id - 5000)',
    'SELECT count(*) FROM fact f WHERE EXISTS (SELECT FROM dim WHERE dim.k = f.k AND f.id / (dim.id / 21)::int >= 0)'
]) query, outcomes(query);

-- Nothing that can fail is computed for rows that may never be asked for.
SET enable_hashagg = off;
\set last_fails 'SELECT g, sum(1 / (g - 6)) FROM fact GROUP BY g ORDER BY g'
SELECT * FROM outcomes(:'last_fails' || ' LIMIT 2');
SELECT * FROM outcomes('SELECT g, sum(price) FROM fact GROUP BY g ORDER BY g LIMIT 2');
SELECT * FROM outcomes(:'last_fails');
SELECT * FROM outcomes('SELECT name, 1 / (f.id - 30) FROM fact f JOIN dim ON dim.id = f.k LIMIT 10');
SELECT * FROM outcomes('SELECT * FROM (SELECT id / 10 AS g, sum(1 / (id - 5000)) FROM fact GROUP BY 1) s
                        JOIN (SELECT DISTINCT d % 2 AS d FROM generate_series(1, 100000) d WHERE d + 0 < 0 LIMIT 2) e ON e.d = s.g');
SET bloomfilter.runtime_filters = force;
BEGIN;
DECLARE groups NO SCROLL CURSOR FOR :last_fails;
FETCH 2 FROM groups;
DECLARE pairs NO SCROLL CURSOR FOR SELECT name, 1 / (f.id - 8) FROM fact f JOIN dim ON dim.id = f.k;
FETCH 5 FROM pairs;
COMMIT;

-- Nor with a setting that changes from one group to the next.
SELECT g, latest, set_config('timezone', 'Etc/GMT+' || g + 1, true)
FROM (SELECT g, max(extract(hour FROM to_timestamp(g * 0))::int) AS latest FROM fact WHERE g < 2 GROUP BY g ORDER BY g OFFSET 0) grouped
WHERE (SELECT set_config('timezone', 'UTC', true)) IS NOT NULL;
RESET bloomfilter.runtime_filters;

-- A sort leaves no order to keep: not for floats, nor for keys that are equal and differ.
SELECT call, key, same, planned FROM (VALUES
    ('sum(ratio)', 'g'), ('max(round(g, id % 3))', 'g'), ('count(*)', 'round(g, id % 3)'), ('max(price)', 'price'), ('count(*)', 'extract(year FROM date ''2000-01-01'' + id)')
) v (call, key), outcomes(format('SELECT %s AS key, %s FROM fact GROUP BY 1', key, call));
RESET enable_hashagg;
SELECT same, planned FROM outcomes('SELECT g, sum(ratio) FROM fact GROUP BY ROLLUP (g, word)');
SELECT same, planned FROM outcomes('SELECT round(g, id % 3), sum(ratio) FROM fact GROUP BY 1');
SELECT * FROM try('SELECT round(g, id % 3), count(*) FROM fact GROUP BY 1');

-- Floats are added in order even if their key is toasted at times.
CREATE TABLE mixed (id int, key text, ratio float8);
INSERT INTO mixed SELECT id, repeat('long', 1000), ratio FROM fact WHERE id <= 50;
ALTER TABLE mixed ALTER key SET STORAGE PLAIN;
INSERT INTO mixed SELECT id, repeat('long', 1000), ratio FROM fact WHERE id <= 50;
SET enable_sort = off;
SELECT * FROM try('SELECT key, sum(ratio) FROM mixed GROUP BY key');

-- Groups that fill their memory are flushed if they have many rows each.  Otherwise the further ones are left over.
SET work_mem = '64kB';
SET hash_mem_multiplier = 1;
CREATE FUNCTION crowded(query text, OUT same boolean, OUT rows bigint, OUT flushed boolean, OUT left_over boolean) LANGUAGE sql AS $$
    SELECT same, rows, sum_in(own, 'Times Flushed') > 0, sum_in(own, 'Rows Grouped In Batches') % 6000 > 0
    FROM both_ways(query), jsonb_path_query_first(plan, 'strict $.** ? (@."Node Type" == "Aggregate").Plans') own
$$;
SELECT key, call, crowded.* FROM (VALUES
    ('id / 6', 'sum(price), avg(price * 2), max(word)'), ('id / 6', 'sum(ratio), avg(price * 2), sum(price)'), ('id % 3000', 'sum(price)'), ('word || id % 2500', 'avg(ratio)'),
    ('round(id % 3000, id / 3000)', 'count(*)')
) v (key, call), crowded(format('SELECT %s, %s FROM fact GROUP BY 1', key, call));

-- A later pass can only flush, and then adds floats one by one.
SELECT * FROM crowded('SELECT * FROM unnest(''{3, 5000}''::int[]) o,
                       LATERAL (SELECT sum(ratio) FROM fact GROUP BY CASE WHEN id % 2 = 0 THEN id % o END ORDER BY sum(ratio) OFFSET 0) l');
RESET enable_sort;
SET enable_hashagg = off;
SELECT * FROM crowded('SELECT md5(string_agg(total::text, '','')) FROM (
                           SELECT sum(price * id) AS total FROM fact GROUP BY g, nullif(id % 1001, 900) ORDER BY g, nullif(id % 1001, 900) DESC) s');
RESET enable_hashagg;

-- A join that has spilled is condensed, if its keys do not repeat and nothing depends on the order of its rows.
CREATE TABLE big AS SELECT i AS id, i / 2 AS pair, 'a kind of thing ' || i % 5 AS kind, nullif(i % 3, 0) AS d FROM generate_series(1, 4000) i;
ANALYZE big;
SELECT query, same, sum_in(plan, 'Hash Batches') > 1 AS spilled, sum_in(plan, 'Rows Joined In Batches') > 0 AS joined FROM unnest(ARRAY[
    'SELECT kind, sum(price * d) FROM fact f LEFT JOIN big b ON b.id = f.id AND d > g GROUP BY 1',
    'SELECT kind, sum(ratio) FROM fact f LEFT JOIN big b ON b.id = f.id GROUP BY 1',
    'SELECT kind, count(*) FROM fact f LEFT JOIN big b ON b.pair = f.id GROUP BY 1',
    'SELECT kind, count(*) FROM fact f FULL JOIN big b ON b.id = f.id GROUP BY 1'
]) query, both_ways(query);
RESET work_mem;
RESET hash_mem_multiplier;

-- A trial gives way if keys do not repeat, even if one is very common; with a sort as well.
SELECT hashes, key, try.* FROM unnest('{on, off}'::text[]) hashes,
     unnest(ARRAY['id % 100', 'id + 0', 'CASE WHEN id % 4 > 0 THEN id END']) key,
     try(format('SELECT %s, sum(price), max(word) FROM fact GROUP BY 1 /* %s */', key, set_config('enable_hashagg', hashes, true)), 'on')
ORDER BY hashes, key COLLATE "C";

-- Days, around changes of the clocks.
CREATE TABLE times AS SELECT timestamptz '2010-03-13 UTC' + d * interval '238 days' + i * interval '97 seconds' AS at
FROM generate_series(0, 1) d, generate_series(1, 2500) i;
SELECT zone, same, rows FROM unnest('{UTC, America/St_Johns, America/Havana, Asia/Kathmandu}'::text[]) zone,
     try(format('SELECT date_trunc(''day'', at), at::date, extract(dow FROM at), date_trunc(''hour'', at), count(*) FROM times GROUP BY 1, 2, 3, 4 /* %s */',
                set_config('timezone', zone, true)));

-- Rescans: with a parameter in the input, in an argument, in HAVING, and with none.
SELECT hashes, number, same, rows, groups FROM unnest('{on, off}'::text[]) hashes, unnest(ARRAY[
    'SELECT g, sum(price) FROM fact WHERE k > o GROUP BY g', 'SELECT g, sum(price * o) FROM fact GROUP BY g',
    'SELECT g, sum(price) FROM fact GROUP BY g HAVING sum(id) > 2571000 + o * 900', 'SELECT g + o, total FROM (SELECT g, sum(price) AS total FROM fact GROUP BY g OFFSET 0) s'
]) WITH ORDINALITY q (query, number), try(format('SELECT * FROM unnest(''{1, 3, 3, 2}''::int[]) o, LATERAL (%s OFFSET 0) l (a, b) /* %s */',
                                                 query, set_config('enable_hashagg', hashes, true)))
ORDER BY hashes, number;

-- Turning batches off reaches a cached plan.
SET bloomfilter.runtime_filters = on;
PREPARE counted AS SELECT count(*) FROM fact;
SELECT values_in(plan_of('EXECUTE counted'), 'Rows Grouped In Batches');
SET bloomfilter.enable_batches = off;
SELECT values_in(plan_of('EXECUTE counted'), 'Rows Grouped In Batches');
RESET bloomfilter.enable_batches;

-- What keeps a query out.
CREATE INDEX ON fact (g);
SET bloomfilter.report_filters = on;
SELECT stddev(price) > 0 FROM fact;
SELECT count(DISTINCT g), count(*) FROM fact;
SELECT sum((SELECT g)) FROM fact;
SELECT sum(random()) > 0 FROM fact;
SET enable_seqscan = off;
SET enable_hashagg = off;
SELECT g FROM fact GROUP BY g HAVING count(*) > 857;
RESET bloomfilter.report_filters;

DROP TABLE fact, dim, numbers, mixed, big, times;
DROP FUNCTION try, outcomes, crowded;
