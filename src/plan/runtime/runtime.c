/*
 * runtime.c
 *		Adding runtime filters to the hash joins of a finished plan.
 *
 * The planner has chosen its joins without us, so the plan keeps its shape
 * and only gains nodes that drop rows early.  Joins are taken from the top
 * down: an upper filter that thins a lower join's inner side changes what that
 * join's filter holds, and depends on.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/planner.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "plan/may_fail.h"
#include "plan/runtime/payoff.h"
#include "plan/planner.h"
#include "plan/side_effects.h"

int bloom_runtime_filters = RUNTIME_FILTERS_OFF;

static planner_hook_type next_planner = NULL;

typedef struct Placement
{
	PlannedStmt *statement;
	SideEffects effects;
	int filters;

	/* Filled in at the first hash join. */
	Secrecy secrecy;
	int last_node_id;
	double *share_left; /* by upper filters, for each Hash node's id */
} Placement;

static void
prepare(Placement *placement)
{
	if (placement->share_left != NULL)
		return;
	placement->secrecy = plan_secrecy(placement->statement);
	placement->last_node_id = plan_last_node_id(placement->statement);
	placement->share_left =
		palloc((size_t) (placement->last_node_id + 1) * sizeof(double));
	for (int id = 0; id <= placement->last_node_id; id++)
		placement->share_left[id] = 1;
}

/*
 * Choose the keys to filter on; any subset will do.  Each is computed a second
 * time, which must raise no error that the join would not.  The join computes
 * its first key for every row, but later ones only if that is not NULL.
 */
static bool
choose_keys(const Placement *placement, HashJoin *join, JoinKeys *outer,
			JoinKeys *inner)
{
	int count = list_length(join->hashkeys);

	*outer =
		(JoinKeys){.filter_id = placement->filters + 1,
				   .param = list_length(placement->statement->paramExecTypes)};
	*inner = *outer;
	for (int i = 0; i < count; i++)
	{
		Node *outer_key = list_nth(join->hashkeys, i);
		Node *inner_key = list_nth(((Hash *) innerPlan(join))->hashkeys, i);
		Oid operator= list_nth_oid(join->hashoperators, i);
		Oid collation = list_nth_oid(join->hashcollations, i);

		/* Without a collation, hashing text is an error. */
		if (!OidIsValid(collation) && type_is_collatable(exprType(outer_key)))
			continue;
		if (!op_strict(operator) || contain_subplans(outer_key) ||
			contain_subplans(inner_key))
			continue;
		if ((count > 1 && !key_is_safe_early(outer_key)) ||
			(i > 0 && !key_is_safe_early(inner_key)))
			continue;
		outer->expressions = lappend(outer->expressions, copyObject(outer_key));
		inner->expressions = lappend(inner->expressions, copyObject(inner_key));
		outer->operators = inner->operators =
			lappend_oid(outer->operators, operator);
		outer->collations = inner->collations =
			lappend_oid(outer->collations, collation);
	}
	return outer->expressions != NIL;
}

/* Put a node that relays rows above the one in the slot. */
static CustomScan *
insert_relay(Placement *placement, Plan **slot,
			 const CustomScanMethods *methods)
{
	CustomScan *relay = makeNode(CustomScan);
	Plan *plan = &relay->scan.plan;
	Plan *child = *slot;
	ListCell *cell;

	relay->methods = methods;
	plan->startup_cost = child->startup_cost;
	plan->total_cost = child->total_cost;
	plan->plan_rows = child->plan_rows;
	plan->plan_width = child->plan_width;
	COPY_DISABLED_NODES(plan, child);
	plan->plan_node_id = ++placement->last_node_id;
	plan->parallel_safe = child->parallel_safe;
	plan->extParam = bms_copy(child->extParam);
	plan->allParam = bms_copy(child->extParam);
	plan->lefttree = child;
	foreach(cell, child->targetlist)
	{
		TargetEntry *entry = flatCopyTargetEntry(lfirst(cell));

		entry->expr = (Expr *) makeVarFromTargetEntry(OUTER_VAR, entry);
		((Var *) entry->expr)->varnosyn = 0;
		plan->targetlist = lappend(plan->targetlist, entry);
	}
	*slot = plan;
	return relay;
}

/* The node that will probe at a site, made if it is not there yet. */
static CustomScan *
prober_at(Placement *placement, const Site *site)
{
	const CustomScanMethods *methods =
		site->in_scan ? &bloom_scan_methods : &bloom_filter_methods;
	CustomScan *prober;

	if (is_bloom_node(*site->slot, methods))
		return (CustomScan *) *site->slot;
	if (site->in_scan)
	{
		prober = makeNode(CustomScan);
		prober->scan = *(Scan *) *site->slot;
		prober->scan.plan.type = T_CustomScan;
		prober->custom_relids =
			bms_make_singleton((int) prober->scan.scanrelid);
		prober->methods = methods;
		*site->slot = &prober->scan.plan;
	}
	else
		prober = insert_relay(placement, site->slot, methods);
	prober->custom_private = list_make1(NIL); /* no guards */
	return prober;
}

/* A change of these parameters now changes the node's rows. */
static void
add_dependency(Plan *plan, const Bitmapset *params)
{
	plan->extParam = bms_union(plan->extParam, params);
	plan->allParam = bms_union(plan->allParam, params);
}

static void
add_probe(Placement *placement, const Site *site, JoinKeys keys,
		  const Bitmapset *params, double pass_rate)
{
	CustomScan *prober = prober_at(placement, site);
	ListCell *cell;

	/* A lower join's filter is complete sooner, so it starts in front. */
	keys.expressions = site->keys;
	prober->custom_private =
		list_insert_nth(prober->custom_private, 1, join_keys_to_list(&keys));
	add_dependency(&prober->scan.plan, params);
	foreach(cell, site->path)
	{
		Plan *plan = lfirst(cell);

		add_dependency(plan, params);
		if (IsA(plan, Hash))
			placement->share_left[plan->plan_node_id] *= pass_rate;
	}
}

/* Does an outer row without a partner have no effect, on anything? */
static bool
may_drop_outer_rows(Placement *placement, HashJoin *join)
{
	SideEffects *effects = &placement->effects;
	JoinType type = join->join.jointype;

	if (type != JOIN_INNER && type != JOIN_SEMI && !IS_RIGHT_JOIN(type))
		return false;
	if (plan_has_side_effects(effects, outerPlan(join)) ||
		expression_has_side_effects(effects, (Node *) join->hashclauses))
		return false;

	/* Workers share rows, so their private filters must hold the same keys. */
	return !placement->statement->parallelModeNeeded ||
		   !plan_has_side_effects(effects, innerPlan(join));
}

static void
filter_join(Placement *placement, HashJoin *join, bool is_repeated)
{
	PlannedStmt *statement = placement->statement;
	bool is_forced = bloom_runtime_filters == RUNTIME_FILTERS_FORCE;
	Plan *hash = innerPlan(join);
	JoinKeys outer;
	JoinKeys inner;
	Pushdown pushdown = {statement, &placement->secrecy, join, &outer};
	double pass_rate = 1;
	Bitmapset *params;
	CustomScan *build;
	ListCell *cell;

	if (!may_drop_outer_rows(placement, join) ||
		!choose_keys(placement, join, &outer, &inner))
		return;
	prepare(placement);

	/* Sound in any case, but each new filter would empty those caches. */
	pushdown.may_cross_caches =
		is_forced || !is_repeated || bms_is_empty(hash->extParam);
	pushdown_find_sites(&pushdown);
	if (!is_forced)
	{
		pass_rate = payoff_pass_rate(&pushdown) *
					placement->share_left[hash->plan_node_id];
		pushdown.sites = payoff_choose_sites(&pushdown, pass_rate);
	}
	if (pushdown.sites == NIL)
		return;

	placement->filters++;
	statement->paramExecTypes =
		lappend_oid(statement->paramExecTypes, InvalidOid);
	params = bms_add_member(bms_copy(hash->extParam), outer.param);
	foreach(cell, pushdown.sites)
		add_probe(placement, lfirst(cell), outer, params, pass_rate);

	build = insert_relay(placement, &outerPlan(hash), &bloom_build_methods);
	build->scan.plan.parallel_aware = hash->parallel_aware;
	build->custom_private =
		list_make2(join_keys_to_list(&inner),
				   makeFloat(psprintf("%e", payoff_inner_rows(join))));
}

/* "is_repeated" says whether the node is likely to be rescanned often. */
static void
filter_tree(Placement *placement, Plan *plan, bool is_repeated)
{
	bool repeats_inner = IsA(plan, NestLoop) || IsA(plan, RecursiveUnion);
	List *slots;
	ListCell *cell;

	/* Another extension's node may count on what its children are. */
	if (plan_is_of_other_extension(plan) || IsA(plan, ForeignScan))
		return;
	if (IsA(plan, HashJoin))
		filter_join(placement, (HashJoin *) plan, is_repeated);
	slots = plan_child_slots(plan);
	foreach(cell, slots)
	{
		Plan **slot = lfirst(cell);

		filter_tree(placement, *slot,
					is_repeated || (repeats_inner && slot == &innerPlan(plan)));
	}
}

static PlannedStmt *
plan_query(Query *query, const char *text, int options, ParamListInfo params)
{
	planner_hook_type make_plan =
		next_planner != NULL ? next_planner : standard_planner;
	Placement placement = {.statement =
							   make_plan(query, text, options, params)};
	ListCell *cell;

	if (bloom_runtime_filters == RUNTIME_FILTERS_OFF)
		return placement.statement;
	placement.effects.subplans = placement.statement->subplans;
	filter_tree(&placement, placement.statement->planTree, false);
	foreach(cell, placement.statement->subplans)
	{
		Plan *subplan = lfirst(cell);

		if (subplan != NULL)
			filter_tree(&placement, subplan, !bms_is_empty(subplan->extParam));
	}
	return placement.statement;
}

void
bloom_install_runtime_filters(void)
{
	next_planner = planner_hook;
	planner_hook = plan_query;
}
