/*
 * bloom_source.c
 *		Bloom Source: the node that holds second readings for several scans.
 */
#include "postgres.h"

#include "exec/executor.h"

#include "exec/node_state.h"

static TupleTableSlot *
source_exec(CustomScanState *state)
{
	return ExecProcNode(outerPlanState(state));
}

static void
source_begin(CustomScanState *state, EState *estate, int eflags)
{
	relay_begin((BloomNode *) state, 0, eflags);
}

static const CustomExecMethods source_exec_methods = {
	.CustomName = "Bloom Source",
	.BeginCustomScan = source_begin,
	.ExecCustomScan = source_exec,
	.ReScanCustomScan = relay_rescan,
	.EndCustomScan = node_end,
};

Node *
bloom_source_create(CustomScan *plan)
{
	return node_create(sizeof(BloomNode), &source_exec_methods);
}
