/*
 * merge.h
 *		The results of two final steps that have no group in common.
 */
#ifndef BLOOM_MERGE_H
#define BLOOM_MERGE_H

#include "exec/batch/final_step.h"

typedef struct Merge Merge;

extern Merge *merge_create(const FinalStep *first, const FinalStep *second);
extern TupleTableSlot *merge_next(Merge *merge);

#endif
