/*
 * range_join.h
 *		The filter for a join on a range, such as at >= opens AND at < closes.
 */
#ifndef BLOOM_RANGE_JOIN_H
#define BLOOM_RANGE_JOIN_H

#include "plan/placement.h"

extern void filter_range_join(Placement *placement, Plan *join, bool of_inner);

#endif
