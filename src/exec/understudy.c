/*
 * understudy.c
 *		Running one of PostgreSQL's nodes on rows that we supply.
 */
#include "postgres.h"

#include "executor/executor.h"

#include "exec/understudy.h"

typedef struct Understudy
{
	PlanState state;
	RowSupplier supply;
	void *argument;
} Understudy;

static TupleTableSlot *
understudy_exec(PlanState *state)
{
	const Understudy *understudy = (const Understudy *) state;

	return understudy->supply(understudy->argument);
}

/*
 * Ask the node for its next row.  For that one call, "supply" stands in for the
 * input, which is the node's child or lies further down.
 */
TupleTableSlot *
run_with_understudy(PlanState *node, PlanState **input, RowSupplier supply,
					void *argument)
{
	PlanState *real = *input;
	Understudy understudy = {{.plan = real->plan,
							  .ExecProcNode = understudy_exec,
							  .ps_ResultTupleDesc = ExecGetResultType(real)},
							 supply,
							 argument};
	TupleTableSlot *slot;

	*input = &understudy.state;
	PG_TRY();
	{
		slot = ExecProcNode(node);
	}
	PG_FINALLY();
	{
		*input = real;
	}
	PG_END_TRY();
	return slot;
}
