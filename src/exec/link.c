/*
 * link.c
 *		Connecting each runtime filter to its join and to its probes.
 *
 * A node cannot see above itself, so this is done once the whole tree has been
 * started.  A probe that is never linked passes every row.  That is so in the
 * separate tree that rechecks a concurrently updated row.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "nodes/nodeFuncs.h"

#include "exec/build_node.h"
#include "exec/probes.h"

static ExecutorStart_hook_type next_executor_start = NULL;

static void
link_probes(ProbingNode *node, List *filters)
{
	for (Probe *probe = node->probes; probe < node->probes + node->count;
		 probe++)
	{
		ListCell *cell;

		foreach(cell, filters)
		{
			RuntimeFilter *filter = lfirst(cell);

			if (filter->id == probe->filter_id)
				probe->runtime = filter;
		}
	}
}

/* A join is met before the probes under it.  The context is a List **. */
static bool
link_tree(PlanState *state, void *context)
{
	List **filters = context;

	if (IsA(state, HashJoinState))
	{
		PlanState *input = outerPlanState(innerPlanState(state));

		if (is_bloom_node(input->plan, &bloom_build_methods))
		{
			RuntimeFilter *filter = &((BloomBuild *) input)->filter;

			filter->join = (HashJoinState *) state;
			*filters = lappend(*filters, filter);
		}
	}
	else if (is_bloom_node(state->plan, &bloom_scan_methods) ||
			 is_bloom_node(state->plan, &bloom_filter_methods))
		link_probes((ProbingNode *) state, *filters);
	return planstate_tree_walker(state, link_tree, context);
}

static void
executor_start(QueryDesc *query, int eflags)
{
	uint64 builds_before = bloom_builds_begun;
	List *filters = NIL;

	if (next_executor_start != NULL)
		next_executor_start(query, eflags);
	else
		standard_ExecutorStart(query, eflags);

	if (bloom_builds_begun != builds_before)
	{
		link_tree(query->planstate, &filters);
		list_free(filters);
	}
}

void
bloom_install_executor(void)
{
	RegisterCustomScanMethods(&bloom_scan_methods);
	RegisterCustomScanMethods(&bloom_build_methods);
	RegisterCustomScanMethods(&bloom_filter_methods);
	next_executor_start = ExecutorStart_hook;
	ExecutorStart_hook = executor_start;
}
