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
#include "spec/plan_nodes.h"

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

static bool
ignores_order(Safety *safety, const Plan *plan)
{
	switch (nodeTag(plan))
	{
		case T_SeqScan:
		case T_IndexScan:
		case T_IndexOnlyScan:
		case T_BitmapHeapScan:
		case T_BitmapIndexScan:
		case T_BitmapAnd:
		case T_BitmapOr:
		case T_ValuesScan:
		case T_SubqueryScan:
		case T_Result:
		case T_Append:
		case T_MergeAppend:
		case T_NestLoop:
		case T_MergeJoin:
		case T_HashJoin:
		case T_Hash:
		case T_Material:
		case T_Memoize:
		case T_Sort:
		case T_IncrementalSort:
		case T_Group:
		case T_Agg:
		case T_Gather:
		case T_GatherMerge:
			return true;
		case T_CteScan:
			return !subplan_answer(safety, MAY_VARY,
								   ((const CteScan *) plan)->ctePlanId);

		/* DISTINCT ON keeps whichever row comes first. */
		case T_Unique:
			return ((const Unique *) plan)->numCols ==
				   list_length(plan->targetlist);
		case T_CustomScan:
			return is_any_bloom_node(plan);
		default:
			return false;
	}
}

bool
plan_may_vary(Safety *safety, Plan *plan)
{
	List *expressions;

	if (!ignores_order(safety, plan) || !plan_expressions(plan, &expressions) ||
		expression_has_effects(safety, (Node *) expressions) ||
		expression_may_vary((Node *) expressions, safety))
		return true;
	return children_answer(safety, MAY_VARY, plan);
}
