/*
 * groups.c
 *		Whether a filter may pass a node that works on groups of rows.
 *
 * Those are groupings, windows, DISTINCT and set operations.  A filter may pass
 * one if its keys are among the columns that make a group.
 *
 * An ordinary filter starts late, and pauses, so it may drop only some rows of
 * a group.  The join drops what is left of it, but until then there is a row
 * that the data never had, such as one with a sum of zero.  If anything could
 * fail on that row, the filter must be steady.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "plan/pushdown/equalities.h"
#include "plan/pushdown/pushdown.h"

/* From PostgreSQL 18 on, a sorted set operation names its order instead. */
static Oid
equality_of(Oid comparison)
{
	Oid equality = get_equality_op_for_ordering_op(comparison, NULL);

	return OidIsValid(equality) ? equality : comparison;
}

/* At or beneath the node.  A CTE may have one. */
bool
has_grouping(Plan *plan)
{
	List *children = plan_child_slots(plan);
	ListCell *cell;

	foreach(cell, children)
	{
		if (has_grouping(*(Plan **) lfirst(cell)))
			return true;
	}
	return node_has(plan, GROUPS) || IsA(plan, CteScan);
}

/* Whole groups go if the keys are grouping columns, under the same equality. */
bool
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
			!equality_suits(equality_of(grouping.operators[i]),
							grouping.collations[i], kind_of_key(keys, key)))
			return false;
	}
	return true;
}

static Node *
without_plain_aggregates(Node *node, void *context)
{
	if (node != NULL && IsA(node, Aggref) &&
		aggregate_is_plain((Aggref *) node))
		return (Node *) makeVar(OUTER_VAR, 1, exprType(node), -1,
								exprCollation(node), 0);
	return expression_tree_mutator(node, without_plain_aggregates, context);
}

/* An aggregate's arguments are computed from single rows, which are real. */
static bool
grouping_may_fail(Safety *safety, Plan *plan)
{
	return node_may_fail(safety, plan) &&
		   (!IsA(plan, Agg) || comparing_rows_may_fail(plan) ||
			expression_may_fail(
				safety,
				without_plain_aggregates(
					(Node *) list_make2(plan->targetlist, plan->qual), NULL)));
}

/*
 * The node that could fail on a part of a group, or NULL.  That may be the
 * grouping itself, which is the last node of the path: the sum of some floats
 * can overflow where that of all does not.
 */
Plan *
fails_on_partial_groups(const Pushdown *pushdown, List *path)
{
	Safety *safety = &pushdown->placement->safety;
	Plan *join = pushdown->join;
	ListCell *cell;

	if (grouping_may_fail(safety, llast(path)))
		return llast(path);
	foreach(cell, path)
	{
		Plan *plan = lfirst(cell);

		/* That row could also find a partner which no real one has. */
		if ((plan != llast(path) && node_may_fail(safety, plan)) ||
			(node_has(plan, JOINS) && plan_may_fail(safety, innerPlan(plan))) ||
			(IsA(plan, MergeJoin) && plan_may_fail(safety, outerPlan(plan))))
			return plan;
	}

	/* A hash join looks at nothing else before the keys have matched. */
	if (IsA(join, HashJoin))
	{
		List *met = pushdown->is_by_range ? join_equalities(join)
										  : ((HashJoin *) join)->hashclauses;

		return expression_may_fail(safety, (Node *) met) ? join : NULL;
	}
	if (IsA(join, MergeJoin))
		return node_may_fail(safety, join) ? join : NULL;
	return node_may_fail(safety, join) || plan_may_fail(safety, innerPlan(join))
			   ? join
			   : NULL;
}
