/*
 * may_fail.c
 *		Could something raise an error for a row that it was not meant for?
 *
 * Only errors that depend on the values count: anything can run out of memory.
 */
#include "postgres.h"

#include "access/transam.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "key/key.h"
#include "plan/plan_tree.h"
#include "plan/safety/safety.h"
#include "spec/builtins.h"
#include "spec/node_specs.h"
#include "plan/safety/times.h"
#include "plan/safety/operands.h"

/* A numeric overflows at 131,072 digits before its point. */
#define MOST_DIGITS 100000
#define UNBOUNDED (MOST_DIGITS + 1)

/* Enough for any integer, and for the carries of any sum. */
#define INTEGER_DIGITS 20

static char *
numeric_text(const Const *constant)
{
	return DatumGetCString(
		OidFunctionCall1(F_NUMERIC_OUT, constant->constvalue));
}

/* The most digits that a number can have before its point. */
static int
digits_of(Node *node)
{
	int32 typmod = exprTypmod(node);
	Oid function;
	List *arguments;

	check_stack_depth();
	if (key_is_integer(exprType(node)))
		return INTEGER_DIGITS;
	if (exprType(node) != NUMERICOID)
		return UNBOUNDED;

	/* The precision is at most 1000, and the scale at least -1000. */
	if (typmod >= (int32) VARHDRSZ)
		return 2000;
	if (as_constant(node) != NULL)
		return (int) Min(strlen(numeric_text(as_constant(node))), UNBOUNDED);
	if (IsA(node, Aggref) && list_length(((Aggref *) node)->args) == 1)
		return INTEGER_DIGITS +
			   digits_of(
				   (Node *) linitial_node(TargetEntry, ((Aggref *) node)->args)
					   ->expr);
	if (!call_parts(node, &function, &arguments))
		return UNBOUNDED;
	switch (function)
	{
		case F_NUMERIC_INT2:
		case F_NUMERIC_INT4:
		case F_NUMERIC_INT8:
			return INTEGER_DIGITS;
		case F_NUMERIC_ADD:
		case F_NUMERIC_SUB:
		case F_NUMERIC_MUL:
			return Min(UNBOUNDED, digits_of(linitial(arguments)) +
									  digits_of(lsecond(arguments)));
		default:
			return UNBOUNDED;
	}
}

static bool
is_constant_of_at_least(Node *node, int64 least)
{
	const Const *constant = as_constant(node);

	if (constant == NULL)
		return false;
	if (constant->consttype == INT8OID)
		return DatumGetInt64(constant->constvalue) >= least;
	if (constant->consttype == INT4OID)
		return DatumGetInt32(constant->constvalue) >= least;
	return constant->consttype == INT2OID &&
		   DatumGetInt16(constant->constvalue) >= least;
}

static bool
is_plain_pattern(Datum value)
{
	const char *pattern = TextDatumGetCString(value);

	return pattern_cannot_fail(pattern, strlen(pattern));
}

/* LIKE ANY and LIKE ALL have an array of them. */
static bool
are_plain_patterns(Node *node)
{
	const Const *constant = as_constant(node);
	ArrayIterator patterns;
	Datum pattern;
	bool is_null;

	if (constant == NULL)
		return false;
	if (constant->consttype != TEXTARRAYOID)
		return constant->consttype == TEXTOID &&
			   is_plain_pattern(constant->constvalue);
	patterns = array_create_iterator(DatumGetArrayTypeP(constant->constvalue),
									 0, NULL);
	while (array_iterate(patterns, &pattern, &is_null))
	{
		if (!is_null && !is_plain_pattern(pattern))
			return false;
	}
	return true;
}

/*
 * LEAKPROOF is no help here: comparing two circles is so marked, and overflows.
 */
static bool
call_may_fail(Safety *safety, Node *call, Oid function, List *arguments)
{
	Oid collation = exprInputCollation(call);

	if (time_call_cannot_fail(call, function, arguments))
		return false;
	if (arguments == NIL)
		return true;
	if (!OidIsValid(collation) &&
		type_is_collatable(exprType(linitial(arguments))))
		return true;
	switch (function)
	{
		case F_INT4_INT2:
		case F_INT8_INT2:
		case F_INT8_INT4:
		case F_INT8_OID:
		case F_INT4_BOOL:
		case F_BOOL_INT4:
		case F_FLOAT4_INT2:
		case F_FLOAT4_INT4:
		case F_FLOAT4_INT8:
		case F_FLOAT8_INT2:
		case F_FLOAT8_INT4:
		case F_FLOAT8_INT8:
		case F_FLOAT8_FLOAT4:
		case F_NUMERIC_INT2:
		case F_NUMERIC_INT4:
		case F_NUMERIC_INT8:
		case F_NUMERIC_FLOAT4:
		case F_NUMERIC_FLOAT8:
		case F_TEXT_NAME:
		case F_NAME_TEXT:
		case F_MD5_TEXT:
		case F_MD5_BYTEA:
		case F_TEXT_BPCHAR:
		case F_LOWER_TEXT:
		case F_UPPER_TEXT:
		case F_BTRIM_TEXT:
		case F_LENGTH_TEXT:
		case F_LEFT:
		case F_RIGHT:
		case F_SUBSTR_TEXT_INT4:
		case F_SUBSTRING_TEXT_INT4:
		case F_JSONB_OBJECT_FIELD:
		case F_JSONB_OBJECT_FIELD_TEXT:
		case F_JSONB_EXISTS:
		case F_ABS_NUMERIC:
		case F_NUMERIC_UMINUS:
		case F_UNNEST_ANYARRAY:
		case F_GENERATE_SERIES_INT4_INT4:
		case F_GENERATE_SERIES_INT8_INT8:
			return false;
		case F_SUBSTR_TEXT_INT4_INT4:
		case F_SUBSTRING_TEXT_INT4_INT4:
			return !is_constant_of_at_least(lthird(arguments), 0);
		case F_INT2MOD:
		case F_INT4MOD:
		case F_INT8MOD:
		case F_INT2DIV:
		case F_INT4DIV:
		case F_INT8DIV:
		case F_INT24DIV:
		case F_INT84DIV:
			return !is_constant_of_at_least(lsecond(arguments), 1);
		case F_TEXTLIKE:
		case F_TEXTNLIKE:
		case F_BPCHARLIKE:
		case F_BPCHARNLIKE:
		case F_TEXTICLIKE:
		case F_TEXTICNLIKE:
		case F_BPCHARICLIKE:
		case F_BPCHARICNLIKE:
			return !get_collation_isdeterministic(collation) ||
				   !(are_plain_patterns(lsecond(arguments)) ||
					 doubt_pattern(safety, lsecond(arguments)));
		case F_NUMERIC_ADD:
		case F_NUMERIC_SUB:
		case F_NUMERIC_MUL:
			return digits_of(call) > MOST_DIGITS;

		/* It recurses only as deep as its second operand is nested. */
		case F_JSONB_CONTAINS:
			return as_constant(lsecond(arguments)) == NULL;
		case F_STARTS_WITH:
			return !get_collation_isdeterministic(collation);
		default:
			return true;
	}
}

/* Do its rows' order and number have no bearing on whether it fails? */
bool
aggregate_is_plain(const Aggref *call)
{
	const char *name;

	switch (call->aggfnoid)
	{
		case F_COUNT_:
		case F_COUNT_ANY:
		case F_BOOL_AND:
		case F_BOOL_OR:
		case F_SUM_INT2:
		case F_SUM_INT4:
		case F_SUM_INT8:
		case F_AVG_INT2:
		case F_AVG_INT4:
		case F_AVG_INT8:
			return true;
		case F_SUM_NUMERIC:
		case F_AVG_NUMERIC:
			return digits_of((Node *) call) <= MOST_DIGITS;
		default:
			break;
	}
	if (call->aggfnoid >= FirstNormalObjectId ||
		call->aggtype >= FirstNormalObjectId || type_is_array(call->aggtype) ||
		call->aggtype == RECORDOID ||
		(type_is_collatable(call->aggtype) && !OidIsValid(call->inputcollid)))
		return false;
	name = get_func_name(call->aggfnoid);
	return strcmp(name, "min") == 0 || strcmp(name, "max") == 0;
}

static bool
window_function_is_plain(const WindowFunc *call)
{
	switch (call->winfnoid)
	{
		case F_ROW_NUMBER:
		case F_RANK_:
		case F_DENSE_RANK_:
		case F_LAG_ANYELEMENT:
		case F_LEAD_ANYELEMENT:
		case F_FIRST_VALUE:
		case F_LAST_VALUE:
		case F_COUNT_:
		case F_COUNT_ANY:
		case F_SUM_INT2:
		case F_SUM_INT4:
		case F_SUM_INT8:
			return true;
		default:
			return false;
	}
}

/* A subquery that is to give one row fails if it gives two. */
static bool
subplan_may_fail(Safety *safety, const SubPlan *subplan)
{
	const Plan *top;

	if (subplan_answer(safety, MAY_FAIL, subplan->plan_id))
		return true;
	top = list_nth(safety->subplans, subplan->plan_id - 1);
	if (subplan->subLinkType == EXPR_SUBLINK)
		return !IsA(top, Agg) || ((const Agg *) top)->numCols > 0 ||
			   ((const Agg *) top)->groupingSets != NIL;
	return subplan->subLinkType != EXISTS_SUBLINK &&
		   subplan->subLinkType != ANY_SUBLINK &&
		   subplan->subLinkType != ALL_SUBLINK;
}

/* The node alone, apart from its arguments. */
static bool
is_infallible(Safety *safety, Node *node)
{
	const Param *param = (const Param *) node;
	ScalarArrayOpExpr *list = (ScalarArrayOpExpr *) node;
	Oid function;
	List *arguments;

	if (call_parts(node, &function, &arguments))
		return (IsA(node, OpExpr) &&
				comparison_cannot_fail(((OpExpr *) node)->opno,
									   ((OpExpr *) node)->inputcollid)) ||
			   !call_may_fail(safety, node, function, arguments);
	switch (nodeTag(node))
	{
		case T_ScalarArrayOpExpr:
			return comparison_cannot_fail(list->opno, list->inputcollid) ||
				   !call_may_fail(safety, node, get_opcode(list->opno),
								  list->args);
		case T_DistinctExpr:
		case T_NullIfExpr:
			return comparison_cannot_fail(((OpExpr *) node)->opno,
										  ((OpExpr *) node)->inputcollid);
		case T_Param:
			if (safety == NULL || param->paramkind != PARAM_EXEC)
				return param->paramkind == PARAM_EXTERN;
			return init_plan_of(safety, param) == NULL ||
				   !subplan_may_fail(safety, init_plan_of(safety, param));
		case T_SubPlan:
			return !subplan_may_fail(safety, (SubPlan *) node);
		case T_Aggref:
			return safety != NULL && aggregate_is_plain((Aggref *) node);
		case T_WindowFunc:
			return safety != NULL &&
				   window_function_is_plain((WindowFunc *) node);
		case T_ArrayExpr:
			return !((ArrayExpr *) node)->multidims;
		case T_List:
		case T_TargetEntry:
		case T_SortGroupClause:
		case T_RangeTblFunction:
		case T_Var:
		case T_Const:
		case T_RelabelType:
		case T_ArrayCoerceExpr:
		case T_BoolExpr:
		case T_NullTest:
		case T_BooleanTest:
		case T_CoalesceExpr:
		case T_CaseExpr:
		case T_CaseWhen:
		case T_CaseTestExpr:
		case T_SQLValueFunction:
			return true;
		default:
			return IS_RUN_CONDITION(node);
	}
}

static bool
may_fail(Node *node, void *safety)
{
	if (node == NULL)
		return false;
	return is_infallible(safety, node)
			   ? expression_tree_walker(node, may_fail, safety)
			   : !doubt_operand(safety, node);
}

bool
expression_may_fail(Safety *safety, Node *expression)
{
	return may_fail(expression, safety) ||
		   (safety == NULL && expression_returns_set(expression));
}

static bool
is_valid_count(Node *count)
{
	return count == NULL || is_constant_of_at_least(count, 0);
}

/*
 * A node that sorts or groups names its operators apart from its expressions.
 */
bool
comparing_rows_may_fail(const Plan *plan)
{
	RowComparison comparison = plan_row_comparison(plan);

	for (int i = 0; i < comparison.count; i++)
	{
		if (!comparison_cannot_fail(comparison.operators[i],
									comparison.collations[i]))
			return true;
	}
	return false;
}

static bool
ordering_peers_may_fail(const WindowAgg *window)
{
	for (int i = 0; i < window->ordNumCols; i++)
	{
		if (!comparison_cannot_fail(window->ordOperators[i],
									window->ordCollations[i]))
			return true;
	}
	return false;
}

/* The node alone, apart from its children. */
bool
node_may_fail(Safety *safety, Plan *plan)
{
	List *expressions;

	if (node_has(plan, FAILS_BY_ITSELF) ||
		!plan_expressions(plan, &expressions) ||
		may_fail((Node *) expressions, safety) || comparing_rows_may_fail(plan))
		return true;
	if (IsA(plan, WindowAgg))
		return ordering_peers_may_fail((WindowAgg *) plan);
	if (IsA(plan, Limit))
		return !is_valid_count(((Limit *) plan)->limitOffset) ||
			   !is_valid_count(((Limit *) plan)->limitCount);
	return IsA(plan, CteScan) &&
		   subplan_answer(safety, MAY_FAIL, ((CteScan *) plan)->ctePlanId);
}

static bool
tree_may_fail(Safety *safety, Plan *plan)
{
	ListCell *cell;

	if (node_may_fail(safety, plan))
		return true;
	foreach(cell, plan->initPlan)
	{
		const SubPlan *init_plan = lfirst(cell);

		if (init_plan->subLinkType != CTE_SUBLINK &&
			subplan_may_fail(safety, init_plan))
			return true;
	}
	return children_answer(safety, MAY_FAIL, plan);
}

bool
plan_may_fail(Safety *safety, Plan *plan)
{
	return lasting_answer(safety, MAY_FAIL, plan, tree_may_fail);
}

/* The answers that were kept do not hold with operands set aside. */
static Safety
safety_with_doubts(const Safety *safety, Doubts *doubts)
{
	return (Safety){safety->subplans,
					safety->init_plans,
					.root = safety->root,
					.top = safety->top,
					.dependencies = safety->dependencies,
					.doubts = doubts};
}

/* Even once the executor has cleared up the doubts, which this adds to? */
bool
expression_may_fail_beyond(const Safety *safety, Node *expression,
						   Doubts *doubts)
{
	Safety lenient = safety_with_doubts(safety, doubts);

	return may_fail(expression, &lenient);
}

bool
plan_may_fail_beyond(const Safety *safety, Plan *plan, Doubts *doubts)
{
	Safety lenient = safety_with_doubts(safety, doubts);

	return plan_may_fail(&lenient, plan);
}
