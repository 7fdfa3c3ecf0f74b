/*
 * filter_guess.h
 *		What the planner can know of the filter in a probe.
 */
#ifndef BLOOM_FILTER_GUESS_H
#define BLOOM_FILTER_GUESS_H

#include "nodes/pathnodes.h"

#include "type/cache.h"

typedef struct FilterGuess
{
	double keys;
	double possible_keys; /* that those were picked from; 0 if unknown */
	double fpr;
	OpenFilter *constant; /* NULL unless the filter itself is at hand */
} FilterGuess;

/* The fields of a row may depend on each other, or not at all. */
typedef struct DistinctKeys
{
	double fewest;
	double most;
} DistinctKeys;

extern DistinctKeys distinct_keys(PlannerInfo *root, Node *key, int relid);
extern bool filter_guess(PlannerInfo *root, Node *filter, FilterGuess *guess);

#endif
