/*
 * inverse_keys.c
 *		Undoing a cast or a sum on the small side, to spare it on the large one.
 *
 * A row with "k::text = name" has "k = name::bigint".  So the summary can take
 * the latter, and be probed with the plain column, which may also have an index
 * or partitions.  A value for which the inverse fails equals no k::text, and is
 * left out.  One like '007' only adds a key.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_am.h"
#include "commands/defrem.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "key/key.h"
#include "plan/sources/inverse_keys.h"
#include "spec/key_steps.h"

static Node *
parsed_as(Node *string, Oid type)
{
	CoerceViaIO *cast = makeNode(CoerceViaIO);

	cast->arg = (Expr *) string;
	cast->resulttype = type;
	cast->coerceformat = COERCE_EXPLICIT_CAST;
	cast->location = -1;
	return (Node *) cast;
}

/* In 64 bits, so that it fails only if no integer is the answer. */
static Node *
shifted_back(Node *sum, const KeyStep *step)
{
	Oid type = getBaseType(exprType(sum));
	const Const *constant = (const Const *) step->operand;
	List *name =
		list_make2(makeString(pstrdup("pg_catalog")),
				   makeString(pstrdup(step->kind == STEP_ADD ? "-" : "+")));
	int64 shift;
	Expr *inverse;

	if (!IsA(constant, Const) || constant->constisnull || type != exprType(sum))
		return NULL;
	if (constant->constlen == sizeof(int64))
		shift = DatumGetInt64(constant->constvalue);
	else
		shift = constant->constlen == sizeof(int32)
					? DatumGetInt32(constant->constvalue)
					: DatumGetInt16(constant->constvalue);
	inverse = make_opclause(
		OpernameGetOprid(name, type, INT8OID), INT8OID, false, (Expr *) sum,
		(Expr *) makeConst(INT8OID, -1, InvalidOid, sizeof(int64),
						   Int64GetDatum(shift), false, FLOAT8PASSBYVAL),
		InvalidOid, InvalidOid);
	set_opfuncid((OpExpr *) inverse);
	return (Node *) inverse;
}

/* The integer that a cast to numeric starts from, or NULL. */
static Node *
integer_under_numeric(Node *key)
{
	const FuncExpr *cast = (const FuncExpr *) without_relabeling(key);

	if (IsA(cast, FuncExpr) &&
		(cast->funcid == F_NUMERIC_INT2 || cast->funcid == F_NUMERIC_INT4 ||
		 cast->funcid == F_NUMERIC_INT8))
		return linitial(cast->args);
	return NULL;
}

/* The inverse of the probed key's last step, applied to the other; or NULL. */
static Node *
inverse_of(const JoinKeys *probed, const JoinKeys *kept, Node **argument)
{
	Node *own = linitial(probed->expressions);
	Node *other = linitial(kept->expressions);
	Oid type = linitial_oid(kept->types);
	KeyForm form = key_form_of(linitial_oid(kept->families), type,
							   linitial_oid(kept->collations));
	KeyStep step;

	if (type == NUMERICOID && !join_keys_hash_may_fail(kept) &&
		(*argument = integer_under_numeric(own)) != NULL)
		return (Node *) makeFuncExpr(F_INT8_NUMERIC, INT8OID, list_make1(other),
									 InvalidOid, InvalidOid,
									 COERCE_EXPLICIT_CAST);
	if (!key_step_of(own, &step))
		return NULL;
	*argument = step.argument;
	if ((step.kind == STEP_PRINT_INTEGER || step.kind == STEP_PRINT_UUID) &&
		type == TEXTOID && form == KEY_BYTES && exprType(other) == TEXTOID)
		return parsed_as(other,
						 step.kind == STEP_PRINT_UUID ? UUIDOID : INT8OID);
	if ((step.kind == STEP_ADD || step.kind == STEP_SUBTRACT) &&
		key_is_integer(type) && form == KEY_WORD)
		return shifted_back(other, &step);
	return NULL;
}

static JoinKeys
key_of(Node *expression)
{
	Oid type = getBaseType(exprType(expression));

	return (JoinKeys){.expressions = list_make1(expression),
					  .types = list_make1_oid(type),
					  .families = list_make1_oid(get_opclass_family(
						  GetDefaultOpClass(type, HASH_AM_OID))),
					  .collations = list_make1_oid(InvalidOid)};
}

/*
 * Change one key of each side, if that leaves a plain column to probe.  The
 * summary then holds more than the join's keys, and can only be a filter.
 */
bool
invert_key(JoinKeys *probed, JoinKeys *kept)
{
	Node *argument;
	Node *inverse = inverse_of(probed, kept, &argument);

	if (inverse == NULL || column_of(argument) == InvalidAttrNumber)
		return false;
	*probed = key_of(argument);
	*kept = key_of(inverse);
	return true;
}
