/*
 * replanning.c
 *		Whether a query may get another plan than it would without us.
 *
 * Another join order tests conditions on other rows, and runs subqueries that
 * the first would have left alone.  And where one plan gives its rows in order
 * and stops early, another computes them all for a sort.  So nothing that the
 * plan bears on may fail, or have an effect.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_class.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"

#include "compat.h"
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
 * Does every plan compute the outputs of the same rows?  A LIMIT, a cursor or
 * the query above may stop at any row, so it must be that none comes out before
 * all are computed.  Or else each is computed as it is asked for, in an order
 * that SQL leaves open.
 */
static bool
computes_same_outputs(const PlannerInfo *root)
{
	Query *query = root->parse;

	if (query->hasAggs && query->groupClause == NIL &&
		query->groupingSets == NIL)
		return true;
	if (query->sortClause != NIL)
	{
		Node *first = get_sortgroupclause_expr(linitial(query->sortClause),
											   query->targetList);

		return contain_aggs_of_level(first, 0) || contain_windowfuncs(first);
	}
	return root->parent_root == NULL && query->limitCount == NULL &&
		   query->groupClause == NIL && query->groupingSets == NIL &&
		   query->distinctClause == NIL && !query->hasWindowFuncs;
}

static Node *
outputs_of(const PlannerInfo *root)
{
	return (Node *) list_make2(root->parse->targetList,
							   root->parse->havingQual);
}

static bool
is_planning_its_ctes(const PlannerInfo *root)
{
	return list_length(root->cte_plan_ids) < list_length(root->parse->cteList);
}

/*
 * A subquery's cost and order bear on its parent's plan in turn.  That is
 * harmless if the parent has no join to order, no subquery to rank among its
 * conditions, and nothing unsafe to compute for other rows.  A CTE adds the
 * same cost to each plan of its owner, but that sum counts in the queries
 * above.
 */
static bool
bears_on_parents(Safety *safety, const PlannerInfo *root)
{
	for (; root->parent_root != NULL; root = root->parent_root)
	{
		const PlannerInfo *parent = root->parent_root;
		const Query *query = parent->parse;
		const List *from = query->jointree->fromlist;

		if (is_planning_its_ctes(parent))
		{
			if (CTE_ORDER_IS_USED && root->parse->sortClause == NIL)
				return true;
			continue;
		}
		if (query->hasSubLinks || list_length(from) > 1 ||
			(from != NIL && !IsA(linitial(from), RangeTblRef)))
			return true;
		if (!computes_same_outputs(parent) &&
			is_unsafe(safety, (Node *) list_make2(outputs_of(parent),
												  query->jointree->quals)))
			return true;
	}
	return false;
}

/*
 * Another plan would also lock other rows, or take other predicate locks.  The
 * default level counts, since no setting changes when a transaction takes it
 * up; see cached_plans.c.
 */
bool
level_may_be_replanned(PlannerInfo *root)
{
	Safety safety = safety_while_planning(root);

	return !IsolationIsSerializable() &&
		   DefaultXactIsoLevel != XACT_SERIALIZABLE && root->rowMarks == NIL &&
		   root->placeholder_list == NIL && !bears_on_parents(&safety, root) &&
		   !expression_has_effects(&safety, outputs_of(root)) &&
		   (computes_same_outputs(root) ||
			!expression_may_fail(&safety, outputs_of(root))) &&
		   has_only_plain_tables(&safety, root) &&
		   !has_unsafe_conditions(&safety, (Node *) root->parse->jointree);
}
