/*
 * lookup.c
 *		The functions that look up one key: @>, <@ and bloom_count().
 */
#include "postgres.h"

#include "type/cache.h"

PG_FUNCTION_INFO_V1(bloom_contains);
PG_FUNCTION_INFO_V1(bloom_contained);
PG_FUNCTION_INFO_V1(bloom_count);

typedef struct ProbeSite
{
	KeyType *type;
	FilterCache filters;
} ProbeSite;

static pg_noinline ProbeSite *
create_site(FunctionCallInfo fcinfo, int key_argument)
{
	ProbeSite *site =
		MemoryContextAlloc(fcinfo->flinfo->fn_mcxt, sizeof(ProbeSite));

	site->type = key_type_of_argument(fcinfo, key_argument, false);
	filter_cache_init(&site->filters, fcinfo->flinfo->fn_mcxt);
	fcinfo->flinfo->fn_extra = site;
	return site;
}

BF_INLINE bool
probe(FunctionCallInfo fcinfo, int filter_argument, int key_argument)
{
	ProbeSite *site = fcinfo->flinfo->fn_extra;
	Datum key = PG_GETARG_DATUM(key_argument);
	const BfFilter *filter;
	uint64_t hash;
	bool found;

	if (unlikely(site == NULL))
		site = create_site(fcinfo, key_argument);
	hash = key_hash_one(site->type, key);
	filter = filter_for_keys(
		filter_cache_open(&site->filters, PG_GETARG_DATUM(filter_argument)),
		site->type->type, site->type->family);
	found = bf_contains(filter, hash);
	if (unlikely(key_needs_recheck(site->type, filter)))
		return key_recheck_with_twin(site->type, filter, key, hash, found);
	return found;
}

Datum
bloom_contains(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(probe(fcinfo, 0, 1));
}

Datum
bloom_contained(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(probe(fcinfo, 1, 0));
}

Datum
bloom_count(PG_FUNCTION_ARGS)
{
	ProbeSite *site = fcinfo->flinfo->fn_extra;
	BfStatus status;
	OpenFilter *open;
	uint64_t hashes[2];

	if (unlikely(site == NULL))
		site = create_site(fcinfo, 1);

	/* The kinds that count also remove, so they keep a key under one hash. */
	key_hash_to_keep(site->type, PG_GETARG_DATUM(1), true, hashes);
	open = filter_cache_open(&site->filters, PG_GETARG_DATUM(0));
	status = bf_check_countable(&open->filter);
	if (status == BF_KIND_CANNOT_COUNT)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("cannot count a key in a filter of kind %s",
					   bf_label(&open->filter)),
				errhint("The kinds that can count are %s.",
						bloom_kind_names(true)));
	bloom_check(status);
	PG_RETURN_INT32((int32) bf_count(
		filter_for_keys(open, site->type->type, site->type->family),
		hashes[0]));
}
