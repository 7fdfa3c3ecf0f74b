/*
 * join_table.h
 *		A look-up table over the rows in a hash join's own table.
 */
#ifndef BLOOM_JOIN_TABLE_H
#define BLOOM_JOIN_TABLE_H

#include "exec/batch/stage.h"
#include "exec/scan/deform.h"
#include "exec/summary/key_index.h"

typedef struct JoinTable
{
	Allowance memory;
	KeyIndex index;

	/* One more row follows these, with NULL in each column. */
	RowNumber rows;
	ColumnArrays *columns; /* by number, from 1; only the wanted ones */
	MinimalTuple *tuples;  /* only if the join returns unmatched inner rows */
} JoinTable;

/* The keys of those rows of a batch that have no NULL in them. */
typedef struct BatchKeys
{
	Selection rows;
	KeyBatch batch; /* one key after the other, without gaps */
	bool nulls[BATCH_ROWS];
	Datum *values[MAX_KEY_COLUMNS];
} BatchKeys;

extern BatchKeys *batch_keys_create(int count);
extern void batch_keys_compute(BatchKeys *keys, List *expressions,
							   const Selection *rows);

extern JoinTable *join_table_create(Stage *stage, const JoinKeys *keys,
									const Bitmapset *wanted);

#endif
