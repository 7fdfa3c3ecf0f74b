/*
 * scan_entry.c
 *		Whether a scan may become a Bloom Scan.
 */
#include "postgres.h"

#include "plan/planner.h"
#include "plan/pushdown/pushdown.h"

/* May a Bloom Scan test this scan's rows ahead of its quals? */
bool
scan_can_be_batched(Placement *placement, Plan *plan)
{
	const Table *table = table_of_scan(placement->tables, plan);

	return (IsA(plan, SeqScan) || is_bloom_node(plan, BLOOM_SCAN)) &&
		   table != NULL && bloom_scan_can_read(table->entry->relid) &&
		   !expression_has_effects(&placement->safety, (Node *) plan->qual);
}
