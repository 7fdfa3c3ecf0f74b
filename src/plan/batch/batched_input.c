/*
 * batched_input.c
 *		How far down the plan a node's rows can come in batches.
 *
 * This only foresees what the executor will do, which looks at each node again.
 */
#include "postgres.h"

#include "executor/nodeHash.h"
#include "miscadmin.h"

#include "plan/batch/batch_site.h"
#include "plan/pushdown/pushdown.h"

static bool
has_relay(const Plan *plan, BloomNodeKind kind)
{
	for (; plan_is_relay(plan); plan = outerPlan(plan))
	{
		if (is_bloom_node(plan, kind))
			return true;
	}
	return false;
}

/* The executor goes by the same estimate, and never merges batches. */
static bool
is_sure_to_spill(const Hash *hash, int workers)
{
	bool is_shared = hash->plan.parallel_aware;
	size_t memory;
	int buckets;
	int batches;
	int skewed;

	ExecChooseHashTableSize(
		is_shared ? hash->rows_total : outerPlan(hash)->plan_rows,
		outerPlan(hash)->plan_width, OidIsValid(hash->skewTable), is_shared,
		is_shared ? workers : 0, &memory, &buckets, &batches, &skewed);
	return batches > 1;
}

/* Could a look-up table hold the keys of a join that spills? */
static bool
may_be_condensed(const BatchSite *site, const HashJoin *join)
{
	return site->may_reorder && !innerPlan(join)->parallel_aware &&
		   join->join.jointype != JOIN_RIGHT &&
		   join->join.jointype != JOIN_FULL &&
		   innerPlan(join)->plan_rows * sizeof(uint32) <=
			   (double) get_hash_memory_limit();
}

/* For a hash join.  NULL if it can be done in batches. */
const char *
batch_why_not_joined(const BatchSite *site)
{
	const HashJoin *join = castNode(HashJoin, *plan_under_relays(site->slot));
	JoinKeys outer;
	JoinKeys inner;

	if (has_relay(*site->slot, BLOOM_JOIN))
		return NULL;
	if (!hash_join_fits_batches(join, &outer, &inner))
		return NOT_LOOKED_UP;
	if (is_sure_to_spill((const Hash *) innerPlan(join), site->workers) &&
		!may_be_condensed(site, join))
		return NOT_IN_MEMORY;
	return NULL;
}

/* Can batches pass the relays over this node? */
bool
batch_passes_relays(const Plan *plan)
{
	for (; plan_is_relay(plan); plan = outerPlan(plan))
	{
		if (!is_idle_relay(plan) && !is_bloom_node(plan, BLOOM_JOIN))
			return false;
	}
	return true;
}

/* The children whose batches would go through the node: Plan **. */
List *
batch_input_slots(const BatchSite *site)
{
	Plan *plan = *plan_under_relays(site->slot);

	switch (nodeTag(plan))
	{
		case T_HashJoin:
			return batch_why_not_joined(site) == NULL
					   ? list_make1(&outerPlan(plan))
					   : NIL;
		case T_Append:
		case T_Result:
		case T_SubqueryScan:
			return plan_child_slots(plan);
		default:
			return NIL;
	}
}

bool
batch_may_scan(Placement *placement, Plan *plan)
{
	return scan_can_be_batched(placement, plan) &&
		   (placement->is_forced ||
			table_of_scan(placement->tables, plan)->rel->tuples >=
				FEWEST_BATCHED_ROWS);
}

/* For the node itself, whatever relays stand over it. */
BatchedWork
batch_work_under(Placement *placement, BatchSite site)
{
	Plan *plan = *plan_under_relays(site.slot);
	List *inputs = batch_input_slots(&site);
	BatchedWork work = {node_has(plan, SCANS_TABLE) &&
							batch_may_scan(placement, plan),
						IsA(plan, HashJoin) && inputs != NIL &&
							!has_relay(*site.slot, BLOOM_JOIN)};
	ListCell *cell;

	foreach(cell, inputs)
	{
		BatchedWork below;

		site.slot = lfirst(cell);
		if (!batch_passes_relays(*site.slot))
			continue;
		below = batch_work_under(placement, site);
		work.scans |= below.scans;
		work.joins |= below.joins;
	}
	return work;
}

/*
 * May the node do its work for rows that have not been asked for yet?  If that
 * depends on how the statement is run, the options are made to say so.
 */
bool
batch_may_read_ahead(const BatchSite *site, BatchOptions *options)
{
	options->needs_whole_run |= site->demand == DEMAND_AS_STATEMENT;
	return site->demand != DEMAND_UNKNOWN;
}
