/*
 * describe.h
 *		Naming a plan's nodes and expressions, for a notice.
 */
#ifndef BLOOM_DESCRIBE_H
#define BLOOM_DESCRIBE_H

#include "nodes/plannodes.h"

extern const char *describe_node(const Plan *plan);
extern const char *describe_expression(const PlannedStmt *statement,
									   const Plan *plan, Node *expression);
extern const char *describe_tables(const PlannedStmt *statement, Plan *plan);

extern const char *describe_join(const PlannedStmt *statement, Plan *join);
extern List *add_table_names(List *names, const PlannedStmt *statement,
							 Plan *plan);

#endif
