-- Keys that expire: was this seen in the last day?
--
-- Each hour has a filter, and the oldest are dropped whole.  A key is found for
-- at least 24 hours after it was last added, and forgotten within 25.

CREATE TABLE recent_hours (hour timestamptz PRIMARY KEY, f bloom NOT NULL);

-- Unlike date_trunc(), this is the same in every time zone.
CREATE FUNCTION recent_hour(moment timestamptz) RETURNS timestamptz LANGUAGE sql IMMUTABLE
RETURN date_bin('1 hour', moment, '2000-01-01 00:00+00');

-- A probe asks up to 25 filters.  Each grows as needed and stays under twice its
-- rate, so 0.02% for each keeps the whole under 1%.
-- Writers take turns at the hour's row and rewrite all of it, so add in batches.
CREATE FUNCTION recent_add(keys text[], moment timestamptz DEFAULT now()) RETURNS void LANGUAGE sql
BEGIN ATOMIC
    INSERT INTO recent_hours VALUES (recent_hour(moment), bloom_add_all(bloom_empty(0.0002), keys))
    ON CONFLICT (hour) DO UPDATE SET f = bloom_add_all(recent_hours.f, keys);
END;

CREATE FUNCTION is_recent(key text, moment timestamptz DEFAULT now()) RETURNS boolean LANGUAGE sql STABLE STRICT
RETURN EXISTS (SELECT FROM recent_hours WHERE hour >= recent_hour(moment - interval '24 hours') AND f @> key);

-- Run this now and then.  It only frees space: probes already pass over old hours.
CREATE FUNCTION recent_expire(moment timestamptz DEFAULT now()) RETURNS void LANGUAGE sql
BEGIN ATOMIC
    DELETE FROM recent_hours WHERE hour < recent_hour(moment - interval '24 hours');
END;

SELECT FROM recent_add(ARRAY['old', 'renewed'], now() - interval '30 hours');
SELECT FROM recent_add(ARRAY['renewed', 'new'], now() - interval '2 hours');
SELECT FROM recent_expire();

SELECT key FROM unnest(ARRAY['old', 'renewed', 'new']) key WHERE is_recent(key);
