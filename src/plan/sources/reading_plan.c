/*
 * reading_plan.c
 *		The plan nodes of a second reading.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "optimizer/clauses.h"

#include "plan/sources/reading.h"
#include "plan/uses/uses.h"

static List *
types_of(const Columns *columns)
{
	List *types = NIL;
	ListCell *cell;

	foreach(cell, columns->origins)
		types = lappend_oid(types, ((Origin *) lfirst(cell))->type);
	return types;
}

List *
reading_key_types(const Reading *reading)
{
	return types_of(&reading->semi_join->source);
}

/* Of the scan at this position, as Vars of the finished plan. */
static List *
vars_of(const Placement *placement, const Columns *columns, int position)
{
	const Scan *scan = list_nth(columns->scans, position);
	List *vars = NIL;
	ListCell *cell;

	foreach(cell, columns->origins)
	{
		Var *var =
			table_column(table_of_scan(placement->tables, &scan->plan),
						 (AttrNumber) list_nth_int(
							 ((Origin *) lfirst(cell))->columns, position));

		var->varno = (int) scan->scanrelid;
		var->varnosyn = scan->scanrelid;
		vars = lappend(vars, var);
	}
	return vars;
}

static void
add_chained(Placement *placement, Plan **slot, const ChainedReading *chained)
{
	CustomScan *scan = edit_bloom_scan(placement, slot);
	BetSpec bet =
		reading_bet(placement, chained->reading, chained->distinct_keys);
	ProbeSpec spec = {.keys = chained->reading->semi_join->keys,
					  .is_second_reading = true,
					  .saving = 1};

	spec.keys.filter_id = ++placement->filters;
	spec.keys.expressions = vars_of(placement, chained->target, 0);
	spec.keys.types = types_of(chained->target);
	if (!keys_can_be_compared(&spec.keys, reading_key_types(chained->reading)))
		return;
	edit_add_probe(scan, &spec);

	/* It was bought with the reading that it filters. */
	bet.price = 0;
	reading_add(placement, chained->reading, scan,
				(BuildSpec){.keys.filter_id = spec.keys.filter_id, .bet = bet});
}

static Plan *
plan_scan(Placement *placement, const Reading *reading, int position)
{
	const Plan *original = list_nth(reading->semi_join->source.scans, position);
	const Table *table = table_of_scan(placement->tables, original);
	const TableReading *own = reading_of_scan(placement, original);
	List *vars = vars_of(placement, &reading->semi_join->source, position);
	Scan *scan = (Scan *) makeNode(SeqScan);
	Plan *plan = &scan->plan;
	ListCell *cell;

	scan->scanrelid = ((const Scan *) original)->scanrelid;
	ALLOW_OPENING(placement->statement, (int) scan->scanrelid);
	plan->plan_node_id = ++placement->last_node_id;
	plan->parallel_safe = own->is_parallel_safe;
	plan->plan_rows = reading->chained != NIL ? reading->rows : own->rows;
	plan->total_cost =
		seq_page_cost * table->rel->pages + cpu_tuple_cost * table->rel->tuples;
	plan->qual = copyObject(own->clauses);
	ChangeVarNodes((Node *) plan->qual, (int) table->rel->relid,
				   (int) scan->scanrelid, 0);
	fix_opfuncids((Node *) plan->qual);
	foreach(cell, vars)
		plan->targetlist = lappend(
			plan->targetlist,
			makeTargetEntry(lfirst(cell),
							(AttrNumber) (foreach_current_index(cell) + 1),
							NULL, false));

	/* Only a Bloom Scan can be cut short, if its conditions prove costly. */
	if ((table->rel->tuples >= FEWEST_BATCHED_ROWS || !own->is_batched) &&
		scan_can_be_batched(placement, plan))
		edit_bloom_scan(placement, &plan);
	scan_batch_conditions(placement, &plan);
	foreach(cell, reading->chained)
		add_chained(placement, &plan, lfirst(cell));
	return plan;
}

static Plan *
plan_scans(Placement *placement, const Reading *reading)
{
	Plan *first = plan_scan(placement, reading, 0);
	Append *append;

	if (list_length(reading->semi_join->source.scans) == 1)
		return first;
	append = makeNode(Append);
	edit_pass_through(placement, &append->plan, first);
	append->plan.lefttree = NULL;
	append->plan.plan_rows = reading->rows;
	append->appendplans = list_make1(first);
	for (int i = 1; i < list_length(reading->semi_join->source.scans); i++)
	{
		append->appendplans =
			lappend(append->appendplans, plan_scan(placement, reading, i));
		append->plan.total_cost +=
			((Plan *) llast(append->appendplans))->total_cost;
	}
	append->first_partial_plan = list_length(append->appendplans);
	SET_NO_PRUNING(append);
	return &append->plan;
}

/*
 * A subquery must be linked when the query starts.  And the doubts of a chained
 * reading must be known by then, to be cleared up ahead of parallel mode.
 */
static bool
must_start_early(Placement *placement, const Reading *reading, bool is_chained)
{
	ListCell *cell;

	foreach(cell, reading->semi_join->source.scans)
	{
		const TableReading *own = reading_of_scan(placement, lfirst(cell));

		if (contain_subplans((Node *) own->clauses) ||
			(is_chained && doubts_exist(&own->doubts) &&
			 placement->statement->parallelModeNeeded))
			return true;
	}
	foreach(cell, reading->chained)
	{
		if (must_start_early(placement,
							 ((ChainedReading *) lfirst(cell))->reading, true))
			return true;
	}
	return false;
}

/* The node that is to hold the reading for this site and those beside it. */
CustomScan *
reading_holder(Placement *placement, const Site *site, bool is_foreign)
{
	if (site->append != NULL || is_foreign)
		return edit_relay(placement,
						  site->append != NULL ? site->append : site->slot,
						  BLOOM_SOURCE);
	return site_prober(placement, site);
}

/* The caller gives the filter's number, its price, and what its users need. */
void
reading_add(Placement *placement, const Reading *reading, CustomScan *holder,
			BuildSpec spec)
{
	Plan *plan = plan_scans(placement, reading);
	ListCell *cell;

	spec.source = FROM_SECOND_READING;
	spec.starts_early = must_start_early(placement, reading, false);

	spec.expected_keys = reading->rows;
	foreach(cell, reading->semi_join->source.scans)
	{
		const TableReading *own = reading_of_scan(placement, lfirst(cell));

		spec.needs_single_run |= own->needs_single_run;
		doubts_add(&spec.doubts, &own->doubts);
	}
	spec.keys.types = reading_key_types(reading);
	spec.keys.families = reading->semi_join->keys.families;
	spec.keys.collations = reading->semi_join->keys.collations;
	foreach(cell, plan->targetlist)
	{
		Var *key = makeVarFromTargetEntry(OUTER_VAR, lfirst(cell));

		key->varnosyn = 0;
		spec.keys.expressions = lappend(spec.keys.expressions, key);
	}
	edit_add_build(placement, &plan, &spec);
	holder->custom_plans = lappend(holder->custom_plans, plan);
}
