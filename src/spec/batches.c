/*
 * batches.c
 *		Which expressions, joins and aggregates can be run in batches.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_aggregate.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/syscache.h"

#include "spec/batches.h"
#include "spec/builtins.h"
#include "spec/condition.h"

typedef struct ColumnSearch
{
	int varno;
	Bitmapset *numbers;
} ColumnSearch;

/* Only min, max, bool_and and bool_or have an operator that sorts for them. */
static AggregateKind
kind_of_extreme(const Aggref *call, Oid order)
{
	switch (OidIsValid(order) ? call->aggtranstype : InvalidOid)
	{
		case InvalidOid:
			return AGGREGATE_UNKNOWN;
		case BOOLOID:
		case INT2OID:
		case INT4OID:
		case INT8OID:
		case DATEOID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return comparison_outcomes(order) == HOLDS_IF_LESS
					   ? AGGREGATE_LEAST_INTEGER
					   : AGGREGATE_GREATEST_INTEGER;
		case NUMERICOID:
			return comparison_outcomes(order) == HOLDS_IF_LESS
					   ? AGGREGATE_LEAST_NUMERIC
					   : AGGREGATE_GREATEST_NUMERIC;
		default:
			return AGGREGATE_EXTREME;
	}
}

/*
 * DISTINCT and ORDER BY are not looked at.  Also gives the transition function.
 */
AggregateKind
aggregate_kind_of(const Aggref *call, Oid *transition)
{
	HeapTuple tuple =
		SearchSysCache1(AGGFNOID, ObjectIdGetDatum(call->aggfnoid));
	Oid order;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for aggregate %u", call->aggfnoid);
	*transition = ((Form_pg_aggregate) GETSTRUCT(tuple))->aggtransfn;
	order = ((Form_pg_aggregate) GETSTRUCT(tuple))->aggsortop;
	ReleaseSysCache(tuple);

	switch (call->aggfnoid)
	{
		case F_COUNT_:
		case F_COUNT_ANY:
			return AGGREGATE_COUNT;
		case F_SUM_INT2:
		case F_SUM_INT4:
			return AGGREGATE_INTEGER_SUM;
		case F_AVG_INT2:
		case F_AVG_INT4:
			return AGGREGATE_INTEGER_AVERAGE;
		case F_SUM_INT8:
		case F_AVG_INT8:
			return AGGREGATE_BIGINT_SUM;
		case F_SUM_NUMERIC:
		case F_AVG_NUMERIC:
			return AGGREGATE_NUMERIC_SUM;
		case F_SUM_FLOAT4:
			return AGGREGATE_FLOAT4_SUM;
		case F_SUM_FLOAT8:
			return AGGREGATE_FLOAT8_SUM;
		case F_AVG_FLOAT4:
		case F_AVG_FLOAT8:
			return AGGREGATE_FLOAT_AVERAGE;
		default:
			return call->aggfnoid < FirstGenbkiObjectId
					   ? kind_of_extreme(call, order)
					   : AGGREGATE_UNKNOWN;
	}
}

static bool
note_columns(Node *node, void *context)
{
	ColumnSearch *search = context;
	const Var *column = (const Var *) node;

	if (node == NULL || !IsA(node, Var))
		return expression_tree_walker(node, note_columns, context);
	if (search->varno == ANY_INPUT || search->varno == column->varno)
		search->numbers = bms_add_member(search->numbers, column->varattno);
	return false;
}

/* The numbers of one input's columns, in an expression that fits batches. */
Bitmapset *
columns_read_by(Node *expression, int varno)
{
	ColumnSearch search = {varno};

	note_columns(expression, &search);
	return search.numbers;
}

static bool
needs_its_node(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (IsA(node, Var))
		return ((Var *) node)->varattno <= 0;
	return IsA(node, SubPlan) ||
		   expression_tree_walker(node, needs_its_node, context);
}

/*
 * A batch has no system columns and no whole rows, and a subquery's state
 * belongs to its plan node.  That there are no effects is the planner's
 * concern.
 */
bool
expression_fits_batches(Node *expression)
{
	return !needs_its_node(expression, NULL);
}

/* If so, this gives its keys, over the join's OUTER_VAR and INNER_VAR. */
bool
hash_join_fits_batches(const HashJoin *join, JoinKeys *outer, JoinKeys *inner)
{
	JoinType type = join->join.jointype;
	ListCell *cell;

	*outer = *inner = (JoinKeys){0};
	if (type != JOIN_INNER && type != JOIN_LEFT && type != JOIN_RIGHT &&
		type != JOIN_FULL && type != JOIN_SEMI && type != JOIN_ANTI)
		return false;
	foreach(cell, join->hashclauses)
	{
		if (!join_keys_add(outer, inner, lfirst(cell)))
			return false;
	}

	/* A look-up table compares the inner keys with each other as well. */
	return !join_keys_hash_may_fail(inner) &&
		   expression_fits_batches(
			   (Node *) list_make3(join->join.plan.targetlist,
								   join->join.plan.qual, join->join.joinqual));
}
