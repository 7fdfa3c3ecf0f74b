/*
 * not_in.c
 *		The subquery of a NOT IN as the maker of a summary.
 */
#include "postgres.h"

#include "plan/sources/not_in.h"

/*
 * PostgreSQL reads a subquery that it does not hash only as far as each row
 * needs.  And there, an equality that gives NULL makes the answer NULL, which
 * no built-in one does.
 */
static bool
may_hash_subquery(Placement *placement, Plan *subquery, const BuildSpec *spec)
{
	return !plan_may_fail(&placement->safety, subquery) &&
		   !join_keys_hash_may_fail(&spec->keys);
}

/* Have the subquery of a NOT IN make a summary.  False if it cannot. */
bool
not_in_summarize(Placement *placement, Node *clause)
{
	const SubPlan *subplan = subplan_of_not_in(clause);
	BuildSpec spec = {.source = FROM_SUBQUERY, .role = ROLE_ANTI_JOIN};
	JoinKeys outer;
	Plan **slot;

	if (!join_keys_of_not_in(clause, &outer, &spec.keys) ||
		!expression_is_safe_anywhere((Node *) spec.keys.expressions))
		return false;
	slot = (Plan **) &lfirst(
		list_nth_cell(placement->statement->subplans, subplan->plan_id - 1));
	if (is_bloom_node(*slot, BLOOM_BUILD))
		return true;

	if (!bms_is_empty((*slot)->extParam) ||
		(!subplan->useHashTable && !may_hash_subquery(placement, *slot, &spec)))
		return false;

	/* Even a hashed subquery is run again, for each partition that it tests. */
	if (plan_reads_settings(&placement->safety, *slot) &&
		!settings_allow_rewrite(&placement->safety, &spec.needs_single_run))
		return false;
	spec.keys.filter_id = ++placement->filters;
	spec.expected_keys = (*slot)->plan_rows;
	edit_add_build(placement, slot, &spec);
	return true;
}
