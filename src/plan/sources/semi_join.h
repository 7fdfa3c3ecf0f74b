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

/* One side of a join needs only the rows whose keys are in a table. */
typedef struct Link
{
	Plan *join;
	bool of_inner;
	JoinKeys keys; /* over that side's output; NIL for a loop's parameters */
	Columns source;
	List *targets; /* of Columns: that side's scans that could be thinned */
} Link;

extern List *links_of_join(const Placement *placement, Plan *join);

#endif
