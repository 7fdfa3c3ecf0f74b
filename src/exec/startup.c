/*
 * startup.c
 *		Connecting each key summary to its join and to its users.
 *
 * A node cannot see above itself, so this is done once the whole tree has been
 * started.  Nodes that are never linked change nothing.  That is so in the
 * separate tree that rechecks a concurrently updated row.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "exec/nodes/bloom_build.h"
#include "exec/nodes/bloom_join.h"
#include "exec/nodes/bloom_watch.h"

static ExecutorStart_hook_type next_executor_start = NULL;

typedef struct Found
{
	List *builds; /* by filter id, with NULL for one that is not in this tree */
	List *users;
	List *hash_joins; /* each after the Bloom Join over it */
	List *bloom_joins;
} Found;

static void
note_build(Found *found, BloomBuild *build)
{
	while (list_length(found->builds) <= build->spec.keys.filter_id)
		found->builds = lappend(found->builds, NULL);
	lfirst(list_nth_cell(found->builds, build->spec.keys.filter_id)) = build;
}

static bool
find_nodes(PlanState *state, void *context)
{
	Found *found = context;

	if (IsA(state, HashJoinState))
	{
		PlanState *input = outerPlanState(innerPlanState(state));

		if (is_bloom_node(input->plan, &bloom_build_methods))
			((BloomBuild *) input)->join = (HashJoinState *) state;
		found->hash_joins = lappend(found->hash_joins, state);
	}
	else if (IsA(state, NestLoopState) &&
			 is_bloom_node(outerPlanState(state)->plan, &bloom_watch_methods))
		watch_link(outerPlanState(state), (NestLoopState *) state);
	else if (is_bloom_node(state->plan, &bloom_build_methods))
		note_build(found, (BloomBuild *) state);
	else if (is_bloom_node(state->plan, &bloom_join_methods))
	{
		found->bloom_joins = lappend(found->bloom_joins, state);
		found->hash_joins = lappend(found->hash_joins, state);
	}
	else if (is_any_bloom_node(state->plan))
		found->users = lappend(found->users, state);
	return planstate_tree_walker(state, find_nodes, context);
}

/* The hash join with this id, or the Bloom Join that answers for it. */
static PlanState *
find_join(const Found *found, int id)
{
	ListCell *cell;

	foreach(cell, found->hash_joins)
	{
		PlanState *state = lfirst(cell);
		PlanState *join =
			IsA(state, HashJoinState) ? state : outerPlanState(state);

		if (join->plan->plan_node_id == id)
			return state;
	}
	return NULL;
}

static void
link_use(const Found *found, SummaryUse *use)
{
	ListCell *cell;

	use->awaited = NIL;
	foreach(cell, use->waits_for)
	{
		PlanState *join = find_join(found, lfirst_int(cell));

		if (join == NULL)
			return;
		use->awaited = lappend(use->awaited, join);
	}
	if (use->filter_id < list_length(found->builds))
		use->build = list_nth(found->builds, use->filter_id);
}

static void
link_tree(PlanState *tree)
{
	Found found = {0};
	ListCell *cell;
	ListCell *use;

	find_nodes(tree, &found);
	foreach(cell, found.users)
	{
		foreach(use, ((BloomNode *) lfirst(cell))->uses)
			link_use(&found, lfirst(use));
	}
	foreach(cell, found.bloom_joins)
		join_link(lfirst(cell));
}

static void
executor_start(QueryDesc *query, int eflags)
{
	uint64 builds_before = bloom_builds_begun;

	if (next_executor_start != NULL)
		next_executor_start(query, eflags);
	else
		standard_ExecutorStart(query, eflags);

	if (bloom_builds_begun != builds_before)
	{
		MemoryContext previous =
			MemoryContextSwitchTo(query->estate->es_query_cxt);

		link_tree(query->planstate);
		MemoryContextSwitchTo(previous);
	}
}

void
bloom_install_linking(void)
{
	next_executor_start = ExecutorStart_hook;
	ExecutorStart_hook = executor_start;
}
