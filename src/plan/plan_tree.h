/*
 * plan_tree.h
 *		Questions about a finished plan.
 */
#ifndef BLOOM_PLAN_TREE_H
#define BLOOM_PLAN_TREE_H

#include "nodes/plannodes.h"

/* What in a statement hides rows from its user. */
typedef struct Secrecy
{
	bool has_barrier;		   /* a security-barrier view */
	bool has_inherited_policy; /* row security on a parent table */
	List *tables_with_policy;
} Secrecy;

extern List *plan_child_slots(Plan *plan);
extern bool plan_is_of_other_extension(const Plan *plan);
extern int plan_last_node_id(const PlannedStmt *statement);
extern Secrecy plan_secrecy(const PlannedStmt *statement);

#endif
