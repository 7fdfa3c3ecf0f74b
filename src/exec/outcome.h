/*
 * outcome.h
 *		What all our nodes did for one run of a query, in sum.
 */
#ifndef BLOOM_OUTCOME_H
#define BLOOM_OUTCOME_H

#include "nodes/execnodes.h"

typedef struct Outcome
{
	int64 rows_removed;
	int64 pages_skipped;
	int64 partitions_skipped;
	double wasted_time; /* in milliseconds, and only an estimate */
} Outcome;

extern Outcome query_outcome(const EState *estate);

static inline void
outcome_add(Outcome *total, const Outcome *more)
{
	total->rows_removed += more->rows_removed;
	total->pages_skipped += more->pages_skipped;
	total->partitions_skipped += more->partitions_skipped;
	total->wasted_time += more->wasted_time;
}

#endif
