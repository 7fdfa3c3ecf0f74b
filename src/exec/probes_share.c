/*
 * probes_share.c
 *		Bringing the workers' counters to the leader, for EXPLAIN ANALYZE.
 *
 * The server offers shared memory only to nodes that are parallel-aware, but
 * workers also run nodes that are not.  So until it is shut down, a node in a
 * parallel query presents a copy of its plan that claims to be.  The copy is
 * flagged, because a Gather sends the workers whatever plan its child presents.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "executor/executor.h"

#include "exec/probes.h"

/* In CustomScan.flags, far above the server's own. */
#define ONLY_CLAIMS_PARALLELISM (1U << 30)

/* Each worker counts straight into cache lines of its own. */
typedef struct SharedCounters
{
	int workers;
	Size stride;
} SharedCounters;

static Size
stride_of(const ProbingNode *node)
{
	return CACHELINEALIGN((size_t) node->count * sizeof(ProbeCounters));
}

static ProbeCounters *
counters_of(SharedCounters *shared, int worker)
{
	return (ProbeCounters *) ((char *) shared +
							  (size_t) (worker + 1) * shared->stride);
}

void
probes_prepare_sharing(ProbingNode *node, int eflags)
{
	PlanState *state = &node->css.ss.ps;
	bool will_run =
		(eflags & (EXEC_FLAG_EXPLAIN_ONLY | EXEC_FLAG_WITH_NO_DATA)) == 0;
	CustomScan *copy;

	if (!will_run || node->plan->parallel_aware ||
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
probes_share_rows(const CustomScanState *state)
{
	const CustomScan *plan = (const CustomScan *) state->ss.ps.plan;

	return plan->scan.plan.parallel_aware &&
		   (plan->flags & ONLY_CLAIMS_PARALLELISM) == 0;
}

Size
probes_estimate_dsm(CustomScanState *state, ParallelContext *context)
{
	return mul_size(stride_of((ProbingNode *) state),
					(Size) context->nworkers + 1);
}

void
probes_initialize_dsm(CustomScanState *state, ParallelContext *context,
					  void *memory)
{
	ProbingNode *node = (ProbingNode *) state;
	SharedCounters *shared = memory;

	memset(memory, 0, probes_estimate_dsm(state, context));
	*shared = (SharedCounters){context->nworkers, stride_of(node)};

	/* A subplan can be visited twice; the workers then use the first. */
	if (node->shared == NULL)
		node->shared = shared;
}

/* Where a node can put shared state of its own. */
void *
probes_end_of_dsm(void *memory)
{
	SharedCounters *shared = memory;

	return counters_of(shared, shared->workers);
}

void
probes_initialize_worker(CustomScanState *state, shm_toc *toc, void *memory)
{
	ProbingNode *node = (ProbingNode *) state;

	for (int i = 0; i < node->count; i++)
		node->probes[i].counters =
			&counters_of(memory, ParallelWorkerNumber)[i];
}

/* Also called after each fetch from a cursor, so the node must stay usable. */
void
probes_shutdown(CustomScanState *state)
{
	ProbingNode *node = (ProbingNode *) state;

	state->ss.ps.plan = node->plan;
	for (int worker = 0; node->shared != NULL && worker < node->shared->workers;
		 worker++)
	{
		for (int i = 0; i < node->count; i++)
		{
			ProbeCounters theirs = counters_of(node->shared, worker)[i];
			ProbeCounters *total = &node->counters[i];

			total->probed += theirs.probed;
			total->removed += theirs.removed;
			total->switched_off += theirs.switched_off;
			total->filter_size = Max(total->filter_size, theirs.filter_size);
		}
	}
	node->shared = NULL;
}
