/*
 * bloom_watch.c
 *		Bloom Watch: the node through which a loop earns its second readings.
 *
 * Bloom Watch is a nested loop's outer child.  When the loop asks it for a
 * row, the loop still knows whether the last one found a partner.  If not, a
 * filter would have spared that look-up, and the filter is credited with it.
 * The planner can misjudge what a look-up costs, too.  But nothing else has run
 * since the last row, so the pages that were visited meanwhile tell.
 */
#include "postgres.h"

#include "exec/executor.h"
#include "exec/summary/source.h"
#include "spec/costs.h"

typedef struct Watched
{
	SummaryUse use;
	double saving;
} Watched;

typedef struct BloomWatch
{
	BloomNode node;
	const NestLoopState *loop; /* NULL until linked */
	bool has_returned;
	int64 visits; /* when it last did */
} BloomWatch;

static void
credit_vain_look_up(BloomWatch *watch)
{
	double cost = PAGE_VISIT_COST * (double) (page_visits() - watch->visits);
	ListCell *cell;

	watch->node.counters->vain_look_ups++;
	foreach(cell, watch->node.uses)
	{
		const Watched *watched = lfirst(cell);

		source_credit(watched->use.source, Max(watched->saving, cost));
	}
}

static TupleTableSlot *
watch_exec(CustomScanState *state)
{
	BloomWatch *watch = (BloomWatch *) state;
	TupleTableSlot *slot;

	if (watch->has_returned && !watch->loop->nl_MatchedOuter)
		credit_vain_look_up(watch);
	slot = ExecProcNode(outerPlanState(state));
	watch->has_returned = watch->loop != NULL;
	watch->visits = page_visits();
	return slot;
}

static void
watch_begin(CustomScanState *state, EState *estate, int eflags)
{
	BloomNode *node = (BloomNode *) state;
	ListCell *cell;

	relay_begin(node, 1, eflags);
	foreach(cell, plan_of_node(node)->custom_private)
	{
		const WatchSpec *spec = lfirst(cell);
		Watched *watched = palloc(sizeof(Watched));

		*watched = (Watched){{spec->filter_id}, spec->saving};
		node->uses = lappend(node->uses, watched);
	}
}

void
bloom_watch_link(PlanState *state, const NestLoopState *loop)
{
	((BloomWatch *) state)->loop = loop;
}

static void
watch_rescan(CustomScanState *state)
{
	((BloomWatch *) state)->has_returned = false;
	relay_rescan(state);
}

static void
watch_explain(CustomScanState *state, List *ancestors, ExplainState *es)
{
	if (es->analyze)
		ExplainPropertyInteger("Rows Without Partner", NULL,
							   ((BloomNode *) state)->counters->vain_look_ups,
							   es);
}

static const CustomExecMethods watch_exec_methods = {
	.CustomName = "Bloom Watch",
	.BeginCustomScan = watch_begin,
	.ExecCustomScan = watch_exec,
	.ReScanCustomScan = watch_rescan,
	.EndCustomScan = node_end,
	COUNTERS_METHODS,
	.ExplainCustomScan = watch_explain,
};

Node *
bloom_watch_create(CustomScan *plan)
{
	return node_create(sizeof(BloomWatch), &watch_exec_methods);
}
