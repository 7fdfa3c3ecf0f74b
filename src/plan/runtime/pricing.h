/*
 * pricing.h
 *		Offering the planner hash joins at what they cost with their filters.
 */
#ifndef BLOOM_PRICING_H
#define BLOOM_PRICING_H

#include "nodes/pathnodes.h"

/* Which levels of a statement's queries may be planned otherwise. */
typedef struct Pricing
{
	List *free_levels; /* of PlannerInfo */
	List *fixed_levels;
} Pricing;

extern void pricing_offer_join(Pricing *pricing, PlannerInfo *root,
							   RelOptInfo *join, RelOptInfo *outer,
							   RelOptInfo *inner, JoinType type,
							   JoinPathExtraData *extra);

/* replanning.c */
extern bool level_may_be_replanned(Pricing *pricing, PlannerInfo *root);

#endif
