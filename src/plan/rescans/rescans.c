/*
 * rescans.c
 *		Finding what a plan runs again and again.
 *
 * This comes after all filters are placed.  Those then need not know of these
 * nodes, and each node's parameters already say when a filter changes its rows.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"

#include "plan/planner.h"
#include "plan/rescans/rescans.h"
#include "plan/sources/not_in.h"

/* What is known of a subplan from the expressions that call it. */
typedef struct Calls
{
	const SubPlan *any; /* they differ only in their arguments */
	double count;
} Calls;

typedef struct Walk
{
	Placement *placement;
	Calls *calls; /* by plan_id */
	double rows;  /* for which the current node computes its expressions */
} Walk;

#define NO_LIMIT 1e100

static bool
note_calls(Node *node, void *context)
{
	Walk *walk = context;

	if (node != NULL && IsA(node, SubPlan))
	{
		Calls *calls = &walk->calls[((SubPlan *) node)->plan_id];

		calls->any = (SubPlan *) node;
		calls->count += walk->rows;
	}
	return node != NULL && expression_tree_walker(node, note_calls, context);
}

static bool
add_sets(Node *node, void *context)
{
	Walk *walk = context;

	if (node == NULL)
		return false;
	expression_tree_walker(node, add_sets, context);
	if (IsA(node, SubPlan))
		in_subquery_add_set(walk->placement, (SubPlan *) node);
	return false;
}

static void
visit_expressions(Walk *walk, Plan *plan, const Position *position)
{
	List *expressions;

	if (walk->placement->statement->subplans == NIL)
		return;
	walk->rows =
		position->loop.passes * Min(plan->plan_rows, position->most_rows);
	add_sets((Node *) list_make3(
				 plan->targetlist, plan->qual,
				 node_has(plan, JOINS) ? ((Join *) plan)->joinqual : NIL),
			 walk);
	plan_expressions(plan, &expressions);
	note_calls((Node *) expressions, walk);
}

static Position
inner_position(const NestLoop *join, Position position)
{
	Bitmapset *params = NULL;
	ListCell *cell;

	foreach(cell, join->nestParams)
		params =
			bms_add_member(params, lfirst_node(NestLoopParam, cell)->paramno);
	if (params != NULL)
		position.loop.params = params;
	position.loop.passes *= Min(outerPlan(join)->plan_rows, position.most_rows);
	position.most_rows = NO_LIMIT;
	return position;
}

/* Of our own nodes, those that merely ask their child for rows. */
static bool
takes_any_child(const Plan *plan)
{
	return is_bloom_node(plan, BLOOM_BUILD) ||
		   is_bloom_node(plan, BLOOM_FILTER) ||
		   is_bloom_node(plan, BLOOM_WATCH) || is_bloom_node(plan, BLOOM_SET) ||
		   is_bloom_node(plan, BLOOM_SOURCE);
}

static Position
child_position(Plan *plan, Plan **child, int child_count, Position position)
{
	bool is_inner = child == &innerPlan(plan);

	position.parent = plan;
	if (!plan_is_relay(plan))
	{
		position.reader = plan;
		position.is_inner = is_inner;
	}
	if (IsA(plan, HashJoin) && !is_inner)
		position.hash_joins = lappend(list_copy(position.hash_joins), plan);

	/* A merge join goes back to rows that it has had. */
	position.is_pinned =
		(IsA(plan, MergeJoin) && is_inner) ||
		(is_any_bloom_node(plan) && !takes_any_child(plan)) ||
		(position.is_pinned && (IsA(plan, Result) || plan_is_relay(plan)));
	if (IsA(plan, NestLoop) && is_inner)
		return inner_position((NestLoop *) plan, position);
	if (IsA(plan, RecursiveUnion) && is_inner)
		position.loop.params =
			bms_make_singleton(((RecursiveUnion *) plan)->wtParam);
	if (IsA(plan, Limit))
		position.most_rows = plan->plan_rows;
	else if (node_has(plan, BLOCKS) || IsA(plan, Agg))
		position.most_rows = NO_LIMIT;
	if (node_has(plan, APPENDS))
		position.loop.memory_share /= child_count;
	return position;
}

static void
visit(Walk *walk, Plan **slot, Position position)
{
	Plan *plan = *slot;
	List *children;
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	if (!plan_may_be_edited(plan))
		return;
	visit_expressions(walk, plan, &position);
	children = plan_child_slots(plan);
	foreach(cell, children)
		visit(walk, lfirst(cell),
			  child_position(plan, lfirst(cell), list_length(children),
							 position));
	if (IsA(plan, NestLoop))
	{
		lookup_for_loop(
			walk->placement, (NestLoop *) plan,
			inner_position((NestLoop *) plan, position).loop.passes);
		cache_for_loop(walk->placement, (NestLoop *) plan);
	}
	else if (!position.is_pinned)
		lookup_for_scan(walk->placement, slot, &position);

	/* A new node has its own calls of what a Bloom Scan tests in batches. */
	if (*slot != plan)
		add_sets((Node *) (*slot)->qual, walk);
}

static void
visit_subplan(Walk *walk, Plan **slot, const Calls *calls)
{
	Position position = {{NULL, Max(calls->count, 1), 1},
						 .most_rows = NO_LIMIT};
	bool is_set = is_bloom_node(*slot, BLOOM_SET);
	Bitmapset *params = NULL;
	ListCell *cell;

	if (is_set)
	{
		SetSpec *spec = linitial(((CustomScan *) *slot)->custom_private);

		spec->keeping.expected_passes = calls->count;
	}
	if (is_set || calls->any == NULL || calls->any->parParam == NIL)
	{
		position.loop.passes = 1;
		visit(walk, slot, position);
		return;
	}
	foreach(cell, calls->any->parParam)
		params = bms_add_member(params, lfirst_int(cell));
	position.loop.params = params;
	visit(walk, slot, position);
	cache_for_subquery(walk->placement, slot, calls->any);
}

/* A subquery is planned before those that call it, so we go from the last. */
void
spare_rescans(Placement *placement)
{
	PlannedStmt *statement = placement->statement;
	int count = list_length(statement->subplans);
	Walk walk = {placement, palloc0((Size) (count + 1) * sizeof(Calls))};

	if (!bloom_enable_lookups)
		return;
	visit(&walk, &statement->planTree,
		  (Position){{NULL, 1, 1}, .most_rows = NO_LIMIT});
	for (int id = count; id > 0; id--)
	{
		Plan **slot =
			(Plan **) &lfirst(list_nth_cell(statement->subplans, id - 1));

		if (*slot != NULL)
			visit_subplan(&walk, slot, &walk.calls[id]);
	}
}
