/*
 * other_scans.c
 *		Stands in for another extension's custom scans.
 *
 * A query asks for a node by the alias that it gives a table:
 *
 *	leaf		reads the table itself, as a columnar scan does
 *	mapped		the same, but its scan tuple has the columns in reverse order
 *	parent		passes on the rows of a child plan; also for a subquery
 */
#include "postgres.h"

#include "access/tableam.h"
#include "executor/executor.h"
#include "nodes/extensible.h"
#include "nodes/makefuncs.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "optimizer/tlist.h"
#include "utils/lsyscache.h"

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init(void);

typedef struct Leaf
{
	CustomScanState state;
	TableScanDesc scan;
	TupleTableSlot *row;
} Leaf;

static set_rel_pathlist_hook_type previous_hook;

static const CustomScan *
plan_of(const ScanState *state)
{
	return (const CustomScan *) state->ps.plan;
}

static bool
recheck(ScanState *state, TupleTableSlot *slot)
{
	return true;
}

static void
leaf_begin(CustomScanState *state, EState *estate, int eflags)
{
	Leaf *leaf = (Leaf *) state;
	Relation table = state->ss.ss_currentRelation;

	leaf->row = table_slot_create(table, &estate->es_tupleTable);
	leaf->scan = table_beginscan(table, estate->es_snapshot, 0, NULL);
}

static TupleTableSlot *
leaf_next(ScanState *state)
{
	Leaf *leaf = (Leaf *) state;
	TupleTableSlot *slot = ExecClearTuple(state->ss_ScanTupleSlot);
	bool is_mapped = plan_of(state)->custom_scan_tlist != NIL;
	int columns = slot->tts_tupleDescriptor->natts;

	if (!table_scan_getnextslot(leaf->scan, ForwardScanDirection, leaf->row))
		return slot;
	for (int i = 0; i < columns; i++)
		slot->tts_values[i] = slot_getattr(
			leaf->row, is_mapped ? columns - i : i + 1, &slot->tts_isnull[i]);
	return ExecStoreVirtualTuple(slot);
}

static TupleTableSlot *
leaf_exec(CustomScanState *state)
{
	return ExecScan(&state->ss, leaf_next, recheck);
}

static void
leaf_rescan(CustomScanState *state)
{
	table_rescan(((Leaf *) state)->scan, NULL);
}

static void
leaf_end(CustomScanState *state)
{
	table_endscan(((Leaf *) state)->scan);
}

static void
parent_begin(CustomScanState *state, EState *estate, int eflags)
{
	Plan *child = linitial(plan_of(&state->ss)->custom_plans);

	state->custom_ps = list_make1(ExecInitNode(child, estate, eflags));
}

static TupleTableSlot *
parent_next(ScanState *state)
{
	TupleTableSlot *row =
		ExecProcNode(linitial(((CustomScanState *) state)->custom_ps));

	return TupIsNull(row) ? NULL : ExecCopySlot(state->ss_ScanTupleSlot, row);
}

static TupleTableSlot *
parent_exec(CustomScanState *state)
{
	return ExecScan(&state->ss, parent_next, recheck);
}

static void
parent_rescan(CustomScanState *state)
{
	PlanState *child = linitial(state->custom_ps);

	if (state->ss.ps.chgParam != NULL)
		UpdateChangedParamSet(child, state->ss.ps.chgParam);
	ExecReScan(child);
}

static void
parent_end(CustomScanState *state)
{
	ExecEndNode(linitial(state->custom_ps));
}

static const CustomExecMethods leaf_exec_methods = {
	"Other Leaf", leaf_begin, leaf_exec, leaf_end, leaf_rescan};
static const CustomExecMethods parent_exec_methods = {
	"Other Parent", parent_begin, parent_exec, parent_end, parent_rescan};

static Node *
create_state(CustomScan *plan)
{
	CustomScanState *state = palloc0(sizeof(Leaf));

	NodeSetTag(state, T_CustomScanState);
	state->methods =
		plan->custom_plans == NIL ? &leaf_exec_methods : &parent_exec_methods;
	return (Node *) state;
}

static const CustomScanMethods leaf_methods = {"Other Leaf", create_state};
static const CustomScanMethods parent_methods = {"Other Parent", create_state};

static List *
columns_in_reverse(const RelOptInfo *rel, const RangeTblEntry *entry)
{
	List *columns = NIL;

	for (AttrNumber column = rel->max_attr; column > 0; column--)
	{
		Oid type;
		int32 modifier;
		Oid collation;
		Var *var;

		get_atttypetypmodcoll(entry->relid, column, &type, &modifier,
							  &collation);
		var = makeVar((int) rel->relid, column, type, modifier, collation, 0);
		columns = add_to_flat_tlist(columns, list_make1(var));
	}
	return columns;
}

static bool
has_alias(const RangeTblEntry *entry, const char *alias)
{
	return strcmp(entry->eref->aliasname, alias) == 0;
}

static Plan *
create_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets,
			List *clauses, List *children)
{
	const RangeTblEntry *entry = root->simple_rte_array[rel->relid];
	CustomScan *scan = makeNode(CustomScan);

	scan->scan.plan.targetlist = targets;
	scan->scan.scanrelid = entry->rtekind == RTE_RELATION ? rel->relid : 0;
	scan->custom_plans = children;
	scan->methods = children == NIL ? &leaf_methods : &parent_methods;
	if (children == NIL)
		scan->scan.plan.qual = extract_actual_clauses(clauses, false);
	else
		scan->custom_scan_tlist =
			list_copy_deep(((Plan *) linitial(children))->targetlist);
	if (has_alias(entry, "mapped"))
		scan->custom_scan_tlist = columns_in_reverse(rel, entry);
	return &scan->scan.plan;
}

static const CustomPathMethods path_methods = {"Other Scan", create_plan};

/* Ours take the place of all others, so the costs do not matter. */
static void
replace_paths(PlannerInfo *root, RelOptInfo *rel, Index index,
			  RangeTblEntry *entry)
{
	bool is_parent = has_alias(entry, "parent");
	ListCell *cell;

	if (previous_hook != NULL)
		previous_hook(root, rel, index, entry);
	if (!is_parent && !has_alias(entry, "leaf") && !has_alias(entry, "mapped"))
		return;
	foreach(cell, rel->pathlist)
	{
		CustomPath *path = makeNode(CustomPath);

		path->path = *(Path *) lfirst(cell);
		path->path.type = T_CustomPath;
		path->path.pathtype = T_CustomScan;
		path->path.pathkeys = NIL;
		path->path.parallel_safe = false;
		path->custom_paths = is_parent ? list_make1(lfirst(cell)) : NIL;
		path->methods = &path_methods;
		lfirst(cell) = path;
	}
	rel->partial_pathlist = NIL;
}

void
_PG_init(void)
{
	previous_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = replace_paths;
}
