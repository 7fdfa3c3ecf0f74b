/*
 * read_ahead.c
 *		Whether a filter could have a node meet rows that it never would.
 *
 * Some nodes read a row beyond those that they need, and some stop early.  With
 * a filter beneath, they would get to other, later rows.  Nothing may fail on
 * those.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "plan/pushdown/pushdown.h"

/*
 * May the node start this child, blocking nodes and all, after its first row?  A
 * merge join returns an outer row with a NULL key before it has looked inside.
 */
static bool
may_start_late(const Plan *plan, const Plan *child)
{
	if (IsA(plan, Append))
		return plan->parallel_aware ||
			   child != linitial(((const Append *) plan)->appendplans);
	return child == innerPlan(plan) &&
		   (IsA(plan, NestLoop) ||
			(IsA(plan, MergeJoin) &&
			 !join_drops_unmatched(((const Join *) plan)->jointype, false)));
}

/* Could it fail when asked for more rows than before? */
bool
may_fail_further_on(Placement *placement, Plan *plan)
{
	Safety *safety = &placement->safety;
	List *children = plan_child_slots(plan);
	ListCell *cell;

	if (node_has(plan, BLOCKS))
		return node_may_fail(safety, plan);
	if (IsA(plan, CteScan) && list_length(cte_readers(placement, plan)) == 1)
		return expression_may_fail(
				   safety, (Node *) list_make2(plan->targetlist, plan->qual)) ||
			   may_fail_further_on(placement, *cte_slot(placement, plan));
	if (children == NIL)
		return plan_may_fail(safety, plan);
	if (node_may_fail(safety, plan))
		return true;
	foreach(cell, children)
	{
		Plan *child = *(Plan **) lfirst(cell);

		if (may_start_late(plan, child) ? plan_may_fail(safety, child)
										: may_fail_further_on(placement, child))
			return true;
	}
	return false;
}

/* A node only compares the rows that it reads ahead, and computes nothing. */
bool
may_fail_reading_ahead(Placement *placement, Plan *plan)
{
	List *children = plan_child_slots(plan);
	ListCell *cell;

	foreach(cell, children)
	{
		if (may_fail_further_on(placement, *(Plan **) lfirst(cell)))
			return true;
	}
	return comparing_rows_may_fail(plan);
}

/* A join that keeps every outer row reads them all anyway. */
bool
may_stop_after_first_row(const HashJoin *join)
{
	return join_looks_at_outer_first(join) &&
		   join_drops_unmatched(join->join.jointype, false);
}

/*
 * Whether it asks for that row again after a rescan depends on whether it got
 * any the last time, which a filter can change.  So it may read a row that it
 * would not have, or leave its inner side alone.
 */
bool
join_may_be_misled(Safety *safety, const HashJoin *join, bool may_be_rescanned)
{
	return may_stop_after_first_row(join) &&
		   ((!bms_is_empty(innerPlan(join)->extParam) &&
			 plan_may_fail(safety, outerPlan(join))) ||
			(may_be_rescanned && plan_has_effects(safety, innerPlan(join))));
}

/* A join whose outer side is empty may leave its inner side alone. */
bool
join_may_build_first(Placement *placement, const HashJoin *join)
{
	return !join_looks_at_outer_first(join) ||
		   !(plan_may_fail(&placement->safety, innerPlan(join)) ||
			 plan_has_effects(&placement->safety, innerPlan(join)));
}

/* Is that safe, and no great loss should the outer side be empty? */
bool
join_can_afford_building_first(Placement *placement, const HashJoin *join)
{
	return (placement->is_forced || !join_looks_at_outer_first(join) ||
			innerPlan(join)->total_cost <=
				2 * cost_with_ctes(placement, outerPlan(join))) &&
		   join_may_build_first(placement, join);
}

/*
 * Some joins stop at a row's first partner on this side.  If a filter took that
 * one, the join's condition would meet pairs that it never did.
 */
bool
may_fail_past_partner(Safety *safety, const Join *join, bool of_inner)
{
	bool stops = of_inner ? join->jointype == JOIN_SEMI || join->inner_unique
						  : IS_RIGHT_SEMI_JOIN(join->jointype);

	return stops && expression_may_fail(safety, (Node *) join->joinqual);
}

/*
 * A node replays its rows only if they fitted in memory, and else reads them
 * anew.  So a filter below it can spare its input a later run.
 */
static bool
may_spare_a_run(const Pushdown *pushdown, const Site *site)
{
	return join_may_be_rescanned(pushdown->placement, pushdown->join) &&
		   site_is_behind(site, REPLAYS);
}

/* With a filter at these sites, could a stable function run sooner? */
bool
sites_read_settings_sooner(const Pushdown *pushdown, List *sites, bool of_inner)
{
	ListCell *cell;

	foreach(cell, sites)
	{
		if (((Site *) lfirst(cell))->is_read_ahead ||
			may_spare_a_run(pushdown, lfirst(cell)))
			return plan_reads_settings(&pushdown->placement->safety,
									   of_inner ? innerPlan(pushdown->join)
												: outerPlan(pushdown->join));
	}
	return false;
}
