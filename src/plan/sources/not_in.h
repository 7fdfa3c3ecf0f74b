/*
 * not_in.h
 *		The subquery of a NOT IN as the maker of a summary.
 */
#ifndef BLOOM_NOT_IN_H
#define BLOOM_NOT_IN_H

#include "plan/placement.h"

extern bool not_in_summarize(Placement *placement, Node *clause);

#endif
