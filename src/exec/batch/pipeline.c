/*
 * pipeline.c
 *		The stages of one pass over a node's input.
 *
 * Nothing outlasts a pass, so nothing can be stale after a rescan.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "exec/batch/pipeline.h"

/* Batches start small, since we do not yet know how large the values are. */
#define FIRST_BATCH_ROWS 16

static const StageMethods *
methods_for(const PlanState *node)
{
	switch (nodeTag(node))
	{
		case T_HashJoinState:
			return &hash_join_stage_methods;
		case T_AppendState:
			return &append_stage_methods;
		case T_ResultState:
		case T_SubqueryScanState:
			return &projection_stage_methods;
		default:
			if (is_bloom_node(node->plan, BLOOM_SCAN))
				return &scan_stage_methods;
			if (is_bloom_node(node->plan, BLOOM_JOIN))
				return &bloom_join_stage_methods;
			return NULL;
	}
}

void
pipeline_init(Pipeline *pipeline, BloomNode *owner, const BatchOptions *options)
{
	*pipeline = (Pipeline){
		owner,
		AllocSetContextCreate(CurrentMemoryContext, "batch pipeline",
							  ALLOCSET_DEFAULT_SIZES),
		owner->css.ss.ps.ps_ExprContext, options, .methods_for = methods_for};
}

/*
 * The tree that rechecks an updated row is left alone, as its scans are
 * special.
 */
bool
pipeline_may_run(const Pipeline *pipeline)
{
	const BloomNode *owner = pipeline->owner;

	return owner->css.ss.ps.state->es_epq_active == NULL &&
		   (!pipeline->options->needs_whole_run || owner->run->is_whole);
}

/* Returns the last stage, whose rows are the input's. */
Stage *
pipeline_begin(Pipeline *pipeline, PlanState *input, Bitmapset *wanted)
{
	pipeline->most_rows = FIRST_BATCH_ROWS;
	return stage_create(pipeline, input, wanted);
}

bool
pipeline_next_batch(Stage *last)
{
	Pipeline *pipeline = last->pipeline;

	pipeline->most_rows =
		Min(pipeline->most_rows + pipeline->most_rows / 2 + 1, BATCH_ROWS);
	return stage_next_batch(last);
}

/* This also frees whatever else is in the pipeline's memory. */
void
pipeline_end(Stage *last)
{
	Pipeline *pipeline = last->pipeline;

	ReScanExprContext(pipeline->context);
	stage_end(last);
	MemoryContextReset(pipeline->memory);
}

void
pipeline_explain(const Pipeline *pipeline, ExplainState *es)
{
	int64 scanned = pipeline->owner->counters[ROWS_SCANNED].batched;
	int64 joined = pipeline->owner->counters[ROWS_JOINED].batched;

	if (scanned > 0 || es->format != EXPLAIN_FORMAT_TEXT)
		ExplainPropertyInteger("Rows Scanned In Batches", NULL, scanned, es);
	if (joined > 0 || es->format != EXPLAIN_FORMAT_TEXT)
		ExplainPropertyInteger("Rows Joined In Batches", NULL, joined, es);
}
