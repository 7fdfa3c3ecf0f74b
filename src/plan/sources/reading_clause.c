/*
 * reading_clause.c
 *		Which of a table's conditions a second reading can keep.
 *
 * The reading meets rows that the plan never would, at a time of its own.  So a
 * condition must have no effect, must give the same answer for the whole
 * statement, and must not fail: either for sure, or once the executor has
 * cleared up some doubts (see spec/doubts.h).
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"

#include "plan/sources/reading_clause.h"

typedef struct Study
{
	Placement *placement;
	const Table *table;
	ReadingClause result;
	List *own_params; /* through which a subquery hands its rows to its test */
} Study;

static Plan *
plan_of_subquery(const Placement *placement, const SubPlan *subquery)
{
	return list_nth(placement->statement->subplans, subquery->plan_id - 1);
}

/* The expression of a subquery that is nothing else: (SELECT now() - $1). */
static Node *
sole_expression(const Study *study, const SubPlan *init_plan)
{
	const Plan *plan = plan_of_subquery(study->placement, init_plan);
	Node *output;

	if (init_plan->subLinkType != EXPR_SUBLINK || !IsA(plan, Result) ||
		outerPlan(plan) != NULL || plan->qual != NIL || plan->initPlan != NIL ||
		((const Result *) plan)->resconstantqual != NULL ||
		!bms_is_empty(plan->extParam))
		return NULL;
	output = plan_output(plan, 1);
	if (expression_has_effects(NULL, output) ||
		(study->placement->statement->parallelModeNeeded &&
		 !is_parallel_safe(study->table->root, output)))
		return NULL;
	return output;
}

/* Is there a Gather that does not send this parameter to its workers? */
static bool
some_workers_lack(Plan *plan, int param)
{
	List *children = plan != NULL ? plan_child_slots(plan) : NIL;
	ListCell *cell;

	foreach(cell, children)
	{
		if (some_workers_lack(*(Plan **) lfirst(cell), param))
			return true;
	}
	return plan != NULL && node_has(plan, GATHERS) &&
		   !bms_is_member(param, IsA(plan, Gather)
									 ? ((Gather *) plan)->initParam
									 : ((GatherMerge *) plan)->initParam);
}

static bool
is_only_in_leader(const PlannedStmt *statement, int param)
{
	ListCell *cell;

	foreach(cell, statement->subplans)
	{
		if (some_workers_lack(lfirst(cell), param))
			return true;
	}
	return some_workers_lack(statement->planTree, param);
}

/* EXPLAIN finds a parameter's subquery only above the node that reads it. */
static bool
is_above_all_joins(const Placement *placement, const SubPlan *init_plan)
{
	for (Plan *plan = placement->safety.top; plan != NULL;
		 plan = node_has(plan, JOINS) ? NULL : plan_input(plan))
	{
		if (list_member_ptr(plan->initPlan, init_plan))
			return true;
	}
	return false;
}

static bool
costs_less_than_table(const Study *study, const Plan *plan)
{
	return study->placement->is_forced ||
		   plan->total_cost <= seq_page_cost * study->table->rel->pages;
}

static bool
may_read_cte(Plan *plan)
{
	List *children = plan_child_slots(plan);
	List *expressions;
	ListCell *cell;

	foreach(cell, children)
	{
		if (may_read_cte(*(Plan **) lfirst(cell)))
			return true;
	}
	return IsA(plan, CteScan) || plan->initPlan != NIL ||
		   !plan_expressions(plan, &expressions) ||
		   contain_subplans((Node *) expressions);
}

/*
 * A reading for a CTE with several readers is done while that CTE runs, so its
 * subqueries must not be among those readers.
 */
static bool
may_run_subquery(const Study *study, Plan *plan)
{
	return costs_less_than_table(study, plan) &&
		   (list_length(study->placement->cte_scans) < 2 ||
			!may_read_cte(plan));
}

/* May the reading be the first to ask for its result, which the query keeps? */
static bool
may_run_early(Study *study, Param *param, const SubPlan *init_plan)
{
	Safety *safety = &study->placement->safety;
	Plan *plan = plan_of_subquery(study->placement, init_plan);

	return may_run_subquery(study, plan) &&
		   !expression_may_fail(safety, (Node *) param) &&
		   (!plan_reads_settings(safety, plan) ||
			settings_allow_rewrite(safety, &study->result.needs_single_run));
}

static Node *
adapt_param(Study *study, Param *param)
{
	const Placement *placement = study->placement;
	const SubPlan *init_plan = init_plan_of(&placement->safety, param);

	if (param->paramkind != PARAM_EXEC ||
		list_member_int(study->own_params, param->paramid))
		return (Node *) param;
	if (init_plan != NULL && sole_expression(study, init_plan) != NULL)
		return copyObject(sole_expression(study, init_plan));
	if (init_plan == NULL ||
		!bms_is_empty(plan_of_subquery(placement, init_plan)->extParam))
		study->result.obstacle = "depends on an outer row";
	else if (!is_above_all_joins(placement, init_plan))
		study->result.obstacle = "has a subquery within a subquery";
	study->result.doubts.only_in_leader |=
		is_only_in_leader(placement->statement, param->paramid);
	if (study->result.obstacle == NULL &&
		!may_run_early(study, param, init_plan))
		doubts_add(&study->result.doubts, &(Doubts){list_make1(param)});
	return (Node *) param;
}

/*
 * The executor starts subplans in the order of their ids, and one can name only
 * those before it.  A correlated subquery and a shared CTE may hold a reading of
 * a table that stands outside them.
 */
static bool
starts_before_holders(const Placement *placement, const SubPlan *subquery)
{
	for (int i = 0; i < subquery->plan_id - 1; i++)
	{
		const Plan *earlier = list_nth(placement->statement->subplans, i);

		if (earlier != NULL && (!bms_is_empty(earlier->extParam) ||
								list_length(placement->cte_scans) > 1))
			return false;
	}
	return true;
}

/* The reading runs it once more, so it must cost less than the table does. */
static bool
may_repeat_subquery(const Study *study, const SubPlan *subquery)
{
	Plan *plan = plan_of_subquery(study->placement, subquery);

	return subquery->useHashTable && plan != NULL &&
		   bms_is_empty(plan->extParam) &&
		   !plan_may_vary(&study->placement->safety, plan) &&
		   starts_before_holders(study->placement, subquery) &&
		   may_run_subquery(study, plan);
}

/* Of the two ways to run an EXISTS, the last is the one that hashes. */
static Node *
adapt(Node *node, void *context)
{
	Study *study = context;

	if (node != NULL && IsA(node, AlternativeSubPlan))
		node = llast(((AlternativeSubPlan *) node)->subplans);
	if (node != NULL && IsA(node, Param))
		return adapt_param(study, (Param *) node);
	if (node != NULL && IsA(node, SubPlan))
	{
		if (!may_repeat_subquery(study, (SubPlan *) node))
			study->result.obstacle =
				"has a subquery that is not hashed once, or is costly";
		study->own_params =
			list_concat(study->own_params, ((SubPlan *) node)->paramIds);
	}
	return expression_tree_mutator(node, adapt, study);
}

ReadingClause
reading_clause_of(Placement *placement, const Table *table, Node *clause)
{
	Safety *safety = &placement->safety;
	Study study = {placement, table};
	ReadingClause *result = &study.result;

	/* Clauses of a lateral UNION ALL's member can name other tables. */
	if (!bms_is_subset(pull_varnos(table->root, clause), table->rel->relids))
		return (ReadingClause){.obstacle = "depends on an outer row"};
	result->clause = adapt(clause, &study);
	if (result->obstacle != NULL)
		return *result;
	if (expression_has_effects(safety, result->clause))
		result->obstacle = "is volatile";
	else if (expression_may_fail_beyond(safety, result->clause,
										&result->doubts))
		result->obstacle = "could fail for some row";
	else if (!may_compute_once(safety, result->clause,
							   &result->needs_single_run))
		result->obstacle = "reads a setting that the statement may change";
	return *result;
}
