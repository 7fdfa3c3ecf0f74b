/*
 * plan_tree.c
 *		Questions about a finished plan.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "plan/plan_tree.h"
#include "spec/node_specs.h"
#include "compat.h"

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

/* The child of a node that has only one. */
Plan *
plan_input(const Plan *plan)
{
	return IsA(plan, SubqueryScan) ? ((const SubqueryScan *) plan)->subplan
								   : outerPlan(plan);
}

Plan **
plan_under_relays(Plan **slot)
{
	while (plan_is_relay(*slot))
		slot = &outerPlan(*slot);
	return slot;
}

#define COMPARISON_OF(type, columns, operators, collations)                    \
	(RowComparison)                                                            \
	{                                                                          \
		((const type *) plan)->numCols, ((const type *) plan)->columns,        \
			((const type *) plan)->operators,                                  \
			((const type *) plan)->collations                                  \
	}

RowComparison
plan_row_comparison(const Plan *plan)
{
	switch (nodeTag(plan))
	{
		case T_Sort:
		case T_IncrementalSort:
			return COMPARISON_OF(Sort, sortColIdx, sortOperators, collations);
		case T_MergeAppend:
			return COMPARISON_OF(MergeAppend, sortColIdx, sortOperators,
								 collations);
		case T_GatherMerge:
			return COMPARISON_OF(GatherMerge, sortColIdx, sortOperators,
								 collations);
		case T_Agg:
			return COMPARISON_OF(Agg, grpColIdx, grpOperators, grpCollations);
		case T_Group:
			return COMPARISON_OF(Group, grpColIdx, grpOperators, grpCollations);
		case T_Unique:
			return COMPARISON_OF(Unique, uniqColIdx, uniqOperators,
								 uniqCollations);
		case T_WindowAgg:
			return (RowComparison){((const WindowAgg *) plan)->partNumCols,
								   ((const WindowAgg *) plan)->partColIdx,
								   ((const WindowAgg *) plan)->partOperators,
								   ((const WindowAgg *) plan)->partCollations};
		case T_SetOp:
			return COMPARISON_OF(SetOp, SET_OP_COLUMNS, SET_OP_OPERATORS,
								 SET_OP_COLLATIONS);
		default:
			return (RowComparison){0};
	}
}

/* Is it a table's scan that reads through an index, by itself or by a feeder? */
bool
scan_reads_by_index(const Plan *plan)
{
	return is_bloom_node(plan, BLOOM_SCAN)
			   ? scan_spec_of((const CustomScan *) plan)->feeder != NULL
			   : !IsA(plan, SeqScan);
}

static List *
feeder_conditions(const Plan *plan)
{
	const Plan *feeder = is_bloom_node(plan, BLOOM_SCAN)
							 ? scan_spec_of((const CustomScan *) plan)->feeder
							 : NULL;

	if (feeder == NULL)
		return NIL;
	return IsA(feeder, IndexScan)
			   ? ((const IndexScan *) feeder)->indexqualorig
			   : ((const BitmapHeapScan *) feeder)->bitmapqualorig;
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
		own = list_concat_copy(feeder_conditions(plan),
							   ((CustomScan *) plan)->custom_exprs);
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

static void
own_expressions(Plan *plan, void **first, void **second)
{
	switch (nodeTag(plan))
	{
		case T_Result:
			*first = ((Result *) plan)->resconstantqual;
			break;
		case T_NestLoop:
			*first = ((Join *) plan)->joinqual;
			break;
		case T_MergeJoin:
			*first = ((Join *) plan)->joinqual;
			*second = ((MergeJoin *) plan)->mergeclauses;
			break;
		case T_HashJoin:
			*first = ((Join *) plan)->joinqual;
			*second = ((HashJoin *) plan)->hashclauses;
			break;
		case T_Hash:
			*first = ((Hash *) plan)->hashkeys;
			break;
		case T_Limit:
			*first = ((Limit *) plan)->limitOffset;
			*second = ((Limit *) plan)->limitCount;
			break;
		case T_WindowAgg:
			*first = list_make2(((WindowAgg *) plan)->startOffset,
								((WindowAgg *) plan)->endOffset);
			*second = ((WindowAgg *) plan)->runCondition;
			break;
		case T_FunctionScan:
			*first = ((FunctionScan *) plan)->functions;
			break;
		case T_TableFuncScan:
			*first = ((TableFuncScan *) plan)->tablefunc;
			break;
		case T_ValuesScan:
			*first = ((ValuesScan *) plan)->values_lists;
			break;
		case T_IndexScan:
			*first = ((IndexScan *) plan)->indexqualorig;
			*second = ((IndexScan *) plan)->indexorderbyorig;
			break;
		case T_IndexOnlyScan:
			*first = ((IndexOnlyScan *) plan)->indexqual;
			*second = ((IndexOnlyScan *) plan)->indexorderby;
			break;
		case T_BitmapIndexScan:
			*first = ((BitmapIndexScan *) plan)->indexqual;
			break;
		case T_BitmapHeapScan:
			*first = ((BitmapHeapScan *) plan)->bitmapqualorig;
			break;
		case T_TidScan:
			*first = ((TidScan *) plan)->tidquals;
			break;
		case T_TidRangeScan:
			*first = ((TidRangeScan *) plan)->tidrangequals;
			break;
		case T_Memoize:
			*first = ((Memoize *) plan)->param_exprs;
			break;
		case T_SampleScan:
			*first = ((SampleScan *) plan)->tablesample;
			break;
		case T_ForeignScan:
			*first = ((ForeignScan *) plan)->fdw_exprs;
			*second = ((ForeignScan *) plan)->fdw_recheck_quals;
			break;
		case T_CustomScan:
			*first = ((CustomScan *) plan)->custom_exprs;
			*second = feeder_conditions(plan);
			break;
		default:
			break;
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

	own_expressions(plan, &first, &second);
	*expressions = list_make4(plan->targetlist, plan->qual, first, second);
	return node_has(plan, ONLY_COMPUTES);
}

static List *
list_nodes(List *nodes, Plan *plan)
{
	List *children = plan != NULL ? plan_child_slots(plan) : NIL;
	ListCell *cell;

	if (plan != NULL)
		nodes = lappend(nodes, plan);
	foreach(cell, children)
		nodes = list_nodes(nodes, *(Plan **) lfirst(cell));
	return nodes;
}

/* Those of subplans too, but not of second readings. */
List *
plan_list_nodes(const PlannedStmt *statement)
{
	List *nodes = list_nodes(NIL, statement->planTree);
	ListCell *cell;

	foreach(cell, statement->subplans)
		nodes = list_nodes(nodes, lfirst(cell));
	return nodes;
}
