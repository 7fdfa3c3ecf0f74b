/*
 * arms.c
 *		By which keys the rows that can pass some conditions are found.
 *
 * An arm is a set of equalities between the input's row and values of the pass.
 * Every row that passes the conditions must satisfy all equalities of some arm.
 * The conditions are tested again, so an arm may leave any of them out.
 */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "plan/rescans/arms.h"
#include "plan/safety/repeats.h"

typedef struct Equality
{
	JoinKeys key; /* of one column, as is "wanted" */
	JoinKeys wanted;
	Node *array;
} Equality;

typedef struct DependenceSearch
{
	const Safety *safety;
	int found;
} DependenceSearch;

static List *arms_of(Safety *safety, Node *condition);

static bool
find_dependence(Node *node, void *context)
{
	DependenceSearch *search = context;

	if (node == NULL)
		return false;
	if (IsA(node, Var))
		search->found |= ((Var *) node)->varno == OUTER_VAR ? ON_PASS : ON_ROW;
	else if (IsA(node, SubPlan))
		search->found |= ON_SUBQUERY;
	else if (IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXEC &&
			 !param_is_fixed(search->safety, ((Param *) node)->paramid))
		search->found |= ON_PASS;
	return expression_tree_walker(node, find_dependence, context);
}

/* For an expression of a scan, or of a nested loop. */
int
dependence_of(const Safety *safety, Node *expression)
{
	DependenceSearch search = {safety};

	find_dependence(expression, &search);
	return search.found;
}

static Node *
null_test(Node *operand)
{
	NullTest *test = makeNode(NullTest);

	test->arg = (Expr *) operand;
	test->nulltesttype = IS_NULL;
	test->location = -1;
	return (Node *) test;
}

/* "a IS NOT DISTINCT FROM b" is "a = b OR a IS NULL AND b IS NULL". */
static Node *
spelled_out(Node *condition)
{
	OpExpr *equality;

	if (!is_notclause(condition) ||
		!IsA(get_notclausearg(condition), DistinctExpr))
		return condition;
	equality = copyObject((OpExpr *) get_notclausearg(condition));
	NodeSetTag(equality, T_OpExpr);
	return (Node *) make_orclause(list_make2(
		equality,
		make_andclause(list_make2(null_test(get_leftop(equality)),
								  null_test(get_rightop(equality))))));
}

/* Could no one tell if it were not tested for a row that a later one rejects? */
bool
may_be_skipped(Safety *safety, Node *condition)
{
	condition = spelled_out(condition);
	return !expression_may_fail(safety, condition) &&
		   !expression_has_effects(safety, condition);
}

/* The row's side is on the left of the clause, unless it is "swapped". */
static Equality *
make_equality(Node *clause, bool is_swapped)
{
	Equality *equality = palloc0(sizeof(Equality));

	if (!join_keys_add(is_swapped ? &equality->wanted : &equality->key,
					   is_swapped ? &equality->key : &equality->wanted,
					   clause) ||
		join_keys_hash_may_fail(&equality->key))
		return NULL;
	return equality;
}

static Equality *
plain_equality(const Safety *safety, Node *clause)
{
	int left;
	int right;

	if (!is_opclause(clause) || list_length(((OpExpr *) clause)->args) != 2)
		return NULL;
	left = dependence_of(safety, get_leftop(clause));
	right = dependence_of(safety, get_rightop(clause));
	if (Min(left, right) != ON_ROW || Max(left, right) != ON_PASS)
		return NULL;
	return make_equality(clause, right == ON_ROW);
}

/* For "key = ANY (array)". */
static Equality *
array_equality(const Safety *safety, Node *clause)
{
	const ScalarArrayOpExpr *any = (ScalarArrayOpExpr *) clause;
	Equality *equality;
	Oid element;

	if (!IsA(clause, ScalarArrayOpExpr) || !any->useOr ||
		dependence_of(safety, linitial(any->args)) != ON_ROW ||
		dependence_of(safety, lsecond(any->args)) != ON_PASS)
		return NULL;
	element = get_base_element_type(exprType(lsecond(any->args)));
	equality = make_equality(
		(Node *) make_opclause(any->opno, BOOLOID, false, linitial(any->args),
							   (Expr *) makeNullConst(element, -1, InvalidOid),
							   InvalidOid, any->inputcollid),
		false);
	if (equality != NULL)
		equality->array = lsecond(any->args);
	return equality;
}

/* Zero if all these conditions hold, and else NULL. */
static Expr *
flag_of(List *conditions)
{
	Expr *zero = (Expr *) makeConst(INT4OID, -1, InvalidOid, sizeof(int32),
									Int32GetDatum(0), false, true);
	CaseWhen *when = makeNode(CaseWhen);
	CaseExpr *flag = makeNode(CaseExpr);

	if (conditions == NIL)
		return zero;
	when->expr = make_ands_explicit(conditions);
	when->result = zero;
	when->location = flag->location = -1;
	flag->casetype = INT4OID;
	flag->args = list_make1(when);
	flag->defresult = (Expr *) makeNullConst(INT4OID, -1, InvalidOid);
	return (Expr *) flag;
}

/*
 * A branch of an OR may have no equality, as in "a = x OR a IS NULL".  What it
 * asks of the row alone and of the pass alone can stand for one: the flags of
 * both are equal only if all of that holds.
 */
static Equality *
flag_equality(const Safety *safety, Node *branch)
{
	List *conditions = make_ands_implicit((Expr *) branch);
	List *of_row = NIL;
	List *of_pass = NIL;
	ListCell *cell;

	foreach(cell, conditions)
	{
		int dependence = dependence_of(safety, lfirst(cell));

		if (dependence == ON_ROW)
			of_row = lappend(of_row, lfirst(cell));
		else if ((dependence & ~ON_PASS) == 0)
			of_pass = lappend(of_pass, lfirst(cell));
	}
	if (of_row == NIL && of_pass == NIL)
		return NULL;
	return make_equality((Node *) make_opclause(
							 Int4EqualOperator, BOOLOID, false, flag_of(of_row),
							 flag_of(of_pass), InvalidOid, InvalidOid),
						 false);
}

/* Here an arm is a list of Equality, and NIL for its arms says nothing. */
static List *
arms_of_or(Safety *safety, List *branches)
{
	List *arms = NIL;
	bool has_key = false;
	ListCell *cell;

	foreach(cell, branches)
	{
		List *own = arms_of(safety, lfirst(cell));
		Equality *flag =
			own == NIL ? flag_equality(safety, lfirst(cell)) : NULL;

		if (own == NIL && flag == NULL)
			return NIL;
		has_key |= own != NIL;
		arms = own != NIL ? list_concat(arms, own)
						  : lappend(arms, list_make1(flag));
		if (list_length(arms) > MOST_ARMS)
			return NIL;
	}
	return has_key ? arms : NIL;
}

static int
arrays_in(List *arm)
{
	int count = 0;
	ListCell *cell;

	foreach(cell, arm)
		count += ((Equality *) lfirst(cell))->array != NULL;
	return count;
}

/* The arms of an AND; or those of its left side, if they would be too much. */
static List *
multiply(List *left, List *right)
{
	List *product = NIL;
	ListCell *first;
	ListCell *second;

	if (left == NIL || right == NIL)
		return left != NIL ? left : right;
	foreach(first, left)
	{
		foreach(second, right)
		{
			List *arm = list_concat_copy(lfirst(first), lfirst(second));

			if (list_length(product) == MOST_ARMS ||
				list_length(arm) > MAX_KEY_COLUMNS || arrays_in(arm) > 1)
				return left;
			product = lappend(product, arm);
		}
	}
	return product;
}

static List *
arms_of(Safety *safety, Node *condition)
{
	Equality *equality;
	List *arms = NIL;
	ListCell *cell;

	check_stack_depth();
	condition = spelled_out(condition);
	if (is_orclause(condition))
		return arms_of_or(safety, ((BoolExpr *) condition)->args);
	if (is_andclause(condition))
	{
		foreach(cell, ((BoolExpr *) condition)->args)
			arms = multiply(arms, arms_of(safety, lfirst(cell)));
		return arms;
	}
	if ((equality = plain_equality(safety, condition)) == NULL &&
		(equality = array_equality(safety, condition)) == NULL)
		return NIL;
	return list_make1(list_make1(equality));
}

static void
append_key(JoinKeys *keys, const JoinKeys *more)
{
	keys->expressions = list_concat(keys->expressions, more->expressions);
	keys->types = list_concat(keys->types, more->types);
	keys->families = list_concat(keys->families, more->families);
	keys->collations = list_concat(keys->collations, more->collations);
}

static ArmSpec *
make_spec(List *arm)
{
	ArmSpec *spec = palloc0(sizeof(ArmSpec));
	const Equality *with_array = NULL;
	ListCell *cell;

	foreach(cell, arm)
	{
		const Equality *equality = lfirst(cell);

		if (equality->array != NULL)
		{
			with_array = equality;
			continue;
		}
		append_key(&spec->keys, &equality->key);
		append_key(&spec->wanted, &equality->wanted);
	}
	if (with_array != NULL)
	{
		append_key(&spec->keys, &with_array->key);
		append_key(&spec->wanted, &with_array->wanted);
		spec->array = with_array->array;
	}
	return spec;
}

/*
 * A list of ArmSpec for conditions that are tested in this order, or NIL.  The
 * flag is as for may_reuse_values().
 *
 * A row that no arm finds is not tested at all, so nothing before the last
 * equality may fail or have effects.  Only the operands of the very first may
 * fail: PostgreSQL computes both for each row that it reads, and we compute
 * neither any sooner.
 */
List *
arms_of_conditions(Safety *safety, List *conditions, bool *needs_single_run)
{
	List *arms = NIL;
	ListCell *cell;

	foreach(cell, conditions)
	{
		Node *condition = lfirst(cell);
		List *own;

		if (!may_be_skipped(safety, condition) &&
			(foreach_current_index(cell) > 0 ||
			 plain_equality(safety, condition) == NULL))
			break;
		own = arms_of(safety, condition);
		if (own != NIL &&
			!may_reuse_values(safety, spelled_out(condition), needs_single_run))
			break;
		arms = multiply(arms, own);
	}
	foreach(cell, arms)
		lfirst(cell) = make_spec(lfirst(cell));
	return arms;
}

static bool
are_same_keys(const JoinKeys *a, const JoinKeys *b)
{
	return equal(a->expressions, b->expressions) && equal(a->types, b->types) &&
		   equal(a->families, b->families) &&
		   equal(a->collations, b->collations);
}

static bool
is_computed(Node *node, void *context)
{
	return node != NULL && (IsA(node, FuncExpr) || IsA(node, OpExpr) ||
							IsA(node, CoerceViaIO) ||
							expression_tree_walker(node, is_computed, context));
}

/*
 * Give a Bloom Lookup its specs, with the price of keeping its source's rows.
 */
void
arms_add_specs(const Placement *placement, CustomScan *node, List *arms,
			   LookupSpec spec, const Plan *source)
{
	Keeping *keeping = &spec.keeping;
	int index_count = 0;
	ListCell *cell;
	ListCell *other;

	keeping->is_forced = placement->is_forced;
	keeping->row_price = KEPT_ROW_COST;
	foreach(cell, spec.columns)
	{
		keeping->row_price += KEPT_COLUMN_COST;
		keeping->row_size += sizeof(Datum) + sizeof(bool);
		keeping_add_value(keeping,
						  plan_output(source, (AttrNumber) lfirst_int(cell)));
	}
	foreach(cell, arms)
	{
		ArmSpec *arm = lfirst(cell);

		if (!placement->is_forced &&
			is_computed((Node *) arm->wanted.expressions, NULL))
			spec.fewest_rows = FEWEST_ROWS_FOR_COMPUTED_KEY;
		for (other = list_head(arms);
			 !are_same_keys(&((ArmSpec *) lfirst(other))->keys, &arm->keys);)
			other = lnext(arms, other);
		arm->index =
			other == cell ? index_count++ : ((ArmSpec *) lfirst(other))->index;
		if (other == cell)
			keeping_add_index(keeping, &arm->keys);
	}
	spec_add(node, LOOKUP_SPEC, &spec);
	foreach(cell, arms)
		spec_add(node, ARM_SPEC, lfirst(cell));
}
