/*
 * spill.h
 *		What does not fit in a look-up table: records on disk, found by hash.
 *
 * New records are staged in memory, and then written as a sorted run.  Runs are
 * merged when there are many, or when reading each has cost as much as merging
 * would.  A Bloom filter answers for most hashes that no record has.
 *
 * The records of one hash come back in the order in which they were added.
 * Those of other keys can be among them, so the caller compares the keys.
 */
#ifndef BLOOM_SPILL_H
#define BLOOM_SPILL_H

#include "nodes/pg_list.h"

#include "exec/summary/sorted_run.h"

typedef struct Spill Spill;

/* Good until the spill is added to or tidied. */
typedef struct SpillCursor
{
	const Spill *spill;
	uint32 hash;
	int run; /* the number of runs stands for the staged records */
	RunReader reader;
	uint32 staged;
} SpillCursor;

/* A table that may spill leaves the spill this share of its memory. */
#define SPILL_SHARE 0.25

extern bool spill_is_allowed(void);
extern Spill *spill_create(Size memory);
extern void spill_free(Spill *spill);
extern void spill_prefetch(const Spill *spill, uint32 hash);
extern bool spill_add(Spill *spill, uint32 hash, const void *payload,
					  Size size);
extern void spill_tidy(Spill *spill);
extern void spill_seek(Spill *spill, uint32 hash, SpillCursor *cursor);
extern const Record *spill_next(SpillCursor *cursor);
extern Size spill_memory_size(const Spill *spill);
extern int64 spill_disk_size(const Spill *spill);

#endif
