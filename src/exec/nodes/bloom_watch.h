/*
 * bloom_watch.h
 *		Bloom Watch: counts a nested loop's look-ups that find nothing.
 */
#ifndef BLOOM_WATCH_H
#define BLOOM_WATCH_H

#include "nodes/execnodes.h"

extern void watch_link(PlanState *state, const NestLoopState *loop);

#endif
