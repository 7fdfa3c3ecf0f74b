/*
 * settings.c
 *		Could something give another result if it ran a little sooner or later?
 *
 * A stable function may read a setting, such as the time zone, and a setting
 * can change while a statement is open: between two fetches from a cursor, or
 * by a function or a trigger that the statement calls.  We compute operands
 * once a scan, read tables ahead of their time and keep keys across rescans.
 * Each of these must either read no setting, or happen while none can change.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/pg_class.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_trigger.h"
#include "nodes/execnodes.h"
#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/typcache.h"

#include "compat.h"
#include "plan/plan_tree.h"
#include "plan/safety/safety.h"

/* The time of a transaction is the same for all its statements. */
static bool
function_reads_settings(Oid function, void *context)
{
	return function != F_NOW &&
		   func_volatile(function) != PROVOLATILE_IMMUTABLE;
}

static bool
reads_settings(Node *node, void *safety)
{
	if (node == NULL)
		return false;
	if (IsA(node, SQLValueFunction))
		return ((SQLValueFunction *) node)->op != SVFOP_CURRENT_TIMESTAMP;
	if (IsA(node, SubPlan) &&
		subplan_answer(safety, READS_SETTINGS, ((SubPlan *) node)->plan_id))
		return true;
	return check_functions_in_node(node, function_reads_settings, NULL) ||
		   expression_tree_walker(node, reads_settings, safety);
}

bool
expression_reads_settings(Safety *safety, Node *expression)
{
	return reads_settings(expression, safety);
}

static bool
tree_reads_settings(Safety *safety, Plan *plan)
{
	List *expressions;

	if (IsA(plan, CteScan) &&
		subplan_answer(safety, READS_SETTINGS, ((CteScan *) plan)->ctePlanId))
		return true;
	return !plan_expressions(plan, &expressions) ||
		   reads_settings((Node *) expressions, safety) ||
		   children_answer(safety, READS_SETTINGS, plan);
}

bool
plan_reads_settings(Safety *safety, Plan *plan)
{
	return lasting_answer(safety, READS_SETTINGS, plan, tree_reads_settings);
}

static bool
function_changes_settings(Oid function, void *context)
{
	switch (function)
	{
		case F_NEXTVAL:
		case F_RANDOM_ALONE:
		case F_CLOCK_TIMESTAMP:
		case F_GEN_RANDOM_UUID:
			return false;
		default:
			return func_volatile(function) == PROVOLATILE_VOLATILE;
	}
}

static bool changes_settings(Node *node, void *safety);

/*
 * An AFTER trigger waits for the statement's end.  One that comes before a
 * statement counts, because a CTE starts only when its first row is needed.
 */
static bool
has_before_triggers(const TriggerDesc *triggers)
{
	for (int i = 0; triggers != NULL && i < triggers->numtriggers; i++)
	{
		if (TRIGGER_FOR_BEFORE(triggers->triggers[i].tgtype))
			return true;
	}
	return false;
}

static bool
checks_change_settings(Safety *safety, const TupleConstr *constraints)
{
	for (int i = 0; constraints != NULL && i < constraints->num_check; i++)
	{
		if (changes_settings(stringToNode(constraints->check[i].ccbin), safety))
			return true;
	}
	return false;
}

/* Partitions and children have triggers and checks of their own. */
static bool
writing_changes_settings(Safety *safety, const Query *query)
{
	Relation table = table_open(
		rt_fetch(query->resultRelation, query->rtable)->relid, AccessShareLock);
	bool result = table->rd_rel->relkind != RELKIND_RELATION ||
				  table->rd_rel->relhassubclass ||
				  has_before_triggers(table->trigdesc) ||
				  checks_change_settings(safety, table->rd_att->constr);

	table_close(table, NoLock);
	return result;
}

static bool
domain_changes_settings(Safety *safety, Oid type)
{
	DomainConstraintRef *domain;
	ListCell *cell;

	if (!DomainHasConstraints(type))
		return false;

	/* The memory context keeps a pointer to this until it is reset. */
	domain = palloc(sizeof(DomainConstraintRef));
	InitDomainConstraintRef(type, domain, CurrentMemoryContext, false);
	foreach(cell, domain->constraints)
	{
		if (changes_settings(
				(Node *) lfirst_node(DomainConstraintState, cell)->check_expr,
				safety))
			return true;
	}
	return false;
}

static bool
changes_settings(Node *node, void *safety)
{
	if (node == NULL)
		return false;
	switch (nodeTag(node))
	{
		case T_Query:
			return (((Query *) node)->resultRelation != 0 &&
					writing_changes_settings(safety, (Query *) node)) ||
				   query_tree_walker((Query *) node, changes_settings, safety,
									 QTW_IGNORE_JOINALIASES);
		case T_CoerceToDomain:
			if (domain_changes_settings(safety, exprType(node)))
				return true;
			break;
		case T_Aggref:
			if (aggregate_is_volatile(safety, ((Aggref *) node)->aggfnoid))
				return true;
			break;
		case T_WindowFunc:
			if (((WindowFunc *) node)->winagg &&
				aggregate_is_volatile(safety, ((WindowFunc *) node)->winfnoid))
				return true;
			break;
		default:
			break;
	}
	return check_functions_in_node(node, function_changes_settings, NULL) ||
		   expression_tree_walker(node, changes_settings, safety);
}

/* A subquery in an expression is taken out of its query once it is planned. */
static bool
statement_changes_settings(Safety *safety)
{
	const PlannerInfo *root = safety->root;
	List *queries = NIL;
	ListCell *cell;

	if (root == NULL)
		return true;
	foreach(cell, root->glob->subroots)
		queries = lappend(queries, ((PlannerInfo *) lfirst(cell))->parse);
	for (; root != NULL; root = root->parent_root)
		queries = lappend(queries, root->parse);
	return changes_settings((Node *) queries, safety);
}

static bool
runs_subquery(Node *node, void *context)
{
	return node != NULL &&
		   (IsA(node, SubPlan) ||
			(IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXEC) ||
			expression_tree_walker(node, runs_subquery, context));
}

/*
 * Does one node read all tables before its first row, with nothing else
 * running?
 */
static bool
reads_all_at_once(Safety *safety, Plan *plan)
{
	List *expressions;

	while (plan != NULL && !node_has(plan, JOINS) &&
		   plan_expressions(plan, &expressions) &&
		   !runs_subquery((Node *) expressions, NULL))
	{
		/* A CTE that writes is run to its end even if nothing reads it. */
		if (expression_has_effects(safety, (Node *) plan->initPlan))
			return false;
		if (node_has(plan, BLOCKS) ||
			(IsA(plan, Agg) && ((Agg *) plan)->aggstrategy == AGG_PLAIN))
			return !plan_has_effects(safety, plan);
		plan = innerPlan(plan) == NULL ? plan_input(plan) : NULL;
	}
	return false;
}

static SettingsStability
settings_stability(Safety *safety)
{
	if (safety->stability != STABILITY_UNKNOWN)
		return safety->stability;
	if (reads_all_at_once(safety, safety->top))
		safety->stability = SETTINGS_FIXED;
	else if (statement_changes_settings(safety))
		safety->stability = SETTINGS_MAY_CHANGE;
	else
		safety->stability = SETTINGS_FIXED_UNLESS_SUSPENDED;
	return safety->stability;
}

/*
 * May a rewrite that needs fixed settings be made?  If only the executor can
 * tell, this sets the flag that asks it to.
 */
bool
settings_allow_rewrite(Safety *safety, bool *needs_single_run)
{
	*needs_single_run |=
		settings_stability(safety) == SETTINGS_FIXED_UNLESS_SUSPENDED;
	return settings_stability(safety) != SETTINGS_MAY_CHANGE;
}

/*
 * May its value be computed ahead of time, and be kept?  The flag is as above.
 */
bool
may_compute_once(Safety *safety, Node *expression, bool *needs_single_run)
{
	return !reads_settings(expression, safety) ||
		   settings_allow_rewrite(safety, needs_single_run);
}
