/*
 * runtime_filter.h
 *		A filter that is filled from a hash join's inner side as it is read.
 */
#ifndef BLOOM_RUNTIME_FILTER_H
#define BLOOM_RUNTIME_FILTER_H

#include "nodes/execnodes.h"

#include "exec/nodes.h"
#include "key/key.h"

typedef struct RuntimeTable RuntimeTable;

typedef struct RuntimeFilter
{
	int id;
	HashJoinState *join; /* NULL until linked */
	MemoryContext context;
	uint64 most_blocks;

	/* Hashes that are not in the table yet. */
	uint64_t *pending;
	size_t pending_count;
	size_t pending_room;

	RuntimeTable *table;
	bool is_shared;
	bool is_filled; /* the inner side has been read to its end */

	/* The finished table; NULL before. */
	const uint8 *bytes;
	uint64 blocks;
} RuntimeFilter;

extern KeyType **runtime_key_types(const JoinKeys *keys, bool is_inner);
extern void runtime_filter_init(RuntimeFilter *filter, int id,
								double expected_keys);
extern void runtime_filter_reset(RuntimeFilter *filter);
extern void runtime_filter_make_room(RuntimeFilter *filter);
extern void runtime_filter_end_input(RuntimeFilter *filter);
extern void runtime_filter_finish(RuntimeFilter *filter);

extern Size runtime_filter_shared_size(const RuntimeFilter *filter);
extern void runtime_filter_share(RuntimeFilter *filter, void *memory,
								 bool initialize);

static inline void
runtime_filter_add(RuntimeFilter *filter, uint64_t hash)
{
	if (unlikely(filter->pending_count == filter->pending_room))
		runtime_filter_make_room(filter);
	filter->pending[filter->pending_count++] = hash;
}

/*
 * Does the filter hold every key of the join's present hash table?  Only the
 * join's outer side may ask.
 *
 * The join can read an outer row before it builds its table, and so before we
 * hear of a rescan; but then it has no table.  When it has one and is reading
 * outer rows, the build is over: under Parallel Hash, in every participant.
 */
static inline bool
runtime_filter_is_ready(RuntimeFilter *filter)
{
	if (filter == NULL || filter->join->hj_HashTable == NULL ||
		!(filter->is_filled || filter->is_shared))
		return false;
	if (unlikely(filter->bytes == NULL))
		runtime_filter_finish(filter);
	return true;
}

#endif
