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
#include "parser/parsetree.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "plan/planner.h"
#include "plan/pushdown.h"

/* Which of a node's inputs the keys come from. */
typedef struct Inputs
{
	bool uses_outer;
	bool uses_inner;
} Inputs;

static bool descend(Pushdown *pushdown, Plan **slot, List *keys, List *path);

/* A leakproof function raises no error that depends on its arguments. */
static bool
function_may_fail(Oid function, void *context)
{
	switch (function)
	{
		case F_TEXT_BPCHAR:
		case F_LOWER_TEXT:
		case F_UPPER_TEXT:
		case F_BTRIM_TEXT:
			return false;
		default:
			return !get_func_leakproof(function);
	}
}

static bool
is_unsafe_early(Node *node, void *context)
{
	if (node == NULL)
		return false;
	switch (nodeTag(node))
	{
		case T_Param:
			return ((Param *) node)->paramkind != PARAM_EXTERN;
		case T_Var:
		case T_Const:
		case T_List:
		case T_RelabelType:
		case T_CoalesceExpr:
		case T_FuncExpr:
		case T_OpExpr:
			return expression_returns_set(node) ||
				   check_functions_in_node(node, function_may_fail, NULL) ||
				   expression_tree_walker(node, is_unsafe_early, NULL);
		default:
			return true;
	}
}

/* May the key be computed for rows that the join would never have seen? */
bool
key_is_safe_early(Node *key)
{
	return !is_unsafe_early(key, NULL);
}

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
	Oid table =
		rt_fetch((int) ((Scan *) *slot)->scanrelid, pushdown->statement->rtable)
			->relid;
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
	Plan *inner = innerPlan(join);

	if (!inputs->uses_inner)
	{
		if (type != JOIN_INNER && type != JOIN_LEFT && type != JOIN_SEMI &&
			type != JOIN_ANTI)
			return false;
		place(pushdown, &outerPlan(join), keys, path);
		return true;
	}
	if (inputs->uses_outer || (type != JOIN_INNER && !IS_RIGHT_JOIN(type)))
		return false;

	/*
	 * Nothing of ours can stand between a join and its Hash, nor mark and
	 * restore for a merge join.  A nested loop's inner side is mostly a few
	 * rows from an index, which are as well probed above the loop.
	 */
	if (IsA(join, NestLoop) ||
		!(IsA(inner, Hash) || IsA(inner, Sort) || IsA(inner, Material)))
		return false;
	return descend(pushdown, &innerPlan(join), keys, path);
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
	foreach(cell, children)
		place(pushdown, lfirst(cell), keys, path);
	return true;
}

void
pushdown_find_sites(Pushdown *pushdown, HashJoin *join)
{
	place(pushdown, &outerPlan(join), pushdown->keys->expressions, NIL);
}
