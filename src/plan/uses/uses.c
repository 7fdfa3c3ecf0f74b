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
	return site->in_scan || site->seek != NULL || uses->role == ROLE_FILTER;
}

/* The node that is to drop the site's rows, made if need be. */
CustomScan *
site_prober(Placement *placement, const Site *site)
{
	CustomScan *seek;

	if (site->in_scan)
		return edit_bloom_scan(placement, site->slot);
	if (site->seek == NULL)
		return edit_relay(placement, site->slot, BLOOM_FILTER);

	/* Bloom Seek moves the index scan itself, so that may not become a feeder. */
	placement->feeders =
		bms_del_member(placement->feeders, site_node(site)->plan_node_id);
	seek = edit_relay(placement, site->slot, BLOOM_SEEK);
	if (seek->custom_private == NIL)
		spec_add(seek, SEEK_SPEC, site->seek);
	seek_spec_of(seek)->keeps_runs |= site->keeps_runs;
	return seek;
}

/* To seek, it takes the keys themselves. */
static void
add_probe(Uses *uses, const Site *site)
{
	ProbeSpec spec = {.keys = site->keys,
					  .waits_for = site->waits_for,
					  .gate = gate_add(uses, site->gate, site),
					  .is_steady = site->steady != NULL,
					  .is_second_reading = uses->is_second_reading,
					  .saving = uses->saving};
	CustomScan *prober = site_prober(uses->placement, site);

	spec.keys.filter_id = uses->filter_id;
	if (site->seek != NULL)
		uses->most_listed = Max(uses->most_listed, site_node(site)->plan_rows);

	/* An index would choose pages by hidden rows too, and EXPLAIN count them. */
	if (site->in_scan && scan_spec_of(prober)->screening_count == 0)
		spec.index = indexes_choose(uses, site);
	edit_add_probe(prober, &spec);
	if (site->steady != NULL)
		gate_add_signal(site);
}

/* A change of these parameters now changes the rows from the site upwards. */
void
site_add_dependency(const Site *site, const Bitmapset *params)
{
	ListCell *above;

	edit_add_dependency_in_slot(site->slot, params);
	foreach(above, site->path)
		edit_add_dependency(lfirst(above), params);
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

/* Skipping partitions or remote rows would take only part of a false match. */
static void
add_skipping(Uses *uses)
{
	List *all = uses->sites;
	ListCell *cell;

	uses->sites = NIL;
	foreach(cell, all)
	{
		if (((Site *) lfirst(cell))->steady == NULL &&
			!((Site *) lfirst(cell))->keeps_runs)
			uses->sites = lappend(uses->sites, lfirst(cell));
	}
	partitions_add_pruning(uses);
	foreign_add_sending(uses);
	uses->sites = all;
}

void
sites_add_uses(Uses *uses)
{
	ListCell *cell;

	uses->sites = sites_that_keep_groups_whole(uses->sites);
	foreach(cell, uses->sites)
	{
		const Site *site = lfirst(cell);

		if (uses->params != NULL)
			site_add_dependency(site, uses->params);
		if (needs_probe(uses, site))
			add_probe(uses, site);
		note_thinned_hashes(uses->placement, site);
	}
	if (uses->role != ROLE_ANTI_JOIN)
		add_skipping(uses);
}

/* A filter that thins a lower join's inner side thins that join's filter too. */
void
sites_note_thinning(Placement *placement, List *sites, double pass_rate)
{
	Bitmapset *thinned = NULL;
	ListCell *site;
	ListCell *above;
	int id = -1;

	foreach(site, sites)
	{
		thinned =
			bms_add_member(thinned, site_node(lfirst(site))->plan_node_id);
		foreach(above, ((Site *) lfirst(site))->path)
			thinned =
				bms_add_member(thinned, ((Plan *) lfirst(above))->plan_node_id);
	}
	while ((id = bms_next_member(thinned, id)) >= 0 &&
		   id <= placement->last_planned_id)
		placement->share_left[id] *= pass_rate;
}
