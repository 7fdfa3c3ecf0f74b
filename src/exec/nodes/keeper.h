/*
 * keeper.h
 *		What Bloom Lookup and Bloom Set share: when to keep an input's rows, and
 *		how EXPLAIN shows what was kept.
 */
#ifndef BLOOM_KEEPER_H
#define BLOOM_KEEPER_H

#include "access/detoast.h"

#include "exec/node_state.h"
#include "exec/nodes/stake.h"
#include "exec/summary/spill.h"
#include "exec/summary/key_index.h"

/* So many rows are enough to tell what keeping all of them will cost. */
#define SAMPLED_ROWS 4096

typedef enum KeptState
{
	KEPT_NONE,
	KEPT_SOME, /* as many as the input has given, and it can give the next */
	KEPT_ALL,
	KEPT_NEVER, /* they did not fit, and will not be tried again */
} KeptState;

typedef struct Keeper
{
	BloomNode node;
	const Keeping *keeping;
	Size memory;
	KeptState kept;
	Stake stake;

	/* The most rows that one pass would have had to keep, of this input. */
	double longest_pass;

	/* Of the rows that were read since keeping began. */
	double rows_read;

	/* What the first of them have shown. */
	bool has_sample;
	double kept_share;
	bool is_dense;

	/* Doubles whenever the stake runs out, as the price was then too low. */
	double caution;
} Keeper;

/* What EXPLAIN calls the things that one kind of node keeps. */
typedef struct KeeperLabels
{
	const char *state;
	const char *whole; /* the state once all are in */
	const char *count;
	const char *size;
} KeeperLabels;

extern void node_begin_over_input(BloomNode *node, ExecProcNodeMtd next_row,
								  int eflags);
extern bool node_may_keep_rows(const BloomNode *node, const Keeping *keeping);

extern void keeper_begin(Keeper *keeper, const Keeping *keeping,
						 double memory_share, ExecProcNodeMtd next_row,
						 int eflags);
extern void keeper_note_pass(Keeper *keeper, double rows_read,
							 double rows_to_keep);
extern bool keeper_should_begin(const Keeper *keeper);
extern void keeper_begin_keeping(Keeper *keeper);
extern bool keeper_judge_sample(Keeper *keeper, const KeyIndex *index,
								double rows_kept, double rows_scanned);
extern void keeper_note_size(Keeper *keeper, int64 rows, Size memory,
							 const Spill *spill);
extern void keeper_explain(const Keeper *keeper, const KeeperLabels *labels,
						   ExplainState *es);

/* For a node that notes its size before its counters go to the leader. */
#define KEEPER_METHODS(shutdown)                                               \
	.EstimateDSMCustomScan = counters_estimate_dsm,                            \
	.InitializeDSMCustomScan = counters_initialize_dsm,                        \
	.InitializeWorkerCustomScan = counters_initialize_worker,                  \
	.ShutdownCustomScan = (shutdown)

/* The input has other rows now, of which nothing is known. */
static inline void
keeper_note_change(Keeper *keeper)
{
	keeper->longest_pass = 0;
}

/* One has been read, as it would have been without us, and may be stored. */
static inline void
keeper_note_row(Keeper *keeper)
{
	keeper->rows_read++;
	stake_spend(&keeper->stake,
				RELAYED_ROW_COST - WARY_STAKE * RESCANNED_ROW_COST);
}

/* An equality tells most long keys apart by their lengths, but we hash them. */
static inline void
keeper_note_key(Keeper *keeper, const KeyIndex *index, const Datum *key)
{
	const KeyColumns *columns = index->layout.columns;

	for (int i = 0; i < columns->count; i++)
	{
		if (columns->column[i].length == -1 &&
			unlikely(varlena_is_heavy(key[i])))
			stake_spend(&keeper->stake,
						HEAVY_KEY_BYTE_COST *
							(double) toast_raw_datum_size(key[i]));
	}
}

/* For a row that goes into this index, or else the spill.  False if we cannot. */
static inline bool
keeper_pay_for_row(Keeper *keeper, const KeyIndex *index, const Spill *spill)
{
	double price = keeper->keeping->row_price;

	if (spill != NULL)
		price += SPILLED_ROW_COST;
	else if (key_index_misses_cache(index))
		price += UNCACHED_ROW_COST;
	if (likely(stake_spend(&keeper->stake, price)))
		return true;
	keeper->caution *= 2;
	return false;
}

/* Is it time for keeper_judge_sample()? */
static inline bool
keeper_wants_sample(const Keeper *keeper)
{
	return !keeper->has_sample && keeper->rows_read >= SAMPLED_ROWS;
}

#endif
