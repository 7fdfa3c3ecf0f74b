/*
 * index_search.c
 *		Finding, through an index, the pages that hold no key of a summary.
 *
 * The index only chooses pages and rows.  They are read in the table's order
 * and tested like any other, so a lossy index will do, and giving up halfway is
 * harmless.
 */
#include "postgres.h"

#include "catalog/index.h"
#include "catalog/pg_am.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "exec/scan/index_search.h"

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
	IndexSearch search = {reader->scan, index, spec, set,
						  pages_create_set(reader, true)};
	bool pays = index->rd_rel->relam == BRIN_AM_OID ? brin_search(&search)
													: btree_search(&search);

	MemoryContextSwitchTo(previous);
	MemoryContextDelete(scratch);
	if (pays)
		return search.unwanted;
	block_set_free(search.unwanted);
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
