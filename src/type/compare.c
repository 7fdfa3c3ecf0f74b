/*
 * compare.c
 *		Equality, order and hashing of filters, all by their bytes.
 *
 * The order means nothing; it is there for sorting and for btree indexes.  The
 * bytes are those of the dense form, whichever form a value is stored in, so
 * indexes and hash partitions that were filled before 1.2.0 stay right.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/heaptoast.h"

#include "filter/sparse/sparse.h"
#include "type/value.h"

PG_FUNCTION_INFO_V1(bloom_cmp);
PG_FUNCTION_INFO_V1(bloom_hash);
PG_FUNCTION_INFO_V1(bloom_hash_extended);

static bool
is_sparse(struct varlena *value)
{
	return bf_is_sparse_form((const uint8 *) VARDATA_ANY(value),
							 VARSIZE_ANY_EXHDR(value));
}

static bool
is_at_hand(const void *value)
{
	return !VARATT_IS_EXTERNAL(value) && !VARATT_IS_COMPRESSED(value);
}

/* A datum's first bytes, or all if they are at hand.  Else the caller frees. */
static struct varlena *
start_of(struct varlena *value, size_t length)
{
	return is_at_hand(value) ? value
							 : detoast_attr_slice(value, 0, (int32) length);
}

/* The size of the dense form, for which only the head is fetched. */
static size_t
dense_size(Datum datum)
{
	struct varlena *value = (struct varlena *) DatumGetPointer(datum);
	struct varlena *start = start_of(value, TOAST_MAX_CHUNK_SIZE);
	size_t size = toast_raw_datum_size(datum) - VARHDRSZ;

	if (is_sparse(start))
	{
		BfMemory memory = bloom_current_memory();
		BfFilter filter;
		size_t head_size;

		bloom_check_stored(
			bf_head_size((const uint8 *) VARDATA_ANY(start), size, &head_size));
		if (head_size > VARSIZE_ANY_EXHDR(start))
		{
			pfree(start);
			start = start_of(value, head_size);
		}
		bloom_check_stored(bf_read(&filter, (const uint8 *) VARDATA_ANY(start),
								   size, &memory));
		size = bf_size(&filter);
		pfree(filter.root);
	}
	if (start != value)
		pfree(start);
	return size;
}

/* Sizes are compared first, so that the tables need not be fetched. */
static int
compare_sizes(Datum a, Datum b)
{
	size_t a_size = toast_raw_datum_size(a) - VARHDRSZ;
	size_t b_size = toast_raw_datum_size(b) - VARHDRSZ;

	if (a_size > b_size)
		return -compare_sizes(b, a);

	/* The longer value can only be longer still in its dense form. */
	a_size = dense_size(a);
	if (a_size >= b_size)
		b_size = dense_size(b);
	return (a_size > b_size) - (a_size < b_size);
}

/* An index calls a comparison many times in one memory context. */
static int
compare_as_dense(struct varlena *a_value, struct varlena *b_value)
{
	BfFilter a = bloom_as_stored(PointerGetDatum(a_value));
	BfFilter b = bloom_as_stored(PointerGetDatum(b_value));
	int order = bf_dense_compare(&a, &b);

	pfree(a.root);
	pfree(b.root);
	return order;
}

static int
compare(FunctionCallInfo fcinfo)
{
	Size a_size = toast_raw_datum_size(PG_GETARG_DATUM(0));
	Size b_size = toast_raw_datum_size(PG_GETARG_DATUM(1));
	struct varlena *a;
	struct varlena *b;
	int order = 0;

	if (a_size != b_size &&
		!(is_at_hand(PG_GETARG_POINTER(0)) && is_at_hand(PG_GETARG_POINTER(1))))
		order = compare_sizes(PG_GETARG_DATUM(0), PG_GETARG_DATUM(1));
	if (order != 0)
		return order;

	a = PG_GETARG_VARLENA_PP(0);
	b = PG_GETARG_VARLENA_PP(1);
	if (a_size == b_size)
		order = memcmp(VARDATA_ANY(a), VARDATA_ANY(b), a_size - VARHDRSZ);
	else
		order = a_size < b_size ? -1 : 1;
	if (order != 0 && (is_sparse(a) || is_sparse(b)))
		order = compare_as_dense(a, b);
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
	uint64 checksum;

	if (is_sparse(value))
	{
		BfFilter filter = bloom_as_stored(PointerGetDatum(value));

		checksum = bf_dense_checksum(&filter);
		pfree(filter.root);
	}
	else
		checksum = bf_checksum((const uint8 *) VARDATA_ANY(value),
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
