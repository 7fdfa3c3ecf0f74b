/*
 * payoff.c
 *		Whether a runtime filter is likely to pay.
 */
#include "postgres.h"

#include "access/transam.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "plan/cost/payoff.h"
#include "plan/pushdown/origin.h"
#include "plan/uses/uses.h"
#include "spec/condition.h"
#include "spec/costs.h"

double
payoff_inner_rows(const HashJoin *join)
{
	const Hash *hash = (const Hash *) innerPlan(join);

	return hash->plan.parallel_aware ? hash->rows_total : hash->plan.plan_rows;
}

static double
lookup_cost(const Plan *inner)
{
	if (IsA(inner, Memoize))
		return MEMOIZED_LOOKUP_COST;
	if (IsA(inner, Material))
		return NODE_COST * (1 + inner->plan_rows);

	/* The planner charges for all partitions, though most may be pruned. */
	if (node_has(inner, APPENDS))
		return LOOKUP_COST;
	return LOOKUP_COST +
		   (inner->total_cost > 100 ? PLANNER_UNIT / 2 * inner->total_cost : 0);
}

/* What one input row costs this node. */
static double
row_cost_of(const Plan *plan, bool as_inner)
{
	switch (nodeTag(plan))
	{
		case T_HashJoin:
			if (as_inner)
				return 0;
			return payoff_inner_rows((const HashJoin *) plan) > CACHED_ROWS
					   ? 2 * NODE_COST
					   : NODE_COST;
		case T_NestLoop:
			return lookup_cost(innerPlan(plan));
		case T_Sort:
		case T_IncrementalSort:
		case T_Gather:
		case T_GatherMerge:
			return SORT_COST;
		case T_Hash:
		case T_Agg:
		case T_WindowAgg:
		case T_SetOp:
		case T_CteScan:
			return HASH_COST;
		case T_Append:
		case T_CustomScan:
			return 0;
		default:
			return NODE_COST;
	}
}

/* What is spared from the site up to the join, for each row that is dropped. */
double
payoff_saving(const Pushdown *pushdown, const Site *site, bool of_inner)
{
	double saving = row_cost_of(pushdown->join, of_inner);
	ListCell *cell;

	foreach(cell, site->path)
		saving += row_cost_of(lfirst(cell), false);
	if (foreign_can_take_keys(pushdown->placement, site))
		saving += FOREIGN_COST;
	if (site->seek != NULL)
		saving += INDEX_ROW_COST;
	return saving + (site->in_scan ? SCAN_COST : 0);
}

/* The rows that a probe at the site would see. */
static double
rows_at(const Placement *placement, const Site *site)
{
	const Plan *plan = site_node(site);

	return site->in_scan && !scan_reads_by_index(plan)
			   ? table_of_scan(placement->tables, plan)->rel->tuples
			   : plan->plan_rows;
}

/* In the table that one of the site's keys comes from; 0 if unknown. */
static double
distinct_values_at(const Placement *placement, const Site *site, int key,
				   double *rows)
{
	const Table *table = table_of_scan(placement->tables, site_node(site));
	AttrNumber column = InvalidAttrNumber;
	List *origins = NIL;

	if (table != NULL)
		column = site_source_column(site, key);
	else
		origins = origins_of_output(
			placement, site_node(site), list_nth(site->keys.expressions, key),
			list_nth_oid(site->keys.types, key), kind_of_key(&site->keys, key));
	if (origins != NIL)
	{
		const Origin *origin = linitial(origins);

		table = table_of_scan(placement->tables, linitial(origin->scans));
		column = (AttrNumber) linitial_int(origin->columns);
	}
	if (table == NULL || column == InvalidAttrNumber)
		return 0;
	*rows = Max(*rows, table->rel->tuples);
	return table_distinct(table, column);
}

static double
distinct_keys_at(const Placement *placement, const Site *site)
{
	double distinct = 1;
	double rows = 0;

	for (int key = 0; key < list_length(site->keys.expressions); key++)
		distinct *= distinct_values_at(placement, site, key, &rows);
	return Min(distinct, rows);
}

/*
 * How many keys the sites have; 0 if unknown.  A few of many partitions tell
 * enough.  If they differ in their keys, as when they are divided by them, this
 * errs low.
 */
double
payoff_distinct_keys(const Placement *placement, List *sites)
{
	int step = list_length(sites) / 4 + 1;
	double distinct = 0;

	for (int i = 0; i < list_length(sites); i += step)
	{
		double at_site = distinct_keys_at(placement, list_nth(sites, i));

		distinct = Max(distinct, at_site);
	}
	return distinct;
}

/* The share of the sites' keys that so many could cover; 1 if unknown. */
double
payoff_covered_share(const Placement *placement, List *sites, double keys)
{
	double distinct = payoff_distinct_keys(placement, sites);

	return distinct > 0 ? Min(1, keys / distinct) : 1;
}

/* Does the scan put every row into its slot, for a qual that is not batched? */
static bool
has_row_quals(const Plan *scan)
{
	ListCell *cell;

	foreach(cell, scan->qual)
	{
		if (!condition_is_batchable(lfirst(cell)))
			return true;
	}
	return false;
}

/* From a probe of a hash join's own filter, on its outer side. */
double
payoff_gain(const Pushdown *pushdown, const Site *site, double pass_rate)
{
	double rows = rows_at(pushdown->placement, site);
	double saved =
		site_node(site)->plan_rows * payoff_saving(pushdown, site, false);

	if (!site->in_scan)
		return (1 - pass_rate) * saved - rows * ROW_PROBE_COST;
	if (has_row_quals(site_node(site)))
		saved += rows * SCAN_COST;
	return (1 - pass_rate) * saved - rows * BATCH_PROBE_COST * pass_rate;
}

/* Of a Bloom Scan of the whole table. */
double
payoff_reading_cost(const Table *table)
{
	return PAGE_COST * table->rel->pages +
		   BATCHED_ROW_COST * table->rel->tuples;
}
