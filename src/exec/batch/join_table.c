/*
 * join_table.c
 *		A look-up table over the rows in a hash join's own table.
 *
 * The hash join has read its inner side as ever, alone or with other processes.
 * If all rows stayed in memory, we index them by key and lay their columns out
 * as arrays, which point into them.  A key's rows are numbered in the order in
 * which the join would find them.
 *
 * If the join has spilled, its rows may still fit once they are condensed.  A
 * report mostly wants columns with few values, such as a customer's country, so
 * keys whose rows are the same in those share one row.  A key then cannot have
 * several.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "exec/batch/groups.h"
#include "exec/batch/hash_tuples.h"
#include "exec/batch/join_table.h"
#include "exec/summary/key_columns.h"
#include "spec/batches.h"

/* Every row of a batch may find the same value, and detoast it. */
#define LARGEST_VALUE_BYTES ((Size) 64 * 1024)

typedef struct Builder
{
	JoinTable *table;
	const Bitmapset *wanted;
	Bitmapset *varlenas; /* among those and the keys' columns */
	RowNumber room;

	/* For some tuples at a time. */
	Deformer *deformer;
	Vector **columns;
	Scope scope;
	List *key_expressions;
	BatchKeys *keys;
	MemoryContext scratch;

	/* If condensing: the distinct rows, each with its number plus 1. */
	Groups *distinct;
	bool needs_all_partners;
} Builder;

BatchKeys *
batch_keys_create(int count)
{
	BatchKeys *keys = palloc0(sizeof(BatchKeys));

	keys->batch.nulls = keys->nulls;
	for (int i = 0; i < count; i++)
		keys->values[i] = palloc(BATCH_ROWS * sizeof(Datum));
	return keys;
}

/* As in a hash join, a key's later columns are not computed after a NULL. */
void
batch_keys_compute(BatchKeys *keys, List *expressions, const Selection *rows)
{
	const Vector *columns[MAX_KEY_COLUMNS];
	int count;

	for (int i = 0; i < list_length(expressions); i++, rows = &keys->rows)
	{
		const Vector *column =
			expression_compute(list_nth(expressions, i), rows);

		select_rows(&keys->rows, row, rows, !column->nulls[row]);
		columns[i] = column;
	}
	count = keys->batch.count = keys->rows.count;
	for (int i = 0; i < list_length(expressions) && count > 0; i++)
	{
		Datum *values = keys->values[i];

		keys->batch.values[i] = columns[i]->values;
		if (keys->rows.rows[count - 1] == count - 1)
			continue;
		for (int at = 0; at < count; at++)
			values[at] = columns[i]->values[keys->rows.rows[at]];
		keys->batch.values[i] = values;
	}
}

static const Vector *
fetch_column(void *builder, const Var *column, const Selection *rows,
			 Vector *room)
{
	return ((const Builder *) builder)->columns[column->varattno];
}

/* For so many rows and the one of NULLs.  False if they do not fit. */
static bool
allocate_arrays(Builder *builder, RowNumber room, bool needs_tuples)
{
	JoinTable *table = builder->table;
	Size rows = (Size) room + 1;
	Size row_size = (Size) bms_num_members(builder->wanted) *
						(sizeof(Datum) + sizeof(bool)) +
					(needs_tuples ? sizeof(MinimalTuple) : 0);

	if (rows * row_size > allowance_left(&table->memory))
		return false;
	builder->room = room;
	foreach_member(number, builder->wanted)
		table->columns[number] = (ColumnArrays){
			allowance_zeroed(&table->memory, rows * sizeof(Datum)),
			allowance_zeroed(&table->memory, rows * sizeof(bool))};
	if (needs_tuples)
		table->tuples =
			allowance_zeroed(&table->memory, rows * sizeof(MinimalTuple));
	return true;
}

/* Give each tuple a row, and store its number.  False if there is no room. */
static bool
append_rows(Builder *builder, const HeapTupleHeader *tuples, int count,
			RowNumber *numbers)
{
	JoinTable *table = builder->table;

	if ((RowNumber) count > builder->room - table->rows)
		return false;
	foreach_member(number, builder->wanted)
	{
		memcpy(table->columns[number].values + table->rows,
			   builder->columns[number]->values, (Size) count * sizeof(Datum));
		memcpy(table->columns[number].nulls + table->rows,
			   builder->columns[number]->nulls, (Size) count * sizeof(bool));
	}
	for (int i = 0; i < count; i++)
	{
		numbers[i] = table->rows++;
		if (table->tuples != NULL)
			table->tuples[numbers[i]] =
				(MinimalTuple) ((char *) tuples[i] + MINIMAL_TUPLE_OFFSET);
	}
	return true;
}

/* Likewise, but find a row with the same values if there is one. */
static bool
condense_rows(Builder *builder, const Selection *rows, RowNumber *numbers)
{
	JoinTable *table = builder->table;
	char *states[BATCH_ROWS];

	groups_find(builder->distinct, (const Vector *const *) builder->columns,
				rows, FIND_OR_ADD, states);
	foreach_row(row, rows)
	{
		RowNumber *number = (RowNumber *) states[row];

		if (*number == 0)
			*number = ++table->rows;
		numbers[row] = *number - 1;
	}
	return MemoryContextMemAllocated(groups_memory(builder->distinct), false) <=
		   allowance_left(&table->memory);
}

static bool
lay_out_distinct_rows(Builder *builder, Size width)
{
	JoinTable *table = builder->table;
	Datum *values = palloc(width * sizeof(Datum));
	bool *nulls = palloc(width * sizeof(bool));

	if (!allocate_arrays(builder, table->rows, false))
		return false;
	for (RowNumber row = 0; row < table->rows; row++)
	{
		groups_read(builder->distinct, row, values, nulls);
		foreach_member(number, builder->wanted)
		{
			table->columns[number].values[row] = values[number - 1];
			table->columns[number].nulls[row] = nulls[number - 1];
		}
	}
	return true;
}

static bool
index_rows(Builder *builder, const Selection *rows, const RowNumber *numbers)
{
	KeyIndex *index = &builder->table->index;
	const BatchKeys *keys = builder->keys;
	uint32 keys_before = index->keys;

	scope_enter_batch(&builder->scope, NULL);
	batch_keys_compute(builder->keys, builder->key_expressions, rows);
	for (int at = 0; at < keys->rows.count; at++)
	{
		Datum key[MAX_KEY_COLUMNS];

		for (int i = 0; i < list_length(builder->key_expressions); i++)
			key[i] = keys->batch.values[i][at];
		if (!key_index_add(index, key, numbers[keys->rows.rows[at]]))
			return false;
	}
	return index->keeps_repeats || !builder->needs_all_partners ||
		   index->keys - keys_before == (uint32) keys->rows.count;
}

static bool
has_large_value(const Builder *builder, int count)
{
	foreach_member(number, builder->varlenas)
	{
		const Vector *column = builder->columns[number];

		for (int row = 0; row < count; row++)
		{
			if (!column->nulls[row] && varlena_is_heavy(column->values[row]) &&
				toast_raw_datum_size(column->values[row]) > LARGEST_VALUE_BYTES)
				return true;
		}
	}
	return false;
}

static bool
add_tuples(void *argument, const HeapTupleHeader *tuples, int count)
{
	Builder *builder = argument;
	MemoryContext previous = MemoryContextSwitchTo(builder->scratch);
	RowNumber numbers[BATCH_ROWS];
	Selection rows;
	bool fits;

	deform_tuples(builder->deformer, tuples, count, 0);
	select_first(&rows, count);
	fits = !has_large_value(builder, count) &&
		   (builder->distinct != NULL
				? count == 0 || condense_rows(builder, &rows, numbers)
				: append_rows(builder, tuples, count, numbers)) &&
		   index_rows(builder, &rows, numbers);
	MemoryContextSwitchTo(previous);
	MemoryContextReset(builder->scratch);
	return fits;
}

static bool
fill_in_place(Builder *builder, const HashJoinState *join)
{
	return allocate_arrays(
			   builder,
			   (RowNumber) Min(join->hj_HashTable->totalTuples, PG_INT32_MAX),
			   join->hj_NullOuterTupleSlot != NULL) &&
		   hash_table_list_tuples(join->hj_HashTable, add_tuples, builder);
}

static bool
fill_condensed(Builder *builder, const HashJoinState *join,
			   TupleDesc descriptor)
{
	JoinType type = join->js.jointype;
	List *columns = NIL;

	foreach_member(number, builder->wanted)
		columns = lappend_int(columns, number);
	if (list_length(columns) > MOST_GROUP_KEYS)
		return false;
	builder->distinct = groups_create(descriptor, columns, sizeof(RowNumber));
	builder->needs_all_partners =
		(type != JOIN_SEMI && type != JOIN_ANTI) || columns != NIL;
	if (hash_table_list_tuples(join->hj_HashTable, add_tuples, builder) &&
		lay_out_distinct_rows(builder, (Size) descriptor->natts))
		return true;
	groups_forget(builder->distinct);
	return false;
}

/*
 * For the stage's hash join.  The keys are over its inner rows.  NULL if it
 * would take more memory than a hash table may, has a large value, or cannot be
 * condensed.
 */
JoinTable *
join_table_create(Stage *stage, const JoinKeys *keys, const Bitmapset *wanted)
{
	const HashJoinState *join = castNode(HashJoinState, stage->node);
	bool has_spilled = join->hj_HashTable->nbatch > 1;
	TupleDesc descriptor = ExecGetResultType(innerPlanState(join));
	Size places = (Size) descriptor->natts + 1;
	JoinTable *table = palloc0(sizeof(JoinTable));
	Builder builder = {
		table,
		wanted,
		.deformer = deformer_create(descriptor),
		.columns = palloc(places * sizeof(Vector *)),
		.scope = {fetch_column, &builder, stage->pipeline->context},
		.keys = batch_keys_create(list_length(keys->expressions)),
		.scratch = AllocSetContextCreate(stage->memory, "join table scratch",
										 ALLOCSET_SMALL_SIZES)};
	Bitmapset *read = bms_union(
		wanted, columns_read_by((Node *) keys->expressions, INNER_VAR));

	foreach_member(number, read)
	{
		Vector *vector = builder.columns[number] = vector_create(stage->memory);

		deformer_want(builder.deformer, (AttrNumber) number,
					  (ColumnArrays){vector->values, vector->nulls});
		if (TupleDescAttr(descriptor, number - 1)->attlen == -1)
			builder.varlenas = bms_add_member(builder.varlenas, number);
	}
	builder.key_expressions =
		expression_compile_list(&builder.scope, keys->expressions);
	table->columns = palloc0(places * sizeof(ColumnArrays));
	allowance_init(&table->memory, get_hash_memory_limit());
	key_index_init(&table->index, keys, !has_spilled, &table->memory);
	if (!(has_spilled ? fill_condensed(&builder, join, descriptor)
					  : fill_in_place(&builder, join)))
	{
		allowance_reset(&table->memory);
		return NULL;
	}
	key_index_finish(&table->index);
	foreach_member(number, wanted)
		table->columns[number].nulls[table->rows] = true;
	return table;
}
