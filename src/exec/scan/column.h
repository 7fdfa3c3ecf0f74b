/*
 * column.h
 *		Taking one column out of a page's tuples, without a slot.
 */
#ifndef BLOOM_COLUMN_H
#define BLOOM_COLUMN_H

#include "exec/scan/rows.h"

typedef struct Column
{
	TupleDesc descriptor;
	int index; /* from 0 */
	int16 length;
	bool by_value;

	/*
	 * In a tuple without NULLs, the columns before this one have fixed widths
	 * up to number "fixed_count", and those end at "fixed_size".
	 */
	int fixed_count;
	size_t fixed_size;
	struct ColumnShape *shapes; /* of the columns up to this one */
} Column;

extern void column_init(Column *column, TupleDesc descriptor,
						AttrNumber number);
extern bool column_fetch(const Column *column, const PageRows *rows,
						 Datum *values, bool *nulls);
extern bool column_is_heavy(const Column *column, const Datum *values,
							int count);
extern double column_cost(const Column *column);

#endif
