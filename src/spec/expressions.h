/*
 * expressions.h
 *		Small questions about expressions, which the planner and executor share.
 */
#ifndef BLOOM_EXPRESSIONS_H
#define BLOOM_EXPRESSIONS_H

#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "nodes/primnodes.h"

static inline Node *
without_relabeling(Node *expression)
{
	while (IsA(expression, RelabelType))
		expression = (Node *) ((RelabelType *) expression)->arg;
	return expression;
}

/* The column that an expression merely names, or else 0. */
static inline AttrNumber
column_of(Node *expression)
{
	Var *var = (Var *) without_relabeling(expression);

	return IsA(var, Var) && var->varattno > 0 ? var->varattno
											  : InvalidAttrNumber;
}

static inline bool
are_columns(List *expressions)
{
	ListCell *cell;

	foreach(cell, expressions)
	{
		if (column_of(lfirst(cell)) == InvalidAttrNumber)
			return false;
	}
	return true;
}

static inline bool
is_anonymous_row(Node *key)
{
	return IsA(key, RowExpr) && ((RowExpr *) key)->row_typeid == RECORDOID;
}

/* The fields of ROW(...), or else the key alone. */
static inline List *
fields_of_key(Node *key)
{
	return is_anonymous_row(key) ? ((RowExpr *) key)->args : list_make1(key);
}

/*
 * A mutator for an expression of one column, which then reads that from the
 * ExprContext's caseValue, and needs no slot.
 */
static inline Node *
column_to_placeholder(Node *node, void *context)
{
	CaseTestExpr *placeholder;

	if (node == NULL || !IsA(node, Var))
		return expression_tree_mutator(node, column_to_placeholder, context);
	placeholder = makeNode(CaseTestExpr);
	placeholder->typeId = exprType(node);
	placeholder->typeMod = exprTypmod(node);
	placeholder->collation = exprCollation(node);
	return (Node *) placeholder;
}

#endif
