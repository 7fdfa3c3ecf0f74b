/*
 * join_table.c
 *		A look-up table over the rows in a hash join's own table.
 *
 * The hash join has read its inner side as ever, alone or with other processes.
 * If all rows stayed in memory, we index them by key and lay their columns out
 * as arrays, which point into them.  A key's rows are numbered in the order in
 * which the join would find them.
 */
#include "postgres.h"

#include "executor/hashjoin.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "exec/batch/join_table.h"
#include "spec/batches.h"

/* The values of hj_JoinState that follow a row with an outer part. */
#define HJ_NEED_NEW_OUTER 2
#define HJ_SCAN_BUCKET 3

/* How many buckets ahead their first tuples are fetched into the cache. */
#define BUCKETS_AHEAD 16

typedef struct Builder
{
	JoinTable *table;
	const Bitmapset *wanted;
	Deformer *deformer;
	Vector **columns;
	Scope scope;
	List *key_expressions;
	BatchKeys *keys;
	MemoryContext scratch;

	RowNumber room;
	int count; /* of the tuples that wait to be added */
	HeapTupleHeader tuples[PAGE_ROWS];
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

static inline HashJoinTuple
first_in_bucket(HashJoinTable table, int bucket)
{
	if (table->parallel_state == NULL)
		return table->buckets.unshared[bucket];
	return dsa_get_address(
		table->area, dsa_pointer_atomic_read(&table->buckets.shared[bucket]));
}

static inline HashJoinTuple
next_in_bucket(HashJoinTable table, HashJoinTuple tuple)
{
	return table->parallel_state == NULL
			   ? tuple->next.unshared
			   : dsa_get_address(table->area, tuple->next.shared);
}

/* Has the join, which has just returned a row, done with its outer row? */
bool
hash_join_is_between_rows(const HashJoinState *join)
{
	HashJoinTuple tuple = join->hj_CurTuple;

	if (join->hj_JoinState != HJ_SCAN_BUCKET)
		return join->hj_JoinState == HJ_NEED_NEW_OUTER;
	while ((tuple = next_in_bucket(join->hj_HashTable, tuple)) != NULL)
	{
		if (tuple->hashvalue == join->hj_CurHashValue)
			return false;
	}
	return true;
}

static const Vector *
fetch_column(void *builder, const Var *column, const Selection *rows,
			 Vector *room)
{
	return ((const Builder *) builder)->columns[column->varattno];
}

/* False if the table is full. */
static bool
add_waiting_tuples(Builder *builder)
{
	JoinTable *table = builder->table;
	const BatchKeys *keys = builder->keys;
	MemoryContext previous;
	Selection rows;
	bool fits = true;

	CHECK_FOR_INTERRUPTS();
	if ((RowNumber) builder->count > builder->room - table->rows)
		return false;
	previous = MemoryContextSwitchTo(builder->scratch);
	deform_tuples(builder->deformer, builder->tuples, builder->count, 0);
	select_first(&rows, builder->count);
	scope_enter_batch(&builder->scope, NULL);
	batch_keys_compute(builder->keys, builder->key_expressions, &rows);
	for (int at = 0; at < keys->rows.count && fits; at++)
	{
		Datum key[MAX_KEY_COLUMNS];

		for (int i = 0; i < list_length(builder->key_expressions); i++)
			key[i] = keys->batch.values[i][at];
		fits = key_index_add(&table->index, key,
							 table->rows + keys->rows.rows[at]);
	}
	MemoryContextSwitchTo(previous);
	MemoryContextReset(builder->scratch);

	foreach_member(number, builder->wanted)
	{
		memcpy(table->columns[number].values + table->rows,
			   builder->columns[number]->values,
			   (Size) rows.count * sizeof(Datum));
		memcpy(table->columns[number].nulls + table->rows,
			   builder->columns[number]->nulls,
			   (Size) rows.count * sizeof(bool));
	}
	for (int i = 0; i < rows.count && table->tuples != NULL; i++)
		table->tuples[table->rows + (RowNumber) i] =
			(MinimalTuple) ((char *) builder->tuples[i] + MINIMAL_TUPLE_OFFSET);
	table->rows += (RowNumber) rows.count;
	builder->count = 0;
	return fits;
}

static bool
add_all_tuples(Builder *builder, HashJoinTable source)
{
	for (int bucket = 0; bucket < source->nbuckets; bucket++)
	{
		if (bucket + BUCKETS_AHEAD < source->nbuckets)
			__builtin_prefetch(first_in_bucket(source, bucket + BUCKETS_AHEAD));
		for (HashJoinTuple tuple = first_in_bucket(source, bucket);
			 tuple != NULL; tuple = next_in_bucket(source, tuple))
		{
			builder->tuples[builder->count++] =
				(HeapTupleHeader) ((char *) HJTUPLE_MINTUPLE(tuple) -
								   MINIMAL_TUPLE_OFFSET);
			if (builder->count == Min(PAGE_ROWS, BATCH_ROWS) &&
				!add_waiting_tuples(builder))
				return false;
		}
	}
	return add_waiting_tuples(builder);
}

/* False if they do not fit. */
static bool
allocate_arrays(const Builder *builder, bool needs_tuples)
{
	JoinTable *table = builder->table;
	Size rows = (Size) builder->room + 1;
	Size row_size = (Size) bms_num_members(builder->wanted) *
						(sizeof(Datum) + sizeof(bool)) +
					(needs_tuples ? sizeof(MinimalTuple) : 0);

	if (rows * row_size > allowance_left(&table->memory))
		return false;
	foreach_member(number, builder->wanted)
		table->columns[number] = (ColumnArrays){
			allowance_zeroed(&table->memory, rows * sizeof(Datum)),
			allowance_zeroed(&table->memory, rows * sizeof(bool))};
	if (needs_tuples)
		table->tuples =
			allowance_zeroed(&table->memory, rows * sizeof(MinimalTuple));
	return true;
}

/*
 * For the stage's hash join, whose table must have one batch.  The keys are
 * over its inner rows.  NULL if it would take more memory than a hash table may.
 */
JoinTable *
join_table_create(Stage *stage, const JoinKeys *keys, const Bitmapset *wanted)
{
	const HashJoinState *join = castNode(HashJoinState, stage->node);
	TupleDesc descriptor = ExecGetResultType(innerPlanState(join));
	Size places = (Size) descriptor->natts + 1;
	JoinTable *table = palloc0(sizeof(JoinTable));
	Builder builder = {
		table,
		wanted,
		deformer_create(descriptor),
		palloc(places * sizeof(Vector *)),
		.scope = {fetch_column, &builder, stage->pipeline->context},
		.keys = batch_keys_create(list_length(keys->expressions)),
		.scratch = AllocSetContextCreate(stage->memory, "join table scratch",
										 ALLOCSET_SMALL_SIZES),
		.room = (RowNumber) Min(join->hj_HashTable->totalTuples, PG_INT32_MAX)};
	Bitmapset *read = bms_union(
		wanted, columns_read_by((Node *) keys->expressions, INNER_VAR));

	foreach_member(number, read)
	{
		Vector *vector = builder.columns[number] = vector_create(stage->memory);

		deformer_want(builder.deformer, (AttrNumber) number,
					  (ColumnArrays){vector->values, vector->nulls});
	}
	builder.key_expressions =
		expression_compile_list(&builder.scope, keys->expressions);
	table->columns = palloc0(places * sizeof(ColumnArrays));
	allowance_init(&table->memory, get_hash_memory_limit());
	key_index_init(&table->index, keys, true, &table->memory);
	if (!allocate_arrays(&builder, join->hj_NullOuterTupleSlot != NULL) ||
		!add_all_tuples(&builder, join->hj_HashTable))
	{
		allowance_reset(&table->memory);
		return NULL;
	}
	key_index_finish(&table->index);
	foreach_member(number, wanted)
		table->columns[number].nulls[table->rows] = true;
	return table;
}
