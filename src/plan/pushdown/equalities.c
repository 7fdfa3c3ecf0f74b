/*
 * equalities.c
 *		Which columns a join equates, and under which equality.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "plan/pushdown/equalities.h"

static bool
is_deterministic(Oid collation)
{
	return !OidIsValid(collation) || get_collation_isdeterministic(collation);
}

/* Do both call the same values equal? */
bool
equality_suits(Oid equality, Oid collation, KeyKind kind)
{
	return op_in_opfamily(equality, kind.family) &&
		   (collation == kind.collation ||
			(is_deterministic(collation) && is_deterministic(kind.collation)));
}

/* The clauses that both rows of a pair must pass to be partners. */
List *
join_equalities(Plan *join)
{
	List *own = NIL;

	if (IsA(join, HashJoin))
		own = ((HashJoin *) join)->hashclauses;
	else if (IsA(join, MergeJoin))
		own = ((MergeJoin *) join)->mergeclauses;
	return list_concat_copy(own, ((Join *) join)->joinqual);
}

/* OUTER_VAR or INNER_VAR for a join's expression that is a column, or 0. */
int
join_side_of(Node *expression)
{
	Var *var = (Var *) without_relabeling(expression);

	return IsA(var, Var) && var->varattno > 0 ? (int) var->varno : 0;
}

#define NAMES_OUTER 1
#define NAMES_INNER 2

static bool
note_inputs(Node *node, void *inputs)
{
	if (node != NULL && IsA(node, Var))
		*(int *) inputs |=
			((Var *) node)->varno == INNER_VAR ? NAMES_INNER : NAMES_OUTER;
	return expression_tree_walker(node, note_inputs, inputs);
}

/* One key each, if the clause equates an expression of each side. */
bool
join_equality_of_sides(Node *clause, JoinKeys *outer, JoinKeys *inner)
{
	int left = 0;
	int right = 0;

	*outer = *inner = (JoinKeys){0};
	if (!IsA(clause, OpExpr) || list_length(((OpExpr *) clause)->args) != 2)
		return false;
	note_inputs(get_leftop(clause), &left);
	note_inputs(get_rightop(clause), &right);
	if (left == NAMES_OUTER && right == NAMES_INNER)
		return join_keys_add(outer, inner, clause);
	return left == NAMES_INNER && right == NAMES_OUTER &&
		   join_keys_add(inner, outer, clause);
}

/* Likewise, if both are columns, apart from casts that lose nothing. */
bool
join_equality_sides(Node *clause, JoinKeys *outer, JoinKeys *inner)
{
	if (!join_equality_of_sides(clause, outer, inner))
		return false;
	join_keys_drop_widening(outer);
	join_keys_drop_widening(inner);
	return are_columns(outer->expressions) && are_columns(inner->expressions);
}

/*
 * The column of the other side that each output row of the join has equal to
 * the key, as an OUTER_VAR of that side.  NULL if there is none.
 */
Node *
join_twin_of(Plan *join, bool of_inner, Node *key, KeyKind kind, Oid *type)
{
	JoinType join_type = ((Join *) join)->jointype;
	List *clauses = join_equalities(join);
	ListCell *cell;

	if ((join_type != JOIN_INNER && join_type != JOIN_SEMI &&
		 !IS_RIGHT_SEMI_JOIN(join_type)) ||
		column_of(key) == InvalidAttrNumber)
		return NULL;
	foreach(cell, clauses)
	{
		OpExpr *clause = lfirst(cell);
		JoinKeys sides[2];
		Var *twin;

		if (!join_equality_sides((Node *) clause, &sides[0], &sides[1]) ||
			column_of(linitial(sides[of_inner].expressions)) !=
				column_of(key) ||
			!equality_suits(clause->opno, clause->inputcollid, kind))
			continue;
		*type = linitial_oid(sides[!of_inner].types);
		twin = (Var *) copyObject(
			without_relabeling(linitial(sides[!of_inner].expressions)));
		twin->varno = OUTER_VAR;
		twin->varnosyn = 0;
		return (Node *) twin;
	}
	return NULL;
}
