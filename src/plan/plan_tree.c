/*
 * plan_tree.c
 *		Questions about a finished plan.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "plan/plan_tree.h"
#include "spec/plan_nodes.h"

/* The places that hold a node's children, but for second readings: Plan **. */
List *
plan_child_slots(Plan *plan)
{
	List *slots = NIL;
	List *members = NIL;
	ListCell *cell;

	check_stack_depth();
	if (plan->lefttree != NULL)
		slots = lappend(slots, &plan->lefttree);
	if (plan->righttree != NULL)
		slots = lappend(slots, &plan->righttree);

	if (IsA(plan, SubqueryScan))
		slots = lappend(slots, &((SubqueryScan *) plan)->subplan);
	else if (IsA(plan, Append))
		members = ((Append *) plan)->appendplans;
	else if (IsA(plan, MergeAppend))
		members = ((MergeAppend *) plan)->mergeplans;
	else if (IsA(plan, BitmapAnd))
		members = ((BitmapAnd *) plan)->bitmapplans;
	else if (IsA(plan, BitmapOr))
		members = ((BitmapOr *) plan)->bitmapplans;
	else if (IsA(plan, CustomScan) && !is_any_bloom_node(plan))
		members = ((CustomScan *) plan)->custom_plans;
	foreach(cell, members)
		slots = lappend(slots, &lfirst(cell));
	return slots;
}

/* Another extension's scan of one table, such as a columnar one. */
static bool
is_other_leaf(const Plan *plan)
{
	const CustomScan *scan = (const CustomScan *) plan;

	return IsA(plan, CustomScan) && !is_any_bloom_node(plan) &&
		   scan->scan.scanrelid > 0 && scan->custom_plans == NIL &&
		   plan->lefttree == NULL && plan->righttree == NULL;
}

/* Does it return rows of one table, with that table's columns as its Vars? */
bool
plan_is_table_scan(const Plan *plan)
{
	return IsA(plan, SeqScan) || IsA(plan, IndexScan) ||
		   IsA(plan, IndexOnlyScan) || IsA(plan, BitmapHeapScan) ||
		   is_bloom_node(plan, &bloom_scan_methods);
}

/* Is it a Scan, as a struct, of anything but a subquery? */
bool
plan_is_scan(const Plan *plan)
{
	return plan_is_table_scan(plan) || IsA(plan, SampleScan) ||
		   IsA(plan, TidScan) || IsA(plan, TidRangeScan) ||
		   IsA(plan, ForeignScan) || IsA(plan, CustomScan) ||
		   IsA(plan, FunctionScan) || IsA(plan, ValuesScan) ||
		   IsA(plan, CteScan) || IsA(plan, WorkTableScan) ||
		   IsA(plan, TableFuncScan) || IsA(plan, NamedTuplestoreScan);
}

/* Another extension's node may count on what its children are. */
bool
plan_may_be_edited(const Plan *plan)
{
	return !IsA(plan, ForeignScan) &&
		   (!IsA(plan, CustomScan) || is_any_bloom_node(plan));
}

bool
plan_is_relay(const Plan *plan)
{
	return IsA(plan, CustomScan) && plan->lefttree != NULL &&
		   is_any_bloom_node(plan);
}

Plan **
plan_under_relays(Plan **slot)
{
	while (plan_is_relay(*slot))
		slot = &outerPlan(*slot);
	return slot;
}

/* Does it read all its input before it returns a row? */
bool
plan_blocks(const Plan *plan)
{
	return IsA(plan, Sort) || IsA(plan, Hash) ||
		   (IsA(plan, Agg) && ((const Agg *) plan)->aggstrategy == AGG_HASHED);
}

/* Every clause that the rows of a table's scan have passed. */
List *
scan_conditions(Plan *plan)
{
	List *own = NIL;

	if (IsA(plan, IndexScan))
		own = ((IndexScan *) plan)->indexqualorig;
	else if (IsA(plan, IndexOnlyScan))
		own = ((IndexOnlyScan *) plan)->recheckqual;
	else if (IsA(plan, BitmapHeapScan))
		own = ((BitmapHeapScan *) plan)->bitmapqualorig;
	else if (IsA(plan, CustomScan))
		own = ((CustomScan *) plan)->custom_exprs;
	return list_concat_copy(own, plan->qual);
}

/* The table's column that an expression of its scan merely names, or 0. */
AttrNumber
scan_column_of(const Plan *scan, Node *expression)
{
	AttrNumber column = column_of(expression);
	List *mapping = NIL;

	if (column == InvalidAttrNumber ||
		((Var *) without_relabeling(expression))->varno != INDEX_VAR)
		return column;
	if (IsA(scan, IndexOnlyScan))
		mapping = ((const IndexOnlyScan *) scan)->indextlist;
	if (mapping == NIL)
		return InvalidAttrNumber;
	return column_of(
		(Node *) list_nth_node(TargetEntry, mapping, column - 1)->expr);
}

static bool
own_expressions(Plan *plan, void **first, void **second)
{
	switch (nodeTag(plan))
	{
		case T_SeqScan:
		case T_SubqueryScan:
		case T_CteScan:
		case T_WorkTableScan:
		case T_NamedTuplestoreScan:
		case T_BitmapAnd:
		case T_BitmapOr:
		case T_Append:
		case T_MergeAppend:
		case T_RecursiveUnion:
		case T_ProjectSet:
		case T_Material:
		case T_Sort:
		case T_IncrementalSort:
		case T_Group:
		case T_Agg:
		case T_Unique:
		case T_SetOp:
		case T_Gather:
		case T_GatherMerge:
			return true;
		case T_Result:
			*first = ((Result *) plan)->resconstantqual;
			return true;
		case T_NestLoop:
			*first = ((Join *) plan)->joinqual;
			return true;
		case T_MergeJoin:
			*first = ((Join *) plan)->joinqual;
			*second = ((MergeJoin *) plan)->mergeclauses;
			return true;
		case T_HashJoin:
			*first = ((Join *) plan)->joinqual;
			*second = ((HashJoin *) plan)->hashclauses;
			return true;
		case T_Hash:
			*first = ((Hash *) plan)->hashkeys;
			return true;
		case T_Limit:
			*first = ((Limit *) plan)->limitOffset;
			*second = ((Limit *) plan)->limitCount;
			return true;
		case T_WindowAgg:
			*first = list_make2(((WindowAgg *) plan)->startOffset,
								((WindowAgg *) plan)->endOffset);
			*second = ((WindowAgg *) plan)->runCondition;
			return true;
		case T_FunctionScan:
			*first = ((FunctionScan *) plan)->functions;
			return true;
		case T_TableFuncScan:
			*first = ((TableFuncScan *) plan)->tablefunc;
			return true;
		case T_ValuesScan:
			*first = ((ValuesScan *) plan)->values_lists;
			return true;
		case T_IndexScan:
			*first = ((IndexScan *) plan)->indexqualorig;
			*second = ((IndexScan *) plan)->indexorderbyorig;
			return true;
		case T_IndexOnlyScan:
			*first = ((IndexOnlyScan *) plan)->indexqual;
			*second = ((IndexOnlyScan *) plan)->indexorderby;
			return true;
		case T_BitmapIndexScan:
			*first = ((BitmapIndexScan *) plan)->indexqual;
			return true;
		case T_BitmapHeapScan:
			*first = ((BitmapHeapScan *) plan)->bitmapqualorig;
			return true;
		case T_TidScan:
			*first = ((TidScan *) plan)->tidquals;
			return true;
		case T_TidRangeScan:
			*first = ((TidRangeScan *) plan)->tidrangequals;
			return true;
		case T_Memoize:
			*first = ((Memoize *) plan)->param_exprs;
			return true;
		case T_SampleScan:
			*first = ((SampleScan *) plan)->tablesample;
			return true;
		case T_ForeignScan:
			*first = ((ForeignScan *) plan)->fdw_exprs;
			*second = ((ForeignScan *) plan)->fdw_recheck_quals;
			return ((ForeignScan *) plan)->operation == CMD_SELECT;
		case T_CustomScan:
			*first = ((CustomScan *) plan)->custom_exprs;
			return is_any_bloom_node(plan) || is_other_leaf(plan);
		default:
			return false;
	}
}

/*
 * All that a node computes.  False unless it is known to do nothing but compute
 * rows: ModifyTable and LockRows are not, nor is a node that we have not met.
 */
bool
plan_expressions(Plan *plan, List **expressions)
{
	void *first = NULL;
	void *second = NULL;
	bool is_known = own_expressions(plan, &first, &second);

	*expressions = list_make4(plan->targetlist, plan->qual, first, second);
	return is_known;
}
