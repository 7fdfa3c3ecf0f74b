/*
 * table_costs.c
 *		What the statistics say of a table's layout, and of reading it.
 *
 * The planner charges the same for comparing two integers and for searching a
 * document in TOAST.  We need to tell them apart, since we read rows that its
 * plan would not.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/pg_statistic.h"
#include "catalog/pg_type.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/selfuncs.h"
#include "nodes/nodeFuncs.h"

#include "plan/cost/table_costs.h"
#include "spec/condition.h"
#include "spec/costs.h"
#include "spec/expressions.h"

/* From here on, a range of values lies in one stretch of the table. */
#define CLUSTERED 0.7

/* From 0 for a column in random order, to 1 for one that is sorted. */
double
column_orderliness(const Table *table, AttrNumber column)
{
	VariableStatData statistics;
	AttStatsSlot slot;
	double correlation = 0;

	examine_variable(table->root, (Node *) table_column(table, column), 0,
					 &statistics);
	if (HeapTupleIsValid(statistics.statsTuple) &&
		get_attstatsslot(&slot, statistics.statsTuple,
						 STATISTIC_KIND_CORRELATION, InvalidOid,
						 ATTSTATSSLOT_NUMBERS))
	{
		correlation = (double) slot.numbers[0];
		free_attstatsslot(&slot);
	}
	ReleaseVariableStats(statistics);
	return correlation * correlation;
}

/* The column that a condition compares with a value, or 0. */
static AttrNumber
compared_column(const RestrictInfo *restriction)
{
	Node *clause = (Node *) restriction->clause;
	Node *left;
	Node *right;

	if (!is_opclause(clause) || (right = get_rightop(clause)) == NULL)
		return InvalidAttrNumber;
	left = get_leftop(clause);
	if (!contain_var_clause(right))
		return column_of(left);
	if (!contain_var_clause(left))
		return column_of(right);
	return InvalidAttrNumber;
}

/* The share of the table's pages in which the rows that pass are expected. */
double
conditions_span(const Table *table, List *restrictions)
{
	List *ranges = NIL;
	AttrNumber ordered = InvalidAttrNumber;
	ListCell *cell;

	foreach(cell, restrictions)
	{
		AttrNumber column = compared_column(lfirst(cell));

		if (ordered == InvalidAttrNumber && column > 0 &&
			column_orderliness(table, column) >= CLUSTERED)
			ordered = column;
		if (column > 0 && column == ordered)
			ranges = lappend(ranges, lfirst(cell));
	}
	return clauselist_selectivity(table->root, ranges, 0, JOIN_INNER, NULL);
}

/*
 * Of the columns that may be long, those whose bytes a condition goes through.
 * An equality is mostly decided by the length, or by the first few bytes.
 */
static List *
searched_columns(const Table *table, const RestrictInfo *restriction)
{
	Node *clause = (Node *) restriction->clause;
	List *searched = NIL;
	ListCell *cell;

	if (IsA(clause, NullTest) || IsA(clause, ScalarArrayOpExpr) ||
		restriction->mergeopfamilies != NIL)
		return NIL;
	foreach(cell, pull_var_clause(clause, PVC_RECURSE_PLACEHOLDERS))
	{
		const Var *var = lfirst(cell);

		if ((Index) var->varno == table->rel->relid && var->varattno > 0 &&
			get_typstorage(var->vartype) == TYPSTORAGE_EXTENDED)
			searched = list_append_unique_int(searched, var->varattno);
	}
	return searched;
}

/* For one row, as far as its values lie in the heap. */
static double
searching_cost(const Table *table, List *restrictions)
{
	double bytes = 0;
	ListCell *cell;
	ListCell *column;

	foreach(cell, restrictions)
	{
		foreach(column, searched_columns(table, lfirst(cell)))
			bytes += 1 + get_attavgwidth(table->entry->relid,
										 (AttrNumber) lfirst_int(column));
	}
	return SEARCHED_BYTE_COST * bytes;
}

/* What testing all rows adds to a Bloom Scan, apart from TOAST. */
double
conditions_cost(const Table *table, List *restrictions)
{
	bool needs_slot = false;
	double cost = searching_cost(table, restrictions);
	ListCell *cell;

	foreach(cell, restrictions)
	{
		RestrictInfo *restriction = lfirst(cell);
		QualCost charged;

		if (condition_is_batchable((Node *) restriction->clause))
			continue;
		needs_slot = true;
		cost_qual_eval_node(&charged, (Node *) restriction, table->root);
		if (cpu_operator_cost > 0)
			cost += OPERATOR_COST * charged.per_tuple / cpu_operator_cost;
	}
	return (cost + (needs_slot ? SLOT_COST : 0)) * table->rel->tuples;
}

/* Only VACUUM notes its size in the catalog, so we ask for that of the file. */
static double
toast_pages_of(const Table *table)
{
	Relation relation = table_open(table->entry->relid, NoLock);
	Oid toast = relation->rd_rel->reltoastrelid;
	double pages;

	table_close(relation, NoLock);
	if (!OidIsValid(toast) ||
		!ConditionalLockRelationOid(toast, AccessShareLock))
		return 0;
	relation = table_open(toast, NoLock);
	pages = RelationGetNumberOfBlocks(relation);
	table_close(relation, AccessShareLock);
	return pages;
}

/*
 * What testing all rows costs that the planner does not charge for.  It errs
 * high, since nothing says which column the table's TOAST belongs to.
 */
double
conditions_hidden_cost(const Table *table, List *restrictions)
{
	double cost = searching_cost(table, restrictions) * table->rel->tuples;

	return cost > 0 ? cost + TOAST_PAGE_COST * toast_pages_of(table) : 0;
}
