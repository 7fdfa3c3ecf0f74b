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
	double passes;			 /* as the planner expects, in all */
	double memory_share;
} Loop;

/* rescans.c */
extern void spare_rescans(Placement *placement);

/* loop_lookup.c */
extern void lookup_for_loop(Placement *placement, NestLoop *join,
							double passes);

/* scan_lookup.c */
extern void lookup_for_scan(Placement *placement, Plan **slot,
							const Loop *loop);

/* result_cache.c */
extern void cache_for_subquery(Placement *placement, Plan **slot,
							   const SubPlan *call);
extern void cache_for_loop(Placement *placement, NestLoop *join);

#endif
