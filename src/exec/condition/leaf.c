/*
 * leaf.c
 *		The life of a leaf's operand, and what NULL means to a leaf.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "exec/condition/leaf.h"

static const LeafMethods *
methods_for(const ParsedCondition *parsed)
{
	if (parsed->is_list)
		return parsed->kind == CONDITION_CALL ? &costly_list_methods
											  : &list_methods;
	switch (parsed->kind)
	{
		case CONDITION_NUMBER:
			return &number_methods;
		case CONDITION_COLUMNS:
			return &columns_methods;
		case CONDITION_NUMERIC:
			return &numeric_methods;
		case CONDITION_TIME:
			return &time_methods;
		case CONDITION_BYTES:
			return &bytes_methods;
		case CONDITION_PATTERN:
			return &pattern_methods;
		case CONDITION_CALL:
			return &call_methods;
		default:
			return NULL;
	}
}

/* Those of the statement cannot change while it runs. */
static bool
find_params(Node *node, void *found)
{
	Bitmapset **params = found;

	if (node != NULL && IsA(node, Param) &&
		((Param *) node)->paramkind == PARAM_EXEC)
		*params = bms_add_member(*params, ((Param *) node)->paramid);
	return expression_tree_walker(node, find_params, found);
}

/* Adds what it costs to the step.  A leaf without methods is always settled. */
Leaf *
leaf_create(Step *step, const ParsedCondition *parsed)
{
	Leaf *leaf = palloc(sizeof(Leaf));

	*leaf = (Leaf){*parsed, methods_for(parsed), step,
				   .memory = CurrentMemoryContext};
	if (parsed->column != InvalidAttrNumber)
	{
		column_init(&leaf->column, step_descriptor(step), parsed->column);
		step->tally.cost += column_cost(&leaf->column);
	}
	if (leaf->methods != NULL)
	{
		fmgr_info(parsed->function, &leaf->function);
		step->tally.cost += leaf->methods->cost;
	}

	if (parsed->kind == CONDITION_NULL)
	{
		leaf->state = LEAF_SETTLED;
		leaf->null_passes = parsed->wants_null;
		leaf->all_pass = !parsed->wants_null;
	}
	else if (parsed->kind == CONDITION_COLUMNS)
	{
		column_init(&leaf->other, step_descriptor(step),
					column_of(parsed->operand));
		leaf->state = LEAF_BY_PAGE;
	}
	else if (!IsA(parsed->operand, Const))
	{
		leaf->computation =
			ExecInitExpr((Expr *) parsed->operand, step_parent(step));
		find_params(parsed->operand, &leaf->params);
		leaf->memory = AllocSetContextCreate(
			CurrentMemoryContext, "Bloom Scan operand", ALLOCSET_SMALL_SIZES);
	}
	return leaf;
}

/* The value is not copied: a parameter's lasts until we hear of a change. */
static void
set_operand(Leaf *leaf, Datum value, bool is_null)
{
	const ParsedCondition *parsed = &leaf->parsed;
	bool if_distinct = parsed->holds_if == HOLDS_IF_UNEQUAL;

	leaf->operand = value;
	leaf->null_passes = parsed->compares_nulls && is_null != if_distinct;
	leaf->all_pass = parsed->compares_nulls && if_distinct;
	leaf->state = LEAF_SETTLED;
	if (is_null)
		return;
	if (parsed->kind == CONDITION_FIXED)
	{
		leaf->all_pass = DatumGetBool(value);
		return;
	}

	/* An equality of bytes can mostly tell by the lengths, without fetching. */
	if (leaf->methods == &bytes_methods && leaf_value_is_toasted(leaf, value))
	{
		leaf->state = LEAF_BY_ROW;
		return;
	}
	if (leaf->methods == &numeric_methods ||
		(leaf->methods == &call_methods &&
		 get_typlen(parsed->operand_type) == -1))
		leaf->operand = PointerGetDatum(PG_DETOAST_DATUM(value));
	leaf->state = leaf->methods->prepare != NULL ? leaf->methods->prepare(leaf)
												 : LEAF_BY_PAGE;
}

static void
compute_operand(Leaf *leaf)
{
	MemoryContext previous = MemoryContextSwitchTo(leaf->memory);
	const Const *constant = (const Const *) leaf->parsed.operand;
	bool is_null;
	Datum value;

	if (leaf->computation == NULL)
		set_operand(leaf, constant->constvalue, constant->constisnull);
	else
	{
		value = ExecEvalExpr(leaf->computation,
							 step_parent(leaf->step)->ps_ExprContext, &is_null);
		set_operand(leaf, value, is_null);
	}
	MemoryContextSwitchTo(previous);
}

void
leaf_forget_operand(Leaf *leaf)
{
	Assert(leaf->computation != NULL);
	if (leaf->state != LEAF_UNKNOWN)
		MemoryContextReset(leaf->memory);
	leaf->state = LEAF_UNKNOWN;
}

/* May it be given rows that a Seq Scan might never have brought this far? */
bool
leaf_is_ready(Leaf *leaf)
{
	if (unlikely(leaf->state == LEAF_UNKNOWN) && leaf->computation == NULL)
		compute_operand(leaf);
	return leaf->state == LEAF_SETTLED || leaf->state == LEAF_BY_PAGE;
}

/* For a row that a Seq Scan would have brought this far. */
bool
leaf_test_row(Leaf *leaf, TupleTableSlot *slot)
{
	bool is_null;
	Datum value;

	if (unlikely(leaf->state == LEAF_UNKNOWN))
		compute_operand(leaf);
	if (leaf->parsed.kind == CONDITION_FIXED)
		return leaf->all_pass;
	leaf_counters(leaf)->comparisons++;
	value = slot_getattr(slot, leaf->parsed.column, &is_null);
	if (is_null)
	{
		if (leaf->parsed.filler == NULL)
			return leaf->null_passes;
		value = leaf->parsed.filler->constvalue;
	}
	return leaf->state == LEAF_SETTLED ? leaf->all_pass
									   : leaf->methods->test_value(leaf, value);
}

/* With a filler, no value is NULL. */
static pg_noinline bool
test_filled_column(Leaf *leaf, const PageRows *rows, const Datum *values,
				   const bool *nulls, const bool *failed, bool *passes)
{
	Datum filled[PAGE_ROWS];

	for (int i = 0; i < rows->count; i++)
		filled[i] = nulls[i] ? leaf->parsed.filler->constvalue : values[i];
	return leaf->methods->test_values(
		leaf, &(LeafValues){rows, rows->count, filled, failed}, passes);
}

/*
 * Flag as "failed" the rows that do not pass, beside those that already are.
 * The leaf must be ready, and may still decline by returning false.
 */
bool
leaf_test_column(Leaf *leaf, const PageRows *rows, const Datum *values,
				 const bool *nulls, bool *failed)
{
	const int count = rows->count;
	bool has_filler = leaf->parsed.filler != NULL;
	bool passes[PAGE_ROWS];
	bool skipped[PAGE_ROWS];

	if (leaf->state == LEAF_SETTLED)
		memset(passes, leaf->all_pass, sizeof(passes));
	else if (has_filler)
	{
		if (!test_filled_column(leaf, rows, values, nulls, failed, passes))
			return false;
	}
	else
	{
		for (int i = 0; i < count; i++)
			skipped[i] = nulls[i] | failed[i];
		if (!leaf->methods->test_values(
				leaf, &(LeafValues){rows, count, values, skipped}, passes))
			return false;
	}
	leaf_counters(leaf)->comparisons += count;

	if (has_filler)
	{
		for (int i = 0; i < count; i++)
			failed[i] |= !passes[i];
	}
	else if (leaf->null_passes)
	{
		for (int i = 0; i < count; i++)
			failed[i] |= !passes[i] & !nulls[i];
	}
	else
	{
		for (int i = 0; i < count; i++)
			failed[i] |= !passes[i] | nulls[i];
	}
	return true;
}
