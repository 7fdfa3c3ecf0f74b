/*
 * offer_terms.c
 *		Whether there is good reason to offer the planner another plan.
 *
 * A plan cannot be taken back.  So the filter that its price counts on must be
 * sure to come, and the offer must be safe from what the planner misjudges: it
 * overcharges for look-ups in memory, and undercharges for long values.
 */
#include "postgres.h"

#include "optimizer/pathnode.h"
#include "parser/parsetree.h"

#include "plan/cost/offer_terms.h"
#include "plan/cost/payoff.h"
#include "plan/cost/table_costs.h"
#include "spec/condition.h"
#include "spec/costs.h"
#include "plan/uses/uses.h"
#include "spec/key_steps.h"

static Table
table_of(PlannerInfo *root, RelOptInfo *rel)
{
	return (Table){root, rel, planner_rt_fetch(rel->relid, root)};
}

/* Will a filter get into these scans, and test whole pages there? */
static bool
takes_filter(PlannerInfo *root, const Path *scan)
{
	RelOptInfo *rel = scan->parent;
	Table table = table_of(root, rel);
	ListCell *cell;

	if (IsA(scan, AppendPath))
	{
		foreach(cell, ((const AppendPath *) scan)->subpaths)
		{
			if (!takes_filter(root, lfirst(cell)))
				return false;
		}
		return true;
	}

	/* Such a scan gets no discount; see floor_of(). */
	if (scan->pathtype != T_SeqScan)
		return true;

	/* A policy is tested first, and all rows pay for one that is not batched. */
	foreach(cell, table_has_policy(&table) ? rel->baserestrictinfo : NIL)
	{
		const RestrictInfo *restriction = lfirst(cell);

		if (restriction->security_level < root->qual_security_level &&
			!condition_is_batchable((Node *) restriction->clause))
			return false;
	}
	return bloom_scan_can_read(table.entry->relid);
}

/* Another join order could test such conditions on many more rows. */
static bool
has_costly_conditions(PlannerInfo *root)
{
	for (int index = 1; index < root->simple_rel_array_size; index++)
	{
		RelOptInfo *rel = root->simple_rel_array[index];
		Table table = {root, rel, root->simple_rte_array[index]};

		if (rel != NULL && rel->rtekind == RTE_RELATION &&
			rel->indexlist != NIL &&
			conditions_hidden_cost(&table, rel->baserestrictinfo) >
				COSTLY_CONDITIONS * (payoff_reading_cost(&table) + SETUP_COST))
			return true;
	}
	return false;
}

/* Of the table, or of the partitions that are scanned. */
static void
sum_size(const Path *scan, double *pages, double *rows)
{
	ListCell *cell;

	if (!IsA(scan, AppendPath))
	{
		*pages += scan->parent->pages;
		*rows += scan->parent->tuples;
		return;
	}
	foreach(cell, ((const AppendPath *) scan)->subpaths)
		sum_size(lfirst(cell), pages, rows);
}

/* The path by which a loop over these tables would look rows up, or NULL. */
static const Path *
look_up_path(const RelOptInfo *rel, Relids outer)
{
	ListCell *cell;

	foreach(cell, rel->pathlist)
	{
		const Path *path = lfirst(cell);

		if (path->param_info != NULL && path->pathtype != T_SeqScan &&
			bms_is_subset(PATH_REQ_OUTER(path), outer))
			return path;
	}
	return NULL;
}

/*
 * Can Bloom Scan make a loop's look-ups itself, as cheaply?  Not if it has to
 * start workers, or to ask each partition for every key, or to visit a heap
 * that the loop would leave alone.
 */
static bool
has_way_back(const OfferedJoin *join)
{
	Table table = table_of(join->root, join->scan->parent);
	const Path *look_up = look_up_path(table.rel, join->inner->parent->relids);

	if (look_up == NULL)
		return false;
	if (IsA(look_up, BitmapHeapPath))
		look_up = ((const BitmapHeapPath *) look_up)->bitmapqual;
	return join->scan->parallel_workers == 0 && !table_has_policy(&table) &&
		   look_up->pathtype == T_IndexScan &&
		   btree_leads_to(&table, ((const IndexPath *) look_up)->indexinfo,
						  column_of(join->key));
}

/* Could a loop over the inner rows find their partners sooner than we scan? */
static bool
inner_side_looks_up_cheaply(const OfferedJoin *join)
{
	RelOptInfo *rel = join->scan->parent;
	Table table = table_of(join->root, rel);
	const Path *look_up = look_up_path(rel, join->inner->parent->relids);
	double pages = 0;
	double rows = 0;
	double rows_a_key;
	double row_cost;

	if (look_up == NULL)
		return false;
	sum_size(join->scan, &pages, &rows);

	/* The path counts a row for each partition, though most are pruned. */
	rows_a_key =
		Min(rows / join->distinct_keys, look_up->rows * rows / rel->rows);
	row_cost = INDEX_ENTRY_COST + FETCH_COST + NODE_COST +
			   PAGE_VISIT_COST *
				   (1 - column_orderliness(&table, column_of(join->key)));
	return join->inner->parent->rows * (LOOKUP_COST + rows_a_key * row_cost) <
		   DISPLACING_MARGIN * (PAGE_COST * pages + BATCHED_ROW_COST * rows);
}

/* Or a loop over the outer rows, sooner than the inner side is read whole? */
static bool
outer_side_looks_up_cheaply(const OfferedJoin *join)
{
	Relids inner = join->inner->parent->relids;

	if (join->outer->parent->rows * LOOKUP_COST >=
		DISPLACING_MARGIN * PLANNER_UNIT * join->inner->total_cost)
		return false;
	for (int index = -1; (index = bms_next_member(inner, index)) >= 0;)
	{
		const RelOptInfo *rel = join->root->simple_rel_array[index];

		if (rel != NULL &&
			look_up_path(rel, join->outer->parent->relids) != NULL)
			return true;
	}
	return false;
}

/*
 * With a LIMIT, the planner's plan may stop long before ours has begun.  But it
 * reads all rows anyway if they are aggregated, or if no index has their order.
 */
static bool
may_stop_early(PlannerInfo *root)
{
	if (root->tuple_fraction <= 0 ||
		(root->parse->hasAggs && root->parse->groupClause == NIL))
		return false;
	if (root->query_pathkeys == NIL)
		return !root->parse->hasAggs;
	for (int index = 1; index < root->simple_rel_array_size; index++)
	{
		const RelOptInfo *rel = root->simple_rel_array[index];
		ListCell *cell;

		foreach(cell, rel != NULL ? rel->pathlist : NIL)
		{
			const Path *path = lfirst(cell);

			if (path->pathkeys != NIL &&
				linitial(path->pathkeys) == linitial(root->query_pathkeys))
				return root->parse->groupClause == NIL ||
					   root->sort_pathkeys == NIL ||
					   linitial(root->sort_pathkeys) ==
						   linitial(path->pathkeys);
		}
	}
	return false;
}

static bool
level_gains_by_replanning(PlannerInfo *root)
{
	return !may_stop_early(root) && !has_costly_conditions(root);
}

static bool
level_is_free(Pricing *pricing, PlannerInfo *root)
{
	MemoryContext previous;
	List **verdict;

	if (list_member_ptr(pricing->free_levels, root))
		return true;
	if (list_member_ptr(pricing->fixed_levels, root))
		return false;

	/* The genetic optimizer throws its memory away after each try. */
	previous = MemoryContextSwitchTo(root->planner_cxt);
	verdict = level_may_be_replanned(root) &&
					  (pricing->is_forced || level_gains_by_replanning(root))
				  ? &pricing->free_levels
				  : &pricing->fixed_levels;
	*verdict = lappend(*verdict, root);
	MemoryContextSwitchTo(previous);
	return verdict == &pricing->free_levels;
}

/* Would the join's filter take this key?  See choose_keys(). */
static bool
is_filter_key(const RestrictInfo *clause)
{
	JoinKeys left = {0};
	JoinKeys right = {0};

	return join_keys_add(&left, &right, (Node *) clause->clause) &&
		   key_cost((Node *) list_make2(left.expressions, right.expressions)) <
			   TEXT_STEP_COST &&
		   !join_keys_hash_may_fail(&left);
}

/* The search comes back to the same few scans and clauses, hundreds of times. */
static bool
will_be_filtered(Pricing *pricing, PlannerInfo *root, const Path *scan,
				 RestrictInfo *clause)
{
	MemoryContext previous = MemoryContextSwitchTo(root->planner_cxt);
	bool is_filtered = true;

	if (!list_member_ptr(pricing->keyed_clauses, clause) &&
		(is_filtered = is_filter_key(clause)))
		pricing->keyed_clauses = lappend(pricing->keyed_clauses, clause);
	if (is_filtered && !list_member_ptr(pricing->priced_tables, scan->parent) &&
		(is_filtered = takes_filter(root, scan)))
		pricing->priced_tables = lappend(pricing->priced_tables, scan->parent);
	MemoryContextSwitchTo(previous);
	return is_filtered;
}

OfferTerms
offer_terms(Pricing *pricing, const OfferedJoin *join)
{
	bool is_reversible;

	if (!level_is_free(pricing, join->root))
		return OFFER_NOTHING;
	is_reversible = has_way_back(join);
	if (!pricing->is_forced &&
		(outer_side_looks_up_cheaply(join) ||
		 (!is_reversible && inner_side_looks_up_cheaply(join))))
		return OFFER_NOTHING;
	if (!will_be_filtered(pricing, join->root, join->scan, join->clause))
		return OFFER_NOTHING;
	return is_reversible ? OFFER_AT_COST : OFFER_WITH_MARGIN;
}

/* Has a plan been offered that counts on a filter in this table's scan? */
bool
offer_counts_on(const Pricing *pricing, const Table *table)
{
	return list_member_ptr(
		pricing->priced_tables,
		table->root->simple_rel_array[table_named_ancestor(table)]);
}
