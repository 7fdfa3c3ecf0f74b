/*
 * watch_node.c
 *		Bloom Watch and Bloom Source: the nodes that attend to second readings.
 *
 * Bloom Watch is a nested loop's outer child.  When the loop asks it for a
 * row, the loop still knows whether the last one found a partner.  If not, a
 * filter would have spared that look-up, and the filter is credited with it.
 *
 * Bloom Source only holds second readings that several scans use.
 */
#include "postgres.h"

#include "exec/build_node.h"
#include "exec/watch_node.h"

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
} BloomWatch;

static TupleTableSlot *
watch_exec(CustomScanState *state)
{
	BloomWatch *watch = (BloomWatch *) state;

	if (watch->has_returned && !watch->loop->nl_MatchedOuter)
	{
		ListCell *cell;

		watch->node.counters->events++;
		foreach(cell, watch->node.uses)
		{
			const Watched *watched = lfirst(cell);

			build_credit(watched->use.build, watched->saving);
		}
	}
	watch->has_returned = watch->loop != NULL;
	return ExecProcNode(outerPlanState(state));
}

static void
watch_begin(CustomScanState *state, EState *estate, int eflags)
{
	BloomNode *node = (BloomNode *) state;
	ListCell *cell;

	relay_begin(node, 1, eflags);
	foreach(cell, plan_of_node(node)->custom_private)
	{
		UseSpec spec = use_spec_from_list(lfirst(cell));
		Watched *watched = palloc(sizeof(Watched));

		*watched = (Watched){{spec.filter_id}, spec.saving};
		node->uses = lappend(node->uses, watched);
	}
}

void
watch_link(PlanState *state, const NestLoopState *loop)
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
							   ((BloomNode *) state)->counters->events, es);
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

static Node *
watch_create(CustomScan *plan)
{
	return node_create(sizeof(BloomWatch), &watch_exec_methods);
}

const CustomScanMethods bloom_watch_methods = {"Bloom Watch", watch_create};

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

static Node *
source_create(CustomScan *plan)
{
	return node_create(sizeof(BloomNode), &source_exec_methods);
}

const CustomScanMethods bloom_source_methods = {"Bloom Source", source_create};
