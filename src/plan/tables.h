/*
 * tables.h
 *		What the planner knew of each table, for use once the plan is finished.
 */
#ifndef BLOOM_TABLES_H
#define BLOOM_TABLES_H

#include "nodes/pathnodes.h"
#include "nodes/plannodes.h"

typedef struct Table
{
	PlannerInfo *root;
	RelOptInfo *rel;
	RangeTblEntry *entry;
} Table;

/* Those of one statement. */
typedef struct Tables
{
	List *seen; /* of Table */

	/* By index in the finished range table; NULL for what is no table. */
	Table **by_index;
	int count;

	bool has_foreign;

	/* See hidden_rows.c. */
	bool has_barrier; /* some security-barrier view is in the statement */
	Bitmapset *outside_barriers; /* if so, the indexes that are in none */
} Tables;

extern void tables_note(Tables *tables, PlannerInfo *root, RelOptInfo *rel,
						RangeTblEntry *entry);
extern void tables_index(Tables *tables, const PlannedStmt *statement);
extern const Table *table_of_scan(const Tables *tables, const Plan *scan);
extern bool bloom_scan_can_read(Oid table);
extern Index table_named_ancestor(const Table *table);
extern bool table_has_policy(const Table *table);
extern Var *table_column(const Table *table, AttrNumber column);
extern double distinct_values_of(PlannerInfo *root, Node *column);
extern double table_distinct(const Table *table, AttrNumber column);

#endif
