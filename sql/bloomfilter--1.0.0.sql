-- bloomfilter 1.0.0

\echo Use "CREATE EXTENSION bloomfilter" to load this file. \quit


-- The type

CREATE TYPE bloom;

CREATE FUNCTION bloom_in(cstring) RETURNS bloom
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_in(cstring) IS 'text input';

CREATE FUNCTION bloom_out(bloom) RETURNS cstring
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_out(bloom) IS 'text output';

CREATE FUNCTION bloom_recv(internal) RETURNS bloom
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_recv(internal) IS 'binary input';

CREATE FUNCTION bloom_send(bloom) RETURNS bytea
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_send(bloom) IS 'binary output';

-- A table does not compress, and uncompressed it can be read a slice at a time.
CREATE TYPE bloom (
	INPUT = bloom_in, OUTPUT = bloom_out,
	RECEIVE = bloom_recv, SEND = bloom_send,
	INTERNALLENGTH = VARIABLE, STORAGE = external
);
COMMENT ON TYPE bloom
	IS 'a set of keys that may find too many, but never too few';

CREATE FUNCTION bloom_from_bytea(bytea) RETURNS bloom
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_from_bytea(bytea)
	IS 'the filter with this binary form';

CREATE CAST (bytea AS bloom) WITH FUNCTION bloom_from_bytea(bytea) AS ASSIGNMENT;
COMMENT ON CAST (bytea AS bloom) IS 'the filter with this binary form';

CREATE CAST (bloom AS bytea) WITH FUNCTION bloom_send(bloom) AS ASSIGNMENT;
COMMENT ON CAST (bloom AS bytea) IS 'the binary form of a filter';


-- Shapes

CREATE FUNCTION bloom_empty(
	fpr float8 DEFAULT 0.01,
	capacity bigint DEFAULT NULL,
	kind text DEFAULT NULL
) RETURNS bloom
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION bloom_empty(float8, bigint, text)
	IS 'an empty filter with this false positive rate';

CREATE FUNCTION bloom_of_size(
	bits bigint,
	hashes int DEFAULT NULL,
	kind text DEFAULT 'classic'
) RETURNS bloom
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION bloom_of_size(bigint, int, text)
	IS 'an empty filter with a table of this size';


-- Building

CREATE FUNCTION bloom_agg_transition(internal, anycompatible) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION bloom_agg_transition(internal, anycompatible)
	IS 'transition function of bloom_agg';

CREATE FUNCTION bloom_agg_rate_transition(
	internal,
	anycompatible,
	float8
) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION bloom_agg_rate_transition(internal, anycompatible, float8)
	IS 'transition function of bloom_agg';

CREATE FUNCTION bloom_agg_rate_transition(
	internal,
	anycompatible,
	float8,
	bigint
) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION bloom_agg_rate_transition(internal, anycompatible, float8, bigint)
	IS 'transition function of bloom_agg';

CREATE FUNCTION bloom_agg_shape_transition(
	internal,
	anycompatible,
	bloom
) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION bloom_agg_shape_transition(internal, anycompatible, bloom)
	IS 'transition function of bloom_agg';

CREATE FUNCTION bloom_agg_serialize(internal) RETURNS bytea
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION bloom_agg_serialize(internal)
	IS 'serialization function of bloom_agg';

CREATE FUNCTION bloom_agg_deserialize(bytea, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_agg_deserialize(bytea, internal)
	IS 'deserialization function of bloom_agg';

CREATE FUNCTION bloom_agg_combine(internal, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION bloom_agg_combine(internal, internal)
	IS 'combine function of bloom_agg';

CREATE FUNCTION bloom_agg_final(internal) RETURNS bloom
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION bloom_agg_final(internal) IS 'final function of bloom_agg';

CREATE AGGREGATE bloom_agg(key anycompatible) (
	SFUNC = bloom_agg_transition, STYPE = internal, SSPACE = 256,
	SERIALFUNC = bloom_agg_serialize, DESERIALFUNC = bloom_agg_deserialize,
	COMBINEFUNC = bloom_agg_combine, FINALFUNC = bloom_agg_final,
	PARALLEL = SAFE
);
COMMENT ON AGGREGATE bloom_agg(anycompatible)
	IS 'a filter of the keys, at a false positive rate of 1%';

CREATE AGGREGATE bloom_agg(key anycompatible, fpr float8) (
	SFUNC = bloom_agg_rate_transition, STYPE = internal, SSPACE = 256,
	SERIALFUNC = bloom_agg_serialize, DESERIALFUNC = bloom_agg_deserialize,
	COMBINEFUNC = bloom_agg_combine, FINALFUNC = bloom_agg_final,
	PARALLEL = SAFE
);
COMMENT ON AGGREGATE bloom_agg(anycompatible, float8)
	IS 'a filter of the keys, at this false positive rate';

CREATE AGGREGATE bloom_agg(key anycompatible, fpr float8, capacity bigint) (
	SFUNC = bloom_agg_rate_transition, STYPE = internal, SSPACE = 256,
	SERIALFUNC = bloom_agg_serialize, DESERIALFUNC = bloom_agg_deserialize,
	COMBINEFUNC = bloom_agg_combine, FINALFUNC = bloom_agg_final,
	PARALLEL = SAFE
);
COMMENT ON AGGREGATE bloom_agg(anycompatible, float8, bigint)
	IS 'a filter of the keys, sized for this rate and capacity';

CREATE AGGREGATE bloom_agg(key anycompatible, shape bloom) (
	SFUNC = bloom_agg_shape_transition, STYPE = internal, SSPACE = 256,
	SERIALFUNC = bloom_agg_serialize, DESERIALFUNC = bloom_agg_deserialize,
	COMBINEFUNC = bloom_agg_combine, FINALFUNC = bloom_agg_final,
	PARALLEL = SAFE
);
COMMENT ON AGGREGATE bloom_agg(anycompatible, bloom)
	IS 'a filter of the keys, shaped like another';


-- Probing

CREATE FUNCTION bloom_probe_support(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_probe_support(internal)
	IS 'planner support for probes';

CREATE FUNCTION bloom_selectivity(internal, oid, internal, int) RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_selectivity(internal, oid, internal, int)
	IS 'restriction selectivity of a probe';

CREATE FUNCTION bloom_join_selectivity(
	internal,
	oid,
	internal,
	smallint,
	internal
) RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_join_selectivity(internal, oid, internal, smallint, internal)
	IS 'join selectivity of a probe';

CREATE FUNCTION bloom_contains(filter bloom, key anycompatible) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	SUPPORT bloom_probe_support;
COMMENT ON FUNCTION bloom_contains(bloom, anycompatible)
	IS 'may the filter hold the key?';

CREATE FUNCTION bloom_contained(key anycompatible, filter bloom) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	SUPPORT bloom_probe_support;
COMMENT ON FUNCTION bloom_contained(anycompatible, bloom)
	IS 'may the filter hold the key?';

CREATE OPERATOR @> (
	LEFTARG = bloom, RIGHTARG = anycompatible, FUNCTION = bloom_contains,
	RESTRICT = bloom_selectivity, JOIN = bloom_join_selectivity
);
COMMENT ON OPERATOR @> (bloom, anycompatible) IS 'may the filter hold the key?';

CREATE OPERATOR <@ (
	LEFTARG = anycompatible, RIGHTARG = bloom, FUNCTION = bloom_contained,
	COMMUTATOR = @>,
	RESTRICT = bloom_selectivity, JOIN = bloom_join_selectivity
);
COMMENT ON OPERATOR <@ (anycompatible, bloom) IS 'may the filter hold the key?';


-- Adding and removing

CREATE FUNCTION bloom_add(filter bloom, key anycompatible) RETURNS bloom
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 100;
COMMENT ON FUNCTION bloom_add(bloom, anycompatible)
	IS 'the filter with this key added';

CREATE FUNCTION bloom_add_all(
	filter bloom,
	keys anycompatiblearray
) RETURNS bloom
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 100;
COMMENT ON FUNCTION bloom_add_all(bloom, anycompatiblearray)
	IS 'the filter with these keys added';

CREATE FUNCTION bloom_remove(filter bloom, key anycompatible) RETURNS bloom
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 100;
COMMENT ON FUNCTION bloom_remove(bloom, anycompatible)
	IS 'the filter with this key removed once';

CREATE FUNCTION bloom_remove_all(
	filter bloom,
	keys anycompatiblearray
) RETURNS bloom
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 100;
COMMENT ON FUNCTION bloom_remove_all(bloom, anycompatiblearray)
	IS 'the filter with these keys removed once each';


-- Combining

CREATE FUNCTION bloom_union(a bloom, b bloom) RETURNS bloom
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION bloom_union(bloom, bloom)
	IS 'a filter of the keys that are in either';

CREATE FUNCTION bloom_intersection(a bloom, b bloom) RETURNS bloom
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION bloom_intersection(bloom, bloom)
	IS 'a filter of the keys that are in both';

CREATE OPERATOR | (
	LEFTARG = bloom, RIGHTARG = bloom, FUNCTION = bloom_union
);
COMMENT ON OPERATOR | (bloom, bloom)
	IS 'a filter of the keys that are in either';

CREATE OPERATOR & (
	LEFTARG = bloom, RIGHTARG = bloom, FUNCTION = bloom_intersection
);
COMMENT ON OPERATOR & (bloom, bloom) IS 'a filter of the keys that are in both';

CREATE FUNCTION bloom_union_transition(internal, bloom) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 100;
COMMENT ON FUNCTION bloom_union_transition(internal, bloom)
	IS 'transition function of bloom_union_agg';

CREATE FUNCTION bloom_union_combine(internal, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 100;
COMMENT ON FUNCTION bloom_union_combine(internal, internal)
	IS 'combine function of bloom_union_agg';

CREATE FUNCTION bloom_intersection_transition(internal, bloom) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 100;
COMMENT ON FUNCTION bloom_intersection_transition(internal, bloom)
	IS 'transition function of bloom_intersection_agg';

CREATE FUNCTION bloom_intersection_combine(internal, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 100;
COMMENT ON FUNCTION bloom_intersection_combine(internal, internal)
	IS 'combine function of bloom_intersection_agg';

CREATE FUNCTION bloom_combination_serialize(internal) RETURNS bytea
	AS 'MODULE_PATHNAME', 'bloom_combination_final'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_combination_serialize(internal)
	IS 'serialization function of the combining aggregates';

CREATE FUNCTION bloom_combination_deserialize(bytea, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_combination_deserialize(bytea, internal)
	IS 'deserialization function of the combining aggregates';

CREATE FUNCTION bloom_union_final(internal) RETURNS bloom
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION bloom_union_final(internal)
	IS 'final function of bloom_union_agg';

CREATE FUNCTION bloom_intersection_final(internal) RETURNS bloom
	AS 'MODULE_PATHNAME', 'bloom_combination_final'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_intersection_final(internal)
	IS 'final function of bloom_intersection_agg';

CREATE AGGREGATE bloom_union_agg(filter bloom) (
	SFUNC = bloom_union_transition, STYPE = internal,
	SERIALFUNC = bloom_combination_serialize,
	DESERIALFUNC = bloom_combination_deserialize,
	COMBINEFUNC = bloom_union_combine,
	FINALFUNC = bloom_union_final,
	PARALLEL = SAFE
);
COMMENT ON AGGREGATE bloom_union_agg(bloom)
	IS 'a filter of the keys that are in any of the filters';

CREATE AGGREGATE bloom_intersection_agg(filter bloom) (
	SFUNC = bloom_intersection_transition, STYPE = internal,
	SERIALFUNC = bloom_combination_serialize,
	DESERIALFUNC = bloom_combination_deserialize,
	COMBINEFUNC = bloom_intersection_combine,
	FINALFUNC = bloom_intersection_final,
	PARALLEL = SAFE
);
COMMENT ON AGGREGATE bloom_intersection_agg(bloom)
	IS 'a filter of the keys that are in all of the filters';


-- Inspecting

CREATE FUNCTION bloom_cardinality(filter bloom) RETURNS bigint
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION bloom_cardinality(bloom) IS 'the estimated number of keys';

CREATE FUNCTION bloom_fpr(filter bloom) RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION bloom_fpr(bloom)
	IS 'the false positive rate as it stands now';

CREATE FUNCTION bloom_info(
	filter bloom,
	OUT kind text,
	OUT key_type text,
	OUT capacity bigint,
	OUT target_fpr float8,
	OUT fpr float8,
	OUT cardinality bigint,
	OUT bits bigint,
	OUT hashes int,
	OUT parts int
)
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION bloom_info(bloom) IS 'the shape and load of a filter';


-- Parquet

CREATE FUNCTION bloom_from_parquet(bytes bytea, key_type regtype) RETURNS bloom
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION bloom_from_parquet(bytea, regtype)
	IS 'the filter that a Parquet writer made of a column of this type';

CREATE FUNCTION bloom_to_parquet(filter bloom) RETURNS bytea
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION bloom_to_parquet(bloom)
	IS 'a blocked filter as Parquet''s header and bitset';


-- Comparing, by bytes

CREATE FUNCTION bloom_eq(bloom, bloom) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_eq(bloom, bloom) IS 'equal';

CREATE OPERATOR = (
	LEFTARG = bloom, RIGHTARG = bloom, FUNCTION = bloom_eq,
	COMMUTATOR = =, NEGATOR = <>,
	RESTRICT = eqsel, JOIN = eqjoinsel, HASHES, MERGES
);
COMMENT ON OPERATOR = (bloom, bloom) IS 'equal';

CREATE FUNCTION bloom_ne(bloom, bloom) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_ne(bloom, bloom) IS 'not equal';

CREATE OPERATOR <> (
	LEFTARG = bloom, RIGHTARG = bloom, FUNCTION = bloom_ne,
	COMMUTATOR = <>, NEGATOR = =,
	RESTRICT = neqsel, JOIN = neqjoinsel
);
COMMENT ON OPERATOR <> (bloom, bloom) IS 'not equal';

CREATE FUNCTION bloom_lt(bloom, bloom) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_lt(bloom, bloom) IS 'sorts before';

CREATE OPERATOR < (
	LEFTARG = bloom, RIGHTARG = bloom, FUNCTION = bloom_lt,
	COMMUTATOR = >, NEGATOR = >=,
	RESTRICT = scalarltsel, JOIN = scalarltjoinsel
);
COMMENT ON OPERATOR < (bloom, bloom) IS 'sorts before';

CREATE FUNCTION bloom_le(bloom, bloom) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_le(bloom, bloom) IS 'sorts before or equal';

CREATE OPERATOR <= (
	LEFTARG = bloom, RIGHTARG = bloom, FUNCTION = bloom_le,
	COMMUTATOR = >=, NEGATOR = >,
	RESTRICT = scalarlesel, JOIN = scalarlejoinsel
);
COMMENT ON OPERATOR <= (bloom, bloom) IS 'sorts before or equal';

CREATE FUNCTION bloom_gt(bloom, bloom) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_gt(bloom, bloom) IS 'sorts after';

CREATE OPERATOR > (
	LEFTARG = bloom, RIGHTARG = bloom, FUNCTION = bloom_gt,
	COMMUTATOR = <, NEGATOR = <=,
	RESTRICT = scalargtsel, JOIN = scalargtjoinsel
);
COMMENT ON OPERATOR > (bloom, bloom) IS 'sorts after';

CREATE FUNCTION bloom_ge(bloom, bloom) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_ge(bloom, bloom) IS 'sorts after or equal';

CREATE OPERATOR >= (
	LEFTARG = bloom, RIGHTARG = bloom, FUNCTION = bloom_ge,
	COMMUTATOR = <=, NEGATOR = <,
	RESTRICT = scalargesel, JOIN = scalargejoinsel
);
COMMENT ON OPERATOR >= (bloom, bloom) IS 'sorts after or equal';

CREATE FUNCTION bloom_cmp(bloom, bloom) RETURNS int
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_cmp(bloom, bloom) IS 'btree comparison';

CREATE FUNCTION bloom_hash(bloom) RETURNS int
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_hash(bloom) IS 'hash of the bytes';

CREATE FUNCTION bloom_hash_extended(bloom, bigint) RETURNS bigint
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bloom_hash_extended(bloom, bigint)
	IS 'seeded hash of the bytes';

CREATE OPERATOR CLASS bloom_ops DEFAULT FOR TYPE bloom USING btree AS
	OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
	FUNCTION 1 bloom_cmp(bloom, bloom);
COMMENT ON OPERATOR CLASS bloom_ops USING btree IS 'sorts filters';
COMMENT ON OPERATOR FAMILY bloom_ops USING btree IS 'sorts filters';

CREATE OPERATOR CLASS bloom_ops DEFAULT FOR TYPE bloom USING hash AS
	OPERATOR 1 =,
	FUNCTION 1 bloom_hash(bloom),
	FUNCTION 2 bloom_hash_extended(bloom, bigint);
COMMENT ON OPERATOR CLASS bloom_ops USING hash IS 'hashes filters';
COMMENT ON OPERATOR FAMILY bloom_ops USING hash IS 'hashes filters';
