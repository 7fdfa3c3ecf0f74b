/*
 * plan_tree.c
 *		Questions about a finished plan.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/rel.h"

#include "exec/nodes.h"
#include "plan/plan_tree.h"

/* The places that hold a node's children: a list of Plan **. */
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
	else if (IsA(plan, CustomScan))
		members = ((CustomScan *) plan)->custom_plans;
	foreach(cell, members)
		slots = lappend(slots, &lfirst(cell));
	return slots;
}

bool
plan_is_of_other_extension(const Plan *plan)
{
	return IsA(plan, CustomScan) && !is_bloom_node(plan, &bloom_scan_methods) &&
		   !is_bloom_node(plan, &bloom_filter_methods) &&
		   !is_bloom_node(plan, &bloom_build_methods);
}

static int
last_node_id(Plan *plan)
{
	List *slots = plan != NULL ? plan_child_slots(plan) : NIL;
	int last = plan != NULL ? plan->plan_node_id : 0;
	ListCell *cell;

	foreach(cell, slots)
	{
		int of_child = last_node_id(*(Plan **) lfirst(cell));

		last = Max(last, of_child);
	}
	return last;
}

int
plan_last_node_id(const PlannedStmt *statement)
{
	int last = last_node_id(statement->planTree);
	ListCell *cell;

	foreach(cell, statement->subplans)
	{
		int of_subplan = last_node_id(lfirst(cell));

		last = Max(last, of_subplan);
	}
	return last;
}

static bool
subplan_has_side_effects(const PlannedStmt *statement, int plan_id)
{
	Plan *plan = list_nth(statement->subplans, plan_id - 1);

	return plan == NULL || plan_has_side_effects(statement, plan);
}

static bool
calls_subplan_with_side_effects(Node *node, void *statement)
{
	if (node == NULL)
		return false;
	if (IsA(node, SubPlan) &&
		subplan_has_side_effects(statement, ((SubPlan *) node)->plan_id))
		return true;
	return expression_tree_walker(node, calls_subplan_with_side_effects,
								  statement);
}

bool
expression_has_side_effects(const PlannedStmt *statement, Node *expression)
{
	return contain_volatile_functions(expression) ||
		   calls_subplan_with_side_effects(
			   expression, unconstify(PlannedStmt *, statement));
}

/* Beside the target list and quals.  Index conditions are never volatile. */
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
		case T_SampleScan:
			return (Node *) ((SampleScan *) plan)->tablesample;
		case T_ForeignScan:
			return (Node *) ((ForeignScan *) plan)->fdw_exprs;
		default:
			return NULL;
	}
}

/*
 * Could anyone tell if parts of this plan ran for fewer rows?  They could with
 * volatile functions, row locks, or another extension's node.
 */
bool
plan_has_side_effects(const PlannedStmt *statement, Plan *plan)
{
	List *slots = plan_child_slots(plan);
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	if (IsA(plan, ModifyTable) || IsA(plan, LockRows) ||
		plan_is_of_other_extension(plan))
		return true;
	if (IsA(plan, CteScan) &&
		subplan_has_side_effects(statement, ((CteScan *) plan)->ctePlanId))
		return true;
	if (expression_has_side_effects(
			statement,
			(Node *) list_make4(plan->targetlist, plan->qual, plan->initPlan,
								other_expressions(plan))))
		return true;
	foreach(cell, slots)
	{
		if (plan_has_side_effects(statement, *(Plan **) lfirst(cell)))
			return true;
	}
	return false;
}

/*
 * A finished plan no longer shows which quals came from a policy, nor where a
 * barrier view began.  Its range table still shows that there were some.
 */
Secrecy
plan_secrecy(const PlannedStmt *statement)
{
	Secrecy secrecy = {0};
	ListCell *cell;

	foreach(cell, statement->rtable)
	{
		RangeTblEntry *entry = lfirst(cell);
		Relation relation = entry->rtekind == RTE_RELATION
								? RelationIdGetRelation(entry->relid)
								: NULL;

		secrecy.has_barrier |= entry->security_barrier;
		if (relation == NULL)
			continue;

		/* The target of an UPDATE through a view has no subquery. */
		if (relation->rd_rel->relkind == RELKIND_VIEW)
			secrecy.has_barrier |= RelationIsSecurityView(relation);
		if (relation->rd_rel->relrowsecurity)
		{
			secrecy.tables_with_policy =
				lappend_oid(secrecy.tables_with_policy, entry->relid);
			secrecy.has_inherited_policy |= relation->rd_rel->relhassubclass;
		}
		RelationClose(relation);
	}
	return secrecy;
}
