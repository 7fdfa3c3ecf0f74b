/*
 * builtins.c
 *		What we know of the server's own operators and functions.
 */
#include "postgres.h"

#include "access/transam.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "spec/builtins.h"

/* False if the node calls neither a function nor an operator. */
bool
call_parts(Node *node, Oid *function, List **arguments)
{
	if (IsA(node, OpExpr))
	{
		set_opfuncid((OpExpr *) node);
		*function = ((OpExpr *) node)->opfuncid;
		*arguments = ((OpExpr *) node)->args;
	}
	else if (IsA(node, FuncExpr))
	{
		*function = ((FuncExpr *) node)->funcid;
		*arguments = ((FuncExpr *) node)->args;
	}
	return IsA(node, OpExpr) || IsA(node, FuncExpr);
}

/*
 * For a built-in comparison, the outcomes for which it holds, and else 0.  Of
 * those on the types below, the name says all.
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

/* Any two values of these types can be compared by the built-in operators. */
static bool
is_totally_ordered(Oid type)
{
	switch (type)
	{
		case BOOLOID:
		case CHAROID:
		case INT2OID:
		case INT4OID:
		case INT8OID:
		case FLOAT4OID:
		case FLOAT8OID:
		case NUMERICOID:
		case MONEYOID:
		case OIDOID:
		case TEXTOID:
		case BPCHAROID:
		case NAMEOID:
		case BYTEAOID:
		case BITOID:
		case VARBITOID:
		case DATEOID:
		case TIMEOID:
		case TIMETZOID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
		case INTERVALOID:
		case UUIDOID:
		case INETOID:
		case MACADDROID:
		case MACADDR8OID:
		case PG_LSNOID:
		case TIDOID:
		case XIDOID:
		case XID8OID:
		case ANYENUMOID:
			return true;
		default:
			return false;
	}
}

bool
comparison_cannot_fail(Oid comparison, Oid collation)
{
	Oid left;
	Oid right;

	if (comparison_outcomes(comparison) == 0)
		return false;
	op_input_types(comparison, &left, &right);
	return is_totally_ordered(left) && is_totally_ordered(right) &&
		   (OidIsValid(collation) || !type_is_collatable(left));
}

/* LIKE fails if it gets to an escape character that ends its pattern. */
bool
pattern_cannot_fail(const char *pattern, size_t length)
{
	size_t at = 0;

	if (length > LONGEST_PATTERN)
		return false;
	while (at < length)
		at += pattern[at] == '\\' ? 2 : 1;
	return at == length;
}

/*
 * How many days date_trunc() can take off a time for this unit.  0 unless the
 * unit is a constant that it is sure to accept.
 */
int
truncation_drift(Node *unit)
{
	static const struct
	{
		const char *name;
		int days;
	} units[] = {{"second", 1}, {"minute", 1}, {"hour", 1},		{"day", 1},
				 {"week", 7},	{"month", 31}, {"quarter", 92}, {"year", 366}};
	const Const *constant = as_constant(unit);
	const char *name =
		constant != NULL ? TextDatumGetCString(constant->constvalue) : "";

	for (size_t i = 0; i < lengthof(units); i++)
	{
		if (pg_strcasecmp(name, units[i].name) == 0)
			return units[i].days;
	}
	return 0;
}
