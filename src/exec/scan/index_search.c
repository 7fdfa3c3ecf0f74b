/*
 * index_search.c
 *		Finding, through an index, the pages that hold no key of a summary.
 *
 * The index only chooses pages.  They are read in the table's order and tested
 * like any other, so a lossy index will do, and giving up halfway is harmless.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/nbtree.h"
#include "catalog/index.h"
#include "catalog/pg_am.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "exec/scan/pages.h"
#include "spec/costs.h"

/* A BRIN index is read whole for each range. */
#define MOST_BRIN_RANGES 8

typedef struct Search
{
	Relation index;
	const IndexSpec *spec;
	const KeyColumn *kept;
	Snapshot snapshot;
	ScanKeyData bounds[2];

	BlockSet *unwanted;
	double wanted;
} Search;

/* False if the index does not have this comparison. */
static bool
prepare_bound(Search *search, ScanKey bound, int16 strategy)
{
	Oid family = search->index->rd_opfamily[0];
	Oid comparison =
		get_opfamily_member(search->spec->order, search->index->rd_opcintype[0],
							search->kept->type, strategy);
	int own_strategy = get_op_opfamily_strategy(comparison, family);

	if (own_strategy == 0)
		return false;
	ScanKeyEntryInitialize(
		bound, 0, 1, (StrategyNumber) own_strategy, search->kept->type,
		search->index->rd_indcollation[0], get_opcode(comparison), (Datum) 0);
	return true;
}

static void
restart(Search *search, IndexScanDesc scan, KeyRange range)
{
	CHECK_FOR_INTERRUPTS();
	search->bounds[0].sk_argument = range.low;
	search->bounds[1].sk_argument = range.high;
	index_rescan(scan, search->bounds, 2, NULL, 0);
}

static void
want(Search *search, BlockNumber block)
{
	search->wanted += block_set_has(search->unwanted, block);
	block_set_put(search->unwanted, block, false);
}

static bool
wants_few(const Search *search)
{
	return search->wanted <= MOST_WANTED_SHARE * search->unwanted->blocks;
}

static bool
search_brin(Search *search, const KeyRange *ranges, int count)
{
	IndexScanDesc scan = BEGIN_BITMAP_SCAN(search->index, search->snapshot, 2);

	for (int i = 0; i < count && wants_few(search); i++)
	{
		TIDBitmap *bitmap = tbm_create((long) work_mem * 1024, NULL);

		restart(search, scan, ranges[i]);
		index_getbitmap(scan, bitmap);
		FOR_EACH_BITMAP_BLOCK(bitmap, block, want(search, block));
		tbm_free(bitmap);
	}
	index_endscan(scan);
	return wants_few(search);
}

static bool
search_btree(Search *search, Relation table, const KeyRange *ranges, int count)
{
	IndexScanDesc scan =
		BEGIN_INDEX_SCAN(table, search->index, search->snapshot, 2);
	double budget = MOST_ASKING_SHARE * search->unwanted->blocks;
	bool pays = true;

	for (int i = 0; i < count && pays; i++)
	{
		ItemPointer tid;

		restart(search, scan, ranges[i]);
		budget -= DESCENT_PAGES;
		while (pays &&
			   (tid = index_getnext_tid(scan, ForwardScanDirection)) != NULL)
		{
			want(search, ItemPointerGetBlockNumber(tid));
			budget -= INDEX_ENTRY_PAGES;
			pays = budget >= 0 && wants_few(search);
		}
	}
	index_endscan(scan);
	return pays;
}

/* Could it pay, by the table's statistics?  Spread keys stop here. */
static bool
looks_promising(const Search *search, const KeySet *set, double blocks)
{
	double keys = (double) set->shape.keys;

	if (search->kept->form == KEY_WORD && search->spec->column == 0)
		keys = Min(keys, (double) set->shape.greatest -
							 (double) set->shape.least + 1);
	if (search->index->rd_rel->relam == BRIN_AM_OID)
		return true;
	return keys * search->spec->pages_a_key <= MOST_WANTED_SHARE * blocks &&
		   keys * search->spec->rows_a_key * INDEX_ENTRY_PAGES <=
			   MOST_ASKING_SHARE * blocks;
}

/*
 * PostgreSQL's own plan does not use the index, so it neither waits for it nor
 * keeps it from being dropped.  NULL unless it is there and free.
 */
static Relation
try_to_open(Oid index, Relation table)
{
	if (ReindexIsProcessingIndex(index) ||
		!ConditionalLockRelationOid(index, AccessShareLock))
		return NULL;
	if (IndexGetRelation(index, true) == RelationGetRelid(table) &&
		get_index_isvalid(index))
		return index_open(index, NoLock);
	UnlockRelationOid(index, AccessShareLock);
	return NULL;
}

static BlockSet *
find_unwanted(PageReader *reader, Relation index, const IndexSpec *spec,
			  const KeySet *set)
{
	MemoryContext scratch = AllocSetContextCreate(
		CurrentMemoryContext, "index search", ALLOCSET_DEFAULT_SIZES);
	MemoryContext previous = MemoryContextSwitchTo(scratch);
	Search search = {.index = index,
					 .spec = spec,
					 .kept = &set->layout.columns->column[spec->column],
					 .snapshot = reader->scan->ps.state->es_snapshot,
					 .unwanted = pages_create_set(reader, true)};
	bool is_brin = search.index->rd_rel->relam == BRIN_AM_OID;
	double blocks = search.unwanted->blocks;
	bool pays = false;

	if (looks_promising(&search, set, blocks) &&
		prepare_bound(&search, &search.bounds[0],
					  BTGreaterEqualStrategyNumber) &&
		prepare_bound(&search, &search.bounds[1], BTLessEqualStrategyNumber))
	{
		int most =
			is_brin
				? MOST_BRIN_RANGES
				: (int) Min((double) set->shape.keys,
							MOST_ASKING_SHARE * blocks / 2 / DESCENT_PAGES) +
					  1;
		KeyRange *ranges;
		int count =
			key_set_ranges(set, spec->column, spec->order, most, &ranges);

		pays =
			count >= 0 &&
			(is_brin ? search_brin(&search, ranges, count)
					 : search_btree(&search, reader->scan->ss_currentRelation,
									ranges, count));
	}
	MemoryContextSwitchTo(previous);
	MemoryContextDelete(scratch);
	if (pays)
		return search.unwanted;
	pfree(search.unwanted);
	return NULL;
}

/*
 * An index leaves out row versions that were replaced within their page before
 * it was built.  The planner has checked this for its own snapshot, but a
 * cached plan can be run under an older one that was imported.
 */
static bool
covers_snapshot(Relation index, Snapshot snapshot)
{
	return !index->rd_index->indcheckxmin ||
		   TransactionIdPrecedes(
			   HeapTupleHeaderGetXmin(index->rd_indextuple->t_data),
			   snapshot->xmin);
}

/* NULL if scanning is the better way. */
BlockSet *
index_find_unwanted(PageReader *reader, const IndexSpec *spec,
					const KeySet *set)
{
	Relation index = try_to_open(spec->index, reader->scan->ss_currentRelation);
	BlockSet *unwanted;

	if (index == NULL)
		return NULL;
	unwanted = covers_snapshot(index, reader->scan->ps.state->es_snapshot)
				   ? find_unwanted(reader, index, spec, set)
				   : NULL;
	index_close(index, AccessShareLock);
	return unwanted;
}
