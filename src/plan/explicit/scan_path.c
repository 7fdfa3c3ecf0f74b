/*
 * scan_path.c
 *		Offering Bloom Scan to the planner.
 *
 * A probe's support function loads this library while the planner is still
 * simplifying expressions, so the hook is in place for that same query.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/spccache.h"

#include "plan/cached_plans.h"
#include "plan/planner.h"
#include "plan/safety/safety.h"
#include "plan/tables.h"
#include "spec/condition.h"
#include "spec/costs.h"
#include "spec/node_specs.h"
#include "type/probe_call.h"

static set_rel_pathlist_hook_type next_set_rel_pathlist = NULL;

/* Bloom Scan computes a filter or an operand once a scan. */
static bool
is_fixed_for_scan(PlannerInfo *root, Node *expression, bool *needs_single_run)
{
	Safety safety = safety_while_planning(root);

	return may_compute_once(&safety, expression, needs_single_run);
}

/* Is this a probe of the table's columns, with one filter for a whole scan? */
static bool
is_batchable(PlannerInfo *root, RelOptInfo *rel, RestrictInfo *restriction)
{
	ProbeCall call;
	ListCell *cell;
	List *fields;

	if (restriction->pseudoconstant ||
		!probe_call_of_clause((Node *) restriction->clause, &call))
		return false;

	/* Batched probes run first, and that is the place of security quals. */
	if (!restriction_is_securely_promotable(restriction, rel))
		return false;
	if (bms_is_member((int) rel->relid, pull_varnos(root, call.filter)) ||
		contain_volatile_functions(call.filter) ||
		contain_subplans(call.filter) ||
		!is_fixed_for_scan(root, call.filter, &(bool){false}))
		return false;

	fields = fields_of_key(call.key);
	foreach(cell, fields)
	{
		if (column_of(lfirst(cell)) == InvalidAttrNumber ||
			(Index) ((Var *) without_relabeling(lfirst(cell)))->varno !=
				rel->relid)
			return false;
	}
	return fields != NIL;
}

static bool
is_simple_condition(PlannerInfo *root, RelOptInfo *rel,
					RestrictInfo *restriction)
{
	return !restriction->pseudoconstant &&
		   bms_equal(restriction->clause_relids, rel->relids) &&
		   restriction->security_level <= rel->baserestrict_min_security &&
		   condition_is_batchable((Node *) restriction->clause) &&
		   is_fixed_for_scan(root, (Node *) restriction->clause,
							 &(bool){false});
}

static bool
calls_bloom_agg(Node *node, void *context)
{
	if (node != NULL && IsA(node, Aggref))
		return is_bloom_agg(((Aggref *) node)->aggfnoid);
	return node != NULL &&
		   expression_tree_walker(node, calls_bloom_agg, context);
}

/* The subquery of a probe is part of its cost, so it gets Bloom Scan too. */
static List *
conditions_under_bloom_agg(PlannerInfo *root, RelOptInfo *rel)
{
	List *conditions = NIL;
	ListCell *cell;

	if (!root->parse->hasAggs || rel->baserestrictinfo == NIL ||
		!calls_bloom_agg((Node *) root->processed_tlist, NULL))
		return NIL;
	foreach(cell, rel->baserestrictinfo)
	{
		if (is_simple_condition(root, rel, lfirst(cell)))
			conditions = lappend(conditions, lfirst(cell));
	}
	return conditions;
}

static bool
have_effects(PlannerInfo *root, List *restrictions)
{
	Safety safety = safety_while_planning(root);

	return expression_has_effects(
		&safety, (Node *) extract_actual_clauses(restrictions, false));
}

static List *
batchable_among(PlannerInfo *root, RelOptInfo *rel, List *restrictions)
{
	List *probes = NIL;
	ListCell *cell;

	foreach(cell, restrictions)
	{
		if (is_batchable(root, rel, lfirst(cell)))
			probes = lappend(probes, lfirst(cell));
	}
	return probes;
}

static List *
moved_from_joins(const Path *path)
{
	return path->param_info != NULL ? path->param_info->ppi_clauses : NIL;
}

/*
 * The restrictions come cheapest first.  But without us, those of the table
 * would come before those of a join, and a hash join's own before its others.
 */
static List *
in_ordinary_order(List *restrictions, List *moved)
{
	List *own = NIL;
	List *equalities = NIL;
	List *others = NIL;
	ListCell *cell;

	foreach(cell, restrictions)
	{
		RestrictInfo *restriction = lfirst(cell);

		if (!list_member_ptr(moved, restriction))
			own = lappend(own, restriction);
		else if (OidIsValid(restriction->hashjoinoperator) ||
				 restriction->mergeopfamilies != NIL)
			equalities = lappend(equalities, restriction);
		else
			others = lappend(others, restriction);
	}
	return list_concat(list_concat(own, equalities), others);
}

static Plan *
plan_scan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path,
		  List *target_list, List *restrictions, List *children)
{
	CustomScan *scan = makeNode(CustomScan);
	List *ordered =
		in_ordinary_order(restrictions, moved_from_joins(&path->path));
	ScanSpec spec = {0};
	List *quals = NIL;
	int counted = 0;
	ListCell *cell;

	foreach(cell, ordered)
	{
		List *clause = extract_actual_clauses(list_make1(lfirst(cell)), false);

		if (is_batchable(root, rel, lfirst(cell)) ||
			is_simple_condition(root, rel, lfirst(cell)))
		{
			scan->custom_exprs = list_concat(scan->custom_exprs, clause);
			spec.guard_counts =
				lappend_int(spec.guard_counts, list_length(quals) - counted);
			counted = list_length(quals);
		}
		else
			quals = list_concat(quals, clause);
	}
	is_fixed_for_scan(root, (Node *) scan->custom_exprs,
					  &spec.needs_single_run);
	spec_add(scan, SCAN_SPEC, &spec);
	cached_plan_mark(&root->glob->invalItems, MARK_BLOOM_SCAN);
	scan->scan.scanrelid = rel->relid;
	scan->scan.plan.targetlist = target_list;
	scan->scan.plan.qual = quals;
	scan->flags = path->flags;
	scan->methods = &bloom_node_methods[BLOOM_SCAN];
	return &scan->scan.plan;
}

static const CustomPathMethods path_methods = {
	.CustomName = "Bloom Scan",
	.PlanCustomPath = plan_scan,
};

/* Of the work that a Seq Scan does for each row, what share is left? */
static double
cpu_share(PlannerInfo *root, RelOptInfo *rel, List *restrictions, List *probes)
{
	Selectivity passing = clauselist_selectivity(root, probes, (int) rel->relid,
												 JOIN_INNER, NULL);
	QualCost all_cost;
	QualCost probe_cost;
	Cost per_row;
	Cost batched;

	cost_qual_eval(&all_cost, restrictions, root);
	cost_qual_eval(&probe_cost, probes, root);
	per_row = cpu_tuple_cost + all_cost.per_tuple;
	batched = DROPPED_ROW_SHARE * cpu_tuple_cost * (1 - passing) +
			  BATCHED_PROBE_SHARE * probe_cost.per_tuple +
			  passing * (per_row - probe_cost.per_tuple);
	return per_row > 0 ? batched / per_row : 1;
}

/*
 * An outer join keeps a condition that names only its other side.  That could
 * be a guard of those that move into the scan, and would then come too late.
 */
static bool
leaves_guard_behind(const RelOptInfo *rel, List *moved)
{
	List *left = list_difference_ptr(rel->joininfo, moved);
	ListCell *a;
	ListCell *b;

	foreach(a, moved)
	{
		foreach(b, left)
		{
			const RestrictInfo *moves = lfirst(a);
			const RestrictInfo *stays = lfirst(b);

			if (!stays->is_pushed_down && !stays->pseudoconstant &&
				bms_equal(stays->required_relids, moves->required_relids))
				return true;
		}
	}
	return false;
}

/*
 * Start from the Seq Scan that it would replace, so that parallelism, disk
 * costs and enable_seqscan count in the same way.  NULL if we have no path.
 */
static Path *
create_path(PlannerInfo *root, RelOptInfo *rel, Relids required_outer,
			int workers)
{
	Path *sequential = create_seqscan_path(root, rel, required_outer, workers);
	List *moved = moved_from_joins(sequential);
	List *restrictions = list_concat_copy(rel->baserestrictinfo, moved);
	List *probes = list_concat(batchable_among(root, rel, restrictions),
							   conditions_under_bloom_agg(root, rel));
	CustomPath *path;
	double page_cost;
	Cost cpu_cost;

	if (probes == NIL || leaves_guard_behind(rel, moved))
		return NULL;

	/* A volatile qual could tell that it is called for other rows. */
	if (have_effects(root, restrictions))
		return NULL;

	get_tablespace_page_costs(rel->reltablespace, NULL, &page_cost);
	cpu_cost = sequential->total_cost - sequential->startup_cost -
			   page_cost * rel->pages -
			   sequential->pathtarget->cost.per_tuple * sequential->rows;

	path = makeNode(CustomPath);
	path->path = *sequential;
	path->path.type = T_CustomPath;
	path->path.pathtype = T_CustomScan;
	path->path.total_cost -=
		Max(cpu_cost, 0) * (1 - cpu_share(root, rel, restrictions, probes));
	path->flags =
		CUSTOMPATH_SUPPORT_BACKWARD_SCAN | CUSTOMPATH_SUPPORT_PROJECTION;
	path->methods = &path_methods;
	return &path->path;
}

static void
add_paths(PlannerInfo *root, RelOptInfo *rel, List *join_probes)
{
	Path *path = create_path(root, rel, rel->lateral_relids, 0);
	ListCell *cell;

	if (path != NULL)
	{
		int workers = compute_parallel_worker(rel, rel->pages, -1,
											  max_parallel_workers_per_gather);

		add_path(rel, path);
		if (rel->consider_parallel && bms_is_empty(rel->lateral_relids) &&
			workers > 0)
			add_partial_path(rel, create_path(root, rel, NULL, workers));
	}

	/* A filter from another table is constant on a nested loop's inner side. */
	foreach(cell, join_probes)
	{
		RestrictInfo *probe = lfirst(cell);

		if (!join_clause_is_movable_to(probe, rel))
			continue;
		path = create_path(
			root, rel,
			bms_union(rel->lateral_relids,
					  bms_difference(probe->clause_relids, rel->relids)),
			0);
		if (path != NULL)
			add_path(rel, path);
	}
}

/*
 * To look keys up in a partitioned table's indexes, the planner needs a path
 * that takes those parameters for every partition, and for one without an
 * index it makes that from a Seq Scan.  So ours must not have displaced it.
 */
static void
keep_sequential_path(PlannerInfo *root, RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, rel->pathlist)
	{
		if (((Path *) lfirst(cell))->pathtype == T_SeqScan)
			return;
	}
	rel->pathlist = lappend(
		rel->pathlist, create_seqscan_path(root, rel, rel->lateral_relids, 0));
}

/* WHERE CURRENT OF, which only a TID Scan can evaluate. */
static bool
follows_cursor(const RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, rel->baserestrictinfo)
	{
		if (IsA(lfirst_node(RestrictInfo, cell)->clause, CurrentOfExpr))
			return true;
	}
	return false;
}

static void
set_rel_pathlist(PlannerInfo *root, RelOptInfo *rel, Index index,
				 RangeTblEntry *entry)
{
	List *join_probes;

	if (next_set_rel_pathlist != NULL)
		next_set_rel_pathlist(root, rel, index, entry);
	if (entry->rtekind != RTE_RELATION || entry->inh ||
		entry->tablesample != NULL)
		return;

	join_probes = batchable_among(root, rel, rel->joininfo);
	if (join_probes == NIL &&
		batchable_among(root, rel, rel->baserestrictinfo) == NIL &&
		conditions_under_bloom_agg(root, rel) == NIL)
		return;
	if (IS_DUMMY_REL(rel) || follows_cursor(rel) ||
		!bloom_scan_can_read(entry->relid))
		return;
	add_paths(root, rel, join_probes);
	if (IS_OTHER_REL(rel))
		keep_sequential_path(root, rel);
}

void
bloom_install_scan_paths(void)
{
	next_set_rel_pathlist = set_rel_pathlist_hook;
	set_rel_pathlist_hook = set_rel_pathlist;
}
