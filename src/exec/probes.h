/*
 * probes.h
 *		The filters that one plan node probes, and how each is doing.
 */
#ifndef BLOOM_PROBES_H
#define BLOOM_PROBES_H

#include "exec/runtime_filter.h"
#include "filter/kinds/blocked.h"
#include "type/cache.h"

/* Totals for EXPLAIN ANALYZE. */
typedef struct ProbeCounters
{
	int64 probed;
	int64 removed;
	int64 switched_off;
	int64 filter_size; /* the largest seen, in bytes */
} ProbeCounters;

/* The filter of a probe that the query spelled out. */
typedef struct QueryFilter
{
	Node *clause;
	Oid collation;
	ExprState *expression;
	bool is_evaluated;
	NullableDatum value;
	FilterCache cache;
	Oid key_type;
	const char *family;
} QueryFilter;

typedef struct Probe
{
	List *keys;
	KeyType **types; /* NULL until resolved */
	bool is_row;	 /* as in ROW(...), where a NULL field is a value */

	/* Either the query's own filter, or a runtime filter. */
	QueryFilter *query;
	int filter_id;
	RuntimeFilter *runtime; /* NULL until linked */

	void *key_source; /* how the node gets at the keys */
	ProbeCounters *counters;

	/* The current trial, and the outcome of the last. */
	int tried;
	int passed;
	double pass_rate;
	int64 rows_to_skip;
	int64 next_pause;
} Probe;

/* What Bloom Scan and Bloom Filter have in common. */
typedef struct ProbingNode
{
	CustomScanState css;
	Plan *plan; /* see probes_share.c */

	int count;
	Probe *probes; /* as in the plan */
	Probe **order; /* the most selective first */
	bool order_is_stale;
	double useless_pass_rate;
	ExprContext *filter_context;

	ProbeCounters *counters;
	struct SharedCounters *shared; /* only in the leader */
} ProbingNode;

/* probes.c */
extern void probes_begin(ProbingNode *node, double useless_pass_rate);
extern void probes_rescan(ProbingNode *node);
extern void probes_reorder(ProbingNode *node);
extern void probe_end_trial(ProbingNode *node, Probe *probe);
extern void probe_resolve_types(Probe *probe);
extern bool probe_filter_is_null(ProbingNode *node, QueryFilter *query);
extern const BfFilter *probe_open_filter(Probe *probe);

/* probes_share.c */
extern void probes_prepare_sharing(ProbingNode *node, int eflags);
extern bool probes_share_rows(const CustomScanState *state);
extern Size probes_estimate_dsm(CustomScanState *state,
								ParallelContext *context);
extern void probes_initialize_dsm(CustomScanState *state,
								  ParallelContext *context, void *memory);
extern void probes_initialize_worker(CustomScanState *state, shm_toc *toc,
									 void *memory);
extern void probes_shutdown(CustomScanState *state);
extern void *probes_end_of_dsm(void *memory);

/* explain.c */
extern void probes_explain(CustomScanState *state, List *ancestors,
						   ExplainState *es);
extern void join_keys_explain(CustomScanState *state, List *ancestors,
							  ExplainState *es);

/* Rows over which a filter's worth is judged. */
#define TRIAL_ROWS 4096

/* Should the probe see the next "rows" rows?  If not, they all pass. */
static inline bool
probe_is_on(Probe *probe, int rows)
{
	if (probe->rows_to_skip > 0)
	{
		probe->rows_to_skip -= rows;
		return false;
	}
	return probe->query != NULL || runtime_filter_is_ready(probe->runtime);
}

static inline void
probe_record(ProbingNode *node, Probe *probe, int tried, int passed)
{
	probe->counters->probed += tried;
	probe->counters->removed += tried - passed;
	if (probe->runtime != NULL)
		probe->counters->filter_size =
			Max(probe->counters->filter_size,
				(int64) probe->runtime->blocks * BF_BLOCK_BYTES);
	probe->tried += tried;
	probe->passed += passed;
	if (unlikely(probe->tried >= TRIAL_ROWS))
		probe_end_trial(node, probe);
}

#endif
