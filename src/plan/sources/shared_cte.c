/*
 * shared_cte.c
 *		Filtering a CTE that has several readers, by the union of their keys.
 *
 * Its rows are computed once, for whichever reader asks first.  So a row may go
 * only if no reader needs it, and the keys of all must be known from the start.
 * They come from one second reading, of each table that some reader is joined
 * to by the same columns of the CTE.  The filter is always steady.
 */
#include "postgres.h"

#include "plan/cost/payoff.h"
#include "plan/sources/reading.h"
#include "plan/sources/shared_cte.h"
#include "plan/uses/uses.h"

/* CTEs that read each other can double the number at each level. */
#define MOST_UNITED_READINGS 32

/* One reader needs only the rows whose keys one of these readings has. */
typedef struct Demand
{
	const Site *site; /* over the reader */
	JoinKeys keys;	  /* over the CTE's own output */
	List *readings;
	double rows; /* of them all */
	Cost cost;	 /* of the nodes over the readers that get fewer rows */
} Demand;

/* A group that lies in other inputs too would lose only its rows in the CTE. */
static bool
is_demand(Placement *placement, const Site *site)
{
	Plan *reader = site_node(site);

	return IsA(reader, CteScan) && !site_stays_fragile(site) &&
		   (site->steady == NULL || site->steady->sites == 1) &&
		   list_length(cte_readers(placement, reader)) > 1 &&
		   !node_is_behind_barrier(placement->tables, reader);
}

/* "model" has the readings. */
static List *
add_demands(List *demands, Placement *placement, List *sites, Demand model)
{
	ListCell *cell;

	foreach(cell, sites)
	{
		const Site *site = lfirst(cell);

		if (!is_demand(placement, site) || !site_keys_in_cte(site, &model.keys))
			continue;
		model.site = site;
		demands = lappend(
			demands, memcpy(palloc(sizeof(Demand)), &model, sizeof(Demand)));
	}
	return demands;
}

static bool
meets_shared_cte(Placement *placement, List *sites)
{
	ListCell *cell;

	foreach(cell, sites)
	{
		if (is_demand(placement, lfirst(cell)))
			return true;
	}
	return false;
}

static Pushdown
pushdown_from(Placement *placement, Plan *join)
{
	return (Pushdown){placement,
					  join,
					  .is_second_reading = true,
					  .comes_first = true,
					  .may_cross_caches = true,
					  .may_cross_sharing = true,
					  .may_enter_ctes = true};
}

static List *
demands_of_joins(Placement *placement)
{
	List *demands = NIL;
	ListCell *cell;

	foreach(cell, placement->semi_joins)
	{
		const SemiJoin *semi_join = lfirst(cell);
		Pushdown pushdown = pushdown_from(placement, semi_join->join);
		Demand demand = {0};
		Reading *reading;

		if (IsA(semi_join->join, NestLoop) && semi_join->of_inner)
			continue;
		pushdown_find_sites(&pushdown, semi_join->of_inner, semi_join->keys);
		if (!meets_shared_cte(placement, pushdown.sites) ||
			plan_has_effects(&placement->safety, semi_join->join) ||
			(reading = reading_estimate(placement, semi_join, true)) == NULL)
			continue;
		demand.readings = list_make1(reading);
		demand.rows = reading->rows;
		demands = add_demands(demands, placement, pushdown.sites, demand);
	}
	return demands;
}

static bool
have_same_keys(const Demand *a, const Demand *b)
{
	return equal(a->keys.expressions, b->keys.expressions) &&
		   equal(a->keys.families, b->keys.families) &&
		   equal(a->keys.collations, b->keys.collations) &&
		   equal(reading_key_types(linitial(a->readings)),
				 reading_key_types(linitial(b->readings)));
}

/* For each reader, the least demand with these keys.  NIL if one has none. */
static List *
demands_like(const Demand *model, List *readers, List *demands)
{
	List *chosen = NIL;
	ListCell *reader;
	ListCell *cell;

	foreach(reader, readers)
	{
		Demand *least = NULL;

		foreach(cell, demands)
		{
			Demand *demand = lfirst(cell);

			if (site_node(demand->site) == lfirst(reader) &&
				have_same_keys(demand, model) &&
				(least == NULL || demand->rows < least->rows))
				least = demand;
		}
		if (least == NULL)
			return NIL;
		chosen = lappend(chosen, least);
	}
	return chosen;
}

static bool
read_same_columns(const Reading *a, const Reading *b)
{
	const Columns *left = &a->semi_join->source;
	const Columns *right = &b->semi_join->source;

	/* Through a CTE, two unions can have some of their scans in common. */
	if (list_length(left->scans) != list_length(right->scans))
		return false;
	for (int i = 0; i < list_length(left->scans); i++)
	{
		if (list_nth(left->scans, i) != list_nth(right->scans, i))
			return false;
	}
	for (int key = 0; key < list_length(left->origins); key++)
	{
		if (!equal(((Origin *) list_nth(left->origins, key))->columns,
				   ((Origin *) list_nth(right->origins, key))->columns))
			return false;
	}
	return true;
}

static bool
are_chained_alike(const Reading *a, const Reading *b)
{
	ListCell *left;
	ListCell *right;

	forboth(left, a->chained, right, b->chained)
	{
		const ChainedReading *own = lfirst(left);
		const ChainedReading *other = lfirst(right);

		if (own->target != other->target ||
			own->reading->semi_join != other->reading->semi_join ||
			!are_chained_alike(own->reading, other->reading))
			return false;
	}
	return list_length(a->chained) == list_length(b->chained);
}

static void
add_source(Columns *all, const Columns *source)
{
	all->scans = list_concat(all->scans, source->scans);
	for (int key = 0; key < list_length(source->origins); key++)
	{
		const Origin *own = list_nth(source->origins, key);
		Origin *joint;

		if (key == list_length(all->origins))
			all->origins = lappend(all->origins, palloc0(sizeof(Origin)));
		joint = list_nth(all->origins, key);
		joint->type = own->type;
		joint->scans = all->scans;
		joint->columns = list_concat(joint->columns, own->columns);
	}
}

/* One reading that has the keys of all.  Only a chain that all share is kept. */
static Reading *
unite(Placement *placement, List *readings)
{
	Reading *first = linitial(readings);
	SemiJoin *joint = palloc0(sizeof(SemiJoin));
	bool are_alike = true;
	ListCell *cell;

	joint->join = first->semi_join->join;
	joint->of_inner = first->semi_join->of_inner;
	joint->keys = first->semi_join->keys;
	foreach(cell, readings)
	{
		const Reading *reading = lfirst(cell);
		bool is_known = false;

		for (int i = 0; i < foreach_current_index(cell); i++)
			is_known |= read_same_columns(reading, list_nth(readings, i));
		if (!is_known)
			add_source(&joint->source, &reading->semi_join->source);
		are_alike &= read_same_columns(reading, first) &&
					 are_chained_alike(reading, first);
	}
	return are_alike ? first : reading_estimate(placement, joint, false);
}

/* What all these readers need together. */
static Demand
union_of(Placement *placement, List *chosen, Site *top)
{
	Demand all = {.keys = ((Demand *) linitial(chosen))->keys};
	ListCell *cell;

	*top =
		(Site){.slot = cte_slot(placement,
								site_node(((Demand *) linitial(chosen))->site)),
			   .keys = all.keys,
			   .is_read_to_end = true};
	foreach(cell, chosen)
	{
		const Demand *demand = lfirst(cell);

		all.readings = list_concat(all.readings, demand->readings);
		all.rows += demand->rows;
		all.cost +=
			(demand->site->path != NIL ? (Plan *) linitial(demand->site->path)
									   : site_node(demand->site))
				->total_cost;
		top->is_read_to_end &= demand->site->is_read_to_end;
		top->built_first = list_concat(top->built_first,
									   demand->site->steady != NULL
										   ? demand->site->steady->built_first
										   : demand->site->built_first);
	}
	return all;
}

/* Returns the sites in the CTE's plan; NIL if it is left as it is. */
static List *
filter_cte(Placement *placement, const Demand *all, Site top)
{
	Reading *reading = unite(placement, all->readings);
	Pushdown pushdown = pushdown_from(placement, NULL);
	Uses uses = {placement, .comes_first = true, .is_second_reading = true,
				 .saving = 1};
	BuildSpec build = {0};
	double distinct;
	double pass_rate;

	/* Under the filter, a reader gets to later rows, and gets to them sooner. */
	if (reading == NULL ||
		(!top.is_read_to_end && may_fail_further_on(placement, *top.slot)) ||
		(plan_reads_settings(&placement->safety, *top.slot) &&
		 !settings_allow_rewrite(&placement->safety, &build.needs_single_run)))
		return NIL;
	pushdown.price = placement->is_forced ? 0 : reading->price;
	pushdown_into_cte(&pushdown, top, all->cost);
	uses.key_types = reading_key_types(reading);
	uses.sites = sites_that_keep_groups_whole(
		sites_that_compare(pushdown.sites, uses.key_types));
	if (uses.sites == NIL)
		return NIL;
	distinct = payoff_distinct_keys(placement, uses.sites);
	pass_rate = reading->rows < distinct ? reading->rows / distinct : 1;
	if (!placement->is_forced && pass_rate > HIGHEST_READING_PASS_RATE)
		return NIL;
	if (!placement->is_forced)
		uses.saving = HASH_COST * list_length(all->readings);
	build.keys.filter_id = uses.filter_id = ++placement->filters;
	sites_add_uses(&uses);
	sites_note_thinning(placement, uses.sites, pass_rate);
	build.most_listed = uses.most_listed;
	build.bet = reading_bet(placement, reading, distinct);
	build.bet.reads_to_end =
		top.is_read_to_end ||
		placement->extents[(*plan_under_relays(top.slot))->plan_node_id] !=
			MAY_STOP_EARLY;
	build.bet.target_span = 1;
	reading_add(placement, reading,
				edit_relay(placement, top.slot, BLOOM_SOURCE), build);
	return uses.sites;
}

/* Returns the demands, with any that the CTE now makes of those that it reads. */
static List *
serve_readers(Placement *placement, List *readers, List *demands)
{
	Demand best = {0};
	Site best_top = {0};
	List *sites;
	ListCell *cell;

	foreach(cell, demands)
	{
		const Demand *model = lfirst(cell);
		List *chosen = site_node(model->site) == linitial(readers)
						   ? demands_like(model, readers, demands)
						   : NIL;
		Demand all;
		Site top;

		if (chosen == NIL)
			continue;
		all = union_of(placement, chosen, &top);
		if (best.readings != NIL && all.rows >= best.rows)
			continue;
		best = all;
		best_top = top;
	}
	if (best.readings == NIL ||
		list_length(best.readings) > MOST_UNITED_READINGS)
		return demands;
	sites = filter_cte(placement, &best, best_top);
	if (sites != NIL)
		placement->filtered_ctes =
			bms_add_member(placement->filtered_ctes,
						   ((CteScan *) linitial(readers))->ctePlanId);
	return add_demands(demands, placement, sites, best);
}

/* Before any join gets its filters.  A CTE comes before those that read it. */
void
filter_shared_ctes(Placement *placement)
{
	List *demands;
	ListCell *cell;

	if (list_length(placement->cte_scans) < 2)
		return;
	demands = demands_of_joins(placement);
	for (int id = list_length(placement->statement->subplans);
		 demands != NIL && id > 0; id--)
	{
		foreach(cell, placement->cte_scans)
		{
			if (((CteScan *) lfirst(cell))->ctePlanId != id)
				continue;
			demands = serve_readers(
				placement, cte_readers(placement, lfirst(cell)), demands);
			break;
		}
	}
}
