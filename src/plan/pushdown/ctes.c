/*
 * ctes.c
 *		Finding a CTE's plan, and all who read it.
 */
#include "postgres.h"

#include "plan/pushdown/pushdown.h"

/* The place that holds the plan of the CTE that this CTE Scan reads. */
Plan **
cte_slot(const Placement *placement, const Plan *reader)
{
	return (Plan **) &lfirst(
		list_nth_cell(placement->statement->subplans,
					  ((const CteScan *) reader)->ctePlanId - 1));
}

/* All CTE Scans of the same CTE as this one. */
List *
cte_readers(const Placement *placement, const Plan *reader)
{
	List *readers = NIL;
	ListCell *cell;

	foreach(cell, placement->cte_scans)
	{
		if (((CteScan *) lfirst(cell))->ctePlanId ==
			((const CteScan *) reader)->ctePlanId)
			readers = lappend(readers, lfirst(cell));
	}
	return readers;
}

static void
add_ctes_under(Plan *plan, Bitmapset **ids)
{
	List *children = plan_child_slots(plan);
	ListCell *cell;

	if (IsA(plan, CteScan))
		*ids = bms_add_member(*ids, ((CteScan *) plan)->ctePlanId);
	foreach(cell, children)
		add_ctes_under(*(Plan **) lfirst(cell), ids);
}

/* The planner charges a CTE to the query that defines it, not to its readers. */
Cost
cost_with_ctes(const Placement *placement, Plan *plan)
{
	Cost cost = plan->total_cost;
	Bitmapset *ids = NULL;
	int id = -1;

	if (placement->cte_scans != NIL)
		add_ctes_under(plan, &ids);
	while ((id = bms_next_member(ids, id)) >= 0)
		cost += ((Plan *) list_nth(placement->statement->subplans, id - 1))
					->total_cost;
	return cost;
}
