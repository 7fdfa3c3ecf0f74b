/*
 * tables.c
 *		What the planner knew of each table, for use once the plan is finished.
 *
 * A finished plan no longer shows a table's size, its indexes or which of its
 * conditions came from a policy.  So we note each table as it is planned.  The
 * finished range table is made of shallow copies, which lets us know an entry
 * again by the address of its column names.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/pg_am.h"
#include "nodes/makefuncs.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/selfuncs.h"

#include "plan/planner.h"
#include "plan/tables.h"

bool bloom_enable_scan = true;

void
tables_note(Tables *tables, PlannerInfo *root, RelOptInfo *rel,
			RangeTblEntry *entry)
{
	Table *table = palloc(sizeof(Table));

	*table = (Table){root, rel, entry};
	tables->seen = lappend(tables->seen, table);
	tables->has_foreign |= entry->relkind == RELKIND_FOREIGN_TABLE;
}

static int
compare_names(const ListCell *a, const ListCell *b)
{
	uintptr_t left = (uintptr_t) ((Table *) lfirst(a))->entry->eref;
	uintptr_t right = (uintptr_t) ((Table *) lfirst(b))->entry->eref;

	return (left > right) - (left < right);
}

/* NULL if there is none, or if several share the names. */
static Table *
find_table(const List *seen, const RangeTblEntry *entry)
{
	int low = 0;
	int high = list_length(seen);
	Table *table;

	while (low < high)
	{
		int middle = (low + high) / 2;

		table = list_nth(seen, middle);
		if ((uintptr_t) table->entry->eref < (uintptr_t) entry->eref)
			low = middle + 1;
		else
			high = middle;
	}
	if (low == list_length(seen) ||
		(low + 1 < list_length(seen) &&
		 ((Table *) list_nth(seen, low + 1))->entry->eref == entry->eref))
		return NULL;
	table = list_nth(seen, low);
	return table->entry->eref == entry->eref &&
				   table->entry->relid == entry->relid
			   ? table
			   : NULL;
}

/*
 * Finishing the plan renumbers the planner's links from partitions to their
 * parents in place.  Its estimates need them as they were, so give it copies.
 */
static void
restore_links(PlannerInfo *root)
{
	for (int index = 1;
		 root->append_rel_array != NULL && index < root->simple_rel_array_size;
		 index++)
	{
		const AppendRelInfo *link = root->append_rel_array[index];
		AppendRelInfo *copy;

		if (link == NULL)
			continue;
		if (link->child_relid == (Index) index)
			return;
		copy =
			memcpy(palloc(sizeof(AppendRelInfo)), link, sizeof(AppendRelInfo));
		copy->parent_relid -= link->child_relid - (Index) index;
		copy->child_relid = (Index) index;
		root->append_rel_array[index] = copy;
	}
}

void
tables_index(Tables *tables, const PlannedStmt *statement)
{
	ListCell *cell;

	list_sort(tables->seen, compare_names);
	tables->count = list_length(statement->rtable) + 1;
	tables->by_index = palloc0((size_t) tables->count * sizeof(Table *));
	foreach(cell, statement->rtable)
	{
		RangeTblEntry *entry = lfirst(cell);

		if (entry->rtekind == RTE_RELATION)
			tables->by_index[foreach_current_index(cell) + 1] =
				find_table(tables->seen, entry);
	}
	foreach(cell, tables->seen)
		restore_links(((const Table *) lfirst(cell))->root);
}

/* NULL unless the node scans one table that we have noted. */
const Table *
table_of_scan(const Tables *tables, const Plan *scan)
{
	switch (nodeTag(scan))
	{
		case T_SeqScan:
		case T_SampleScan:
		case T_IndexScan:
		case T_IndexOnlyScan:
		case T_BitmapHeapScan:
		case T_ForeignScan:
		case T_CustomScan:
			return tables->by_index[((const Scan *) scan)->scanrelid];
		default:
			return NULL;
	}
}

/* The table must be locked already. */
bool
bloom_scan_can_read(Oid table)
{
	Relation relation = table_open(table, NoLock);
	bool is_heap = relation->rd_rel->relam == HEAP_TABLE_AM_OID;

	table_close(relation, NoLock);
	return is_heap && bloom_enable_scan;
}

/* The table that the query names: this one, or the one that it is part of. */
Index
table_named_ancestor(const Table *table)
{
	AppendRelInfo **links = table->root->append_rel_array;
	Index index = table->rel->relid;

	while (links != NULL && links[index] != NULL &&
		   OidIsValid(links[index]->parent_reloid))
		index = links[index]->parent_relid;
	return index;
}

bool
table_has_policy(const Table *table)
{
	return table->root->simple_rte_array[table_named_ancestor(table)]
			   ->securityQuals != NIL;
}

/* As the planner knows it. */
Var *
table_column(const Table *table, AttrNumber column)
{
	Oid type;
	int32 typmod;
	Oid collation;

	get_atttypetypmodcoll(table->entry->relid, column, &type, &typmod,
						  &collation);
	return makeVar((int) table->rel->relid, column, type, typmod, collation, 0);
}

/* In the whole table; 0 if unknown. */
double
distinct_values_of(PlannerInfo *root, Node *column)
{
	VariableStatData statistics;
	bool is_default;
	double distinct;

	examine_variable(root, column, 0, &statistics);
	distinct = get_variable_numdistinct(&statistics, &is_default);
	ReleaseVariableStats(statistics);
	return is_default ? 0 : distinct;
}

double
table_distinct(const Table *table, AttrNumber column)
{
	return distinct_values_of(table->root,
							  (Node *) table_column(table, column));
}
