/*
 * scan_entry.c
 *		Whether a filter may see the rows of a scan ahead of its conditions.
 */
#include "postgres.h"

#include "plan/planner.h"
#include "plan/pushdown/pushdown.h"

/*
 * Might the node be what hides rows from the user?  A filter must not see
 * those: EXPLAIN ANALYZE would tell how many of them it removed.
 */
bool
scan_may_hide_rows(const Placement *placement, Plan *plan)
{
	const Table *table = table_of_scan(placement->tables, plan);
	bool removes_rows = plan->righttree != NULL || scan_conditions(plan) != NIL;

	return removes_rows && (placement->tables->has_barrier ||
							(table != NULL && table_has_policy(table)));
}

/* May a Bloom Scan test this scan's rows ahead of its quals? */
bool
scan_can_be_batched(Placement *placement, Plan *plan)
{
	const Table *table = table_of_scan(placement->tables, plan);

	return (IsA(plan, SeqScan) || is_bloom_node(plan, BLOOM_SCAN)) &&
		   table != NULL && !scan_may_hide_rows(placement, plan) &&
		   bloom_scan_can_read(table->entry->relid) &&
		   !expression_has_effects(&placement->safety, (Node *) plan->qual);
}
