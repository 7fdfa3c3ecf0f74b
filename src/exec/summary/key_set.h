/*
 * key_set.h
 *		A finished summary: what is known of a set of keys.
 *
 * In front stands something small that most rows fail: a bitmap if the keys
 * are dense integers, and else a Bloom filter.  Behind it may stand the keys
 * themselves, as entries, with a hash table of their offsets.
 */
#ifndef BLOOM_KEY_SET_H
#define BLOOM_KEY_SET_H

#include "exec/summary/entry.h"

typedef enum KeySetForm
{
	KEY_SET_NONE, /* nothing is known */
	KEY_SET_BITMAP,
	KEY_SET_TABLE,
	KEY_SET_BLOOM,
	KEY_SET_RANGES, /* its front is WordRanges, sorted and apart; see ranges.c */
} KeySetForm;

typedef enum KeySetPart
{
	PART_FRONT,
	PART_SLOTS,
	PART_ENTRIES,
} KeySetPart;

#define KEY_SET_PARTS 3

/* All of it but the memory, so that processes can pass it around. */
typedef struct KeySetShape
{
	KeySetForm form;
	uint64 keys; /* distinct ones, except in a mere Bloom filter */
	bool has_repeats;
	bool has_null;

	/* If the key is one word.  Bit 0 of a bitmap stands for the least. */
	int64 least;
	int64 greatest;

	uint64 blocks; /* of the Bloom filter */

	/* A slot is 0, or an entry's offset plus 1 under bits of its hash. */
	uint32 slot_count;
	uint32 offset_mask;

	Size sizes[KEY_SET_PARTS];
} KeySetShape;

typedef struct KeySet
{
	KeySetShape shape;
	EntryLayout layout;
	uint8 *parts[KEY_SET_PARTS];
} KeySet;

/* The keys of some rows, column by column. */
typedef struct KeyBatch
{
	int count;
	const bool *nulls; /* the rows with a NULL in any column */
	const Datum *values[MAX_KEY_COLUMNS];
} KeyBatch;

typedef struct KeyRange
{
	Datum low;
	Datum high;
} KeyRange;

/* Both ends are inclusive. */
typedef struct WordRange
{
	int64 low;
	int64 high;
} WordRange;

/* lookup.c */
extern void key_set_probe(const KeySet *set, KeyColumns *columns,
						  const KeyBatch *batch, bool exactly, bool *found);
extern bool key_set_may_contain(const KeySet *set, KeyColumns *columns,
								const Datum *key);
extern uint64 key_set_count(const KeySet *set, KeyColumns *columns,
							const Datum *key);

/* listing.c */
extern Datum *key_set_list(const KeySet *set, int column);
extern int key_set_ranges(const KeySet *set, int column, Oid order, int most,
						  KeyRange **ranges);

static inline bool
key_set_is_exact(const KeySet *set)
{
	return set->shape.form == KEY_SET_BITMAP ||
		   set->shape.form == KEY_SET_TABLE;
}

static inline Size
key_set_size(const KeySet *set)
{
	const Size *sizes = set->shape.sizes;

	return sizes[PART_FRONT] + sizes[PART_SLOTS] + sizes[PART_ENTRIES];
}

/* A front has room to start at a cache line. */
static inline uint8 *
key_set_front(const KeySet *set)
{
	return bf_align(set->parts[PART_FRONT]);
}

static inline uint32 *
key_set_slots(const KeySet *set)
{
	return (uint32 *) set->parts[PART_SLOTS];
}

static inline uint32
first_slot(const KeySetShape *shape, uint64_t hash)
{
	return (uint32) (((uint64) (uint32) hash * shape->slot_count) >> 32);
}

static inline uint32
next_slot(const KeySetShape *shape, uint32 slot)
{
	return slot + 1 == shape->slot_count ? 0 : slot + 1;
}

static inline uint32
slot_tag(const KeySetShape *shape, uint64_t hash)
{
	return (uint32) (hash >> 32) & ~shape->offset_mask;
}

static inline uint8 *
slot_entry(const KeySet *set, uint32 content)
{
	return set->parts[PART_ENTRIES] + (content & set->shape.offset_mask) - 1;
}

#endif
