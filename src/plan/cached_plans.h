/*
 * cached_plans.h
 *		Having cached plans made again when what they were made for has changed.
 */
#ifndef BLOOM_CACHED_PLANS_H
#define BLOOM_CACHED_PLANS_H

#include "nodes/plannodes.h"

typedef enum PlanMark
{
	MARK_UNFILTERED, /* it was made with runtime filters off */
	MARK_FILTERED,
	MARK_REPRICED,	 /* our prices may have changed its joins */
	MARK_BLOOM_SCAN, /* for a probe that the query spells out */
} PlanMark;

#define PLAN_MARKS (MARK_BLOOM_SCAN + 1)

/* A single plan can also be given a name, from 1 up to this. */
#define LAST_PLAN_NAME (1U << 30)

extern void cached_plan_mark(List **dependencies, PlanMark mark);
extern bool cached_plan_has_mark(const PlannedStmt *statement, PlanMark mark);
extern void cached_plans_invalidate(PlanMark mark);
extern void cached_plan_give_name(PlannedStmt *statement, uint32 name);
extern void cached_plan_invalidate_named(uint32 name);
extern void bloom_install_isolation_watch(void);

#endif
