-- bloomfilter 1.0.0 to 1.1.0.  A fresh install runs 1.0.0 and then this.

\echo Use "ALTER EXTENSION bloomfilter UPDATE" to load this file. \quit


-- Parquet

CREATE FUNCTION bloom_from_parquet(
	bytes bytea,
	physical_type text,
	logical_type text
) RETURNS bloom
	AS 'MODULE_PATHNAME', 'bloom_from_parquet_column'
	LANGUAGE C IMMUTABLE PARALLEL SAFE COST 100;
COMMENT ON FUNCTION bloom_from_parquet(bytea, text, text)
	IS 'the filter that a Parquet writer made of a column of these Parquet types';


-- Counting

CREATE FUNCTION bloom_count(filter bloom, key anycompatible) RETURNS int
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_count(bloom, anycompatible)
	IS 'how many times the key may have been added and not removed';

CREATE FUNCTION bloom_overlap(a bloom, b bloom) RETURNS bigint
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION bloom_overlap(bloom, bloom)
	IS 'the estimated number of keys that are in both';
