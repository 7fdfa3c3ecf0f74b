/*
 * kept_rows.c
 *		The rows of a rescanned input, found by one key or by any of several.
 *
 * A row that is spilled has a record for each of its keys, made of its number
 * and its tuple.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "miscadmin.h"

#include "exec/summary/kept_rows.h"

#define NUMBER_SIZE MAXALIGN(sizeof(uint64))

/*
 * Rows of the input's type, with an index for each of "keys".  "columns" has
 * the numbers of those to keep, in ascending order.
 */
KeptRows *
kept_rows_create(const JoinKeys *keys, int index_count, TupleDesc input,
				 List *columns, Size memory, bool may_spill)
{
	KeptRows *rows = palloc0(sizeof(KeptRows));
	int width = list_length(columns);
	TupleDesc narrow = CreateTemplateTupleDesc(width);

	rows->context = CurrentMemoryContext;
	rows->columns = palloc((Size) width * sizeof(int));
	rows->is_by_value = width > 0;
	for (int i = 0; i < width; i++)
	{
		rows->columns[i] = list_nth_int(columns, i) - 1;
		TupleDescCopyEntry(narrow, (AttrNumber) (i + 1), input,
						   (AttrNumber) list_nth_int(columns, i));
		rows->is_by_value &= TupleDescAttr(narrow, i)->attbyval;
	}
	rows->slot = MakeTupleTableSlot(CreateTupleDescCopy(input), &TTSOpsVirtual);
	ExecStoreAllNullTuple(rows->slot);
	rows->narrow = MakeTupleTableSlot(narrow, &TTSOpsVirtual);
	rows->spilled = MakeTupleTableSlot(narrow, &TTSOpsMinimalTuple);
	if (may_spill && spill_is_allowed())
		rows->spill_memory = (Size) (SPILL_SHARE * (double) memory);
	rows->table = lookup_table_create(keys, index_count, narrow, true,
									  memory - rows->spill_memory);
	return rows;
}

/* Forget the rows, and close the files. */
void
kept_rows_reset(KeptRows *rows)
{
	lookup_table_reset(rows->table);
	if (rows->spill != NULL)
	{
		spill_free(rows->spill);
		for (int i = 0; i < rows->chain_room; i++)
			rows->chains[i]->cursor = (SpillCursor){0};
	}
	rows->spill = NULL;
	rows->count = 0;
	rows->copies = NULL;
	rows->copies_length = 0;
	rows->chain_count = 0;
}

static uint32
spill_hash(int index, KeyColumns *columns, const Datum *key)
{
	KeyField fields[MAX_KEY_COLUMNS];

	key_fields_of(columns, key, fields);
	return (uint32) key_hash_fields(columns, fields) + (uint32) index;
}

static bool
add_to_spill(KeptRows *rows, const Datum *const *keys)
{
	MinimalTuple tuple = ExecCopySlotMinimalTuple(rows->narrow);
	Size size = NUMBER_SIZE + tuple->t_len;
	char *payload = palloc(size);

	*(uint64 *) payload = rows->count;
	memcpy(payload + NUMBER_SIZE, tuple, tuple->t_len);
	for (int i = 0; i < rows->table->index_count; i++)
	{
		KeyColumns *columns = rows->table->indexes[i].layout.columns;

		if (keys[i] != NULL &&
			!spill_add(rows->spill, spill_hash(i, columns, keys[i]), payload,
					   size))
			return false;
	}
	return true;
}

static inline bool
repeats_last_row(const KeptRows *rows)
{
	const LookupTable *table = rows->table;

	if (!rows->is_by_value || table->rows == 0 || table->is_full)
		return false;
	for (int i = 0; i < table->width; i++)
	{
		bool is_null;
		Datum value = lookup_table_value(table, table->rows - 1, i, &is_null);

		if (is_null != rows->narrow->tts_isnull[i] ||
			(!is_null && value != rows->narrow->tts_values[i]))
			return false;
	}
	return true;
}

/* Of the last row.  False if there is no room to count it. */
static inline bool
add_copy(KeptRows *rows)
{
	LookupTable *table = rows->table;
	Size old_size = rows->copies_length * sizeof(uint32);
	Size size = table->room * sizeof(uint32);

	if (unlikely(table->rows > rows->copies_length))
	{
		if (size - old_size > allowance_left(&table->memory))
			return false;
		rows->copies =
			allowance_resize(&table->memory, rows->copies, old_size, size);
		memset(rows->copies + rows->copies_length, 0, size - old_size);
		rows->copies_length = table->room;
	}
	if (rows->copies[table->rows - 1] == PG_UINT32_MAX)
		return false;
	rows->copies[table->rows - 1]++;
	return true;
}

/*
 * Add the input's next row, with its key for each index, or NULL where that has
 * a NULL.  False if there is no room for it; the rows must then be reset.  This
 * ends a search, and may leak into the current context.
 */
bool
kept_rows_add(KeptRows *rows, const Datum *const *keys, TupleTableSlot *slot)
{
	TupleTableSlot *narrow = ExecClearTuple(rows->narrow);
	int width = rows->table->width;

	if (width > 0)
		slot_getsomeattrs(slot, rows->columns[width - 1] + 1);
	for (int i = 0; i < width; i++)
	{
		narrow->tts_values[i] = slot->tts_values[rows->columns[i]];
		narrow->tts_isnull[i] = slot->tts_isnull[rows->columns[i]];
	}
	ExecStoreVirtualTuple(narrow);
	rows->chain_count = 0;
	if (repeats_last_row(rows) && add_copy(rows))
		return true;
	if (!lookup_table_add(rows->table, keys, narrow->tts_values,
						  narrow->tts_isnull))
	{
		if (rows->spill_memory <=
			heap_compute_data_size(narrow->tts_tupleDescriptor,
								   narrow->tts_values, narrow->tts_isnull))
			return false;
		if (rows->spill == NULL)
		{
			MemoryContext previous = MemoryContextSwitchTo(rows->context);

			rows->spill = spill_create(rows->spill_memory);
			MemoryContextSwitchTo(previous);
		}
		if (!add_to_spill(rows, keys))
			return false;
	}
	rows->count++;
	return true;
}

void
kept_rows_begin_search(KeptRows *rows)
{
	rows->chain_count = 0;
	rows->has_given = false;
	rows->copies_left = 0;
	if (rows->spill != NULL)
		spill_tidy(rows->spill);
}

/* This and the next are false at the chain's end. */
static bool
step_in_spill(Chain *chain)
{
	chain->record = spill_next(&chain->cursor);
	if (chain->record == NULL)
		return false;
	chain->row = *(const uint64 *) record_payload(chain->record);
	return true;
}

/* The row that the table refused may be in an index, but is not in the table. */
static inline bool
step_to(KeptRows *rows, Chain *chain, RowNumber row)
{
	chain->row = row;
	chain->record = NULL;
	if (row < rows->table->rows)
		return true;
	if (rows->spill == NULL)
		return false;
	spill_seek(rows->spill, chain->hash, &chain->cursor);
	return step_in_spill(chain);
}

static void
add_chains(KeptRows *rows)
{
	int room = Max(2 * rows->chain_room, 2);
	Size size = (Size) room * sizeof(Chain *);

	rows->chains = rows->chains == NULL
					   ? MemoryContextAlloc(rows->context, size)
					   : repalloc_huge(rows->chains, size);
	for (; rows->chain_room < room; rows->chain_room++)
		rows->chains[rows->chain_room] =
			MemoryContextAllocZero(rows->context, sizeof(Chain));
}

static int
compare_chains(const void *a, const void *b)
{
	const Chain *left = *(Chain *const *) a;
	const Chain *right = *(Chain *const *) b;

	if (left->row != right->row)
		return left->row < right->row ? -1 : 1;
	return (left->index > right->index) - (left->index < right->index);
}

static inline void
swap_chains(KeptRows *rows, int a, int b)
{
	Chain *chain = rows->chains[a];

	rows->chains[a] = rows->chains[b];
	rows->chains[b] = chain;
}

/* An array may repeat a key without end.  What is sorted is still a heap. */
static void
drop_repeated_chains(KeptRows *rows)
{
	int kept = 1;

	qsort(rows->chains, (size_t) rows->chain_count, sizeof(Chain *),
		  compare_chains);
	for (int i = 1; i < rows->chain_count; i++)
	{
		if (compare_chains(&rows->chains[kept - 1], &rows->chains[i]) != 0)
			swap_chains(rows, kept++, i);
	}
	rows->chain_count = kept;
}

/*
 * Add a key without NULLs to the search, before its first row is asked for.
 * "columns" are from key_index_pair().  May leak into the current context.
 */
void
kept_rows_want(KeptRows *rows, int index, KeyColumns *columns, const Datum *key)
{
	const KeyIndex *keys = &rows->table->indexes[index];
	RowNumber first = key_index_find(keys, columns, key);
	int at;

	Assert(!rows->has_given);
	if (first == NO_ROW && rows->spill == NULL)
		return;
	if (rows->chain_count == rows->chain_room)
	{
		if (rows->spill == NULL && rows->chain_count > 0)
			drop_repeated_chains(rows);
		if (2 * rows->chain_count >= rows->chain_room)
			add_chains(rows);
	}
	at = rows->chain_count;
	rows->chains[at]->index = keys;
	if (rows->spill != NULL)
		rows->chains[at]->hash = spill_hash(index, columns, key);
	if (!step_to(rows, rows->chains[at], first))
		return;
	rows->chain_count++;
	for (; at > 0 && rows->chains[at]->row < rows->chains[(at - 1) / 2]->row;
		 at = (at - 1) / 2)
		swap_chains(rows, at, (at - 1) / 2);
}

/* Step the top chain on, and let it sink to its place. */
static inline void
step_top(KeptRows *rows)
{
	Chain *top = rows->chains[0];
	Chain **chains = rows->chains;

	if (!(top->record != NULL
			  ? step_in_spill(top)
			  : step_to(rows, top,
						key_index_next(top->index, (RowNumber) top->row))))
		swap_chains(rows, 0, --rows->chain_count);
	for (int at = 0, child; (child = 2 * at + 1) < rows->chain_count;
		 at = child)
	{
		child += child + 1 < rows->chain_count &&
				 chains[child + 1]->row < chains[child]->row;
		if (chains[at]->row <= chains[child]->row)
			break;
		swap_chains(rows, at, child);
	}
}

/* Bring it to the top of the heap.  Several chains can have the same row. */
static inline bool
find_next_row(KeptRows *rows)
{
	uint64 row;

	if (rows->has_given && rows->chain_count > 0)
	{
		uint64 given = rows->chains[0]->row;

		do
			step_top(rows);
		while (rows->chain_count > 0 && rows->chains[0]->row == given);
	}
	if (rows->chain_count == 0)
		return false;
	row = rows->chains[0]->row;
	rows->has_given = true;
	rows->copies_left = row < rows->copies_length ? rows->copies[row] : 0;
	return true;
}

static inline void
fill_slot(KeptRows *rows, const Datum *values, const bool *nulls)
{
	for (int i = 0; i < rows->table->width; i++)
	{
		rows->slot->tts_values[rows->columns[i]] = values[i];
		rows->slot->tts_isnull[rows->columns[i]] = nulls[i];
	}
}

/* The search's next row, or NULL.  It lasts until the next call. */
TupleTableSlot *
kept_rows_next(KeptRows *rows)
{
	const LookupTable *table = rows->table;
	const Chain *top;

	if (rows->copies_left > 0)
		rows->copies_left--;
	else if (!find_next_row(rows))
		return NULL;
	top = rows->chains[0];

	/* Whoever read the last row may have materialized it. */
	ExecClearTuple(rows->slot);
	if (top->record != NULL)
	{
		ExecStoreMinimalTuple(
			(MinimalTuple) (record_payload(top->record) + NUMBER_SIZE),
			rows->spilled, false);
		slot_getallattrs(rows->spilled);
		fill_slot(rows, rows->spilled->tts_values, rows->spilled->tts_isnull);
	}
	else if (table->width > 0)
		fill_slot(rows, &table->values[top->row * (Size) table->width],
				  &table->nulls[top->row * (Size) table->width]);
	return ExecStoreVirtualTuple(rows->slot);
}
