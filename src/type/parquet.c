/*
 * parquet.c
 *		Exchanging filters with Parquet readers and writers.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "filter/parquet.h"
#include "key/key.h"
#include "type/value.h"

PG_FUNCTION_INFO_V1(bloom_from_parquet);
PG_FUNCTION_INFO_V1(bloom_to_parquet);

#define PARQUET_TYPES_HINT                                                     \
	"The types with a Parquet form are smallint, integer, bigint, real, double precision, text, bytea, uuid, date, timestamp and timestamptz."

typedef struct ParquetType
{
	Oid type;
	BfEncoding encoding;
} ParquetType;

static const ParquetType parquet_types[] = {
	{INT2OID, BF_INT32},	   {INT4OID, BF_INT32},
	{INT8OID, BF_NATIVE},	   {FLOAT4OID, BF_FLOAT},
	{FLOAT8OID, BF_DOUBLE},	   {TEXTOID, BF_NATIVE},
	{VARCHAROID, BF_NATIVE},   {BYTEAOID, BF_NATIVE},
	{UUIDOID, BF_NATIVE},	   {DATEOID, BF_NATIVE},
	{TIMESTAMPOID, BF_NATIVE}, {TIMESTAMPTZOID, BF_NATIVE},
};

static BfFamily
family_of(const ParquetType *type)
{
	return key_family(key_family_of_builtin(type->type));
}

static const ParquetType *
find_type(Oid key_type)
{
	Oid base_type =
		get_typisdefined(key_type) ? getBaseType(key_type) : InvalidOid;

	for (size_t i = 0; i < lengthof(parquet_types); i++)
	{
		if (parquet_types[i].type == base_type)
			return &parquet_types[i];
	}
	ereport(
		ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
		errmsg("cannot read a Parquet Bloom filter with keys of type %s",
			   format_type_extended(key_type, -1, FORMAT_TYPE_ALLOW_INVALID)),
		errhint(PARQUET_TYPES_HINT));
}

static const ParquetType *
find_family(BfFamily family)
{
	for (size_t i = 0; i < lengthof(parquet_types); i++)
	{
		if (bf_same_family(family, family_of(&parquet_types[i])))
			return &parquet_types[i];
	}
	ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("a filter of %.*s keys has no Parquet form",
				   (int) family.length, family.name),
			errhint(PARQUET_TYPES_HINT));
}

Datum
bloom_from_parquet(PG_FUNCTION_ARGS)
{
	bytea *bytes = PG_GETARG_BYTEA_PP(0);
	const ParquetType *type = find_type(PG_GETARG_OID(1));
	BfMemory memory = bloom_current_memory();
	BfValue result;

	bloom_check(bf_from_parquet(&result, (const uint8 *) VARDATA_ANY(bytes),
								VARSIZE_ANY_EXHDR(bytes), family_of(type),
								type->encoding, &memory));
	return bloom_to_datum(result);
}

Datum
bloom_to_parquet(PG_FUNCTION_ARGS)
{
	BfFilter filter = bloom_from_datum(PG_GETARG_DATUM(0));
	bool float_keys = !bf_is_empty(&filter) &&
					  find_family(filter.family)->encoding == BF_FLOAT;
	BfMemory memory = bloom_current_memory();
	BfValue result;

	bloom_check(bf_to_parquet(&result, &filter, float_keys, &memory));
	return bloom_to_datum(result);
}
