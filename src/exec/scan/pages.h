/*
 * pages.h
 *		Bloom Scan's way through a heap table, a page at a time.
 */
#ifndef BLOOM_SCAN_PAGES_H
#define BLOOM_SCAN_PAGES_H

#include "nodes/execnodes.h"

#include "exec/query_run.h"
#include "exec/scan/visible_rows.h"
#include "exec/summary/key_set.h"
#include "spec/node_specs.h"

typedef struct PageReader
{
	ScanState *scan;
	const QueryRun *run;
	bool goes_forward_only;
	bool is_fed; /* by an index or bitmap scan, so that no page is read here */

	PinnedPage current;
	uint32 pages_read; /* in this pass */

	/* Sets of blocks that need no reading, which others own. */
	List *unwanted;
	const BlockSet *choice; /* one of them, whose wanted rows are to be read */

	/* Once we pick the blocks ourselves. */
	bool picks_blocks;
	BlockNumber next;
	BlockNumber left;
	int64 skipped;
	bool has_pinned;
	PinnedPage coming;
	struct ReadStream *stream; /* from PostgreSQL 17 on */
} PageReader;

/* pages.c */
extern bool pages_read(PageReader *reader, ScanDirection direction,
					   PageRows *rows);
extern bool pages_can_skip(PageReader *reader);
extern void pages_skip(PageReader *reader, BlockSet *blocks);
extern BlockSet *pages_create_set(PageReader *reader, bool is_full);
extern void pages_rescan(PageReader *reader);
extern void pages_end(PageReader *reader);

/* index_search.c */
extern BlockSet *index_find_unwanted(PageReader *reader, const IndexSpec *spec,
									 const KeySet *set);

#endif
