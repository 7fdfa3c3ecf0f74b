/*
 * uses.c
 *		Adding the uses of one summary to the plan.
 */
#include "postgres.h"

#include "plan/uses/uses.h"

/* Rows that are about to meet a Bloom Join are looked up there anyway. */
static bool
needs_probe(const Uses *uses, const Site *site)
{
	ListCell *cell;

	/* An Append talks to an asynchronous child directly. */
	if (site_node(site)->async_capable)
		return false;
	foreach(cell, site->path)
	{
		if (!node_has(lfirst(cell), APPENDS) && !plan_is_relay(lfirst(cell)))
			return true;
	}
	return site->in_scan || uses->role == ROLE_FILTER;
}

static void
add_probe(Uses *uses, const Site *site)
{
	ProbeSpec spec = {.keys = site->keys,
					  .waits_for = site->waits_for,
					  .is_second_reading = uses->is_second_reading,
					  .saving = uses->saving};
	CustomScan *prober =
		edit_prober(uses->placement, site->slot, site->in_scan);

	spec.keys.filter_id = uses->filter_id;

	/* An index would choose pages by hidden rows too, and EXPLAIN count them. */
	if (site->in_scan && scan_spec_of(prober)->screening_count == 0)
		spec.index = indexes_choose(uses, site);
	edit_add_probe(prober, &spec);
}

static void
add_dependencies(Plan **slot, const Bitmapset *params)
{
	for (; plan_is_relay(*slot); slot = &outerPlan(*slot))
		edit_add_dependency(*slot, params);
	edit_add_dependency(*slot, params);
}

static void
note_thinned_hashes(Placement *placement, const Site *site)
{
	ListCell *cell;

	foreach(cell, site->path)
	{
		if (IsA(lfirst(cell), Hash))
			placement->thinned = bms_add_member(
				placement->thinned, ((Plan *) lfirst(cell))->plan_node_id);
	}
}

void
sites_add_uses(Uses *uses)
{
	ListCell *cell;
	ListCell *above;

	foreach(cell, uses->sites)
	{
		const Site *site = lfirst(cell);

		if (needs_probe(uses, site))
			add_probe(uses, site);
		note_thinned_hashes(uses->placement, site);
		if (uses->params == NULL)
			continue;
		add_dependencies(site->slot, uses->params);
		foreach(above, site->path)
			edit_add_dependency(lfirst(above), uses->params);
	}
	if (uses->role == ROLE_ANTI_JOIN)
		return;
	partitions_add_pruning(uses);
	foreign_add_sending(uses);
}
