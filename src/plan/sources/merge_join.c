/*
 * merge_join.c
 *		Having an index scan under a merge join skip to the other side's key.
 *
 * A merge join throws away the rows of one side until they have caught up with
 * the other.  Those may as well not be read, nor grouped or ranked on their way.
 * This needs no summary, and reads no row that the join would not.
 */
#include "postgres.h"

#include "plan/cost/payoff.h"
#include "plan/pushdown/equalities.h"
#include "plan/sources/merge_join.h"
#include "plan/uses/uses.h"

static bool
is_in_order_of_join(const Site *site, const MergeJoin *join, Oid other_type)
{
	return site->seek->order == join->mergeFamilies[0] &&
		   site->seek->collation == join->mergeCollations[0] &&
		   site->seek->is_descending == MERGES_DESCENDING(join) &&
		   seek_can_compare(site, other_type);
}

/*
 * It costs little where it skips nothing, and a condition on the other side
 * often leaves far fewer rows than expected.  So the bar is low.
 */
static bool
is_worth_it(const Placement *placement, List *sites, double other_rows)
{
	double rows = 0;
	ListCell *cell;

	foreach(cell, sites)
		rows += site_node(lfirst(cell))->plan_rows;
	return rows >= FEWEST_BATCHED_ROWS &&
		   other_rows < HIGHEST_PASS_RATE * rows &&
		   payoff_covered_share(placement, sites, other_rows / 2) < 1;
}

/* False if no scan on that side is to follow the join. */
bool
follow_merge_join(Placement *placement, MergeJoin *join, bool of_inner,
				  bool may_be_rescanned)
{
	Plan *sides[] = {outerPlan(join), innerPlan(join)};
	Pushdown pushdown = {placement, &join->join.plan, .follows_merge = true,
						 .may_cross_caches = !may_be_rescanned};
	double rows = rows_left_of(placement, sides[!of_inner]);
	bool needs_single_run = false;
	List *sites = NIL;
	JoinKeys keys[2];
	ListCell *cell;

	if (!join_drops_unmatched(join->join.jointype, of_inner) ||
		join->mergeclauses == NIL ||
		!join_equality_sides(linitial(join->mergeclauses), &keys[0],
							 &keys[1]) ||
		plan_has_effects(&placement->safety, sides[of_inner]))
		return false;
	pushdown_find_sites(&pushdown, of_inner, keys[of_inner]);
	foreach(cell, pushdown.sites)
	{
		if (is_in_order_of_join(lfirst(cell), join,
								linitial_oid(keys[!of_inner].types)))
			sites = lappend(sites, lfirst(cell));
	}
	if (sites == NIL ||
		!(placement->is_forced || is_worth_it(placement, sites, rows)) ||
		(sites_read_settings_sooner(&pushdown, sites, of_inner) &&
		 !settings_allow_rewrite(&placement->safety, &needs_single_run)))
		return false;
	foreach(cell, sites)
	{
		SeekSpec *spec = seek_spec_of(site_prober(placement, lfirst(cell)));

		spec->follows_merge = true;
		spec->merge_join = join->join.plan.plan_node_id;
		spec->is_inner_side = of_inner;
		spec->other_column = column_of(linitial(keys[!of_inner].expressions));
		spec->other_type = linitial_oid(keys[!of_inner].types);
		spec->needs_single_run = needs_single_run;

		/* Which rows it skips now depends on the other side too. */
		site_add_dependency(lfirst(cell), join->join.plan.extParam);
	}
	sites_note_thinning(placement, sites,
						payoff_covered_share(placement, sites, rows));
	report_note(placement, &join->join.plan,
				"%s side: its index scan skips to the other side's keys",
				of_inner ? "Inner" : "Outer");
	return true;
}
