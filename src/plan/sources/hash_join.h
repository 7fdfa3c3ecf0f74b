/*
 * hash_join.h
 *		The filter that a hash join's inner side gives its outer side.
 */
#ifndef BLOOM_HASH_JOIN_H
#define BLOOM_HASH_JOIN_H

#include "plan/placement.h"

extern void filter_hash_join(Placement *placement, Plan **slot,
							 bool may_be_rescanned);

#endif
