/*
 * summary.h
 *		A key summary: made from the keys of one input, for whoever reads
 *		another.
 *
 * A maker adds keys and then finishes the summary, which gives a KeySet.  Who
 * makes one, and for how long it is valid, is the business of source.h.
 */
#ifndef BLOOM_SUMMARY_H
#define BLOOM_SUMMARY_H

#include "spec/costs.h"
#include "utils/dsa.h"

#include "exec/summary/key_set.h"
#include "filter/kinds/blocked.h"

/* Dense integers.  Bit 0 stands for "base", which is a multiple of 8. */
typedef struct PackedKeys
{
	uint8 *bits; /* NULL if there are none */
	Size size;
	int64 base;
	uint64 count;
} PackedKeys;

/*
 * The keys so far.  Entries that no longer fit are poured into the filter.  If
 * they must be exact, they are packed, and only the repeats of a key that is
 * counted stay entries.
 */
typedef struct Collected
{
	uint8 *entries;
	Size size;
	Size room;
	uint64 count; /* of entries */

	uint8 *filter; /* NULL until the first pouring */
	uint64 poured;
	PackedKeys packed;

	int64 least;
	int64 greatest;
	uint64 heavy; /* keys that were costly to take */
	bool has_null;
	bool gave_up;
} Collected;

typedef struct SummaryNeeds
{
	bool is_exact;		/* only the keys themselves will do */
	bool is_counted;	/* and how often each came */
	bool is_of_ranges;	/* it takes ranges of one word in the place of keys */
	uint64 most_listed; /* up to so many keys, they are worth keeping */
} SummaryNeeds;

typedef struct KeySummary
{
	EntryLayout layout;
	SummaryNeeds needs;
	MemoryContext context;
	Size memory_for_keys;
	Size memory_for_filter;
	uint64 filter_blocks;

	Collected collected;
	bool is_finished;
	KeySet set;

	/* Under Parallel Hash. */
	struct SharedSummary *shared;
	dsa_area *area;
} KeySummary;

/* collect.c */
extern void summary_init(KeySummary *summary, const JoinKeys *keys,
						 SummaryNeeds needs, double expected_keys);
extern void summary_reset(KeySummary *summary);
extern bool summary_add(KeySummary *summary, const Datum *key);
extern bool summary_add_words(KeySummary *summary, const Datum *values,
							  const bool *nulls, int count);
extern void summary_pour(KeySummary *summary);
extern void summary_give_up(KeySummary *summary);
extern void summary_absorb(KeySummary *summary, const Collected *other);
extern void summary_forget_collected(KeySummary *summary);
extern int summary_hash_entries(const KeySummary *summary, const uint8 **next,
								uint64_t *hashes, const uint8 **entries);

/* How many entries summary_hash_entries() takes at a time. */
#define ENTRY_BATCH 256

/* pack.c */
extern Size summary_bitmap_size(const KeySummary *summary);
extern void summary_pack(KeySummary *summary);
extern void summary_absorb_packed(KeySummary *summary, PackedKeys *other);
extern int64 packed_keys_take(PackedKeys *packed, Size *position);

/* make_set.c */
extern void summary_finish(KeySummary *summary);

/* share.c */
extern Size summary_shared_size(void);
extern void summary_share(KeySummary *summary, void *memory, dsa_area *area);
extern void summary_initialize_shared(KeySummary *summary, bool was_used);
extern dsa_pointer summary_copy_to_shared(dsa_area *area, uint8 *own, Size size,
										  bool is_front);
extern void summary_publish(KeySummary *summary);
extern void summary_finish_shared(KeySummary *summary);
extern bool summary_join_collecting(KeySummary *summary);
extern bool summary_agree_on_overflow(KeySummary *summary, bool overflowed);
extern void summary_await_others(KeySummary *summary);

static inline bool
summary_keeps_keys(const KeySummary *summary)
{
	const Collected *collected = &summary->collected;

	return summary->needs.is_exact ||
		   (collected->filter == NULL &&
			collected->count <= summary->needs.most_listed);
}

static inline Size
bloom_front_size(uint64 blocks)
{
	return (Size) blocks * BF_BLOCK_BYTES + BF_CACHE_LINE;
}

#endif
