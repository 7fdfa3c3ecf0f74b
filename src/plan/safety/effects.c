/*
 * effects.c
 *		Could anyone tell if part of a plan ran for fewer rows, or twice?
 *
 * A function that is not volatile has promised that no one could.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_proc.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "plan/plan_tree.h"
#include "plan/safety/safety.h"
#include "compat.h"

static bool
is_volatile(Oid function)
{
	return OidIsValid(function) &&
		   func_volatile(function) == PROVOLATILE_VOLATILE;
}

/*
 * The server has a plan depend on an aggregate, but not on what it is made of.
 */
static bool
support_is_volatile(Safety *safety, Oid function)
{
	if (safety != NULL && function >= FirstUnpinnedObjectId)
	{
		PlanInvalItem *item = makeNode(PlanInvalItem);

		item->cacheId = PROCOID;
		item->hashValue =
			GetSysCacheHashValue1(PROCOID, ObjectIdGetDatum(function));
		*safety->dependencies = lappend(*safety->dependencies, item);
	}
	return is_volatile(function);
}

/* Every aggregate is marked immutable, whatever it is made of. */
bool
aggregate_is_volatile(Safety *safety, Oid aggregate)
{
	HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate));
	Form_pg_aggregate form;
	bool result;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for aggregate %u", aggregate);
	form = (Form_pg_aggregate) GETSTRUCT(tuple);
	result = support_is_volatile(safety, form->aggtransfn) ||
			 support_is_volatile(safety, form->aggfinalfn) ||
			 support_is_volatile(safety, form->aggcombinefn) ||
			 support_is_volatile(safety, form->aggserialfn) ||
			 support_is_volatile(safety, form->aggdeserialfn) ||
			 support_is_volatile(safety, form->aggmtransfn) ||
			 support_is_volatile(safety, form->aggminvtransfn) ||
			 support_is_volatile(safety, form->aggmfinalfn);
	ReleaseSysCache(tuple);
	return result;
}

static bool
function_is_volatile(Oid function, void *context)
{
	return is_volatile(function);
}

static bool
param_has_effects(Safety *safety, const Param *param)
{
	const SubPlan *init_plan;

	if (param->paramkind == PARAM_EXTERN)
		return false;
	if (safety == NULL || param->paramkind != PARAM_EXEC)
		return true;
	init_plan = init_plan_of(safety, param);
	return init_plan != NULL &&
		   subplan_answer(safety, HAS_EFFECTS, init_plan->plan_id);
}

/* The node alone, apart from its arguments and the functions that it names. */
static bool
is_harmless(Safety *safety, Node *node)
{
	switch (nodeTag(node))
	{
		case T_Param:
			return !param_has_effects(safety, (Param *) node);
		case T_SubPlan:
			return ((SubPlan *) node)->subLinkType != MULTIEXPR_SUBLINK &&
				   !subplan_answer(safety, HAS_EFFECTS,
								   ((SubPlan *) node)->plan_id);
		case T_Aggref:
			return !aggregate_is_volatile(safety, ((Aggref *) node)->aggfnoid);
		case T_WindowFunc:
			return !((WindowFunc *) node)->winagg ||
				   !aggregate_is_volatile(safety,
										  ((WindowFunc *) node)->winfnoid);
		case T_TableSampleClause:
			return ((TableSampleClause *) node)->tsmhandler <
				   FirstNormalObjectId;

		/* A domain's checks can call anything. */
		case T_CoerceToDomain:
		case T_CoerceViaIO:
			return !DomainHasConstraints(exprType(node));

		case T_List:
		case T_TargetEntry:
		case T_SortGroupClause:
		case T_RangeTblFunction:
		case T_AlternativeSubPlan:
		case T_PlaceHolderVar:
		case T_Var:
		case T_Const:
		case T_FuncExpr:
		case T_OpExpr:
		case T_DistinctExpr:
		case T_NullIfExpr:
		case T_ScalarArrayOpExpr:
		case T_RowCompareExpr:
		case T_BoolExpr:
		case T_NullTest:
		case T_BooleanTest:
		case T_CaseExpr:
		case T_CaseWhen:
		case T_CaseTestExpr:
		case T_CoalesceExpr:
		case T_MinMaxExpr:
		case T_RelabelType:
		case T_ArrayCoerceExpr:
		case T_ConvertRowtypeExpr:
		case T_ArrayExpr:
		case T_RowExpr:
		case T_FieldSelect:
		case T_SubscriptingRef:
		case T_GroupingFunc:
		case T_SQLValueFunction:
			return true;
		default:
			return IS_RUN_CONDITION(node);
	}
}

static bool
has_effects(Node *node, void *safety)
{
	if (node == NULL)
		return false;
	return !is_harmless(safety, node) ||
		   check_functions_in_node(node, function_is_volatile, NULL) ||
		   expression_tree_walker(node, has_effects, safety);
}

bool
expression_has_effects(Safety *safety, Node *expression)
{
	return has_effects(expression, safety);
}

typedef struct ParamSearch
{
	const Safety *safety;
	const Plan *plan;
} ParamSearch;

/* One that can change, and is not among those that the plan is said to read. */
static bool
find_unlisted_param(Node *node, void *context)
{
	const ParamSearch *search = context;
	const Param *param = (const Param *) node;
	const SubPlan *init_plan;

	if (node == NULL || !IsA(node, Param))
		return expression_tree_walker(node, find_unlisted_param, context);
	if (param->paramkind != PARAM_EXEC ||
		bms_is_member(param->paramid, search->plan->allParam))
		return false;
	init_plan = init_plan_of(search->safety, param);
	return init_plan == NULL ||
		   !bms_is_empty(((Plan *) list_nth(search->safety->subplans,
											init_plan->plan_id - 1))
							 ->extParam);
}

/*
 * Before 17, the server leaves a window's run condition out when it lists a
 * plan's parameters.  No node is then told that the window's rows have changed,
 * so the answer depends on how often it runs.
 */
static bool
changes_unannounced(const Safety *safety, const Plan *plan)
{
	return IsA(plan, WindowAgg) &&
		   find_unlisted_param(
			   (Node *) ((const WindowAgg *) plan)->runCondition,
			   &(ParamSearch){safety, plan});
}

static bool
tree_has_effects(Safety *safety, Plan *plan)
{
	List *expressions;

	if (!plan_expressions(plan, &expressions) ||
		changes_unannounced(safety, plan) ||
		has_effects((Node *) expressions, safety) ||
		has_effects((Node *) plan->initPlan, safety))
		return true;
	if (IsA(plan, CteScan) &&
		subplan_answer(safety, HAS_EFFECTS, ((CteScan *) plan)->ctePlanId))
		return true;
	return children_answer(safety, HAS_EFFECTS, plan);
}

bool
plan_has_effects(Safety *safety, Plan *plan)
{
	return lasting_answer(safety, HAS_EFFECTS, plan, tree_has_effects);
}
