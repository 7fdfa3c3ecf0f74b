/*
 * compare.c
 *		Equality, order and hashing of filters, all by their bytes.
 *
 * The order means nothing; it is there for sorting and for btree indexes.
 */
#include "postgres.h"

#include "access/detoast.h"

#include "type/value.h"

PG_FUNCTION_INFO_V1(bloom_cmp);
PG_FUNCTION_INFO_V1(bloom_hash);
PG_FUNCTION_INFO_V1(bloom_hash_extended);

static int
compare(FunctionCallInfo fcinfo)
{
	Size a_size = toast_raw_datum_size(PG_GETARG_DATUM(0));
	Size b_size = toast_raw_datum_size(PG_GETARG_DATUM(1));
	struct varlena *a;
	struct varlena *b;
	int order;

	/* The sizes are known without fetching either. */
	if (a_size != b_size)
		return a_size < b_size ? -1 : 1;
	a = PG_GETARG_VARLENA_PP(0);
	b = PG_GETARG_VARLENA_PP(1);
	order = memcmp(VARDATA_ANY(a), VARDATA_ANY(b), a_size - VARHDRSZ);
	PG_FREE_IF_COPY(a, 0);
	PG_FREE_IF_COPY(b, 1);
	return (order > 0) - (order < 0);
}

#define DEFINE_COMPARISON(name, holds)                                         \
	PG_FUNCTION_INFO_V1(name);                                                 \
	Datum name(PG_FUNCTION_ARGS)                                               \
	{                                                                          \
		int order = compare(fcinfo);                                           \
		PG_RETURN_BOOL(holds);                                                 \
	}

DEFINE_COMPARISON(bloom_eq, order == 0)
DEFINE_COMPARISON(bloom_ne, order != 0)
DEFINE_COMPARISON(bloom_lt, order < 0)
DEFINE_COMPARISON(bloom_le, order <= 0)
DEFINE_COMPARISON(bloom_gt, order > 0)
DEFINE_COMPARISON(bloom_ge, order >= 0)

Datum
bloom_cmp(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT32(compare(fcinfo));
}

static uint64
checksum_of(FunctionCallInfo fcinfo)
{
	struct varlena *value = PG_GETARG_VARLENA_PP(0);
	uint64 checksum = bf_checksum((const uint8 *) VARDATA_ANY(value),
								  VARSIZE_ANY_EXHDR(value));

	PG_FREE_IF_COPY(value, 0);
	return checksum;
}

Datum
bloom_hash(PG_FUNCTION_ARGS)
{
	PG_RETURN_UINT32((uint32) checksum_of(fcinfo));
}

/* With a seed of 0, the low half has to be what bloom_hash() gives. */
Datum
bloom_hash_extended(PG_FUNCTION_ARGS)
{
	uint64 seed = (uint64) PG_GETARG_INT64(1);
	uint64 checksum = checksum_of(fcinfo);

	PG_RETURN_UINT64(seed == 0 ? checksum : bf_mix(checksum, seed));
}
