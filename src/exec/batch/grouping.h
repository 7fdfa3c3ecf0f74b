/*
 * grouping.h
 *		One pass over an aggregation's input, which gives partial groups.
 */
#ifndef BLOOM_GROUPING_H
#define BLOOM_GROUPING_H

#include "exec/batch/stage.h"

typedef struct Grouping Grouping;

extern Grouping *grouping_begin(Pipeline *pipeline, PlanState *input,
								const GroupSpec *spec);
extern bool grouping_try(Grouping *own, List **kept);
extern bool grouping_fill(Grouping *own);
extern bool grouping_next_leftover(Grouping *own, TupleTableSlot *slot);
extern bool grouping_next_group(Grouping *own, TupleTableSlot *slot);
extern bool grouping_has_read_all(const Grouping *own);
extern int64 grouping_end(Grouping *own);

#endif
