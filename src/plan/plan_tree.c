/*
 * plan_tree.c
 *		Questions about a finished plan.
 */
#include "postgres.h"

#include "miscadmin.h"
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
