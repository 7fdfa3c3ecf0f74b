/*
 * scan_lookup.c
 *		A Bloom Lookup over a scan whose quals equate a column with a parameter,
 *		or whose runtime filter has other keys in each pass.
 *
 * The node's source is the scan with only the quals that are the same in each
 * pass.  It returns bare columns, from which the node computes the other quals
 * and the output.
 *
 * A table or a CTE is cheap to scan, and would be slowed by that detour for
 * each row.  So it stays as it is for the passes that are not looked up, and
 * the source is a copy.  A function or a subquery must not run an extra time,
 * and so becomes the source itself.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"

#include "plan/rescans/arms.h"
#include "plan/rescans/columns_read.h"
#include "plan/rescans/filter_arm.h"
#include "plan/rescans/rescans.h"
#include "plan/safety/hidden_rows.h"
#include "plan/safety/repeats.h"

typedef struct Rewrite
{
	List *columns; /* the Vars that the source returns */
	int varno;	   /* by which the node knows the source */
} Rewrite;

/* The copy has no probes, so a group would be left with only this scan's rows. */
static bool
has_steady_probe(const Plan *scan)
{
	ListCell *cell;

	if (!is_bloom_node(scan, BLOOM_SCAN))
		return false;
	foreach(cell, scan_spec_of((const CustomScan *) scan)->probes)
	{
		if (((ProbeSpec *) lfirst(cell))->is_steady)
			return true;
	}
	return false;
}

static bool
is_copied(const Placement *placement, const Plan *scan)
{
	const Table *table = table_of_scan(placement->tables, scan);

	/* The copy has to start at the same block, which we can do for a heap. */
	if (IsA(scan, SeqScan) || is_bloom_node(scan, BLOOM_SCAN))
		return table != NULL && bloom_scan_can_read(table->entry->relid) &&
			   !has_steady_probe(scan);
	return IsA(scan, IndexScan) || IsA(scan, IndexOnlyScan) ||
		   IsA(scan, BitmapHeapScan) || IsA(scan, CteScan) ||
		   IsA(scan, NamedTuplestoreScan);
}

static bool
is_its_own_source(const Plan *scan)
{
	return IsA(scan, FunctionScan) || IsA(scan, ValuesScan) ||
		   IsA(scan, SubqueryScan);
}

/* As a Seq Scan would test them, if this is a Bloom Scan. */
static List *
quals_in_order(const Plan *scan)
{
	List *quals = list_copy(scan->qual);
	ListCell *cell;

	if (!is_bloom_node(scan, BLOOM_SCAN))
		return quals;
	foreach(cell, ((const CustomScan *) scan)->custom_exprs)
		quals = list_insert_nth(quals,
								scan_clause_rank((const CustomScan *) scan,
												 foreach_current_index(cell)),
								lfirst(cell));
	return quals;
}

static int
screening_quals(const Placement *placement, Plan *scan)
{
	return is_bloom_node(scan, BLOOM_SCAN)
			   ? scan_spec_of((CustomScan *) scan)->screening_count
			   : scan_screening_quals(placement->tables, scan);
}

/*
 * A qual that is the same in each pass goes to the source.  It may overtake
 * others only if no one could tell that it meets more rows, and they fewer.
 * Returns how many come first anyway.
 */
static int
divide_quals(Safety *safety, List *quals, List **fixed, List **changing)
{
	bool may_overtake = true;
	int leading = 0;
	ListCell *cell;

	foreach(cell, quals)
	{
		Node *qual = lfirst(cell);
		bool is_fixed = (dependence_of(safety, qual) & ~ON_ROW) == 0;

		if (is_fixed && *changing == NIL)
			leading++;
		else
			may_overtake = may_overtake && may_be_skipped(safety, qual);
		if (is_fixed && may_overtake)
			*fixed = lappend(*fixed, qual);
		else
			*changing = lappend(*changing, qual);
	}
	return leading;
}

static bool
find_params(Node *node, void *context)
{
	Bitmapset **params = context;

	if (node != NULL && IsA(node, Param) &&
		((Param *) node)->paramkind == PARAM_EXEC)
		*params = bms_add_member(*params, ((Param *) node)->paramid);
	return node != NULL && expression_tree_walker(node, find_params, context);
}

/* Those on which the source's rows depend.  False if we cannot tell. */
static bool
set_params(const Placement *placement, Plan *source)
{
	List *children = plan_child_slots(source);
	Bitmapset *params = NULL;
	List *expressions;
	ListCell *cell;

	plan_expressions(source, &expressions);
	find_params((Node *) expressions, &params);
	foreach(cell, children)
		params = bms_add_members(params, (*(Plan **) lfirst(cell))->extParam);
	if (IsA(source, CteScan))
		params = bms_add_members(
			params, ((Plan *) list_nth(placement->statement->subplans,
									   ((CteScan *) source)->ctePlanId - 1))
						->extParam);
	source->extParam = params;
	source->allParam = bms_copy(params);
	return !contain_subplans((Node *) expressions);
}

/* A new node like the scan, with no output yet.  A subquery's plan is shared. */
static Plan *
make_source(Plan *scan, List *quals)
{
	Plan *source;

	if (is_bloom_node(scan, BLOOM_SCAN))
	{
		source = (Plan *) makeNode(SeqScan);
		*(Scan *) source = *(Scan *) scan;
		NodeSetTag(source, T_SeqScan);
	}
	else if (IsA(scan, SubqueryScan))
		source =
			memcpy(palloc(sizeof(SubqueryScan)), scan, sizeof(SubqueryScan));
	else
		source = copyObject(scan);
	source->targetlist = NIL;
	source->qual = copyObject(quals);
	return source;
}

/* Would the source have other rows whenever other keys are wanted? */
static bool
changes_with_keys(const Safety *safety, const Plan *source, List *arms,
				  const Loop *loop)
{
	Bitmapset *params = bms_copy(loop->params);
	int param = -1;
	ListCell *cell;

	foreach(cell, arms)
	{
		find_params((Node *) ((ArmSpec *) lfirst(cell))->wanted.expressions,
					&params);
		find_params(((ArmSpec *) lfirst(cell))->array, &params);
	}
	while ((param = bms_next_member(source->extParam, param)) >= 0)
	{
		if (bms_is_member(param, params) && !param_is_fixed(safety, param))
			return true;
	}
	return false;
}

/*
 * Of two callers of a hashed subquery, only the first learns that its parameters
 * have changed.
 */
static bool
has_changing_hash(Node *node, void *subplans)
{
	if (node != NULL && IsA(node, SubPlan) &&
		((SubPlan *) node)->useHashTable &&
		!bms_is_empty(
			((Plan *) list_nth(subplans, ((SubPlan *) node)->plan_id - 1))
				->extParam))
		return true;
	return node != NULL &&
		   expression_tree_walker(node, has_changing_hash, subplans);
}

static int
position_of(const Rewrite *rewrite, const Var *var)
{
	int at = 0;

	while (at < list_length(rewrite->columns) &&
		   list_nth_node(Var, rewrite->columns, at)->varattno < var->varattno)
		at++;
	return at;
}

/* In the scan's own order, in which it may need no projection. */
static bool
find_columns(Node *node, void *context)
{
	Rewrite *rewrite = context;
	int at;

	if (node == NULL || !IsA(node, Var))
		return expression_tree_walker(node, find_columns, context);
	at = position_of(rewrite, (Var *) node);
	if (at == list_length(rewrite->columns) ||
		list_nth_node(Var, rewrite->columns, at)->varattno !=
			((Var *) node)->varattno)
		rewrite->columns =
			list_insert_nth(rewrite->columns, at, copyObject(node));
	return false;
}

static Node *
over_source(Node *node, void *context)
{
	const Rewrite *rewrite = context;
	Var *var;

	if (node == NULL || !IsA(node, Var))
		return expression_tree_mutator(node, over_source, context);
	var = copyObject((Var *) node);
	var->varattno = (AttrNumber) (position_of(rewrite, var) + 1);
	var->varno = rewrite->varno;
	var->varnosyn = 0;
	return (Node *) var;
}

/* The scan's output, with NULL for each mere column that is never read. */
static List *
output_for(const Plan *scan, const Position *position)
{
	List *output = copyObject(scan->targetlist);
	Bitmapset *read;
	ListCell *cell;

	if (position->reader == NULL || !reads_only_named_columns(position->reader))
		return output;
	read = columns_read_of(position->reader, position->is_inner);
	foreach(cell, output)
	{
		TargetEntry *entry = lfirst(cell);
		const Var *var = (Var *) entry->expr;

		if (IsA(var, Var) && !bms_is_member(entry->resno, read))
			entry->expr = (Expr *) makeNullConst(var->vartype, var->vartypmod,
												 var->varcollid);
	}
	return output;
}

static void
add_lookup(Placement *placement, Plan **slot, Plan *source, List *output,
		   List *quals, List *arms, LookupSpec spec)
{
	Plan *scan = *slot;
	bool has_copy = !is_its_own_source(scan);
	Rewrite rewrite = {.varno = has_copy ? INNER_VAR : OUTER_VAR};
	CustomScan *node = edit_wrap(placement, slot, BLOOM_LOOKUP);
	Plan *plan = &node->scan.plan;
	ListCell *cell;

	find_columns((Node *) list_make2(output, quals), &rewrite);
	foreach(cell, arms)
		find_columns((Node *) ((ArmSpec *) lfirst(cell))->keys.expressions,
					 &rewrite);
	foreach(cell, rewrite.columns)
	{
		int number = foreach_current_index(cell) + 1;

		source->targetlist = lappend(
			source->targetlist,
			makeTargetEntry(lfirst(cell), (AttrNumber) number, NULL, false));
		spec.columns = lappend_int(spec.columns, number);
	}
	plan->targetlist = (List *) over_source((Node *) output, &rewrite);
	plan->qual = (List *) over_source((Node *) quals, &rewrite);
	if (has_copy)
	{
		edit_renumber(placement, source);
		innerPlan(plan) = source;
	}
	else
		outerPlan(plan) = source;
	foreach(cell, arms)
	{
		JoinKeys *keys = &((ArmSpec *) lfirst(cell))->keys;

		keys->expressions =
			(List *) over_source((Node *) keys->expressions, &rewrite);
	}
	arms_add_specs(placement, node, arms, spec, source);
}

/*
 * Each of many partitions must be worth the time that its nodes take to start.
 * The first two passes are hardly ever spared.
 */
static bool
may_pay(const Placement *placement, const Plan *scan, const Loop *loop)
{
	return placement->is_forced || loop->memory_share == 1 ||
		   (loop->passes.expected - 2) * scan->total_cost >=
			   CHEAPEST_READ_AGAIN;
}

/* The slot holds a node that no one will ask to mark a row, or to go back. */
void
lookup_for_scan(Placement *placement, Plan **slot, const Position *position)
{
	const Loop *loop = &position->loop;
	Safety *safety = &placement->safety;
	Plan *scan = *slot;
	LookupSpec spec = {.keeping.passes = loop->passes,
					   .memory_share = loop->memory_share,
					   .address_param = -1};
	bool *needs_single_run = &spec.keeping.needs_single_run;
	List *fixed = NIL;
	List *changing = NIL;
	Node *computed;
	Plan *source;
	List *arms;

	/* A subquery that sets a parameter is rescanned only with its owner. */
	if (bms_is_empty(scan->extParam) || scan->parallel_aware ||
		scan->initPlan != NIL ||
		!(is_its_own_source(scan) || is_copied(placement, scan)) ||
		!may_pay(placement, scan, loop))
		return;

	/* Rows that the user may not see are not to be kept, or counted. */
	if (divide_quals(safety, quals_in_order(scan), &fixed, &changing) <
		screening_quals(placement, scan))
		return;
	arms = arms_of_conditions(safety, changing, needs_single_run);
	if (arms == NIL && !is_its_own_source(scan))
		arms = arms_of_filter(placement, scan, position);
	computed = (Node *) list_make2(scan->targetlist, changing);
	if (arms == NIL || has_changing_hash(computed, safety->subplans))
		return;
	source = make_source(scan, fixed);
	if (!set_params(placement, source) ||
		changes_with_keys(safety, source, arms, loop) ||
		expression_has_effects(safety, computed) ||
		!may_reuse_values(safety, (Node *) pull_var_clause(computed, 0),
						  needs_single_run) ||
		!may_reuse_rows(safety, source, needs_single_run))
		return;
	arms_ask_for_keys(arms, position);
	add_lookup(placement, slot, source, output_for(scan, position), changing,
			   arms, spec);
}
