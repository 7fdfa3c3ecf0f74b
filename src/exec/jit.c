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

/* Of the one node that has been created and has not begun. */
static const CustomExecMethods *real_methods;
static int real_flags;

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
	starting->estate->es_jit_flags = real_flags;
	state->methods = real_methods;
	state->methods->BeginCustomScan(state, estate, eflags);
}

void
jit_suspend_until_begin(CustomScanState *state)
{
	static const CustomExecMethods stand_in = {.BeginCustomScan =
												   resume_and_begin};

	if (starting == NULL || starting->estate == NULL)
		return;
	real_methods = state->methods;
	real_flags = starting->estate->es_jit_flags;
	state->methods = &stand_in;
	starting->estate->es_jit_flags = PGJIT_NONE;
}
