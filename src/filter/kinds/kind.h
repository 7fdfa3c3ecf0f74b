/*
 * kind.h
 *		The interface behind which every kind of filter stands.
 *
 * A kind knows one table: how large to make it, and where a hash goes in it.
 * It must stay within the table whatever bytes the table holds, for any layout
 * that its is_valid() accepts.
 */
#ifndef BF_KIND_H
#define BF_KIND_H

#include "filter/sparse/marks.h"

#define BF_MAX_BITS (UINT64_C(1) << 32) /* 512 MB */
#define BF_MAX_HASHES 64
#define BF_DEFAULT_FPR 0.01

/* The most hashes that add() and probe() get in one call. */
#define BF_BATCH 512

/* Keys to prefetch ahead, where one key takes some tens of cycles. */
#define BF_LOOKAHEAD 8

/* Sizing aims this far under the rate, so that a measured rate meets it. */
#define BF_RATE_MARGIN 0.995

/* A table is "cells" fields of "width" bits each, packed from bit 0 upward. */
typedef struct BfLayout
{
	uint64_t cells;
	uint32_t segment; /* cells a segment if built once; bits a prefix */
	uint8_t width;
	uint8_t hashes; /* places that a key is looked for in */
	uint8_t seed;	/* failed attempts before this table was built */
} BfLayout;

/* What a table's contents say of it. */
typedef struct BfLoad
{
	double fpr;
	double keys;
} BfLoad;

/* Which places two tables of one layout have marked. */
typedef struct BfCensus
{
	double places;
	unsigned marks_a_key;
	uint64_t first;
	uint64_t second;
	uint64_t both;
} BfCensus;

typedef struct BfKind
{
	uint8_t id; /* in the stored format */
	const char *name;

	/* Reads fields with bf_get_field(), so its table ends in 8 spare bytes. */
	bool padded;

	/* Its add() fails on a full table, where others let their rate climb. */
	bool fills_up;

	/* What stands in for a kind that removes, when it is given no capacity. */
	const struct BfKind *growing;

	/* The layouts may pass BF_MAX_BITS; the caller checks. */
	BfLayout (*size_for_keys)(uint64_t keys, double fpr);
	/* Zero hashes means the default.  NULL for a kind built once. */
	BfLayout (*size_for_bits)(uint64_t bits, int hashes);
	bool (*is_valid)(const BfLayout *layout);

	void (*probe)(const BfLayout *layout, const BfSource *table,
				  const uint64_t *hashes, size_t count, bool *found);
	BfLoad (*measure)(const BfLayout *layout, const uint8_t *table);

	/*
	 * A kind has either these three, or build() and scratch_size().  Only
	 * bf_prefixes has neither, since growing.c writes its tables.
	 */
	BfStatus (*add)(const BfLayout *layout, uint8_t *table,
					const uint64_t *hashes, size_t count);
	BfStatus (*unite)(const BfLayout *layout, uint8_t *table,
					  const uint8_t *other);
	BfCensus (*census)(const BfLayout *layout, const uint8_t *first,
					   const uint8_t *second);

	/*
	 * Fill a zeroed table from distinct hashes, which are overwritten, using
	 * zeroed scratch space.  False means: try another seed.
	 */
	bool (*build)(const BfLayout *layout, uint8_t *table, uint64_t *hashes,
				  size_t count, void *scratch);
	uint64_t (*scratch_size)(const BfLayout *layout);

	/* Optional.  contains() is a quicker probe of one key, in memory. */
	bool (*contains)(const BfLayout *layout, const uint8_t *table,
					 uint64_t hash);
	BfStatus (*intersect)(const BfLayout *layout, uint8_t *table,
						  const uint8_t *other);
	/* Only gets hashes that probe() finds. */
	void (*remove)(const BfLayout *layout, uint8_t *table, uint64_t hash);
	/* In each kind that removes.  Never low, but stops at a full counter. */
	unsigned (*count)(const BfLayout *layout, const BfSource *table,
					  uint64_t hash);

	/* Given with add().  measure_marks() agrees exactly with measure(). */
	BfMarkType mark_type;
	BfLoad (*measure_marks)(const BfLayout *layout, const BfList *marks,
							const BfSource *source);

	/*
	 * Only if a key's marks do not depend on the table: writes them, at most
	 * layout->hashes, and counts them.  Drawing them is the same as add(), and
	 * drawing another table's is the same as unite().
	 */
	unsigned (*mark)(const BfLayout *layout, uint64_t hash, uint64_t *marks);

	/* Only if the table has an index: its size, and a check of both. */
	uint64_t (*table_bits)(const BfLayout *layout);
	bool (*table_is_sound)(const BfLayout *layout, const uint8_t *table);
} BfKind;

extern const BfKind bf_blocked, bf_classic, bf_partitioned, bf_counting,
	bf_dleft, bf_cuckoo, bf_xor, bf_fuse, bf_prefixes;

/* Every kind that is asked for by its name, then NULL. */
extern const BfKind *const bf_kinds[];

extern const BfKind *bf_kind_by_id(uint8_t id);
extern const BfKind *bf_kind_by_name(const char *name, size_t length);
extern const BfKind *bf_default_kind(double fpr);
extern bool bf_name_matches(const char *name, const char *text, size_t length);
extern uint64_t bf_cells_in_use(const BfLayout *layout, const uint8_t *table);

BF_INLINE uint64_t
bf_layout_bits(const BfLayout *layout)
{
	return layout->cells * layout->width;
}

BF_INLINE bool
bf_removes(const BfKind *kind)
{
	return kind->count != NULL;
}

#endif
