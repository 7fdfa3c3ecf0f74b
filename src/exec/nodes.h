/*
 * nodes.h
 *		The three plan nodes, as the planner sees them.
 *
 * Bloom Scan reads a heap table and probes its rows a page at a time.  Its
 * custom_exprs are the probes that the query spelled out.
 *
 * Bloom Build stands under a Hash node and fills a runtime filter with the
 * keys that pass through.  Bloom Filter probes runtime filters above any other
 * node.  Both have that node as their outer plan, and return its own slots.
 *
 * In the two that probe, custom_private is a list with the number of guards of
 * each of custom_exprs, and then a JoinKeys for each runtime filter.  A probe's
 * guards are the quals that a Seq Scan would evaluate between the probe before
 * and this one.  In Bloom Build, custom_private is one JoinKeys, and the number
 * of rows expected.
 */
#ifndef BLOOM_NODES_H
#define BLOOM_NODES_H

#include "catalog/pg_type.h"
#include "nodes/extensible.h"

/* One side of the keys that a runtime filter takes from its join. */
typedef struct JoinKeys
{
	int filter_id; /* as EXPLAIN shows it */
	int param;	   /* signaled when the filter is to be rebuilt */
	List *expressions;
	List *operators;
	List *collations;
} JoinKeys;

extern const CustomScanMethods bloom_scan_methods;
extern const CustomScanMethods bloom_build_methods;
extern const CustomScanMethods bloom_filter_methods;

extern void bloom_install_executor(void);

/* A plan can hold only what the server knows how to copy and serialize. */
static inline List *
join_keys_to_list(const JoinKeys *keys)
{
	return list_make5(makeInteger(keys->filter_id), makeInteger(keys->param),
					  keys->expressions, keys->operators, keys->collations);
}

static inline JoinKeys
join_keys_from_list(List *list)
{
	return (JoinKeys){intVal(linitial(list)), intVal(lsecond(list)),
					  lthird(list), lfourth(list), list_nth(list, 4)};
}

static inline Node *
create_node_state(Size size, const CustomExecMethods *methods)
{
	CustomScanState *state =
		(CustomScanState *) newNode(size, T_CustomScanState);

	state->methods = methods;
	return (Node *) state;
}

static inline bool
is_bloom_node(const Plan *plan, const CustomScanMethods *methods)
{
	return IsA(plan, CustomScan) &&
		   ((const CustomScan *) plan)->methods == methods;
}

static inline Node *
without_relabeling(Node *expression)
{
	while (IsA(expression, RelabelType))
		expression = (Node *) ((RelabelType *) expression)->arg;
	return expression;
}

/* The column that an expression at a scan merely names, or else 0. */
static inline AttrNumber
column_of(Node *expression)
{
	Var *var = (Var *) without_relabeling(expression);

	return IsA(var, Var) && var->varattno > 0 ? var->varattno
											  : InvalidAttrNumber;
}

static inline bool
is_anonymous_row(Node *key)
{
	return IsA(key, RowExpr) && ((RowExpr *) key)->row_typeid == RECORDOID;
}

/* The fields of ROW(...), or else the key alone. */
static inline List *
fields_of_key(Node *key)
{
	return is_anonymous_row(key) ? ((RowExpr *) key)->args : list_make1(key);
}

#endif
