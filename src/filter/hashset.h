/*
 * hashset.h
 *		A set of 64-bit hashes, for counting the distinct keys of a build.
 */
#ifndef BF_HASHSET_H
#define BF_HASHSET_H

#include "filter/host.h"

/* What a build may use. */
typedef struct BfWorkspace
{
	BfMemory memory;
	uint64_t budget; /* bytes, beside the finished table */
	uint64_t salt;	 /* best if it differs between processes; see hashset.c */
} BfWorkspace;

typedef struct BfShard
{
	uint64_t *slots; /* 0 marks a free one */
	size_t length;
	size_t count;
} BfShard;

typedef struct BfHashSet
{
	const BfMemory *memory;
	uint64_t budget;
	uint64_t factor;
	BfShard *shards;
	size_t shard_mask;
	size_t count;
	uint64_t size; /* bytes of all slots */
	bool has_zero;
} BfHashSet;

/* Starts zeroed. */
typedef struct BfSetCursor
{
	size_t shard;
	size_t slot;
	bool past_zero;
} BfSetCursor;

extern void bf_set_init(BfHashSet *set, const BfWorkspace *workspace);
extern BfStatus bf_set_add(BfHashSet *set, const uint64_t *hashes,
						   size_t count);
extern size_t bf_set_read(const BfHashSet *set, BfSetCursor *cursor,
						  uint64_t *hashes, size_t most);
extern void bf_set_release(BfHashSet *set);

#endif
