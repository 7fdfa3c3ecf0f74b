-- A blocklist whose filter answers most look-ups, with an exact check behind it.
--
-- Triggers add each new URL to the filter, which grows as needed.  A deleted URL
-- stays in it, and only costs an exact check.  trigger.sql says what triggers do
-- not see; after any of that, call rebuild_blocklist().

CREATE TABLE blocked_urls (url text PRIMARY KEY);
INSERT INTO blocked_urls
SELECT 'https://bad.example/' || i FROM generate_series(1, 100000) i;

-- One transaction, so that no URL slips in between the triggers and the first build.
BEGIN ISOLATION LEVEL READ COMMITTED;

CREATE TABLE blocklist (f bloom NOT NULL);
INSERT INTO blocklist VALUES (bloom_empty());

CREATE PROCEDURE rebuild_blocklist() LANGUAGE plpgsql SET row_security = off AS $$
BEGIN
    LOCK blocked_urls IN SHARE ROW EXCLUSIVE MODE;
    UPDATE blocklist SET f = (SELECT bloom_agg(url, 0.001) FROM blocked_urls);
END $$;

-- Runs as its owner, so writers need no rights on the filter's table.
CREATE FUNCTION track_blocked_urls() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    IF TG_WHEN = 'BEFORE' THEN
        PERFORM FROM blocklist FOR UPDATE;  -- before any row, or writers could deadlock
    ELSE
        UPDATE blocklist SET f = bloom_add_all(f, ARRAY(SELECT url FROM new_rows));
    END IF;
    IF NOT FOUND THEN
        RAISE 'this transaction sees no row in blocklist';
    END IF;
    RETURN NULL;
END $$;
REVOKE EXECUTE ON FUNCTION track_blocked_urls FROM PUBLIC;

CREATE TRIGGER take_turn BEFORE INSERT OR UPDATE OR DELETE ON blocked_urls
    FOR EACH STATEMENT EXECUTE FUNCTION track_blocked_urls();
CREATE TRIGGER added AFTER INSERT ON blocked_urls REFERENCING NEW TABLE AS new_rows
    FOR EACH STATEMENT EXECUTE FUNCTION track_blocked_urls();
CREATE TRIGGER changed AFTER UPDATE ON blocked_urls REFERENCING NEW TABLE AS new_rows
    FOR EACH STATEMENT EXECUTE FUNCTION track_blocked_urls();

CALL rebuild_blocklist();
COMMIT;

-- A probe reads only a slice of the stored filter, however large that is.
-- Without a filter the probe is NULL, and the exact check decides.
CREATE FUNCTION is_blocked(candidate text) RETURNS boolean LANGUAGE sql STABLE
RETURN CASE WHEN NOT (SELECT f FROM blocklist) @> candidate THEN false
            ELSE EXISTS (SELECT FROM blocked_urls WHERE url = candidate) END;

SELECT is_blocked('https://bad.example/42') AS bad,
       count(*) FILTER (WHERE is_blocked('https://good.example/' || i)) AS good_but_blocked
FROM generate_series(1, 5000) i;
