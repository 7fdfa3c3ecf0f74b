# A row that changes while a statement waits for it is checked again: with the
# query's own filter, and through each form of runtime filter.  Each step first
# shows the nodes of ours that its very statement is planned with.

setup
{
	CREATE TABLE t AS SELECT i AS id, i AS k, 0 AS touched FROM generate_series(1, 2000) i;
	CREATE TABLE wanted AS SELECT generate_series(1, 3) k;
	CREATE TABLE unwanted AS SELECT generate_series(4, 2000) k;
	CREATE TABLE parted (id int, k int, touched int) PARTITION BY RANGE (k);
	CREATE TABLE low PARTITION OF parted FOR VALUES FROM (0) TO (1000);
	CREATE TABLE high PARTITION OF parted DEFAULT;
	INSERT INTO parted SELECT * FROM t;
	ANALYZE t, wanted, unwanted, parted;

	CREATE FUNCTION run(statement text, OUT line text) RETURNS SETOF text LANGUAGE plpgsql AS $$
	DECLARE
		plan jsonb;
		result record;
	BEGIN
		EXECUTE 'EXPLAIN (FORMAT JSON) ' || statement INTO plan;
		RETURN QUERY SELECT string_agg(DISTINCT btrim(name::text, '"'), ', ') FROM (
			SELECT jsonb_path_query(plan, 'lax $.**."Custom Plan Provider" ? (@ != "Bloom Build")') UNION ALL
			SELECT jsonb_path_query(plan, 'lax $.**."Key Source"')) names (name);
		FOR result IN EXECUTE statement LOOP
			line := result;
			RETURN NEXT;
		END LOOP;
	END $$;
}
teardown { DROP TABLE t, wanted, unwanted, parted; DROP FUNCTION run; }

session writer
setup { BEGIN; }
# Row 1 leaves the keys, row 2 stays among them under another, row 3 goes.
step change { UPDATE t SET k = 999 WHERE id = 1; UPDATE t SET k = 3 WHERE id = 2; DELETE FROM t WHERE id = 3; }
# Row 1 loses its partner, and row 2 keeps its key.
step change_parted { UPDATE parted SET k = 999 WHERE id = 1; UPDATE parted SET touched = 5 WHERE id = 2; }
step commit { COMMIT; }

session reader
setup
{
	LOAD 'bloomfilter';
	SET bloomfilter.runtime_filters = force;
	SET enable_nestloop = off;
	SET enable_mergejoin = off;
}
step lock { SELECT run('SELECT id, k FROM t WHERE k <@ (SELECT bloom_agg(k, 1e-9) FROM wanted) FOR UPDATE'); }
step guarded { SELECT run('SELECT id, k FROM t WHERE k + 0 < 3 AND k <@ (SELECT bloom_agg(k, 1e-9) FROM wanted) FOR UPDATE'); }
step update { SELECT run('UPDATE t SET touched = 1 WHERE k <@ (SELECT bloom_agg(k, 1e-9) FROM wanted) RETURNING id, k'); }
step delete { SELECT run('DELETE FROM t WHERE k <@ (SELECT bloom_agg(k, 1e-9) FROM wanted) RETURNING id, k'); }
step batched { SELECT run('UPDATE t SET touched = 1 WHERE k BETWEEN 1 AND 3 RETURNING id, k'); }
step not_in { SELECT run('UPDATE t SET touched = 1 WHERE k NOT IN (SELECT k FROM unwanted) RETURNING id, k'); }

# The server rechecks a row against the partner that it had, so only a row that
# keeps its key survives a join on it.
step join_lock { SELECT run('SELECT id, t.k FROM t JOIN wanted w ON t.id = w.k FOR UPDATE OF t'); }
step join_lock_key { SELECT run('SELECT id, t.k FROM t JOIN wanted w ON t.k = w.k FOR UPDATE OF t'); }
step join_update { SELECT run('UPDATE t SET touched = 1 FROM wanted w WHERE t.id = w.k RETURNING id, t.k'); }
step join_update_key { SELECT run('UPDATE t SET touched = 1 FROM wanted w WHERE t.k = w.k RETURNING id, t.k'); }
step pruned { SELECT run('UPDATE parted p SET touched = touched + 1 FROM wanted w WHERE p.k = w.k RETURNING id, p.k, touched'); }

# A subquery is run anew for the row's new key.
step finished { SELECT run('UPDATE t SET touched = 1 WHERE id <= 3 AND (SELECT count(*) FROM wanted a JOIN wanted b USING (k) WHERE b.k BETWEEN t.k AND t.k) > 0 RETURNING id, k'); }
step anti { SELECT run('DELETE FROM t WHERE NOT EXISTS (SELECT FROM unwanted u WHERE u.k = t.id) RETURNING id, k'); }

permutation change lock commit
permutation change guarded commit
permutation change update commit
permutation change delete commit
permutation change batched commit
permutation change not_in commit
permutation change join_lock commit
permutation change join_lock_key commit
permutation change join_update commit
permutation change join_update_key commit
permutation change_parted pruned commit
permutation change finished commit
permutation change anti commit
