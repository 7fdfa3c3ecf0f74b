/*
 * payoff.c
 *		Whether a runtime filter is likely to pay.
 *
 * Costs are rough nanoseconds a row.  They need only be rough: a filter that
 * disappoints switches itself off, and then little but its build is lost.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_statistic.h"
#include "optimizer/plancat.h"
#include "utils/syscache.h"

#include "plan/runtime/payoff.h"

#define SETUP_COST 30000.0
#define BUILD_COST 15.0
#define BATCH_PROBE_COST 5.0
#define ROW_PROBE_COST 15.0

/* Saved for a row that is dropped: in a scan, and in each node after it. */
#define SCAN_COST 25.0
#define NODE_COST 25.0

/* A hash table of more rows than this misses the cache, at twice the cost. */
#define CACHED_ROWS 30000

/* Estimates are too rough to bet on a filter that passes more. */
#define HIGHEST_PASS_RATE 0.7

double
payoff_inner_rows(const HashJoin *join)
{
	const Hash *hash = (const Hash *) innerPlan(join);

	return hash->plan.parallel_aware ? hash->rows_total : hash->plan.plan_rows;
}

/* The rows that a probe at the site would see. */
static double
rows_at(const Pushdown *pushdown, const Site *site)
{
	Relation table;
	BlockNumber pages;
	double all_visible;
	double rows;

	if (!site->in_scan)
		return (*site->slot)->plan_rows;
	table = table_open(pushdown_table_of(pushdown, *site->slot), NoLock);
	estimate_rel_size(table, NULL, &pages, &rows, &all_visible);
	table_close(table, NoLock);
	return rows;
}

/* Of the key at a scan of one column; 0 if unknown. */
static double
distinct_keys_at(const Pushdown *pushdown, const Site *site)
{
	HeapTuple statistics;
	double distinct;

	if (!site->in_scan || list_length(site->keys) > 1)
		return 0;
	statistics = SearchSysCache3(
		STATRELATTINH,
		ObjectIdGetDatum(pushdown_table_of(pushdown, *site->slot)),
		Int16GetDatum(column_of(linitial(site->keys))), BoolGetDatum(false));
	if (!HeapTupleIsValid(statistics))
		return 0;
	distinct =
		(double) ((Form_pg_statistic) GETSTRUCT(statistics))->stadistinct;
	ReleaseSysCache(statistics);
	return distinct >= 0 ? distinct : -distinct * rows_at(pushdown, site);
}

/*
 * The share of the outer rows that have a partner.  The join's own estimate
 * says too much where rows have several, so take the lesser of that and the
 * share of the outer keys that the inner side could cover.
 */
double
payoff_pass_rate(const Pushdown *pushdown)
{
	const HashJoin *join = pushdown->join;
	double rate =
		Min(1, join->join.plan.plan_rows / Max(outerPlan(join)->plan_rows, 1));
	double distinct = 0;
	ListCell *cell;

	foreach(cell, pushdown->sites)
	{
		double at_site = distinct_keys_at(pushdown, lfirst(cell));

		distinct = Max(distinct, at_site);
	}
	return distinct > 0 ? Min(rate, payoff_inner_rows(join) / distinct) : rate;
}

/* The sites that gain, or none if together they do not pay for the build. */
List *
payoff_choose_sites(const Pushdown *pushdown, double pass_rate)
{
	double inner_rows = payoff_inner_rows(pushdown->join);
	double join_cost = inner_rows > CACHED_ROWS ? 2 * NODE_COST : NODE_COST;
	double total_gain = -SETUP_COST - BUILD_COST * inner_rows;
	List *chosen = NIL;
	ListCell *cell;

	if (pass_rate > HIGHEST_PASS_RATE)
		return NIL;
	foreach(cell, pushdown->sites)
	{
		Site *site = lfirst(cell);
		double saved = (*site->slot)->plan_rows *
					   (join_cost + NODE_COST * list_length(site->path));
		double rows = rows_at(pushdown, site);
		double gain;

		if (site->in_scan)
			gain = (1 - pass_rate) * (saved + rows * SCAN_COST) -
				   rows * BATCH_PROBE_COST;
		else
			gain = (1 - pass_rate) * saved - rows * ROW_PROBE_COST;
		if (gain > 0)
		{
			chosen = lappend(chosen, site);
			total_gain += gain;
		}
	}
	return total_gain > 0 ? chosen : NIL;
}
