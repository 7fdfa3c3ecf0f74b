/*
 * not_in.h
 *		The subquery of an IN or a NOT IN as the maker of a set of keys.
 */
#ifndef BLOOM_NOT_IN_H
#define BLOOM_NOT_IN_H

#include "plan/placement.h"

extern bool not_in_summarize(Placement *placement, Node *clause);
extern void in_subquery_add_set(Placement *placement, SubPlan *call);

#endif
