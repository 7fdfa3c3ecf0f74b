/*
 * lookup_table.c
 *		A summary that also holds each key's rows.
 */
#include "postgres.h"

#include "utils/datum.h"
#include "utils/expandeddatum.h"

#include "exec/summary/lookup_table.h"

/*
 * An empty table with an index for each of "keys", and rows of these columns
 * (NULL for none).  Without "keeps_repeats", it has one index and drops a row
 * whose key it already has.  It lives in the current memory context.
 */
LookupTable *
lookup_table_create(const JoinKeys *keys, int index_count, TupleDesc columns,
					bool keeps_repeats, Size memory_limit)
{
	LookupTable *table = palloc0(offsetof(LookupTable, indexes) +
								 (Size) index_count * sizeof(KeyIndex));

	Assert(keeps_repeats || index_count == 1);
	allowance_init(&table->memory, memory_limit);
	table->width = columns != NULL ? columns->natts : 0;
	table->columns = palloc((Size) table->width * sizeof(StoredColumn));
	for (int i = 0; i < table->width; i++)
		table->columns[i] = (StoredColumn){TupleDescAttr(columns, i)->attlen,
										   TupleDescAttr(columns, i)->attbyval};
	table->index_count = index_count;
	for (int i = 0; i < index_count; i++)
		key_index_init(&table->indexes[i], &keys[i], keeps_repeats,
					   &table->memory);
	return table;
}

void
lookup_table_reset(LookupTable *table)
{
	allowance_reset(&table->memory);
	for (int i = 0; i < table->index_count; i++)
		key_index_forget(&table->indexes[i]);
	table->is_full = false;
	table->rows = table->room = 0;
	table->values = NULL;
	table->nulls = NULL;
}

static bool
make_room(LookupTable *table)
{
	Size width = (Size) table->width;
	uint32 room;

	if (width == 0)
	{
		table->room = PG_INT32_MAX;
		return table->rows < table->room;
	}
	room = allowance_next_length(&table->memory, table->room,
								 width * (sizeof(Datum) + sizeof(bool)));
	if (room == 0)
		return false;
	table->values = allowance_resize(&table->memory, table->values,
									 table->room * width * sizeof(Datum),
									 room * width * sizeof(Datum));
	table->nulls = allowance_resize(&table->memory, table->nulls,
									table->room * width, room * width);
	table->room = room;
	return true;
}

/*
 * Copy what a value points to.  As in a tuple, a toasted value stays toasted,
 * and one that is expanded in memory is flattened.
 */
static bool
keep_bytes(Allowance *memory, int16 length, Datum *value)
{
	const char *bytes = DatumGetPointer(*value);
	bool is_expanded = length == -1 && VARATT_IS_EXTERNAL_EXPANDED(bytes);
	bool is_aligned = length != -1 || is_expanded || !VARATT_IS_1B(bytes);
	Size size = is_expanded	   ? EOH_get_flat_size(DatumGetEOHP(*value))
				: length == -1 ? VARSIZE_ANY(bytes)
							   : datumGetSize(*value, false, length);
	char *copy = allowance_room(memory, size, is_aligned);

	if (copy == NULL)
		return false;
	if (is_expanded)
		EOH_flatten_into(DatumGetEOHP(*value), copy, size);
	else
		memcpy(copy, bytes, size);
	allowance_keep(memory, copy + size);
	*value = PointerGetDatum(copy);
	return true;
}

static bool
keep_columns(LookupTable *table, const Datum *values, const bool *nulls)
{
	Size at = (Size) table->rows * (Size) table->width;

	for (int i = 0; i < table->width; i++, at++)
	{
		table->nulls[at] = nulls[i];
		table->values[at] = nulls[i] ? (Datum) 0 : values[i];
		if (!table->columns[i].by_value && !nulls[i] &&
			!keep_bytes(&table->memory, table->columns[i].length,
						&table->values[at]))
			return false;
	}
	return true;
}

static bool
add_row(LookupTable *table, const Datum *const *keys, const Datum *values,
		const bool *nulls)
{
	KeyIndex *first = &table->indexes[0];

	if (!first->keeps_repeats && keys[0] != NULL &&
		key_index_find(first, first->layout.columns, keys[0]) != NO_ROW)
		return true;
	if ((table->rows == table->room && !make_room(table)) ||
		!keep_columns(table, values, nulls))
		return false;
	for (int i = 0; i < table->index_count; i++)
	{
		if (keys[i] != NULL &&
			!key_index_add(&table->indexes[i], keys[i], table->rows))
			return false;
	}
	table->rows++;
	return true;
}

/*
 * Add a row, with its key for each index, or NULL where that key has a NULL.
 *
 * False if the table is full.  The row is then not in it, and all earlier rows
 * are still found.  Of several indexes, some may name the refused row: its
 * number is table->rows.  May leak into the current context.
 */
bool
lookup_table_add(LookupTable *table, const Datum *const *keys,
				 const Datum *values, const bool *nulls)
{
	table->is_full = table->is_full || !add_row(table, keys, values, nulls);
	return !table->is_full;
}

/* No more rows will come.  Calling this is optional, and speeds look-ups up. */
void
lookup_table_finish(LookupTable *table)
{
	for (int i = 0; i < table->index_count; i++)
		key_index_finish(&table->indexes[i]);
}
