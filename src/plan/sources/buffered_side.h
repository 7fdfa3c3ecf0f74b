/*
 * buffered_side.h
 *		The filter that a join's small side gives the other, if it is read first.
 */
#ifndef BLOOM_BUFFERED_SIDE_H
#define BLOOM_BUFFERED_SIDE_H

#include "plan/placement.h"

extern bool filter_by_buffer(Placement *placement, Plan *join, bool of_inner,
							 bool only_through_groups);

#endif
