/*
 * range_join.c
 *		The filter for a join on a range, such as at >= opens AND at < closes.
 *
 * The side with the bounds is read a second time, and its ranges make a summary.
 * A row whose key lies in none of them has no partner, so the summary is used as
 * one of keys is: by scans, partitions, indexes and foreign tables.
 *
 * What is read again is the table that the bounds come from.  Or it is the whole
 * side, if that only generates rows, as the days of a report often are.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"

#include "plan/cost/payoff.h"
#include "plan/sources/range_bounds.h"
#include "plan/sources/range_join.h"
#include "plan/sources/reading.h"
#include "plan/uses/uses.h"

typedef struct RangeJoin
{
	Pushdown pushdown;
	bool of_inner;
	RangeBounds bounds;
	BuildSpec build;

	/* One of these yields the bounds. */
	Reading *reading;
	Plan *generator;
} RangeJoin;

static Plan *
side_with_bounds(const RangeJoin *range)
{
	Plan *join = range->pushdown.join;

	return range->of_inner ? outerPlan(join) : innerPlan(join);
}

static bool
only_generates(Plan *plan)
{
	List *children = plan_child_slots(plan);
	List *expressions;
	ListCell *cell;

	foreach(cell, children)
	{
		if (!only_generates(*(Plan **) lfirst(cell)))
			return false;
	}
	return (IsA(plan, FunctionScan) || IsA(plan, ValuesScan) ||
			IsA(plan, ProjectSet) || IsA(plan, Result) ||
			IsA(plan, SubqueryScan)) &&
		   plan->initPlan == NIL && bms_is_empty(plan->extParam) &&
		   plan_expressions(plan, &expressions) &&
		   !contain_subplans((Node *) expressions);
}

static bool
find_generator(RangeJoin *range)
{
	Placement *placement = range->pushdown.placement;
	Safety *safety = &placement->safety;
	Plan *plan = side_with_bounds(range);

	while (IsA(plan, Material) || IsA(plan, Hash) || IsA(plan, Sort))
		plan = outerPlan(plan);
	if (!only_generates(plan) ||
		node_is_behind_barrier(placement->tables, plan) ||
		(placement->statement->parallelModeNeeded && !plan->parallel_safe) ||
		plan_may_fail_beyond(safety, plan, &range->build.doubts) ||
		(plan_reads_settings(safety, plan) &&
		 !settings_allow_rewrite(safety, &range->build.needs_single_run)))
		return false;
	range->generator = plan;
	return true;
}

static List *
origins_of_bound(const RangeJoin *range, const BoundSpec *bound)
{
	Var *column = bound_column(bound);

	return origins_of_output(range->pushdown.placement, side_with_bounds(range),
							 (Node *) column, column->vartype, (KeyKind){0});
}

/* Both bounds must come from one row, which is not sure through a CTE. */
static bool
are_of_one_row(const Origin *low, const Origin *high)
{
	return !low->is_in_cte && !high->is_in_cte &&
		   list_length(low->scans) == list_length(high->scans) &&
		   list_difference_ptr(low->scans, high->scans) == NIL;
}

/* Leaves the upper end open, if that is what it takes. */
static bool
find_table(RangeJoin *range)
{
	BoundSpec *ends[] = {&range->bounds.range.low, &range->bounds.range.high};
	SemiJoin *semi_join = palloc0(sizeof(SemiJoin));
	Columns *source = &semi_join->source;

	for (int i = 0; i < 2; i++)
	{
		List *origins = ends[i]->expression != NULL
							? origins_of_bound(range, ends[i])
							: NIL;

		if (origins == NIL ||
			(source->origins != NIL &&
			 !are_of_one_row(linitial(source->origins), linitial(origins))))
		{
			*ends[i] = (BoundSpec){0};
			continue;
		}
		source->origins = lappend(source->origins, linitial(origins));
		source->scans = ((Origin *) linitial(origins))->scans;
		bound_column(ends[i])->varattno =
			(AttrNumber) list_length(source->origins);
	}
	if (source->origins == NIL)
		return false;
	semi_join->join = range->pushdown.join;
	semi_join->of_inner = range->of_inner;
	semi_join->keys = range->bounds.key;
	range->reading =
		reading_estimate(range->pushdown.placement, semi_join, true);
	return range->reading != NULL;
}

static double
price_of(const RangeJoin *range)
{
	if (range->reading != NULL)
		return range->reading->price + RANGE_COST * range->reading->rows;
	return SETUP_COST + (SLOT_COST + RANGE_COST) * range->generator->plan_rows;
}

/*
 * Nothing tells how much of a table the ranges cover.  A loop compares each row
 * with many, so even a few rows repay a small reading.  Another join does not,
 * and gains only where two bounds can spare it partitions.
 */
static bool
could_pay(const RangeJoin *range, List *sites)
{
	const Placement *placement = range->pushdown.placement;
	const RangeSpec *ends = &range->bounds.range;
	bool is_loop = IsA(range->pushdown.join, NestLoop);
	double at_stake = 0;
	ListCell *cell;

	foreach(cell, sites)
	{
		const Site *site = lfirst(cell);
		const Table *table = table_of_scan(placement->tables, site_node(site));

		if (foreign_can_take_keys(range->pushdown.placement, site))
			at_stake += LEAST_FOREIGN_STAKE;
		else if (table != NULL && site->in_scan && site->parent != NULL)
			at_stake += payoff_reading_cost(table);
		if (is_loop)
			at_stake += site_node(site)->plan_rows * NODE_COST *
						(1 + side_with_bounds(range)->plan_rows);
	}
	return placement->is_forced ||
		   ((is_loop ||
			 (ends->low.expression != NULL && ends->high.expression != NULL)) &&
			price_of(range) <= RANGE_STAKE * at_stake);
}

static void
add_source(const RangeJoin *range, CustomScan *holder, BuildSpec build)
{
	Placement *placement = range->pushdown.placement;
	const JoinKeys *key = &range->bounds.key;
	BuildSpec *added;

	if (range->reading != NULL)
		reading_add(placement, range->reading, holder, build);
	else
	{
		Plan *plan = copyObject(range->generator);

		edit_renumber(placement, plan);
		build.starts_early = true;
		edit_add_build(placement, &plan, &build);
		holder->custom_plans = lappend(holder->custom_plans, plan);
	}

	/* The summary is in the key's type, whatever the bounds were read as. */
	added =
		linitial(((CustomScan *) llast(holder->custom_plans))->custom_private);
	added->keys = *key;
	added->keys.filter_id = build.keys.filter_id;
	added->keys.expressions =
		list_make1(makeNullConst(linitial_oid(key->types), -1, InvalidOid));
}

static BetSpec
bet_of(const RangeJoin *range, const Site *site)
{
	Placement *placement = range->pushdown.placement;
	BetSpec bet = {.margin = ESTIMATED_MARGIN,
				   .source_span = 1,
				   .target_span = 1,
				   .may_be_given_up = true,
				   .most_rows = MOST_GENERATED_ROWS};

	if (range->reading != NULL)
		bet = reading_bet(placement, range->reading, 0);
	bet.price = placement->is_forced ? 0 : price_of(range);
	bet.reads_to_end = !bms_is_member(site_node(site)->plan_node_id,
									  placement->may_stop_early);
	return bet;
}

/* The sites share one reading: there is just one, or an Append over all. */
static bool
filter_sites(const RangeJoin *range, List *sites)
{
	Placement *placement = range->pushdown.placement;
	const Site *first = linitial(sites);
	BuildSpec build = range->build;
	Uses uses = {placement, .sites = sites,
				 .key_types = range->bounds.key.types, .comes_first = true,
				 .is_second_reading = true};

	if (!could_pay(range, sites))
		return false;
	uses.filter_id = build.keys.filter_id = ++placement->filters;
	uses.saving = RANGE_DROP_SHARE * NODE_COST;
	if (IsA(range->pushdown.join, NestLoop))
		uses.saving *= 1 + side_with_bounds(range)->plan_rows;
	sites_add_uses(&uses);
	build.range = range->bounds.range;
	build.bet = bet_of(range, first);
	add_source(
		range,
		reading_holder(placement, first, IsA(site_node(first), ForeignScan)),
		build);
	report_note(
		placement, range->pushdown.join,
		"%s side: runtime filter %d, from a second reading of its ranges",
		range->of_inner ? "Inner" : "Outer", uses.filter_id);
	if (range->reading != NULL)
		reading_report_omissions(placement, range->reading->semi_join);
	return true;
}

static bool
filter_each_group(const RangeJoin *range, List *sites)
{
	bool is_placed = false;
	List *group = NIL;

	for (int i = 0; i < list_length(sites); i++)
	{
		Site *site = list_nth(sites, i);

		group = lappend(group, site);
		if (site->append != NULL && i + 1 < list_length(sites) &&
			((Site *) list_nth(sites, i + 1))->append == site->append)
			continue;
		is_placed |= filter_sites(range, group);
		group = NIL;
	}
	return is_placed;
}

/* Returns why there is no filter, or NULL. */
static const char *
try_filter(RangeJoin *range)
{
	Placement *placement = range->pushdown.placement;
	Safety *safety = &placement->safety;
	const RangeSpec *ends = &range->bounds.range;
	List *sites;
	ListCell *cell;

	if (plan_has_effects(safety, range->pushdown.join))
		return NOT_PURE;
	if (!find_generator(range) && !find_table(range))
		return NOT_READABLE;
	pushdown_find_sites(&range->pushdown, range->of_inner, range->bounds.key);
	sites = sites_that_compare(range->pushdown.sites, range->bounds.key.types);

	/* An index scan can skip only to keys. */
	foreach(cell, sites)
	{
		if (((Site *) lfirst(cell))->seek != NULL)
			sites = foreach_delete_current(sites, cell);
	}
	if (sites == NIL)
		return NOT_REACHABLE;
	if (!may_compute_once(
			safety,
			(Node *) list_make2(ends->low.expression, ends->high.expression),
			&range->build.needs_single_run) ||
		(sites_read_settings_sooner(&range->pushdown, sites, range->of_inner) &&
		 !settings_allow_rewrite(safety, &range->build.needs_single_run)))
		return NOT_STABLE;
	return filter_each_group(range, sites) ? NULL : NOT_WORTH_IT;
}

/* Of two sides that bound each other, the smaller gives the ranges. */
void
filter_range_join(Placement *placement, Plan *join, bool of_inner)
{
	RangeJoin range = {{placement, join, .is_second_reading = true,
						.is_by_range = true, .may_cross_caches = true,
						.may_cross_sharing = true},
					   of_inner,
					   .build.source = FROM_SECOND_READING};
	const Plan *own = of_inner ? innerPlan(join) : outerPlan(join);
	const char *reason;

	if (!placement->may_read_again ||
		!join_drops_unmatched(((Join *) join)->jointype, of_inner) ||
		(!placement->is_forced &&
		 own->total_cost < side_with_bounds(&range)->total_cost &&
		 own->plan_rows < side_with_bounds(&range)->plan_rows) ||
		!range_bounds_of((Join *) join, of_inner, &range.bounds))
		return;
	if ((reason = try_filter(&range)) != NULL)
		report_remark(placement, join,
					  psprintf("%s side: no filter by its range, as %s.",
							   of_inner ? "Inner" : "Outer", reason));
}
