/*
 * semi_join.h
 *		The tables whose keys each side of a join needs a partner among.
 */
#ifndef BLOOM_SEMI_JOIN_H
#define BLOOM_SEMI_JOIN_H

#include "plan/pushdown/origin.h"

/* Some columns of one table, or of each of several. */
typedef struct Columns
{
	List *scans;
	List *origins; /* one for each key */
	List *keys;	   /* which of the join's equalities those are */
} Columns;

/*
 * A semi join that a join implies: one of its sides needs only the rows whose
 * keys are in a table of the other.
 */
typedef struct SemiJoin
{
	Plan *join;
	bool of_inner;
	JoinKeys keys; /* over that side's output; NIL for a loop's parameters */
	Columns source;
	List *targets; /* of Columns: that side's scans that could be thinned */
} SemiJoin;

extern List *semi_joins_of(const Placement *placement, Plan *join);

#endif
