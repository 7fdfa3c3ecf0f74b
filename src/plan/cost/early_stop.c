/*
 * early_stop.c
 *		Which nodes may never be asked for all their rows.
 *
 * Work that is done ahead for such a node can be far more than all that the
 * query would have done.  This is a matter of cost alone: any node may be left
 * early, by a cursor or by a join whose other side is empty.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "plan/cost/early_stop.h"
#include "plan/plan_tree.h"

typedef struct EarlyStops
{
	Bitmapset *nodes;
	Bitmapset *subplans;
} EarlyStops;

static bool
stops_at_first_partner(const Join *join)
{
	return join->inner_unique || join->jointype == JOIN_SEMI ||
		   join->jointype == JOIN_ANTI;
}

static bool
may_leave_child(const Plan *plan, const Plan *child, bool may_be_left)
{
	if (node_has(plan, BLOCKS) ||
		(IsA(plan, Agg) && ((const Agg *) plan)->aggstrategy == AGG_PLAIN))
		return false;
	if (IsA(plan, Limit))
		return may_be_left || ((const Limit *) plan)->limitCount != NULL;
	if (IsA(plan, NestLoop) && child == innerPlan(plan))
		return may_be_left || stops_at_first_partner((const Join *) plan);
	return may_be_left || IsA(plan, MergeJoin);
}

static void
note_subplan(EarlyStops *stops, const SubPlan *subplan)
{
	SubLinkType type = subplan->subLinkType;

	if (!subplan->useHashTable &&
		(type == EXISTS_SUBLINK || type == ANY_SUBLINK || type == ALL_SUBLINK))
		stops->subplans = bms_add_member(stops->subplans, subplan->plan_id);
}

static bool
note_subplans(Node *node, void *stops)
{
	if (node != NULL && IsA(node, SubPlan))
		note_subplan(stops, (SubPlan *) node);
	return node != NULL && expression_tree_walker(node, note_subplans, stops);
}

static void
walk(EarlyStops *stops, Plan *plan, bool may_be_left, bool has_subplans)
{
	List *children = plan_child_slots(plan);
	List *expressions;
	ListCell *cell;

	if (may_be_left)
		stops->nodes = bms_add_member(stops->nodes, plan->plan_node_id);
	if (may_be_left && IsA(plan, CteScan))
		stops->subplans =
			bms_add_member(stops->subplans, ((CteScan *) plan)->ctePlanId);
	if (has_subplans)
	{
		plan_expressions(plan, &expressions);
		note_subplans((Node *) list_make2(expressions, plan->initPlan), stops);
	}
	foreach(cell, children)
	{
		Plan *child = *(Plan **) lfirst(cell);

		walk(stops, child, may_leave_child(plan, child, may_be_left),
			 has_subplans);
	}
}

/* Their ids.  A subplan comes before its callers, so we take them backward. */
Bitmapset *
nodes_that_may_stop_early(const PlannedStmt *statement)
{
	EarlyStops stops = {0};

	walk(&stops, statement->planTree, false, statement->subplans != NIL);
	for (int id = list_length(statement->subplans); id > 0; id--)
	{
		Plan *subplan = list_nth(statement->subplans, id - 1);

		if (subplan != NULL)
			walk(&stops, subplan, bms_is_member(id, stops.subplans), true);
	}
	return stops.nodes;
}
