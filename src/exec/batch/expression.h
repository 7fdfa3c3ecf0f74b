/*
 * expression.h
 *		Computing an expression for the selected rows of a batch.
 *
 * Each part of an expression is computed for just the rows that the server
 * would compute it for, so it fails only where the server's would.
 */
#ifndef BLOOM_EXPRESSION_H
#define BLOOM_EXPRESSION_H

#include "nodes/execnodes.h"

#include "exec/batch/vector.h"

typedef struct Expression Expression;

/* Returns a column's vector: one that exists, or "room" once it is filled. */
typedef const Vector *(*ColumnFetcher)(void *owner, const Var *column,
									   const Selection *rows, Vector *room);

/*
 * The expressions over one kind of row, which share what they have in common.
 */
typedef struct Scope
{
	ColumnFetcher fetch;
	void *owner;
	ExprContext *context;
	List *expressions;

	/* The current batch: a number that changes with it, and its rows. */
	uint64 batch;
	const Selection *rows;
} Scope;

extern Expression *expression_compile(Scope *scope, Node *source,
									  bool as_decimals);
extern List *expression_compile_list(Scope *scope, List *sources);
extern const Vector *expression_compute(Expression *expression,
										const Selection *rows);
extern int expression_filter(List *conditions, Selection *rows);

/*
 * The columns have new values.  What is computed for "rows" from now on is kept
 * until the next call, so that selection may only shrink meanwhile.
 */
static inline void
scope_enter_batch(Scope *scope, const Selection *rows)
{
	scope->batch++;
	scope->rows = rows;
}

#endif
