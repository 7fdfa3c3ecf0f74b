/*
 * key_index.h
 *		From a key to the numbers of the rows that have it.
 *
 * Unlike a key set, an index can be asked while it grows.  Dense integers
 * address an array directly.  Other keys are in a hash table with linear
 * probing, and an index changes from one form to the other as its keys suggest.
 * Either gives a key's first row, from which a chain leads through the others.
 *
 * Keys are compared by the join's operator and collation.  Those that were
 * added are also compared with each other, by the same family's operator for
 * their type, as a hashed subquery's are.
 */
#ifndef BLOOM_KEY_INDEX_H
#define BLOOM_KEY_INDEX_H

#include "exec/summary/allowance.h"
#include "exec/summary/key_set.h"

/* Rows are numbered from 0, in the order in which they were added. */
typedef uint32 RowNumber;

#define NO_ROW ((RowNumber) -1)

/* More slots than these miss the cache, where a Bloom filter would not. */
#define CACHED_SLOTS 16384

/* Arrays hold a row's number plus 1, so that zeroed memory means NO_ROW. */
typedef struct IndexSlot
{
	union
	{
		int64 word; /* if the key is one word */
		const uint8 *entry;
	};
	uint32 hash;
	uint32 first;
} IndexSlot;

typedef struct RowLink
{
	uint32 next;
	uint32 last; /* of the chain; kept only by its first row */
} RowLink;

typedef struct KeyIndex
{
	Allowance *memory;
	EntryLayout layout;
	bool keeps_repeats; /* or else a key has only its first row */
	bool can_compare;	/* false if the family lacks the operator for that */

	uint32 keys; /* distinct ones */
	int64 least; /* if the key is one word */
	int64 greatest;

	/* The direct form.  One more place, always empty, follows the span. */
	uint32 *direct;
	int64 base;
	uint32 span;

	/* The hashed form.  A large one that is finished has a Bloom filter. */
	IndexSlot *slots;
	uint32 slot_count;
	uint8 *front;
	uint64 front_blocks;
	bool front_pays; /* most keys of the last batch were absent */

	/* By row, as far as the last that repeats a key. */
	RowLink *links;
	uint32 link_count;
} KeyIndex;

/* key_index.c */
extern void key_index_init(KeyIndex *index, const JoinKeys *keys,
						   bool keeps_repeats, Allowance *memory);
extern void key_index_forget(KeyIndex *index);
extern KeyColumns *key_index_pair(const KeyIndex *index, const JoinKeys *keys);
extern bool key_index_add(KeyIndex *index, const Datum *key, RowNumber row);
extern bool key_index_add_fields(KeyIndex *index, const KeyField *fields,
								 uint32 hash, RowNumber row);
extern bool key_index_would_be_direct(const KeyIndex *index, double keys);
extern void key_index_finish(KeyIndex *index);
extern RowNumber key_index_find(const KeyIndex *index, KeyColumns *columns,
								const Datum *key);
extern RowNumber key_index_find_fields(const KeyIndex *index,
									   KeyColumns *columns,
									   const KeyField *fields, uint32 hash);
extern void key_index_find_batch(KeyIndex *index, KeyColumns *columns,
								 const KeyBatch *batch, RowNumber *rows);

static inline bool
key_index_has_repeats(const KeyIndex *index)
{
	return index->links != NULL;
}

/* The next row with the same key, or NO_ROW. */
static inline RowNumber
key_index_next(const KeyIndex *index, RowNumber row)
{
	return row < index->link_count ? index->links[row].next - 1 : NO_ROW;
}

static inline bool
key_index_misses_cache(const KeyIndex *index)
{
	return index->slot_count > CACHED_SLOTS;
}

/* Where the search for a hash begins, in the hashed form. */
static inline IndexSlot *
key_index_slot(const KeyIndex *index, uint32 hash)
{
	return &index->slots[((uint64) hash * index->slot_count) >> 32];
}

#endif
