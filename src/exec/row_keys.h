/*
 * row_keys.h
 *		Taking a join's keys from the rows that a relay sees.
 */
#ifndef BLOOM_ROW_KEYS_H
#define BLOOM_ROW_KEYS_H

#include "exec/node_state.h"

typedef struct RowKeys
{
	int count;
	AttrNumber columns[MAX_KEY_COLUMNS]; /* 0 for an expression */
	ExprState *expressions[MAX_KEY_COLUMNS];
} RowKeys;

static inline void
row_keys_init(RowKeys *keys, List *expressions, PlanState *parent)
{
	keys->count = list_length(expressions);
	for (int i = 0; i < keys->count; i++)
	{
		keys->columns[i] = column_of(list_nth(expressions, i));
		if (keys->columns[i] == InvalidAttrNumber)
			keys->expressions[i] =
				ExecInitExpr(list_nth(expressions, i), parent);
	}
}

/*
 * False at the first NULL.  The row is in the slot, and in the context too.
 * The caller must be in the context's memory.
 */
static inline bool
row_keys_compute(const RowKeys *keys, ExprContext *context,
				 TupleTableSlot *slot, Datum *values)
{
	for (int i = 0; i < keys->count; i++)
	{
		bool is_null;

		if (likely(keys->columns[i] != InvalidAttrNumber))
			values[i] = slot_getattr(slot, keys->columns[i], &is_null);
		else
			values[i] = ExecEvalExpr(keys->expressions[i], context, &is_null);
		if (is_null)
			return false;
	}
	return true;
}

/* Likewise for a new outer row, for which this resets that memory. */
static inline bool
row_keys_read(const RowKeys *keys, ExprContext *context, TupleTableSlot *slot,
			  Datum *values)
{
	if (!context->ecxt_per_tuple_memory->isReset)
		ResetExprContext(context);
	context->ecxt_outertuple = slot;
	return row_keys_compute(keys, context, slot, values);
}

#endif
