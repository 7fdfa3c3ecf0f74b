/*
 * operands.c
 *		Is it only an operand that could make an expression fail?
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "plan/safety/operands.h"
#include "spec/builtins.h"

/* Of the executor's parameters, only those that are doubts already count. */
static bool
may_depend_on_row(Node *node, void *context)
{
	const Doubts *doubts = context;

	if (node == NULL)
		return false;
	switch (nodeTag(node))
	{
		case T_Param:
			return ((Param *) node)->paramkind != PARAM_EXTERN &&
				   !list_member(doubts->operands, node);

		/* Its other expression is one of each element. */
		case T_ArrayCoerceExpr:
			return may_depend_on_row((Node *) ((ArrayCoerceExpr *) node)->arg,
									 context);
		case T_List:
		case T_Const:
		case T_FuncExpr:
		case T_OpExpr:
		case T_DistinctExpr:
		case T_NullIfExpr:
		case T_ScalarArrayOpExpr:
		case T_BoolExpr:
		case T_NullTest:
		case T_CaseExpr:
		case T_CoalesceExpr:
		case T_MinMaxExpr:
		case T_RelabelType:
		case T_CoerceViaIO:
		case T_ArrayExpr:
		case T_SubscriptingRef:
		case T_SQLValueFunction:
			return expression_tree_walker(node, may_depend_on_row, context);
		default:
			return true;
	}
}

static bool
can_be_tried(Safety *safety, Node *node)
{
	return !may_depend_on_row(node, safety->doubts) &&
		   !expression_returns_set(node) &&
		   !expression_has_effects(safety, node);
}

/* If the node does not depend on the row, add it to the doubts. */
bool
doubt_operand(Safety *safety, Node *node)
{
	if (safety == NULL || safety->doubts == NULL || !can_be_tried(safety, node))
		return false;
	safety->doubts->operands =
		list_append_unique(safety->doubts->operands, node);
	return true;
}

/* Likewise for the pattern of a LIKE. */
bool
doubt_pattern(Safety *safety, Node *pattern)
{
	if (safety == NULL || safety->doubts == NULL ||
		exprType(pattern) != TEXTOID || as_constant(pattern) != NULL ||
		!can_be_tried(safety, pattern))
		return false;
	safety->doubts->patterns =
		list_append_unique(safety->doubts->patterns, pattern);
	return true;
}
