/*
 * planner_hook.c
 *		Adding runtime filters to a finished plan.
 *
 * The plan keeps its shape, and only gains nodes that drop rows early.  Joins
 * are taken from the top down: an upper filter that thins a lower join's inner
 * side changes what that join's filter holds, and depends on.
 */
#include "postgres.h"

#include "optimizer/paths.h"
#include "optimizer/planner.h"

#include "plan/batch/batch_plan.h"
#include "plan/cached_plans.h"
#include "plan/cost/pricing.h"
#include "plan/planner.h"
#include "plan/rescans/rescans.h"
#include "plan/sources/hash_join.h"
#include "plan/sources/transfer.h"
#include "plan/uses/uses.h"
#include "spec/costs.h"
#include "plan/cost/early_stop.h"
#include "plan/cost/jit_cost.h"
#include "plan/sources/join_side.h"
#include "plan/sources/shared_cte.h"
#include "plan/sources/range_join.h"
#include "plan/uses/fed_scan.h"

int bloom_runtime_filters = RUNTIME_FILTERS_OFF;
bool bloom_withhold_filters = false;

static planner_hook_type next_planner = NULL;
static set_rel_pathlist_hook_type next_set_rel_pathlist = NULL;
static set_join_pathlist_hook_type next_set_join_pathlist = NULL;

typedef struct Planning
{
	Tables tables;
	Pricing pricing;
} Planning;

/* Of the statement that is being planned with filters, or NULL. */
static Planning *current = NULL;

static void
set_join_pathlist(PlannerInfo *root, RelOptInfo *join, RelOptInfo *outer,
				  RelOptInfo *inner, JoinType type, JoinPathExtraData *extra)
{
	if (current != NULL)
		pricing_offer_join(&current->pricing, root, join, outer, inner, type,
						   extra);
	if (next_set_join_pathlist != NULL)
		next_set_join_pathlist(root, join, outer, inner, type, extra);
}

static void
set_rel_pathlist(PlannerInfo *root, RelOptInfo *rel, Index index,
				 RangeTblEntry *entry)
{
	if (next_set_rel_pathlist != NULL)
		next_set_rel_pathlist(root, rel, index, entry);
	if (current != NULL && entry->rtekind == RTE_RELATION)
		tables_note(&current->tables, root, rel, entry);
}

/* The planner's are, but another extension may have added nodes without any. */
static bool
have_unique_ids(List *nodes)
{
	Bitmapset *ids = NULL;
	ListCell *cell;

	foreach(cell, nodes)
	{
		int id = ((Plan *) lfirst(cell))->plan_node_id;

		if (id < 0 || bms_is_member(id, ids))
			return false;
		ids = bms_add_member(ids, id);
	}
	return true;
}

/*
 * Only one that sets a parameter or is a CTE, and needs no parameter, runs
 * once.
 */
static bool
subplan_may_be_rescanned(const Placement *placement, int plan_id)
{
	const Plan *subplan = list_nth(placement->statement->subplans, plan_id - 1);
	ListCell *cell;

	foreach(cell, placement->safety.init_plans)
	{
		if (lfirst_node(SubPlan, cell)->plan_id == plan_id)
			return !bms_is_empty(subplan->extParam);
	}
	return true;
}

/*
 * This is a fact, on which safety rests.  A cursor that is rewound does not
 * count: it needs a Sort or a Materialize above any join, and those keep their
 * rows.
 */
static void
note_rescanned_joins(Placement *placement, Plan *plan, bool may_be_rescanned)
{
	List *children = plan_child_slots(plan);
	ListCell *cell;

	if (may_be_rescanned && node_has(plan, JOINS))
		placement->rescanned =
			bms_add_member(placement->rescanned, plan->plan_node_id);
	foreach(cell, children)
		note_rescanned_joins(placement, *(Plan **) lfirst(cell),
							 may_be_rescanned ||
								 (node_has(plan, RESCANS_INNER) &&
								  lfirst(cell) == &innerPlan(plan)));
}

/* Learn what there is to know of the plan as the planner left it. */
static void
survey(Placement *placement, List *nodes)
{
	PlannedStmt *statement = placement->statement;
	Size count;
	ListCell *cell;

	foreach(cell, nodes)
	{
		Plan *plan = lfirst(cell);

		placement->last_node_id =
			Max(placement->last_node_id, plan->plan_node_id);
		placement->safety.init_plans =
			list_concat(placement->safety.init_plans, plan->initPlan);
		if (IsA(plan, CteScan))
			placement->cte_scans = lappend(placement->cte_scans, plan);
	}
	placement->safety.subplans = statement->subplans;
	placement->safety.has_node_ids = true;
	placement->safety.top = statement->planTree;
	placement->safety.dependencies = &statement->invalItems;
	if (placement->tables->seen != NIL)
		placement->safety.root =
			((Table *) linitial(placement->tables->seen))->root;
	tables_index(placement->tables, statement);
	barriers_find(placement->tables, statement);
	placement->may_stop_early = nodes_that_may_stop_early(statement);

	note_rescanned_joins(placement, statement->planTree, false);
	foreach(cell, statement->subplans)
	{
		if (lfirst(cell) != NULL)
			note_rescanned_joins(
				placement, lfirst(cell),
				subplan_may_be_rescanned(placement,
										 foreach_current_index(cell) + 1));
	}

	placement->last_planned_id = placement->last_node_id;
	count = (Size) placement->last_node_id + 1;
	placement->reports = palloc0(count * sizeof(Report));
	placement->extents = extents_by_node(statement, (int) count);
	placement->share_left = palloc(count * sizeof(double));
	for (Size id = 0; id < count; id++)
		placement->share_left[id] = 1;
	placement->readings =
		palloc0((Size) placement->tables->count * sizeof(void *));

	foreach(cell, nodes)
	{
		if (placement->may_read_again && node_has(lfirst(cell), JOINS))
			placement->semi_joins = list_concat(
				placement->semi_joins, semi_joins_of(placement, lfirst(cell)));
		if (IsA(lfirst(cell), Append))
			note_small_partitions(placement, lfirst(cell));
	}
}

static void
filter_tree(Placement *placement, Plan **slot)
{
	Plan *plan = *(slot = plan_under_relays(slot));
	bool may_be_rescanned = join_may_be_rescanned(placement, plan);
	List *children;
	ListCell *cell;

	if (!plan_may_be_edited(plan))
		return;
	if (IsA(plan, HashJoin))
		filter_hash_join(placement, slot, may_be_rescanned);
	if (node_has(plan, JOINS))
	{
		filter_join_side(placement, plan, false, may_be_rescanned);
		filter_join_side(placement, plan, true, may_be_rescanned);
		filter_range_join(placement, plan, false);
		filter_range_join(placement, plan, true);
		report_join(placement, plan);
	}
	else if (node_has(plan, SCANS_TABLE))
	{
		scan_batch_conditions(placement, slot);
		scan_report_conditions(placement, *slot);
	}

	children = plan_child_slots(plan);
	foreach(cell, children)
		filter_tree(placement, lfirst(cell));
}

/* A foreign table's size is often a mere guess. */
static bool
costs_at_least(const Placement *placement, Cost cost)
{
	return placement->is_forced || placement->tables->has_foreign ||
		   placement->statement->planTree->total_cost >= cost;
}

/* Returns whether the plan was changed. */
static bool
add_filters(PlannedStmt *statement, Planning *planning)
{
	Placement placement = {statement, &planning->tables, &planning->pricing,
						   .is_forced =
							   bloom_runtime_filters == RUNTIME_FILTERS_FORCE};
	List *nodes;

	if (!costs_at_least(&placement, CHEAPEST_FILTERED))
	{
		report_cheap_statement();
		return false;
	}
	placement.may_read_again = costs_at_least(&placement, CHEAPEST_READ_AGAIN);
	nodes = plan_list_nodes(statement);
	if (!have_unique_ids(nodes))
		return false;
	survey(&placement, nodes);
	find_feeders(&placement);
	if (placement.may_read_again)
		transfer_to_correlated_scans(&placement, nodes);
	filter_shared_ctes(&placement);
	filter_tree(&placement, &statement->planTree);

	/* From the back is from the top down: a CTE is planned before its readers. */
	for (int id = list_length(statement->subplans); id > 0; id--)
	{
		Plan **slot =
			(Plan **) &lfirst(list_nth_cell(statement->subplans, id - 1));

		if (*slot != NULL)
			filter_tree(&placement, slot);
	}
	spare_rescans(&placement);
	batch_statement(&placement);
	if (placement.has_edited)
		jit_follow_filters(&placement);
	return placement.has_edited;
}

/* "planning" is NULL if runtime filters are off. */
static PlannedStmt *
finish_plan(PlannedStmt *statement, Planning *planning)
{
	if (planning == NULL)
	{
		if (statement->planTree->total_cost >= CHEAPEST_FILTERED)
			cached_plan_mark(&statement->invalItems, MARK_UNFILTERED);
		return statement;
	}

	/*
	 * Another extension's hook may have called the planner, and so us, itself.
	 */
	if (cached_plan_has_mark(statement, MARK_FILTERED))
		return statement;
	if (add_filters(statement, planning) || planning->pricing.has_offered)
		cached_plan_mark(&statement->invalItems, MARK_FILTERED);
	if (planning->pricing.has_offered)
		cached_plan_mark(&statement->invalItems, MARK_REPRICED);
	return statement;
}

/* Planning can run functions, and so plan other statements meanwhile. */
static PlannedStmt *
plan_query(Query *query, const char *source, int options, ParamListInfo params)
{
	planner_hook_type make_plan =
		next_planner != NULL ? next_planner : standard_planner;
	bool is_on =
		bloom_runtime_filters != RUNTIME_FILTERS_OFF && !bloom_withhold_filters;
	Planning *volatile enclosing = current;
	Planning *volatile own;
	PlannedStmt *statement;

	if (!is_on && enclosing == NULL)
		return finish_plan(make_plan(query, source, options, params), NULL);
	own = is_on ? palloc0(sizeof(Planning)) : NULL;
	if (is_on)
		own->pricing.is_forced = bloom_runtime_filters == RUNTIME_FILTERS_FORCE;
	current = own;
	PG_TRY();
	{
		Query *copy = is_on && bloom_report_filters ? copyObject(query) : NULL;

		statement = make_plan(query, source, options, params);

		/* Only the plan that PostgreSQL makes alone shows what we changed. */
		current = NULL;
		if (copy != NULL && own->pricing.has_offered)
			report_other_plan(statement,
							  make_plan(copy, source, options, params));
	}
	PG_FINALLY();
	{
		current = enclosing;
	}
	PG_END_TRY();
	return finish_plan(statement, own);
}

void
bloom_install_runtime_filters(void)
{
	next_planner = planner_hook;
	planner_hook = plan_query;
	next_set_rel_pathlist = set_rel_pathlist_hook;
	set_rel_pathlist_hook = set_rel_pathlist;
	next_set_join_pathlist = set_join_pathlist_hook;
	set_join_pathlist_hook = set_join_pathlist;
}
