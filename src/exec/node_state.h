/*
 * node_state.h
 *		What all our executor nodes have: counters for EXPLAIN ANALYZE, the
 *		summaries that they use, and the second readings that they hold.
 */
#ifndef BLOOM_NODE_STATE_H
#define BLOOM_NODE_STATE_H

#include "executor/executor.h"

#include "compat.h"
#include "exec/query_run.h"
#include "spec/node_specs.h"

/*
 * Totals over all loops and workers, where the server's are averages.  A node
 * has one set, or one for each of its tests, and uses the fields that apply.
 */
typedef struct Counters
{
	int64 rows_probed;
	int64 rows_removed;
	int64 comparisons;
	int64 pauses; /* of a probe that removed too little */
	int64 index_searches;
	int64 pages_skipped;
	int64 passes; /* over an Append's children */
	int64 partitions_skipped;
	int64 vain_look_ups;
	int64 batched; /* see BatchCounter */
	int64 builds;
	int64 lost_bets; /* second readings that were given up */
	int64 overflows; /* of exact keys, which did not fit in memory */
	int64 look_ups;	 /* in rows or results that a node has kept */
	int64 hits;
	int64 disk_size; /* of the largest spill */

	double reading_time; /* of a second reading, in ms; of this process alone */

	/* Of the largest summary or filter that was seen. */
	int64 size;
	int64 keys;
	int64 form;
} Counters;

/* A use of a summary.  One that is never linked has no effect. */
typedef struct SummaryUse
{
	int filter_id;
	int gate; /* the id of the Bloom Gate that stands for the source, if any */
	struct SummarySource *source;
	const struct Tally *tally; /* if it is a probe */

	/* The ids of hash joins to wait for, and once linked, their states. */
	List *waits_for;
	List *awaited;
	bool is_final;	 /* a Bloom Join relies on it; see bloom_join.c */
	bool is_lenient; /* it lets rows pass unjudged, so none may */
} SummaryUse;

typedef struct BloomNode
{
	CustomScanState css;
	Plan *plan; /* see counters.c */
	const QueryRun *run;
	List *held; /* all second readings; EXPLAIN takes some out of custom_ps */
	List *uses; /* of SummaryUse */
	struct VisitLimit *visit_limit; /* of a scan that is a second reading */

	int counter_count;
	Counters *counters;
	struct SharedCounters *shared; /* only in the leader */

	bool order_is_stale; /* of its probes; see tally.h */
} BloomNode;

/* node_state.c */
extern Node *node_create(Size size, const CustomExecMethods *methods);
extern void node_begin(BloomNode *node, int counter_count, int eflags);
extern void node_end(CustomScanState *state);
extern void relay_begin(BloomNode *node, int counter_count, int eflags);
extern void relay_rescan(CustomScanState *state);
extern char *node_deparse(CustomScanState *state, Node *expression,
						  List *ancestors, ExplainState *es);
extern char *node_deparse_keys(CustomScanState *state, List *keys,
							   List *ancestors, ExplainState *es);

/* counters.c */
extern void counters_prepare_sharing(BloomNode *node, int eflags);
extern bool node_shares_rows(const CustomScanState *state);
extern Size counters_estimate_dsm(CustomScanState *state,
								  ParallelContext *context);
extern void counters_initialize_dsm(CustomScanState *state,
									ParallelContext *context, void *memory);
extern void counters_initialize_worker(CustomScanState *state, shm_toc *toc,
									   void *memory);
extern void counters_shutdown(CustomScanState *state);
extern void *counters_end_of_dsm(void *memory);

/* For a node that shares nothing but its counters. */
#define COUNTERS_METHODS                                                       \
	.EstimateDSMCustomScan = counters_estimate_dsm,                            \
	.InitializeDSMCustomScan = counters_initialize_dsm,                        \
	.InitializeWorkerCustomScan = counters_initialize_worker,                  \
	.ShutdownCustomScan = counters_shutdown

static inline CustomScan *
plan_of_node(const BloomNode *node)
{
	return (CustomScan *) node->plan;
}

static inline void
counters_note_size(Counters *counters, int64 size, int64 keys, int64 form)
{
	if (size >= counters->size && form != 0)
	{
		counters->size = size;
		counters->keys = keys;
		counters->form = form;
	}
}

#endif
