/*
 * outcome.c
 *		What all our nodes did for one run of a query, in sum.
 *
 * This knows no kind of node.  Whatever has called node_begin() is counted, by
 * the counters that it keeps for EXPLAIN.
 */
#include "postgres.h"

#include "exec/node_state.h"
#include "exec/outcome.h"
#include "spec/costs.h"

#define NANOSECONDS_A_MILLISECOND 1e6

/* That of a probe which let nearly every row pass, and of its summary. */
static double
wasted_cost(const Counters *counters)
{
	if ((double) (counters->rows_probed - counters->rows_removed) <=
		USELESS_PASS_RATE * (double) counters->rows_probed)
		return 0;
	return SETUP_COST + BUILD_COST * (double) counters->keys +
		   ROW_PROBE_COST * (double) counters->rows_probed;
}

/* For a query that has run and is not yet ended.  Its workers' work counts. */
Outcome
query_outcome(const EState *estate)
{
	const List *nodes = query_run_nodes(estate);
	Outcome outcome = {0};
	ListCell *cell;

	foreach(cell, nodes)
	{
		const BloomNode *node = lfirst(cell);

		for (int i = 0; i < node->counter_count; i++)
		{
			const Counters *counters = &node->counters[i];

			/* A condition that is tested in batches has seen no filter. */
			if (counters->rows_probed > 0 && counters->form == 0)
				continue;
			outcome.rows_removed += counters->rows_removed;
			outcome.wasted_time +=
				wasted_cost(counters) / NANOSECONDS_A_MILLISECOND;
			outcome.pages_skipped += counters->pages_skipped;
			outcome.partitions_skipped += counters->partitions_skipped;
		}
	}
	return outcome;
}
