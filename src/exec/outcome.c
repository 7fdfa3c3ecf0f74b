/*
 * outcome.c
 *		What all our nodes did for one run of a query, in sum.
 *
 * This knows no kind of node.  Whatever has called node_begin() is counted, by
 * the counters that it keeps for EXPLAIN.
 */
#include "postgres.h"

#include "exec/outcome.h"
#include "exec/tally.h"
#include "spec/costs.h"

#define NANOSECONDS_A_MILLISECOND 1e6

/* Did it probe, and let nearly every row pass to a join that then ran? */
static bool
probed_in_vain(const SummaryUse *use)
{
	const Counters *counters;

	if (use->tally == NULL || use->is_final)
		return false;
	counters = tally_counters(use->tally);
	return (double) (counters->rows_probed - counters->rows_removed) >
		   USELESS_PASS_RATE * (double) counters->rows_probed;
}

/* Did it remove rows, or spare its node some reading? */
static bool
has_paid(const BloomNode *user, const SummaryUse *use)
{
	if (user->counter_count > 0 && (user->counters->pages_skipped > 0 ||
									user->counters->partitions_skipped > 0))
		return true;
	return use->tally != NULL && !probed_in_vain(use) &&
		   tally_counters(use->tally)->rows_probed > 0;
}

/* A hash join needs its input anyway, but nobody else a second reading. */
static double
cost_of_making(const Counters *build)
{
	return Max(build->reading_time * NANOSECONDS_A_MILLISECOND,
			   SETUP_COST + BUILD_COST * (double) build->keys);
}

/*
 * The cost of the probes that were in vain, of the summaries that had no better
 * use, and of those that were given up.
 */
static double
wasted_cost(const List *nodes)
{
	List *doubted = NIL;
	List *repaid = NIL;
	double cost = 0;
	ListCell *cell;
	ListCell *inner;

	foreach(cell, nodes)
	{
		const BloomNode *node = lfirst(cell);

		if (node->counter_count > 0 && node->counters->lost_bets > 0)
			doubted = list_append_unique_ptr(doubted, lfirst(cell));
		foreach(inner, node->uses)
		{
			const SummaryUse *use = lfirst(inner);

			if (has_paid(node, use))
				repaid = lappend(repaid, use->source);
			else if (use->source != NULL && probed_in_vain(use))
			{
				cost += use->tally->cost *
						(double) tally_counters(use->tally)->rows_probed;
				doubted = list_append_unique_ptr(doubted, use->source);
			}
		}
	}
	foreach(cell, doubted)
	{
		if (!list_member_ptr(repaid, lfirst(cell)))
			cost +=
				cost_of_making(((const BloomNode *) lfirst(cell))->counters);
	}
	list_free(doubted);
	list_free(repaid);
	return cost;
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

			/* A condition of the query's own has probed with no filter. */
			if (counters->rows_probed == 0 || counters->form != 0)
				outcome.rows_removed += counters->rows_removed;
			outcome.pages_skipped += counters->pages_skipped;
			outcome.partitions_skipped += counters->partitions_skipped;
		}
	}
	outcome.wasted_time = wasted_cost(nodes) / NANOSECONDS_A_MILLISECOND;
	return outcome;
}
