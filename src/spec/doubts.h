/*
 * doubts.h
 *		What alone could make some conditions fail, whatever their rows.
 *
 * The planner cannot tell whether current_setting('app.tenant')::int will work.
 * But it does not depend on the row, so the executor can find out once, before
 * it tests those conditions on rows that the plan might never have reached.
 */
#ifndef BLOOM_DOUBTS_H
#define BLOOM_DOUBTS_H

#include "nodes/pg_list.h"

/* None of these has an effect, or a parameter that could change. */
typedef struct Doubts
{
	List *operands; /* must be computed without an error */
	List *patterns; /* must also be fit for LIKE */

	/* The conditions read a result of a subquery that not all workers get. */
	bool only_in_leader;
} Doubts;

static inline void
doubts_add(Doubts *all, const Doubts *more)
{
	all->operands = list_concat_unique(all->operands, more->operands);
	all->patterns = list_concat_unique(all->patterns, more->patterns);
	all->only_in_leader |= more->only_in_leader;
}

static inline bool
doubts_exist(const Doubts *doubts)
{
	return doubts->operands != NIL || doubts->patterns != NIL ||
		   doubts->only_in_leader;
}

#endif
