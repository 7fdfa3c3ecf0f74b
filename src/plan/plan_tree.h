/*
 * plan_tree.h
 *		Questions about a finished plan.
 */
#ifndef BLOOM_PLAN_TREE_H
#define BLOOM_PLAN_TREE_H

#include "nodes/plannodes.h"

#include "plan/safety/node_traits.h"

/* The columns by which a node sorts or groups its input. */
typedef struct RowComparison
{
	int count;
	const AttrNumber *columns;
	const Oid *operators;
	const Oid *collations;
} RowComparison;

extern RowComparison plan_row_comparison(const Plan *plan);
extern List *plan_child_slots(Plan *plan);
extern List *plan_list_nodes(const PlannedStmt *statement);
extern bool plan_expressions(Plan *plan, List **expressions);
extern bool plan_may_be_edited(const Plan *plan);
extern bool plan_is_relay(const Plan *plan);
extern Plan **plan_under_relays(Plan **slot);
extern bool scan_reads_by_index(const Plan *plan);
extern List *scan_conditions(Plan *plan);
extern Plan *plan_input(const Plan *plan);
extern AttrNumber scan_column_of(const Plan *scan, Node *expression);

static inline Node *
plan_output(const Plan *plan, AttrNumber column)
{
	return (Node *) list_nth_node(TargetEntry, plan->targetlist, column - 1)
		->expr;
}

#endif
