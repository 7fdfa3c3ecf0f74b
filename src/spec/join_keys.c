/*
 * join_keys.c
 *		Which equalities a key summary can stand for.
 */
#include "postgres.h"

#include "access/hash.h"
#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_am.h"
#include "catalog/pg_amop.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/fmgroids.h"

#include "spec/join_keys.h"

/* The planner makes sure that both sides of a key have the same form. */
KeyForm
key_form_of(Oid family, Oid type, Oid collation)
{
	if (family >= FirstNormalObjectId)
		return KEY_OPAQUE;
	switch (type)
	{
		case INT2OID:
		case INT4OID:
		case INT8OID:
		case DATEOID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return KEY_WORD;
		case BYTEAOID:
		case UUIDOID:
			return KEY_BYTES;
		case TEXTOID:
		case BPCHAROID:
		case NAMEOID:
			return OidIsValid(collation) &&
						   get_collation_isdeterministic(collation)
					   ? KEY_BYTES
					   : KEY_OPAQUE;
		default:
			return KEY_OPAQUE;
	}
}

/* An array's or a row's hash is its elements', which could be anyone's. */
bool
key_hash_may_fail(Oid family, Oid type)
{
	return family >= FirstNormalObjectId || type == JSONBOID ||
		   (type != ANYENUMOID && get_typtype(type) == TYPTYPE_PSEUDO);
}

static Oid
hash_family_of(Oid equality)
{
	CatCList *members =
		SearchSysCacheList1(AMOPOPID, ObjectIdGetDatum(equality));
	Oid family = InvalidOid;

	for (int i = 0; i < members->n_members && !OidIsValid(family); i++)
	{
		Form_pg_amop member =
			(Form_pg_amop) GETSTRUCT(&members->members[i]->tuple);

		if (member->amopmethod == HASH_AM_OID)
			family = member->amopfamily;
	}
	ReleaseSysCacheList(members);
	return family;
}

static bool
can_hash(Oid family, Oid type)
{
	return OidIsValid(get_opfamily_proc(family, type, type, HASHSTANDARD_PROC));
}

static void
add_key(JoinKeys *keys, Node *expression, Oid type, Oid family, Oid collation)
{
	keys->expressions = lappend(keys->expressions, expression);
	keys->types = lappend_oid(keys->types, type);
	keys->families = lappend_oid(keys->families, family);
	keys->collations = lappend_oid(keys->collations, collation);
}

/* Add the two sides of an equality.  False if the clause is none of use. */
bool
join_keys_add(JoinKeys *left, JoinKeys *right, Node *clause)
{
	OpExpr *equality = (OpExpr *) clause;
	Oid collation;
	Oid family;
	Oid types[2];

	if (!IsA(clause, OpExpr) || list_length(equality->args) != 2 ||
		list_length(left->expressions) == MAX_KEY_COLUMNS ||
		!op_hashjoinable(equality->opno, exprType(linitial(equality->args))) ||
		!op_strict(equality->opno) || contain_subplans(clause))
		return false;
	collation = equality->inputcollid;
	family = hash_family_of(equality->opno);
	op_input_types(equality->opno, &types[0], &types[1]);
	if (!can_hash(family, types[0]) || !can_hash(family, types[1]) ||
		key_form_of(family, types[0], collation) !=
			key_form_of(family, types[1], collation))
		return false;

	/* A name is hashed by its bytes, whatever its collation calls equal. */
	if ((types[0] == NAMEOID || types[1] == NAMEOID) &&
		key_form_of(family, NAMEOID, collation) == KEY_OPAQUE)
		return false;

	/* Without a collation, hashing text is an error. */
	if (!OidIsValid(collation) &&
		type_is_collatable(exprType(linitial(equality->args))))
		return false;
	add_key(left, linitial(equality->args), types[0], family, collation);
	add_key(right, lsecond(equality->args), types[1], family, collation);
	return true;
}

void
join_keys_append(JoinKeys *keys, const JoinKeys *more)
{
	keys->expressions = list_concat(keys->expressions, more->expressions);
	keys->types = list_concat(keys->types, more->types);
	keys->families = list_concat(keys->families, more->families);
	keys->collations = list_concat(keys->collations, more->collations);
}

/* Those whose bits are set. */
JoinKeys
join_keys_subset(const JoinKeys *keys, uint32 chosen)
{
	JoinKeys subset = {keys->filter_id};

	for (int i = 0; i < list_length(keys->expressions); i++)
	{
		if ((chosen >> i & 1) != 0)
			add_key(&subset, list_nth(keys->expressions, i),
					list_nth_oid(keys->types, i),
					list_nth_oid(keys->families, i),
					list_nth_oid(keys->collations, i));
	}
	return subset;
}

/* The integer that an expression merely widens, or else the expression. */
static Node *
without_widening(Node *expression)
{
	const FuncExpr *cast = (const FuncExpr *) without_relabeling(expression);

	if (IsA(cast, FuncExpr) &&
		(cast->funcid == F_INT8_INT4 || cast->funcid == F_INT8_INT2 ||
		 cast->funcid == F_INT4_INT2))
		return without_widening(linitial(cast->args));
	return expression;
}

/* Integers of all widths are one family, so a key needs no cast between them. */
void
join_keys_drop_widening(JoinKeys *keys)
{
	for (int i = 0; i < list_length(keys->expressions); i++)
	{
		Node *key = list_nth(keys->expressions, i);
		Node *narrow = without_widening(key);

		if (narrow == key ||
			list_nth_oid(keys->families, i) >= FirstNormalObjectId ||
			list_nth_oid(keys->types, i) != exprType(key))
			continue;
		keys->expressions = list_copy(keys->expressions);
		keys->types = list_copy(keys->types);
		lfirst(list_nth_cell(keys->expressions, i)) = narrow;
		lfirst_oid(list_nth_cell(keys->types, i)) =
			getBaseType(exprType(narrow));
	}
}

/*
 * The subquery of a clause "... NOT IN (SELECT ...)", or else NULL.  A hashed
 * NOT EXISTS looks the same, but has other rules for NULL.
 */
SubPlan *
subplan_of_not_in(Node *clause)
{
	SubPlan *subplan;

	if (!is_notclause(clause))
		return NULL;
	subplan = (SubPlan *) get_notclausearg(clause);
	return IsA(subplan, SubPlan) && subplan->subLinkType == ANY_SUBLINK &&
				   subplan->parParam == NIL && !subplan->unknownEqFalse
			   ? subplan
			   : NULL;
}

/* A subquery's columns reach its test as parameters. */
static Node *
params_to_columns(Node *node, void *subplan)
{
	ListCell *cell;

	if (node == NULL || !IsA(node, Param) ||
		((Param *) node)->paramkind != PARAM_EXEC)
		return expression_tree_mutator(node, params_to_columns, subplan);
	foreach(cell, ((SubPlan *) subplan)->paramIds)
	{
		Param *param = (Param *) node;

		if (lfirst_int(cell) == param->paramid)
			return (Node *) makeVar(
				OUTER_VAR, (AttrNumber) (foreach_current_index(cell) + 1),
				param->paramtype, param->paramtypmod, param->paramcollid, 0);
	}
	return node;
}

/* The keys of an IN, if any; the inner ones over the subquery's output. */
bool
join_keys_of_in(SubPlan *subplan, JoinKeys *outer, JoinKeys *inner)
{
	List *equalities;
	ListCell *cell;

	*outer = *inner = (JoinKeys){0};
	if (subplan == NULL)
		return false;
	equalities = make_ands_implicit((Expr *) subplan->testexpr);
	foreach(cell, equalities)
	{
		if (!join_keys_add(outer, inner, lfirst(cell)))
			return false;
	}
	inner->expressions =
		(List *) params_to_columns((Node *) inner->expressions, subplan);
	return equalities != NIL;
}

/* Likewise, if the outer ones are columns, which a scan can take in batches. */
bool
join_keys_of_subplan(SubPlan *subplan, JoinKeys *outer, JoinKeys *inner)
{
	return join_keys_of_in(subplan, outer, inner) &&
		   are_columns(outer->expressions);
}

bool
join_keys_of_not_in(Node *clause, JoinKeys *outer, JoinKeys *inner)
{
	return join_keys_of_subplan(subplan_of_not_in(clause), outer, inner);
}

bool
join_keys_hash_may_fail(const JoinKeys *keys)
{
	ListCell *family;
	ListCell *type;

	forboth(family, keys->families, type, keys->types)
	{
		if (key_hash_may_fail(lfirst_oid(family), lfirst_oid(type)))
			return true;
	}
	return false;
}
