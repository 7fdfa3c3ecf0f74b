/*
 * tally.h
 *		How one test of a node's rows is doing.
 *
 * Each is judged over trials of a few thousand rows, so that the node can put
 * first the test that removes the most for its cost.
 */
#ifndef BLOOM_TALLY_H
#define BLOOM_TALLY_H

#include "exec/node_state.h"

#define TRIAL_ROWS 4096

typedef struct Tally
{
	BloomNode *node;
	int counter; /* which of the node's */
	double cost; /* rough nanoseconds a row */

	/* The current trial, and the outcome of the last. */
	int tried;
	int passed;
	double pass_rate;
} Tally;

static inline Counters *
tally_counters(const Tally *tally)
{
	return &tally->node->counters[tally->counter];
}

/* True if that ends a trial. */
static inline bool
tally_record(Tally *tally, int tried, int passed)
{
	Counters *counters = tally_counters(tally);

	counters->rows_probed += tried;
	counters->rows_removed += tried - passed;
	tally->tried += tried;
	tally->passed += passed;
	if (likely(tally->tried < TRIAL_ROWS))
		return false;
	tally->pass_rate = (double) tally->passed / tally->tried;
	tally->tried = 0;
	tally->passed = 0;
	tally->node->order_is_stale = true;
	return true;
}

static inline double
tally_rank(const Tally *tally)
{
	return tally->cost / (1.001 - tally->pass_rate);
}

/* A stable insertion sort: there are few, and nearly in order. */
static inline void
tallies_sort(BloomNode *node, Tally **order, int count)
{
	for (int i = 1; i < count; i++)
	{
		Tally *tally = order[i];
		int at = i;

		for (; at > 0 && tally_rank(order[at - 1]) > tally_rank(tally); at--)
			order[at] = order[at - 1];
		order[at] = tally;
	}
	node->order_is_stale = false;
}

static inline void
tally_explain(const Tally *tally, ExplainState *es)
{
	ExplainPropertyInteger("Rows Probed", NULL,
						   tally_counters(tally)->rows_probed, es);
	ExplainPropertyInteger("Rows Removed", NULL,
						   tally_counters(tally)->rows_removed, es);
}

#endif
