-- The extension as a whole.

SELECT version, trusted, relocatable FROM pg_available_extension_versions
WHERE name = 'bloomfilter' AND installed;
SELECT current_setting('bloomfilter.simd') IN ('avx2', 'neon', 'portable') AS simd FROM bloom_empty();
SELECT name, current_setting(name) FROM pg_settings
WHERE name LIKE 'bloomfilter.%' AND context = 'user' ORDER BY name;

CREATE VIEW members AS
SELECT classid, objid FROM pg_depend
WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'bloomfilter')
  AND (classid, objid) NOT IN (SELECT tableoid, oid FROM pg_type WHERE typelem <> 0 OR typrelid <> 0);

-- Every object has a comment, and every function may run in a worker.
SELECT pg_describe_object(classid, objid, 0) AS uncommented FROM members
WHERE obj_description(objid, classid::regclass::name) IS NULL;
SELECT oid::regprocedure AS unsafe FROM pg_proc JOIN members ON (classid, objid) = (tableoid, oid)
WHERE proparallel <> 's';
SELECT bool_and(amvalidate(oid)) FROM pg_opclass WHERE opcintype = 'bloom'::regtype;
DROP VIEW members;

-- Our operators leave the built-in ones as they were.
SELECT ARRAY[1] <@ '{1,2}' AS a, '{1,2}' @> ARRAY[1] AS b, '[1,5)'::int4range @> '[2,3)' AS c,
       '{"a": 1}'::jsonb @> '{}' AS d, 1 | '2' AS e, B'01' & '11' AS f;

-- Support functions refuse to run outside their aggregates.
SELECT error_of(format('SELECT %s', call)) <> 'no error' AS refused
FROM unnest(ARRAY['bloom_agg_transition(NULL, 1) IS NULL', 'bloom_agg_final(NULL)', 'bloom_agg_serialize(NULL)',
                  'bloom_agg_combine(NULL, NULL) IS NULL', 'bloom_union_final(NULL)',
                  'bloom_union_transition(NULL, bloom_empty()) IS NULL']) call;
CREATE AGGREGATE miswired(bloom) (SFUNC = bloom_union_transition, STYPE = internal, FINALFUNC = bloom_agg_final);
SELECT miswired(bloom_empty());
DROP AGGREGATE miswired(bloom);

-- It works from outside the search path.
BEGIN;
CREATE SCHEMA elsewhere;
ALTER EXTENSION bloomfilter SET SCHEMA elsewhere;
CREATE TABLE t AS SELECT generate_series(1, 1000) i;
SELECT * FROM compare('bloomfilter.enable_scan', 'on', $$
    SELECT * FROM t WHERE i OPERATOR(elsewhere.<@) (SELECT elsewhere.bloom_agg(i, 1e-6) FROM t WHERE i <= 10) $$);
ROLLBACK;
