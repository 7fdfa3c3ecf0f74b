/*
 * index_cursor.h
 *		Moving an Index Scan or an Index Only Scan ahead, to a later key.
 */
#ifndef BLOOM_INDEX_CURSOR_H
#define BLOOM_INDEX_CURSOR_H

#include "nodes/execnodes.h"
#include "access/skey.h"
#include "access/genam.h"

#include "spec/node_specs.h"

typedef struct IndexCursor
{
	const SeekSpec *spec;
	PlanState *scan;

	/* The node's own scan of the index, while ours stands in for it. */
	IndexScanDesc parked;
	IndexScanDesc own;

	/* For bounds of this type, without their values. */
	Oid bound_type;
	ScanKeyData from;
	ScanKeyData only;

	MemoryContext memory; /* of the last bound */
} IndexCursor;

/* A value that the index's order can compare with its keys. */
typedef struct Bound
{
	Datum value;
	Oid type; /* as the operator family declares it */
	int16 length;
	bool by_value;
} Bound;

extern void index_cursor_init(IndexCursor *cursor, const SeekSpec *spec,
							  PlanState *scan);
extern void index_cursor_move(IndexCursor *cursor, Bound bound,
							  bool only_that_key);
extern BlockNumber index_cursor_heap_block(const IndexCursor *cursor);
extern void index_cursor_release(IndexCursor *cursor);
extern void index_cursor_end(IndexCursor *cursor);

#endif
