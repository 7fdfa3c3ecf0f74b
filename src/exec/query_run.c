/*
 * query_run.c
 *		Whether a query runs from its start to its end, with no other command
 *		between.
 *
 * The plan cannot say: a client may ask for a few rows of any statement.  So we
 * look at how the executor is first called.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "tcop/pquery.h"

#include "compat.h"
#include "exec/query_run.h"

static ExecutorRun_hook_type next_executor_run = NULL;

/* Of the queries that have nodes of ours, the newest first. */
static dlist_head runs = DLIST_STATIC_INIT(runs);

static QueryRun *
find_run(const EState *estate)
{
	dlist_iter iterator;

	dlist_foreach(iterator, &runs)
	{
		QueryRun *run = dlist_container(QueryRun, member, iterator.cur);

		if (run->estate == estate)
			return run;
	}
	return NULL;
}

static void
forget_run(void *run)
{
	dlist_delete(&((QueryRun *) run)->member);
}

/*
 * It lasts as long as the query, and is filled in before the first row is read.
 */
const QueryRun *
query_run_of(EState *estate)
{
	QueryRun *run = find_run(estate);

	if (run != NULL)
		return run;
	run = MemoryContextAllocZero(estate->es_query_cxt, sizeof(QueryRun));
	run->estate = estate;
	run->on_end = (MemoryContextCallback){forget_run, run};
	MemoryContextRegisterResetCallback(estate->es_query_cxt, &run->on_end);
	dlist_push_head(&runs, &run->member);
	return run;
}

void
query_run_add_node(EState *estate, struct BloomNode *node)
{
	QueryRun *run = unconstify(QueryRun *, query_run_of(estate));

	run->nodes = lappend(run->nodes, node);
}

const List *
query_run_nodes(const EState *estate)
{
	const QueryRun *run = find_run(estate);

	return run != NULL ? run->nodes : NIL;
}

/* Not at once, because a setting can change before the query is first run. */
void
query_run_add_dry_run(DryRun *dry_run)
{
	QueryRun *run = (QueryRun *) query_run_of(dry_run->estate);

	run->dry_runs = lappend(run->dry_runs, dry_run);
}

/*
 * A worker or SELECT INTO may want only some rows, but never comes back for
 * more.
 */
static bool
is_only_call(const QueryDesc *query, uint64 count)
{
	if ((query->estate->es_top_eflags &
		 (EXEC_FLAG_REWIND | EXEC_FLAG_BACKWARD)) != 0)
		return false;
	return count == 0 || query->dest->mydest == DestTupleQueue ||
		   (query->dest->mydest == DestSPI &&
			(ActivePortal == NULL || ActivePortal->queryDesc != query));
}

static void
executor_run(EXECUTOR_RUN_PARAMETERS)
{
	QueryRun *run = find_run(query->estate);

	if (run != NULL && !run->has_begun && !ScanDirectionIsNoMovement(direction))
	{
		run->is_single = is_only_call(query, count);
		run->is_whole = run->is_single && count == 0;
		run->has_begun = true;
		for (int i = 0; i < list_length(run->dry_runs); i++)
			dry_run_verdict(list_nth(run->dry_runs, i));
	}
	if (next_executor_run != NULL)
		next_executor_run(EXECUTOR_RUN_ARGUMENTS);
	else
		standard_ExecutorRun(EXECUTOR_RUN_ARGUMENTS);
}

void
bloom_install_query_runs(void)
{
	next_executor_run = ExecutorRun_hook;
	ExecutorRun_hook = executor_run;
}
