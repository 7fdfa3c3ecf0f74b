/*
 * culprit.h
 *		Finding what made a question of safety.h come out badly.
 */
#ifndef BLOOM_CULPRIT_H
#define BLOOM_CULPRIT_H

#include "plan/placement.h"

extern const char *culprit_of_failure(Placement *placement, Plan *plan);
extern const char *culprit_of_effects(Placement *placement, Plan *plan);

#endif
