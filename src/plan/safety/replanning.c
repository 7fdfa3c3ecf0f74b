/*
 * replanning.c
 *		Whether a query may get another plan than it would without us.
 *
 * Another join order tests conditions on other rows, and runs subqueries that
 * the first would have left alone.  So nothing that the order bears on may
 * fail, or have an effect.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_class.h"

#include "plan/cost/pricing.h"
#include "plan/safety/safety.h"

static bool
is_unsafe(Safety *safety, Node *expression)
{
	return expression_may_fail(safety, expression) ||
		   expression_has_effects(safety, expression);
}

static bool
has_unsafe_conditions(Safety *safety, Node *tree)
{
	ListCell *cell;

	if (IsA(tree, JoinExpr))
		return is_unsafe(safety, ((JoinExpr *) tree)->quals) ||
			   has_unsafe_conditions(safety, ((JoinExpr *) tree)->larg) ||
			   has_unsafe_conditions(safety, ((JoinExpr *) tree)->rarg);
	if (!IsA(tree, FromExpr))
		return false;
	foreach(cell, ((FromExpr *) tree)->fromlist)
	{
		if (has_unsafe_conditions(safety, lfirst(cell)))
			return true;
	}
	return is_unsafe(safety, ((FromExpr *) tree)->quals);
}

/* Their own conditions include those of policies, and moved HAVING clauses. */
static bool
has_only_plain_tables(Safety *safety, const PlannerInfo *root)
{
	for (int index = 1; index < root->simple_rel_array_size; index++)
	{
		const RelOptInfo *rel = root->simple_rel_array[index];
		const RangeTblEntry *entry = root->simple_rte_array[index];
		ListCell *cell;

		if (rel == NULL)
			continue;
		if (entry->rtekind != RTE_RELATION || entry->tablesample != NULL ||
			entry->relkind == RELKIND_FOREIGN_TABLE)
			return false;
		if (rel->reloptkind != RELOPT_BASEREL)
			continue;
		foreach(cell, rel->baserestrictinfo)
		{
			if (is_unsafe(safety,
						  (Node *) lfirst_node(RestrictInfo, cell)->clause))
				return false;
		}
	}
	return true;
}

/*
 * A subquery's cost bears on its parent's plan in turn.  That is harmless if
 * the parent has no join to order, and no subquery to rank among its
 * conditions.  A CTE costs the same to every plan.
 */
static bool
bears_on_parents(const PlannerInfo *root)
{
	for (root = root->parent_root; root != NULL; root = root->parent_root)
	{
		const Query *query = root->parse;
		const List *from = query->jointree->fromlist;

		if (list_length(root->cte_plan_ids) < list_length(query->cteList))
			return false;
		if (query->hasSubLinks || list_length(from) > 1 ||
			(from != NIL && !IsA(linitial(from), RangeTblRef)))
			return true;
	}
	return false;
}

/* Another plan would also lock other rows, or take other predicate locks. */
static bool
judge_level(PlannerInfo *root)
{
	Safety safety = safety_while_planning(root);

	return !IsolationIsSerializable() && root->rowMarks == NIL &&
		   root->placeholder_list == NIL && !bears_on_parents(root) &&
		   !expression_has_effects(&safety, (Node *) root->processed_tlist) &&
		   has_only_plain_tables(&safety, root) &&
		   !has_unsafe_conditions(&safety, (Node *) root->parse->jointree);
}

bool
level_may_be_replanned(Pricing *pricing, PlannerInfo *root)
{
	MemoryContext previous;
	List **verdict;

	if (list_member_ptr(pricing->free_levels, root))
		return true;
	if (list_member_ptr(pricing->fixed_levels, root))
		return false;

	/* The genetic optimizer throws its memory away after each try. */
	verdict =
		judge_level(root) ? &pricing->free_levels : &pricing->fixed_levels;
	previous = MemoryContextSwitchTo(root->planner_cxt);
	*verdict = lappend(*verdict, root);
	MemoryContextSwitchTo(previous);
	return verdict == &pricing->free_levels;
}
