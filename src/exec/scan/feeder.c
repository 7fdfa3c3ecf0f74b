/*
 * feeder.c
 *		Taking Bloom Scan's rows from an Index Scan or a Bitmap Heap Scan.
 *
 * The server's node stays beneath ours, without its conditions, and does the
 * searching, the reading ahead and the sharing among workers.  We ask it for a
 * row, and then take those that would follow on the same heap page in one go.
 * So the rows and their order are the node's own, and taking them one at a time
 * is always a way back.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/heapam.h"
#include "access/relscan.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "pgstat.h"
#include "storage/bufmgr.h"
#include "utils/snapmgr.h"

#include "exec/scan/feeder.h"
#include "exec/scan/step.h"

/*
 * Only the server's node marks dead index entries so that later scans skip them.
 * After a page on which most were dead, it gets so many rows to itself.
 */
#define ROWS_FOR_CLEANING 2048

struct Feeder
{
	BloomNode *scan;
	ScanState *child;

	/* Under a bitmap: its conditions, which it tests only as it returns a row. */
	Step *recheck;
	bool recheck_is_mutable;

	/* Under an index. */
	int single_rows;	  /* that are yet to be asked of the node itself */
	ItemPointerData next; /* taken from the index, and not yet from the heap */
	bool is_at_end;		  /* the index would start again if it were asked */
	Buffer buffer;		  /* our own pin */
};

static void
release_page(Feeder *feeder)
{
	if (BufferIsValid(feeder->buffer))
		ReleaseBuffer(feeder->buffer);
	feeder->buffer = InvalidBuffer;
}

/* The node's next row, as if it were alone on its page. */
static bool
take_one_row(Feeder *feeder, PinnedPage *page, PageRows *rows)
{
	TupleTableSlot *slot = feeder->child->ss_ScanTupleSlot;
	TupleTableSlot *result = ExecProcNode(&feeder->child->ps);

	if (TupIsNull(result))
		return false;
	*page = (PinnedPage){((BufferHeapTupleTableSlot *) slot)->buffer,
						 ItemPointerGetBlockNumber(&slot->tts_tid)};
	rows->page = (char *) BufferGetPage(page->buffer);
	rows->rows[0] =
		row_at((Page) rows->page, ItemPointerGetOffsetNumber(&slot->tts_tid));
	rows->count = 1;
	return true;
}

/* As the node and the statistics would have, had it returned them. */
static void
count_rows(const Feeder *feeder, int count)
{
	Relation counted =
		IsA(feeder->child, IndexScanState)
			? ((IndexScanState *) feeder->child)->iss_RelationDesc
			: feeder->child->ss_currentRelation;

	if (counted->pgstat_info != NULL)
		TUPLES_FETCHED(counted->pgstat_info) += count;
	if (feeder->child->ps.instrument != NULL)
		InstrUpdateTupleCount(feeder->child->ps.instrument, count);
}

/* The node has listed all of the page's rows that the bitmap and snapshot allow. */
static bool
read_by_bitmap(Feeder *feeder, PinnedPage *page, PageRows *rows)
{
	ExprContext *context = feeder->scan->css.ss.ps.ps_ExprContext;
	Step *recheck = feeder->recheck;
	MemoryContext previous;
	HeapScanDesc heap;
	PageRows all;

	if (!take_one_row(feeder, page, rows))
		return false;
	heap = (HeapScanDesc) feeder->child->ss_currentScanDesc;
	if (heap->rs_cindex == heap->rs_ntuples ||
		(feeder->recheck_is_mutable && !feeder->scan->run->is_single))
		return true;

	all.page = rows->page;
	all.count = 0;
	for (int i = (int) heap->rs_cindex - 1; i < (int) heap->rs_ntuples; i++)
	{
		all.rows[all.count] = row_at((Page) all.page, heap->rs_vistuples[i]);
		__builtin_prefetch(tuple_of(&all, all.count++));
	}
	previous = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	if (recheck->methods->test_page(recheck, &all))
	{
		memcpy(rows->rows, all.rows, (size_t) all.count * sizeof(PageRow));
		rows->count = all.count;
		heap->rs_cindex = heap->rs_ntuples;
		count_rows(feeder, rows->count - 1);
	}
	else
	{
		/* The node has computed the operands, so we may. */
		context->ecxt_scantuple = feeder->child->ss_ScanTupleSlot;
		recheck->methods->test_row(recheck, rows);
	}
	MemoryContextSwitchTo(previous);
	ResetExprContext(context);
	return true;
}

static inline void
take_next_entry(Feeder *feeder)
{
	IndexScanState *child = (IndexScanState *) feeder->child;
	bool is_backward = ScanDirectionIsBackward(
		((IndexScan *) child->ss.ps.plan)->indexorderdir);
	ItemPointer address = index_getnext_tid(child->iss_ScanDesc,
											is_backward ? BackwardScanDirection
														: ForwardScanDirection);

	feeder->is_at_end = address == NULL;
	if (address != NULL)
		feeder->next = *address;
}

/* The visible version of each of these rows, in their order. */
static void
fetch_rows(const Feeder *feeder, PinnedPage pinned, const OffsetNumber *numbers,
		   int count, PageRows *rows)
{
	Relation table = feeder->child->ss_currentRelation;
	Snapshot snapshot = feeder->child->ps.state->es_snapshot;
	Page page = BufferGetPage(pinned.buffer);
	OffsetNumber last_visible;

	heap_page_prune_opt(table, pinned.buffer);
	LockBuffer(pinned.buffer, BUFFER_LOCK_SHARE);
	last_visible = PageIsAllVisible(page) && !snapshot->takenDuringRecovery
					   ? PageGetMaxOffsetNumber(page)
					   : InvalidOffsetNumber;
	rows->page = (char *) page;
	for (int i = 0; i < count; i++)
	{
		ItemPointerData address;
		HeapTupleData tuple;

		ItemPointerSet(&address, pinned.block, numbers[i]);
		if ((numbers[i] <= last_visible &&
			 ItemIdIsNormal(PageGetItemId(page, numbers[i]))) ||
			heap_hot_search_buffer(&address, table, pinned.buffer, snapshot,
								   &tuple, NULL, true))
		{
			rows->rows[rows->count] = row_at(page, address.ip_posid);
			__builtin_prefetch(tuple_of(rows, rows->count++));
		}
	}
	LockBuffer(pinned.buffer, BUFFER_LOCK_UNLOCK);
}

/* The entries that follow one another on the page of the next. */
static void
read_run_of_entries(Feeder *feeder, PinnedPage *page, PageRows *rows)
{
	BlockNumber block = ItemPointerGetBlockNumber(&feeder->next);
	OffsetNumber numbers[PAGE_ROWS];
	int count = 0;

	do
	{
		numbers[count++] = ItemPointerGetOffsetNumber(&feeder->next);
		ItemPointerSetInvalid(&feeder->next);
		if (feeder->single_rows == 0)
			take_next_entry(feeder);
	} while (ItemPointerIsValid(&feeder->next) && count < PAGE_ROWS &&
			 ItemPointerGetBlockNumber(&feeder->next) == block);

	feeder->buffer = ReleaseAndReadBuffer(
		feeder->buffer, feeder->child->ss_currentRelation, block);
	*page = (PinnedPage){feeder->buffer, block};
	fetch_rows(feeder, *page, numbers, count, rows);
	count_rows(feeder, rows->count);
	if (2 * rows->count < count)
		feeder->single_rows = ROWS_FOR_CLEANING;
}

/*
 * An entry is taken ahead of its row.  That is harmless under an MVCC snapshot,
 * but could take a predicate lock that the node would not.
 */
static bool
read_by_index(Feeder *feeder, PinnedPage *page, PageRows *rows)
{
	IndexScanDesc index = ((IndexScanState *) feeder->child)->iss_ScanDesc;

	if (!ItemPointerIsValid(&feeder->next) && !feeder->is_at_end &&
		feeder->single_rows == 0)
	{
		ExecClearTuple(feeder->child->ss_ScanTupleSlot);
		table_index_fetch_reset(index->xs_heapfetch);
		take_next_entry(feeder);
	}
	if (ItemPointerIsValid(&feeder->next))
	{
		read_run_of_entries(feeder, page, rows);
		return true;
	}
	release_page(feeder);
	if (feeder->is_at_end)
		return false;
	if (!IsolationIsSerializable() &&
		IsMVCCSnapshot(feeder->child->ps.state->es_snapshot))
		feeder->single_rows--;
	feeder->is_at_end = !take_one_row(feeder, page, rows);
	return !feeder->is_at_end;
}

/* The next rows of one page, which may be none.  False at the end. */
bool
feeder_read(Feeder *feeder, PinnedPage *page, PageRows *rows)
{
	Assert(ScanDirectionIsForward(feeder->child->ps.state->es_direction));
	rows->count = 0;
	return feeder->recheck != NULL ? read_by_bitmap(feeder, page, rows)
								   : read_by_index(feeder, page, rows);
}

/* The node sets its search up when it is asked for its first row. */
static void
start_over(Feeder *feeder)
{
	release_page(feeder);
	ItemPointerSetInvalid(&feeder->next);
	feeder->is_at_end = false;
	feeder->single_rows = 1;
}

/* The node becomes the scan's outer child, which the server shows and ends. */
Feeder *
feeder_create(BloomNode *scan, Plan *plan, int eflags)
{
	Feeder *feeder = palloc0(sizeof(Feeder));

	Assert((eflags & (EXEC_FLAG_BACKWARD | EXEC_FLAG_MARK)) == 0);
	feeder->scan = scan;
	outerPlanState(scan) = ExecInitNode(plan, scan->css.ss.ps.state, eflags);
	feeder->child = (ScanState *) outerPlanState(scan);
	if (IsA(plan, BitmapHeapScan))
	{
		Node *clause = (Node *) make_ands_explicit(
			((BitmapHeapScan *) plan)->bitmapqualorig);

		feeder->recheck = condition_step_create(
			&(Step){.tally = {.node = scan}, .clause = clause});
		feeder->recheck_is_mutable = contain_mutable_functions(clause);
	}
	start_over(feeder);
	return feeder;
}

void
feeder_rescan(Feeder *feeder)
{
	start_over(feeder);
	if (feeder->recheck != NULL)
		feeder->recheck->methods->rescan(feeder->recheck);
	relay_rescan(&feeder->scan->css);
}

void
feeder_end(Feeder *feeder)
{
	release_page(feeder);
}
