/*
 * computed_keys.c
 *		Computing a join's keys from the rows of a page.
 *
 * A key is a column, or an expression of columns that cannot fail, followed by
 * any number of the steps in spec/key_steps.h.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "exec/keys/computed_keys.h"
#include "exec/keys/step_kernels.h"

typedef struct ComputedKey
{
	int input_count;
	Column *inputs;
	Datum (*input_values)[PAGE_ROWS];
	bool (*input_nulls)[PAGE_ROWS];
	ExprState *start; /* NULL if that is the one input */
	List *kernels;
} ComputedKey;

struct ComputedKeys
{
	ExprContext *context; /* whose scan tuple has the inputs of one row */
	int count;
	ComputedKey key[FLEXIBLE_ARRAY_MEMBER];
};

static void
prepare_key(ComputedKey *key, TupleDesc descriptor, Node *expression)
{
	KeyStep step;
	List *inputs;
	Size count;

	for (; key_step_of(expression, &step); expression = step.argument)
	{
		key->kernels = lcons(palloc(sizeof(StepKernel)), key->kernels);
		step_kernel_init(linitial(key->kernels), &step);
	}

	/* With the scan for its parent, it would count on the scan's kind of slot. */
	if (column_of(expression) == InvalidAttrNumber)
		key->start = ExecInitExpr((Expr *) expression, NULL);
	inputs = list_concat_unique(NIL, pull_var_clause(expression, 0));
	key->input_count = list_length(inputs);
	count = (Size) key->input_count;
	key->inputs = palloc(count * sizeof(Column));
	key->input_values = palloc(count * sizeof(*key->input_values));
	key->input_nulls = palloc(count * sizeof(*key->input_nulls));
	for (int i = 0; i < key->input_count; i++)
		column_init(&key->inputs[i], descriptor,
					column_of(list_nth(inputs, i)));
}

/* Adds what they cost to the step. */
ComputedKeys *
computed_keys_create(Step *step, List *expressions)
{
	EState *estate = step_parent(step)->state;
	ComputedKeys *keys =
		palloc0(offsetof(ComputedKeys, key) +
				(Size) list_length(expressions) * sizeof(ComputedKey));

	keys->count = list_length(expressions);
	keys->context = CreateExprContext(estate);
	keys->context->ecxt_scantuple = ExecStoreAllNullTuple(
		ExecInitExtraTupleSlot(estate, step_descriptor(step), &TTSOpsVirtual));
	for (int i = 0; i < keys->count; i++)
	{
		prepare_key(&keys->key[i], step_descriptor(step),
					list_nth(expressions, i));
		for (int input = 0; input < keys->key[i].input_count; input++)
			step->tally.cost += column_cost(&keys->key[i].inputs[input]);
	}
	step->tally.cost += key_cost((Node *) expressions);
	return keys;
}

/* The join would fetch or decompress such a value once more. */
static void
doubt_toasted(const Datum *values, const bool *nulls, KeyValues batch)
{
	for (int i = 0; i < batch.count; i++)
	{
		const void *value = DatumGetPointer(values[i]);

		if (!nulls[i] &&
			(VARATT_IS_EXTERNAL(value) || VARATT_IS_COMPRESSED(value)))
			batch.nulls[i] = batch.doubts[i] = true;
	}
}

static void
start_key(const ComputedKey *key, ExprContext *context, KeyValues batch)
{
	TupleTableSlot *slot = context->ecxt_scantuple;

	for (int row = 0; row < batch.count; row++)
	{
		if (batch.nulls[row])
			continue;
		if (key->start == NULL)
		{
			batch.values[row] = key->input_values[0][row];
			batch.nulls[row] = key->input_nulls[0][row];
			continue;
		}
		for (int i = 0; i < key->input_count; i++)
		{
			slot->tts_values[key->inputs[i].index] = key->input_values[i][row];
			slot->tts_isnull[key->inputs[i].index] = key->input_nulls[i][row];
		}
		batch.values[row] =
			ExecEvalExpr(key->start, context, &batch.nulls[row]);
	}
}

/*
 * A row whose key is in doubt has a NULL in the result.  Unless "fetches_toast",
 * so has one that would need a toasted value.  This allocates in the current
 * context.
 */
void
computed_keys_fetch(ComputedKeys *keys, const PageRows *rows,
					bool fetches_toast, PageKeys *result, bool *doubts)
{
	Size count = (Size) rows->count;

	memset(result->nulls, 0, count * sizeof(bool));
	memset(doubts, 0, count * sizeof(bool));
	result->has_null = true;
	result->batch.count = rows->count;
	result->batch.nulls = result->nulls;
	for (int i = 0; i < keys->count; i++)
	{
		ComputedKey *key = &keys->key[i];
		KeyValues batch = {rows->count, result->values[i], result->nulls,
						   doubts};
		ListCell *cell;

		memset(batch.values, 0, count * sizeof(Datum));
		for (int input = 0; input < key->input_count; input++)
		{
			memset(key->input_nulls[input], 0, count * sizeof(bool));
			column_fetch(&key->inputs[input], rows, key->input_values[input],
						 key->input_nulls[input]);
			if (key->inputs[input].length == -1 && !fetches_toast)
				doubt_toasted(key->input_values[input], key->input_nulls[input],
							  batch);
		}
		start_key(key, keys->context, batch);
		foreach(cell, key->kernels)
			step_kernel_apply(lfirst(cell), keys->context, batch);
		result->batch.values[i] = batch.values;
	}
}
