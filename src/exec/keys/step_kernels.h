/*
 * step_kernels.h
 *		Doing one step of a computed key, for a batch of values.
 */
#ifndef BLOOM_STEP_KERNELS_H
#define BLOOM_STEP_KERNELS_H

#include "nodes/execnodes.h"

#include "spec/key_steps.h"

typedef struct StepKernel
{
	KeyStep step;
	int16 argument_length;
	int16 result_length;
	ExprState *operand;
	int16 operand_length;
	FmgrInfo function;
	bool folds_as_ascii; /* which a Turkish I does not */
} StepKernel;

/* The values of some rows.  One that is in doubt counts as NULL too. */
typedef struct KeyValues
{
	int count;
	Datum *values;
	bool *nulls;
	bool *doubts;
} KeyValues;

extern void step_kernel_init(StepKernel *kernel, const KeyStep *step);
extern void step_kernel_apply(StepKernel *kernel, ExprContext *context,
							  KeyValues batch);

#endif
