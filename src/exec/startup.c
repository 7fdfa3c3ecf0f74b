/*
 * startup.c
 *		Registering our executor nodes, and linking each key summary to its join
 *		and to its users.
 *
 * A node cannot see above itself, so linking is done once the whole tree has
 * been started.  Nodes that are never linked change nothing.  That is so in the
 * separate tree that rechecks a concurrently updated row.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "exec/executor.h"
#include "exec/summary/source.h"
#include "exec/jit.h"

static ExecutorStart_hook_type next_executor_start = NULL;

typedef struct Found
{
	List *builds; /* by filter id, with NULL for one that is not in this tree */
	List *users;
	List *gates;
	List *hash_joins;
	List *merge_joins;
	List *bloom_joins;
	Ledger *ledger;
} Found;

static void
note_build(Found *found, SummarySource *build)
{
	while (list_length(found->builds) <= build->spec->keys.filter_id)
		found->builds = lappend(found->builds, NULL);
	lfirst(list_nth_cell(found->builds, build->spec->keys.filter_id)) = build;
	build->bet.ledger = found->ledger;
}

static void
note_user(Found *found, BloomNode *user)
{
	ListCell *cell;

	found->users = lappend(found->users, user);
	if (is_bloom_node(user->plan, BLOOM_GATE))
		found->gates = lappend(found->gates, user);
	foreach(cell, user->css.custom_ps)
	{
		if (is_bloom_node(((PlanState *) lfirst(cell))->plan, BLOOM_BUILD))
			((SummarySource *) lfirst(cell))->bet.holder = user;
	}
}

static void
link_loop(const NestLoopState *loop)
{
	if (is_bloom_node(outerPlanState(loop)->plan, BLOOM_WATCH))
		bloom_watch_link(outerPlanState(loop), loop);
	if (is_bloom_node(innerPlanState(loop)->plan, BLOOM_LOOKUP))
		bloom_lookup_link(innerPlanState(loop), loop);
}

static bool
find_nodes(PlanState *state, void *context)
{
	Found *found = context;

	if (IsA(state, HashJoinState))
	{
		PlanState *input = outerPlanState(innerPlanState(state));

		if (is_bloom_node(input->plan, BLOOM_BUILD))
			bloom_build_link(input, (HashJoinState *) state);
		found->hash_joins = lappend(found->hash_joins, state);
	}
	else if (IsA(state, NestLoopState))
		link_loop((NestLoopState *) state);
	else if (is_bloom_node(state->plan, BLOOM_BUILD))
		note_build(found, (SummarySource *) state);
	else if (is_bloom_node(state->plan, BLOOM_BUFFER))
	{
		note_build(found, (SummarySource *) state);
		bloom_buffer_link(state);
	}
	else if (IsA(state, MergeJoinState))
		found->merge_joins = lappend(found->merge_joins, state);
	else if (is_bloom_node(state->plan, BLOOM_JOIN))
		found->bloom_joins = lappend(found->bloom_joins, state);
	else if (is_any_bloom_node(state->plan))
		note_user(found, (BloomNode *) state);
	return planstate_tree_walker(state, find_nodes, context);
}

static PlanState *
find_by_id(List *states, int id)
{
	ListCell *cell;

	foreach(cell, states)
	{
		if (((PlanState *) lfirst(cell))->plan->plan_node_id == id)
			return lfirst(cell);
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
		PlanState *join = find_by_id(found->hash_joins, lfirst_int(cell));

		if (join == NULL)
			return;
		use->awaited = lappend(use->awaited, join);
	}
	if (use->gate != NO_GATE)
		use->source = (SummarySource *) find_by_id(found->gates, use->gate);
	else if (use->filter_id < list_length(found->builds))
		use->source = list_nth(found->builds, use->filter_id);
}

static void
link_tree(PlanState *tree)
{
	Found found = {.ledger = palloc(sizeof(Ledger))};
	ListCell *cell;
	ListCell *use;

	*found.ledger = (Ledger){.first_visit = page_visits()};
	find_nodes(tree, &found);
	foreach(cell, found.users)
	{
		BloomNode *user = lfirst(cell);

		foreach(use, user->uses)
			link_use(&found, lfirst(use));
		if (is_bloom_node(user->plan, BLOOM_GATE))
			bloom_gate_link(&user->css.ss.ps);
		else if (is_bloom_node(user->plan, BLOOM_SEEK))
			bloom_seek_link(&user->css.ss.ps, found.merge_joins);
	}
	foreach(cell, found.bloom_joins)
		bloom_join_link(lfirst(cell));
}

static void
start_query(QueryDesc *query, int eflags)
{
	if (next_executor_start != NULL)
		next_executor_start(query, eflags);
	else
		standard_ExecutorStart(query, eflags);
}

static void
start_compiled_query(QueryDesc *query, int eflags)
{
	QueryDesc *enclosing = jit_note_starting_query(query);

	PG_TRY();
	{
		start_query(query, eflags);
	}
	PG_FINALLY();
	{
		jit_note_starting_query(enclosing);
	}
	PG_END_TRY();
}

static void
executor_start(QueryDesc *query, int eflags)
{
	uint64 builds_before = bloom_sources_begun;

	if (query->plannedstmt->jitFlags != 0)
		start_compiled_query(query, eflags);
	else
		start_query(query, eflags);

	if (bloom_sources_begun != builds_before)
	{
		MemoryContext previous =
			MemoryContextSwitchTo(query->estate->es_query_cxt);

		link_tree(query->planstate);
		MemoryContextSwitchTo(previous);
	}
}

void
bloom_install_executor(void)
{
	bloom_node_register(BLOOM_BATCH, bloom_batch_create);
	bloom_node_register(BLOOM_BUFFER, bloom_buffer_create);
	bloom_node_register(BLOOM_BUILD, bloom_build_create);
	bloom_node_register(BLOOM_CACHE, bloom_cache_create);
	bloom_node_register(BLOOM_FILTER, bloom_filter_create);
	bloom_node_register(BLOOM_GATE, bloom_gate_create);
	bloom_node_register(BLOOM_GROUP, bloom_group_create);
	bloom_node_register(BLOOM_JOIN, bloom_join_create);
	bloom_node_register(BLOOM_LOOKUP, bloom_lookup_create);
	bloom_node_register(BLOOM_PRUNE, bloom_prune_create);
	bloom_node_register(BLOOM_SCAN, bloom_scan_create);
	bloom_node_register(BLOOM_SEEK, bloom_seek_create);
	bloom_node_register(BLOOM_SEND, bloom_send_create);
	bloom_node_register(BLOOM_SET, bloom_set_create);
	bloom_node_register(BLOOM_SOURCE, bloom_source_create);
	bloom_node_register(BLOOM_WATCH, bloom_watch_create);

	bloom_install_query_runs();
	next_executor_start = ExecutorStart_hook;
	ExecutorStart_hook = executor_start;
}
