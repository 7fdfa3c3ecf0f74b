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
