/*
 * append_stage.c
 *		Batches through an Append.
 *
 * The Append still chooses each child, and so prunes and shares them out as
 * ever.  We take the rest of the child that its last row came from.
 */
#include "postgres.h"

#include "exec/batch/stage.h"
#include "spec/costs.h"

static PlanState **
current_child(const Stage *stage)
{
	const AppendState *append = (const AppendState *) stage->node;

	return &append->appendplans[append->as_whichplan];
}

static bool
take_over(Stage *stage)
{
	/* Asynchronous children return their rows in turns. */
	if (((const AppendState *) stage->node)->as_nasyncplans > 0)
	{
		stage->patience = NEVER;
		return false;
	}
	stage->input =
		stage_create(stage->pipeline, *current_child(stage), stage->wanted);
	return true;
}

static bool
next_batch(Stage *stage)
{
	if (stage_next_batch(stage->input))
	{
		stage->rows = stage->input->rows;
		foreach_member(number, stage->wanted)
			stage->columns[number] = stage->input->columns[number];
		return true;
	}
	stage_end(stage->input);
	stage->input = NULL;
	stage->ended_input = current_child(stage);
	if (!stage->pipeline->options->is_forced)
		stage->patience = stage->rows_seen + ROWS_BEFORE_BATCHES;
	return false;
}

const StageMethods append_stage_methods = {sizeof(Stage), take_over,
										   next_batch};
