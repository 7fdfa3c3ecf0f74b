/*
 * buffered_side.c
 *		The filter that a join's small side gives the other, if it is read first.
 *
 * A second reading can do only part of what a side does: no join, no LIMIT, and
 * no condition that can fail.  But a small side can be read ahead as it is, and
 * kept for the join; see bloom_buffer.c.  The join must be run only once.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "port/pg_bitutils.h"

#include "plan/cost/payoff.h"
#include "plan/pushdown/equalities.h"
#include "plan/sources/buffered_side.h"
#include "plan/uses/uses.h"

typedef struct Buffering
{
	Pushdown pushdown;
	bool of_inner; /* the side that is filtered */
	Plan **small;  /* the place for the buffer */
	Extent extent; /* of the join */
	JoinKeys keys; /* of the filtered side */
	BuildSpec build;
} Buffering;

/* A buffer cannot go back to a mark, so it stands beneath a node that can. */
static Plan **
place_of_buffer(Plan *join, bool of_inner)
{
	Plan *inner = innerPlan(join);

	if (of_inner)
		return &outerPlan(join);
	if (!IsA(join, MergeJoin))
		return NULL;
	if (IsA(inner, Sort) || IsA(inner, Material))
		return &outerPlan(inner);
	return ((MergeJoin *) join)->skip_mark_restore ? &innerPlan(join) : NULL;
}

static bool
has_buffer(Plan *const *slot)
{
	return slot != NULL && edit_find_relay(*slot, BLOOM_BUFFER) != NULL;
}

/*
 * A hash join that has a filter of its own needs its outer side to wait for it.
 * And the table of a Parallel Hash must serve the rows of all processes.
 */
static bool
suits_join(Plan *join, bool of_inner)
{
	JoinType type = ((Join *) join)->jointype;

	if (!join_drops_unmatched(type, of_inner) ||
		has_buffer(place_of_buffer(join, !of_inner)))
		return false;
	return !IsA(join, HashJoin) ||
		   (of_inner && !join->parallel_aware &&
			!is_bloom_node(outerPlan(innerPlan(join)), BLOOM_BUILD));
}

/* To the buffer, the side that it reads is its outer plan. */
static Node *
over_outer_plan(Node *node, void *context)
{
	Node *copy = expression_tree_mutator(node, over_outer_plan, context);

	if (copy != NULL && IsA(copy, Var))
	{
		((Var *) copy)->varno = OUTER_VAR;
		((Var *) copy)->varnosyn = 0;
	}
	return copy;
}

/* Returns whether those of a merge join's own clauses are all among them. */
static bool
choose_keys(Buffering *buffering)
{
	Plan *join = buffering->pushdown.join;
	List *clauses = join_equalities(join);
	bool has_all = IsA(join, MergeJoin);
	ListCell *cell;

	foreach(cell, clauses)
	{
		JoinKeys sides[2];

		if (list_length(buffering->keys.expressions) < MAX_KEY_COLUMNS &&
			join_equality_of_sides(lfirst(cell), &sides[0], &sides[1]) &&
			expression_is_safe_anywhere(
				(Node *) sides[!buffering->of_inner].expressions) &&
			expression_is_safe_anywhere(
				(Node *) sides[buffering->of_inner].expressions) &&
			!expression_reads_settings(NULL, lfirst(cell)) &&
			!join_keys_hash_may_fail(&sides[0]))
		{
			join_keys_append(&buffering->keys, &sides[buffering->of_inner]);
			join_keys_append(&buffering->build.keys,
							 &sides[!buffering->of_inner]);
			lfirst(list_last_cell(buffering->build.keys.expressions)) =
				over_outer_plan(llast(buffering->build.keys.expressions), NULL);
		}
		else if (has_all)
			has_all = foreach_current_index(cell) >=
					  list_length(((MergeJoin *) join)->mergeclauses);
	}
	return has_all;
}

/* A row that matches on only some keys may have no partner. */
static void
keep_keys_of_groups(Buffering *buffering)
{
	Pushdown trial = buffering->pushdown;
	uint32 chosen;

	trial.has_true_keys = false;
	chosen =
		pushdown_choose_keys(&trial, buffering->of_inner, &buffering->keys);
	if (pg_popcount32(chosen) == list_length(buffering->keys.expressions))
		return;
	buffering->keys = join_keys_subset(&buffering->keys, chosen);
	buffering->build.keys = join_keys_subset(&buffering->build.keys, chosen);
	buffering->pushdown.has_true_keys = false;
}

/* A hash join that has an inner row goes on to the end of its outer side. */
static Extent
extent_of_small_side(const Buffering *buffering)
{
	const Plan *join = buffering->pushdown.join;

	if (IsA(join, HashJoin))
		return buffering->extent;
	return extent_of_child(
		join, buffering->of_inner ? outerPlan(join) : innerPlan(join),
		buffering->extent);
}

/*
 * Nothing may fail on a row that the join would not get to.  It asks its outer
 * side for the first row in any case, but may leave its inner side alone.
 */
static bool
may_read_ahead(Buffering *buffering)
{
	Placement *placement = buffering->pushdown.placement;
	Plan *small = *buffering->small;
	Extent extent = extent_of_small_side(buffering);

	if (plan_reads_settings(&placement->safety, small) &&
		!settings_allow_rewrite(&placement->safety,
								&buffering->build.needs_single_run))
		return false;

	/* The inner row that opens the gate may have a NULL key, and not count. */
	if (buffering->build.waits_for_gate)
		return !plan_may_fail(&placement->safety, small);
	if (buffering->of_inner ? !may_fail_further_on(placement, small)
							: !plan_may_fail(&placement->safety, small))
		return true;
	buffering->build.needs_whole_run = extent == TO_END_IF_RUN_WHOLE;
	return extent != MAY_STOP_EARLY;
}

/* Reading ahead is free if all is read anyway, and else must be a small stake. */
static bool
is_affordable(const Buffering *buffering)
{
	Plan *join = buffering->pushdown.join;
	const Plan *small = *buffering->small;
	Plan *large = buffering->of_inner ? innerPlan(join) : outerPlan(join);
	Cost whole = cost_with_ctes(buffering->pushdown.placement, large);
	bool reads_all = IsA(join, HashJoin) || buffering->extent != MAY_STOP_EARLY;

	if (extent_of_small_side(buffering) != MAY_STOP_EARLY)
		return true;

	/* A Sort would read it all, if only the other side has a row. */
	if (!buffering->of_inner && IsA(innerPlan(join), Sort))
		return small->total_cost <= whole;
	return small->total_cost -
			   (buffering->of_inner ? small->startup_cost : 0) <=
		   STEADY_STAKE * (reads_all ? whole : large->startup_cost);
}

/* As many rows as cost a small part of what the sites' rows will. */
static double
rows_repaid(const Buffering *buffering)
{
	double work = 0;
	ListCell *cell;

	foreach(cell, buffering->pushdown.sites)
		work += rows_left_of(buffering->pushdown.placement,
							 site_node(lfirst(cell))) *
				payoff_saving(&buffering->pushdown, lfirst(cell),
							  buffering->of_inner);
	return (STEADY_STAKE * work - SETUP_COST) / BUFFERED_ROW_COST;
}

/* Estimates are rough, so it may go on to a small part of the whole side's cost. */
static bool
pays(Buffering *buffering)
{
	Placement *placement = buffering->pushdown.placement;
	Plan *join = buffering->pushdown.join;
	double rows = rows_left_of(placement, *buffering->small);
	double distinct =
		payoff_distinct_keys(placement, buffering->pushdown.sites);
	double repaid = rows_repaid(buffering);
	Cost large = cost_with_ctes(
		placement, buffering->of_inner ? innerPlan(join) : outerPlan(join));

	buffering->build.most_buffered = Max(
		repaid, STEADY_STAKE / 4 * PLANNER_UNIT * large / BUFFERED_ROW_COST);
	return rows < repaid &&
		   (distinct == 0 || rows <= HIGHEST_PASS_RATE * distinct) &&
		   is_affordable(buffering);
}

/* Is most of the site yet to be read when the Hash node gets its first row? */
static bool
is_streaming(const Site *site)
{
	Site beneath = *site;

	beneath.path = list_copy_tail(site->path, 1);
	return site->steady == NULL && !site_is_behind(&beneath, BLOCKS | GATHERS);
}

static List *
sites_of_use(const Buffering *buffering, bool only_through_groups)
{
	List *sites = sites_that_compare(buffering->pushdown.sites,
									 buffering->build.keys.types);
	bool passes_groups = false;
	ListCell *cell;

	foreach(cell, sites)
	{
		const Site *site = lfirst(cell);

		if (site->path == NIL || site_key_is_costly(site) ||
			(buffering->build.waits_for_gate && !is_streaming(site)))
			sites = foreach_delete_current(sites, cell);
		else
			passes_groups |= site_is_behind(site, GROUPS);
	}
	return passes_groups || !only_through_groups
			   ? sites_that_keep_groups_whole(sites)
			   : NIL;
}

static void
add_buffer(Buffering *buffering)
{
	Placement *placement = buffering->pushdown.placement;
	BuildSpec *build = &buffering->build;
	Uses uses = {
		placement,		   ++placement->filters, buffering->pushdown.sites,
		build->keys.types, .comes_first = true,	 .may_differ = true};
	ListCell *cell;

	foreach(cell, uses.sites)
	{
		const Gate *steady = ((Site *) lfirst(cell))->steady;

		build->needs_whole_run |= steady != NULL && steady->needs_exact_keys &&
								  buffering->extent != TO_END;
	}
	sites_add_uses(&uses);
	sites_note_thinning(
		placement, uses.sites,
		payoff_covered_share(placement, uses.sites,
							 rows_left_of(placement, *buffering->small)));
	build->keys.filter_id = uses.filter_id;
	build->expected_keys = rows_left_of(placement, *buffering->small);
	build->most_listed = build->most_buffered;
	spec_add(edit_relay(placement, buffering->small, BLOOM_BUFFER), BUILD_SPEC,
			 build);
	report_note(
		placement, buffering->pushdown.join,
		"%s side: runtime filter %d, from the other side's rows, which are read first",
		buffering->of_inner ? "Inner" : "Outer", uses.filter_id);
	report_obstacles(placement, buffering->pushdown.join,
					 buffering->pushdown.obstacles);
}

/* False if that side gets no such filter. */
bool
filter_by_buffer(Placement *placement, Plan *join, bool of_inner,
				 bool only_through_groups)
{
	Buffering buffering = {
		{placement, join, .comes_first = true, .may_cross_caches = true,
		 .may_enter_ctes = true},
		of_inner,
		place_of_buffer(join, of_inner),
		placement->extents[join->plan_node_id],
		.build = {.source = FROM_BUFFERED_INPUT, .most_buffered = ALL_KEYS}};
	Pushdown *pushdown = &buffering.pushdown;
	Gate trigger = {&outerPlan(join)};

	if (buffering.small == NULL || !suits_join(join, of_inner) ||
		plan_has_effects(&placement->safety, join))
		return false;
	pushdown->has_true_keys =
		choose_keys(&buffering) && buffering.extent != MAY_STOP_EARLY;
	if (buffering.keys.expressions == NIL)
		return false;

	/*
	 * A gate has the buffer filled if the join reads the filtered side first.  A
	 * hash join that drops outer rows needs them only if it has an inner one.
	 */
	if (IsA(join, HashJoin) &&
		join_drops_unmatched(((Join *) join)->jointype, false))
	{
		trigger.slot = &outerPlan(innerPlan(join));
		trigger.lets_first_row_pass = buffering.build.waits_for_gate = true;
	}
	if (!of_inner || trigger.lets_first_row_pass)
		pushdown->first_gate = &trigger;
	keep_keys_of_groups(&buffering);
	pushdown_find_sites(pushdown, of_inner, buffering.keys);
	pushdown->sites = sites_of_use(&buffering, only_through_groups);
	if (pushdown->sites == NIL || !(placement->is_forced || pays(&buffering)) ||
		!may_read_ahead(&buffering) ||
		(sites_read_settings_sooner(pushdown, pushdown->sites, of_inner) &&
		 !settings_allow_rewrite(&placement->safety,
								 &buffering.build.needs_single_run)))
		return false;
	add_buffer(&buffering);
	return true;
}
