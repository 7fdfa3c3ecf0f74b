/*
 * growing_set.h
 *		Exact keys that can be asked while they come in, however many they are.
 *
 * The first are in a key index, and the rest in a spill.
 */
#ifndef BLOOM_GROWING_SET_H
#define BLOOM_GROWING_SET_H

#include "exec/summary/key_index.h"
#include "exec/summary/spill.h"

#define MOST_WAITING 32

typedef struct GrowingSet
{
	MemoryContext context;
	Allowance memory;
	KeyIndex index;
	Size spill_memory; /* 0 if it may not spill */
	Spill *spill;
	SpillCursor cursor;
	int64 spilled; /* keys, of which some may repeat */

	/* Keys that wait while the memory in which they belong is fetched. */
	int waiting_count;
	uint32 waiting_hashes[MOST_WAITING];
	StringInfoData waiting; /* their entries */
} GrowingSet;

extern GrowingSet *growing_set_create(const JoinKeys *keys);
extern void growing_set_reset(GrowingSet *set);
extern bool growing_set_add(GrowingSet *set, const KeyField *fields);
extern bool growing_set_settle(GrowingSet *set);
extern bool growing_set_has(GrowingSet *set, KeyColumns *columns,
							const KeyField *wanted);

#endif
