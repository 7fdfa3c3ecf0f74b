# Rows that a filter dropped still count as read: each transaction looks for the
# other's key, finds nothing, and writes its own.  One of them must fail.

setup
{
	CREATE TABLE t AS SELECT i AS id, i AS k FROM generate_series(1, 2000) i;
	ANALYZE t;
}
teardown { DROP TABLE t; }

session a
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step a_read { SELECT count(*) FROM t WHERE k <@ bloom_add(bloom_empty(1e-9), -2); }
step a_write { INSERT INTO t VALUES (0, -1); }
step a_commit { COMMIT; }

session b
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step b_read { SELECT count(*) FROM t WHERE k <@ bloom_add(bloom_empty(1e-9), -1); }
step b_write { INSERT INTO t VALUES (0, -2); }
step b_commit { COMMIT; }

permutation a_read b_read a_write b_write a_commit b_commit
permutation a_write b_write a_read b_read a_commit b_commit
