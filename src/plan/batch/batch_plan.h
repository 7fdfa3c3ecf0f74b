/*
 * batch_plan.h
 *		Having a finished plan join and group its rows in batches.
 */
#ifndef BLOOM_BATCH_PLAN_H
#define BLOOM_BATCH_PLAN_H

#include "plan/placement.h"

extern void batch_statement(Placement *placement);

#endif
