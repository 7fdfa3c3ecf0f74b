/*
 * side_effects.h
 *		Could anyone tell if part of a plan ran for fewer rows?
 */
#ifndef BLOOM_SIDE_EFFECTS_H
#define BLOOM_SIDE_EFFECTS_H

#include "nodes/plannodes.h"

typedef struct SideEffects
{
	List *subplans;
	Bitmapset *harmless; /* the ids of those found so, as CTEs recur */
} SideEffects;

extern bool plan_has_side_effects(SideEffects *effects, Plan *plan);
extern bool expression_has_side_effects(SideEffects *effects, Node *expression);

#endif
