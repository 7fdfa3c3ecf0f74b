/*
 * join_side.h
 *		Choosing a filter for a side that gets none from a hash table.
 */
#ifndef BLOOM_JOIN_SIDE_H
#define BLOOM_JOIN_SIDE_H

#include "plan/placement.h"

extern void filter_join_side(Placement *placement, Plan *join, bool of_inner,
							 bool may_be_rescanned);

#endif
