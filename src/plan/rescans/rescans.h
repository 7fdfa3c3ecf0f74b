/*
 * rescans.h
 *		Sparing inputs and subqueries the runs that repeat earlier ones.
 */
#ifndef BLOOM_RESCANS_H
#define BLOOM_RESCANS_H

#include "plan/placement.h"
#include "spec/rescan_specs.h"

/* The innermost loop or subquery that runs a node again and again. */
typedef struct Loop
{
	const Bitmapset *params; /* which it sets for each pass */
	Passes passes;
	double memory_share;
} Loop;

/* What the nodes above mean for one. */
typedef struct Position
{
	Loop loop;
	Plan *parent;
	Plan *reader;	  /* the nearest node above that is no relay of ours */
	bool is_inner;	  /* to that one */
	List *hash_joins; /* those in whose outer side it is */
	double most_rows; /* that a LIMIT takes of it in one pass */
	bool is_pinned;	  /* some node above needs more of it than its next row */
} Position;

/* rescans.c */
extern void spare_rescans(Placement *placement);

/* loop_lookup.c */
extern void lookup_for_loop(Placement *placement, NestLoop *join,
							Passes passes);

/* scan_lookup.c */
extern void lookup_for_scan(Placement *placement, Plan **slot,
							const Position *position);

/* result_cache.c */
extern void cache_for_subquery(Placement *placement, Plan **slot,
							   const SubPlan *call);
extern void cache_for_loop(Placement *placement, NestLoop *join);

#endif
