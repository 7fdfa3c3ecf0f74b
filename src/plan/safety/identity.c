/*
 * identity.c
 *		Could two values be equal, and yet be told apart?
 *
 * That is so of 1.0 and 1.00, 0 and -0, '1 day' and '24 hours', and of two
 * spellings under some collations.  Which of them a query returns depends on
 * the order of its rows.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "plan/plan_tree.h"
#include "plan/safety/identity.h"
#include "spec/join_keys.h"

#define SCALE_VARIES (-1)

/* The scale is in the lowest bits of a numeric's typmod, with a sign. */
#define TYPMOD_SCALE_MASK 0x7FF
#define TYPMOD_SCALE_SIGN 0x400

/*
 * The children whose output a column of this node's input is; NIL if unknown.
 */
List *
plan_sources_of(const Plan *plan, Node *column)
{
	if (!IsA(column, Var) || ((Var *) column)->varattno <= 0)
		return NIL;
	if (IsA(plan, Append))
		return ((const Append *) plan)->appendplans;
	if (((Var *) column)->varno == INNER_VAR)
		return list_make1(innerPlan(plan));
	if (node_has(plan, JOINS | KEEPS_VALUES) && plan_input(plan) != NULL)
		return list_make1(plan_input(plan));
	return NIL;
}

static bool
is_whole_unit(Node *argument)
{
	static const char *const units[] = {"minute",  "hour", "day",	 "dow",
										"isodow",  "doy",  "week",	 "month",
										"quarter", "year", "isoyear"};
	const Const *unit = (const Const *) argument;

	for (Size i = 0;
		 i < lengthof(units) && IsA(argument, Const) && !unit->constisnull; i++)
	{
		if (pg_strcasecmp(TextDatumGetCString(unit->constvalue), units[i]) == 0)
			return true;
	}
	return false;
}

static int
scale_of_call(const FuncExpr *call)
{
	switch (call->funcid)
	{
		case F_NUMERIC_INT2:
		case F_NUMERIC_INT4:
		case F_NUMERIC_INT8:
		case F_FLOOR_NUMERIC:
		case F_CEIL_NUMERIC:
		case F_ROUND_NUMERIC:
			return 0;
		case F_EXTRACT_TEXT_DATE:
		case F_EXTRACT_TEXT_TIMESTAMP:
		case F_EXTRACT_TEXT_TIMESTAMPTZ:
		case F_DATE_PART_TEXT_DATE:
		case F_DATE_PART_TEXT_TIMESTAMP:
		case F_DATE_PART_TEXT_TIMESTAMPTZ:
			return is_whole_unit(linitial(call->args)) ? 0 : SCALE_VARIES;
		default:
			return SCALE_VARIES;
	}
}

/* The display scale that all its values have.  A float's is 0 if none is -0. */
static int
scale_of(const Plan *plan, Node *expression)
{
	int32 typmod = exprTypmod(expression);
	List *sources = plan_sources_of(plan, expression);
	int scale = SCALE_VARIES;
	ListCell *cell;

	check_stack_depth();
	if (exprType(expression) == NUMERICOID && typmod >= (int32) VARHDRSZ)
		return Max(
			(((typmod - VARHDRSZ) & TYPMOD_SCALE_MASK) ^ TYPMOD_SCALE_SIGN) -
				TYPMOD_SCALE_SIGN,
			0);
	if (IsA(expression, FuncExpr))
		return scale_of_call((FuncExpr *) expression);
	foreach(cell, sources)
	{
		int own = scale_of(lfirst(cell),
						   plan_output(lfirst(cell), column_of(expression)));

		if (foreach_current_index(cell) > 0 && own != scale)
			return SCALE_VARIES;
		scale = own;
	}
	return scale;
}

/* For an expression that this node computes, under its type's own equality. */
bool
equal_means_identical(const Plan *plan, Node *expression)
{
	int32 typmod = exprTypmod(expression);
	Oid type = getBaseTypeAndTypmod(exprType(expression), &typmod);

	switch (type)
	{
		case BOOLOID:
		case CHAROID:
		case OIDOID:
		case MONEYOID:
		case TIMEOID:
			return true;
		case NUMERICOID:
		case FLOAT8OID:
			return typmod >= 0 || scale_of(plan, expression) != SCALE_VARIES;

		/*
		 * Without a length, a char's trailing blanks are kept but not compared.
		 */
		case BPCHAROID:
			if (typmod < 0)
				return false;
			break;
		case VARCHAROID:
			type = TEXTOID;
			break;
		default:
			break;
	}
	return type_is_enum(type) ||
		   key_form_of(InvalidOid, type, exprCollation(expression)) !=
			   KEY_OPAQUE;
}
