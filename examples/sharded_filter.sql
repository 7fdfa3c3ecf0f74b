-- A large filter that takes keys one at a time.
--
-- An update rewrites a whole value, so the filter is split over 1,024 small rows.
-- An add rewrites and locks only its key's row, and a probe reads only that row.
-- Together they hold a million keys at a rate of 1%; past that, the rate climbs.

-- Spare room lets a new version of a row stay on its page.
CREATE TABLE seen_shards (shard int PRIMARY KEY, f bloom NOT NULL) WITH (fillfactor = 70);

-- Once keys are stored, this must never change: for more shards, start a new table.
-- It avoids hashtext(), whose result depends on the encoding and the processor.
CREATE FUNCTION seen_shard(key text) RETURNS int LANGUAGE sql STABLE
RETURN ('x' || left(encode(sha256(convert_to(key, 'UTF8')), 'hex'), 4))::bit(16)::int % 1024;

-- Locks its shards in order, so two calls cannot deadlock.  Two transactions of
-- several calls can, so give all of a transaction's keys to one call.
CREATE FUNCTION seen_add(VARIADIC keys text[]) RETURNS void LANGUAGE sql
BEGIN ATOMIC
    INSERT INTO seen_shards
    SELECT seen_shard(key), bloom_agg(key, 0.01, 1000)
    FROM unnest(keys) key WHERE key IS NOT NULL GROUP BY 1 ORDER BY 1
    ON CONFLICT (shard) DO UPDATE SET f = seen_shards.f | excluded.f;
END;

CREATE FUNCTION seen(key text) RETURNS boolean LANGUAGE sql STABLE STRICT
RETURN EXISTS (SELECT FROM seen_shards WHERE shard = seen_shard(key) AND f @> key);

SELECT FROM seen_add('order-1');
SELECT FROM seen_add(VARIADIC ARRAY(SELECT 'order-' || i FROM generate_series(2, 5000) i));

SELECT seen('order-1') AS first, seen('order-5000') AS last, seen('order-5001') AS next;
