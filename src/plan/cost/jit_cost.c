/*
 * jit_cost.c
 *		Letting JIT follow what a plan costs with its filters.
 *
 * The planner has chosen how much to compile by the cost of the unfiltered
 * plan.  Compiled code speeds up only what is done row by row, and filters take
 * most of that away.  So we hold what is left against the same thresholds.
 */
#include "postgres.h"

#include "jit/jit.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"

#include "plan/cost/jit_cost.h"

static double
share_left_of(const Placement *placement, Plan *plan)
{
	int id = (*plan_under_relays(&plan))->plan_node_id;

	return id <= placement->last_planned_id ? placement->share_left[id] : 1;
}

/* Pages, and the rows that a batch drops, are out of compiled code's reach. */
static Cost
cost_of_scan(const Placement *placement, Plan *scan)
{
	const Table *table = table_of_scan(placement->tables, scan);
	Cost by_row = scan->total_cost - scan->startup_cost;

	if (table != NULL)
		by_row = Max(by_row - seq_page_cost * table->rel->pages, 0);
	if (scan->qual == NIL)
		by_row = Min(by_row, cpu_tuple_cost * scan->plan_rows);
	return scan->startup_cost + by_row * share_left_of(placement, scan);
}

static Cost
filtered_cost(const Placement *placement, Plan *plan)
{
	double share = share_left_of(placement, plan);
	Cost before = 0;
	Cost after = 0;
	ListCell *cell;

	if (is_bloom_node(plan, BLOOM_SCAN) && !scan_reads_by_index(plan))
		return cost_of_scan(placement, plan);
	foreach(cell, plan_child_slots(plan))
	{
		Plan *child = *(Plan **) lfirst(cell);

		before += child->total_cost;
		after += filtered_cost(placement, child);
	}
	if (before == 0)
		return plan->total_cost;

	/* A Limit costs less than its input, and so does a join that we priced. */
	if (before > plan->total_cost)
		return after * plan->total_cost / before;
	if (node_has(plan, JOINS))
		share = Min(share, share_left_of(placement, outerPlan(plan)));
	return after + share * (plan->total_cost - before);
}

void
jit_follow_filters(const Placement *placement)
{
	PlannedStmt *statement = placement->statement;
	Cost cost;

	if (statement->jitFlags == PGJIT_NONE)
		return;
	cost = filtered_cost(placement, statement->planTree);
	if (cost < jit_optimize_above_cost)
		statement->jitFlags &= ~PGJIT_OPT3;
	if (cost < jit_inline_above_cost)
		statement->jitFlags &= ~PGJIT_INLINE;
	if (cost < jit_above_cost)
		statement->jitFlags = PGJIT_NONE;
}

/*
 * Look-up tables are expected to spare the plan so much of its cost.  We count
 * too few calls of a subquery in a condition, so a good share is taken for most.
 * Optimizing the rest would gain less than that share.
 */
void
jit_follow_look_ups(PlannedStmt *statement, Cost spared)
{
	Cost cost = statement->planTree->total_cost;

	if (spared <= 0)
		return;
	if (spared >= MOSTLY_SPARED_SHARE * cost)
		statement->jitFlags &= ~(PGJIT_OPT3 | PGJIT_INLINE);
	if (Max(cost - spared, 0) < jit_above_cost)
		statement->jitFlags = PGJIT_NONE;
}
