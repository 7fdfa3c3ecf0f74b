/*
 * repeats.c
 *		May the rows of one run of a plan stand in for those of the next?
 *
 * That asks less than may_vary.c does.  Both runs are in one process and have
 * the same parameters, and a table's scan starts each rescan at the same block.
 * So even the first row of an unordered scan is the same, unless workers race
 * to deliver it.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "access/table.h"
#include "catalog/pg_am.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"
#include "utils/rel.h"

#include "plan/plan_tree.h"
#include "plan/safety/repeats.h"
#include "spec/plan_nodes.h"

typedef struct Search
{
	Safety *safety;
	Bitmapset *seen; /* the ids of subplans */
	bool has_gather;
} Search;

static bool has_chance(Search *search, Plan *plan);

/* Is it the result of a subquery that is run at most once? */
bool
param_is_fixed(const Safety *safety, int param)
{
	const SubPlan *init_plan = init_plan_of(
		safety, &(Param){.paramkind = PARAM_EXEC, .paramid = param});
	const Plan *plan;
	int needed = -1;

	check_stack_depth();
	if (init_plan == NULL)
		return false;
	plan = list_nth(safety->subplans, init_plan->plan_id - 1);
	while ((needed = bms_next_member(plan->extParam, needed)) >= 0)
	{
		if (!param_is_fixed(safety, needed))
			return false;
	}
	return true;
}

static bool
subplan_has_chance(Search *search, int plan_id)
{
	if (bms_is_member(plan_id, search->seen))
		return false;
	search->seen = bms_add_member(search->seen, plan_id);
	return has_chance(search, list_nth(search->safety->subplans, plan_id - 1));
}

/* A row gets another xmax or cmax when it is locked or updated. */
static bool
column_may_change(const Var *var)
{
	return var->varattno < 0 &&
		   var->varattno != SelfItemPointerAttributeNumber &&
		   var->varattno != TableOidAttributeNumber;
}

/* Of a heap we know that it obeys the snapshot.  A sequence, for one, does not. */
static bool
table_may_change(const Safety *safety, const Plan *scan)
{
	Relation table;
	bool is_heap;

	if (!node_has(scan, SCANS_TABLE) && !IsA(scan, TidScan) &&
		!IsA(scan, TidRangeScan))
		return false;
	if (safety->root == NULL)
		return true;
	table = table_open(rt_fetch(((const Scan *) scan)->scanrelid,
								safety->root->glob->finalrtable)
						   ->relid,
					   NoLock);
	is_heap = table->rd_rel->relam == HEAP_TABLE_AM_OID;
	table_close(table, NoLock);
	return !is_heap;
}

static bool
expression_has_chance(Node *node, void *context)
{
	Search *search = context;
	const SubPlan *subplan = NULL;

	if (node == NULL)
		return false;
	if (IsA(node, Var))
		return column_may_change((Var *) node);
	if (IsA(node, SubPlan))
		subplan = (SubPlan *) node;
	else if (IsA(node, Param))
		subplan = init_plan_of(search->safety, (Param *) node);
	return (subplan != NULL && subplan_has_chance(search, subplan->plan_id)) ||
		   expression_tree_walker(node, expression_has_chance, context);
}

/* Does anything in it draw a sample, or get rows that no snapshot holds still? */
static bool
has_chance(Search *search, Plan *plan)
{
	List *expressions;
	List *children;
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	if (plan == NULL || !plan_expressions(plan, &expressions) ||
		IsA(plan, SampleScan) || IsA(plan, ForeignScan) ||
		table_may_change(search->safety, plan) ||
		(IsA(plan, CustomScan) && !is_any_bloom_node(plan)) ||
		expression_has_chance((Node *) expressions, search) ||
		(IsA(plan, CteScan) &&
		 subplan_has_chance(search, ((CteScan *) plan)->ctePlanId)))
		return true;
	search->has_gather |= node_has(plan, GATHERS);
	children = plan_child_slots(plan);
	foreach(cell, children)
	{
		if (has_chance(search, *(Plan **) lfirst(cell)))
			return true;
	}
	return false;
}

/*
 * Of expressions, for the same row.  As with may_compute_once(), the flag is set
 * if only the executor can tell.
 */
bool
may_reuse_values(Safety *safety, Node *expressions, bool *needs_single_run)
{
	Search search = {safety};

	return !expression_has_effects(safety, expressions) &&
		   !expression_has_chance(expressions, &search) && !search.has_gather &&
		   may_compute_once(safety, expressions, needs_single_run);
}

/* Of a plan that is run anew, as it is when its parameters are set. */
bool
may_reuse_run(Safety *safety, Plan *plan, bool *needs_single_run)
{
	Search search = {safety};

	return !plan_has_effects(safety, plan) && !has_chance(&search, plan) &&
		   !(search.has_gather && plan_may_vary(safety, plan)) &&
		   (!plan_reads_settings(safety, plan) ||
			settings_allow_rewrite(safety, needs_single_run));
}

/*
 * Of a plan that is only rescanned.  A CTE and a function then replay their
 * rows, so only what the scan computes from them is in question.
 */
bool
may_reuse_rows(Safety *safety, Plan *plan, bool *needs_single_run)
{
	if (IsA(plan, CteScan) || IsA(plan, FunctionScan))
		return may_reuse_values(
			safety, (Node *) list_make2(plan->targetlist, plan->qual),
			needs_single_run);
	return may_reuse_run(safety, plan, needs_single_run);
}
