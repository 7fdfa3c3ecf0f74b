-- A filter that triggers keep current, as rows come and go.
--
-- Writers take turns at the filter's one row, so none loses another's keys, and
-- a rollback undoes both changes.  Each statement rewrites the whole filter: for
-- a large one, see sharded_filter.sql.
--
-- Triggers do not see everything.  Rebuild the filter after changes that came
--   by logical replication, which fires no statement triggers;
--   with triggers disabled, or with session_replication_role = replica;
--   from ALTER TABLE: a column's new type, or a partition that is attached;
--   straight into a partition, unless it has these triggers too.

CREATE TABLE sessions (token bigint PRIMARY KEY);
INSERT INTO sessions VALUES (1), (2);

-- One transaction, so that no row slips in between the triggers and the first build.
BEGIN ISOLATION LEVEL READ COMMITTED;

CREATE TABLE sessions_filter (f bloom NOT NULL);
INSERT INTO sessions_filter VALUES (bloom_empty());

-- Makes room for twice the rows.  A counting filter never refuses a key: past its
-- capacity, only its rate climbs.  Call this again when bloom_fpr(f) is too high.
CREATE PROCEDURE rebuild_sessions_filter() LANGUAGE plpgsql SET row_security = off AS $$
DECLARE
    shape bloom;
BEGIN
    LOCK sessions IN SHARE ROW EXCLUSIVE MODE;
    shape := bloom_empty(0.001, greatest(2 * (SELECT count(*) FROM sessions), 10000), 'counting');
    UPDATE sessions_filter SET f = (SELECT bloom_agg(token, shape) FROM sessions);
END $$;

-- Runs as its owner, so writers need no rights on the filter's table.
CREATE FUNCTION track_sessions() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    -- Lock the filter before any row, or two writers could each hold what the other needs.
    -- A transaction that starts with SELECT ... FOR UPDATE must lock it first, too.
    IF TG_WHEN = 'BEFORE' THEN
        PERFORM FROM sessions_filter FOR UPDATE;
        IF NOT FOUND THEN
            RAISE 'this transaction sees no row in sessions_filter';
        END IF;
        RETURN NULL;
    END IF;

    IF TG_OP = 'TRUNCATE' THEN
        CALL rebuild_sessions_filter();
    END IF;
    -- Another trigger may delete a row whose key is yet to be added.  Removing
    -- that key could lose others, while leaving it in is always safe.
    IF TG_OP IN ('DELETE', 'UPDATE') AND pg_trigger_depth() = 1 THEN
        UPDATE sessions_filter SET f = bloom_remove_all(f, ARRAY(SELECT token FROM old_rows));
    END IF;
    IF TG_OP IN ('INSERT', 'UPDATE') THEN
        UPDATE sessions_filter SET f = bloom_add_all(f, ARRAY(SELECT token FROM new_rows));
    END IF;
    RETURN NULL;
END $$;
REVOKE EXECUTE ON FUNCTION track_sessions FROM PUBLIC;

CREATE TRIGGER take_turn BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON sessions
    FOR EACH STATEMENT EXECUTE FUNCTION track_sessions();
CREATE TRIGGER added AFTER INSERT ON sessions REFERENCING NEW TABLE AS new_rows
    FOR EACH STATEMENT EXECUTE FUNCTION track_sessions();
CREATE TRIGGER removed AFTER DELETE ON sessions REFERENCING OLD TABLE AS old_rows
    FOR EACH STATEMENT EXECUTE FUNCTION track_sessions();
CREATE TRIGGER changed AFTER UPDATE ON sessions REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
    FOR EACH STATEMENT EXECUTE FUNCTION track_sessions();
CREATE TRIGGER emptied AFTER TRUNCATE ON sessions
    FOR EACH STATEMENT EXECUTE FUNCTION track_sessions();

CALL rebuild_sessions_filter();
COMMIT;

INSERT INTO sessions VALUES (3);
DELETE FROM sessions WHERE token = 2;
UPDATE sessions SET token = 4 WHERE token = 3;

SELECT array_agg(token) AS live FROM sessions_filter, generate_series(1, 5) token WHERE f @> token;
