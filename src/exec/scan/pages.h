/*
 * pages.h
 *		Bloom Scan's way through a heap table, a page at a time.
 */
#ifndef BLOOM_SCAN_PAGES_H
#define BLOOM_SCAN_PAGES_H

#include "nodes/execnodes.h"

#include "exec/query_run.h"
#include "exec/scan/rows.h"
#include "exec/summary/key_set.h"
#include "spec/node_specs.h"

/* A bit for each block that the table had when the set was made. */
typedef struct BlockSet
{
	BlockNumber blocks;
	uint8 bits[FLEXIBLE_ARRAY_MEMBER];
} BlockSet;

typedef struct PinnedPage
{
	Buffer buffer;
	BlockNumber block;
} PinnedPage;

typedef struct PageReader
{
	ScanState *scan;
	const QueryRun *run;
	bool goes_forward_only;

	PinnedPage current;
	uint32 pages_by_heap;

	/* Sets of blocks that need no reading, which others own. */
	List *unwanted;

	/* Once we pick the blocks ourselves. */
	bool picks_blocks;
	BlockNumber next;
	BlockNumber left;
	int64 skipped;
	bool has_pinned;
	PinnedPage coming;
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

static inline bool
block_set_has(const BlockSet *set, BlockNumber block)
{
	return block < set->blocks &&
		   (set->bits[block / 8] >> (block % 8) & 1) != 0;
}

static inline void
block_set_put(BlockSet *set, BlockNumber block, bool is_member)
{
	uint8 bit = (uint8) (1 << (block % 8));

	if (block < set->blocks)
		set->bits[block / 8] =
			(uint8) ((set->bits[block / 8] & ~bit) | (is_member ? bit : 0));
}

#endif
