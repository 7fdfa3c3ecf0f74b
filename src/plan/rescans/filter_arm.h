/*
 * filter_arm.h
 *		The keys of a hash join as those that a rescanned scan is asked for.
 */
#ifndef BLOOM_FILTER_ARM_H
#define BLOOM_FILTER_ARM_H

#include "plan/rescans/rescans.h"

extern List *arms_of_filter(Placement *placement, const Plan *scan,
							const Position *position);
extern void arms_ask_for_keys(List *arms, const Position *position);

#endif
