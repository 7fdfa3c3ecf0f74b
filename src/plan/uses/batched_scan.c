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

static Plan **
slot_of_subquery(const Placement *placement, const ParsedCondition *leaf)
{
	return (Plan **) &lfirst(list_nth_cell(placement->statement->subplans,
										   leaf->subquery->plan_id - 1));
}

/* Its keys are to last for the whole statement. */
static bool
may_summarize(const Placement *placement, const ParsedCondition *leaf)
{
	return bms_is_empty((*slot_of_subquery(placement, leaf))->extParam) &&
		   expression_is_safe_anywhere((Node *) leaf->keys[1].expressions) &&
		   !expression_reads_settings(NULL, (Node *) leaf->keys[1].expressions);
}

/* The scans of several partitions share one subquery, and so its summary. */
static void
summarize(Placement *placement, const ParsedCondition *leaf)
{
	Plan **slot = slot_of_subquery(placement, leaf);
	BuildSpec spec = {.keys = leaf->keys[1],
					  .source = FROM_SUBQUERY,
					  .role = ROLE_SEMI_JOIN,
					  .expected_keys = (*slot)->plan_rows};

	if (is_bloom_node(*slot, BLOOM_BUILD))
		return;
	spec.keys.filter_id = ++placement->filters;
	if (plan_reads_settings(&placement->safety, *slot))
		settings_allow_rewrite(&placement->safety, &spec.needs_single_run);
	edit_add_build(placement, slot, &spec);
}

/* False if the clause must stay an ordinary qual.  The flag is ScanSpec's. */
static bool
prepare_condition(Placement *placement, Node *clause, bool *needs_single_run)
{
	List *subqueries = NIL;
	ParsedCondition leaf;
	ListCell *cell;

	if (!condition_is_batchable_with(clause, &subqueries) ||
		!may_compute_once(&placement->safety, clause, needs_single_run))
		return false;
	foreach(cell, subqueries)
	{
		condition_parse(lfirst(cell), &leaf);
		if (!may_summarize(placement, &leaf))
			return false;
	}
	foreach(cell, subqueries)
	{
		condition_parse(lfirst(cell), &leaf);
		summarize(placement, &leaf);
	}
	return true;
}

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

		if (subplan_of_not_in(clause) != NULL
				? !not_in_summarize(placement, clause)
				: !prepare_condition(placement, clause, &needs_single_run))
			continue;
		scan = edit_bloom_scan(placement, slot);
		scan_spec_of(scan)->needs_single_run |= needs_single_run;
		edit_batch_clause(scan, clause);
	}
}
