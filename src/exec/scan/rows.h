/*
 * rows.h
 *		The rows of a pinned heap page that have passed all steps so far.
 */
#ifndef BLOOM_SCAN_ROWS_H
#define BLOOM_SCAN_ROWS_H

#include "access/htup_details.h"

#define PAGE_ROWS MaxHeapTuplesPerPage

typedef struct PageRow
{
	uint16 start; /* of the tuple, in the page */
	OffsetNumber number;
} PageRow;

typedef struct PageRows
{
	char *page;
	int count;
	PageRow rows[PAGE_ROWS];
} PageRows;

static inline HeapTupleHeader
tuple_of(const PageRows *rows, int i)
{
	return (HeapTupleHeader) (rows->page + rows->rows[i].start);
}

/* Does it have a value in each of its first columns, and no NULL among them? */
static inline bool
tuple_has_values(HeapTupleHeader tuple, int columns)
{
	if (unlikely((int) HeapTupleHeaderGetNatts(tuple) < columns))
		return false;
	if (likely((tuple->t_infomask & HEAP_HASNULL) == 0))
		return true;
	for (int i = 0; i < columns / 8; i++)
	{
		if (tuple->t_bits[i] != 0xFF)
			return false;
	}
	return columns % 8 == 0 ||
		   (~tuple->t_bits[columns / 8] & ((1 << columns % 8) - 1)) == 0;
}

/* Any one tuple, as if it were alone on a page. */
static inline void
rows_of_one(PageRows *rows, HeapTupleHeader tuple)
{
	rows->page = (char *) tuple;
	rows->count = 1;
	rows->rows[0] = (PageRow){0, 0};
}

/* Keep those whose flag is "wanted". */
static inline void
rows_keep(PageRows *rows, const bool *flags, bool wanted)
{
	int kept = 0;

	for (int i = 0, count = rows->count; i < count; i++)
	{
		rows->rows[kept] = rows->rows[i];
		kept += flags[i] == wanted;
	}
	rows->count = kept;
}

#endif
