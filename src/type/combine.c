/*
 * combine.c
 *		Union and intersection, as operators and as aggregates.
 */
#include "postgres.h"

#include "filter/combine.h"
#include "key/mismatch.h"
#include "type/overload.h"
#include "type/state.h"
#include "type/value.h"

PG_FUNCTION_INFO_V1(bloom_union);
PG_FUNCTION_INFO_V1(bloom_intersection);
PG_FUNCTION_INFO_V1(bloom_union_transition);
PG_FUNCTION_INFO_V1(bloom_intersection_transition);
PG_FUNCTION_INFO_V1(bloom_union_combine);
PG_FUNCTION_INFO_V1(bloom_intersection_combine);
PG_FUNCTION_INFO_V1(bloom_combination_deserialize);
PG_FUNCTION_INFO_V1(bloom_combination_final);
PG_FUNCTION_INFO_V1(bloom_union_final);

typedef struct Combination
{
	StateTag tag;
	BfCombiner combiner;
} Combination;

static Combination *
create_combination(BfNodeType type, MemoryContext context)
{
	Combination *state = MemoryContextAlloc(context, sizeof(Combination));
	BfMemory memory = bloom_memory(context);

	state->tag = TAG_COMBINATION;
	bf_combiner_init(&state->combiner, type, &memory);
	return state;
}

static void
add_filter(Combination *state, BfFilter filter)
{
	BfStatus status = bf_combiner_add(&state->combiner, &filter);

	if (status == BF_OTHER_FAMILY)
		bloom_raise_filter_mismatch(state->combiner.family, filter.family);
	bloom_check(status);
}

static BfValue
finish(Combination *state)
{
	BfMemory memory = bloom_current_memory();
	BfValue value;

	bloom_check(bf_combiner_finish(&state->combiner, &value, &memory));
	return value;
}

/* For a result that goes to the user, not to another process. */
static Datum
checked_result(BfNodeType type, BfValue value)
{
	if (type == BF_ANY)
		overload_warn_of_union(value);
	return bloom_result(value);
}

static Datum
merge_pair(BfNodeType type, const BfFilter *a, const BfFilter *b)
{
	BfMemory memory = bloom_current_memory();
	BfValue value;

	bloom_check(bf_merge_pair(&value, type, a, b, &memory));
	return checked_result(type, value);
}

static Datum
combine_pair(FunctionCallInfo fcinfo, BfNodeType type)
{
	BfFilter a = bloom_as_stored(PG_GETARG_DATUM(0));
	BfFilter b = bloom_as_stored(PG_GETARG_DATUM(1));
	Combination *state;

	if (bf_pair_merges(type, &a, &b))
		return merge_pair(type, &a, &b);
	state = create_combination(type, CurrentMemoryContext);
	state->combiner.borrows = true;
	add_filter(state, a);
	add_filter(state, b);
	return checked_result(type, finish(state));
}

/* A worker's state travels as its result, so merging it is adding a filter. */
static Datum
accumulate(FunctionCallInfo fcinfo, BfNodeType type, bool from_worker)
{
	Combination *state = state_argument(fcinfo, 0, TAG_COMBINATION);
	Datum filter = PG_GETARG_DATUM(1);

	if (!PG_ARGISNULL(1))
	{
		if (from_worker)
			filter = PointerGetDatum(((SavedState *) state_argument(
										  fcinfo, 1, TAG_SAVED_COMBINATION))
										 ->bytes);
		if (state == NULL)
			state = create_combination(type, aggregate_context(fcinfo));
		add_filter(state, bloom_as_stored(filter));
	}
	fcinfo->isnull = state == NULL;
	PG_RETURN_POINTER(state);
}

Datum
bloom_union(PG_FUNCTION_ARGS)
{
	return combine_pair(fcinfo, BF_ANY);
}

Datum
bloom_intersection(PG_FUNCTION_ARGS)
{
	return combine_pair(fcinfo, BF_ALL);
}

Datum
bloom_union_transition(PG_FUNCTION_ARGS)
{
	return accumulate(fcinfo, BF_ANY, false);
}

Datum
bloom_intersection_transition(PG_FUNCTION_ARGS)
{
	return accumulate(fcinfo, BF_ALL, false);
}

Datum
bloom_union_combine(PG_FUNCTION_ARGS)
{
	return accumulate(fcinfo, BF_ANY, true);
}

Datum
bloom_intersection_combine(PG_FUNCTION_ARGS)
{
	return accumulate(fcinfo, BF_ALL, true);
}

Datum
bloom_combination_deserialize(PG_FUNCTION_ARGS)
{
	return deserialize_state(fcinfo, TAG_SAVED_COMBINATION);
}

/* Strict.  Also the serialization function of both aggregates. */
Datum
bloom_combination_final(PG_FUNCTION_ARGS)
{
	Combination *state = state_argument(fcinfo, 0, TAG_COMBINATION);
	Datum result = bloom_result(finish(state));

	if (state_is_spent(fcinfo))
		bf_combiner_release(&state->combiner);
	return result;
}

/* The union of no filters is empty, where their intersection is NULL. */
Datum
bloom_union_final(PG_FUNCTION_ARGS)
{
	Combination *state = state_argument(fcinfo, 0, TAG_COMBINATION);
	BfPart shape = bf_default_shape();

	return state != NULL ? checked_result(BF_ANY, finish(state))
						 : bloom_empty_datum(&shape);
}
