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

#include "plan/cost/pricing.h"
#include "plan/planner.h"
#include "plan/sources/hash_join.h"
#include "plan/sources/transfer.h"
#include "plan/uses/uses.h"
#include "spec/costs.h"

int bloom_runtime_filters = RUNTIME_FILTERS_OFF;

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

static List *
list_nodes(List *nodes, Plan *plan)
{
	List *children = plan != NULL ? plan_child_slots(plan) : NIL;
	ListCell *cell;

	if (plan != NULL)
		nodes = lappend(nodes, plan);
	foreach(cell, children)
		nodes = list_nodes(nodes, *(Plan **) lfirst(cell));
	return nodes;
}

/* Learn what there is to know of the plan as the planner left it. */
static List *
survey(Placement *placement)
{
	PlannedStmt *statement = placement->statement;
	List *nodes = list_nodes(NIL, statement->planTree);
	Size count;
	ListCell *cell;

	foreach(cell, statement->subplans)
		nodes = list_nodes(nodes, lfirst(cell));
	foreach(cell, nodes)
	{
		Plan *plan = lfirst(cell);

		placement->last_node_id =
			Max(placement->last_node_id, plan->plan_node_id);
		placement->safety.init_plans =
			list_concat(placement->safety.init_plans, plan->initPlan);
	}
	placement->safety.subplans = statement->subplans;
	placement->safety.has_node_ids = true;
	tables_index(placement->tables, statement);

	count = (Size) placement->last_node_id + 1;
	placement->reports = palloc0(count * sizeof(char *));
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
	}
	return nodes;
}

/* "is_repeated" says whether the node is likely to be rescanned often. */
static void
filter_tree(Placement *placement, Plan **slot, bool is_repeated)
{
	Plan *plan = *(slot = plan_under_relays(slot));
	bool repeats_inner = node_has(plan, RESCANS_INNER);
	List *children;
	ListCell *cell;

	if (!plan_may_be_edited(plan))
		return;
	if (IsA(plan, HashJoin))
		filter_hash_join(placement, slot, is_repeated);
	if (node_has(plan, JOINS))
	{
		transfer_to_side(placement, plan, false);
		transfer_to_side(placement, plan, true);
		report_join(placement, plan);
	}
	else if (node_has(plan, SCANS_TABLE))
		scan_batch_conditions(placement, slot);

	children = plan_child_slots(plan);
	foreach(cell, children)
		filter_tree(placement, lfirst(cell),
					is_repeated ||
						(repeats_inner && lfirst(cell) == &innerPlan(plan)));
}

/* A foreign table's size is often a mere guess. */
static bool
costs_at_least(const Placement *placement, Cost cost)
{
	return placement->is_forced || placement->tables->has_foreign ||
		   placement->statement->planTree->total_cost >= cost;
}

static void
add_filters(PlannedStmt *statement, Tables *tables)
{
	Placement placement = {statement, tables,
						   .is_forced =
							   bloom_runtime_filters == RUNTIME_FILTERS_FORCE};
	List *nodes;
	ListCell *cell;

	if (!costs_at_least(&placement, CHEAPEST_FILTERED))
	{
		report_cheap_statement();
		return;
	}
	placement.may_read_again = costs_at_least(&placement, CHEAPEST_READ_AGAIN);
	nodes = survey(&placement);
	if (placement.may_read_again)
		transfer_to_correlated_scans(&placement, nodes);
	filter_tree(&placement, &statement->planTree, false);
	foreach(cell, statement->subplans)
	{
		Plan *subplan = lfirst(cell);

		if (subplan != NULL)
			filter_tree(&placement, (Plan **) &lfirst(cell),
						!bms_is_empty(subplan->extParam));
	}
}

/* Planning can run functions, and so plan other statements meanwhile. */
static PlannedStmt *
plan_query(Query *query, const char *source, int options, ParamListInfo params)
{
	planner_hook_type make_plan =
		next_planner != NULL ? next_planner : standard_planner;
	bool is_on = bloom_runtime_filters != RUNTIME_FILTERS_OFF;
	Planning *enclosing = current;
	Planning *volatile own;
	PlannedStmt *statement;

	if (!is_on && enclosing == NULL)
		return make_plan(query, source, options, params);
	own = is_on ? palloc0(sizeof(Planning)) : NULL;
	current = own;
	PG_TRY();
	{
		statement = make_plan(query, source, options, params);
	}
	PG_FINALLY();
	{
		current = enclosing;
	}
	PG_END_TRY();
	if (own != NULL)
		add_filters(statement, &own->tables);
	return statement;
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
