/*
 * late_start.h
 *		Starting the scans of a second reading only once they are needed.
 */
#ifndef BLOOM_LATE_START_H
#define BLOOM_LATE_START_H

#include "exec/node_state.h"

extern bool reading_may_start_late(const BuildSpec *spec, const EState *estate,
								   int eflags);
extern bool reading_has_open_tables(const Plan *plan, const EState *estate);
extern PlanState *reading_start(PlanState *build);

#endif
