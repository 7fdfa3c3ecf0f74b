/*
 * lookup_arms.c
 *		The keys under which a Bloom Lookup keeps its rows, and those that a pass
 *		wants.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "jit/jit.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/lsyscache.h"

#include "exec/nodes/lookup_arms.h"

typedef struct Arm
{
	const ArmSpec *spec;
	RowKeys wanted; /* without the column for which there is an array */
	ExprState *array;
	KeyColumns *columns;
	ArrayMetaState elements;
} Arm;

static void
prepare_arm(LookupArms *arms, Arm *arm, PlanState *state)
{
	const ArmSpec *spec = arm->spec;
	List *wanted = spec->wanted.expressions;

	row_keys_init(&arms->keys[spec->index], spec->keys.expressions, state);
	arm->columns =
		key_index_pair(&arms->rows->table->indexes[spec->index], &spec->wanted);
	if (spec->array != NULL)
	{
		ArrayMetaState *elements = &arm->elements;

		arm->array = ExecInitExpr((Expr *) spec->array, state);
		elements->element_type = ((Const *) llast(wanted))->consttype;
		get_typlenbyvalalign(elements->element_type, &elements->typlen,
							 &elements->typbyval, &elements->typalign);
		wanted = list_delete_last(list_copy(wanted));
	}
	if (spec->wanted.filter_id == 0)
		row_keys_init(&arm->wanted, wanted, state);
}

/* With no rows yet, for a node whose source has rows of this type. */
LookupArms *
lookup_arms_create(Keeper *keeper, TupleDesc source)
{
	PlanState *state = &keeper->node.css.ss.ps;
	EState *estate = state->state;
	MemoryContext previous = MemoryContextSwitchTo(estate->es_query_cxt);
	List *specs = plan_of_node(&keeper->node)->custom_private;
	LookupArms *arms = palloc0(sizeof(LookupArms));
	int jit_flags = estate->es_jit_flags;
	JoinKeys keys[MOST_ARMS];
	int index_count = 0;
	bool has_array = false;

	arms->keeper = keeper;
	arms->context = CreateExprContext(estate);
	arms->count = list_length(specs) - 1;
	arms->arms = palloc0((Size) arms->count * sizeof(Arm));
	for (int i = 0; i < arms->count; i++)
	{
		const ArmSpec *arm = arms->arms[i].spec = list_nth(specs, i + 1);

		keys[arm->index] = arm->keys;
		index_count = Max(index_count, arm->index + 1);
		has_array |= arm->array != NULL;
	}

	/* In a spill, each element of an array would need a buffer. */
	arms->rows = kept_rows_create(keys, index_count, source,
								  ((LookupSpec *) linitial(specs))->columns,
								  keeper->memory, !has_array);
	arms->keys = palloc0((Size) index_count * sizeof(RowKeys));

	/* So late, JIT would compile these by themselves, which takes too long. */
	estate->es_jit_flags = PGJIT_NONE;
	for (int i = 0; i < arms->count; i++)
		prepare_arm(arms, &arms->arms[i], state);
	estate->es_jit_flags = jit_flags;
	MemoryContextSwitchTo(previous);
	return arms;
}

/* False if there is no room for it.  A row without any key needs none. */
bool
lookup_arms_keep_row(LookupArms *arms, TupleTableSlot *slot)
{
	ExprContext *context = arms->context;
	const LookupTable *table = arms->rows->table;
	MemoryContext previous =
		MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	Datum values[MOST_ARMS][MAX_KEY_COLUMNS];
	const Datum *keys[MOST_ARMS];
	bool has_key = false;
	bool fits;

	if (!context->ecxt_per_tuple_memory->isReset)
		ResetExprContext(context);
	context->ecxt_outertuple = context->ecxt_innertuple = slot;
	for (int i = 0; i < table->index_count; i++)
	{
		keys[i] = NULL;
		if (!row_keys_compute(&arms->keys[i], context, slot, values[i]))
			continue;
		keys[i] = values[i];
		keeper_note_key(arms->keeper, &table->indexes[i], keys[i]);
		has_key = true;
	}
	fits = !has_key || kept_rows_add(arms->rows, keys, slot);
	MemoryContextSwitchTo(previous);
	return fits;
}

static void
want_elements(LookupArms *arms, Arm *arm, Datum *key)
{
	bool is_null;
	Datum array = ExecEvalExpr(arm->array, arms->context, &is_null);
	ArrayIterator elements;

	if (is_null)
		return;
	elements =
		array_create_iterator(DatumGetArrayTypeP(array), 0, &arm->elements);
	while (array_iterate(elements, &key[arm->wanted.count], &is_null))
	{
		CHECK_FOR_INTERRUPTS();
		if (!is_null)
			kept_rows_want(arms->rows, arm->spec->index, arm->columns, key);
	}
}

/* Add each arm's key to the search.  "outer" is the loop's row, if there is one. */
void
lookup_arms_want(LookupArms *arms, TupleTableSlot *outer)
{
	MemoryContext previous =
		MemoryContextSwitchTo(arms->context->ecxt_per_tuple_memory);

	for (int i = 0; i < arms->count; i++)
	{
		Arm *arm = &arms->arms[i];
		Datum key[MAX_KEY_COLUMNS];

		if (!row_keys_read(&arm->wanted, arms->context, outer, key))
			continue;
		if (arm->array != NULL)
			want_elements(arms, arm, key);
		else
			kept_rows_want(arms->rows, arm->spec->index, arm->columns, key);
	}
	MemoryContextSwitchTo(previous);
}

/* Or else all keys of an exact set, for the one arm of a runtime filter. */
void
lookup_arms_want_set(LookupArms *arms, const KeySet *set)
{
	KeyColumns *columns = arms->arms[0].columns;
	MemoryContext previous =
		MemoryContextSwitchTo(arms->context->ecxt_per_tuple_memory);
	Datum *values[MAX_KEY_COLUMNS];
	Datum key[MAX_KEY_COLUMNS];
	const int width = columns->count;

	ResetExprContext(arms->context);
	for (int i = 0; i < width; i++)
		values[i] = key_set_list(set, i);
	for (uint64 at = 0; at < set->shape.keys; at++)
	{
		for (int i = 0; i < width; i++)
			key[i] = values[i][at];
		kept_rows_want(arms->rows, 0, columns, key);
	}
	MemoryContextSwitchTo(previous);
}

/* Set the flags of those rows of a page for which this arm finds any in memory. */
void
lookup_arms_mark_partners(LookupArms *arms, int arm, const KeyBatch *batch,
						  bool *has_partner)
{
	const Arm *own = &arms->arms[arm];
	RowNumber rows[MaxHeapTuplesPerPage];

	key_index_find_batch(&arms->rows->table->indexes[own->spec->index],
						 own->columns, batch, rows);
	for (int i = 0; i < batch->count; i++)
		has_partner[i] |= rows[i] != NO_ROW;
}
