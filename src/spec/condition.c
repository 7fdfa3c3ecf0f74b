/*
 * condition.c
 *		Which clauses Bloom Scan can test a page at a time.
 */
#include "postgres.h"

#include "access/transam.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/array.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "key/key.h"
#include "spec/condition.h"
#include "spec/join_keys.h"

/* Numbers are searched by halves.  Others in turn, where the server hashes. */
#define LONGEST_LIST 12

/* Comparing a longer char(n) may mean fetching it. */
#define LONGEST_CHAR 100

static bool
is_float(Oid type)
{
	return type == FLOAT4OID || type == FLOAT8OID;
}

static bool
is_local_time(Oid type)
{
	return type == DATEOID || type == TIMESTAMPOID;
}

static bool
compare_as_numbers(Oid left, Oid right)
{
	return (key_is_integer(left) && key_is_integer(right)) ||
		   (is_float(left) && is_float(right)) ||
		   (is_local_time(left) && is_local_time(right)) ||
		   (left == TIMESTAMPTZOID && right == TIMESTAMPTZOID);
}

/*
 * For a built-in comparison, the outcomes for which it holds, and else 0.  Of
 * those on the types above, the name says all.
 */
int
comparison_outcomes(Oid comparison)
{
	static const char *const names[] = {"<", "=", "<=", ">", "<>", ">="};
	const char *name =
		comparison < FirstNormalObjectId ? get_opname(comparison) : NULL;

	for (int i = 0; name != NULL && i < (int) lengthof(names); i++)
	{
		if (strcmp(name, names[i]) == 0)
			return i + 1;
	}
	return 0;
}

static bool
is_fixed_for_scan(Node *operand)
{
	return IsA(operand, Const) ||
		   (!contain_var_clause(operand) && !contain_subplans(operand) &&
			!contain_volatile_functions(operand));
}

static bool
is_short_list(Node *array)
{
	const Const *constant = (const Const *) array;
	ArrayType *value;

	if (IsA(array, ArrayExpr))
		return !((ArrayExpr *) array)->multidims &&
			   list_length(((ArrayExpr *) array)->elements) <= LONGEST_LIST;
	if (!IsA(array, Const) || constant->constisnull)
		return false;
	value = DatumGetArrayTypeP(constant->constvalue);
	return ArrayGetNItems(ARR_NDIM(value), ARR_DIMS(value)) <= LONGEST_LIST;
}

static bool
compare_as_bytes(const ParsedCondition *parsed, Node *column)
{
	int32 width = exprTypmod(without_relabeling(column)) - VARHDRSZ;

	return parsed->column_type == parsed->operand_type &&
		   (parsed->holds_if == HOLDS_IF_EQUAL ||
			parsed->holds_if == HOLDS_IF_UNEQUAL) &&
		   key_form_of(InvalidOid, parsed->column_type, parsed->collation) ==
			   KEY_BYTES &&
		   (parsed->column_type != BPCHAROID ||
			(width > 0 && width <= LONGEST_CHAR));
}

static bool
parse_comparison(Oid comparison, Node *left, Node *right,
				 ParsedCondition *parsed)
{
	Oid *types[] = {&parsed->column_type, &parsed->operand_type};

	parsed->column = column_of(left);
	parsed->operand = right;
	if (parsed->column == InvalidAttrNumber ||
		(parsed->holds_if = comparison_outcomes(comparison)) == 0)
		return false;
	parsed->function = get_opcode(comparison);
	op_input_types(comparison, types[0], types[1]);

	if (compare_as_numbers(*types[0], *types[1]))
	{
		bool has_two =
			!parsed->is_list && column_of(right) != InvalidAttrNumber;

		parsed->mixes_dates =
			is_local_time(*types[0]) && *types[0] != *types[1];
		parsed->kind = has_two ? CONDITION_COLUMNS : CONDITION_NUMBER;
		return has_two || is_fixed_for_scan(right);
	}
	if (compare_as_bytes(parsed, left))
		parsed->kind = CONDITION_BYTES;
	else if (*types[0] == NUMERICOID && *types[1] == NUMERICOID)
		parsed->kind = CONDITION_NUMERIC;
	else
		return false;
	return is_fixed_for_scan(right) &&
		   (!parsed->is_list || is_short_list(right));
}

/* Only the top of the clause: the arms of an AND or OR are not looked at. */
bool
condition_parse(Node *clause, ParsedCondition *parsed)
{
	*parsed = (ParsedCondition){0};
	if (is_andclause(clause) || is_orclause(clause))
	{
		parsed->kind = is_andclause(clause) ? CONDITION_AND : CONDITION_OR;
		parsed->arms = ((BoolExpr *) clause)->args;
		return true;
	}
	if (IsA(clause, NullTest))
	{
		NullTest *test = (NullTest *) clause;

		parsed->kind = CONDITION_NULL;
		parsed->wants_null = test->nulltesttype == IS_NULL;
		parsed->column = column_of((Node *) test->arg);
		return !test->argisrow && parsed->column != InvalidAttrNumber;
	}
	if (IsA(clause, ScalarArrayOpExpr))
	{
		ScalarArrayOpExpr *list = (ScalarArrayOpExpr *) clause;

		parsed->is_list = true;
		parsed->collation = list->inputcollid;
		return parse_comparison(list->opno, linitial(list->args),
								lsecond(list->args), parsed) &&
			   parsed->holds_if ==
				   (list->useOr ? HOLDS_IF_EQUAL : HOLDS_IF_UNEQUAL);
	}
	if (IsA(clause, OpExpr) && list_length(((OpExpr *) clause)->args) == 2)
	{
		OpExpr *call = (OpExpr *) clause;
		Node *left = linitial(call->args);
		Node *right = lsecond(call->args);

		parsed->collation = call->inputcollid;
		if (column_of(left) != InvalidAttrNumber)
			return parse_comparison(call->opno, left, right, parsed);
		return call->opno < FirstNormalObjectId &&
			   parse_comparison(get_commutator(call->opno), right, left,
								parsed);
	}
	return false;
}

/* Every column in the clause must be the scanned table's. */
bool
condition_is_batchable(Node *clause)
{
	ParsedCondition parsed;
	ListCell *cell;

	check_stack_depth();
	if (!condition_parse(clause, &parsed))
		return false;
	foreach(cell, parsed.arms)
	{
		if (!condition_is_batchable(lfirst(cell)))
			return false;
	}
	return true;
}
