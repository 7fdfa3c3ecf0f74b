/*
 * gates.c
 *		Putting the gates of a filter's sites into the plan.
 */
#include "postgres.h"

#include "plan/uses/uses.h"

/*
 * Someone may have found a few of a steady gate's sites not worth it.  The rest
 * would then leave parts of groups, so they go too.
 */
List *
sites_that_keep_groups_whole(List *sites)
{
	List *kept = NIL;
	Gate *last = NULL;
	int present = 0;
	ListCell *cell;
	ListCell *other;

	foreach(cell, sites)
	{
		Site *site = lfirst(cell);

		if (site->steady != NULL && site->steady != last)
		{
			last = site->steady;
			present = 0;
			foreach(other, sites)
				present += ((Site *) lfirst(other))->steady == last;
		}
		if (site->steady == NULL || present == last->sites)
			kept = lappend(kept, site);
	}
	return kept;
}

/* The gate, and those above it, unless they are there.  Returns its node's id. */
int
gate_add(Uses *uses, Gate *gate, const Site *site)
{
	GateSpec spec = {.filter_id = uses->filter_id};

	if (gate == NULL)
		return NO_GATE;
	if (gate->node != NULL)
		return gate->node->scan.plan.plan_node_id;
	spec.gate_above = gate_add(uses, gate->above, site);
	spec.is_under_gather = gate->is_under_gather;
	spec.needs_exact_keys = gate->needs_exact_keys;
	spec.lets_first_row_pass = gate->lets_first_row_pass;
	spec.built_first = gate->built_first;
	spec.is_steady = gate == site->steady;
	if (spec.is_steady)
	{
		spec.stake = gate_stake(gate);
		spec.signal = edit_add_param(uses->placement, InvalidOid);
	}
	gate->node = edit_new_relay(uses->placement, gate->slot, BLOOM_GATE);
	gate->node->scan.plan.parallel_aware = gate->is_under_gather;
	spec_add(gate->node, GATE_SPEC, &spec);
	uses->wants_keys_first = true;
	return gate->node->scan.plan.plan_node_id;
}

/* Have the nodes between a site and its steady gate hear when the keys change. */
void
gate_add_signal(const Site *site)
{
	const Gate *gate = site->steady;
	const GateSpec *spec = linitial(gate->node->custom_private);
	Bitmapset *signal = bms_make_singleton(spec->signal);
	ListCell *cell;

	edit_add_dependency_in_slot(&outerPlan(gate->node), signal);
	edit_add_dependency_in_slot(site->slot, signal);
	for_each_from(cell, site->path, gate->depth)
		edit_add_dependency(lfirst(cell), signal);
	for (gate = site->gate; gate != site->steady; gate = gate->above)
		edit_add_dependency_in_slot(gate->slot, signal);
}
