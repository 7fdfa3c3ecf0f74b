/*
 * pushdown.c
 *		How far down one side of a join a runtime filter may be used.
 *
 * The filter may pass a node if dropping an input row there only ever drops
 * output rows with that same key, and changes no other.  Every node that is
 * not known to be so stops it: Limit, WindowAgg, SetOp, CteScan...
 *
 * Nor may anything fail that would not have.  Some nodes read a row beyond
 * those that they need, and a filter below would make that another, later row.
 *
 * The caller has made sure that nothing on this side has side effects.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "plan/pushdown/equalities.h"
#include "plan/pushdown/pushdown.h"

/* A key can double at each level: think of coalesce(k, k). */
#define MOST_KEY_NODES 64

/* Which of a node's inputs the keys come from. */
typedef struct Inputs
{
	bool uses_outer;
	bool uses_inner;
} Inputs;

typedef struct Expansion
{
	const Plan *plan;
	int nodes_left;
} Expansion;

static bool descend(Pushdown *pushdown, Site site);

static bool
exceeds_budget(Node *node, void *nodes_left)
{
	return node != NULL &&
		   (--*(int *) nodes_left < 0 ||
			expression_tree_walker(node, exceeds_budget, nodes_left));
}

static Node *
expand_outputs(Node *node, void *context)
{
	Expansion *expansion = context;

	if (node != NULL && IsA(node, Var))
	{
		Node *output = plan_output(expansion->plan, ((Var *) node)->varattno);

		return exceeds_budget(output, &expansion->nodes_left)
				   ? node
				   : (Node *) copyObject(output);
	}
	expansion->nodes_left--;
	return expression_tree_mutator(node, expand_outputs, context);
}

/* Make each Var an OUTER_VAR, as it is for a node above the one it is from. */
static bool
rebase_vars(Node *node, void *context)
{
	Inputs *inputs = context;

	if (node != NULL && IsA(node, Var))
	{
		Var *var = (Var *) node;

		inputs->uses_inner |= var->varno == INNER_VAR;
		inputs->uses_outer |= var->varno != INNER_VAR;
		var->varno = OUTER_VAR;
		var->varnosyn = 0;

		/* A subquery's whole row is not a column of its plan. */
		return var->varattno <= 0;
	}
	return expression_tree_walker(node, rebase_vars, context);
}

static bool
add_site(Pushdown *pushdown, const Site *site)
{
	if (site->needs_blocking)
		return false;
	pushdown->sites = lappend(pushdown->sites,
							  memcpy(palloc(sizeof(Site)), site, sizeof(Site)));
	return true;
}

/* Probe inside the node if possible, and else just above it. */
static bool
place(Pushdown *pushdown, Site site, Plan **slot)
{
	site.slot = slot;
	return descend(pushdown, site) || add_site(pushdown, &site);
}

/* Could it fail when asked for more rows than before? */
static bool
may_fail_further_on(Safety *safety, Plan *plan)
{
	check_stack_depth();
	if (node_has(plan, BLOCKS))
		return node_may_fail(safety, plan);
	if (outerPlan(plan) == NULL)
		return plan_may_fail(safety, plan);

	/* Its inner side is run anew for each row, blocking nodes and all. */
	if (IsA(plan, NestLoop) && plan_may_fail(safety, innerPlan(plan)))
		return true;
	return node_may_fail(safety, plan) ||
		   may_fail_further_on(safety, outerPlan(plan)) ||
		   (innerPlan(plan) != NULL &&
			may_fail_further_on(safety, innerPlan(plan)));
}

/*
 * May it ask for an outer row before it builds its table?  A Parallel Hash Join
 * does so too, whenever its plan runs outside of parallel mode.
 */
bool
join_looks_at_outer_first(const HashJoin *join)
{
	JoinType type = join->join.jointype;

	if (type == JOIN_INNER || type == JOIN_SEMI || IS_RIGHT_SEMI_JOIN(type))
		return outerPlan(join)->startup_cost < innerPlan(join)->total_cost;
	return type == JOIN_LEFT || type == JOIN_ANTI;
}

/* A join that keeps every outer row reads them all anyway. */
static bool
may_stop_after_first_row(const HashJoin *join)
{
	return join_looks_at_outer_first(join) &&
		   join_drops_unmatched(join->join.jointype, false);
}

/*
 * Whether it asks for that row again after a rescan depends on whether it got
 * any the last time, which a filter can change.  So it may read a row that it
 * would not have, or leave its inner side alone.
 */
bool
join_may_be_misled(Safety *safety, const HashJoin *join, bool may_be_rescanned)
{
	return may_stop_after_first_row(join) &&
		   ((!bms_is_empty(innerPlan(join)->extParam) &&
			 plan_may_fail(safety, outerPlan(join))) ||
			(may_be_rescanned && plan_has_effects(safety, innerPlan(join))));
}

/*
 * Some joins stop at a row's first partner on this side.  If a filter took that
 * one, the join's condition would meet pairs that it never did.
 */
static bool
may_fail_past_partner(Safety *safety, const Join *join, bool of_inner)
{
	bool stops = of_inner ? join->jointype == JOIN_SEMI || join->inner_unique
						  : IS_RIGHT_SEMI_JOIN(join->jointype);

	return stops && expression_may_fail(safety, (Node *) join->joinqual);
}

/* The site's keys are over the output of that side. */
static bool
enter_side(Pushdown *pushdown, Site site, Plan *join, bool of_inner)
{
	Safety *safety = &pushdown->placement->safety;
	Plan **side = of_inner ? &innerPlan(join) : &outerPlan(join);
	bool is_own = join == pushdown->join && !pushdown->is_second_reading;

	if (join != pushdown->join &&
		may_fail_past_partner(safety, (Join *) join, of_inner))
		return false;

	/* It may stop early, where a filter would read on for a survivor. */
	if (IsA(join, MergeJoin))
	{
		site.needs_blocking = true;
		site.is_read_ahead = true;
		return !may_fail_further_on(safety, *side) &&
			   place(pushdown, site, side);
	}

	/*
	 * Nothing can stand between a join and its Hash.  A nested loop's inner
	 * side is mostly a few rows from an index, as well probed above the loop.
	 */
	if (of_inner)
	{
		site.slot = side;
		return IsA(join, HashJoin) && descend(pushdown, site);
	}

	/* See probe_prepare(). */
	if (IsA(join, HashJoin) && !is_own &&
		may_stop_after_first_row((HashJoin *) join))
	{
		if (join_may_be_misled(safety, (HashJoin *) join, false))
			return false;
		site.waits_for =
			lappend_int(list_copy(site.waits_for), join->plan_node_id);
		site.is_fragile = site.is_fragile || may_fail_further_on(safety, *side);
	}
	return place(pushdown, site, side);
}

/* Where the join equates each key with a column of its other side. */
static void
enter_other_side(Pushdown *pushdown, Site site, Plan *join, bool of_inner)
{
	JoinKeys twins = site.keys;

	twins.expressions = twins.types = NIL;
	for (int i = 0; i < list_length(site.keys.expressions); i++)
	{
		Oid type;
		Node *twin =
			join_twin_of(join, !of_inner, list_nth(site.keys.expressions, i),
						 kind_of_key(&site.keys, i), &type);

		if (twin == NULL)
			return;
		twins.expressions = lappend(twins.expressions, twin);
		twins.types = lappend_oid(twins.types, type);
	}
	site.keys = twins;
	enter_side(pushdown, site, join, of_inner);
}

/* Only a side whose rows are never null-extended, and that has all the keys. */
static bool
enter_join(Pushdown *pushdown, Site site, Plan *join, const Inputs *inputs)
{
	bool of_inner = inputs->uses_inner;

	if ((inputs->uses_inner && inputs->uses_outer) ||
		!join_carries_side(((Join *) join)->jointype, of_inner) ||
		(join->parallel_aware && !pushdown->may_cross_sharing))
		return false;
	enter_other_side(pushdown, site, join, !of_inner);
	return enter_side(pushdown, site, join, of_inner);
}

/* Whole groups go if the keys are grouping columns, under the same equality. */
static bool
groups_by_keys(const Plan *plan, const JoinKeys *keys)
{
	RowComparison grouping = plan_row_comparison(plan);

	for (int key = 0; key < list_length(keys->expressions); key++)
	{
		int i = 0;

		while (i < grouping.count &&
			   grouping.columns[i] !=
				   column_of(list_nth(keys->expressions, key)))
			i++;
		if (i == grouping.count ||
			!equality_suits(grouping.operators[i], grouping.collations[i],
							kind_of_key(keys, key)))
			return false;
	}
	return true;
}

/*
 * A filter starts late, and pauses, so it may drop only some rows of a group.
 * The join drops what is left of it, but until then there is a row that the
 * data never had, such as one with a sum of zero.  Nothing may fail on it, nor
 * on the way to it: the sum of some floats can overflow where that of all does
 * not.  The grouping is the last node of the path.
 */
static bool
tolerates_partial_groups(Pushdown *pushdown, List *path)
{
	Safety *safety = &pushdown->placement->safety;
	Plan *join = pushdown->join;
	ListCell *cell;

	foreach(cell, path)
	{
		Plan *plan = lfirst(cell);

		/* That row could also find a partner which no real one has. */
		if (node_may_fail(safety, plan) ||
			(node_has(plan, JOINS) && plan_may_fail(safety, innerPlan(plan))))
			return false;
	}

	/* A hash join looks at nothing else before the keys have matched. */
	if (IsA(join, HashJoin))
		return !expression_may_fail(safety,
									(Node *) ((HashJoin *) join)->hashclauses);
	return !node_may_fail(safety, join) &&
		   (IsA(join, MergeJoin) || !plan_may_fail(safety, innerPlan(join)));
}

/* Does each output row stand for input rows with the same key, and no other? */
static bool
may_pass(Pushdown *pushdown, const Site *site, Plan *plan)
{
	/* Each worker reads for itself, from a holder that is under here. */
	if (node_has(plan, GATHERS))
		return pushdown->is_second_reading && site->append == NULL &&
			   !site->is_fragile;
	if (node_has(plan, GROUPS))
		return groups_by_keys(plan, &site->keys) &&
			   tolerates_partial_groups(pushdown, site->path);
	return node_has(plan, PASSES_ROWS);
}

static bool
enter_children(Pushdown *pushdown, Site site, Plan *plan)
{
	List *children = plan_child_slots(plan);
	bool is_placed = false;
	ListCell *cell;

	if (!may_pass(pushdown, &site, plan) ||
		(node_has(plan, BLOCKS) && site.is_fragile) ||
		(node_has(plan, READS_AHEAD) &&
		 may_fail_further_on(&pushdown->placement->safety, plan)))
		return false;

	/* From here on down, all rows are read whatever becomes of them. */
	if (node_has(plan, BLOCKS))
		site.needs_blocking = false;
	if (node_has(plan, BLOCKS | GATHERS))
		site.waits_for = NIL;
	site.is_read_ahead |= node_has(plan, READS_AHEAD);
	site.past_gather |= node_has(plan, GATHERS);
	if (node_has(plan, APPENDS))
	{
		site.parent = site.slot;
		site.append = site.append != NULL ? site.append : site.slot;
	}
	foreach(cell, children)
	{
		if (node_has(plan, APPENDS))
			site.child = foreach_current_index(cell);
		is_placed |= place(pushdown, site, lfirst(cell));
	}
	return is_placed;
}

/* The keys are over the node's output.  False if the filter cannot enter. */
static bool
descend(Pushdown *pushdown, Site site)
{
	Placement *placement = pushdown->placement;
	Plan *plan = site_node(&site);
	Expansion expansion = {plan, MOST_KEY_NODES};
	Inputs inputs = {0};
	List *keys =
		(List *) expand_outputs((Node *) site.keys.expressions, &expansion);

	CHECK_FOR_INTERRUPTS();
	if (expansion.nodes_left < 0 ||
		!expression_is_safe_anywhere((Node *) keys) ||
		expression_reads_settings(NULL, (Node *) keys))
		return false;
	site.keys.expressions = keys;
	if (node_has(plan, SCANS_TABLE))
	{
		site.in_scan = true;
		return are_columns(keys) && scan_can_be_batched(placement, plan) &&
			   add_site(pushdown, &site);
	}

	/* Such keys are hashed only for rows that get to the join. */
	if ((join_keys_hash_may_fail(&site.keys) && !IsA(plan, Append)) ||
		rebase_vars((Node *) keys, &inputs) ||
		node_may_hide_rows(placement->tables, plan) ||
		(node_has(plan, REPLAYS) && !pushdown->may_cross_caches))
		return false;

	for (Plan *above = *site.slot; above != plan; above = outerPlan(above))
		site.path = lappend(list_copy(site.path), above);
	site.path = lappend(list_copy(site.path), plan);
	if (node_has(plan, JOINS))
		return enter_join(pushdown, site, plan, &inputs);
	return enter_children(pushdown, site, plan);
}

/* The keys are over the output of that side of the join. */
void
pushdown_find_sites(Pushdown *pushdown, bool of_inner, JoinKeys keys)
{
	Inputs inputs = {0};

	keys.expressions = copyObject(keys.expressions);
	if (!rebase_vars((Node *) keys.expressions, &inputs))
		enter_side(pushdown, (Site){.keys = keys}, pushdown->join, of_inner);
}

/*
 * A node replays its rows only if they fitted in memory, and else reads them
 * anew.  So a filter below it can spare its input a later run.
 */
static bool
may_spare_a_run(const Pushdown *pushdown, const Site *site)
{
	ListCell *cell;

	if (!bms_is_member(pushdown->join->plan_node_id,
					   pushdown->placement->rescanned))
		return false;
	foreach(cell, site->path)
	{
		if (node_has(lfirst(cell), REPLAYS))
			return true;
	}
	return false;
}

/*
 * With a filter at these sites, could a stable function run sooner than before?
 */
bool
sites_read_settings_sooner(const Pushdown *pushdown, List *sites, bool of_inner)
{
	ListCell *cell;

	foreach(cell, sites)
	{
		if (((Site *) lfirst(cell))->is_read_ahead ||
			may_spare_a_run(pushdown, lfirst(cell)))
			return plan_reads_settings(&pushdown->placement->safety,
									   of_inner ? innerPlan(pushdown->join)
												: outerPlan(pushdown->join));
	}
	return false;
}
