/*
 * pricing.c
 *		Offering the planner hash joins at what they cost with their filters.
 *
 * Take an outer side that is a pipeline: a Seq Scan, and joins of which it is
 * the outer side.  Reading the pages and testing the keys in batches is a floor
 * under its cost.  All the rest is paid row by row, and a filter in the scan
 * leaves only the share of it that passes.  We offer such a join at that cost,
 * and the planner's choice of methods and order follows.  The filter itself is
 * added with all others, once the plan is finished.
 */
#include "postgres.h"

#include <float.h>

#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "utils/lsyscache.h"
#include "utils/spccache.h"

#include "plan/cost/payoff.h"
#include "plan/cost/pricing.h"
#include "plan/planner.h"
#include "spec/costs.h"
#include "spec/node_specs.h"

bool bloom_change_plans = true;

typedef struct Offer
{
	Pricing *pricing;
	PlannerInfo *root;
	RelOptInfo *join;
	JoinType type;
	JoinPathExtraData *extra;
} Offer;

/* The scan at the start of a pipeline, or NULL. */
static const Path *
start_of(const Path *path)
{
	while (IsA(path, HashPath) || IsA(path, NestPath))
	{
		if (!join_carries_side(((const JoinPath *) path)->jointype, false))
			return NULL;
		path = ((const JoinPath *) path)->outerjoinpath;
	}
	return path->pathtype == T_SeqScan || IsA(path, AppendPath) ? path : NULL;
}

/* What no filter takes from a scan's cost. */
static Cost
floor_of(const Path *scan)
{
	Cost floor = 0;
	double page_cost;
	ListCell *cell;

	if (IsA(scan, AppendPath))
	{
		foreach(cell, ((const AppendPath *) scan)->subpaths)
			floor += floor_of(lfirst(cell));
		return Min(floor, scan->total_cost - scan->startup_cost);
	}
	if (scan->pathtype != T_SeqScan)
		return scan->total_cost - scan->startup_cost;
	get_tablespace_page_costs(scan->parent->reltablespace, NULL, &page_cost);
	return page_cost * scan->parent->pages +
		   DROPPED_ROW_SHARE * cpu_tuple_cost * scan->parent->tuples *
			   scan->rows / scan->parent->rows;
}

/*
 * The clauses to hash on, which must all have a column of the first scan.  One
 * that a filter could take goes into "offered", with that column.
 */
static List *
hash_clauses_of(const Offer *offer, OfferedJoin *offered)
{
	Relids of_outer = offered->outer->parent->relids;
	Relids of_inner = offered->inner->parent->relids;
	List *clauses = NIL;
	ListCell *cell;

	foreach(cell, offer->extra->restrictlist)
	{
		RestrictInfo *clause = lfirst(cell);
		bool is_left;
		Node *key;

		if (!clause->can_join || !OidIsValid(clause->hashjoinoperator))
			continue;
		is_left = bms_is_subset(clause->left_relids, of_outer);
		if (!bms_is_subset(is_left ? clause->right_relids : clause->left_relids,
						   of_inner) ||
			!(is_left || bms_is_subset(clause->right_relids, of_outer)))
			continue;
		key =
			is_left ? get_leftop(clause->clause) : get_rightop(clause->clause);
		if (column_of(key) == InvalidAttrNumber ||
			(!is_left &&
			 !OidIsValid(get_commutator(clause->hashjoinoperator))) ||
			!bms_equal(is_left ? clause->left_relids : clause->right_relids,
					   offered->scan->parent->relids))
			return NIL;
		clause->outer_is_left = is_left;
		clauses = lappend(clauses, clause);
		if (offered->key == NULL || !contain_subplans((Node *) clause->clause))
		{
			offered->clause = clause;
			offered->key = key;
		}
	}
	return clauses;
}

/* The search comes back to the same few columns, hundreds of times. */
static double
distinct_keys_of(const Offer *offer, Node *key)
{
	const Var *var = (const Var *) without_relabeling(key);
	KnownColumn *known =
		&offer->pricing->columns[(Size) (var->varno * 31 + var->varattno) %
								 KNOWN_COLUMNS];

	if (known->root != offer->root || known->table != var->varno ||
		known->column != var->varattno)
		*known = (KnownColumn){offer->root, var->varno, var->varattno,
							   distinct_values_of(offer->root, key)};
	return known->distinct;
}

/*
 * The planner's own estimate is far too low where the inner side's keys are
 * bunched, like a year's days among two centuries'.  A plan must not rest on
 * that, so we count the outer keys that the inner rows could cover.
 */
static double
pass_rate_of(const Offer *offer, OfferedJoin *offered)
{
	offered->distinct_keys = distinct_keys_of(offer, offered->key);
	return offered->distinct_keys > 0
			   ? offered->inner->parent->rows / offered->distinct_keys
			   : 1;
}

static Cost
cheapest_of(const List *paths)
{
	ListCell *cell;

	foreach(cell, paths)
	{
		if (((Path *) lfirst(cell))->param_info == NULL)
			return ((Path *) lfirst(cell))->total_cost;
	}
	return DBL_MAX;
}

/* What the join spends on pairs with equal keys, which no filter spares. */
static Cost
cost_of_matches(const Offer *offer, const HashPath *join)
{
	const Path *path = &join->jpath.path;
	List *others =
		list_difference_ptr(offer->extra->restrictlist, join->path_hashclauses);
	Cost cost =
		(cpu_tuple_cost + path->pathtarget->cost.per_tuple) * path->rows;
	QualCost testing;

	if (others == NIL)
		return cost;
	cost_qual_eval(&testing, others, offer->root);
	return cost + testing.per_tuple * join->jpath.outerjoinpath->rows *
					  join->jpath.innerjoinpath->parent->rows *
					  clauselist_selectivity(offer->root,
											 join->path_hashclauses, 0,
											 JOIN_INNER, offer->extra->sjinfo);
}

/* NULL if the join would be no better than the rivals so far. */
static Path *
price_join(const Offer *offer, Path *outer, Path *inner, bool shares_table,
		   const List *rivals)
{
	const Path *scan = inner != NULL ? start_of(outer) : NULL;
	JoinCostWorkspace workspace;
	OfferedJoin offered = {offer->root, outer, inner, scan};
	List *clauses;
	double pass_rate;
	OfferTerms terms;
	Cost floor;
	Cost by_row;
	Path *path;

	if (scan == NULL || scan->parent->tuples < FEWEST_PRICED_ROWS ||
		outer->param_info != NULL || inner->param_info != NULL ||
		inner->parent->rows > HIGHEST_PASS_RATE * scan->parent->tuples)
		return NULL;
	floor = floor_of(scan);
	if (outer->startup_cost + inner->total_cost + floor >=
			cheapest_of(rivals) ||
		(clauses = hash_clauses_of(offer, &offered)) == NIL ||
		(pass_rate = pass_rate_of(offer, &offered)) > HIGHEST_PASS_RATE)
		return NULL;
	terms = offer_terms(offer->pricing, &offered);
	if (terms == OFFER_NOTHING)
		return NULL;
	if (terms == OFFER_WITH_MARGIN)
		floor *= REPLANNING_MARGIN;

	initial_cost_hashjoin(offer->root, &workspace, offer->type, clauses, outer,
						  inner, offer->extra, shares_table);
	path = (Path *) create_hashjoin_path(
		offer->root, offer->join, offer->type, &workspace, offer->extra, outer,
		inner, shares_table, offer->extra->restrictlist, NULL, clauses);
	by_row = path->total_cost - path->startup_cost - floor -
			 cost_of_matches(offer, (HashPath *) path);
	offer->pricing->has_offered = true;
	path->total_cost -= (1 - pass_rate) * Max(by_row, 0);
	return path;
}

static void
offer_partial(const Offer *offer, Path *outer, Path *inner, bool shares_table)
{
	Path *path = price_join(offer, outer, inner, shares_table,
							offer->join->partial_pathlist);

	if (path != NULL)
		add_partial_path(offer->join, path);
}

/* After the planner has made its own paths for this way to join the two. */
void
pricing_offer_join(Pricing *pricing, PlannerInfo *root, RelOptInfo *join,
				   RelOptInfo *outer, RelOptInfo *inner, JoinType type,
				   JoinPathExtraData *extra)
{
	Offer offer = {pricing, root, join, type, extra};
	Path *path;

	if ((type != JOIN_INNER && type != JOIN_SEMI) || !enable_hashjoin ||
		!bloom_change_plans || !bloom_enable_scan ||
		!bms_is_empty(join->lateral_relids))
		return;
	path = price_join(&offer, outer->cheapest_total_path,
					  inner->cheapest_total_path, false, join->pathlist);
	if (path != NULL)
		add_path(join, path);

	if (!join->consider_parallel || outer->partial_pathlist == NIL)
		return;
	offer_partial(&offer, linitial(outer->partial_pathlist),
				  get_cheapest_parallel_safe_total_inner(inner->pathlist),
				  false);
	if (enable_parallel_hash && inner->partial_pathlist != NIL)
		offer_partial(&offer, linitial(outer->partial_pathlist),
					  linitial(inner->partial_pathlist), true);
}
