/*
 * hidden_rows.h
 *		Which parts of a plan see rows that the user may not.
 */
#ifndef BLOOM_HIDDEN_ROWS_H
#define BLOOM_HIDDEN_ROWS_H

#include "plan/tables.h"

extern void barriers_find(Tables *tables, const PlannedStmt *statement);
extern bool node_is_behind_barrier(const Tables *tables, Plan *plan);
extern bool node_may_hide_rows(const Tables *tables, Plan *plan);
extern bool restriction_is_policy(const Table *table,
								  const RestrictInfo *restriction);
extern int scan_screening_quals(const Tables *tables, Plan *scan);

#endif
