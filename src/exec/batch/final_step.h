/*
 * final_step.h
 *		The server's own aggregation, over partial groups instead of rows.
 */
#ifndef BLOOM_FINAL_STEP_H
#define BLOOM_FINAL_STEP_H

#include "exec/understudy.h"

typedef struct FinalStep
{
	AggState *planned;	  /* which we stand in for */
	AggState *copy;		  /* NULL until it is needed */
	TupleTableSlot *slot; /* for its input */
	RowSupplier supply;
	void *argument;
} FinalStep;

extern void final_step_init(FinalStep *step, AggState *planned,
							List *aggregates, int eflags);
extern TupleTableSlot *final_step_next(const FinalStep *step);
extern void final_step_rescan(FinalStep *step, Bitmapset *changed);
extern void final_step_show(const FinalStep *step);
extern void final_step_end(FinalStep *step);
extern PlanState **aggregation_input(PlanState *aggregation);

#endif
