/*
 * transfer.h
 *		Filters that need no hash join: their keys come from a second reading
 *		of a table.
 */
#ifndef BLOOM_TRANSFER_H
#define BLOOM_TRANSFER_H

#include "plan/runtime/origin.h"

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
	List
		*targets; /* of Columns: the scans on that side that could be thinned */
} Link;

/* The second reading of a link's source, as it would be done. */
typedef struct Reading
{
	const Link *link;
	double rows;
	double price;
	List *chained; /* of ChainedReading */
} Reading;

/* links.c */
extern List *links_of_join(const Placement *placement, Plan *join);

/* reading.c */
extern Reading *reading_estimate(Placement *placement, const Link *link,
								 bool chains);
extern List *reading_key_types(const Reading *reading);
extern void reading_add(Placement *placement, const Reading *reading,
						CustomScan *holder, BuildSpec spec);

/* transfer.c */
extern void transfer_to_side(Placement *placement, Plan *join, bool of_inner);

/* correlated.c */
extern void transfer_to_correlated_scans(Placement *placement, List *nodes);

#endif
