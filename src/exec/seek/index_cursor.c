/*
 * index_cursor.c
 *		Moving an Index Scan or an Index Only Scan ahead, to a later key.
 *
 * The node reads from whatever scan of the index it is given.  We give it one
 * with its own conditions and a bound, and return its own for a rescan.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/relscan.h"
#include "access/stratnum.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "compat.h"
#include "exec/seek/index_cursor.h"

/* What the two kinds of node have in common. */
typedef struct ScanParts
{
	IndexScanDesc *current;
	Relation index;
	ScanKey keys;
	int key_count;
} ScanParts;

static ScanParts
parts_of(const IndexCursor *cursor)
{
	IndexScanState *plain = (IndexScanState *) cursor->scan;
	IndexOnlyScanState *only = (IndexOnlyScanState *) cursor->scan;

	if (IsA(cursor->scan, IndexScanState))
		return (ScanParts){&plain->iss_ScanDesc, plain->iss_RelationDesc,
						   plain->iss_ScanKeys, plain->iss_NumScanKeys};
	Assert(IsA(cursor->scan, IndexOnlyScanState));
	return (ScanParts){&only->ioss_ScanDesc, only->ioss_RelationDesc,
					   only->ioss_ScanKeys, only->ioss_NumScanKeys};
}

void
index_cursor_init(IndexCursor *cursor, const SeekSpec *spec, PlanState *scan)
{
	*cursor = (IndexCursor){spec, scan};
}

/* Starting a scan over makes it give up its pins, and reads nothing yet. */
static void
unpin(IndexScanDesc scan)
{
	index_rescan(scan, NULL, scan->numberOfKeys, NULL, 0);
}

static void
stand_in(IndexCursor *cursor, ScanParts parts)
{
	EState *estate = cursor->scan->state;
	IndexScanDesc theirs = *parts.current;

	if (cursor->own == NULL)
	{
		MemoryContext previous = MemoryContextSwitchTo(estate->es_query_cxt);

		cursor->own =
			BEGIN_INDEX_SCAN(theirs->heapRelation, parts.index,
							 theirs->xs_snapshot, parts.key_count + 1);
		cursor->own->xs_want_itup = theirs->xs_want_itup;
		SHARE_INDEX_COUNTERS(cursor->own, theirs);
		cursor->memory = AllocSetContextCreate(
			estate->es_query_cxt, "index bounds", ALLOCSET_SMALL_SIZES);
		MemoryContextSwitchTo(previous);
	}
	unpin(theirs);
	cursor->parked = theirs;
	*parts.current = cursor->own;
}

static void
prepare_key(const IndexCursor *cursor, ScanKey key, Oid type,
			StrategyNumber strategy)
{
	const SeekSpec *spec = cursor->spec;
	MemoryContext previous =
		MemoryContextSwitchTo(cursor->scan->state->es_query_cxt);

	ScanKeyEntryInitialize(
		key, 0, spec->index_column, strategy, type, spec->collation,
		get_opcode(get_opfamily_member(spec->order, spec->type, type,
									   (int16) strategy)),
		(Datum) 0);
	MemoryContextSwitchTo(previous);
}

/*
 * Have the scan go on at the first key that is not before the bound.  It must
 * have returned a row in this pass, and none from there on.  A B-tree reads a
 * page's entries all at once, so it pays to say if only one key is wanted.
 */
void
index_cursor_move(IndexCursor *cursor, Bound bound, bool only_that_key)
{
	ScanParts parts = parts_of(cursor);
	bool is_descending = cursor->spec->is_descending;
	MemoryContext previous;
	ScanKey keys;
	int at = 0;

	if (cursor->parked == NULL)
		stand_in(cursor, parts);
	if (cursor->bound_type != bound.type)
	{
		prepare_key(cursor, &cursor->from, bound.type,
					is_descending ? BTLessEqualStrategyNumber
								  : BTGreaterEqualStrategyNumber);
		prepare_key(cursor, &cursor->only, bound.type, BTEqualStrategyNumber);
		cursor->bound_type = bound.type;
	}
	MemoryContextReset(cursor->memory);
	previous = MemoryContextSwitchTo(cursor->memory);

	/* The keys must be in the order of their columns. */
	keys = palloc((Size) (parts.key_count + 1) * sizeof(ScanKeyData));
	for (int i = 0; i < parts.key_count; i++)
	{
		bool is_later = parts.keys[i].sk_attno > cursor->spec->index_column;

		keys[i + is_later] = parts.keys[i];
		at += !is_later;
	}
	keys[at] = only_that_key ? cursor->only : cursor->from;
	keys[at].sk_argument =
		bound.length == -1
			? PointerGetDatum(PG_DETOAST_DATUM_COPY(bound.value))
			: datumCopy(bound.value, bound.by_value, bound.length);

	/* The index allocates what it keeps for the whole scan at the first start. */
	MemoryContextSwitchTo(cursor->scan->state->es_query_cxt);
	index_rescan(cursor->own, keys, parts.key_count + 1, NULL, 0);
	MemoryContextSwitchTo(previous);
}

/* Of the last row, or InvalidBlockNumber if the scan does not go there. */
BlockNumber
index_cursor_heap_block(const IndexCursor *cursor)
{
	if (!IsA(cursor->scan, IndexScanState))
		return InvalidBlockNumber;
	return ItemPointerGetBlockNumberNoCheck(
		&((IndexScanState *) cursor->scan)->iss_ScanDesc->xs_heaptid);
}

/* Give the node its own scan back, before it is rescanned or ended. */
void
index_cursor_release(IndexCursor *cursor)
{
	if (cursor->parked == NULL)
		return;
	unpin(cursor->own);
	*parts_of(cursor).current = cursor->parked;
	cursor->parked = NULL;
}

void
index_cursor_end(IndexCursor *cursor)
{
	index_cursor_release(cursor);
	if (cursor->own != NULL)
		index_endscan(cursor->own);
}
