/*
 * read_to_end.c
 *		Which nodes PostgreSQL's own plan is sure to read to their end.
 *
 * Such a node computes all its rows or none, so no order in which we ask for
 * them can raise a new error.
 */
#include "postgres.h"

#include "compat.h"
#include "plan/plan_tree.h"
#include "plan/safety/read_to_end.h"

/*
 * May it ask for an outer row before it builds its table?  A Parallel Hash Join
 * does so too, whenever its plan runs outside of parallel mode.
 */
bool
join_looks_at_outer_first(const HashJoin *join)
{
	JoinType type = join->join.jointype;

	if (type == JOIN_INNER || type == JOIN_SEMI || IS_RIGHT_SEMI_JOIN(type))
		return outerPlan(join)->startup_cost < innerPlan(join)->total_cost;
	return type == JOIN_LEFT || type == JOIN_ANTI;
}

static bool
join_drains_side(const Plan *join, bool of_inner)
{
	JoinType type = ((const Join *) join)->jointype;

	if (of_inner)
		return IsA(join, MergeJoin) &&
			   (type == JOIN_RIGHT || type == JOIN_FULL);
	if (type == JOIN_LEFT || type == JOIN_ANTI || type == JOIN_FULL)
		return true;
	return IsA(join, NestLoop) ||
		   (IsA(join, HashJoin) &&
			!join_looks_at_outer_first((const HashJoin *) join));
}

/* "own" is the extent to which the node itself is read. */
Extent
extent_of_child(const Plan *plan, const Plan *child, Extent own)
{
	bool is_inner = child == innerPlan(plan);

	if (node_has(plan, BLOCKS) ||
		(IsA(plan, Agg) && ((const Agg *) plan)->aggstrategy == AGG_PLAIN))
		return TO_END;
	if (node_has(plan, JOINS))
		return join_drains_side(plan, is_inner) ? own : MAY_STOP_EARLY;
	if (IsA(plan, ModifyTable) || IsA(plan, LockRows) || IsA(plan, Agg) ||
		node_has(plan, PASSES_ROWS | GROUPS))
		return is_inner ? MAY_STOP_EARLY : own;
	return MAY_STOP_EARLY;
}

typedef struct Survey
{
	Extent *by_node;
	List *cte_scans;
} Survey;

static void
note_tree(Survey *survey, Plan *plan, Extent extent)
{
	List *children = plan_child_slots(plan);
	ListCell *cell;

	survey->by_node[plan->plan_node_id] = extent;
	if (IsA(plan, CteScan))
		survey->cte_scans = lappend(survey->cte_scans, plan);
	foreach(cell, children)
	{
		Plan *child = *(Plan **) lfirst(cell);

		note_tree(survey, child, extent_of_child(plan, child, extent));
	}
}

/* Any one of a CTE's readers may be the only one that is run. */
static Extent
extent_of_subplan(const Survey *survey, int plan_id)
{
	Extent extent = TO_END;
	bool is_cte = false;
	ListCell *cell;

	foreach(cell, survey->cte_scans)
	{
		const CteScan *reader = lfirst(cell);

		if (reader->ctePlanId != plan_id)
			continue;
		is_cte = true;
		extent = Min(extent, survey->by_node[reader->scan.plan.plan_node_id]);
	}
	return is_cte ? extent : MAY_STOP_EARLY;
}

/* A CTE is planned before its readers, so these are met first from the back. */
Extent *
extents_by_node(const PlannedStmt *statement, int node_count)
{
	Survey survey = {palloc0((Size) node_count * sizeof(Extent))};

	note_tree(&survey, statement->planTree,
			  statement->commandType == CMD_SELECT ? TO_END_IF_RUN_WHOLE
												   : TO_END);
	for (int id = list_length(statement->subplans); id > 0; id--)
	{
		Plan *subplan = list_nth(statement->subplans, id - 1);

		if (subplan != NULL)
			note_tree(&survey, subplan, extent_of_subplan(&survey, id));
	}
	return survey.by_node;
}
