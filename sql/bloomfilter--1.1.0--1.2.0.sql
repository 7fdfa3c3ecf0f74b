-- bloomfilter 1.1.0 to 1.2.0.  A fresh install runs the earlier scripts and then this.

\echo Use "ALTER EXTENSION bloomfilter UPDATE" to load this file. \quit


-- Statistics

CREATE FUNCTION bloom_statements(
	OUT userid oid,
	OUT dbid oid,
	OUT queryid bigint,
	OUT calls bigint,
	OUT control_calls bigint,
	OUT mean_time float8,
	OUT control_mean_time float8,
	OUT speedup float8,
	OUT time_saved float8,
	OUT max_time float8,
	OUT control_max_time float8,
	OUT cancelled_calls bigint,
	OUT control_cancelled_calls bigint,
	OUT backed_off bool,
	OUT edited_calls bigint,
	OUT repriced_calls bigint,
	OUT rows_removed bigint,
	OUT pages_skipped bigint,
	OUT partitions_skipped bigint,
	OUT wasted_time float8,
	OUT stats_since timestamptz
) RETURNS SETOF record
	AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_statements()
	IS 'the rows of the view bloom_statements';

CREATE VIEW bloom_statements AS SELECT * FROM bloom_statements();
COMMENT ON VIEW bloom_statements
	IS 'what runtime filters did for each statement, against its control runs';
GRANT SELECT ON bloom_statements TO PUBLIC;

CREATE FUNCTION bloom_statements_reset(
	userid oid DEFAULT 0,
	dbid oid DEFAULT 0,
	queryid bigint DEFAULT 0
) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_statements_reset(oid, oid, bigint)
	IS 'removes rows from bloom_statements; 0 matches any';
REVOKE ALL ON FUNCTION bloom_statements_reset(oid, oid, bigint) FROM PUBLIC;
