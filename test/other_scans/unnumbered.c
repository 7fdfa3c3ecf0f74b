/*
 * unnumbered.c
 *		Stands in for an extension that builds plan nodes after the planner has
 *		numbered them, and so leaves their ids at zero.
 */
#include "postgres.h"

#include "fmgr.h"
#include "optimizer/planner.h"

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init(void);

static void
forget_ids(Plan *plan)
{
	if (plan == NULL)
		return;
	plan->plan_node_id = 0;
	forget_ids(outerPlan(plan));
	forget_ids(innerPlan(plan));
}

static PlannedStmt *
plan_query(Query *query, const char *source, int options, ParamListInfo params)
{
	PlannedStmt *statement = standard_planner(query, source, options, params);
	ListCell *cell;

	forget_ids(statement->planTree);
	foreach(cell, statement->subplans)
		forget_ids(lfirst(cell));
	return statement;
}

void
_PG_init(void)
{
	planner_hook = plan_query;
}
