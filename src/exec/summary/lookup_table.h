/*
 * lookup_table.h
 *		A summary that also holds each key's rows.
 *
 * Rows are kept as arrays of datums, so a column of a row that was found is one
 * load away.  They are found through an index, or through several if they have
 * several keys, as in a join on "a = x OR b = y":
 *
 *		columns = key_index_pair(&table->indexes[0], outer_keys);
 *		key_index_find_batch(&table->indexes[0], columns, &batch, rows);
 *		for (row = rows[i]; row != NO_ROW; row = key_index_next(index, row))
 *			value = lookup_table_value(table, row, column, &is_null);
 *
 * A table belongs to one process, and can be asked while it grows.
 */
#ifndef BLOOM_LOOKUP_TABLE_H
#define BLOOM_LOOKUP_TABLE_H

#include "access/tupdesc.h"

#include "exec/summary/key_index.h"

typedef struct StoredColumn
{
	int16 length;
	bool by_value;
} StoredColumn;

typedef struct LookupTable
{
	Allowance memory;
	bool is_full; /* it has refused a row, and will refuse all others */

	int width; /* the number of columns, which may be 0 */
	StoredColumn *columns;
	uint32 rows;
	uint32 room;
	Datum *values; /* row after row */
	bool *nulls;

	int index_count;
	KeyIndex indexes[FLEXIBLE_ARRAY_MEMBER];
} LookupTable;

extern LookupTable *lookup_table_create(const JoinKeys *keys, int index_count,
										TupleDesc columns, bool keeps_repeats,
										Size memory_limit);
extern void lookup_table_reset(LookupTable *table);
extern bool lookup_table_add(LookupTable *table, const Datum *const *keys,
							 const Datum *values, const bool *nulls);
extern void lookup_table_finish(LookupTable *table);

/* What a value points to lasts until the table is reset. */
static inline Datum
lookup_table_value(const LookupTable *table, RowNumber row, int column,
				   bool *is_null)
{
	Size at = (Size) row * (Size) table->width + (Size) column;

	*is_null = table->nulls[at];
	return table->values[at];
}

#endif
