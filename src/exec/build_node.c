/*
 * build_node.c
 *		Bloom Build: fills a runtime filter from the rows that enter a Hash.
 */
#include "postgres.h"

#include "exec/build_node.h"
#include "exec/probes.h"
#include "exec/relay.h"

uint64 bloom_builds_begun = 0;

static TupleTableSlot *
build_exec(CustomScanState *state)
{
	BloomBuild *build = (BloomBuild *) state;
	TupleTableSlot *slot = ExecProcNode(outerPlanState(state));
	uint64_t hash;

	/* Before the Hash node sees the end, and so before its barrier. */
	if (TupIsNull(slot))
		runtime_filter_end_input(&build->filter);
	else if (relay_hash_keys(state->ss.ps.ps_ExprContext, slot, build->keys,
							 build->types, &hash))
		runtime_filter_add(&build->filter, hash);
	return slot;
}

static void
build_begin(CustomScanState *state, EState *estate, int eflags)
{
	BloomBuild *build = (BloomBuild *) state;
	CustomScan *plan = (CustomScan *) state->ss.ps.plan;
	JoinKeys keys = join_keys_from_list(linitial(plan->custom_private));

	relay_begin(state, estate, eflags);
	build->keys = ExecInitExprList(keys.expressions, &state->ss.ps);
	build->types = runtime_key_types(&keys, true);
	build->param = keys.param;
	runtime_filter_init(&build->filter, keys.filter_id,
						floatVal(lsecond(plan->custom_private)));
	bloom_builds_begun++;
}

/*
 * The hash table is to be rebuilt, perhaps with other keys.  A Sort or the like
 * on the outer side must then not replay rows that the old filter thinned.
 *
 * If parameters of the inner side changed, the planner has seen to it that the
 * outer side depends on them too; the join gets here only later, with its new
 * table begun.  Otherwise it has just dropped its table and is about to rescan
 * the outer side, which we tell through the filter's own parameter.
 */
static void
build_rescan(CustomScanState *state)
{
	BloomBuild *build = (BloomBuild *) state;
	HashJoinState *join = build->filter.join;

	if (join != NULL && join->hj_HashTable == NULL)
	{
		MemoryContext previous =
			MemoryContextSwitchTo(state->ss.ps.state->es_query_cxt);
		PlanState *outer = outerPlanState(join);

		outer->chgParam = bms_add_member(outer->chgParam, build->param);
		MemoryContextSwitchTo(previous);
	}
	runtime_filter_reset(&build->filter);
	relay_rescan(state);
}

/* The node is parallel-aware only under Parallel Hash. */
static Size
build_estimate_dsm(CustomScanState *state, ParallelContext *context)
{
	return runtime_filter_shared_size(&((BloomBuild *) state)->filter);
}

static void
build_initialize_dsm(CustomScanState *state, ParallelContext *context,
					 void *memory)
{
	runtime_filter_share(&((BloomBuild *) state)->filter, memory, true);
}

static void
build_initialize_worker(CustomScanState *state, shm_toc *toc, void *memory)
{
	runtime_filter_share(&((BloomBuild *) state)->filter, memory, false);
}

static const CustomExecMethods build_exec_methods = {
	.CustomName = "Bloom Build",
	.BeginCustomScan = build_begin,
	.ExecCustomScan = build_exec,
	.ReScanCustomScan = build_rescan,
	.EndCustomScan = relay_end,
	.EstimateDSMCustomScan = build_estimate_dsm,
	.InitializeDSMCustomScan = build_initialize_dsm,
	.ReInitializeDSMCustomScan = build_initialize_dsm,
	.InitializeWorkerCustomScan = build_initialize_worker,
	.ExplainCustomScan = join_keys_explain,
};

static Node *
build_create(CustomScan *plan)
{
	return create_node_state(sizeof(BloomBuild), &build_exec_methods);
}

const CustomScanMethods bloom_build_methods = {"Bloom Build", build_create};
