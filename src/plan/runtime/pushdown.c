/*
 * pushdown.c
 *		How far down a join's outer side a runtime filter may be probed.
 *
 * The filter may pass a node if dropping an input row there only ever drops
 * output rows with that same key, and changes no other.  Every node that is
 * not known to be so stops it: Limit, WindowAgg, SetOp, CteScan, Gather...
 *
 * The caller has made sure that nothing on this side has side effects.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "plan/may_fail.h"
#include "plan/planner.h"
#include "plan/runtime/pushdown.h"

/* Which of a node's inputs the keys come from. */
typedef struct Inputs
{
	bool uses_outer;
	bool uses_inner;
} Inputs;

static bool descend(Pushdown *pushdown, Plan **slot, List *keys, List *path);

static Node *
expand_outputs(Node *node, void *target_list)
{
	if (node != NULL && IsA(node, Var))
		return (Node *) copyObject(list_nth_node(TargetEntry, target_list,
												 ((Var *) node)->varattno - 1)
									   ->expr);
	return expression_tree_mutator(node, expand_outputs, target_list);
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

static void
add_site(Pushdown *pushdown, Plan **slot, bool in_scan, List *keys, List *path)
{
	Site *site = palloc(sizeof(Site));

	*site = (Site){slot, in_scan, keys, path};
	pushdown->sites = lappend(pushdown->sites, site);
}

/* Probe inside the node if possible, and else just above it. */
static void
place(Pushdown *pushdown, Plan **slot, List *keys, List *path)
{
	/* An Append talks to an asynchronous child directly. */
	if (!descend(pushdown, slot, keys, path) && !(*slot)->async_capable)
		add_site(pushdown, slot, false, keys, path);
}

/*
 * A probe must not see hidden rows: EXPLAIN ANALYZE would tell how many of
 * them it removed.  Bloom Scan probes before it evaluates the quals.
 */
static bool
may_hide_rows(const Pushdown *pushdown, Plan *plan, Oid table)
{
	const Secrecy *secrecy = pushdown->secrecy;
	bool has_policy = OidIsValid(table) &&
					  (secrecy->has_inherited_policy ||
					   list_member_oid(secrecy->tables_with_policy, table));
	bool removes_rows =
		plan->qual != NIL || plan->righttree != NULL ||
		(IsA(plan, CustomScan) && ((CustomScan *) plan)->custom_exprs != NIL);

	return removes_rows && (secrecy->has_barrier || has_policy);
}

static bool
enter_scan(Pushdown *pushdown, Plan **slot, List *keys, List *path)
{
	Oid table = pushdown_table_of(pushdown, *slot);
	ListCell *cell;

	foreach(cell, keys)
	{
		if (column_of(lfirst(cell)) == InvalidAttrNumber)
			return false;
	}
	if (may_hide_rows(pushdown, *slot, table) || !bloom_scan_can_read(table))
		return false;
	add_site(pushdown, slot, true, keys, path);
	return true;
}

/* Only a side whose rows are never null-extended, and that has all the keys. */
static bool
enter_join(Pushdown *pushdown, Join *join, const Inputs *inputs, List *keys,
		   List *path)
{
	JoinType type = join->jointype;
	Plan **side = inputs->uses_inner ? &innerPlan(join) : &outerPlan(join);
	bool is_preserved =
		inputs->uses_inner
			? IS_RIGHT_JOIN(type)
			: type == JOIN_LEFT || type == JOIN_SEMI || type == JOIN_ANTI;

	if ((type != JOIN_INNER && !is_preserved) ||
		(inputs->uses_inner && inputs->uses_outer))
		return false;

	/*
	 * A merge join may stop early, where a filter would read on for a survivor.
	 * That costs nothing more only under a Sort.
	 */
	if (IsA(join, MergeJoin))
		return IsA(*side, Sort) && descend(pushdown, side, keys, path);

	/*
	 * Nothing can stand between a join and its Hash.  A nested loop's inner
	 * side is mostly a few rows from an index, as well probed above the loop.
	 */
	if (inputs->uses_inner)
		return IsA(join, HashJoin) && descend(pushdown, side, keys, path);
	place(pushdown, side, keys, path);
	return true;
}

static bool
is_deterministic(Oid collation)
{
	return !OidIsValid(collation) || get_collation_isdeterministic(collation);
}

/* Whole groups go if the keys are grouping columns, under the same equality. */
static bool
keys_are_grouped(const JoinKeys *join, List *keys, int count,
				 const AttrNumber *columns, const Oid *operators,
				 const Oid *collations)
{
	for (int key = 0; key < list_length(keys); key++)
	{
		Oid collation = list_nth_oid(join->collations, key);
		int i = 0;

		while (i < count && columns[i] != column_of(list_nth(keys, key)))
			i++;
		if (i == count || !equality_ops_are_compatible(
							  operators[i], list_nth_oid(join->operators, key)))
			return false;
		if (collations[i] != collation &&
			!(is_deterministic(collations[i]) && is_deterministic(collation)))
			return false;
	}
	return true;
}

/* Does each output row stand for input rows with the same key, and no other? */
static bool
keeps_keys_apart(const Pushdown *pushdown, Plan *plan, List *keys)
{
	const Agg *aggregate = (const Agg *) plan;
	const Group *group = (const Group *) plan;
	const Unique *unique = (const Unique *) plan;

	switch (nodeTag(plan))
	{
		case T_Append:
		case T_MergeAppend:
		case T_SubqueryScan:
		case T_Sort:
		case T_IncrementalSort:
		case T_Material:
		case T_Hash:
			return true;
		case T_Result:
			return outerPlan(plan) != NULL;
		case T_Agg:
			return aggregate->groupingSets == NIL &&
				   keys_are_grouped(pushdown->keys, keys, aggregate->numCols,
									aggregate->grpColIdx,
									aggregate->grpOperators,
									aggregate->grpCollations);
		case T_Group:
			return keys_are_grouped(pushdown->keys, keys, group->numCols,
									group->grpColIdx, group->grpOperators,
									group->grpCollations);
		case T_Unique:
			return keys_are_grouped(pushdown->keys, keys, unique->numCols,
									unique->uniqColIdx, unique->uniqOperators,
									unique->uniqCollations);
		default:
			return false;
	}
}

/*
 * A filter starts late, and pauses, so it may drop only some rows of a group.
 * The join drops what is left of it, but until then there is a row that the
 * data never had, such as one with a sum of zero.  Nothing may fail on it.  The
 * grouping is the last node of the path.
 */
static bool
tolerates_partial_groups(const Pushdown *pushdown, List *path)
{
	ListCell *cell;

	foreach(cell, path)
	{
		if (node_may_fail(lfirst(cell), lfirst(cell) == llast(path)))
			return false;
	}
	return key_is_safe_early((Node *) pushdown->join->hashkeys);
}

/* Can it answer a rescan from what it kept of the last? */
static bool
is_cache(const Plan *plan)
{
	return IsA(plan, Sort) || IsA(plan, Material) || IsA(plan, Hash) ||
		   IsA(plan, Agg);
}

/* The keys are over the node's output.  False if the filter cannot enter. */
static bool
descend(Pushdown *pushdown, Plan **slot, List *keys, List *path)
{
	Plan *plan = *slot;
	Inputs inputs = {0};
	List *children = plan_child_slots(plan);
	ListCell *cell;

	keys = (List *) expand_outputs((Node *) keys, plan->targetlist);
	if (!key_is_safe_early((Node *) keys))
		return false;
	if (IsA(plan, SeqScan) || is_bloom_node(plan, &bloom_scan_methods))
		return enter_scan(pushdown, slot, keys, path);
	if (rebase_vars((Node *) keys, &inputs) ||
		may_hide_rows(pushdown, plan, InvalidOid) ||
		(is_cache(plan) && !pushdown->may_cross_caches))
		return false;

	path = lappend(list_copy(path), plan);
	if (IsA(plan, HashJoin) || IsA(plan, MergeJoin) || IsA(plan, NestLoop))
		return enter_join(pushdown, (Join *) plan, &inputs, keys, path);
	if (is_bloom_node(plan, &bloom_filter_methods))
		return descend(pushdown, &outerPlan(plan), keys, path);
	if (!keeps_keys_apart(pushdown, plan, keys))
		return false;
	if ((IsA(plan, Agg) || IsA(plan, Group) || IsA(plan, Unique)) &&
		!tolerates_partial_groups(pushdown, path))
		return false;
	foreach(cell, children)
		place(pushdown, lfirst(cell), keys, path);
	return true;
}

void
pushdown_find_sites(Pushdown *pushdown)
{
	place(pushdown, &outerPlan(pushdown->join), pushdown->keys->expressions,
		  NIL);
}
