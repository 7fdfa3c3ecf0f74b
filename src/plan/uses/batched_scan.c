/*
 * batched_scan.c
 *		Turning Seq Scans into Bloom Scans, for their simple conditions and
 *		their NOT IN.
 */
#include "postgres.h"

#include "plan/placement.h"
#include "plan/planner.h"
#include "plan/sources/not_in.h"
#include "plan/uses/uses.h"
#include "spec/condition.h"

void
scan_batch_conditions(Placement *placement, Plan **slot)
{
	Plan *plan = *slot;
	List *quals = plan->qual;
	ListCell *cell;

	if (quals == NIL || !scan_can_be_batched(placement, plan))
		return;
	if (IsA(plan, SeqScan) && !placement->is_forced &&
		table_of_scan(placement->tables, plan)->rel->tuples <
			FEWEST_BATCHED_ROWS)
		return;
	foreach(cell, quals)
	{
		Node *clause = lfirst(cell);
		bool needs_single_run = false;
		CustomScan *scan;

		if (condition_is_batchable(clause)
				? !may_compute_once(&placement->safety, clause,
									&needs_single_run)
				: !not_in_summarize(placement, clause))
			continue;
		scan = edit_bloom_scan(placement, slot);
		scan_spec_of(scan)->needs_single_run |= needs_single_run;
		edit_batch_clause(scan, clause);
	}
}
