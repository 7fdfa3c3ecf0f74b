/*
 * bloom_join.h
 *		Bloom Join: answers for a hash join from the exact keys of its inner
 *		side.
 */
#ifndef BLOOM_JOIN_H
#define BLOOM_JOIN_H

#include "nodes/execnodes.h"

extern void join_link(PlanState *state);
extern bool join_has_read_inner(const PlanState *state);

#endif
