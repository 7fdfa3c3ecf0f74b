/*
 * reading.c
 *		Whether a table can be read again for its keys, and at what price.
 *
 * It is a Seq Scan under the query's snapshot and rights, of the same entry in
 * the range table.  It may meet rows that the plan never would, so it keeps
 * only the table's conditions that cannot fail and that nothing but the row
 * decides.  Leaving one out only adds keys.  But a policy's may not be left
 * out, and no table is read again from inside a security-barrier view, whose
 * rows may be hidden by anything.
 *
 * It may itself be filtered by further readings, along the query's other joins:
 * a row that has no partner there is no partner for anyone.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "plan/cost/payoff.h"
#include "plan/planner.h"
#include "plan/sources/reading.h"
#include "spec/condition.h"
#include "spec/costs.h"
#include "spec/join_keys.h"
#include "plan/cost/table_costs.h"
#include "plan/sources/reading_clause.h"
#include "plan/report/describe.h"

#define LONGEST_CHAIN 3

/* That is how the join clause of a LATERAL subquery looks from inside. */
static bool
matches_param(const RestrictInfo *restriction)
{
	return restriction->mergeopfamilies != NIL &&
		   !bms_is_empty(pull_paramids(restriction->clause));
}

static void
study_table(Placement *placement, TableReading *reading, const Plan *scan)
{
	const Table *table = table_of_scan(placement->tables, scan);
	List *kept = NIL;
	ListCell *cell;

	reading->is_batched = true;
	foreach(cell, table->rel->baserestrictinfo)
	{
		RestrictInfo *restriction = lfirst(cell);
		ReadingClause own =
			reading_clause_of(placement, table, (Node *) restriction->clause);
		List *subqueries = NIL;

		if (own.obstacle != NULL && bloom_report_filters &&
			!matches_param(restriction))
			reading->omissions = lappend(
				reading->omissions,
				psprintf("A second reading cannot test %s, which %s.",
						 describe_expression(placement->statement, scan,
											 (Node *) restriction->clause),
						 own.obstacle));
		if (own.obstacle == NULL)
		{
			kept = lappend(kept, restriction);
			reading->clauses = lappend(reading->clauses, own.clause);
			reading->needs_single_run |= own.needs_single_run;
			reading->is_batched &=
				condition_is_batchable_with(own.clause, &subqueries);
			doubts_add(&reading->doubts, &own.doubts);
		}
		else if (restriction_is_policy(table, restriction))
			return;
		else
		{
			reading->left_out++;
			reading->left_out_keys += matches_param(restriction);
		}
	}
	reading->is_possible = table->entry->relkind == RELKIND_RELATION ||
						   table->entry->relkind == RELKIND_MATVIEW;
	reading->is_parallel_safe =
		table->rel->consider_parallel ||
		(bloom_scan_can_read(table->entry->relid) &&
		 get_rel_persistence(table->entry->relid) != RELPERSISTENCE_TEMP &&
		 is_parallel_safe(table->root, (Node *) reading->clauses));
	reading->rows = clamp_row_est(
		table->rel->tuples *
		clauselist_selectivity(table->root, kept, 0, JOIN_INNER, NULL));
	reading->restrictions = kept;
	reading->price = payoff_reading_cost(table) + conditions_cost(table, kept);
}

const TableReading *
reading_of_scan(Placement *placement, const Plan *scan)
{
	const Table *table = table_of_scan(placement->tables, scan);
	TableReading **known =
		&placement->readings[((const Scan *) scan)->scanrelid];

	if (*known == NULL)
	{
		*known = palloc0(sizeof(TableReading));
		if (table != NULL &&
			!node_is_behind_barrier(placement->tables, (Plan *) scan))
			study_table(placement, *known, scan);

		/* In a parallel plan, the reading may fall to a worker. */
		if (placement->statement->parallelModeNeeded)
			(*known)->is_possible &= (*known)->is_parallel_safe;
	}
	return *known;
}

/* Tell of the conditions that a reading of this source goes without. */
void
reading_report_omissions(Placement *placement, const SemiJoin *semi_join)
{
	const Plan *scan = linitial(semi_join->source.scans);
	ListCell *cell;

	foreach(cell, bloom_report_filters
					  ? reading_of_scan(placement, scan)->omissions
					  : NIL)
		report_remark(placement, semi_join->join, lfirst(cell));
}

static bool
is_within(const Plan *plan, Plan *tree)
{
	List *children = plan_child_slots(tree);
	ListCell *cell;

	foreach(cell, children)
	{
		if (is_within(plan, *(Plan **) lfirst(cell)))
			return true;
	}
	return plan == tree;
}

/*
 * A join that keeps the source's rows would make something else of one that
 * lost its partners, before a join further up could drop it.  So only the joins
 * beneath it may narrow the source.  NULL stands for any join.
 */
static Plan *
bound_of(const SemiJoin *semi_join, Plan *bound)
{
	if (join_drops_unmatched(((Join *) semi_join->join)->jointype,
							 !semi_join->of_inner))
		return bound;
	return semi_join->of_inner ? outerPlan(semi_join->join)
							   : innerPlan(semi_join->join);
}

static double
distinct_keys_of(const Placement *placement, const Columns *columns)
{
	const Table *table =
		table_of_scan(placement->tables, linitial(columns->scans));
	double distinct = 1;
	ListCell *cell;

	foreach(cell, columns->origins)
		distinct *= table_distinct(
			table,
			(AttrNumber) linitial_int(((Origin *) lfirst(cell))->columns));
	return Min(distinct, table->rel->tuples);
}

static bool
are_same_columns(const Columns *a, const Columns *b)
{
	ListCell *left;
	ListCell *right;

	forboth(left, a->origins, right, b->origins)
	{
		if (!equal(((Origin *) lfirst(left))->columns,
				   ((Origin *) lfirst(right))->columns))
			return false;
	}
	return list_length(a->origins) == list_length(b->origins);
}

static Reading *estimate(Placement *placement, const SemiJoin *semi_join,
						 List *visited, Plan *bound);

/*
 * Through a join further up, rows go missing from all nodes on the way to it,
 * which pushdown has not looked at.  So none may have an effect, or fail.
 */
static bool
may_chain_through(Placement *placement, const SemiJoin *semi_join,
				  const SemiJoin *first)
{
	return is_within(semi_join->join, first->join) ||
		   !(plan_has_effects(&placement->safety, semi_join->join) ||
			 plan_may_fail(&placement->safety, semi_join->join));
}

/* Tables that share the very key are sources in their own right. */
static void
try_chaining(Placement *placement, Reading *reading, const SemiJoin *semi_join,
			 const Columns *target, List *visited, Plan *bound)
{
	ChainedReading *chained;
	Reading *further;
	double rate;
	ListCell *cell;

	if (list_member_ptr(visited, linitial(semi_join->source.scans)) ||
		are_same_columns(target, &reading->semi_join->source) ||
		(bound != NULL && !is_within(semi_join->join, bound)))
		return;
	foreach(cell, reading->chained)
	{
		if (are_same_columns(target, ((ChainedReading *) lfirst(cell))->target))
			return;
	}
	further = estimate(placement, semi_join, visited, bound);
	if (further == NULL)
		return;
	rate = further->rows / Max(distinct_keys_of(placement, target), 1);
	if (!placement->is_forced &&
		(rate > HIGHEST_READING_PASS_RATE ||
		 further->price > 2 * reading->price + CHEAP_READING))
		return;
	if (!may_chain_through(placement, semi_join, reading->semi_join))
		return;
	chained = palloc(sizeof(ChainedReading));
	*chained =
		(ChainedReading){further, target, distinct_keys_of(placement, target)};
	reading->chained = lappend(reading->chained, chained);
	reading->rows = clamp_row_est(reading->rows * Min(rate, 1));
	reading->price += further->price;
	reading->pages += further->pages;
}

static void
chain(Placement *placement, Reading *reading, List *visited, Plan *bound)
{
	Plan *scan = linitial(reading->semi_join->source.scans);
	ListCell *semi_join;
	ListCell *target;

	visited = lappend(list_copy(visited), scan);
	foreach(semi_join, placement->semi_joins)
	{
		foreach(target, ((SemiJoin *) lfirst(semi_join))->targets)
		{
			if (linitial(((Columns *) lfirst(target))->scans) == scan)
				try_chaining(placement, reading, lfirst(semi_join),
							 lfirst(target), visited, bound);
		}
	}
}

static bool
may_chain(Placement *placement, const SemiJoin *semi_join)
{
	const Table *table =
		table_of_scan(placement->tables, linitial(semi_join->source.scans));

	return list_length(semi_join->source.scans) == 1 &&
		   bloom_scan_can_read(table->entry->relid);
}

/* Bloom Build takes keys of one word from Bloom Scan a page at a time. */
static bool
is_taken_by_page(Placement *placement, const SemiJoin *semi_join)
{
	const Columns *source = &semi_join->source;

	return list_length(source->scans) == 1 &&
		   list_length(source->origins) == 1 &&
		   reading_of_scan(placement, linitial(source->scans))->is_batched &&
		   key_form_of(linitial_oid(semi_join->keys.families),
					   ((Origin *) linitial(source->origins))->type,
					   InvalidOid) == KEY_WORD;
}

/* "visited" are the scans of the chain so far, and its depth. */
static Reading *
estimate(Placement *placement, const SemiJoin *semi_join, List *visited,
		 Plan *bound)
{
	Reading *reading = palloc0(sizeof(Reading));
	ListCell *cell;

	/* The join itself may never hash its keys. */
	if (join_keys_hash_may_fail(&semi_join->keys))
		return NULL;
	reading->semi_join = semi_join;
	foreach(cell, semi_join->source.scans)
	{
		const TableReading *own = reading_of_scan(placement, lfirst(cell));

		if (!own->is_possible)
			return NULL;
		reading->rows += own->rows;
		reading->price += own->price;
		reading->pages +=
			table_of_scan(placement->tables, lfirst(cell))->rel->pages;
		reading->left_out = Max(reading->left_out, own->left_out);
		reading->left_out_keys =
			Max(reading->left_out_keys, own->left_out_keys);
	}
	if (list_length(visited) < LONGEST_CHAIN && may_chain(placement, semi_join))
		chain(placement, reading, visited, bound_of(semi_join, bound));
	reading->price += SETUP_COST + BUILD_COST * reading->rows;
	if (!is_taken_by_page(placement, semi_join))
		reading->price += SLOT_COST * reading->rows;
	return reading;
}

/* NULL if the table cannot be read again. */
Reading *
reading_estimate(Placement *placement, const SemiJoin *semi_join, bool chains)
{
	List *visited = NIL;

	if (semi_join->targets != NIL)
		visited = list_copy(((Columns *) linitial(semi_join->targets))->scans);
	while (list_length(visited) < (chains ? 1 : LONGEST_CHAIN))
		visited = lappend(visited, NULL);
	return estimate(placement, semi_join, visited, NULL);
}

/*
 * The terms on which the reading is bought and given up, as far as they depend
 * on it alone.  It is to filter so many distinct keys, or 0 if that is unknown.
 */
BetSpec
reading_bet(Placement *placement, const Reading *reading, double distinct_keys)
{
	const Plan *scan = linitial(reading->semi_join->source.scans);

	if (placement->is_forced)
		return (BetSpec){0};
	return (BetSpec){.price = reading->price,
					 .pages = reading->pages,
					 .margin = ESTIMATED_MARGIN,
					 .source_span = conditions_span(
						 table_of_scan(placement->tables, scan),
						 reading_of_scan(placement, scan)->restrictions),
					 .target_span = 1,
					 .may_be_given_up = true,
					 .most_rows = USELESS_PASS_RATE * distinct_keys};
}
