/*
 * watch_node.h
 *		Bloom Watch: counts a nested loop's look-ups that find nothing.
 */
#ifndef BLOOM_WATCH_NODE_H
#define BLOOM_WATCH_NODE_H

#include "nodes/execnodes.h"

extern void watch_link(PlanState *state, const NestLoopState *loop);

#endif
