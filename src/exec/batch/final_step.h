/*
 * final_step.h
 *		The server's own aggregation, over partial groups instead of rows.
 */
#ifndef BLOOM_FINAL_STEP_H
#define BLOOM_FINAL_STEP_H

#include "exec/understudy.h"
#include "spec/node_specs.h"

typedef struct FinalStep
{
	AggState *planned; /* which we stand in for */
	AggState *combining;
	PlanState **input;	  /* where an understudy is to supply the groups... */
	TupleTableSlot *slot; /* ...in this */
} FinalStep;

extern void final_step_init(FinalStep *step, AggState *planned,
							const GroupSpec *spec, int eflags);
extern void final_step_rescan(FinalStep *step, Bitmapset *changed);
extern void final_step_show(const FinalStep *step);
extern void final_step_end(FinalStep *step);
extern PlanState **aggregation_input(PlanState *aggregation);

#endif
