/*
 * pricing.h
 *		Offering the planner hash joins at what they cost with their filters.
 */
#ifndef BLOOM_PRICING_H
#define BLOOM_PRICING_H

#include "nodes/pathnodes.h"

#define KNOWN_COLUMNS 32

typedef struct KnownColumn
{
	const PlannerInfo *root;
	int table;
	AttrNumber column;
	double distinct;
} KnownColumn;

/* What has been learned while one statement is planned. */
typedef struct Pricing
{
	/*
	 * Of PlannerInfo: the queries that may be planned otherwise, and the rest.
	 */
	List *free_levels;
	List *fixed_levels;

	KnownColumn columns[KNOWN_COLUMNS];
	bool has_offered;
} Pricing;

extern void pricing_offer_join(Pricing *pricing, PlannerInfo *root,
							   RelOptInfo *join, RelOptInfo *outer,
							   RelOptInfo *inner, JoinType type,
							   JoinPathExtraData *extra);

/* replanning.c */
extern bool level_may_be_replanned(Pricing *pricing, PlannerInfo *root);

#endif
