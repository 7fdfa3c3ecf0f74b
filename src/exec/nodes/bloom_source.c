/*
 * bloom_source.c
 *		Bloom Source: the node that holds second readings for several scans.
 */
#include "postgres.h"

#include "exec/brief_readings.h"
#include "exec/executor.h"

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

static void
source_explain(CustomScanState *state, List *ancestors, ExplainState *es)
{
	readings_explain_briefly((BloomNode *) state, es);
}

static const CustomExecMethods source_exec_methods = {
	.CustomName = "Bloom Source",
	.BeginCustomScan = source_begin,
	.ExecCustomScan = source_exec,
	.ReScanCustomScan = relay_rescan,
	.EndCustomScan = node_end,
	.ExplainCustomScan = source_explain,
};

Node *
bloom_source_create(CustomScan *plan)
{
	return node_create(sizeof(BloomNode), &source_exec_methods);
}
