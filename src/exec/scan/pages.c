/*
 * pages.c
 *		Bloom Scan's way through a heap table, a page at a time.
 *
 * The heap's own scan reads the pages and decides what is visible.  When it
 * steps onto a page, we take its whole list of visible tuples.
 *
 * But it cannot leave pages out, and it waits for memory at each page.  So a
 * scan that has pages to skip, or that has proved long, goes on from where the
 * heap's stands and in its order, and reads the pages itself.  It has the next
 * page pinned, and on its way to the cache, while it works on this one.
 *
 * From PostgreSQL 17 on, the heap's scan reads ahead on disk.  There we take
 * over only to skip pages, and read ahead in the same way.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/syncscan.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/buf_internals.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"

#include "exec/scan/pages.h"
#include "exec/node_state.h"
#include "exec/progress.h"

/* A scan that stops sooner reads no page more than a Seq Scan would. */
#define LONG_SCAN_PAGES 32

/* With fewer rows than this, most of a page is never looked at. */
#define DENSE_PAGE_ROWS 16

static HeapScanDesc
heap_scan_of(PageReader *reader)
{
	ScanState *scan = reader->scan;

	if (unlikely(scan->ss_currentScanDesc == NULL))
	{
		MemoryContext previous =
			MemoryContextSwitchTo(scan->ps.state->es_query_cxt);

		scan->ss_currentScanDesc = table_beginscan(
			scan->ss_currentRelation, scan->ps.state->es_snapshot, 0, NULL);
		MemoryContextSwitchTo(previous);
	}
	return (HeapScanDesc) scan->ss_currentScanDesc;
}

static bool
read_by_heap(PageReader *reader, ScanDirection direction, PageRows *rows)
{
	HeapScanDesc heap = heap_scan_of(reader);
	Relation table = heap->rs_base.rs_rd;
	const OffsetNumber *numbers = heap->rs_vistuples;
	Page page;
	int count;

	/* Tell the heap that it has returned all of the current page. */
	if (heap->rs_inited)
		heap->rs_cindex =
			ScanDirectionIsForward(direction) ? heap->rs_ntuples - 1 : 0;
	if (heap_getnext(&heap->rs_base, direction) == NULL)
		return false;

	reader->current = (PinnedPage){heap->rs_cbuf, heap->rs_cblock};
	page = BufferGetPage(heap->rs_cbuf);
	count = (int) heap->rs_ntuples;

	/* Without an MVCC snapshot the heap goes a tuple at a time. */
	if ((heap->rs_base.rs_flags & SO_ALLOW_PAGEMODE) == 0)
	{
		count = 1;
		numbers = &heap->rs_ctup.t_self.ip_posid;
	}
	for (int i = 0; i < count; i++)
	{
		rows->rows[i] = row_at(page, numbers[i]);
		__builtin_prefetch((char *) page + rows->rows[i].start);
	}
	rows->page = (char *) page;
	rows->count = count;
	if (table->pgstat_info != NULL)
		TUPLES_RETURNED(table->pgstat_info) += count - 1;
	return true;
}

static void
release(PinnedPage *page)
{
	if (BufferIsValid(page->buffer))
		ReleaseBuffer(page->buffer);
	page->buffer = InvalidBuffer;
}

static BlockNumber
first_wanted_from(const PageReader *reader, BlockNumber block)
{
	BlockNumber before;
	ListCell *cell;

	do
	{
		before = block;
		foreach(cell, reader->unwanted)
			block = block_set_next_outside(lfirst(cell), block);
	} while (block != before);
	return block;
}

static BlockNumber
next_shared_block(PageReader *reader, HeapScanDesc heap)
{
	for (;; reader->skipped++)
	{
		BlockNumber block = table_block_parallelscan_nextpage(
			heap->rs_base.rs_rd, heap->rs_parallelworkerdata,
			(ParallelBlockTableScanDesc) heap->rs_base.rs_parallel);
		bool is_wanted = true;
		ListCell *cell;

		foreach(cell, reader->unwanted)
			is_wanted &= !block_set_has(lfirst(cell), block);
		if (is_wanted)
			return block;
	}
}

/* Go on by so many blocks, which end at the table's end or before. */
static void
advance(PageReader *reader, HeapScanDesc heap, BlockNumber blocks)
{
	reader->left -= blocks;
	reader->next += blocks;
	if (reader->next == heap->rs_nblocks)
		reader->next = 0;
}

/* The next that is wanted, or InvalidBlockNumber. */
static BlockNumber
next_block(PageReader *reader)
{
	HeapScanDesc heap = heap_scan_of(reader);

	if (heap->rs_base.rs_parallel != NULL)
		return next_shared_block(reader, heap);
	while (reader->left > 0)
	{
		BlockNumber block = reader->next;
		BlockNumber unwanted =
			Min(first_wanted_from(reader, block), heap->rs_nblocks) - block;

		if (unwanted == 0)
		{
			advance(reader, heap, 1);
			if ((heap->rs_base.rs_flags & SO_ALLOW_SYNC) != 0)
				ss_report_location(heap->rs_base.rs_rd, reader->next);
			return block;
		}
		unwanted = Min(unwanted, reader->left);
		reader->skipped += unwanted;
		advance(reader, heap, unwanted);
	}
	return InvalidBlockNumber;
}

static BlockNumber
next_block_of_stream(struct ReadStream *stream, void *reader, void *unused)
{
	return next_block(reader);
}

/*
 * A table that was read in one go lies in consecutive buffers, and trying the
 * next one spares a look-up that takes a fifth of the scan.  Such a pin does not
 * raise the buffer's usage count, so we try it only if that is at its limit.
 */
static bool
pin_if_it_follows(HeapScanDesc heap, Buffer last, PinnedPage *next)
{
	Relation table = heap->rs_base.rs_rd;
	uint32 full_usage = heap->rs_strategy != NULL ? 1 : BM_MAX_USAGE_COUNT;
	BufferDesc *guess;

	if (last <= 0 || last >= NBuffers)
		return false;
	guess = GetBufferDescriptor((uint32) last);
	if (guess->tag.blockNum != next->block ||
		BUF_STATE_GET_USAGECOUNT(pg_atomic_read_u32(&guess->state)) <
			full_usage ||
		!ReadRecentBuffer(FILE_OF_TABLE(table), MAIN_FORKNUM, next->block,
						  last + 1))
		return false;
	pgstat_count_buffer_read(table);
	pgstat_count_buffer_hit(table);
	next->buffer = last + 1;
	return true;
}

/* Pin the next wanted page.  At the end of the table, the buffer is invalid. */
static PinnedPage
pin_next(PageReader *reader, HeapScanDesc heap)
{
	PinnedPage next = {InvalidBuffer};

	if (reader->stream != NULL)
	{
		next.buffer = NEXT_OF_READ_STREAM(reader->stream);
		if (BufferIsValid(next.buffer))
			next.block = BufferGetBlockNumber(next.buffer);
	}
	else if ((next.block = next_block(reader)) != InvalidBlockNumber &&
			 !pin_if_it_follows(heap, reader->current.buffer, &next))
		next.buffer =
			ReadBufferExtended(heap->rs_base.rs_rd, MAIN_FORKNUM, next.block,
							   RBM_NORMAL, heap->rs_strategy);
	return next;
}

static bool
read_own(PageReader *reader, PageRows *rows)
{
	HeapScanDesc heap = heap_scan_of(reader);
	Relation table = heap->rs_base.rs_rd;

	release(&reader->current);
	reader->current =
		reader->has_pinned ? reader->coming : pin_next(reader, heap);
	reader->has_pinned = false;
	reader->coming.buffer = InvalidBuffer;
	if (!BufferIsValid(reader->current.buffer))
		return false;
	list_visible_rows(&heap->rs_base, reader->current, reader->choice, rows);
	if (table->pgstat_info != NULL)
		TUPLES_RETURNED(table->pgstat_info) += rows->count;

	/*
	 * Pin no second page in a cursor, which may rest here for long, nor in a
	 * temporary table, which has few buffers.
	 */
	if (!reader->run->is_single || RelationUsesLocalBuffers(table) ||
		reader->pages_read < LONG_SCAN_PAGES)
		return true;

	/*
	 * Prefetch by rising address.  Memory serves that twice as fast as the order
	 * of the tuples, which run from the page's end downward.
	 */
	reader->coming = pin_next(reader, heap);
	reader->has_pinned = true;
	if (BufferIsValid(reader->coming.buffer) && rows->count >= DENSE_PAGE_ROWS)
	{
		const char *page = (const char *) BufferGetPage(reader->coming.buffer);

		for (Size at = 0; at < BLCKSZ; at += BF_CACHE_LINE)
			__builtin_prefetch(page + at);
	}
	return true;
}

/* A serializable scan must meet other transactions' tuples, visible or not. */
bool
pages_can_skip(PageReader *reader)
{
	HeapScanDesc heap = reader->is_fed ? NULL : heap_scan_of(reader);

	return heap != NULL && reader->goes_forward_only &&
		   !IsolationIsSerializable() &&
		   (heap->rs_base.rs_flags & SO_ALLOW_PAGEMODE) != 0 &&
		   !(HEAP_SCAN_READS_AHEAD && heap->rs_base.rs_parallel != NULL &&
			 heap->rs_inited);
}

static void
take_over(PageReader *reader)
{
	HeapScanDesc heap = heap_scan_of(reader);
	BlockNumber blocks = heap->rs_nblocks;

	reader->picks_blocks = true;
	reader->has_pinned = false;
	reader->current.buffer = InvalidBuffer;

	/* The heap's scan will never step on, and so never give up its pins. */
	if (BufferIsValid(heap->rs_cbuf))
		ReleaseBuffer(heap->rs_cbuf);
	heap->rs_cbuf = InvalidBuffer;
	if (heap->rs_inited)
		RELEASE_READ_AHEAD(heap);
	reader->stream = BEGIN_READ_STREAM(heap, next_block_of_stream, reader);

	if (heap->rs_base.rs_parallel != NULL)
	{
		if (!heap->rs_inited)
			table_block_parallelscan_startblock_init(
				heap->rs_base.rs_rd, heap->rs_parallelworkerdata,
				(ParallelBlockTableScanDesc) heap->rs_base.rs_parallel);
	}
	else if (heap->rs_inited)
	{
		reader->next = (reader->current.block + 1) % blocks;
		reader->left = (BlockNumber) (((uint64) heap->rs_startblock + blocks -
									   reader->next) %
									  blocks);
	}
	else
	{
		reader->next = heap->rs_startblock;
		reader->left = blocks;
	}
}

/* Step to the next page, and list its visible tuples.  False at the end. */
bool
pages_read(PageReader *reader, ScanDirection direction, PageRows *rows)
{
	rows->count = 0;
	if (visit_limit_is_passed(((BloomNode *) reader->scan)->visit_limit))
		return false;

	/* A heap scan that reads ahead is the better one for a table on disk. */
	if (reader->pages_read++ == LONG_SCAN_PAGES && !reader->picks_blocks &&
		!HEAP_SCAN_READS_AHEAD && pages_can_skip(reader))
		take_over(reader);
	return reader->picks_blocks ? read_own(reader, rows)
								: read_by_heap(reader, direction, rows);
}

/*
 * Leave these blocks out from now on, until a rescan.  Of the other blocks, read
 * only the rows that the smallest list wants.  But once a set has come without a
 * list, read them whole: that set may be learning which pages are empty, and
 * must not judge one by a few of its rows.
 */
void
pages_skip(PageReader *reader, BlockSet *blocks)
{
	MemoryContext previous =
		MemoryContextSwitchTo(reader->scan->ps.state->es_query_cxt);

	if (blocks->wanted_rows == NULL)
		reader->choice = NULL;
	else if (reader->unwanted == NIL ||
			 (reader->choice != NULL &&
			  blocks->wanted_count < reader->choice->wanted_count))
		reader->choice = blocks;
	reader->unwanted = lappend(reader->unwanted, blocks);
	if (!reader->picks_blocks)
		take_over(reader);
	MemoryContextSwitchTo(previous);
}

/* A set of all the table's blocks, or of none.  The caller frees it. */
BlockSet *
pages_create_set(PageReader *reader, bool is_full)
{
	return block_set_create(reader->scan->ps.state->es_query_cxt,
							heap_scan_of(reader)->rs_nblocks, is_full);
}

static void
release_all(PageReader *reader)
{
	if (reader->picks_blocks)
		release(&reader->current);
	release(&reader->coming);
	if (reader->stream != NULL)
		END_READ_STREAM(reader->stream);
	reader->stream = NULL;
}

void
pages_rescan(PageReader *reader)
{
	release_all(reader);
	reader->picks_blocks = false;
	reader->pages_read = 0;
	list_free(reader->unwanted);
	reader->unwanted = NIL;
	reader->choice = NULL;
	if (reader->scan->ss_currentScanDesc != NULL)
		table_rescan(reader->scan->ss_currentScanDesc, NULL);
}

void
pages_end(PageReader *reader)
{
	release_all(reader);
	if (reader->scan->ss_currentScanDesc != NULL)
		table_endscan(reader->scan->ss_currentScanDesc);
}
