-- A semi or an anti join of few rows with many.  From 16 on the planner hashes
-- the few for an anti join, and from 18 on for a semi join too; before that, a
-- second reading gives their keys.  The many are filtered in any case.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
SET enable_hashagg = off;
CALL use_joins('hashjoin');

-- Of the 12 rows of few, 8 have two partners each in many.  One key is there
-- twice, and one is NULL.
CREATE TABLE many AS SELECT i AS id, nullif(i % 10000, 0) AS k FROM generate_series(1, 20000) i;
CREATE TABLE few AS SELECT row_number() OVER ()::int AS id, k
FROM unnest(ARRAY[1, 2, 3, 4, 5, 6, 7, 7, -1, -2, -3, NULL]) k;
CREATE TABLE picked AS SELECT 2 AS k;
ANALYZE many, few, picked;

CREATE VIEW forms (form, test, right_join, since) AS VALUES
    ('semi', 'EXISTS', 'Right Semi', 180000), ('anti', 'NOT EXISTS', 'Right Anti', 160000);

-- "keys" says whether they came from where this version should take them.
CREATE FUNCTION try(form forms, query text, OUT same boolean, OUT rows bigint, OUT keys boolean, OUT drops_most boolean)
LANGUAGE sql AS $$
    SELECT same, rows,
           CASE WHEN current_setting('server_version_num')::int >= form.since
                THEN values_in(plan, 'Join Type') ~ form.right_join AND EXISTS (SELECT FROM probes_in(plan) WHERE site = 'Scan many' AND NOT is_reading)
                ELSE readings_in(plan) ~ 'few > Scan many' END,
           (SELECT min((node -> 'Actual Rows')::numeric) < 2000 FROM nodes_of(plan) node
            WHERE node ->> 'Relation Name' = 'many' AND node ? 'Bloom Filters')
    FROM both_ways(format(query, form.test))
$$;

SELECT form, label, try.* FROM forms, (VALUES
    ('plain', 'SELECT id FROM few f WHERE %s (SELECT FROM many m WHERE m.k = f.k)'),
    ('other condition', 'SELECT id FROM few f WHERE %s (SELECT FROM many m WHERE m.k = f.k AND m.id > f.id * 2000)'),
    ('rescans, new partners', 'SELECT o, id FROM generate_series(3, 5) o, LATERAL (
        SELECT id FROM few f WHERE %s (SELECT FROM many m WHERE m.k = f.k AND m.id > o AND m.id < 10000) OFFSET 0) l')
) cases (label, query), try(forms, query) ORDER BY form DESC, label;

-- Each rescan hashes other rows.
SELECT form, same, rows FROM forms, both_ways(format('SELECT o, id FROM generate_series(0, 2) o, LATERAL (
    SELECT id FROM few f WHERE f.id %% 3 = o AND %s (SELECT FROM many m WHERE m.k = f.k) OFFSET 0) l', test)) ORDER BY form DESC;

-- A filter from further up reaches both sides of a semi join.
SELECT same, rows, (SELECT string_agg(site, ', ' ORDER BY site) FROM probes_in(plan) WHERE NOT is_reading AND build ->> 'Bloom Key' ~ 'p\.k') AS probes
FROM both_ways('SELECT id FROM (SELECT * FROM few f WHERE EXISTS (SELECT FROM many m WHERE m.k = f.k) OFFSET 0) s JOIN picked p USING (k)');

DROP FUNCTION try;
DROP VIEW forms;
DROP TABLE many, few, picked;
