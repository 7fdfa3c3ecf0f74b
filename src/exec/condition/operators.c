/*
 * operators.c
 *		Leaves that call their operator, or know that it compares bytes.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "exec/condition/leaf.h"
#include "spec/costs.h"

static Datum
compute_subject(Leaf *leaf, Datum value)
{
	ExprContext *context = step_parent(leaf->step)->ps_ExprContext;
	bool is_null;

	if (unlikely(leaf->subject == NULL))
	{
		MemoryContext previous =
			MemoryContextSwitchTo(context->ecxt_per_query_memory);

		leaf->subject = ExecInitExpr(
			(Expr *) column_to_placeholder(leaf->parsed.subject, NULL), NULL);
		MemoryContextSwitchTo(previous);
	}
	context->caseValue_datum = value;
	context->caseValue_isNull = false;
	value = ExecEvalExpr(leaf->subject, context, &is_null);
	Assert(!is_null);
	return value;
}

bool
leaf_call_with(Leaf *leaf, Datum value, Datum operand)
{
	return DatumGetBool(FunctionCall2Coll(
		&leaf->function, leaf->parsed.collation, value, operand));
}

/* The server's own answer for a value of the column that is not NULL. */
bool
leaf_call_operator(Leaf *leaf, Datum value)
{
	if (leaf->parsed.subject != NULL)
		value = compute_subject(leaf, value);
	return leaf_call_with(leaf, value, leaf->operand);
}

/* Such values are left for the rows that a Seq Scan would fetch them for. */
bool
leaf_has_toasted(const Leaf *leaf, const LeafValues *batch)
{
	bool has_toasted = false;

	for (int i = 0; i < batch->count && leaf->column.length == -1; i++)
		has_toasted |=
			!batch->skipped[i] && leaf_value_is_toasted(leaf, batch->values[i]);
	return has_toasted;
}

static bool
call_for_each(Leaf *leaf, const LeafValues *batch, bool *passes)
{
	if (leaf_has_toasted(leaf, batch))
		return false;
	for (int i = 0; i < batch->count; i++)
		passes[i] =
			!batch->skipped[i] && leaf_call_operator(leaf, batch->values[i]);
	return true;
}

const LeafMethods call_methods = {NULL, leaf_call_operator, call_for_each,
								  NUMERIC_COST, true};

/*
 * Say which values equal one of a few operands.  The operator can tell most
 * values that are stored elsewhere by their length, and so is left those.
 */
void
leaf_match_bytes(Leaf *leaf, const LeafValues *batch, const Datum *operands,
				 int count, bool *found)
{
	const Oid type = leaf->parsed.column_type;
	bool calls_unequal =
		!leaf->parsed.is_list && leaf->parsed.holds_if == HOLDS_IF_UNEQUAL;
	KeyField wanted[LONGEST_SEARCHED_LIST];

	Assert(count <= LONGEST_SEARCHED_LIST);
	for (int at = 0; at < count; at++)
		wanted[at] = bytes_of(operands[at], type);
	for (int i = 0; i < batch->count; i++)
	{
		Datum value = batch->values[i];
		KeyField field;

		found[i] = false;
		if (batch->skipped[i])
			continue;
		if (unlikely(leaf_value_is_toasted(leaf, value)))
		{
			for (int at = 0; at < count && !found[i]; at++)
				found[i] =
					leaf_call_with(leaf, value, operands[at]) != calls_unequal;
			continue;
		}
		field = bytes_of(value, type);
		for (int at = 0; at < count; at++)
		{
			if (field.length == wanted[at].length &&
				(field.length == 0 || field.bytes[0] == wanted[at].bytes[0]) &&
				memcmp(field.bytes, wanted[at].bytes, field.length) == 0)
				found[i] = true;
		}
	}
}

static bool
compare_bytes(Leaf *leaf, const LeafValues *batch, bool *passes)
{
	leaf_match_bytes(leaf, batch, &leaf->operand, 1, passes);
	for (int i = 0;
		 i < batch->count && leaf->parsed.holds_if == HOLDS_IF_UNEQUAL; i++)
		passes[i] = !passes[i];
	return true;
}

const LeafMethods bytes_methods = {NULL, leaf_call_operator, compare_bytes,
								   BYTES_COST};
