/*
 * hash_join.c
 *		The filter that a hash join's inner side gives its outer side.
 */
#include "postgres.h"

#include "port/pg_bitutils.h"

#include "plan/cost/payoff.h"
#include "plan/explicit/implied_probe.h"
#include "plan/sources/hash_join.h"
#include "plan/uses/uses.h"
#include "plan/cost/offer_terms.h"
#include "plan/sources/inverse_keys.h"
#include "spec/key_steps.h"

/*
 * Choose the keys to filter on; any subset will do.  Each is computed a second
 * time, which must raise no error that the join would not.  The join computes
 * its first key for every row, but later ones only if that is not NULL.
 */
static void
choose_keys(HashJoin *join, JoinKeys *outer, BuildSpec *build)
{
	int count = list_length(join->hashclauses);

	*outer = (JoinKeys){0};
	for (int i = 0;
		 i < count && list_length(outer->expressions) < MAX_KEY_COLUMNS; i++)
	{
		OpExpr clause = *list_nth_node(OpExpr, join->hashclauses, i);
		Node *inner_key = list_nth(((Hash *) innerPlan(join))->hashkeys, i);
		JoinKeys sides[2] = {{0}, {0}};
		bool is_inverted;

		clause.args = list_make2(copyObject(list_nth(join->hashkeys, i)),
								 copyObject(inner_key));
		if ((i > 0 && !expression_is_safe_anywhere(inner_key)) ||
			!join_keys_add(&sides[0], &sides[1], (Node *) &clause))
			continue;
		is_inverted = join->join.jointype != JOIN_ANTI &&
					  invert_key(&sides[0], &sides[1]);
		if (count > 1 &&
			!expression_is_safe_anywhere((Node *) sides[0].expressions))
			continue;
		build->inverted_keys |= (uint32) is_inverted
								<< list_length(outer->expressions);
		join_keys_append(outer, &sides[0]);
		join_keys_append(&build->keys, &sides[1]);
	}
}

/*
 * The share of the outer rows that go on.  The join's own estimate says too
 * much where rows have several partners, so take the lesser of that and the
 * share of the outer keys that the inner side could cover.
 */
static double
pass_rate_of(const Pushdown *pushdown)
{
	const Placement *placement = pushdown->placement;
	const HashJoin *join = (const HashJoin *) pushdown->join;
	double rate =
		Min(1, join->join.plan.plan_rows / Max(outerPlan(join)->plan_rows, 1));
	double covered;

	if (join->join.jointype == JOIN_ANTI)
		return rate;
	covered = payoff_covered_share(placement, pushdown->sites,
								   payoff_inner_rows(join));
	return Min(rate, covered) *
		   placement->share_left[innerPlan(join)->plan_node_id];
}

/* Was the plan chosen for what it costs with a filter at one of the sites? */
static bool
is_counted_on(const Placement *placement, List *sites)
{
	ListCell *cell;

	foreach(cell, sites)
	{
		const Site *site = lfirst(cell);

		if (site->in_scan &&
			offer_counts_on(placement->pricing,
							table_of_scan(placement->tables, site_node(site))))
			return true;
	}
	return false;
}

/*
 * A price counts on the filter from the first page on.  But a join whose outer
 * side has no row never builds its table, and that is likely enough for a side
 * with joins of its own, and costly enough for a large table.
 */
static bool
counts_on_keys_first(const Placement *placement, HashJoin *join, List *sites)
{
	return is_counted_on(placement, sites) &&
		   !node_has(*plan_under_relays(&outerPlan(join)), JOINS) &&
		   2 * innerPlan(join)->total_cost < outerPlan(join)->total_cost;
}

/*
 * What computing the keys at a site adds.  The join would have computed those of
 * the rows that are dropped, as far as they get there.
 */
static double
cost_of_computing(const Pushdown *pushdown, const Site *site, double pass_rate,
				  double share)
{
	double spared =
		share * (1 - pass_rate) * outerPlan(pushdown->join)->plan_rows;

	return key_cost((Node *) site->keys.expressions) *
		   Max(site_node(site)->plan_rows - spared, 0);
}

/* Keep the sites that gain.  Returns why there are none, or else NULL. */
static const char *
choose_sites(Pushdown *pushdown, const BuildSpec *build, double pass_rate)
{
	double total_gain =
		-SETUP_COST -
		build->expected_keys *
			(BUILD_COST + key_cost((Node *) build->keys.expressions));
	const char *reason =
		pass_rate > HIGHEST_PASS_RATE ? NOT_SELECTIVE : NOT_WORTH_IT;
	List *sites = pushdown->sites;
	ListCell *cell;

	pushdown->sites = NIL;
	foreach(cell, sites)
	{
		Site *site = lfirst(cell);

		/* Too much is at stake over there for a poor estimate to decide. */
		bool is_foreign = site->steady == NULL &&
						  foreign_can_take_keys(pushdown->placement, site);
		double gain = payoff_gain(pushdown, site, is_foreign ? 0 : pass_rate);
		double computing = cost_of_computing(pushdown, site, pass_rate,
											 1.0 / list_length(sites));

		/* In the scan, a finished join's own look-ups come cheaper. */
		bool is_final = build->role != ROLE_FILTER && site->in_scan &&
						are_columns(site->keys.expressions);

		/* A steady gate's sites stand or fall together. */
		bool gains = gain > computing || site->steady != NULL;

		if (is_final || is_foreign || (gains && pass_rate <= HIGHEST_PASS_RATE))
		{
			pushdown->sites = lappend(pushdown->sites, site);
			total_gain += gain - computing;
		}
		else if (gain > 0 && pass_rate <= HIGHEST_PASS_RATE)
			reason = NOT_CHEAP;
	}
	if (build->role == ROLE_FILTER && total_gain <= 0)
		pushdown->sites = NIL;
	return pushdown->sites == NIL ? reason : NULL;
}

/*
 * Could its keys differ from one build to the next, or between processes?  An
 * upper filter may have other keys itself.  It may also pause, and so let other
 * doomed rows in.  That matters where one could make a row that the data never
 * had: with NULLs for the partner that old keys dropped, or with a part of its
 * group.
 */
static bool
inner_side_may_vary(Placement *placement, const HashJoin *join)
{
	Plan *hash = innerPlan(join);

	return plan_may_vary(&placement->safety, hash) ||
		   bms_overlap(hash->extParam, placement->signals) ||
		   (bms_is_member(hash->plan_node_id, placement->thinned) &&
			(IS_RIGHT_JOIN(join->join.jointype) ||
			 has_grouping(outerPlan(join))));
}

/*
 * On a rescan, a join that has spilled runs its inner side again, where Bloom
 * Join keeps the keys.  No one may be able to tell.
 */
static bool
may_keep_keys(Safety *safety, Plan *hash, bool *needs_single_run)
{
	return !plan_has_effects(safety, hash) &&
		   (!plan_reads_settings(safety, hash) ||
			settings_allow_rewrite(safety, needs_single_run));
}

/* Note what the sites ask of the join, apart from the uses' own wishes. */
static void
note_sites(Uses *uses, const HashJoin *join)
{
	Placement *placement = uses->placement;
	ListCell *cell;

	/*
	 * Behind a node that blocks, all rows are read for the join's first.  A hashed
	 * set operation does so too, though the planner gives it no start-up cost.
	 */
	bool is_cheap = innerPlan(join)->total_cost <=
					Max(4 * outerPlan(join)->startup_cost,
						cost_with_ctes(placement, outerPlan(join)) / 2);

	foreach(cell, uses->sites)
	{
		const Site *site = lfirst(cell);

		uses->wants_keys_first |= is_cheap && site_is_behind(site, BLOCKS);
		if (site->past_gather)
			placement->crossed_gathers = bms_add_member(
				placement->crossed_gathers, join->join.plan.plan_node_id);
	}
}

/*
 * Then the executor may find that the inner side can be read first after all.
 * No filter may count on that, but partitions and foreign tables can gain.
 */
static bool
only_operands_may_fail(Safety *safety, Plan *hash, Doubts *doubts)
{
	return !plan_has_effects(safety, hash) &&
		   !plan_may_fail_beyond(safety, hash, doubts) &&
		   settings_allow_rewrite(safety, &(bool){false});
}

static const char *
why_no_filter(Placement *placement, HashJoin *join, KeyRole role,
			  const JoinKeys *outer, bool may_be_rescanned)
{
	if (role == ROLE_FILTER &&
		!join_drops_unmatched(join->join.jointype, false))
		return NOT_PRESERVED;
	if (outer->expressions == NIL)
		return NOT_KEYED;
	if (plan_has_effects(&placement->safety, outerPlan(join)) ||
		expression_has_effects(&placement->safety, (Node *) join->hashclauses))
		return NOT_PURE;
	if (join_may_be_misled(&placement->safety, join, may_be_rescanned))
		return NOT_REACHABLE;
	return NULL;
}

/* With only some of its keys, the summary can no longer finish the join. */
static void
keep_keys_of_groups(const Pushdown *pushdown, JoinKeys *outer, BuildSpec *build)
{
	uint32 chosen;

	if (build->role == ROLE_ANTI_JOIN || build->inverted_keys != 0)
		return;
	chosen = pushdown_choose_keys(pushdown, false, outer);
	if (pg_popcount32(chosen) == list_length(outer->expressions))
		return;
	*outer = join_keys_subset(outer, chosen);
	build->keys = join_keys_subset(&build->keys, chosen);
	build->role = ROLE_FILTER;
}

void
filter_hash_join(Placement *placement, Plan **slot, bool may_be_rescanned)
{
	HashJoin *join = (HashJoin *) *slot;
	Plan *hash = innerPlan(join);
	BuildSpec build = {.expected_keys = payoff_inner_rows(join)};
	Pushdown pushdown = {placement, &join->join.plan};
	Uses uses = {placement, .params = hash->extParam};
	double pass_rate;
	const char *reason;
	JoinKeys outer;
	bool may_vary;

	choose_keys(join, &outer, &build);
	if (build.inverted_keys == 0)
		build.role = finish_role(placement, join, &outer, &build.keys);
	if (build.role != ROLE_FILTER && may_be_rescanned &&
		!may_keep_keys(&placement->safety, hash, &build.needs_single_run))
		build.role = ROLE_FILTER;
	reason =
		why_no_filter(placement, join, build.role, &outer, may_be_rescanned);
	if (reason != NULL)
	{
		report_refusal(placement, *slot, false, reason);
		report_obstacles(placement, *slot, pushdown.obstacles);
		return;
	}

	may_vary = inner_side_may_vary(placement, join);

	/* Processes that exchange rows must have the same keys. */
	pushdown.may_cross_sharing = !may_vary;

	/* Sound in any case, but each new filter would empty those caches. */
	pushdown.may_cross_caches = placement->is_forced || !may_be_rescanned ||
								(bms_is_empty(hash->extParam) && !may_vary);
	pushdown.may_enter_ctes = !may_be_rescanned;
	pushdown.is_inverted = build.role == ROLE_ANTI_JOIN;
	uses.comes_first =
		join_may_build_first(placement, join) ||
		only_operands_may_fail(&placement->safety, hash, &build.doubts);
	pushdown.comes_first = join_can_afford_building_first(placement, join);
	keep_keys_of_groups(&pushdown, &outer, &build);
	pushdown_find_sites(&pushdown, false, outer);
	pushdown.sites = sites_that_compare(pushdown.sites, build.keys.types);
	reason = pushdown.sites == NIL ? NOT_REACHABLE : NULL;
	pass_rate = pass_rate_of(&pushdown);
	if (reason == NULL && !placement->is_forced)
		reason = choose_sites(&pushdown, &build, pass_rate);
	if (build.role != ROLE_FILTER)
		reason = NULL;
	if (reason == NULL &&
		sites_read_settings_sooner(&pushdown, pushdown.sites, false) &&
		!settings_allow_rewrite(&placement->safety, &build.needs_single_run))
		reason = NOT_STABLE;
	if (reason != NULL)
	{
		report_refusal(placement, *slot, false, reason);
		report_obstacles(placement, *slot, pushdown.obstacles);
		return;
	}

	build.keys.filter_id = outer.filter_id = ++placement->filters;
	if (may_vary ||
		(may_be_rescanned && plan_reads_settings(&placement->safety, hash)))
	{
		build.has_signal = true;
		build.signal = edit_add_param(placement, InvalidOid);
		uses.params = bms_add_member(bms_copy(uses.params), build.signal);
	}
	if (may_vary)
		placement->signals = bms_add_member(placement->signals, build.signal);
	uses.filter_id = outer.filter_id;
	uses.sites = pushdown.sites;
	uses.key_types = build.keys.types;
	uses.role = build.role;
	uses.may_differ = may_vary && !hash->parallel_aware;
	sites_add_uses(&uses);
	note_sites(&uses, join);
	sites_note_thinning(placement, uses.sites, pass_rate);
	drop_implied_probes(placement, join, &outer, &build.keys);
	uses.wants_keys_first |= counts_on_keys_first(placement, join, uses.sites);
	build.builds_first = uses.wants_keys_first && uses.comes_first &&
						 join_looks_at_outer_first(join);
	if (!build.builds_first)
		build.doubts = (Doubts){0};

	report_note(placement, *slot, "Outer side: runtime filter %d, %s",
				outer.filter_id,
				build.role == ROLE_FILTER ? "from the hash table's input"
										  : "whose exact keys finish the join");
	report_obstacles(placement, *slot, pushdown.obstacles);
	if (build.role != ROLE_FILTER)
		finish_join(placement, slot, outer, &build);
	build.most_listed = uses.most_listed;
	edit_add_build(placement, &outerPlan(hash), &build);
	outerPlan(hash)->parallel_aware = hash->parallel_aware;
}
