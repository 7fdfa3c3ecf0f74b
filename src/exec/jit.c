/*
 * jit.c
 *		Keeping JIT from compiling expressions that our nodes never run.
 *
 * Between creating a custom node and calling its BeginCustomScan, the server
 * prepares a projection and a qual for it.  A relay needs neither, and Bloom
 * Scan makes its own for heap tuples.  But JIT compiles all of a query's
 * expressions together, whether they run or not, so it is off for that time.
 */
#include "postgres.h"

#include "jit/jit.h"
#include "nodes/extensible.h"

#include "exec/jit.h"

/* A node is not told its query until it begins. */
static QueryDesc *starting = NULL;

/*
 * The methods of a node that has been created and has not begun.  Several can
 * wait at once: preparing a domain's check may run a function's queries.
 */
typedef struct StandIn
{
	CustomExecMethods methods;
	const CustomExecMethods *real_methods;
	EState *estate; /* whose JIT is off */
	int real_flags;
} StandIn;

/* Returns the query that was starting, or NULL, for the caller to put back. */
QueryDesc *
jit_note_starting_query(QueryDesc *query)
{
	QueryDesc *enclosing = starting;

	starting = query;
	return enclosing;
}

static void
resume_and_begin(CustomScanState *state, EState *estate, int eflags)
{
	const StandIn *stand_in = (const StandIn *) state->methods;

	stand_in->estate->es_jit_flags = stand_in->real_flags;
	state->methods = stand_in->real_methods;
	state->methods->BeginCustomScan(state, estate, eflags);
}

void
jit_suspend_until_begin(CustomScanState *state)
{
	StandIn *stand_in;

	if (starting == NULL || starting->estate == NULL)
		return;
	stand_in = palloc(sizeof(StandIn));
	*stand_in = (StandIn){.methods.BeginCustomScan = resume_and_begin,
						  .real_methods = state->methods,
						  .estate = starting->estate,
						  .real_flags = starting->estate->es_jit_flags};
	state->methods = &stand_in->methods;
	starting->estate->es_jit_flags = PGJIT_NONE;
}
