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

#include "plan/cost/jit_cost.h"
#include "plan/planner.h"
#include "plan/rescans/rescans.h"
#include "plan/sources/not_in.h"

/* What is known of a subplan from the expressions that call it. */
typedef struct Calls
{
	const SubPlan *any; /* they differ only in their arguments */
	Passes passes;
} Calls;

typedef struct Walk
{
	Placement *placement;
	Calls *calls; /* by plan_id */
	Cost spared;  /* of the plan's cost, if the look-ups work out */
	Passes rows;  /* for which the current node computes its expressions */
} Walk;

#define NO_LIMIT 1e100

/* That a node returns.  An EXISTS, for one, stops at a row that we cannot tell. */
static Passes
rows_in_all_passes(const Placement *placement, Plan *plan,
				   const Position *position)
{
	Passes rows = position->loop.passes;
	int id = (*plan_under_relays(&plan))->plan_node_id;

	rows.expected *= Min(plan->plan_rows, position->most_rows);
	if (position->most_rows < NO_LIMIT ||
		!bms_is_member(id, placement->may_stop_early))
		rows.least *=
			Min(plan->plan_rows / WORST_OVERESTIMATE, position->most_rows);
	return rows;
}

static bool
note_calls(Node *node, void *context)
{
	Walk *walk = context;

	if (node != NULL && IsA(node, SubPlan))
	{
		Calls *calls = &walk->calls[((SubPlan *) node)->plan_id];

		calls->any = (SubPlan *) node;
		calls->passes.expected += walk->rows.expected;
		calls->passes.least += walk->rows.least;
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
	walk->rows = rows_in_all_passes(walk->placement, plan, position);
	add_sets((Node *) list_make3(
				 plan->targetlist, plan->qual,
				 node_has(plan, JOINS) ? ((Join *) plan)->joinqual : NIL),
			 walk);
	plan_expressions(plan, &expressions);
	note_calls((Node *) expressions, walk);
}

static Position
inner_position(const Placement *placement, const NestLoop *join,
			   Position position)
{
	Bitmapset *params = NULL;
	ListCell *cell;

	foreach(cell, join->nestParams)
		params =
			bms_add_member(params, lfirst_node(NestLoopParam, cell)->paramno);
	if (params != NULL)
		position.loop.params = params;
	position.loop.passes =
		rows_in_all_passes(placement, outerPlan(join), &position);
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

/* Does the server choose among its partitions anew for each pass? */
static bool
prunes_each_pass(const PlannedStmt *statement, const Plan *append)
{
	const PartitionPruneInfo *pruning =
		IsA(append, Append)
			? PRUNING_OF(statement, (const Append *) append)
			: PRUNING_OF(statement, (const MergeAppend *) append);
	List *hierarchies = pruning != NULL ? pruning->prune_infos : NIL;
	ListCell *tables;
	ListCell *table;

	foreach(tables, hierarchies)
	{
		foreach(table, (List *) lfirst(tables))
		{
			if (((PartitionedRelPruneInfo *) lfirst(table))
					->exec_pruning_steps != NIL)
				return true;
		}
	}
	return false;
}

/* An Append's children divide the memory by their costs, and maybe the passes. */
static Loop
loop_of_member(const Placement *placement, const Plan *append,
			   const Plan *member, Loop loop)
{
	int count = list_length(IsA(append, Append)
								? ((const Append *) append)->appendplans
								: ((const MergeAppend *) append)->mergeplans);

	loop.memory_share *=
		append->total_cost > member->total_cost && !append->parallel_aware
			? member->total_cost / append->total_cost
			: 1.0 / count;
	if (prunes_each_pass(placement->statement, append))
		loop.passes =
			(Passes){loop.passes.expected / count, loop.passes.least / count};
	return loop;
}

static Position
child_position(const Placement *placement, Plan *plan, Plan **child,
			   Position position)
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
		return inner_position(placement, (NestLoop *) plan, position);
	if (IsA(plan, RecursiveUnion) && is_inner)
		position.loop.params =
			bms_make_singleton(((RecursiveUnion *) plan)->wtParam);
	if (IsA(plan, Limit))
		position.most_rows = plan->plan_rows;
	else if (node_has(plan, BLOCKS) || IsA(plan, Agg))
		position.most_rows = NO_LIMIT;
	if (node_has(plan, APPENDS))
		position.loop = loop_of_member(placement, plan, *child, position.loop);
	return position;
}

static void
note_spared_loop(Walk *walk, const Plan *join, const Position *position)
{
	const Plan *inner = innerPlan(join);

	if (is_bloom_node(inner, BLOOM_LOOKUP) &&
		((LookupSpec *) linitial(((const CustomScan *) inner)->custom_private))
			->is_for_loop &&
		outerPlan(join)->plan_rows >= FEWEST_SPARED_PASSES)
		walk->spared += position->loop.passes.expected *
						(join->total_cost - outerPlan(join)->total_cost -
						 inner->total_cost);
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
			  child_position(walk->placement, plan, lfirst(cell), position));
	if (IsA(plan, NestLoop))
	{
		lookup_for_loop(
			walk->placement, (NestLoop *) plan,
			rows_in_all_passes(walk->placement, outerPlan(plan), &position));
		cache_for_loop(walk->placement, (NestLoop *) plan);
		note_spared_loop(walk, plan, &position);
	}
	else if (!position.is_pinned)
		lookup_for_scan(walk->placement, slot, &position);

	if (*slot == plan)
		return;
	if (position.loop.passes.expected >= FEWEST_SPARED_PASSES)
		walk->spared += position.loop.passes.expected * plan->total_cost;

	/* A new node has its own calls of what a Bloom Scan tests in batches. */
	add_sets((Node *) (*slot)->qual, walk);
}

static void
visit_subplan(Walk *walk, Plan **slot, const Calls *calls)
{
	Position position = {{NULL, calls->passes, 1}, .most_rows = NO_LIMIT};
	bool is_set = is_bloom_node(*slot, BLOOM_SET);
	Bitmapset *params = NULL;
	ListCell *cell;

	if (is_set)
	{
		SetSpec *spec = linitial(((CustomScan *) *slot)->custom_private);

		/* Calls differ so much in length that the first few say little. */
		spec->keeping.passes = (Passes){calls->passes.expected, 0};
	}
	if (is_set || calls->any == NULL || calls->any->parParam == NIL)
	{
		position.loop.passes = (Passes){1, 1};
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
		  (Position){{NULL, {1, 1}, 1}, .most_rows = NO_LIMIT});
	for (int id = count; id > 0; id--)
	{
		Plan **slot =
			(Plan **) &lfirst(list_nth_cell(statement->subplans, id - 1));

		if (*slot != NULL)
			visit_subplan(&walk, slot, &walk.calls[id]);
	}
	jit_follow_look_ups(statement, walk.spared);
}
