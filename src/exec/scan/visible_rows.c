/*
 * visible_rows.c
 *		Listing the rows of a pinned heap page that a snapshot sees.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "utils/rel.h"

#include "compat.h"
#include "exec/scan/visible_rows.h"

/* Finding a row by its address takes as long as scanning so many. */
#define ROWS_A_FETCH 4

static bool
is_visible(TableScanDesc scan, PinnedPage pinned, OffsetNumber number)
{
	Page page = BufferGetPage(pinned.buffer);
	ItemId item = PageGetItemId(page, number);
	HeapTupleData tuple = {.t_len = ItemIdGetLength(item),
						   .t_tableOid = RelationGetRelid(scan->rs_rd),
						   .t_data = (HeapTupleHeader) PageGetItem(page, item)};

	ItemPointerSet(&tuple.t_self, pinned.block, number);
	return HeapTupleSatisfiesVisibility(&tuple, scan->rs_snapshot,
										pinned.buffer);
}

static void
list_all(TableScanDesc scan, PinnedPage pinned, PageRows *rows)
{
	Page page = BufferGetPage(pinned.buffer);
	bool visible[PAGE_ROWS];
	int count = 0;

	for (OffsetNumber number = FirstOffsetNumber,
					  last = PageGetMaxOffsetNumber(page);
		 number <= last; number++)
	{
		if (ItemIdIsNormal(PageGetItemId(page, number)))
			rows->rows[count++] = row_at(page, number);
	}
	rows->count = count;
	if (PageIsAllVisible(page) && !scan->rs_snapshot->takenDuringRecovery)
		return;
	for (int i = 0; i < count; i++)
		visible[i] = is_visible(scan, pinned, rows->rows[i].number);
	rows_keep(rows, visible, true);
}

/*
 * An index knows a row by its first version on the page.  The visible one may
 * lie anywhere, and we return them in the page's order, as a Seq Scan does.
 */
static void
list_wanted(TableScanDesc scan, PinnedPage pinned, const RowAddress *wanted,
			int count, PageRows *rows)
{
	rows->count = 0;
	for (int i = 0; i < count; i++)
	{
		ItemPointerData address;
		HeapTupleData tuple;
		int at = rows->count;

		ItemPointerSet(&address, pinned.block, (OffsetNumber) wanted[i]);
		if (!heap_hot_search_buffer(&address, scan->rs_rd, pinned.buffer,
									scan->rs_snapshot, &tuple, NULL, true))
			continue;
		for (; at > 0 && rows->rows[at - 1].number > address.ip_posid; at--)
			rows->rows[at] = rows->rows[at - 1];
		rows->rows[at] = row_at(BufferGetPage(pinned.buffer), address.ip_posid);
		rows->count++;
	}
}

/*
 * With a "choice", rows that it does not want may be left out.  The pin alone
 * keeps visible tuples in place, once the lock is gone.
 */
void
list_visible_rows(TableScanDesc scan, PinnedPage pinned, const BlockSet *choice,
				  PageRows *rows)
{
	Page page = BufferGetPage(pinned.buffer);
	const RowAddress *wanted = NULL;
	int count = 0;

	if (choice != NULL)
		count = block_set_rows_of(choice, pinned.block, &wanted);
	heap_page_prune_opt(scan->rs_rd, pinned.buffer);
	LockBuffer(pinned.buffer, BUFFER_LOCK_SHARE);
	TEST_FOR_OLD_SNAPSHOT(scan->rs_snapshot, scan->rs_rd, page);
	rows->page = (char *) page;
	if (count > 0 && count * ROWS_A_FETCH <= (int) PageGetMaxOffsetNumber(page))
		list_wanted(scan, pinned, wanted, count, rows);
	else
		list_all(scan, pinned, rows);
	LockBuffer(pinned.buffer, BUFFER_LOCK_UNLOCK);
}
