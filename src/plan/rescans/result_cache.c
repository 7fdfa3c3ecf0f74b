/*
 * result_cache.c
 *		A Bloom Cache over a correlated subquery, or over a LATERAL one.
 */
#include "postgres.h"

#include "plan/rescans/rescans.h"
#include "plan/safety/repeats.h"

/* A parameter that the plan does not read need not be the same. */
static void
add_param(CacheSpec *spec, const Plan *plan, int id, const Node *value)
{
	if (bms_is_member(id, plan->extParam))
		spec->params = lappend(spec->params, param_for_value(id, value));
}

static void
add_cache(Placement *placement, Plan **slot, CacheSpec *spec)
{
	Plan *plan = *slot;
	Cost cost =
		spec->needs_one_row
			? plan->startup_cost + (plan->total_cost - plan->startup_cost) /
									   Max(plan->plan_rows, 1)
			: plan->total_cost;

	spec->run_cost = SUBQUERY_RUN_COST + cost * LEAST_COST_A_UNIT;
	if (spec->params != NIL &&
		(placement->is_forced || plan->total_cost >= CHEAPEST_CACHED) &&
		may_reuse_run(&placement->safety, plan,
					  &spec->keeping.needs_single_run))
		spec_add(edit_wrap(placement, slot, BLOOM_CACHE), CACHE_SPEC, spec);
}

/* The slot holds the subquery's plan. */
void
cache_for_subquery(Placement *placement, Plan **slot, const SubPlan *call)
{
	CacheSpec spec = {.needs_one_row = call->subLinkType == EXISTS_SUBLINK};
	ListCell *id;
	ListCell *value;

	forboth(id, call->parParam, value, call->args)
		add_param(&spec, *slot, lfirst_int(id), lfirst(value));
	add_cache(placement, slot, &spec);
}

/* Does it make few rows of many?  Otherwise it is as well read as replayed. */
static bool
condenses_rows(Plan *plan)
{
	while (plan_is_relay(plan) || IsA(plan, SubqueryScan) ||
		   (IsA(plan, Result) && outerPlan(plan) != NULL))
		plan = plan_input(plan);
	return IsA(plan, Agg) || IsA(plan, Limit) || node_has(plan, GROUPS);
}

/* PostgreSQL adds its own Memoize only where it expects values to repeat. */
void
cache_for_loop(Placement *placement, NestLoop *join)
{
	CacheSpec spec = {.needs_one_row = join->join.joinqual == NIL &&
									   (join->join.jointype == JOIN_SEMI ||
										join->join.jointype == JOIN_ANTI ||
										join->join.inner_unique)};
	ListCell *cell;

	if (!condenses_rows(innerPlan(join)))
		return;
	foreach(cell, join->nestParams)
	{
		const NestLoopParam *param = lfirst(cell);

		add_param(&spec, innerPlan(join), param->paramno,
				  (Node *) param->paramval);
	}
	add_cache(placement, &innerPlan(join), &spec);
}
