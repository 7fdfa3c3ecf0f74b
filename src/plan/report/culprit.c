/*
 * culprit.c
 *		Finding what made a question of safety.h come out badly.
 *
 * We ask it again of ever smaller parts, until none of a part's own is to blame.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "plan/report/culprit.h"
#include "plan/report/describe.h"

typedef struct Inquiry
{
	Placement *placement;
	Answer of_plan;
	bool (*of_expression)(Safety *safety, Node *expression);
	Node *found;
} Inquiry;

static bool
find_expression(Node *node, void *context)
{
	Inquiry *inquiry = context;

	if (node == NULL ||
		!inquiry->of_expression(&inquiry->placement->safety, node))
		return false;
	inquiry->found = node;
	expression_tree_walker(node, find_expression, context);
	return true;
}

/* The answer for this tree must be yes. */
static const char *
find_in_tree(Inquiry *inquiry, Plan *plan)
{
	const PlannedStmt *statement = inquiry->placement->statement;
	List *children = plan_child_slots(plan);
	List *expressions;
	ListCell *cell;

	plan_expressions(plan, &expressions);
	if (find_expression((Node *) expressions, inquiry))
		return describe_expression(statement, plan, inquiry->found);
	if (IsA(plan, CteScan))
		children = list_make1(&lfirst(list_nth_cell(
			statement->subplans, ((CteScan *) plan)->ctePlanId - 1)));
	foreach(cell, children)
	{
		Plan *child = *(Plan **) lfirst(cell);

		if (node_has(plan, ONLY_COMPUTES) &&
			inquiry->of_plan(&inquiry->placement->safety, child))
			return find_in_tree(inquiry, child);
	}
	return psprintf("the %s node", describe_node(plan));
}

/* What could raise an error, in the node or beneath it. */
const char *
culprit_of_failure(Placement *placement, Plan *plan)
{
	return find_in_tree(
		&(Inquiry){placement, plan_may_fail, expression_may_fail}, plan);
}

/* What could tell that fewer rows were read, in the node or beneath it. */
const char *
culprit_of_effects(Placement *placement, Plan *plan)
{
	return find_in_tree(
		&(Inquiry){placement, plan_has_effects, expression_has_effects}, plan);
}
