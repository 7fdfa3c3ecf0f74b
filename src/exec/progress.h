/*
 * progress.h
 *		How far a query has come, in counts that are the same on any machine.
 */
#ifndef BLOOM_PROGRESS_H
#define BLOOM_PROGRESS_H

#include "executor/instrument.h"
#include "nodes/execnodes.h"

#define PROGRESS_UNKNOWN (-1.0)

extern double progress_of(PlanState *state);

/* By this process so far, in tables, indexes and TOAST alike. */
static inline int64
page_visits(void)
{
	return pgBufferUsage.shared_blks_hit + pgBufferUsage.shared_blks_read +
		   pgBufferUsage.local_blks_hit + pgBufferUsage.local_blks_read;
}

/* How long a scan may go on.  One that is cut short has left rows out. */
typedef struct VisitLimit
{
	int64 last_visit; /* in terms of page_visits() */
	bool is_passed;
} VisitLimit;

static inline bool
visit_limit_is_passed(VisitLimit *limit)
{
	if (likely(limit == NULL))
		return false;
	limit->is_passed |= page_visits() > limit->last_visit;
	return limit->is_passed;
}

#endif
