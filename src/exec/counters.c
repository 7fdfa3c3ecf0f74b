/*
 * counters.c
 *		Bringing the workers' counters to the leader, for EXPLAIN ANALYZE.
 *
 * The server offers shared memory only to nodes that are parallel-aware, but
 * workers also run nodes that are not.  So until it is shut down, a node in a
 * parallel query presents a copy of its plan that claims to be.  The copy is
 * flagged, because a Gather sends the workers whatever plan its child presents.
 */
#include "postgres.h"

#include "access/parallel.h"

#include "exec/node_state.h"

/* In CustomScan.flags, far above the server's own. */
#define ONLY_CLAIMS_PARALLELISM (1U << 30)

/* Each worker counts straight into cache lines of its own. */
typedef struct SharedCounters
{
	int workers;
	Size stride;
} SharedCounters;

static Size
stride_of(const BloomNode *node)
{
	return CACHELINEALIGN((size_t) Max(node->counter_count, 1) *
						  sizeof(Counters));
}

static Counters *
counters_of(SharedCounters *shared, int worker)
{
	return (Counters *) ((char *) shared +
						 (size_t) (worker + 1) * shared->stride);
}

void
counters_prepare_sharing(BloomNode *node, int eflags)
{
	PlanState *state = &node->css.ss.ps;
	bool will_run =
		(eflags & (EXEC_FLAG_EXPLAIN_ONLY | EXEC_FLAG_WITH_NO_DATA)) == 0;
	CustomScan *copy;

	/* A node that starts late has missed the making of shared memory. */
	if (!will_run || node->run->has_begun || node->plan->parallel_aware ||
		node->counter_count == 0 ||
		!(state->state->es_plannedstmt->parallelModeNeeded ||
		  IsParallelWorker()))
		return;
	copy = memcpy(palloc(sizeof(CustomScan)), node->plan, sizeof(CustomScan));
	copy->scan.plan.parallel_aware = true;
	copy->flags |= ONLY_CLAIMS_PARALLELISM;
	state->plan = &copy->scan.plan;
}

/* Do the processes divide this node's rows among them? */
bool
node_shares_rows(const CustomScanState *state)
{
	const CustomScan *plan = (const CustomScan *) state->ss.ps.plan;

	return plan->scan.plan.parallel_aware &&
		   (plan->flags & ONLY_CLAIMS_PARALLELISM) == 0;
}

Size
counters_estimate_dsm(CustomScanState *state, ParallelContext *context)
{
	return mul_size(stride_of((BloomNode *) state),
					(Size) context->nworkers + 1);
}

void
counters_initialize_dsm(CustomScanState *state, ParallelContext *context,
						void *memory)
{
	BloomNode *node = (BloomNode *) state;
	SharedCounters *shared = memory;

	memset(memory, 0, counters_estimate_dsm(state, context));
	*shared = (SharedCounters){context->nworkers, stride_of(node)};

	/* A subplan can be visited twice; the workers then use the first. */
	if (node->shared == NULL)
		node->shared = shared;
}

/* Where a node can put shared state of its own. */
void *
counters_end_of_dsm(void *memory)
{
	SharedCounters *shared = memory;

	return counters_of(shared, shared->workers);
}

void
counters_initialize_worker(CustomScanState *state, shm_toc *toc, void *memory)
{
	((BloomNode *) state)->counters = counters_of(memory, ParallelWorkerNumber);
}

/* Also called after each fetch from a cursor, so the node must stay usable. */
void
counters_shutdown(CustomScanState *state)
{
	BloomNode *node = (BloomNode *) state;

	state->ss.ps.plan = node->plan;
	for (int worker = 0; node->shared != NULL && worker < node->shared->workers;
		 worker++)
	{
		for (int i = 0; i < node->counter_count; i++)
		{
			Counters theirs = counters_of(node->shared, worker)[i];
			Counters *total = &node->counters[i];

			total->rows_probed += theirs.rows_probed;
			total->rows_removed += theirs.rows_removed;
			total->comparisons += theirs.comparisons;
			total->pauses += theirs.pauses;
			total->index_searches += theirs.index_searches;
			total->pages_skipped += theirs.pages_skipped;
			total->passes += theirs.passes;
			total->partitions_skipped += theirs.partitions_skipped;
			total->vain_look_ups += theirs.vain_look_ups;
			total->batched += theirs.batched;
			total->builds += theirs.builds;
			total->lost_bets += theirs.lost_bets;
			total->overflows += theirs.overflows;
			total->look_ups += theirs.look_ups;
			total->hits += theirs.hits;
			total->disk_size = Max(total->disk_size, theirs.disk_size);
			counters_note_size(total, theirs.size, theirs.keys, theirs.form);
		}
	}
	node->shared = NULL;
}
