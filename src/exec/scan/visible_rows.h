/*
 * visible_rows.h
 *		Listing the rows of a pinned heap page that a snapshot sees.
 */
#ifndef BLOOM_VISIBLE_ROWS_H
#define BLOOM_VISIBLE_ROWS_H

#include "access/relscan.h"
#include "storage/bufmgr.h"

#include "exec/scan/block_set.h"
#include "exec/scan/rows.h"

typedef struct PinnedPage
{
	Buffer buffer;
	BlockNumber block;
} PinnedPage;

extern void list_visible_rows(TableScanDesc scan, PinnedPage pinned,
							  const BlockSet *choice, PageRows *rows);

static inline PageRow
row_at(Page page, OffsetNumber number)
{
	return (PageRow){ItemIdGetOffset(PageGetItemId(page, number)), number};
}

#endif
