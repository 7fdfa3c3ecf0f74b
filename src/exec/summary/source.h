/*
 * source.h
 *		What the users of a key summary see of the Bloom Build that makes it:
 *		whether the keys are valid now, and how to ask for them.
 */
#ifndef BLOOM_SOURCE_H
#define BLOOM_SOURCE_H

#include "exec/node_state.h"
#include "exec/summary/summary.h"
#include "exec/summary/bet.h"
#include "exec/dry_run.h"

typedef enum SourceState
{
	/* Waiting to be read, or taking the keys of rows on their way to a Hash. */
	SOURCE_COLLECTING,

	/* The Hash has had all rows.  The keys are valid while its table is. */
	SOURCE_COLLECTED,

	/* Reading all its rows at once, in source_read_all(). */
	SOURCE_DRAINING,

	/* That succeeded.  The keys are valid until parameters change. */
	SOURCE_WHOLE,

	/* Exact keys did not fit, and the hash join is to get them as rows... */
	SOURCE_AWAITING_OTHERS, /* ...once all processes are inside the Hash */
	SOURCE_REPLAYING,

	/* There will be no keys in this statement. */
	SOURCE_ABANDONED,
} SourceState;

typedef struct SummarySource
{
	BloomNode node;
	const BuildSpec *spec;
	SourceState state;
	KeySummary summary;
	uint64 generation;	 /* changes whenever the set does */
	HashJoinState *join; /* whose inner side this is; NULL until linked */
	Bet bet;			 /* if it is a second reading */

	DryRun dry_run; /* of the spec's doubts */

	void (*read_all)(struct SummarySource *source);
} SummarySource;

/* How many this process has begun, so that other queries can skip linking. */
extern uint64 bloom_sources_begun;

extern bool source_may_be_outdated(const SummarySource *source);
extern bool source_builds_first(const SummarySource *source);
extern bool source_may_build_now(SummarySource *source);
extern void source_finish(SummarySource *source);
extern void source_explain_keys(CustomScanState *state, List *ancestors,
								ExplainState *es);
extern bool join_has_read_inner(const HashJoinState *join);

/*
 * Read the whole input and finish the summary.  False if there are no keys to
 * be had that way; the node is then ready to feed its hash join, if it has one.
 */
static inline bool
source_read_all(SummarySource *source)
{
	source->read_all(source);
	return source->state == SOURCE_WHOLE;
}

/*
 * The keys, if all are in and valid.  NULL if not, or if nothing is known.
 *
 * Of a hash join's inner side, only its outer side may ask.  The join can read
 * an outer row before it builds its table, and so before we hear of a rescan;
 * but then it has no table.  When it has one and is reading outer rows, the
 * build is over: under Parallel Hash, in every participant.
 */
static inline const KeySet *
source_key_set(SummarySource *source)
{
	if (source == NULL)
		return NULL;
	if (source->state != SOURCE_WHOLE)
	{
		if (source->join == NULL || source->join->hj_HashTable == NULL ||
			!(source->state == SOURCE_COLLECTED ||
			  source->summary.shared != NULL))
			return NULL;
		if (unlikely(!source->summary.is_finished))
			source_finish(source);
	}
	return source->summary.set.shape.form != KEY_SET_NONE ? &source->summary.set
														  : NULL;
}

static inline bool
source_awaits_buyer(const SummarySource *source)
{
	return source != NULL && source->spec->source == FROM_SECOND_READING &&
		   source->state == SOURCE_COLLECTING;
}

/* A second reading would have saved this much, and may be bought for that. */
static inline void
source_credit(SummarySource *source, double saving)
{
	if (source_awaits_buyer(source) && bet_takes_credit(&source->bet, saving))
		source_read_all(source);
}

/* Work is about to start for which a second reading may cost this much. */
static inline void
source_stake(SummarySource *source, double stake)
{
	if (source_awaits_buyer(source) && bet_takes_stake(&source->bet, stake))
		source_read_all(source);
}

#endif
