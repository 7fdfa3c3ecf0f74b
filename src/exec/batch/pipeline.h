/*
 * pipeline.h
 *		The stages of one pass over a node's input.
 */
#ifndef BLOOM_PIPELINE_H
#define BLOOM_PIPELINE_H

#include "exec/batch/stage.h"

extern void pipeline_init(Pipeline *pipeline, BloomNode *owner,
						  const BatchOptions *options);
extern bool pipeline_may_run(const Pipeline *pipeline);
extern Stage *pipeline_begin(Pipeline *pipeline, PlanState *input,
							 Bitmapset *wanted);
extern bool pipeline_next_batch(Stage *last);
extern void pipeline_end(Stage *last);
extern void pipeline_explain(const Pipeline *pipeline, ExplainState *es);

#endif
