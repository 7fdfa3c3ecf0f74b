/*
 * held_plans.h
 *		Having a cached plan made again, once it needs a twin.
 */
#ifndef BLOOM_HELD_PLANS_H
#define BLOOM_HELD_PLANS_H

#include "stats/plan_label.h"

/* In place of a lot: the next run is to draw its own. */
#define NO_LOT (-1.0)

extern uint32 held_plan_name(PlannedStmt *statement);
extern void held_plan_watch(PlanLabel *label);
extern void held_plan_ask_for_twin(const PlanLabel *label, double lot);
extern bool held_plan_has_asked(uint64 query_id, double *lot);

#endif
