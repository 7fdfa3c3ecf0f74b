/*
 * state.h
 *		Guarding the aggregates' support functions.
 *
 * They pass pointers as the type "internal".  Each such struct starts with a
 * tag, so that one which is wired to the wrong aggregate fails cleanly.
 */
#ifndef BLOOM_STATE_H
#define BLOOM_STATE_H

#include "fmgr.h"
#include "nodes/primnodes.h"

typedef enum StateTag
{
	TAG_BUILD = 0x626c6d01,
	TAG_SAVED_BUILD,
	TAG_COMBINATION,
	TAG_SAVED_COMBINATION,
} StateTag;

/* What a deserialization function hands to a combine function. */
typedef struct SavedState
{
	StateTag tag;
	struct varlena *bytes; /* in the input row, which outlasts the call */
} SavedState;

extern Aggref *calling_aggregate(FunctionCallInfo fcinfo);
extern bool state_is_spent(FunctionCallInfo fcinfo);

static inline MemoryContext
aggregate_context(FunctionCallInfo fcinfo)
{
	MemoryContext context;

	if (!AggCheckCallContext(fcinfo, &context))
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg(
				"bloom filter aggregate support function called outside an aggregate"));
	return context;
}

/* NULL if the argument is. */
static inline void *
state_argument(FunctionCallInfo fcinfo, int argument, StateTag tag)
{
	StateTag *state = PG_ARGISNULL(argument)
						  ? NULL
						  : (StateTag *) PG_GETARG_POINTER(argument);

	if (unlikely(state == NULL || fcinfo->context == NULL))
		aggregate_context(fcinfo);
	if (unlikely(state != NULL && *state != tag))
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg(
				"bloom filter aggregate support function called with another aggregate's state"));
	return state;
}

static inline Datum
deserialize_state(FunctionCallInfo fcinfo, StateTag tag)
{
	SavedState *saved = palloc(sizeof(SavedState));

	aggregate_context(fcinfo);
	*saved = (SavedState){tag, PG_GETARG_VARLENA_PP(0)};
	PG_RETURN_POINTER(saved);
}

#endif
