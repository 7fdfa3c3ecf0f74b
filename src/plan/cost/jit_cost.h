/*
 * jit_cost.h
 *		Letting JIT follow what a plan costs with its filters.
 */
#ifndef BLOOM_JIT_COST_H
#define BLOOM_JIT_COST_H

#include "plan/placement.h"

extern void jit_follow_filters(const Placement *placement);

extern void jit_follow_look_ups(PlannedStmt *statement, Cost spared);

#endif
