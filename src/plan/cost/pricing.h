/*
 * pricing.h
 *		Offering the planner hash joins at what they cost with their filters.
 */
#ifndef BLOOM_PRICING_H
#define BLOOM_PRICING_H

#include "plan/cost/offer_terms.h"

extern void pricing_offer_join(Pricing *pricing, PlannerInfo *root,
							   RelOptInfo *join, RelOptInfo *outer,
							   RelOptInfo *inner, JoinType type,
							   JoinPathExtraData *extra);

#endif
