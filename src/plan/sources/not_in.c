/*
 * not_in.c
 *		The subquery of an IN or a NOT IN as the maker of a set of keys.
 *
 * One that PostgreSQL would hash is read whole when it is first needed, and a
 * Bloom Build makes a summary of it for Bloom Scan.  One that it would read
 * again for each row, up to the first match, gets a Bloom Set.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "plan/planner.h"
#include "plan/safety/repeats.h"
#include "plan/sources/not_in.h"
#include "spec/rescan_specs.h"

bool bloom_enable_lookups = true;

static Plan **
slot_of(const Placement *placement, const SubPlan *call)
{
	return (Plan **) &lfirst(
		list_nth_cell(placement->statement->subplans, call->plan_id - 1));
}

static bool
add_build(Placement *placement, Plan **slot, const JoinKeys *keys)
{
	BuildSpec spec = {
		.keys = *keys, .source = FROM_SUBQUERY, .role = ROLE_ANTI_JOIN};

	if (is_bloom_node(*slot, BLOOM_BUILD))
		return true;

	/* Even a hashed subquery is run again, for each partition that it tests. */
	if (!bms_is_empty((*slot)->extParam) ||
		(plan_reads_settings(&placement->safety, *slot) &&
		 !settings_allow_rewrite(&placement->safety, &spec.needs_single_run)))
		return false;
	spec.keys.filter_id = ++placement->filters;
	spec.expected_keys = (*slot)->plan_rows;
	edit_add_build(placement, slot, &spec);
	return true;
}

/* A Materialize replays what it has read, but is not asked to in a worker. */
static bool
subquery_repeats(Placement *placement, Plan *subquery, bool *needs_single_run)
{
	return (IsA(subquery, Material) &&
			!placement->statement->parallelModeNeeded) ||
		   may_reuse_rows(&placement->safety, subquery, needs_single_run);
}

/*
 * The server hashes nothing here, so hashing must not fail.  That also leaves
 * only built-in equalities, none of which gives NULL for two values.
 */
static bool
add_set(Placement *placement, Plan **slot, const JoinKeys *outer,
		const JoinKeys *inner)
{
	SetSpec spec = {.keys = *inner,
					.wanted = *outer,
					.keeping.is_forced = placement->is_forced};
	ListCell *cell;

	if (is_bloom_node(*slot, BLOOM_SET))
		return true;
	if (!bloom_enable_lookups || join_keys_hash_may_fail(inner) ||
		!subquery_repeats(placement, *slot, &spec.keeping.needs_single_run) ||
		!may_compute_once(&placement->safety, (Node *) inner->expressions,
						  &spec.keeping.needs_single_run))
		return false;
	spec.keys.filter_id = ++placement->filters;
	spec.wanted.expressions = NIL;
	foreach(cell, outer->expressions)
	{
		Node *key = lfirst(cell);

		spec.wanted.expressions = lappend(
			spec.wanted.expressions,
			param_for_value(edit_add_param(placement, exprType(key)), key));
	}
	keeping_add_index(&spec.keeping, inner);
	spec_add(edit_wrap(placement, slot, BLOOM_SET), SET_SPEC, &spec);
	return true;
}

/* Have the subquery of a scan's NOT IN give it keys.  False if it cannot. */
bool
not_in_summarize(Placement *placement, Node *clause)
{
	const SubPlan *call = subplan_of_not_in(clause);
	JoinKeys outer;
	JoinKeys inner;

	if (!join_keys_of_not_in(clause, &outer, &inner) ||
		!expression_is_safe_anywhere((Node *) inner.expressions))
		return false;
	return call->useHashTable
			   ? add_build(placement, slot_of(placement, call), &inner)
			   : add_set(placement, slot_of(placement, call), &outer, &inner);
}

/* Can a key that was found be turned into a row of the subquery? */
static bool
key_can_stand_for_row(const JoinKeys *outer, const JoinKeys *inner)
{
	for (int i = 0; i < list_length(outer->types); i++)
	{
		Oid type = list_nth_oid(outer->types, i);

		if (type != list_nth_oid(inner->types, i) &&
			key_form_of(list_nth_oid(outer->families, i), type,
						list_nth_oid(outer->collations, i)) != KEY_WORD)
			return false;
	}
	return are_columns(inner->expressions);
}

/*
 * Anywhere else, a call hands its key to the Bloom Set as it would hand values
 * to a correlated subquery.  The key is then computed once more, and also if the
 * subquery is empty.
 */
void
in_subquery_add_set(Placement *placement, SubPlan *call)
{
	Plan **slot = slot_of(placement, call);
	const SetSpec *spec;
	JoinKeys outer;
	JoinKeys inner;
	ListCell *cell;

	if (call->subLinkType != ANY_SUBLINK || call->useHashTable ||
		call->parParam != NIL || !join_keys_of_in(call, &outer, &inner) ||
		!key_can_stand_for_row(&outer, &inner) ||
		expression_may_fail(&placement->safety, (Node *) outer.expressions) ||
		expression_has_effects(&placement->safety,
							   (Node *) outer.expressions) ||
		!add_set(placement, slot, &outer, &inner))
		return;
	spec = linitial(((CustomScan *) *slot)->custom_private);
	call->args = copyObject(outer.expressions);
	foreach(cell, spec->wanted.expressions)
		call->parParam =
			lappend_int(call->parParam, lfirst_node(Param, cell)->paramid);
}
