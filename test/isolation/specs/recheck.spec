# A row that changes while a statement waits for it is checked again, with the
# query's own filter and through a runtime filter's join.

setup
{
	CREATE TABLE t AS SELECT i AS id, i AS k, 0 AS touched FROM generate_series(1, 2000) i;
	CREATE TABLE wanted AS SELECT generate_series(1, 3) k;
	ANALYZE t, wanted;
}
teardown { DROP TABLE t, wanted; }

session writer
setup { BEGIN; }
# Row 1 leaves the filter, row 2 stays in it under another key, row 3 goes.
step change { UPDATE t SET k = 999 WHERE id = 1; UPDATE t SET k = 3 WHERE id = 2; DELETE FROM t WHERE id = 3; }
step commit { COMMIT; }

session reader
setup
{
	LOAD 'bloomfilter';
	SET bloomfilter.runtime_filters = force;
	SET enable_nestloop = off;
	SET enable_mergejoin = off;
}
step explain
{
	EXPLAIN (COSTS OFF) SELECT id FROM t WHERE k <@ bloom_empty() FOR UPDATE;
	EXPLAIN (COSTS OFF) UPDATE t SET touched = 1 FROM wanted w WHERE t.k = w.k;
}
step lock { SELECT id, k FROM t WHERE k <@ (SELECT bloom_agg(k, 1e-9) FROM wanted) FOR UPDATE; }
step guarded { SELECT id, k FROM t WHERE k < 3 AND k <@ (SELECT bloom_agg(k, 1e-9) FROM wanted) FOR UPDATE; }
step update { UPDATE t SET touched = 1 WHERE k <@ (SELECT bloom_agg(k, 1e-9) FROM wanted) RETURNING id, k; }
step delete { DELETE FROM t WHERE k <@ (SELECT bloom_agg(k, 1e-9) FROM wanted) RETURNING id, k; }
step join_lock { SELECT id, t.k FROM t JOIN wanted w ON t.k % 1000 <= 3 AND t.id = w.k FOR UPDATE OF t; }
step join_update { UPDATE t SET touched = 1 FROM wanted w WHERE t.id = w.k RETURNING id, t.k; }

permutation explain commit
permutation change lock commit
permutation change guarded commit
permutation change update commit
permutation change delete commit
permutation change join_lock commit
permutation change join_update commit
