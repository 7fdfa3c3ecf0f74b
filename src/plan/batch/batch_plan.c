/*
 * batch_plan.c
 *		Having a finished plan join and group its rows in batches.
 *
 * This comes after all filters are placed.  An aggregation gets a Bloom Group,
 * and a chain of hash joins that no Bloom Group reads gets a Bloom Batch.  The
 * sequential scans that feed either become Bloom Scans.
 */
#include "postgres.h"

#include "plan/batch/batch_plan.h"
#include "plan/batch/batch_site.h"
#include "plan/planner.h"

bool bloom_enable_batches = true;

static bool
reads_all_input_first(const Plan *plan)
{
	return node_has(plan, BLOCKS) ||
		   (IsA(plan, Agg) && ((const Agg *) plan)->aggstrategy == AGG_PLAIN);
}

/* Once it has been asked for all its rows, has it asked this child for all? */
static bool
reads_child_to_end(const Plan *plan, Plan **child)
{
	switch (nodeTag(plan))
	{
		case T_Agg:
		case T_Append:
		case T_Gather:
		case T_GatherMerge:
		case T_Group:
		case T_IncrementalSort:
		case T_Material:
		case T_MergeAppend:
		case T_ModifyTable:
		case T_Result:
		case T_SubqueryScan:
		case T_Unique:
			return true;
		case T_WindowAgg:
			return ((const WindowAgg *) plan)->runCondition == NIL;
		case T_HashJoin:
		case T_NestLoop:
			return child == &outerPlan(plan);
		default:
			return false;
	}
}

/* Other relays read their child only as far as they must, or not at all. */
static bool
relays_read_to_end(const Plan *plan)
{
	for (; plan_is_relay(plan); plan = outerPlan(plan))
	{
		if (!is_idle_relay(plan) && !is_bloom_node(plan, BLOOM_FILTER) &&
			!is_bloom_node(plan, BLOOM_BUILD) &&
			!is_bloom_node(plan, BLOOM_WATCH) &&
			!is_bloom_node(plan, BLOOM_GATE) &&
			!is_bloom_node(plan, BLOOM_BUFFER) &&
			!is_bloom_node(plan, BLOOM_JOIN))
			return false;
	}
	return true;
}

static BatchSite
site_of_child(const BatchSite *parent, const Plan *plan, Plan **child)
{
	BatchSite site = {child, .workers = parent->workers};

	if (IsA(plan, Gather))
		site.workers = ((const Gather *) plan)->num_workers;
	else if (IsA(plan, GatherMerge))
		site.workers = ((const GatherMerge *) plan)->num_workers;

	if (reads_all_input_first(plan))
		site.demand = DEMAND_ALL;
	else if (reads_child_to_end(plan, child) && !parent->may_stop_after_first)
		site.demand = parent->demand;
	if (!relays_read_to_end(*child))
		site.demand = DEMAND_UNKNOWN;

	/* Its inner side may turn out to be empty, after it has asked for a row. */
	if (IsA(plan, HashJoin) && child == &outerPlan(plan) &&
		join_drops_unmatched(((const Join *) plan)->jointype, false))
		site.may_stop_after_first = true;
	return site;
}

static const char *
why_no_batch(Placement *placement, const BatchSite *site, BatchOptions *options)
{
	Plan *join = *plan_under_relays(site->slot);
	Safety *safety = &placement->safety;

	if (plan_has_effects(safety, join))
		return NOT_PURE;

	/* A filter above may drop the first row, and so ask for more. */
	if (!batch_may_read_ahead(site, options) ||
		(site->may_stop_after_first && !batch_passes_relays(*site->slot)))
		return NOT_ALL_READ;
	if (plan_reads_settings(safety, join) &&
		!settings_allow_rewrite(safety, &options->needs_whole_run))
		return NOT_STABLE;
	return NULL;
}

/* Returns whether the join will be done in batches. */
static bool
batch_join(Placement *placement, const BatchSite *site)
{
	Plan *join = *plan_under_relays(site->slot);
	BatchSpec spec = {.batches.is_forced = placement->is_forced};
	const char *reason = batch_why_not_joined(site);

	if (reason == NULL && !site->is_batched)
	{
		BatchedWork work = batch_work_under(placement, *site);

		if (!work.joins ||
			(!placement->is_forced &&
			 (!work.scans || join->total_cost < CHEAPEST_BATCHED)))
			return false;
		reason = why_no_batch(placement, site, &spec.batches);
		if (reason == NULL)
			spec_add(edit_relay(placement, site->slot, BLOOM_BATCH), BATCH_SPEC,
					 &spec);
	}
	if (reason != NULL)
		report_unbatched(placement, join, reason);
	return reason == NULL;
}

/*
 * Compiled expressions are of no use to a node whose work is done in batches.
 */
static void
spare_compiling(Placement *placement, const Plan *plan)
{
	if (plan->plan_node_id <= placement->last_planned_id &&
		(plan->qual == NIL || !node_has(plan, SCANS_TABLE)))
		placement->share_left[plan->plan_node_id] = 0;
}

static void
batch_tree(Placement *placement, BatchSite site)
{
	Plan *plan = *plan_under_relays(site.slot);
	List *batched_inputs = NIL;
	List *children = plan_child_slots(plan);
	ListCell *cell;

	if (!plan_may_be_edited(plan))
		return;
	if (IsA(plan, Agg))
	{
		const BatchOptions *options = batch_aggregation(placement, &site);

		batched_inputs = options != NULL ? children : NIL;
		site.may_reorder = options != NULL && options->may_reorder;
	}
	else if (IsA(plan, HashJoin))
		batched_inputs =
			batch_join(placement, &site) ? list_make1(&outerPlan(plan)) : NIL;
	else if (site.is_sorted_for_groups)
		batched_inputs = children;
	else if (site.is_batched && IsA(plan, SeqScan) &&
			 batch_may_scan(placement, plan))
		edit_bloom_scan(placement, site.slot);
	else if (site.is_batched)
		batched_inputs = batch_input_slots(&site);

	if (batched_inputs != NIL ||
		(site.is_batched &&
		 is_bloom_node(*plan_under_relays(site.slot), BLOOM_SCAN)))
		spare_compiling(placement, plan);

	foreach(cell, children)
	{
		BatchSite below = site_of_child(&site, plan, lfirst(cell));

		below.is_batched = list_member_ptr(batched_inputs, below.slot) &&
						   batch_passes_relays(*below.slot);
		below.may_reorder = below.is_batched && site.may_reorder;
		below.is_sorted_for_groups =
			below.is_batched && IsA(plan, Agg) && is_sort(*below.slot);
		batch_tree(placement, below);
	}
}

void
batch_statement(Placement *placement)
{
	PlannedStmt *statement = placement->statement;
	ListCell *cell;

	if (!bloom_enable_batches || !BATCHES_ARE_SUPPORTED)
		return;
	batch_tree(placement,
			   (BatchSite){&statement->planTree, DEMAND_AS_STATEMENT});
	foreach(cell, statement->subplans)
	{
		if (lfirst(cell) != NULL)
			batch_tree(placement,
					   (BatchSite){(Plan **) &lfirst(cell), DEMAND_UNKNOWN});
	}
}
