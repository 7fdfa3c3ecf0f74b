/*
 * evaluator.c
 *		Computing any expression for a batch, by the server's evaluator.
 *
 * The caller computes the expression's operands as vectors, and each row's go
 * into a slot.  No function here is volatile, and no setting changes while a
 * batch is read, so the same operands give the same result.  That is remembered
 * where there is one operand with few values, as in extract(year FROM day).
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "exec/batch/calendar.h"
#include "exec/batch/evaluator.h"

/* The days of twenty years find a place each. */
#define MEMO_BITS 13
#define MEMO_PLACES (1 << MEMO_BITS)

/* A memo is made after so many rows, and keeps no result that is longer. */
#define ROWS_BEFORE_MEMO 256
#define LONGEST_REMEMBERED 64

typedef struct Remembered
{
	int64 key;
	Datum value;
	bool is_null;
	bool is_taken;
} Remembered;

struct Evaluator
{
	ExprState *state;
	ExprContext *context;
	TupleTableSlot *slot;
	int operand_count;
	int16 length;
	bool by_value;

	bool may_remember;
	Calendar *calendar; /* if only the day of the operand matters */
	Remembered *memo;
	int64 rows;
	int64 misses;
};

static Node *
as_operand(Node *node, List **operands)
{
	int number = 1;

	*operands = list_append_unique(*operands, node);
	while (!equal(list_nth(*operands, number - 1), node))
		number++;
	return (Node *) makeVar(OUTER_VAR, (AttrNumber) number, exprType(node),
							exprTypmod(node), exprCollation(node), 0);
}

static Node *
replace_columns(Node *node, void *operands)
{
	if (node != NULL && IsA(node, Var))
		return as_operand(node, operands);
	return expression_tree_mutator(node, replace_columns, operands);
}

/*
 * A function's arguments are all computed first, so any can be an operand.  One
 * that is passed by reference is better left inside: it would have to be
 * copied.
 */
static Node *
replace_arguments(Node *node, void *operands)
{
	if (node == NULL || IsA(node, List))
		return expression_tree_mutator(node, replace_arguments, operands);
	if (contain_var_clause(node) && get_typbyval(exprType(node)))
		return as_operand(node, operands);
	return replace_columns(node, operands);
}

/* Lists the expressions whose vectors evaluator_run() is to be given. */
Evaluator *
evaluator_create(Node *expression, ExprContext *context, List **operands)
{
	Evaluator *own = palloc0(sizeof(Evaluator));
	Node *rewritten;

	*operands = NIL;
	rewritten =
		IsA(expression, FuncExpr) || IsA(expression, OpExpr)
			? expression_tree_mutator(expression, replace_arguments, operands)
			: replace_columns(expression, operands);

	/* Without a parent it is not compiled by JIT, which would take long. */
	own->state = ExecInitExpr((Expr *) rewritten, NULL);
	own->context = context;
	own->slot = MakeSingleTupleTableSlot(ExecTypeFromExprList(*operands),
										 &TTSOpsVirtual);
	ExecStoreAllNullTuple(own->slot);
	own->operand_count = list_length(*operands);
	get_typlenbyval(exprType(expression), &own->length, &own->by_value);
	own->may_remember =
		own->operand_count == 1 && get_typbyval(exprType(linitial(*operands)));
	own->calendar = own->may_remember ? calendar_for(rewritten) : NULL;
	return own;
}

/* Only the result is left in the current context. */
static inline void
evaluate(Evaluator *own, const Vector *const *operands, int row, Vector *result)
{
	Datum value;

	CHECK_FOR_INTERRUPTS();
	for (int i = 0; i < own->operand_count; i++)
	{
		own->slot->tts_values[i] = operands[i]->values[row];
		own->slot->tts_isnull[i] = operands[i]->nulls[row];
	}
	own->context->ecxt_outertuple = own->slot;
	value = ExecEvalExprSwitchContext(own->state, own->context,
									  &result->nulls[row]);
	if (result->nulls[row])
		result->values[row] = 0;
	else if (own->by_value)
		result->values[row] = sign_extended(value, own->length);
	else
		result->values[row] = datumCopy(value, false, own->length);
	if (!own->context->ecxt_per_tuple_memory->isReset)
		ResetExprContext(own->context);
}

static void
remember(Evaluator *own, Remembered *place, int64 key, Datum value,
		 bool is_null)
{
	if (!own->by_value && !is_null)
	{
		MemoryContext previous;

		if (datumGetSize(value, false, own->length) > LONGEST_REMEMBERED)
			return;
		previous = MemoryContextSwitchTo(GetMemoryChunkContext(own));
		value = datumCopy(value, false, own->length);
		MemoryContextSwitchTo(previous);
	}
	*place = (Remembered){key, value, is_null, true};
}

/* The first key that comes to a place keeps it, which bounds the memory. */
static void
run_with_memo(Evaluator *own, const Vector *operand, const Selection *rows,
			  Vector *result)
{
	foreach_row(row, rows)
	{
		int64 key = (int64) operand->values[row];
		bool has_key =
			!operand->nulls[row] &&
			(own->calendar == NULL || calendar_day(own->calendar, &key));
		Remembered *place =
			&own->memo[(uint64) key * UINT64CONST(0x9E3779B97F4A7C15) >>
					   (64 - MEMO_BITS)];

		if (likely(has_key && place->is_taken && place->key == key))
		{
			result->values[row] = place->value;
			result->nulls[row] = place->is_null;
			continue;
		}
		own->misses++;
		evaluate(own, &operand, row, result);
		if (has_key && !place->is_taken)
			remember(own, place, key, result->values[row], result->nulls[row]);
	}
	if (own->misses > 4 * (int64) MEMO_PLACES &&
		own->misses > own->rows / 4 * 3)
		own->may_remember = false;
}

/* There is at least one row.  Results are allocated in the current context. */
void
evaluator_run(Evaluator *own, const Vector *const *operands,
			  const Selection *rows, Vector *result)
{
	own->rows += rows->count;
	if (own->operand_count == 0)
	{
		int first = rows->rows[0];

		evaluate(own, operands, first, result);
		foreach_row(row, rows)
		{
			result->values[row] = result->values[first];
			result->nulls[row] = result->nulls[first];
		}
	}
	else if (own->may_remember && own->rows > ROWS_BEFORE_MEMO)
	{
		if (own->memo == NULL)
			own->memo = MemoryContextAllocZero(
				GetMemoryChunkContext(own), MEMO_PLACES * sizeof(Remembered));
		run_with_memo(own, operands[0], rows, result);
	}
	else
	{
		foreach_row(row, rows)
			evaluate(own, operands, row, result);
	}
}
