/*
 * batched_scan.c
 *		Turning scans into Bloom Scans, for their simple conditions and
 *		their NOT IN.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "optimizer/clauses.h"

#include "plan/placement.h"
#include "plan/planner.h"
#include "plan/sources/not_in.h"
#include "plan/uses/uses.h"
#include "spec/condition.h"
#include "plan/report/describe.h"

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

/*
 * Each partition pays for its Bloom Scan, though run-time pruning may leave
 * only a few to run.  So a few must be able to repay them all.
 */
void
note_small_partitions(Placement *placement, const Append *append)
{
	double stake = SCAN_SETUP_COST * list_length(append->appendplans);
	ListCell *cell;

	if (PRUNING_OF(placement->statement, append) == NULL)
		return;
	foreach(cell, append->appendplans)
	{
		const Plan *child = lfirst(cell);
		const Table *table = table_of_scan(placement->tables, child);

		if (table != NULL &&
			UNPRUNED_PARTITIONS * SCAN_COST * table->rel->tuples < stake)
			placement->small_partitions = bms_add_member(
				placement->small_partitions, child->plan_node_id);
	}
}

static bool
is_too_small(const Placement *placement, const Plan *scan)
{
	return !placement->is_forced &&
		   (table_of_scan(placement->tables, scan)->rel->tuples <
				FEWEST_BATCHED_ROWS ||
			bms_is_member(scan->plan_node_id, placement->small_partitions));
}

void
scan_batch_conditions(Placement *placement, Plan **slot)
{
	Plan *plan = *slot;
	List *quals = plan->qual;
	ListCell *cell;

	if (quals == NIL || !scan_can_be_batched(placement, plan))
		return;
	if (IsA(plan, SeqScan) && is_too_small(placement, plan))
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

/* The first leaf that has no batched form, or NULL. */
static Node *
unbatchable_part(Node *clause)
{
	ParsedCondition parsed;
	Node *part = NULL;

	check_stack_depth();
	if (!condition_parse(clause, &parsed))
		return clause;
	for (int i = 0; part == NULL && i < list_length(parsed.arms); i++)
		part = unbatchable_part(list_nth(parsed.arms, i));
	return part;
}

/* Tell why the quals that a scan is left with are not batched. */
void
scan_report_conditions(Placement *placement, Plan *scan)
{
	ListCell *cell;

	if (!bloom_report_filters || !scan_can_be_batched(placement, scan) ||
		(IsA(scan, SeqScan) && is_too_small(placement, scan)))
		return;
	foreach(cell, scan->qual)
	{
		Node *part = unbatchable_part(lfirst(cell));
		const char *reason = NOT_STABLE;

		if (part != NULL)
			reason =
				contain_subplans(part)
					? "its subquery is not hashed once, or is not compared with columns"
					: "it is not a form that can be batched";
		else if (may_compute_once(&placement->safety, lfirst(cell),
								  &(bool){false}))
			reason = "its subquery depends on an outer row";
		report_scan(
			placement, scan,
			psprintf("%s is tested row by row",
					 describe_expression(placement->statement, scan,
										 part != NULL ? part : lfirst(cell))),
			reason);
	}
}
