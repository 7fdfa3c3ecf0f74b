/*
 * loop_lookup.c
 *		A Bloom Lookup over the inner side of a nested loop, for the equalities
 *		in its join filter.
 *
 * The loop keeps its filter, and merely gets fewer rows that fail it.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "plan/pushdown/pushdown.h"
#include "plan/rescans/arms.h"
#include "plan/rescans/columns_read.h"
#include "plan/rescans/rescans.h"
#include "plan/safety/repeats.h"

/* The loop's inner row is the Bloom Lookup's outer one. */
static Node *
over_source(Node *node, void *context)
{
	Var *var;

	if (node == NULL || !IsA(node, Var))
		return expression_tree_mutator(node, over_source, context);
	var = copyObject((Var *) node);
	var->varno = OUTER_VAR;
	return (Node *) var;
}

static bool
gets_params_from(const NestLoop *join)
{
	ListCell *cell;

	foreach(cell, join->nestParams)
	{
		if (bms_is_member(lfirst_node(NestLoopParam, cell)->paramno,
						  innerPlan(join)->extParam))
			return true;
	}
	return false;
}

/* Under a loop without parameters, a Materialize replays whatever it has read. */
static bool
inner_side_repeats(Safety *safety, NestLoop *join, bool *needs_single_run)
{
	Plan *inner = innerPlan(join);

	/* A Bloom Lookup may have taken over its source's quals and output. */
	while (plan_is_relay(inner) && !is_bloom_node(inner, BLOOM_LOOKUP))
		inner = outerPlan(inner);
	return (IsA(inner, Material) && join->nestParams == NIL) ||
		   may_reuse_rows(safety, inner, needs_single_run);
}

/* The table's columns that an arm wants, or NIL if it wants anything else. */
static List *
wanted_columns(const ArmSpec *arm, const Plan *scan)
{
	List *columns = NIL;
	ListCell *cell;

	if (!are_columns(arm->wanted.expressions))
		return NIL;
	foreach(cell, arm->wanted.expressions)
		columns = lappend(columns, plan_output(scan, column_of(lfirst(cell))));
	return are_columns(columns) ? copyObject(columns) : NIL;
}

/* Have a scan on the outer side drop the rows that would find no partner. */
static void
drop_rows_in_scan(Placement *placement, NestLoop *join, List *arms,
				  LookupSpec *spec)
{
	Plan *scan = *plan_under_relays(&outerPlan(join));
	PartnerSpec partners = {0};
	ListCell *cell;

	if (!join_drops_unmatched(join->join.jointype, false) ||
		!scan_can_be_batched(placement, scan) ||
		plan_has_effects(&placement->safety, scan) ||
		(!placement->is_forced &&
		 table_of_scan(placement->tables, scan)->rel->tuples <
			 FEWEST_BATCHED_ROWS))
		return;
	foreach(cell, arms)
	{
		List *columns = wanted_columns(lfirst(cell), scan);

		if (columns == NIL)
			return;
		partners.arms = lappend(partners.arms, columns);
	}
	partners.address_param = spec->address_param =
		edit_add_param(placement, InvalidOid);
	spec_add(edit_bloom_scan(placement, &outerPlan(join)), PARTNER_SPEC,
			 &partners);
}

void
lookup_for_loop(Placement *placement, NestLoop *join, Passes passes)
{
	Safety *safety = &placement->safety;
	Plan *inner = innerPlan(join);
	LookupSpec spec = {.keeping.passes = passes,
					   .memory_share = 1,
					   .is_for_loop = true,
					   .address_param = -1};
	bool *needs_single_run = &spec.keeping.needs_single_run;
	Bitmapset *read;
	List *arms;
	ListCell *cell;

	if (join->join.joinqual == NIL || gets_params_from(join))
		return;
	arms = arms_of_conditions(safety, join->join.joinqual, needs_single_run);
	if (arms == NIL || !inner_side_repeats(safety, join, needs_single_run))
		return;
	foreach(cell, arms)
	{
		JoinKeys *keys = &((ArmSpec *) lfirst(cell))->keys;

		keys->expressions =
			(List *) over_source((Node *) keys->expressions, NULL);
	}
	read = columns_read_of(&join->join.plan, true);
	for (int column = 0; (column = bms_next_member(read, column)) >= 0;)
		spec.columns = lappend_int(spec.columns, column);
	drop_rows_in_scan(placement, join, arms, &spec);
	arms_add_specs(placement,
				   edit_wrap(placement, &innerPlan(join), BLOOM_LOOKUP), arms,
				   spec, inner);
}
