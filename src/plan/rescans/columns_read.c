/*
 * columns_read.c
 *		Which columns of its child a node reads.
 *
 * A scan often returns all columns of its table, because that spares it a
 * projection.  Only those that are read are worth keeping.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "plan/plan_tree.h"
#include "plan/rescans/columns_read.h"

typedef struct ColumnSearch
{
	int varno;
	Bitmapset *columns;
} ColumnSearch;

/* Others may compare whole rows, or hand them on as they are. */
bool
reads_only_named_columns(const Plan *plan)
{
	return node_has(plan, JOINS) || IsA(plan, Result) ||
		   (IsA(plan, Agg) && ((const Agg *) plan)->groupingSets == NIL);
}

static bool
find_columns(Node *node, void *context)
{
	ColumnSearch *search = context;

	if (node != NULL && IsA(node, Var) &&
		((Var *) node)->varno == search->varno)
		search->columns =
			bms_add_member(search->columns, ((Var *) node)->varattno);
	return node != NULL && expression_tree_walker(node, find_columns, context);
}

/* Their numbers, for such a node. */
Bitmapset *
columns_read_of(Plan *plan, bool of_inner)
{
	ColumnSearch search = {of_inner ? INNER_VAR : OUTER_VAR};
	RowComparison grouping = plan_row_comparison(plan);
	List *params = IsA(plan, NestLoop) ? ((NestLoop *) plan)->nestParams : NIL;
	List *expressions;
	ListCell *cell;

	Assert(reads_only_named_columns(plan));
	plan_expressions(plan, &expressions);
	foreach(cell, params)
		expressions =
			lappend(expressions, lfirst_node(NestLoopParam, cell)->paramval);
	find_columns((Node *) expressions, &search);
	for (int i = 0; i < grouping.count; i++)
		search.columns = bms_add_member(search.columns, grouping.columns[i]);
	return search.columns;
}
