/*
 * arms.h
 *		By which keys the rows that can pass some conditions are found.
 */
#ifndef BLOOM_ARMS_H
#define BLOOM_ARMS_H

#include "plan/placement.h"
#include "spec/rescan_specs.h"

/* What an expression's value depends on. */
typedef enum Dependence
{
	ON_ROW = 1 << 0,  /* the row of the input that is rescanned */
	ON_PASS = 1 << 1, /* a loop's outer row, or a parameter that can change */
	ON_SUBQUERY = 1 << 2,
} Dependence;

extern int dependence_of(const Safety *safety, Node *expression);
extern bool may_be_skipped(Safety *safety, Node *condition);
extern List *arms_of_conditions(Safety *safety, List *conditions,
								bool *needs_single_run);
extern void arms_add_specs(const Placement *placement, CustomScan *node,
						   List *arms, LookupSpec spec, const Plan *source);

#endif
