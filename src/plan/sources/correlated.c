/*
 * correlated.c
 *		Second readings for the tables of correlated subqueries.
 *
 * A subquery that scans a whole table for "column = outer value" does so once
 * for each outer row.  If those values are all in some restricted table, then
 * no pass needs a row whose column is not.  The filter drops nothing that the
 * condition would keep.  But it is the same for every pass, so Bloom Scan
 * learns which pages it empties, and reads only the others from then on.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "plan/cost/payoff.h"
#include "plan/sources/transfer.h"
#include "plan/uses/uses.h"

/* A value that one node hands to a plan, each time that it runs it. */
typedef struct Correlation
{
	Placement *placement;
	Plan *caller;
	Node *value;
	int param;

	/* All the scans that get a filter share one reading, of this kind of key. */
	JoinKeys keys;
	Reading *reading;
	int filter_id; /* 0 until it is in the plan */
} Correlation;

/* A place where a subquery is called. */
typedef struct Call
{
	Plan *caller;
	SubPlan *subplan;
} Call;

typedef struct CallSearch
{
	Plan *caller;
	List *calls;
} CallSearch;

static Reading *
best_reading(const Correlation *correlation, const JoinKeys *value)
{
	Placement *placement = correlation->placement;
	List *origins =
		origins_of_input(placement, correlation->caller, correlation->value,
						 linitial_oid(value->types), kind_of_key(value, 0));
	Reading *best = NULL;
	ListCell *cell;

	foreach(cell, origins)
	{
		Origin *origin = lfirst(cell);
		SemiJoin *semi_join = palloc0(sizeof(SemiJoin));
		Reading *reading;

		semi_join->keys = *value;
		semi_join->source = (Columns){origin->scans, list_make1(origin)};
		reading = reading_estimate(placement, semi_join, false);
		if (reading != NULL && (best == NULL || reading->rows < best->rows))
			best = reading;
	}
	return best;
}

/* The rows with those keys must be so few that most pages have none. */
static bool
would_empty_pages(const Table *table, AttrNumber column, const Reading *reading)
{
	double distinct = table_distinct(table, column);

	return distinct > 0 && reading->rows * table->rel->tuples / distinct <
							   HIGHEST_PASS_RATE * table->rel->pages;
}

/* False if there is no reading, or none for such a key. */
static bool
find_reading(Correlation *correlation, const JoinKeys *value)
{
	if (correlation->keys.types == NIL)
	{
		correlation->keys = *value;
		correlation->reading = best_reading(correlation, value);
	}
	return correlation->reading != NULL &&
		   equal(value->types, correlation->keys.types) &&
		   equal(value->families, correlation->keys.families) &&
		   equal(value->collations, correlation->keys.collations);
}

/* "append" is the topmost one over the scan, or NULL. */
static void
filter_scan(Correlation *correlation, Plan **slot, Plan **append)
{
	Placement *placement = correlation->placement;
	const Table *table = table_of_scan(placement->tables, *slot);
	ProbeSpec spec = {.is_second_reading = true};
	bool is_first = correlation->filter_id == 0;
	CustomScan *scan;
	JoinKeys value;

	if (!scan_matches_param(*slot, correlation->param, &spec.keys, &value) ||
		!scan_can_be_batched(placement, *slot) ||
		!find_reading(correlation, &value) ||
		!keys_can_be_compared(&spec.keys,
							  reading_key_types(correlation->reading)))
		return;
	if (!placement->is_forced &&
		!would_empty_pages(table, column_of(linitial(spec.keys.expressions)),
						   correlation->reading))
		return;
	if (is_first)
		correlation->filter_id = ++placement->filters;
	spec.keys.filter_id = correlation->filter_id;
	spec.saving_a_page = PAGE_COST + BATCHED_ROW_COST * table->rel->tuples /
										 Max(table->rel->pages, 1);
	scan = edit_bloom_scan(placement, slot);
	edit_add_probe(scan, &spec);
	if (is_first)
	{
		BuildSpec build = {.keys.filter_id = spec.keys.filter_id,
						   .bet =
							   reading_bet(placement, correlation->reading, 0)};

		reading_add(placement, correlation->reading,
					append != NULL ? edit_relay(placement, append, BLOOM_SOURCE)
								   : scan,
					build);
	}
}

/*
 * Filter the scans of this tree, but none under a Gather: its workers would start
 * afresh for each pass, and not remember which pages were empty.
 */
static void
filter_scans(Correlation *correlation, Plan **slot, Plan **append)
{
	Plan *plan = *plan_under_relays(slot);
	List *children;
	ListCell *cell;

	if (!bms_is_member(correlation->param, plan->extParam) ||
		!plan_may_be_edited(plan) || node_has(plan, GATHERS))
		return;
	if (IsA(plan, SeqScan) || is_bloom_node(plan, BLOOM_SCAN))
		filter_scan(correlation, plan_under_relays(slot), append);
	if (append == NULL && node_has(plan, APPENDS))
		append = slot;
	children = plan_child_slots(plan);
	foreach(cell, children)
		filter_scans(correlation, lfirst(cell), append);
}

static bool
find_calls(Node *node, void *context)
{
	CallSearch *search = context;

	if (node != NULL && IsA(node, SubPlan))
	{
		Call *call = palloc(sizeof(Call));

		*call = (Call){search->caller, (SubPlan *) node};
		search->calls = lappend(search->calls, call);
	}
	return node != NULL && expression_tree_walker(node, find_calls, context);
}

static bool
names_call(Node *node, void *subplan)
{
	return node != NULL && (node == subplan ||
							expression_tree_walker(node, names_call, subplan));
}

/*
 * The values must be from rows that have passed the source's conditions.  In a
 * scan that is so for its last qual and its output.  And a subquery that is
 * called from several places, such as partitions, gets values from them all.
 */
static bool
has_one_source(const Call *call, List *calls)
{
	List *quals = call->caller->qual;
	ListCell *cell;

	foreach(cell, calls)
	{
		if (lfirst(cell) != call &&
			((Call *) lfirst(cell))->subplan->plan_id == call->subplan->plan_id)
			return false;
	}
	if (!node_has(call->caller, SCANS_TABLE))
		return true;
	return names_call((Node *) call->caller->targetlist, call->subplan) ||
		   (!IsA(call->caller, CustomScan) && quals != NIL &&
			names_call(llast(quals), call->subplan));
}

static void
filter_subquery(Placement *placement, const Call *call)
{
	ListCell *param;
	ListCell *value;

	forboth(param, call->subplan->parParam, value, call->subplan->args)
		filter_scans(
			&(Correlation){placement, call->caller, lfirst(value),
						   lfirst_int(param)},
			(Plan **) &lfirst(list_nth_cell(placement->statement->subplans,
											call->subplan->plan_id - 1)),
			NULL);
}

/* Before any other change to the plan, whose nodes these are. */
void
transfer_to_correlated_scans(Placement *placement, List *nodes)
{
	CallSearch search = {0};
	bool knows_all_calls = true;
	ListCell *cell;
	ListCell *param;

	foreach(cell, nodes)
	{
		Plan *plan = search.caller = lfirst(cell);
		List *params =
			IsA(plan, NestLoop) ? ((NestLoop *) plan)->nestParams : NIL;
		List *expressions;

		foreach(param, params)
			filter_scans(
				&(Correlation){
					placement, plan,
					(Node *) lfirst_node(NestLoopParam, param)->paramval,
					lfirst_node(NestLoopParam, param)->paramno},
				&innerPlan(plan), NULL);
		if (placement->statement->subplans == NIL)
			continue;
		knows_all_calls &= plan_expressions(plan, &expressions);
		find_calls((Node *) expressions, &search);
	}
	foreach(cell, search.calls)
	{
		if (knows_all_calls && has_one_source(lfirst(cell), search.calls))
			filter_subquery(placement, lfirst(cell));
	}
}
