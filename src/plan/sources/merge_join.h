/*
 * merge_join.h
 *		Having an index scan under a merge join skip to the other side's key.
 */
#ifndef BLOOM_MERGE_JOIN_H
#define BLOOM_MERGE_JOIN_H

#include "plan/placement.h"

extern bool follow_merge_join(Placement *placement, MergeJoin *join,
							  bool of_inner, bool may_be_rescanned);

#endif
