/*
 * pushdown.c
 *		How far down one side of a join a runtime filter may be used.
 *
 * The filter may pass a node if dropping an input row there only ever drops
 * output rows with that same key, and changes no other.  Every node that is
 * not known to be so stops it.
 *
 * Nor may anything fail that would not have: on a row that is read ahead (see
 * read_ahead.c), or on a part of a group (see groups.c).
 *
 * The caller has made sure that nothing on this side has side effects.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"

#include "plan/pushdown/equalities.h"
#include "plan/pushdown/pushdown.h"
#include "spec/key_steps.h"

static bool descend(Pushdown *pushdown, Site site);

/* Note why the filter cannot enter the node, for report_filters. */
static bool
stop(Pushdown *pushdown, Plan *plan, ObstacleKind kind, Plan *culprit)
{
	pushdown->obstacles = report_add_obstacle(pushdown->obstacles,
											  (Obstacle){kind, plan, culprit});
	return false;
}

/* The keys are over the node's input, where they could not be computed. */
static bool
stop_at_keys(Pushdown *pushdown, Plan *plan, List *keys)
{
	pushdown->obstacles = report_add_obstacle(
		pushdown->obstacles, (Obstacle){STOP_KEY, plan, .keys = keys});
	return false;
}

/* A scan has at most one Bloom Seek, and that probes at most one filter. */
static bool
seek_is_free(Plan *const *slot, bool follows_merge)
{
	const CustomScan *seek = edit_find_relay(*slot, BLOOM_SEEK);

	return seek == NULL || (follows_merge ? !seek_spec_of(seek)->follows_merge
										  : seek_probe_of(seek) == NULL);
}

static bool
may_probe_at(const Pushdown *pushdown, const Site *site)
{
	if (site->needs_exact_keys || (site->needs_steps && !site->in_scan) ||
		(site->steady != NULL && site_node(site)->async_capable))
		return false;
	if (site->needs_blocking)
		return site->seek != NULL && site->may_seek_instead && !site->is_marked;
	return site->seek != NULL || !pushdown->follows_merge;
}

static bool
add_site(Pushdown *pushdown, Site site)
{
	if (!site.in_scan && !pushdown->is_inverted &&
		seek_is_free(site.slot, pushdown->follows_merge))
		site.seek = seek_at_site(pushdown->placement, &site);
	if (!may_probe_at(pushdown, &site))
		return false;
	pushdown->sites = lappend(
		pushdown->sites, memcpy(palloc(sizeof(Site)), &site, sizeof(Site)));
	return true;
}

/* Probe inside the node if possible, and else just above it. */
static bool
place(Pushdown *pushdown, Site site, Plan **slot)
{
	site.slot = slot;
	return descend(pushdown, site) || add_site(pushdown, site);
}

/* A merge join may stop early, where a filter would read on for a survivor. */
static bool
enter_merged_side(Pushdown *pushdown, Site site, MergeJoin *join, bool of_inner)
{
	Placement *placement = pushdown->placement;
	Plan **side = of_inner ? &innerPlan(join) : &outerPlan(join);
	bool is_own = &join->join.plan == pushdown->join;

	/* It goes no further than the join would. */
	if (is_own && pushdown->follows_merge)
		return place(pushdown, site, side);

	site.may_seek_instead =
		!is_own && (site.may_seek_instead || !site.needs_blocking);
	site.needs_blocking = true;
	site.is_marked = of_inner && !join->skip_mark_restore;
	site.is_read_ahead = true;
	if (!site.is_read_to_end && may_fail_further_on(placement, *side))
	{
		/* A join that is read to its end gets to every row with a partner. */
		if (!is_own || !pushdown->has_true_keys)
			return stop(pushdown, *side, STOP_READ_AHEAD, *side);
		site.needs_exact_keys = true;
	}
	return place(pushdown, site, side);
}

/*
 * The join asks for one outer row, and for no more if its inner side is empty.
 * An ordinary filter waits until it knows; see probe_prepare().  A steady one
 * cannot, so it has the join build first if a later row could fail.
 */
static bool
pass_first_row(Pushdown *pushdown, Site *site, HashJoin *join)
{
	Placement *placement = pushdown->placement;
	int id = join->join.plan.plan_node_id;

	if (join_may_be_misled(&placement->safety, join, false))
		return false;
	if (site->steady == NULL)
		site->waits_for = lappend_int(list_copy(site->waits_for), id);
	if (!may_fail_further_on(placement, outerPlan(join)))
		return true;
	if (site_stays_fragile(site) || site->past_gather ||
		join_may_be_rescanned(placement, &join->join.plan) ||
		!join_can_afford_building_first(placement, join))
	{
		site->is_fragile = true;
		site->built_first = NIL;
		return site->steady == NULL;
	}
	if (site->steady != NULL)
		site->steady->built_first = lappend_int(site->steady->built_first, id);
	else
	{
		site->is_fragile = true;
		site->built_first = lappend_int(list_copy(site->built_first), id);
	}
	return true;
}

/* The site's keys are over the output of that side. */
static bool
enter_side(Pushdown *pushdown, Site site, Plan *join, bool of_inner)
{
	Safety *safety = &pushdown->placement->safety;
	Plan **side = of_inner ? &innerPlan(join) : &outerPlan(join);
	bool is_own = join == pushdown->join;

	/* A hash join's own filter exists only once its table does. */
	bool has_built =
		is_own && IsA(join, HashJoin) && !pushdown->is_second_reading;

	if (!is_own && may_fail_past_partner(safety, (Join *) join, of_inner))
		return stop(pushdown, join, STOP_FIRST_PARTNER, join);
	site.is_marked = false;

	/* No filter is at work under a hash join that stops after its first row. */
	site.is_read_to_end &= (IsA(join, HashJoin) && !of_inner) ||
						   extent_of_child(join, *side, TO_END) == TO_END;
	if (IsA(join, MergeJoin))
		return enter_merged_side(pushdown, site, (MergeJoin *) join, of_inner);

	/*
	 * Nothing can stand between a join and its Hash.  A lower loop's inner side
	 * is mostly a few rows from an index, as well probed above the loop.
	 */
	if (of_inner)
	{
		site.slot = side;
		return (IsA(join, HashJoin) || is_own) && descend(pushdown, site);
	}

	if (IsA(join, HashJoin) && !has_built &&
		may_stop_after_first_row((HashJoin *) join) &&
		!pass_first_row(pushdown, &site, (HashJoin *) join))
		return stop(pushdown, join, STOP_READ_AHEAD, *side);
	return place(pushdown, site, side);
}

/* Where the join equates each key with a column of its other side. */
static void
enter_other_side(Pushdown *pushdown, Site site, Plan *join, bool of_inner)
{
	JoinKeys twins = site.keys;

	twins.expressions = twins.types = NIL;
	for (int i = 0; i < list_length(site.keys.expressions); i++)
	{
		Oid type;
		Node *twin =
			join_twin_of(join, !of_inner, list_nth(site.keys.expressions, i),
						 kind_of_key(&site.keys, i), &type);

		if (twin == NULL)
			return;
		twins.expressions = lappend(twins.expressions, twin);
		twins.types = lappend_oid(twins.types, type);
	}
	site.keys = twins;
	enter_side(pushdown, site, join, of_inner);
}

/* Only a side whose rows are never null-extended, and that has all the keys. */
static bool
enter_join(Pushdown *pushdown, Site site, Plan *join, const Inputs *inputs)
{
	bool of_inner = inputs->uses_inner;

	if (inputs->uses_inner && inputs->uses_outer)
		return false;
	if (!join_carries_side(((Join *) join)->jointype, of_inner))
		return stop(pushdown, join, STOP_NULLABLE, NULL);
	if (join->parallel_aware && !pushdown->may_cross_sharing &&
		!site.past_gather)
		return stop(pushdown, join, STOP_VARYING, NULL);

	/* A join would read on through its other side, past rows without a key. */
	if (site.needs_exact_keys || (site.needs_blocking && site.steady != NULL &&
								  site.steady->needs_exact_keys))
		return stop(pushdown, join, STOP_READ_AHEAD, join);
	if (!pushdown->follows_merge)
		enter_other_side(pushdown, site, join, !of_inner);
	return enter_side(pushdown, site, join, of_inner);
}

/* A steady filter must reach all the children, since a group may be in each. */
static bool
enter_children(Pushdown *pushdown, Site site, Plan *plan)
{
	List *children = IsA(plan, CteScan)
						 ? list_make1(cte_slot(pushdown->placement, plan))
						 : plan_child_slots(plan);
	Extent extent = site.is_read_to_end ? TO_END : MAY_STOP_EARLY;
	int found = list_length(pushdown->sites);
	bool is_placed = false;
	ListCell *cell;

	/* From here on down, all rows are read whatever becomes of them. */
	if (node_has(plan, BLOCKS))
		site.needs_blocking = false;
	if (node_has(plan, BLOCKS | GATHERS))
		site.waits_for = NIL;
	site.is_marked &= IsA(plan, Result);
	site.is_read_ahead |= node_has(plan, READS_AHEAD);
	if (node_has(plan, APPENDS))
	{
		site.parent = site.slot;
		site.append = site.append != NULL ? site.append : site.slot;
	}
	foreach(cell, children)
	{
		Plan **child = lfirst(cell);

		if (node_has(plan, APPENDS))
			site.child = foreach_current_index(cell);
		if (!IsA(plan, CteScan))
			site.is_read_to_end =
				extent_of_child(plan, *child, extent) == TO_END;
		if (place(pushdown, site, child))
			is_placed = true;
		else if (site.steady != NULL)
			return pushdown_give_up_sites(pushdown, found);
	}
	return is_placed;
}

/*
 * The workers get the keys from a gate, as they are when the Gather starts.  Or
 * else each does a second reading for itself, from a holder under the Gather.
 */
static bool
enter_gather(Pushdown *pushdown, Site site, Plan *gather)
{
	bool reads_in_workers = pushdown->is_second_reading && site.gate == NULL;

	if (site.is_fragile)
		return stop(pushdown, gather, STOP_READ_AHEAD, gather);
	if (reads_in_workers ? site.append != NULL : !pushdown->comes_first)
		return stop(pushdown, gather, STOP_LATE_KEYS, NULL);
	if (!reads_in_workers)
	{
		site.gate =
			site_new_gate(&site, &outerPlan(gather), list_length(site.path));
		site.gate->is_under_gather = true;
	}
	site.past_gather = true;
	return enter_children(pushdown, site, gather);
}

/* "culprit" could fail if the filter kept only some of a key's rows. */
static bool
enter_steadily(Pushdown *pushdown, Site site, Plan *plan, Plan *culprit)
{
	int found = list_length(pushdown->sites);
	Gate *gate;

	if (site_stays_fragile(&site))
		return stop(pushdown, plan, STOP_READ_AHEAD, plan);
	gate = site_make_steady(pushdown, &site, list_length(site.path) - 1);
	return enter_children(pushdown, site, plan) &&
		   (pushdown_settle_gate(pushdown, gate, found) ||
			stop(pushdown, plan, STOP_UNSTEADY, culprit));
}

/* A CTE would keep the rows of a pass in which the gate had no keys yet. */
static bool
gate_may_start_over(const Pushdown *pushdown, const Gate *steady)
{
	if (steady == NULL)
		return false;
	return pushdown->join != NULL
			   ? join_may_be_rescanned(pushdown->placement, pushdown->join)
			   : !bms_is_empty((*steady->slot)->extParam);
}

/* Does each output row stand for input rows with the same key, and no other? */
static bool
may_pass(Pushdown *pushdown, const Site *site, Plan *plan)
{
	if (IsA(plan, CteScan))
	{
		if (list_length(cte_readers(pushdown->placement, plan)) > 1)
			return stop(pushdown, plan, STOP_SHARED_CTE, NULL);
		return (pushdown->may_enter_ctes &&
				!gate_may_start_over(pushdown, site->steady)) ||
			   stop(pushdown, plan, STOP_VARYING, NULL);
	}
	if (node_has(plan, GROUPS))
		return groups_by_keys(plan, &site->keys) ||
			   stop(pushdown, plan, STOP_NOT_GROUPED, NULL);
	if (IsA(plan, Agg) || IsA(plan, WindowAgg))
		return stop(pushdown, plan, STOP_NOT_GROUPED, NULL);
	return node_has(plan, PASSES_ROWS) ||
		   (outerPlan(plan) != NULL && stop(pushdown, plan, STOP_NODE, NULL));
}

/* Any node but a join or a table's scan. */
static bool
enter_node(Pushdown *pushdown, Site site, Plan *plan)
{
	/* Beneath a node that blocks, no filter can wait for a join above it. */
	bool is_fragile = site.is_fragile && node_has(plan, BLOCKS);
	Plan *culprit = NULL;

	if (!may_pass(pushdown, &site, plan) ||
		(pushdown->follows_merge && node_has(plan, BLOCKS | GATHERS)))
		return false;

	/* A sorted set operation with two inputs ends when its first does. */
	if (node_has(plan, READS_AHEAD) &&
		(!site.is_read_to_end || innerPlan(plan) != NULL) &&
		may_fail_reading_ahead(pushdown->placement, plan))
		return stop(pushdown, plan, STOP_READ_AHEAD, plan);
	if (node_has(plan, GATHERS))
		return enter_gather(pushdown, site, plan);

	/* A gate cannot take a merge join's marks. */
	if (is_fragile && site.is_marked)
		return stop(pushdown, plan, STOP_READ_AHEAD, plan);
	if (is_fragile || (site.needs_exact_keys && !site.is_marked))
		culprit = plan;
	else if (site.steady == NULL && node_has(plan, GROUPS))
		culprit = fails_on_partial_groups(pushdown, site.path);
	if (culprit != NULL)
		return enter_steadily(pushdown, site, plan, culprit);
	return enter_children(pushdown, site, plan);
}

/* Such an index scan does better to skip to the keys than to feed a probe. */
static bool
is_searched_by(const Plan *scan, Node *key)
{
	ListCell *cell;

	foreach(cell, IsA(scan, IndexScan)
					  ? ((const IndexScan *) scan)->indexqualorig
					  : NIL)
	{
		if (is_opclause(lfirst(cell)) &&
			column_of(get_leftop(lfirst(cell))) == column_of(key))
			return true;
	}
	return false;
}

/* Equal keys need not be in doubt together, so a steady filter may have none. */
static bool
enter_scan(Pushdown *pushdown, Site site, Plan *scan)
{
	List *keys = site.keys.expressions;

	site.in_scan = true;
	if (!scan_can_be_batched(pushdown->placement, scan) ||
		is_searched_by(scan, linitial(keys)) || !scan_can_compute(&site.keys))
		return false;
	if (site.steady != NULL && keys_may_doubt(keys))
		return stop_at_keys(pushdown, scan, keys);
	return add_site(pushdown, site);
}

/* The keys are over the node's output.  False if the filter cannot enter. */
static bool
descend(Pushdown *pushdown, Site site)
{
	Plan *plan = site_node(&site);
	Inputs inputs = {0};
	List *keys = keys_as_computed_by(plan, site.keys.expressions);

	CHECK_FOR_INTERRUPTS();
	check_stack_depth();
	if (keys == NIL)
		return false;
	if (!keys_may_move(keys, &site.needs_steps))
		return stop_at_keys(pushdown, plan, keys);
	site.keys.expressions = keys;
	join_keys_drop_widening(&site.keys);
	if (node_has(plan, SCANS_TABLE))
		return enter_scan(pushdown, site, plan);

	/* Such keys are hashed only for rows that get to the join. */
	if ((join_keys_hash_may_fail(&site.keys) && !IsA(plan, Append)) ||
		!keys_rebase(site.keys.expressions, &inputs))
		return false;
	if (node_may_hide_rows(pushdown->placement->tables, plan))
		return stop(pushdown, plan, STOP_BARRIER, NULL);
	if (node_has(plan, REPLAYS) && !pushdown->may_cross_caches)
		return stop(pushdown, plan, STOP_VARYING, NULL);

	for (Plan *above = *site.slot; above != plan; above = outerPlan(above))
		site.path = lappend(list_copy(site.path), above);
	site.path = lappend(list_copy(site.path), plan);
	if (node_has(plan, JOINS))
		return enter_join(pushdown, site, plan, &inputs);
	return enter_node(pushdown, site, plan);
}

/* The keys are over the output of that side of the join. */
void
pushdown_find_sites(Pushdown *pushdown, bool of_inner, JoinKeys keys)
{
	const Extent *extents = pushdown->placement->extents;
	Site site = {.keys = keys,
				 .gate = pushdown->first_gate,
				 .is_read_to_end =
					 extents[pushdown->join->plan_node_id] == TO_END};
	Inputs inputs = {0};

	site.keys.expressions = copyObject(keys.expressions);
	if (keys_rebase(site.keys.expressions, &inputs))
		enter_side(pushdown, site, pushdown->join, of_inner);
}

/*
 * For a steady filter that all readers of a CTE agree on.  The site is at the
 * top of the CTE's plan, with the keys over its output.
 */
void
pushdown_into_cte(Pushdown *pushdown, Site site, Cost of_readers)
{
	Gate *gate = site_make_steady(pushdown, &site, 0);

	gate->cost += of_readers;
	if (place(pushdown, site, site.slot))
		pushdown_settle_gate(pushdown, gate, 0);
}
