-- A blocklist whose filter answers most look-ups, with an exact check behind it.

CREATE TEMP TABLE blocked_urls (url text PRIMARY KEY);
INSERT INTO blocked_urls
SELECT 'https://bad.example/' || i FROM generate_series(1, 100000) i;

CREATE TEMP TABLE blocklist AS SELECT bloom_agg(url, 0.001) AS f FROM blocked_urls;

-- One probe reads one slice of the stored filter, however large it is.
CREATE FUNCTION pg_temp.is_blocked(candidate text) RETURNS boolean
LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN (SELECT f FROM blocklist) @> candidate
                THEN EXISTS (SELECT FROM blocked_urls WHERE url = candidate)
                ELSE false END
$$;

SELECT pg_temp.is_blocked('https://bad.example/42') AS bad,
       count(*) FILTER (WHERE pg_temp.is_blocked('https://good.example/' || i)) AS good_but_blocked
FROM generate_series(1, 5000) i;
