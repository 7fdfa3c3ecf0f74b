/*
 * may_fail.c
 *		Could an expression raise an error for a row that it was not meant for?
 */
#include "postgres.h"

#include "access/transam.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "plan/may_fail.h"

/* A leakproof function raises no error that depends on its arguments. */
static bool
function_may_fail(Oid function, void *context)
{
	switch (function)
	{
		case F_TEXT_BPCHAR:
		case F_LOWER_TEXT:
		case F_UPPER_TEXT:
		case F_BTRIM_TEXT:
			return false;
		default:
			return !get_func_leakproof(function);
	}
}

/* The context says whether aggregates take their input from real rows. */
static bool
may_fail(Node *node, void *context)
{
	bool has_real_input = *(bool *) context;

	if (node == NULL)
		return false;
	switch (nodeTag(node))
	{
		case T_Param:
			/* Any other may run a subquery, or have no value further down. */
			return ((Param *) node)->paramkind != PARAM_EXTERN;
		case T_Aggref:
			return !has_real_input ||
				   ((Aggref *) node)->aggfnoid >= FirstNormalObjectId;
		case T_Var:
		case T_Const:
		case T_List:
		case T_TargetEntry:
		case T_RelabelType:
		case T_BoolExpr:
		case T_NullTest:
		case T_CoalesceExpr:
		case T_FuncExpr:
		case T_OpExpr:
			return expression_returns_set(node) ||
				   check_functions_in_node(node, function_may_fail, NULL) ||
				   expression_tree_walker(node, may_fail, context);
		default:
			return true;
	}
}

/* May the key be computed for rows that the join would never have seen? */
bool
key_is_safe_early(Node *key)
{
	bool has_real_input = false;

	return !may_fail(key, &has_real_input);
}

/* For a node that a runtime filter can pass, and whose output is not real. */
bool
node_may_fail(const Plan *plan, bool has_real_input)
{
	List *expressions = list_make2(plan->targetlist, plan->qual);

	/* A nested loop hands the row's values to a whole plan. */
	if (IsA(plan, NestLoop))
		return true;
	if (IsA(plan, HashJoin))
		expressions = list_make3(expressions, ((const Join *) plan)->joinqual,
								 ((const HashJoin *) plan)->hashclauses);
	else if (IsA(plan, MergeJoin))
		expressions = list_make3(expressions, ((const Join *) plan)->joinqual,
								 ((const MergeJoin *) plan)->mergeclauses);
	else if (IsA(plan, Hash))
		expressions = lappend(expressions, ((const Hash *) plan)->hashkeys);
	return may_fail((Node *) expressions, &has_real_input);
}
