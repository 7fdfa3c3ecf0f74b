/*
 * change.c
 *		Adding and removing keys, one at a time or from an array.
 */
#include "postgres.h"

#include "utils/array.h"

#include "key/key.h"
#include "type/overload.h"
#include "type/value.h"

PG_FUNCTION_INFO_V1(bloom_add);
PG_FUNCTION_INFO_V1(bloom_add_all);
PG_FUNCTION_INFO_V1(bloom_remove);
PG_FUNCTION_INFO_V1(bloom_remove_all);

typedef struct ChangeSite
{
	KeyType *type;
	SoundTable last_sound;
} ChangeSite;

/* What to do with a filter and one or more keys that suit it. */
typedef BfValue (*Change)(ChangeSite *site, const BfFilter *filter,
						  BfFamily family, uint64_t *hashes, size_t count);

static BfValue
add_keys(ChangeSite *site, const BfFilter *filter, BfFamily family,
		 uint64_t *hashes, size_t count)
{
	BfWorkspace workspace = bloom_workspace(CurrentMemoryContext);
	BfValue result;

	bloom_check(bf_add(&result, filter, family, hashes, count, &workspace));
	overload_warn_of_add(&site->last_sound, filter, count, result);
	return result;
}

static BfValue
remove_keys(ChangeSite *site, const BfFilter *filter, BfFamily family,
			uint64_t *hashes, size_t count)
{
	BfMemory memory = bloom_current_memory();
	BfStatus status = bf_check_removable(filter);
	BfValue result;

	if (status == BF_KIND_CANNOT_REMOVE)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("cannot remove keys from a filter of kind %s",
					   bf_label(filter)),
				errhint("The kinds that can remove are %s.",
						bloom_kind_names(true)));
	bloom_check(status);
	bloom_check(bf_remove(&result, filter, hashes, count, &memory));
	return result;
}

static ChangeSite *
site_of(FunctionCallInfo fcinfo, bool is_array)
{
	FmgrInfo *function = fcinfo->flinfo;

	if (function->fn_extra == NULL)
	{
		ChangeSite *site =
			MemoryContextAllocZero(function->fn_mcxt, sizeof(ChangeSite));

		site->type = key_type_of_argument(fcinfo, 1, is_array);
		function->fn_extra = site;
	}
	return function->fn_extra;
}

static Datum
change_filter(FunctionCallInfo fcinfo, Change change, bool is_array)
{
	Datum keys = PG_GETARG_DATUM(1);
	uint64_t hash_and_twin[2];
	uint64_t *hashes = hash_and_twin;
	ChangeSite *site;
	KeyType *type;
	bool removes;
	size_t count;
	BfFilter filter;
	BfValue result;

	if (PG_ARGISNULL(0))
		PG_RETURN_NULL();
	if (PG_ARGISNULL(1))
		return PG_GETARG_DATUM(0);
	site = site_of(fcinfo, is_array);
	type = site->type;

	/* Triggers often bring no keys; do not fetch a large filter for those. */
	if (is_array)
	{
		keys = PointerGetDatum(DatumGetArrayTypeP(keys));
		if (ARR_NDIM(DatumGetArrayTypeP(keys)) == 0)
			return PG_GETARG_DATUM(0);
	}

	filter = bloom_as_stored(PG_GETARG_DATUM(0));
	removes = filter.root->removes;
	if (is_array)
		hashes = key_hash_elements(type, keys, removes, &count);
	else
		count = (size_t) key_hash_to_keep(type, keys, removes, hashes);
	if (count == 0)
		return PG_GETARG_DATUM(0);

	key_check_family(&filter, type->type, type->family);
	if (bf_is_empty(&filter))
		family_check_complete(type->family);
	result =
		change(site, &filter,
			   bf_is_empty(&filter) ? bf_family(type->family) : filter.family,
			   hashes, count);

	/*
	 * Adding leaves a dense filter dense, and a loop should not pay to learn
	 * that.  But one from a table may have been stored before 1.2.0.
	 */
	if (change == add_keys && !bf_is_empty(&filter) && !bf_is_sparse(&filter) &&
		!VARATT_IS_EXTERNAL(PG_GETARG_POINTER(0)))
		return bloom_to_datum(result);
	return bloom_result(result);
}

Datum
bloom_add(PG_FUNCTION_ARGS)
{
	return change_filter(fcinfo, add_keys, false);
}

Datum
bloom_add_all(PG_FUNCTION_ARGS)
{
	return change_filter(fcinfo, add_keys, true);
}

Datum
bloom_remove(PG_FUNCTION_ARGS)
{
	return change_filter(fcinfo, remove_keys, false);
}

Datum
bloom_remove_all(PG_FUNCTION_ARGS)
{
	return change_filter(fcinfo, remove_keys, true);
}
