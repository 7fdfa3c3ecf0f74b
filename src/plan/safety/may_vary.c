/*
 * may_vary.c
 *		Could a plan give other rows the next time, or in another process?
 *
 * Under one snapshot a table has the same rows, but not in the same order:
 * scans start where others are.  So whatever depends on order may vary.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "plan/plan_tree.h"
#include "plan/safety/safety.h"
#include "spec/node_specs.h"

static bool
expression_may_vary(Node *node, void *safety)
{
	const SubPlan *subplan = NULL;

	if (node == NULL)
		return false;
	if (IsA(node, Aggref) && !aggregate_is_plain((Aggref *) node))
		return true;
	if (IsA(node, SubPlan))
		subplan = (SubPlan *) node;
	else if (IsA(node, Param))
		subplan = init_plan_of(safety, (Param *) node);
	if (subplan != NULL && (subplan->subLinkType == ARRAY_SUBLINK ||
							subplan_answer(safety, MAY_VARY, subplan->plan_id)))
		return true;
	return expression_tree_walker(node, expression_may_vary, safety);
}

bool
plan_may_vary(Safety *safety, Plan *plan)
{
	List *expressions;

	if (IsA(plan, CteScan) &&
		subplan_answer(safety, MAY_VARY, ((CteScan *) plan)->ctePlanId))
		return true;
	if (!node_has(plan, IGNORES_ORDER) ||
		!plan_expressions(plan, &expressions) ||
		expression_has_effects(safety, (Node *) expressions) ||
		expression_may_vary((Node *) expressions, safety))
		return true;
	return children_answer(safety, MAY_VARY, plan);
}
