-- A filter that triggers keep current.
--
-- Each statement updates the filter's one row, so concurrent writers take
-- turns at it and none loses another's keys.  A rollback undoes both changes.

CREATE TABLE sessions (token bigint PRIMARY KEY);
CREATE TABLE sessions_filter (f bloom NOT NULL);
INSERT INTO sessions_filter VALUES (bloom_empty(0.001, 10000, 'dleft'));

CREATE FUNCTION track_sessions() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP IN ('DELETE', 'UPDATE') THEN
        UPDATE sessions_filter SET f = bloom_remove_all(f, ARRAY(SELECT token FROM old_rows));
    END IF;
    IF TG_OP IN ('INSERT', 'UPDATE') THEN
        UPDATE sessions_filter SET f = bloom_add_all(f, ARRAY(SELECT token FROM new_rows));
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER added AFTER INSERT ON sessions REFERENCING NEW TABLE AS new_rows
    FOR EACH STATEMENT EXECUTE FUNCTION track_sessions();
CREATE TRIGGER removed AFTER DELETE ON sessions REFERENCING OLD TABLE AS old_rows
    FOR EACH STATEMENT EXECUTE FUNCTION track_sessions();
CREATE TRIGGER changed AFTER UPDATE ON sessions REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
    FOR EACH STATEMENT EXECUTE FUNCTION track_sessions();

INSERT INTO sessions VALUES (1), (2), (3);
DELETE FROM sessions WHERE token = 2;
UPDATE sessions SET token = 4 WHERE token = 3;

SELECT array_agg(token) AS live FROM sessions_filter, generate_series(1, 5) token WHERE f @> token;
