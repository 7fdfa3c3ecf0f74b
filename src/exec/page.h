/*
 * page.h
 *		Running one probe over the rows of a page, in a batch.
 */
#ifndef BLOOM_PAGE_H
#define BLOOM_PAGE_H

#include "access/htup_details.h"

#include "exec/probes.h"

#define PAGE_ROWS MaxHeapTuplesPerPage

/* The rows of a pinned heap page that have passed all probes so far. */
typedef struct PageRows
{
	HeapTupleHeader tuples[PAGE_ROWS];
	OffsetNumber offsets[PAGE_ROWS];
	int count;
} PageRows;

extern void page_prepare_probe(Probe *probe, TupleDesc descriptor);
extern bool page_probe(PageRows *rows, ProbingNode *node, Probe *probe);

#endif
