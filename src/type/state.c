/*
 * state.c
 *		What a support function can learn of the aggregate that calls it.
 */
#include "postgres.h"

#include "executor/nodeAgg.h"

#include "type/state.h"

/* Which transition state is this call to serialize?  -1 if none. */
static int
serialized_transition(FunctionCallInfo fcinfo)
{
	const AggState *node = (AggState *) fcinfo->context;

	for (int i = 0; IsA(node, AggState) && i < node->numtrans; i++)
	{
		if (node->pertrans[i].serialfn_fcinfo == fcinfo)
			return i;
	}
	return -1;
}

/* As AggGetAggref(), which does not serve a serialization function. */
Aggref *
calling_aggregate(FunctionCallInfo fcinfo)
{
	int transition = serialized_transition(fcinfo);

	return transition >= 0
			   ? ((AggState *) fcinfo->context)->pertrans[transition].aggref
			   : AggGetAggref(fcinfo);
}

/*
 * Is this call serializing a state that nothing will read again?  The server
 * would keep it until the query ends, and in the leader that is while all the
 * states are merged.  A hash table can be read again after a rescan, and
 * aggregates can share a state.
 */
bool
state_is_spent(FunctionCallInfo fcinfo)
{
	const AggState *node = (AggState *) fcinfo->context;
	int transition = serialized_transition(fcinfo);
	int readers = 0;

	if (transition < 0 ||
		(node->aggstrategy != AGG_PLAIN && node->aggstrategy != AGG_SORTED))
		return false;
	for (int i = 0; i < node->numaggs; i++)
		readers += node->peragg[i].transno == transition;
	return readers == 1;
}
