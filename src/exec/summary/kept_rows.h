/*
 * kept_rows.h
 *		The rows of a rescanned input, found by one key or by any of several.
 *
 * The first rows are in a look-up table, and the rest in a spill.  A search
 * gives each row that has a wanted key once, in the input's order.  From the
 * spill it can also give a few rows that have none.
 */
#ifndef BLOOM_KEPT_ROWS_H
#define BLOOM_KEPT_ROWS_H

#include "executor/tuptable.h"

#include "exec/summary/lookup_table.h"
#include "exec/summary/spill.h"

/* The rows of one wanted key that have yet to be given. */
typedef struct Chain
{
	uint64 row; /* the number of the first of them */
	const KeyIndex *index;
	uint32 hash;
	const Record *record; /* if that row is in the spill */
	SpillCursor cursor;
} Chain;

typedef struct KeptRows
{
	MemoryContext context;
	LookupTable *table;
	Size spill_memory; /* 0 if it may not spill */
	Spill *spill;
	uint64 count;

	/*
	 * A join often makes the same narrow row many times over.  That is kept once,
	 * with the number of its further copies.
	 */
	bool is_by_value;
	uint32 *copies; /* by row, as far as the last that has any */
	uint32 copies_length;

	/* Only some columns are kept.  In the slot, the others are NULL. */
	int *columns; /* counted from 0 */
	TupleTableSlot *slot;
	TupleTableSlot *narrow;
	TupleTableSlot *spilled;

	/* The search: a heap of its chains, with the earliest row on top. */
	Chain **chains;
	int chain_count;
	int chain_room;
	bool has_given; /* the top one's row */
	uint32 copies_left;
} KeptRows;

extern KeptRows *kept_rows_create(const JoinKeys *keys, int index_count,
								  TupleDesc input, List *columns, Size memory,
								  bool may_spill);
extern void kept_rows_reset(KeptRows *rows);
extern bool kept_rows_add(KeptRows *rows, const Datum *const *keys,
						  TupleTableSlot *slot);
extern void kept_rows_begin_search(KeptRows *rows);
extern void kept_rows_want(KeptRows *rows, int index, KeyColumns *columns,
						   const Datum *key);
extern TupleTableSlot *kept_rows_next(KeptRows *rows);

/* The share of the rows that precedes the one that was last given. */
static inline double
kept_rows_share_passed(const KeptRows *rows)
{
	return rows->chain_count > 0
			   ? (double) rows->chains[0]->row / (double) rows->count
			   : 1;
}

#endif
