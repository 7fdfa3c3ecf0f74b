/*
 * bloom_build.h
 *		Bloom Build: makes a key summary, and knows while it is valid.
 */
#ifndef BLOOM_BUILD_H
#define BLOOM_BUILD_H

#include "utils/tuplestore.h"

#include "exec/row_keys.h"
#include "exec/summary/summary.h"

typedef struct BloomBuild
{
	BloomNode node;
	BuildSpec spec;
	RowKeys keys;
	struct Column *scanned_key; /* if whole pages of keys can be had */
	KeySummary summary;
	uint64 generation; /* changes whenever the set does */

	HashJoinState *join; /* whose inner side this is; NULL until linked */
	bool input_ended;

	/* Reading all rows at once, in build_read_all(), and the outcome. */
	bool is_draining;
	bool has_overflowed;
	bool is_whole;

	/* After an overflow, the rows that the hash join has yet to get. */
	Tuplestorestate *replay;
	TupleTableSlot *replay_slot;
	bool awaits_others;

	double credit; /* towards the price of a second reading */
} BloomBuild;

/* How many this process has begun, so that other queries can skip linking. */
extern uint64 bloom_builds_begun;

extern bool build_read_all(BloomBuild *build);
extern void build_finish(BloomBuild *build);
extern void build_read_again(BloomBuild *build);

/*
 * The keys, if all are in and valid.  NULL if not, or if nothing is known.
 *
 * Of a hash join's inner side, only its outer side may ask.  The join can read
 * an outer row before it builds its table, and so before we hear of a rescan;
 * but then it has no table.  When it has one and is reading outer rows, the
 * build is over: under Parallel Hash, in every participant.
 */
static inline const KeySet *
build_key_set(BloomBuild *build)
{
	if (build == NULL)
		return NULL;
	if (!build->is_whole)
	{
		if (build->join == NULL || build->join->hj_HashTable == NULL ||
			!(build->input_ended || build->summary.shared != NULL))
			return NULL;
		if (unlikely(!build->summary.is_finished))
			build_finish(build);
	}
	return build->summary.set.shape.form != KEY_SET_NONE ? &build->summary.set
														 : NULL;
}

/*
 * A second reading would have saved this much.  It is done once it would have
 * paid for itself, so a short query never pays, and no query pays more than it
 * had already wasted.
 */
static inline void
build_credit(BloomBuild *build, double saving)
{
	if (build == NULL || build->spec.source != FROM_SECOND_READING ||
		build->input_ended)
		return;
	build->credit += saving;
	if (unlikely(build->credit >= build->spec.price))
		build_read_again(build);
}

#endif
