/*
 * filter_node.c
 *		Bloom Filter: probes runtime filters with the rows of any node.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "exec/probes.h"
#include "exec/relay.h"

/* Row by row, a probe costs nearly half of what a hash join's own does. */
#define USELESS_PASS_RATE 0.6

static bool
row_passes(ProbingNode *node, TupleTableSlot *slot)
{
	if (unlikely(node->order_is_stale))
		probes_reorder(node);
	for (int i = 0; i < node->count; i++)
	{
		Probe *probe = node->order[i];
		bool found = false;
		uint64_t hash;

		if (!probe_is_on(probe, 1))
			continue;
		if (relay_hash_keys(node->css.ss.ps.ps_ExprContext, slot,
							probe->key_source, probe->types, &hash))
			found = bf_kernel->contains(probe->runtime->bytes,
										probe->runtime->blocks, hash);
		probe_record(node, probe, 1, found);
		if (!found)
			return false;
	}
	return true;
}

static TupleTableSlot *
filter_exec(CustomScanState *state)
{
	for (;;)
	{
		TupleTableSlot *slot = ExecProcNode(outerPlanState(state));

		if (TupIsNull(slot) || row_passes((ProbingNode *) state, slot))
			return slot;
		CHECK_FOR_INTERRUPTS();
	}
}

static void
filter_begin(CustomScanState *state, EState *estate, int eflags)
{
	ProbingNode *node = (ProbingNode *) state;

	relay_begin(state, estate, eflags);
	probes_begin(node, USELESS_PASS_RATE);
	for (Probe *probe = node->probes; probe < node->probes + node->count;
		 probe++)
		probe->key_source = ExecInitExprList(probe->keys, &state->ss.ps);
	probes_prepare_sharing(node, eflags);
}

static const CustomExecMethods filter_exec_methods = {
	.CustomName = "Bloom Filter",
	.BeginCustomScan = filter_begin,
	.ExecCustomScan = filter_exec,
	.ReScanCustomScan = relay_rescan,
	.EndCustomScan = relay_end,
	.EstimateDSMCustomScan = probes_estimate_dsm,
	.InitializeDSMCustomScan = probes_initialize_dsm,
	.InitializeWorkerCustomScan = probes_initialize_worker,
	.ShutdownCustomScan = probes_shutdown,
	.ExplainCustomScan = probes_explain,
};

static Node *
filter_create(CustomScan *plan)
{
	return create_node_state(sizeof(ProbingNode), &filter_exec_methods);
}

const CustomScanMethods bloom_filter_methods = {"Bloom Filter", filter_create};
