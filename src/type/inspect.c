/*
 * inspect.c
 *		What a filter is, and how loaded.
 */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"
#include "funcapi.h"
#include "utils/builtins.h"

#include "key/mismatch.h"
#include "type/value.h"

PG_FUNCTION_INFO_V1(bloom_cardinality);
PG_FUNCTION_INFO_V1(bloom_fpr);
PG_FUNCTION_INFO_V1(bloom_overlap);
PG_FUNCTION_INFO_V1(bloom_info);

enum
{
	INFO_KIND,
	INFO_KEY_TYPE,
	INFO_CAPACITY,
	INFO_TARGET_FPR,
	INFO_FPR,
	INFO_CARDINALITY,
	INFO_BITS,
	INFO_HASHES,
	INFO_PARTS,
	INFO_COLUMNS,
};

static Datum
cardinality_of(const BfFilter *filter)
{
	return Int64GetDatum(llround(bf_cardinality(filter)));
}

Datum
bloom_cardinality(PG_FUNCTION_ARGS)
{
	BfFilter filter = bloom_to_measure(PG_GETARG_DATUM(0));

	return cardinality_of(&filter);
}

Datum
bloom_fpr(PG_FUNCTION_ARGS)
{
	BfFilter filter = bloom_to_measure(PG_GETARG_DATUM(0));

	PG_RETURN_FLOAT8(bf_fpr(&filter));
}

Datum
bloom_overlap(PG_FUNCTION_ARGS)
{
	BfFilter a = bloom_as_stored(PG_GETARG_DATUM(0));
	BfFilter b = bloom_as_stored(PG_GETARG_DATUM(1));
	BfMemory memory = bloom_current_memory();
	double shared;
	BfStatus status = bf_overlap(&a, &b, &shared, &memory);

	if (status == BF_OTHER_FAMILY)
		bloom_raise_filter_mismatch(a.family, b.family);
	bloom_check(status);
	PG_RETURN_INT64(llround(shared));
}

/* A compound shows a rate or a number of hashes only if all its parts agree. */
Datum
bloom_info(PG_FUNCTION_ARGS)
{
	BfFilter filter = bloom_to_measure(PG_GETARG_DATUM(0));
	const BfNode *root = filter.root;
	const BfPart *last = &root[root->nodes - 1].part;
	bool is_empty = bf_is_empty(&filter);
	Datum values[INFO_COLUMNS] = {
		[INFO_KIND] = CStringGetTextDatum(bf_label(&filter)),
		[INFO_KEY_TYPE] = PointerGetDatum(cstring_to_text_with_len(
			filter.family.name, (int) filter.family.length)),
		[INFO_CAPACITY] = Int64GetDatum((int64) last->capacity),
		[INFO_TARGET_FPR] = Float8GetDatum(last->target_fpr),
		[INFO_FPR] = Float8GetDatum(bf_fpr(&filter)),
		[INFO_CARDINALITY] = cardinality_of(&filter),
		[INFO_BITS] =
			Int64GetDatum((int64) (is_empty ? bf_part_bits(last) : root->bits)),
		[INFO_HASHES] = Int32GetDatum(last->layout.hashes),
		[INFO_PARTS] = Int32GetDatum(is_empty ? 0 : root->parts),
	};
	bool nulls[INFO_COLUMNS] = {
		[INFO_KEY_TYPE] = is_empty,
		[INFO_CAPACITY] = last->capacity == 0 || root->type != BF_PART ||
						  (last->elastic && !is_empty),
		[INFO_TARGET_FPR] = last->target_fpr == 0,
		[INFO_HASHES] = last->layout.hashes == 0,
	};
	TupleDesc descriptor;

	for (const BfNode *node = root; node < root + root->nodes; node++)
	{
		if (node->type != BF_PART)
			continue;
		nulls[INFO_TARGET_FPR] |= node->part.target_fpr != last->target_fpr;
		nulls[INFO_HASHES] |= node->part.layout.hashes != last->layout.hashes;
	}
	if (get_call_result_type(fcinfo, NULL, &descriptor) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");
	return HeapTupleGetDatum(
		heap_form_tuple(BlessTupleDesc(descriptor), values, nulls));
}
