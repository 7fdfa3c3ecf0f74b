/*
 * projection_stage.c
 *		Batches through a node that only tests rows and computes columns: a
 *		Result or a Subquery Scan.
 */
#include "postgres.h"

#include "exec/batch/stage.h"
#include "spec/batches.h"

static bool
take_over(Stage *stage)
{
	PlanState *node = stage->node;
	PlanState *input = IsA(node, SubqueryScanState)
						   ? ((SubqueryScanState *) node)->subplan
						   : outerPlanState(node);
	Node *expressions = (Node *) stage_expressions(stage, node->plan);

	stage->patience = NEVER;
	if (input == NULL || !expression_fits_batches(expressions))
		return false;
	stage->input = stage_create(stage->pipeline, input,
								columns_read_by(expressions, ANY_INPUT));
	stage_compile(stage, node->plan, stage_fetch_from_input);
	return true;
}

static bool
next_batch(Stage *stage)
{
	MemoryContext previous;
	int dropped;

	if (!stage_next_batch(stage->input))
		return false;
	previous = MemoryContextSwitchTo(stage->batch_memory);
	stage->rows = stage->input->rows;
	scope_enter_batch(&stage->scope, stage->rows);
	dropped = expression_filter(stage->quals, stage->rows);
	InstrCountFiltered1(stage->node, dropped);
	stage_project(stage);
	MemoryContextSwitchTo(previous);
	return true;
}

const StageMethods projection_stage_methods = {sizeof(Stage), take_over,
											   next_batch};
