# A cursor that reads a stored filter by slices keeps the filter of its
# snapshot, while the next statement sees the new one.

setup
{
	CREATE TABLE filters AS SELECT bloom_add(bloom_empty(1e-6, 500000), 1) f;
}
teardown { DROP TABLE filters; }

session reader
step open
{
	BEGIN;
	DECLARE c CURSOR FOR SELECT i, f @> i AS found FROM filters, (VALUES (3), (1), (2)) keys (i);
	FETCH 1 FROM c;
}
step fetch { FETCH ALL FROM c; }
step fresh { SELECT f @> 1 AS one, f @> 2 AS two FROM filters; COMMIT; }

session writer
step replace { UPDATE filters SET f = bloom_add(bloom_empty(1e-6, 500000), 2); }
step vacuum { VACUUM filters; }

permutation open replace vacuum fetch fresh
