/*
 * range_bounds.c
 *		The bounds that a join's conditions set on a column of one side.
 *
 * The column is an integer, a date or a timestamp.  A bound is a column of the
 * other side, or for a time also some arithmetic on one.  It is brought to the
 * column's type, and shifted so that it is inclusive and never too tight.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "key/key.h"
#include "plan/pushdown/equalities.h"
#include "plan/safety/times.h"
#include "plan/sources/range_bounds.h"
#include "spec/builtins.h"
#include "spec/condition.h"

/* The one column that an expression reads, or NULL. */
static Var *
sole_column(Node *expression)
{
	List *columns = pull_var_clause(expression, 0);

	return list_length(columns) == 1 &&
				   ((Var *) linitial(columns))->varattno > 0
			   ? linitial(columns)
			   : NULL;
}

Var *
bound_column(const BoundSpec *bound)
{
	return bound->expression != NULL ? sole_column(bound->expression) : NULL;
}

/* "inward" is 1 for a lower bound, and -1 for an upper one. */
static BoundSpec
bound_in_type(Node *bound, Oid own, Oid wanted, int inward, bool is_strict)
{
	BoundSpec spec = {copyObject(bound), is_strict ? inward : 0};

	if (key_is_integer(wanted) && key_is_integer(own))
		return column_of(bound) != InvalidAttrNumber ? spec : (BoundSpec){0};
	if (!is_time_type(wanted) || !is_time_type(own))
		return (BoundSpec){0};
	spec.expression =
		coerce_to_target_type(NULL, spec.expression, exprType(bound), wanted,
							  -1, COERCION_EXPLICIT, COERCE_EXPLICIT_CAST, -1);

	/* Unlike the operator's, these conversions lose something. */
	if (own == TIMESTAMPTZOID && wanted != own)
		spec.shift = -inward * (ZONE_DRIFT * units_a_day(wanted));
	else if (wanted == DATEOID && wanted != own)
		spec.shift = 0;
	return spec.expression != NULL &&
				   time_suits_ordinary_column(spec.expression)
			   ? spec
			   : (BoundSpec){0};
}

/* Take a comparison that has the column on its left, if it is the first. */
static void
add_comparison(RangeSpec *range, Oid comparison, Node *bound)
{
	int holds_if = comparison_outcomes(comparison);
	int direction = holds_if & ~HOLDS_IF_EQUAL;
	BoundSpec *end = direction == HOLDS_IF_GREATER ? &range->low : &range->high;
	Oid types[2];

	if ((direction != HOLDS_IF_GREATER && direction != HOLDS_IF_LESS) ||
		end->expression != NULL)
		return;
	op_input_types(comparison, &types[0], &types[1]);
	*end = bound_in_type(bound, types[1], types[0],
						 direction == HOLDS_IF_GREATER ? 1 : -1,
						 direction == holds_if);
	if (end->expression != NULL)
	{
		bound_column(end)->varno = OUTER_VAR;
		bound_column(end)->varnosyn = 0;
	}
}

static bool
is_binary_operator(Node *clause)
{
	return is_opclause(clause) && list_length(((OpExpr *) clause)->args) == 2;
}

static RangeSpec
range_of_column(const Join *join, const Var *key)
{
	RangeSpec range = {0};
	ListCell *cell;

	foreach(cell, join->joinqual)
	{
		OpExpr *clause = lfirst(cell);

		for (int at = 0; at < 2 && is_binary_operator((Node *) clause); at++)
		{
			Node *bound = list_nth(clause->args, !at);

			if (equal(without_relabeling(list_nth(clause->args, at)), key) &&
				sole_column(bound) != NULL &&
				sole_column(bound)->varno != key->varno)
				add_comparison(&range,
							   at == 0 ? clause->opno
									   : get_commutator(clause->opno),
							   bound);
		}
	}
	return range;
}

static int
count_bounds(const RangeSpec *range)
{
	return (range->low.expression != NULL) + (range->high.expression != NULL);
}

static bool
make_key(Var *column, JoinKeys *key)
{
	Oid equality =
		lookup_type_cache(getBaseType(column->vartype), TYPECACHE_EQ_OPR)
			->eq_opr;
	JoinKeys other = {0};

	*key = other;
	return join_keys_add(
		key, &other,
		(Node *) make_opclause(equality, BOOLOID, false, (Expr *) column,
							   (Expr *) column, InvalidOid, InvalidOid));
}

/* Of that side's columns, the first that has the most bounds.  False if none. */
bool
range_bounds_of(const Join *join, bool of_inner, RangeBounds *bounds)
{
	Var *best = NULL;
	ListCell *cell;
	ListCell *argument;

	*bounds = (RangeBounds){0};
	foreach(cell, join->joinqual)
	{
		if (!is_binary_operator(lfirst(cell)))
			continue;
		foreach(argument, ((OpExpr *) lfirst(cell))->args)
		{
			Var *column = (Var *) without_relabeling(lfirst(argument));
			RangeSpec range;
			Oid type;

			if (join_side_of((Node *) column) !=
				(of_inner ? INNER_VAR : OUTER_VAR))
				continue;

			/* Another type can be relabeled as an integer, in another order. */
			type = getBaseType(column->vartype);
			if (type != getBaseType(exprType(lfirst(argument))) ||
				!(key_is_integer(type) || is_time_type(type)))
				continue;
			range = range_of_column(join, column);
			if (count_bounds(&range) > count_bounds(&bounds->range))
			{
				bounds->range = range;
				best = column;
			}
		}
	}
	return best != NULL && make_key(best, &bounds->key);
}
