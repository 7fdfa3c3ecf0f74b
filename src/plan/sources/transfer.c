/*
 * transfer.c
 *		Where second readings filter a join's input.
 *
 * Estimates only decide whether one could pay.  The executor decides whether
 * it does: see exec/summary/bet.c.
 */
#include "postgres.h"

#include "plan/cost/payoff.h"
#include "plan/sources/transfer.h"
#include "plan/uses/uses.h"
#include "spec/costs.h"
#include "plan/cost/table_costs.h"

/* More sources for the same input seldom remove more. */
#define MOST_READINGS 2

typedef struct Transfer
{
	Pushdown pushdown;
	bool of_inner;
	const Reading *reading;
	bool is_first; /* the source with the fewest keys */
	bool has_met_blocking;
	const char *reason;
} Transfer;

/* What one reading would do for a group of sites. */
typedef struct Prospect
{
	double distinct_keys; /* at the sites; 0 if unknown */
	double pass_rate;
	double saving;		 /* for each row that is dropped */
	double relayed_rows; /* that a node has to relay until it is bought */
	double most_rows;	 /* that there could be */
	bool is_foreign;
	bool is_watched;
	bool foretells_misses; /* of the loop that is watched */
} Prospect;

/*
 * Will the reading have no key for a row that the loop finds no partner for?
 * It cannot know of other tables, or of conditions that it does not test.
 */
static bool
foretells_misses(const Transfer *transfer)
{
	const NestLoop *loop = (const NestLoop *) transfer->pushdown.join;
	const Reading *reading = transfer->reading;
	int keys = list_length(reading->semi_join->keys.expressions);
	const Plan *inner = innerPlan(loop);

	while (!node_has(inner, APPENDS) && node_has(inner, PASSES_ROWS))
		inner = plan_input(inner);
	return reading->left_out <= Min(reading->left_out_keys, keys) &&
		   !node_has(inner, JOINS) &&
		   list_length(loop->nestParams) + list_length(loop->join.joinqual) <=
			   keys;
}

static Prospect
prospect_of(const Transfer *transfer, List *sites)
{
	Placement *placement = transfer->pushdown.placement;
	Prospect prospect = {.distinct_keys =
							 payoff_distinct_keys(placement, sites),
						 .pass_rate = 1};
	ListCell *cell;

	if (prospect.distinct_keys > transfer->reading->rows)
		prospect.pass_rate = transfer->reading->rows / prospect.distinct_keys;
	foreach(cell, sites)
	{
		const Site *site = lfirst(cell);
		const Table *table = table_of_scan(placement->tables, site_node(site));
		double saving =
			payoff_saving(&transfer->pushdown, site, transfer->of_inner);

		prospect.saving = Max(prospect.saving, saving);
		prospect.relayed_rows += site->in_scan ? 0 : site_node(site)->plan_rows;
		prospect.most_rows += table != NULL ? table->rel->tuples : 1e12;
		prospect.is_foreign |= foreign_can_take_keys(placement, site);
	}
	prospect.is_watched = IsA(transfer->pushdown.join, NestLoop) &&
						  !((Site *) linitial(sites))->past_gather &&
						  ((Site *) linitial(sites))->steady == NULL &&
						  !site_is_behind(linitial(sites), BLOCKS);
	prospect.foretells_misses =
		prospect.is_watched && foretells_misses(transfer);
	return prospect;
}

/*
 * A loop's real misses are counted, so its source need not look selective.  But
 * counting costs too much beside look-ups that a cache answers.
 */
static const char *
why_not(const Transfer *transfer, const Prospect *prospect)
{
	const Plan *join = transfer->pushdown.join;

	if (transfer->pushdown.placement->is_forced ||
		(prospect->is_foreign && transfer->is_first))
		return NULL;
	if (prospect->pass_rate > HIGHEST_READING_PASS_RATE &&
		!(prospect->foretells_misses && transfer->is_first &&
		  prospect->relayed_rows <= MOST_RELAYED * outerPlan(join)->plan_rows &&
		  !IsA(innerPlan(join), Memoize) && !IsA(innerPlan(join), Material)))
		return NOT_SELECTIVE;
	if (prospect->most_rows * prospect->saving < 2 * transfer->reading->price)
		return NOT_WORTH_IT;
	return NULL;
}

/* The span of the scan that drives a site, as progress_of() finds it. */
static double
span_at(const Placement *placement, const Site *site)
{
	const Plan *plan = site_node(site);
	const Table *table;

	while (!node_has(plan, SCANS_TABLE) && outerPlan(plan) != NULL)
		plan = outerPlan(plan);
	table = table_of_scan(placement->tables, plan);
	return table != NULL && site->append == NULL
			   ? conditions_span(table, table->rel->baserestrictinfo)
			   : 1;
}

static BetSpec
bet_of(const Transfer *transfer, const Prospect *prospect, List *sites)
{
	Placement *placement = transfer->pushdown.placement;
	const Site *site = linitial(sites);

	/*
	 * Misses that it foretells are saved however many keys it has.  And the
	 * keys of one partition, or the guess at a foreign table's, are too few.
	 */
	bool limits_keys = !prospect->foretells_misses && !prospect->is_foreign &&
					   site->append == NULL;
	BetSpec bet = reading_bet(placement, transfer->reading,
							  limits_keys ? prospect->distinct_keys : 0);

	if (prospect->foretells_misses)
		bet.margin = COUNTED_MARGIN;
	bet.target_span = span_at(placement, site);
	bet.reads_to_end = !bms_is_member(site_node(site)->plan_node_id,
									  placement->may_stop_early);
	return bet;
}

/* Another join may have led from the same source to the same place. */
static bool
is_new(Placement *placement, const Site *site, const Reading *reading)
{
	List *mark = list_make3_int(
		site_node(site)->plan_node_id, site_column(site, 0),
		((Plan *) linitial(reading->semi_join->source.scans))->plan_node_id);

	if (list_member(placement->transferred, mark))
		return false;
	placement->transferred = lappend(placement->transferred, mark);
	return true;
}

/* The sites share one reading: there is just one, or an Append over all. */
static bool
transfer_to_sites(Transfer *transfer, List *sites)
{
	Placement *placement = transfer->pushdown.placement;
	Plan *join = transfer->pushdown.join;
	Prospect prospect = prospect_of(transfer, sites);
	const char *reason = why_not(transfer, &prospect);
	Uses uses = {placement, .sites = sites,
				 .key_types = reading_key_types(transfer->reading),
				 .comes_first = true, .is_second_reading = true};
	BuildSpec build = {0};
	const Table *source;

	if (reason == NULL &&
		sites_read_settings_sooner(&transfer->pushdown, sites,
								   transfer->of_inner) &&
		!settings_allow_rewrite(&placement->safety, &build.needs_single_run))
		reason = NOT_STABLE;
	if (reason != NULL)
		transfer->reason = reason;
	if (reason != NULL ||
		!is_new(placement, linitial(sites), transfer->reading))
		return false;
	uses.filter_id = ++placement->filters;
	if (placement->is_forced)
		uses.saving = 1;
	else if (!prospect.is_watched)
		uses.saving = Max(1 - prospect.pass_rate, 0.1) * prospect.saving;
	sites_add_uses(&uses);

	/* A grouping is so costly that its reading is all but sure to be bought. */
	if (site_is_behind(linitial(sites), GROUPS))
		sites_note_thinning(placement, sites, prospect.pass_rate);
	if (prospect.is_watched)
		spec_add(edit_relay(placement, &outerPlan(join), BLOOM_WATCH),
				 WATCH_SPEC,
				 &(WatchSpec){.filter_id = uses.filter_id,
							  .saving = prospect.saving});
	build.keys.filter_id = uses.filter_id;
	build.most_listed = uses.most_listed;
	build.bet = bet_of(transfer, &prospect, sites);
	reading_add(placement, transfer->reading,
				reading_holder(placement, linitial(sites), prospect.is_foreign),
				build);

	source =
		table_of_scan(placement->tables,
					  linitial(transfer->reading->semi_join->source.scans));
	report_note(placement, join,
				"%s side: runtime filter %d, from a second reading of %s",
				transfer->of_inner ? "Inner" : "Outer", uses.filter_id,
				source->entry->eref->aliasname);
	return true;
}

/* A hash join's own filter is free, but cannot always get past a Gather. */
static bool
is_of_use(const Transfer *transfer, const Site *site)
{
	return (!IsA(transfer->pushdown.join, HashJoin) || transfer->of_inner ||
			site->past_gather) &&
		   !site_key_is_costly(site);
}

static bool
transfer_reading(Transfer *transfer)
{
	bool is_placed = false;
	List *group = NIL;
	List *sites;
	ListCell *cell;

	transfer->pushdown.sites = transfer->pushdown.obstacles = NIL;
	if (!transfer->pushdown.placement->is_forced)
		transfer->pushdown.price = transfer->reading->price;
	pushdown_find_sites(&transfer->pushdown, transfer->of_inner,
						transfer->reading->semi_join->keys);
	sites = sites_that_compare(transfer->pushdown.sites,
							   reading_key_types(transfer->reading));
	foreach(cell, sites)
	{
		const Site *site = lfirst(cell);
		const Site *next =
			lnext(sites, cell) != NULL ? lfirst(lnext(sites, cell)) : NULL;

		transfer->has_met_blocking |= site_is_behind(site, BLOCKS);
		if (is_of_use(transfer, site))
			group = lappend(group, lfirst(cell));
		if (group == NIL || (next != NULL && site->append != NULL &&
							 next->append == site->append))
			continue;
		is_placed |= transfer_to_sites(transfer, group);
		group = NIL;
	}
	return is_placed;
}

/*
 * A loop's misses buy a reading only after a Sort or a Hash beneath it has read
 * all its rows.  So if no site behind such a node pays, try again above it.
 */
static bool
transfer_deep_or_near(Transfer transfer, const char **reason, List **obstacles)
{
	bool is_placed = transfer_reading(&transfer);

	*obstacles = transfer.pushdown.obstacles;
	if (!is_placed && transfer.has_met_blocking &&
		IsA(transfer.pushdown.join, NestLoop))
	{
		transfer.pushdown.may_cross_caches = false;
		is_placed = transfer_reading(&transfer);
	}
	if (transfer.reason != NULL)
		*reason = transfer.reason;
	return is_placed;
}

static int
compare_rows(const ListCell *a, const ListCell *b)
{
	double left = ((const Reading *) lfirst(a))->rows;
	double right = ((const Reading *) lfirst(b))->rows;

	return (left > right) - (left < right);
}

static List *
readings_for(Placement *placement, const Plan *join, bool of_inner)
{
	List *readings = NIL;
	ListCell *cell;

	foreach(cell, placement->semi_joins)
	{
		const SemiJoin *semi_join = lfirst(cell);
		Reading *reading;

		if (semi_join->join != join || semi_join->of_inner != of_inner)
			continue;
		if ((reading = reading_estimate(placement, semi_join, true)) != NULL)
			readings = lappend(readings, reading);
		reading_report_omissions(placement, semi_join);
	}
	list_sort(readings, compare_rows);
	return list_truncate(readings, MOST_READINGS);
}

static bool
equates_columns(Plan *join)
{
	List *clauses = join_equalities(join);
	JoinKeys sides[2];
	ListCell *cell;

	foreach(cell, clauses)
	{
		if (join_equality_sides(lfirst(cell), &sides[0], &sides[1]))
			return true;
	}
	return IsA(join, NestLoop) && ((NestLoop *) join)->nestParams != NIL;
}

/* Returns why there is no filter, or NULL. */
static const char *
try_transfer(Placement *placement, Plan *join, bool of_inner, List **obstacles)
{
	Transfer transfer = {{placement, join, .is_second_reading = true,
						  .comes_first = true, .may_cross_caches = true,
						  .may_cross_sharing = true, .may_enter_ctes = true},
						 of_inner};
	const char *reason = NOT_REACHABLE;
	bool is_placed = false;
	List *readings;
	ListCell *cell;

	if (!join_drops_unmatched(((Join *) join)->jointype, of_inner))
		return NOT_PRESERVED;
	if (!placement->may_read_again)
		return NOT_WORTH_IT;

	/* With fewer rows from one side, the other may run less often too. */
	if (plan_has_effects(&placement->safety, join))
		return NOT_PURE;
	readings = readings_for(placement, join, of_inner);
	foreach(cell, readings)
	{
		transfer.reading = lfirst(cell);
		transfer.is_first = foreach_current_index(cell) == 0;
		is_placed |= transfer_deep_or_near(transfer, &reason, obstacles);
	}
	if (readings == NIL)
		return equates_columns(join) ? NOT_READABLE : NOT_COLUMNS;
	return is_placed ? NULL : reason;
}

/* Returns why there is no filter, or NULL if there is one or nothing to say. */
const char *
transfer_to_side(Placement *placement, Plan *join, bool of_inner,
				 List **obstacles)
{
	List *unreported;

	/* A loop's inner side is already restricted to each row's partners. */
	if (IsA(join, NestLoop) && of_inner)
		return NULL;
	if (!IsA(join, HashJoin) || of_inner)
		return try_transfer(placement, join, of_inner, obstacles);
	if (placement->statement->parallelModeNeeded && !join->parallel_aware &&
		!bms_is_member(join->plan_node_id, placement->crossed_gathers))
		try_transfer(placement, join, false, &unreported);
	return NULL;
}
