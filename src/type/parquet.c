/*
 * parquet.c
 *		Exchanging filters with Parquet readers and writers.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "filter/parquet/form.h"
#include "key/key.h"
#include "type/value.h"

PG_FUNCTION_INFO_V1(bloom_from_parquet);
PG_FUNCTION_INFO_V1(bloom_from_parquet_column);
PG_FUNCTION_INFO_V1(bloom_to_parquet);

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
		errhint(
			"State the column's type as Parquet names it, as in bloom_from_parquet(bytes, 'INT64', 'DECIMAL(18, 2)')."));
}

static const ParquetType *
find_family(BfFamily family)
{
	for (size_t i = 0; i < lengthof(parquet_types); i++)
	{
		if (bf_same_family(family, bf_family(key_family_of_builtin(
									   parquet_types[i].type))))
			return &parquet_types[i];
	}
	ereport(
		ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
		errmsg("a filter of %.*s keys has no Parquet form", (int) family.length,
			   family.name),
		errdetail(
			"Only numbers, floats, text, bytea, uuid, dates and timestamps have one."));
}

static Datum
import_filter(const bytea *bytes, const BfParquetColumn *column)
{
	BfMemory memory = bloom_current_memory();
	BfValue result;

	bloom_check(bf_from_parquet(&result, (const uint8 *) VARDATA_ANY(bytes),
								VARSIZE_ANY_EXHDR(bytes), column, &memory));
	return bloom_result(result);
}

/* bloom_from_parquet(bytes, key_type) */
Datum
bloom_from_parquet(PG_FUNCTION_ARGS)
{
	const ParquetType *type = find_type(PG_GETARG_OID(1));
	BfParquetColumn column = {key_family_of_builtin(type->type),
							  type->encoding};

	return import_filter(PG_GETARG_BYTEA_PP(0), &column);
}

/* bloom_from_parquet(bytes, physical_type, logical_type) */
Datum
bloom_from_parquet_column(PG_FUNCTION_ARGS)
{
	BfParquetColumn column;

	if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
		PG_RETURN_NULL();
	bloom_check(bf_parquet_column(
		&column, text_to_cstring(PG_GETARG_TEXT_PP(1)),
		PG_ARGISNULL(2) ? "" : text_to_cstring(PG_GETARG_TEXT_PP(2))));

	/* The server hashes this type, so its family's name can say more. */
	if (strcmp(column.family, "time") == 0)
		column.family =
			key_type_resolve(TIMEOID, InvalidOid, CurrentMemoryContext)->family;
	return import_filter(PG_GETARG_BYTEA_PP(0), &column);
}

Datum
bloom_to_parquet(PG_FUNCTION_ARGS)
{
	BfFilter filter = bloom_from_datum(PG_GETARG_DATUM(0));
	bool float_keys = !bf_is_empty(&filter) && !filter.root->converts &&
					  find_family(filter.family)->encoding == BF_FLOAT;
	BfMemory memory = bloom_current_memory();
	BfValue result;

	bloom_check(bf_to_parquet(&result, &filter, float_keys, &memory));
	return bloom_to_datum(result);
}
