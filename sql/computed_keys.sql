-- Join keys that are casts and expressions.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CALL use_joins('hashjoin');

-- 1,000 keys with 10 rows each, of which 5 keys are wanted.
CREATE TABLE events AS
SELECT id, k, k::text::varchar AS digits, 'User' || k || '@Example.com' AS email, md5(k::text)::uuid AS uuid, md5(k::text)::uuid::text AS hex,
       jsonb_build_object('user', k, 'in', jsonb_build_object('user', k::text)) AS meta
FROM (SELECT i AS id, i % 1000 AS k FROM generate_series(0, 9999) i) r;
CREATE TABLE users AS SELECT k, k::bigint AS big, k::numeric(10) AS exact, digits::text, upper(email) AS email, uuid, hex FROM events WHERE id IN (1, 2, 30, 400, 999);
ANALYZE events, users;

CREATE FUNCTION try(query text, mode text DEFAULT 'on', OUT same boolean, OUT rows bigint, OUT site text, OUT probe text, OUT passed bigint)
LANGUAGE sql AS $$
    SELECT same, rows, site, split_part(probe ->> 'Bloom Cond', ' <@', 1) || ')', (probe ->> 'Rows Probed')::int - (probe ->> 'Rows Removed')::int
    FROM both_ways(query, mode) LEFT JOIN probes_in(plan) p ON NOT is_reading
$$;

-- A cast that loses nothing, or a sum, is undone on the small side.  Others are computed in the scan.
SELECT condition, same, rows, site, probe, passed < 200 AS few_pass FROM unnest(ARRAY[
    'e.k::bigint = u.k::bigint', 'e.k = u.exact', 'e.digits = u.digits', 'e.k::text = u.digits', 'e.k::text = u.k::text', 'e.uuid::text = u.hex',
    'e.k + 1 = u.k', 'e.k - 1 = u.big', 'e.k * 2 = u.k', 'lower(e.email) = lower(u.email)', 'upper(btrim(e.email)) = u.email',
    'e.digits::int = u.k', 'e.hex::uuid = u.uuid', 'e.meta ->> ''user'' = u.digits', '(e.meta -> ''in'' ->> ''user'')::bigint = u.k',
    'coalesce(e.k, 0) = u.k'
]) condition, try('SELECT id, u.email FROM events e JOIN users u ON ' || condition);

-- The plain column can then use its index.
CREATE INDEX ON events (id);
SELECT same, rows, values_in(plan, 'Pages Found By Index') FROM both_ways('SELECT e.email FROM events e JOIN users u ON e.id::text = u.digits');

-- A value whose inverse fails, or is a key that prints otherwise, has no partner.  The extremes do.
CREATE TABLE extremes AS SELECT k::bigint FROM unnest('{-9223372036854775808, 9223372036854775807, 7, 0}'::numeric[]) k, generate_series(1, 500);
ANALYZE extremes;
SELECT condition, same, rows, probe FROM (VALUES
    ('e.k::text = v', '''{-9223372036854775808, 9223372036854775807, 9223372036854775808, 007, " 7", -0, -, x, "", NULL}''::text[]'),
    ('e.k = v', '''{-9223372036854775808, 9223372036854775807, 9223372036854775808, 6.5, 0.0, NaN, Infinity, -Infinity}''::numeric[]'),
    ('e.k - 0 = v', '''{-9223372036854775808, 9223372036854775807}''::bigint[]')
) cases (condition, list), try(format('SELECT * FROM extremes e JOIN unnest(%s) v ON %s', list, condition), 'force');
SELECT * FROM try('SELECT id FROM events e JOIN unnest(''{-9223372036854775808, 5}''::bigint[]) v ON e.k + 1 = v', 'force');

-- A row whose key is in doubt goes on: to the join, which reads ' 1' as 1; or to a
-- condition that drops it before the join could fail on it.
INSERT INTO events (id, k, digits, email, hex, meta) VALUES
    (-1, 1, ' 1', U&'\212Aey', md5('1'), '{"user": "+1"}'),
    (-2, 1, '1' || repeat(' ', 3000), 'USER1@example.com' || repeat(' ', 3000), NULL, jsonb_build_object('user', 1, 'pad', repeat('-', 3000))),
    (-3, 2147483647, 'x', NULL, 'x', '{"user": "x"}'),
    (-3, 2147483647, '99999999999', NULL, NULL, '"user"');
SELECT condition, same, rows, site, passed FROM unnest(ARRAY[
    'e.digits::int = u.k', 'e.hex::uuid = u.uuid', '(e.meta ->> ''user'')::int = u.k', 'e.k * 2 = u.k', 'upper(btrim(e.email)) = u.email'
]) condition, try('SELECT id FROM events e JOIN users u ON ' || condition || ' WHERE id + 0 > -3', 'force');
SELECT same, rows, probe FROM try('SELECT id FROM events e WHERE id + 0 > -3 AND NOT EXISTS (SELECT FROM users u WHERE e.digits::int = u.k)', 'force');

-- Only a scan can leave a key in doubt.  If the filter cannot get to one, it stays at its join.
SELECT same, rows, site FROM try('SELECT id, u.email FROM (SELECT * FROM events LIMIT 99999) e JOIN users u ON e.digits::int = u.k WHERE id + 0 > -3', 'force');

-- Equal keys need not be in doubt together, so a steady filter takes no such key into a scan.
SELECT key, same, rows, site FROM unnest(ARRAY['digits::int', 'coalesce(k, 0)']) key,
try(format('SELECT g.* FROM (SELECT %s AS k, 1 / (count(*) / 10) FROM events WHERE id >= -1 AND k < 2 AND email IS NOT NULL GROUP BY 1) g
            JOIN unnest(ARRAY[0, 2]) k USING (k)', key), 'force');

-- Taking a field and testing containment cannot fail, so a second reading keeps them.
DROP INDEX events_id_idx;
CALL use_joins('mergejoin');
SELECT condition, same, rows, plan @? 'strict $.** ? (@."Key Source" == "second reading" && @.Keys == 10)' AS is_kept
FROM unnest(ARRAY['meta ->> ''user'' = ''30''', 'meta @> ''{"user": 30}''']) condition,
both_ways('SELECT a.id FROM events a JOIN (SELECT id FROM events WHERE ' || condition || ') b USING (id)');

-- A merge join's sorted expression, and a second reading through a cast.
SELECT * FROM try('SELECT id FROM events e JOIN users u ON lower(e.email) = lower(u.email)');
SELECT same, rows, readings_in(plan) FROM both_ways('SELECT id FROM events e JOIN users u ON e.k::bigint = u.big');

DROP TABLE events, users, extremes;
DROP FUNCTION try;
