# Statements that write, filtered by a second reading, wait for a row that another
# transaction changes.  Each is run without filters and with them, and must do the
# same: the server rechecks the row against the partner that it had.

setup
{
	CREATE TABLE t AS SELECT i AS id, i AS k, 0 AS touched FROM generate_series(1, 2000) i;
	CREATE TABLE wanted AS SELECT generate_series(1, 4) k;
	CREATE TABLE log (id int);
	ANALYZE t, wanted;

	CREATE FUNCTION run(statement text, OUT filtered boolean, OUT touched text, OUT deleted text, OUT logged text) LANGUAGE plpgsql AS $$
	DECLARE
		plan jsonb;
	BEGIN
		EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || statement INTO plan;
		filtered := plan @? 'strict $.** ? (@."Key Source" == "second reading" && @.Keys == 4)'
			AND plan @? 'strict $.** ? (@."Rows Removed" > 1900)';
		SELECT string_agg(format('%s:%s:%s', id, k, t.touched), ' ' ORDER BY id) INTO touched FROM t WHERE t.touched > 0;
		SELECT string_agg(i::text, ' ') INTO deleted FROM generate_series(1, 5) i WHERE i NOT IN (SELECT id FROM t);
		SELECT string_agg(id::text, ' ' ORDER BY id) INTO logged FROM log;
	END $$;
}
teardown { DROP TABLE t, wanted, log; DROP FUNCTION run; }

session writer
setup { BEGIN; }
# Row 1 leaves the keys, row 2 takes another of them, row 3 goes, row 4 keeps its key, and row 5 joins them.
step change
{
	UPDATE t SET k = 999 WHERE id = 1; UPDATE t SET k = 3 WHERE id = 2; DELETE FROM t WHERE id = 3;
	UPDATE t SET touched = 10 WHERE id = 4; UPDATE t SET k = 1 WHERE id = 5; UPDATE wanted SET k = 6 WHERE k = 4;
}
step commit { COMMIT; }

session reader
setup { LOAD 'bloomfilter'; SET enable_nestloop = off; SET enable_hashjoin = off; }
step off { SET bloomfilter.runtime_filters = off; }
step on { SET bloomfilter.runtime_filters = force; }
step update { SELECT * FROM run('UPDATE t SET touched = touched + 1 FROM wanted w WHERE t.k = w.k'); }
step delete { SELECT * FROM run('DELETE FROM t USING wanted w WHERE t.k = w.k'); }
step merge { SELECT * FROM run('MERGE INTO t USING wanted w ON t.k = w.k WHEN MATCHED THEN UPDATE SET touched = touched + 1 WHEN NOT MATCHED THEN INSERT VALUES (-w.k, w.k, 1)'); }
step insert { SELECT * FROM run('INSERT INTO log SELECT id FROM t JOIN wanted w USING (k) FOR UPDATE OF t'); }

permutation off change update commit
permutation on change update commit
permutation off change delete commit
permutation on change delete commit
permutation off change merge commit
permutation on change merge commit
permutation off change insert commit
permutation on change insert commit
