/*
 * side_effects.c
 *		Could anyone tell if part of a plan ran for fewer rows?
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "plan/plan_tree.h"
#include "plan/side_effects.h"

static bool
subplan_has_side_effects(SideEffects *effects, int plan_id)
{
	Plan *plan = list_nth(effects->subplans, plan_id - 1);

	if (bms_is_member(plan_id, effects->harmless))
		return false;
	if (plan == NULL || plan_has_side_effects(effects, plan))
		return true;
	effects->harmless = bms_add_member(effects->harmless, plan_id);
	return false;
}

static bool
is_volatile(Oid function)
{
	return OidIsValid(function) &&
		   func_volatile(function) == PROVOLATILE_VOLATILE;
}

/* Every aggregate is marked immutable, whatever it is made of. */
static bool
aggregate_is_volatile(Oid function)
{
	HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(function));
	Form_pg_aggregate form;
	bool result;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for aggregate %u", function);
	form = (Form_pg_aggregate) GETSTRUCT(tuple);
	result =
		is_volatile(form->aggtransfn) || is_volatile(form->aggfinalfn) ||
		is_volatile(form->aggcombinefn) || is_volatile(form->aggmtransfn) ||
		is_volatile(form->aggminvtransfn) || is_volatile(form->aggmfinalfn);
	ReleaseSysCache(tuple);
	return result;
}

/* Those that contain_volatile_functions() does not see. */
static bool
hides_side_effects(Node *node, void *effects)
{
	if (node == NULL)
		return false;
	if (IsA(node, SubPlan) &&
		subplan_has_side_effects(effects, ((SubPlan *) node)->plan_id))
		return true;
	if (IsA(node, Aggref) && aggregate_is_volatile(((Aggref *) node)->aggfnoid))
		return true;
	if (IsA(node, WindowFunc) && ((WindowFunc *) node)->winagg &&
		aggregate_is_volatile(((WindowFunc *) node)->winfnoid))
		return true;
	return expression_tree_walker(node, hides_side_effects, effects);
}

bool
expression_has_side_effects(SideEffects *effects, Node *expression)
{
	return contain_volatile_functions(expression) ||
		   hides_side_effects(expression, effects);
}

/* Beside the target list and quals.  Any of them can call a subplan. */
static Node *
other_expressions(Plan *plan)
{
	switch (nodeTag(plan))
	{
		case T_Result:
			return ((Result *) plan)->resconstantqual;
		case T_NestLoop:
			return (Node *) ((Join *) plan)->joinqual;
		case T_MergeJoin:
			return (Node *) list_make2(((Join *) plan)->joinqual,
									   ((MergeJoin *) plan)->mergeclauses);
		case T_HashJoin:
			return (Node *) list_make2(((Join *) plan)->joinqual,
									   ((HashJoin *) plan)->hashclauses);
		case T_Limit:
			return (Node *) list_make2(((Limit *) plan)->limitOffset,
									   ((Limit *) plan)->limitCount);
		case T_WindowAgg:
			return (Node *) list_make2(((WindowAgg *) plan)->startOffset,
									   ((WindowAgg *) plan)->endOffset);
		case T_FunctionScan:
			return (Node *) ((FunctionScan *) plan)->functions;
		case T_TableFuncScan:
			return (Node *) ((TableFuncScan *) plan)->tablefunc;
		case T_ValuesScan:
			return (Node *) ((ValuesScan *) plan)->values_lists;
		case T_IndexScan:
			return (Node *) list_make2(((IndexScan *) plan)->indexqual,
									   ((IndexScan *) plan)->indexorderby);
		case T_IndexOnlyScan:
			return (Node *) list_make2(((IndexOnlyScan *) plan)->indexqual,
									   ((IndexOnlyScan *) plan)->indexorderby);
		case T_BitmapIndexScan:
			return (Node *) ((BitmapIndexScan *) plan)->indexqual;
		case T_TidScan:
			return (Node *) ((TidScan *) plan)->tidquals;
		case T_TidRangeScan:
			return (Node *) ((TidRangeScan *) plan)->tidrangequals;
		case T_Memoize:
			return (Node *) ((Memoize *) plan)->param_exprs;
		case T_CustomScan:
			return (Node *) ((CustomScan *) plan)->custom_exprs;
		case T_SampleScan:
			return (Node *) ((SampleScan *) plan)->tablesample;
		case T_ForeignScan:
			return (Node *) ((ForeignScan *) plan)->fdw_exprs;
		default:
			return NULL;
	}
}

/* Volatile functions, row locks, or another extension's node. */
bool
plan_has_side_effects(SideEffects *effects, Plan *plan)
{
	List *slots = plan_child_slots(plan);
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	if (IsA(plan, ModifyTable) || IsA(plan, LockRows) ||
		plan_is_of_other_extension(plan))
		return true;
	if (IsA(plan, CteScan) &&
		subplan_has_side_effects(effects, ((CteScan *) plan)->ctePlanId))
		return true;
	if (expression_has_side_effects(
			effects,
			(Node *) list_make4(plan->targetlist, plan->qual, plan->initPlan,
								other_expressions(plan))))
		return true;
	foreach(cell, slots)
	{
		if (plan_has_side_effects(effects, *(Plan **) lfirst(cell)))
			return true;
	}
	return false;
}
