/*
 * evaluator.h
 *		Computing any expression for a batch, by the server's evaluator.
 */
#ifndef BLOOM_EVALUATOR_H
#define BLOOM_EVALUATOR_H

#include "nodes/execnodes.h"

#include "exec/batch/vector.h"

typedef struct Evaluator Evaluator;

extern Evaluator *evaluator_create(Node *expression, ExprContext *context,
								   List **operands);
extern void evaluator_run(Evaluator *own, const Vector *const *operands,
						  const Selection *rows, Vector *result);

#endif
