/*
 * hidden_rows.c
 *		Which parts of a plan see rows that the user may not.
 *
 * A row-security policy hides rows by conditions in its table's scan.  A
 * security-barrier view may hide them by anything in its query.  No filter may
 * see such a row, because EXPLAIN ANALYZE would tell how many it removed.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "rewrite/rewriteManip.h"
#include "utils/rel.h"

#include "plan/plan_tree.h"
#include "plan/safety/hidden_rows.h"

/* The target of an UPDATE through a view has no subquery to mark. */
static bool
is_barrier(const RangeTblEntry *entry)
{
	Relation view;
	bool result;

	if (entry->security_barrier || entry->rtekind != RTE_RELATION ||
		entry->relkind != RELKIND_VIEW)
		return entry->security_barrier;
	view = RelationIdGetRelation(entry->relid);
	result = RelationIsSecurityView(view);
	RelationClose(view);
	return result;
}

/* The column names of all entries of this query, and of its open subqueries. */
static List *
add_open_entries(List *names, const PlannerInfo *root)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, root->parse->rtable)
		names = lappend(names, lfirst_node(RangeTblEntry, cell)->eref);
	for (int index = 1; index < root->simple_rel_array_size; index++)
	{
		const RelOptInfo *rel = root->simple_rel_array[index];

		if (rel != NULL && rel->subroot != NULL &&
			!root->simple_rte_array[index]->security_barrier)
			names = add_open_entries(names, rel->subroot);
	}

	/* The subqueries of its expressions, and its CTEs. */
	foreach(cell, root->glob->subroots)
	{
		if (((PlannerInfo *) lfirst(cell))->parent_root == root)
			names = add_open_entries(names, lfirst(cell));
	}
	return names;
}

/*
 * Note the entries of the finished range table that are outside of all barrier
 * views.  As in tables.c, an entry is known by the address of its names.
 */
void
barriers_find(Tables *tables, const PlannedStmt *statement)
{
	const PlannerInfo *top;
	List *open_names;
	ListCell *cell;

	foreach(cell, statement->rtable)
		tables->has_barrier |= is_barrier(lfirst(cell));
	if (!tables->has_barrier || tables->seen == NIL)
		return;
	top = ((Table *) linitial(tables->seen))->root;
	while (top->parent_root != NULL)
		top = top->parent_root;
	open_names = add_open_entries(NIL, top);
	foreach(cell, statement->rtable)
	{
		if (list_member_ptr(open_names, lfirst_node(RangeTblEntry, cell)->eref))
			tables->outside_barriers = bms_add_member(
				tables->outside_barriers, foreach_current_index(cell) + 1);
	}
}

/*
 * Might the node be part of a barrier view's query?  It is not if it has a scan
 * from outside of such views beneath it.
 */
bool
node_is_behind_barrier(const Tables *tables, Plan *plan)
{
	List *children;
	ListCell *cell;

	if (!tables->has_barrier)
		return false;
	if ((node_has(plan, IS_SCAN) || IsA(plan, SubqueryScan)) &&
		bms_is_member((int) ((Scan *) plan)->scanrelid,
					  tables->outside_barriers))
		return false;
	children = plan_child_slots(plan);
	foreach(cell, children)
	{
		if (!node_is_behind_barrier(tables, *(Plan **) lfirst(cell)))
			return false;
	}
	return true;
}

/* Might the node be what hides rows from the user? */
bool
node_may_hide_rows(const Tables *tables, Plan *plan)
{
	const Table *table = table_of_scan(tables, plan);
	bool keeps_all =
		scan_conditions(plan) == NIL &&
		(table != NULL || node_has(plan, PASSES_ROWS) || IsA(plan, Agg));

	return !keeps_all && ((table != NULL && table_has_policy(table)) ||
						  node_is_behind_barrier(tables, plan));
}

/* The planner gives the query's own conditions the highest level. */
bool
restriction_is_policy(const Table *table, const RestrictInfo *restriction)
{
	return table_has_policy(table) &&
		   restriction->security_level < table->root->qual_security_level;
}

/* Is this qual of the finished scan known to be none of the policy's? */
static bool
is_users_own(const Table *table, const Scan *scan, Node *qual)
{
	bool is_found = false;
	ListCell *cell;

	foreach(cell, table->rel->baserestrictinfo)
	{
		RestrictInfo *restriction = lfirst(cell);
		Node *clause = (Node *) copyObject(restriction->clause);

		ChangeVarNodes(clause, (int) table->rel->relid, (int) scan->scanrelid,
					   0);
		if (!equal(clause, qual))
			continue;
		if (restriction_is_policy(table, restriction))
			return false;
		is_found = true;
	}
	return is_found;
}

/*
 * How many of a Seq Scan's quals may meet hidden rows.  Those are the first: the
 * policy's, and any leakproof ones that the planner has put among them.
 */
int
scan_screening_quals(const Tables *tables, Plan *scan)
{
	const Table *table = table_of_scan(tables, scan);
	int count = list_length(scan->qual);

	if (!node_may_hide_rows(tables, scan))
		return 0;
	if (node_is_behind_barrier(tables, scan))
		return count;
	while (count > 0 &&
		   is_users_own(table, (Scan *) scan, list_nth(scan->qual, count - 1)))
		count--;
	return count;
}
