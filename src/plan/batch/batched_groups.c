/*
 * batched_groups.c
 *		Which aggregations a Bloom Group can answer for.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "plan/batch/batch_site.h"
#include "plan/safety/identity.h"

/* What a partial group takes, apart from the values of its keys. */
#define GROUP_BYTES 32
#define KEY_BYTES 8
#define STATE_BYTES 32

typedef struct Aggregation
{
	Placement *placement;
	const BatchSite *site;
	Agg *agg;
	Plan *input; /* under the sort, if there is one */
	GroupSpec spec;

	List *calls;		/* of Aggref */
	Bitmapset *carried; /* the input's columns that are read outside those */
	Bitmapset *keys;
} Aggregation;

static bool
find_calls(Node *node, void *context)
{
	Aggregation *own = context;

	if (node == NULL || IsA(node, GroupingFunc))
		return false;
	if (IsA(node, Aggref))
		own->calls = lappend(own->calls, node);
	else if (IsA(node, Var))
		own->carried = bms_add_member(own->carried, ((Var *) node)->varattno);
	else
		return expression_tree_walker(node, find_calls, context);
	return false;
}

/* The node itself, and those that describe its other grouping sets. */
static List *
groupings_of(Agg *agg)
{
	return lcons(agg, list_copy(agg->chain));
}

static AggregateKind
kind_of(const Aggref *call)
{
	Oid transition;

	return aggregate_kind_of(call, &transition);
}

static bool
adds_floats(AggregateKind kind)
{
	return kind >= AGGREGATE_FLOAT4_SUM && kind <= AGGREGATE_FLOAT_AVERAGE;
}

static bool
is_extreme(AggregateKind kind)
{
	return kind >= AGGREGATE_LEAST_INTEGER && kind <= AGGREGATE_EXTREME;
}

/*
 * Choose an aggregate for each state.  With DISTINCT there can be no states,
 * but if no call cares how often a row comes, the rows can be made distinct.
 */
static const char *
choose_states(Aggregation *own)
{
	Bitmapset *states = NULL;
	bool has_distinct = false;
	bool counts_repeats = false;
	ListCell *cell;

	foreach(cell, own->calls)
	{
		Aggref *call = lfirst(cell);
		AggregateKind kind = kind_of(call);

		if (kind == AGGREGATE_UNKNOWN ||
			(kind == AGGREGATE_EXTREME && !aggregate_is_plain(call)))
			return NOT_LISTED;
		if (call->aggorder != NIL)
			return NOT_SPLITTABLE;
		has_distinct |= call->aggdistinct != NIL;
		counts_repeats |= call->aggdistinct == NIL && !is_extreme(kind);
		if (!bms_is_member(call->aggtransno, states))
			own->spec.aggregates = lappend(own->spec.aggregates, call);
		states = bms_add_member(states, call->aggtransno);
	}
	if (has_distinct)
	{
		own->spec.aggregates = NIL;
		own->keys = columns_read_by((Node *) own->calls, OUTER_VAR);
	}
	return has_distinct && counts_repeats ? NOT_SPLITTABLE : NULL;
}

static List *
list_of_members(const Bitmapset *set)
{
	List *members = NIL;

	for (int member = -1; (member = bms_next_member(set, member)) >= 0;)
		members = lappend_int(members, member);
	return members;
}

/*
 * Other columns, such as those that depend on a primary key, are only carried.
 */
static void
choose_keys(Aggregation *own)
{
	List *groupings = groupings_of(own->agg);
	RowComparison sorted = plan_row_comparison(outerPlan(own->agg));
	ListCell *cell;

	foreach(cell, groupings)
	{
		const Agg *grouping = lfirst(cell);

		for (int i = 0; i < grouping->numCols; i++)
			own->keys = bms_add_member(own->keys, grouping->grpColIdx[i]);
	}
	for (int i = 0; i < sorted.count && own->input != outerPlan(own->agg); i++)
		own->keys = bms_add_member(own->keys, sorted.columns[i]);
	own->spec.key_columns = list_of_members(own->keys);
	own->spec.carried_columns =
		list_of_members(bms_difference(own->carried, own->keys));
}

/*
 * Are the rows of one group sure to look the same, and be in one partial group?
 */
static bool
has_exact_keys(const Aggregation *own)
{
	List *groupings = groupings_of(own->agg);
	List *columns =
		list_concat_copy(own->spec.key_columns, own->spec.carried_columns);
	ListCell *cell;

	foreach(cell, groupings)
	{
		const Agg *grouping = lfirst(cell);

		for (int i = 0; i < grouping->numCols; i++)
		{
			if (grouping->grpOperators[i] >= FirstNormalObjectId)
				return false;
		}
	}
	foreach(cell, columns)
	{
		if (!equal_means_identical(
				own->input,
				plan_output(own->input, (AttrNumber) lfirst_int(cell))))
			return false;
	}
	return true;
}

/* Of equal values such as 1.0 and 1.00, min and max keep one by their order. */
static bool
depends_on_order(const Aggregation *own)
{
	ListCell *cell;

	foreach(cell, own->calls)
	{
		const Aggref *call = lfirst(cell);

		if (adds_floats(kind_of(call)) ||
			(is_extreme(kind_of(call)) &&
			 !equal_means_identical(&own->agg->plan, aggregate_argument(call))))
			return true;
	}
	return false;
}

/*
 * A group shows the keys of its first row, and some aggregates depend on the
 * order of all.  Partial groups are handed on in the order of their first rows.
 * But a sort would put them in another order than it would the rows, and a
 * coarser grouping set is made of several.  Under a Gather none of this
 * matters, since chance decides which process gets which rows.
 */
static bool
keeps_results(Aggregation *own)
{
	bool is_rearranged = own->input != outerPlan(own->agg) ||
						 own->agg->groupingSets != NIL ||
						 (own->calls != NIL && own->spec.aggregates == NIL);

	own->spec.keeps_order = depends_on_order(own);
	own->spec.batches.may_reorder = !own->spec.keeps_order &&
									has_exact_keys(own) &&
									!IsA(outerPlan(own->agg), IncrementalSort);
	if (own->site->workers > 0 && DO_AGGSPLIT_SKIPFINAL(own->agg->aggsplit))
	{
		own->spec.keeps_order &= !is_rearranged;
		return true;
	}
	if (is_rearranged)
		return !own->spec.keeps_order && has_exact_keys(own);
	return !own->spec.keeps_order || has_exact_keys(own);
}

/* Does a grouping set take the rows in the order in which they arrive? */
static bool
takes_sorted_rows(const Agg *agg)
{
	List *groupings = groupings_of(unconstify(Agg *, agg));
	ListCell *cell;

	foreach(cell, groupings)
	{
		if (lfirst_node(Agg, cell)->aggstrategy == AGG_SORTED)
			return true;
	}
	return false;
}

/*
 * We compute the aggregates' arguments for all rows before the first group is
 * returned.  The planned node may put that off until a group is asked for, even
 * if it hashes: it does for the groups that it has spilled.
 */
static const char *
why_not_sooner(Aggregation *own)
{
	Safety *safety = &own->placement->safety;
	BatchOptions *options = &own->spec.batches;
	bool is_incremental = IsA(outerPlan(own->agg), IncrementalSort);
	bool may_fail = false;
	ListCell *cell;

	if (own->agg->aggstrategy == AGG_PLAIN)
		return NULL;
	foreach(cell, own->spec.aggregates)
	{
		const Aggref *call = lfirst(cell);

		may_fail |=
			adds_floats(kind_of(call)) ||
			expression_may_fail(
				safety, (Node *) list_make2(call->args, call->aggfilter));
	}
	if ((may_fail || is_incremental) &&
		(own->site->may_stop_after_first ||
		 !batch_may_read_ahead(own->site, options)))
		return NOT_ALL_READ;
	if ((expression_reads_settings(safety, (Node *) own->spec.aggregates) ||
		 (is_incremental && plan_reads_settings(safety, own->input))) &&
		!settings_allow_rewrite(safety, &options->needs_whole_run))
		return NOT_STABLE;
	return NULL;
}

/* A subquery's sort can have further keys, which split a group into parts. */
static bool
groups_by_all_keys(const Aggregation *own)
{
	Bitmapset *grouped = NULL;

	for (int i = 0; i < own->agg->numCols; i++)
		grouped = bms_add_member(grouped, own->agg->grpColIdx[i]);
	return bms_is_subset(own->keys, grouped);
}

/*
 * May the rows of some groups be aggregated apart from the others?  Merging two
 * sorted results takes a group of each before it is asked for.
 */
static bool
may_leave_rows(Aggregation *own)
{
	Plan *plan = &own->agg->plan;
	Safety *safety = &own->placement->safety;
	Node *results = (Node *) list_make2(plan->targetlist, plan->qual);

	if (own->spec.aggregates == NIL || own->agg->groupingSets != NIL ||
		!has_exact_keys(own) || !groups_by_all_keys(own))
		return false;
	if (own->agg->aggstrategy == AGG_HASHED)
		return own->input == outerPlan(plan);
	return own->agg->aggstrategy == AGG_SORTED && IsA(outerPlan(plan), Sort) &&
		   !expression_reads_settings(safety, results) &&
		   (!expression_may_fail(safety, results) ||
			(!own->site->may_stop_after_first &&
			 batch_may_read_ahead(own->site, &own->spec.batches)));
}

static const char *
why_not_grouped(Aggregation *own)
{
	Plan *plan = &own->agg->plan;
	Node *computed = (Node *) list_make2(plan->targetlist, plan->qual);
	const char *reason;

	if (own->input == outerPlan(plan) && takes_sorted_rows(own->agg))
		return NOT_SCATTERED;
	if (!expression_fits_batches(computed))
		return NOT_SELF_CONTAINED;
	find_calls(computed, own);
	if ((reason = choose_states(own)) != NULL)
		return reason;
	choose_keys(own);
	if (list_length(own->spec.key_columns) > MOST_GROUP_KEYS ||
		list_length(own->input->targetlist) + list_length(own->calls) >
			MaxTupleAttributeNumber)
		return NOT_NARROW;
	if (plan_has_effects(&own->placement->safety, plan))
		return NOT_PURE;
	return keeps_results(own) ? why_not_sooner(own) : NOT_IN_ORDER;
}

/* Does the planner have statistics of every column that goes into it? */
static bool
has_statistics(const Tables *tables, const Plan *plan, Node *expression)
{
	List *columns = pull_var_clause(expression, PVC_INCLUDE_AGGREGATES |
													PVC_INCLUDE_WINDOWFUNCS);
	const Table *table = table_of_scan(tables, plan);
	ListCell *cell;

	check_stack_depth();
	foreach(cell, columns)
	{
		Node *column = lfirst(cell);
		List *sources = plan_sources_of(plan, column);

		if (table != NULL
				? scan_column_of(plan, column) == InvalidAttrNumber ||
					  table_distinct(table, scan_column_of(plan, column)) == 0
				: sources == NIL ||
					  !has_statistics(
						  tables, linitial(sources),
						  plan_output(linitial(sources), column_of(column))))
			return false;
	}
	return true;
}

static bool
is_sure_of_few_groups(const Aggregation *own)
{
	const Agg *agg = own->agg;

	if (own->spec.key_columns == NIL)
		return true;
	if (agg->groupingSets != NIL ||
		(own->calls != NIL && own->spec.aggregates == NIL) ||
		(double) agg->numGroups * FEWEST_ROWS_A_GROUP > own->input->plan_rows ||
		(double) agg->numGroups > own->spec.most_groups)
		return false;
	for (int i = 0; i < agg->numCols; i++)
	{
		if (!has_statistics(own->placement->tables, own->input,
							plan_output(own->input, agg->grpColIdx[i])))
			return false;
	}
	return true;
}

/*
 * With rows that come one by one, only hashing, sorting and numerics are
 * spared.
 */
static bool
has_work_to_spare(const Aggregation *own)
{
	BatchSite input = {&outerPlan(own->agg), .workers = own->site->workers,
					   .may_reorder = own->spec.batches.may_reorder};
	ListCell *cell;

	foreach(cell, own->spec.aggregates)
	{
		if (kind_of(lfirst(cell)) == AGGREGATE_NUMERIC_SUM)
			return true;
	}
	return own->spec.key_columns != NIL ||
		   (batch_passes_relays(*input.slot) &&
			batch_work_under(own->placement, input).scans);
}

/* Returns the options of its Bloom Group, or NULL if it gets none. */
const BatchOptions *
batch_aggregation(Placement *placement, const BatchSite *site)
{
	Agg *agg = castNode(Agg, *plan_under_relays(site->slot));
	Plan *input =
		is_sort(outerPlan(agg)) ? outerPlan(outerPlan(agg)) : outerPlan(agg);
	Aggregation own = {placement, site, agg, input,
					   .spec = {.batches.is_forced = placement->is_forced,
								.expected_rows = input->plan_rows}};
	const char *reason;
	CustomScan *relay;

	/* Joins are often taken to give far fewer rows than they do. */
	if (DO_AGGSPLIT_COMBINE(agg->aggsplit) ||
		(!placement->is_forced && input->plan_rows < FEWEST_GROUPED_ROWS &&
		 input->total_cost < CHEAPEST_BATCHED))
		return NULL;
	if ((reason = why_not_grouped(&own)) != NULL)
	{
		report_unbatched(placement, &agg->plan, reason);
		return NULL;
	}
	if (!placement->is_forced && !has_work_to_spare(&own))
		return NULL;
	own.spec.may_leave_rows = may_leave_rows(&own);
	own.spec.most_groups =
		(double) get_hash_memory_limit() /
		(GROUP_BYTES + KEY_BYTES * list_length(own.spec.key_columns) +
		 STATE_BYTES * list_length(own.spec.aggregates));
	own.spec.needs_trial =
		!placement->is_forced && !is_sure_of_few_groups(&own);
	relay = edit_relay(placement, site->slot, BLOOM_GROUP);
	spec_add(relay, GROUP_SPEC, &own.spec);
	return &((GroupSpec *) linitial(relay->custom_private))->batches;
}
