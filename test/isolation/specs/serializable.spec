# Rows that a filter dropped still count as read: each transaction looks for the
# other's key, finds nothing, and writes its own.  One of them must fail.

setup
{
	CREATE TABLE t AS SELECT i AS id, i AS k FROM generate_series(1, 2000) i;
	CREATE TABLE wanted AS SELECT generate_series(-2, -1) k;
	ANALYZE t, wanted;

	CREATE FUNCTION run(query text, OUT nodes text, OUT count bigint) LANGUAGE plpgsql AS $$
	DECLARE
		plan jsonb;
	BEGIN
		EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
		SELECT string_agg(DISTINCT btrim(name::text, '"'), ', ') INTO nodes FROM jsonb_path_query(plan, 'lax $.**."Custom Plan Provider"') name;
		count := (plan -> 0 -> 'Plan' -> 'Actual Rows')::numeric;
	END $$;
}
teardown { DROP TABLE t, wanted; DROP FUNCTION run; }

session a
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; LOAD 'bloomfilter'; }
step a_read { SELECT * FROM run('SELECT FROM t WHERE k <@ bloom_add(bloom_empty(1e-9), -2)'); }
step a_join { SET LOCAL bloomfilter.runtime_filters = force; SET LOCAL enable_nestloop = off; SELECT * FROM run('SELECT FROM t JOIN wanted w USING (k) WHERE w.k < -1'); }
step a_write { INSERT INTO t VALUES (0, -1); }
step a_commit { COMMIT; }

session b
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; LOAD 'bloomfilter'; }
step b_read { SELECT * FROM run('SELECT FROM t WHERE k <@ bloom_add(bloom_empty(1e-9), -1)'); }
step b_join { SET LOCAL bloomfilter.runtime_filters = force; SET LOCAL enable_nestloop = off; SELECT * FROM run('SELECT FROM t JOIN wanted w USING (k) WHERE w.k > -2'); }
step b_write { INSERT INTO t VALUES (0, -2); }
step b_commit { COMMIT; }

permutation a_read b_read a_write b_write a_commit b_commit
permutation a_write b_write a_read b_read a_commit b_commit
permutation a_join b_join a_write b_write a_commit b_commit
permutation a_write b_write a_join b_join a_commit b_commit
