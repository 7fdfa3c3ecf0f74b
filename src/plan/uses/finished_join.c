/*
 * finished_join.c
 *		Which hash joins a Bloom Join can answer for, from exact keys alone.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "plan/cost/payoff.h"
#include "plan/uses/uses.h"
#include "spec/costs.h"
#include "spec/join_keys.h"

typedef struct Substitution
{
	const HashJoin *join;
	const JoinKeys *outer;
	const JoinKeys *inner;
	bool has_failed;
} Substitution;

/*
 * Of two equal keys, the planner may take either side's for the output.  Words
 * are equal only if they are the same, so the outer one will do.
 */
static Node *
without_inner_columns(Node *node, void *context)
{
	Substitution *substitution = context;
	const JoinKeys *inner = substitution->inner;

	if (node == NULL || !IsA(node, Var) || ((Var *) node)->varno != INNER_VAR)
		return expression_tree_mutator(node, without_inner_columns, context);
	for (int i = 0; i < list_length(inner->expressions); i++)
	{
		Node *twin = list_nth(substitution->outer->expressions, i);

		if (column_of(list_nth(inner->expressions, i)) == column_of(node) &&
			column_of(node) != InvalidAttrNumber && IsA(twin, Var) &&
			exprType(twin) == exprType(node) &&
			exprTypmod(twin) == exprTypmod(node) &&
			key_form_of(list_nth_oid(inner->families, i),
						list_nth_oid(inner->types, i), InvalidOid) == KEY_WORD)
			return (Node *) copyObject(twin);
	}
	substitution->has_failed = true;
	return node;
}

/*
 * Integers may take as little as a bit each.  There is no telling beforehand,
 * and if they do not, we find out within the first few that fill the memory.
 */
static bool
is_expected_to_fit(const HashJoin *join, const JoinKeys *inner, KeyRole role)
{
	double bytes_a_key = INDEX_BYTES_A_KEY + (role == ROLE_INNER_JOIN ? 4 : 0);
	ListCell *cell;

	foreach(cell, inner->expressions)
	{
		int16 length = get_typlen(exprType(lfirst(cell)));

		bytes_a_key += length > 0 ? length : innerPlan(join)->plan_width;
	}
	if (list_length(inner->types) == 1 &&
		key_form_of(linitial_oid(inner->families), linitial_oid(inner->types),
					InvalidOid) == KEY_WORD)
		bytes_a_key = 1.0 / BITS_PER_BYTE;
	return innerPlan(join)->plan_rows * bytes_a_key <=
		   (double) get_hash_memory_limit();
}

/* ROLE_FILTER if the hash join has to run. */
KeyRole
finish_role(Placement *placement, HashJoin *join, const JoinKeys *outer,
			const JoinKeys *inner)
{
	Substitution substitution = {join, outer, inner};
	JoinType type = join->join.jointype;
	KeyRole role = ROLE_FILTER;

	if (type == JOIN_ANTI)
		role = ROLE_ANTI_JOIN;
	else if (type == JOIN_SEMI ||
			 (type == JOIN_INNER && join->join.inner_unique))
		role = ROLE_SEMI_JOIN;
	else if (type == JOIN_INNER)
		role = ROLE_INNER_JOIN;
	if (role == ROLE_FILTER || join->join.joinqual != NIL ||
		join->join.plan.qual != NIL ||
		list_length(outer->expressions) != list_length(join->hashclauses))
		return ROLE_FILTER;

	/* Those of an anti join are NULL. */
	if (role != ROLE_ANTI_JOIN)
		without_inner_columns((Node *) join->join.plan.targetlist,
							  &substitution);
	if (substitution.has_failed)
		return ROLE_FILTER;
	if (placement->is_forced ||
		(outerPlan(join)->plan_rows >= FEWEST_FINISHED_ROWS &&
		 is_expected_to_fit(join, inner, role)) ||
		IsA(*plan_under_relays(&outerPlan(join)), ForeignScan))
		return role;
	return ROLE_FILTER;
}

static Node *
first_not_null(Var *column, Node *key)
{
	CoalesceExpr *either = makeNode(CoalesceExpr);

	either->coalescetype = exprType(key);
	either->coalescecollid = exprCollation(key);
	either->args = list_make2(column, key);
	either->location = -1;
	return (Node *) either;
}

/*
 * Give the inner rows a column for a replayed key, and have the join look there
 * first.  Other rows leave it NULL: a computed key can be far larger than the
 * TOAST pointer that it is made from.  Returns the column's number.
 */
static int
add_replay_column(HashJoin *join, Plan *result, int key)
{
	Hash *hash = (Hash *) innerPlan(join);
	ListCell *hashed = list_nth_cell(hash->hashkeys, key);
	List *compared = list_nth_node(OpExpr, join->hashclauses, key)->args;
	AttrNumber column = (AttrNumber) (list_length(result->targetlist) + 1);
	TargetEntry *entry =
		makeTargetEntry((Expr *) makeNullConst(exprType(lfirst(hashed)), -1,
											   exprCollation(lfirst(hashed))),
						column, NULL, false);
	Var *var = makeVarFromTargetEntry(OUTER_VAR, entry);
	Var *of_join;

	var->varnosyn = 0;
	of_join = copyObject(var);
	of_join->varno = INNER_VAR;
	result->targetlist = lappend(result->targetlist, entry);
	hash->plan.targetlist =
		lappend(hash->plan.targetlist,
				makeTargetEntry((Expr *) copyObject(var), column, NULL, false));
	lfirst(hashed) = first_not_null(var, lfirst(hashed));
	lsecond(compared) = first_not_null(of_join, lsecond(compared));
	return column;
}

/*
 * If the keys outgrow their memory, the hash join gets rows that are made from
 * them.  So each key needs a column of its own.  Returns their numbers.
 */
static List *
find_replay_columns(Placement *placement, HashJoin *join, const JoinKeys *inner)
{
	Plan *hash = innerPlan(join);
	Plan *result = NULL;
	List *columns = NIL;
	ListCell *cell;

	foreach(cell, inner->expressions)
	{
		int column = column_of(lfirst(cell));

		if (column == InvalidAttrNumber || list_member_int(columns, column))
		{
			if (result == NULL)
			{
				result = (Plan *) makeNode(Result);
				edit_pass_through(placement, result, outerPlan(hash));
				outerPlan(hash) = result;
			}
			column =
				add_replay_column(join, result, foreach_current_index(cell));
		}
		columns = lappend_int(columns, column);
	}
	return columns;
}

/* Put a Bloom Join over the hash join. */
void
finish_join(Placement *placement, Plan **slot, JoinKeys outer, BuildSpec *build)
{
	HashJoin *join = (HashJoin *) *slot;
	const JoinKeys *inner = &build->keys;
	Substitution substitution = {join, &outer, inner};

	if (join->join.jointype != JOIN_ANTI)
		join->join.plan.targetlist = (List *) without_inner_columns(
			(Node *) join->join.plan.targetlist, &substitution);
	build->replay_columns = find_replay_columns(placement, join, inner);
	spec_add(edit_relay(placement, slot, BLOOM_JOIN), JOIN_SPEC,
			 &(JoinSpec){.keys = outer});
}
