/*
 * condition.c
 *		Which clauses Bloom Scan can test a page at a time.
 */
#include "postgres.h"

#include "access/hash.h"
#include "access/transam.h"
#include "catalog/pg_operator.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "key/key.h"
#include "spec/builtins.h"
#include "spec/condition.h"

/* Comparing a longer char(n) may mean fetching it. */
#define LONGEST_CHAR 100

static bool
is_operand(Node *expression)
{
	return IsA(expression, Const) ||
		   (!contain_var_clause(expression) && !contain_subplans(expression) &&
			!contain_volatile_functions(expression));
}

static bool
is_equality(const ParsedCondition *parsed)
{
	return parsed->holds_if == HOLDS_IF_EQUAL ||
		   parsed->holds_if == HOLDS_IF_UNEQUAL;
}

static bool
is_deterministic(Oid collation)
{
	return OidIsValid(collation) && get_collation_isdeterministic(collation);
}

/* A column, perhaps with a constant in the place of NULL. */
static bool
parse_column(Node *expression, ParsedCondition *parsed)
{
	const CoalesceExpr *coalesce =
		(const CoalesceExpr *) without_relabeling(expression);

	if (IsA(coalesce, CoalesceExpr) && list_length(coalesce->args) == 2)
	{
		parsed->filler = as_constant(lsecond(coalesce->args));
		if (parsed->filler == NULL)
			return false;
		expression = linitial(coalesce->args);
	}
	parsed->column = column_of(expression);
	return parsed->column != InvalidAttrNumber;
}

/* A column under functions that each move a time by no more than some days. */
static bool
parse_moved_time(Node *expression, ParsedCondition *parsed)
{
	Oid function;
	List *arguments;

	while (call_parts(expression, &function, &arguments))
	{
		switch (function)
		{
			case F_DATE_TRUNC_TEXT_TIMESTAMP:
			case F_DATE_TRUNC_TEXT_TIMESTAMPTZ:
				if (truncation_drift(linitial(arguments)) == 0)
					return false;
				parsed->drift += truncation_drift(linitial(arguments));
				break;
			case F_TIMEZONE_TEXT_TIMESTAMP:
			case F_TIMEZONE_TEXT_TIMESTAMPTZ:
				if (as_constant(linitial(arguments)) == NULL)
					return false;
				break;
			case F_DATE_TIMESTAMP:
			case F_DATE_TIMESTAMPTZ:
				parsed->drift++;
				break;
			case F_TIMESTAMP_DATE:
			case F_TIMESTAMP_TIMESTAMPTZ:
			case F_TIMESTAMPTZ_DATE:
			case F_TIMESTAMPTZ_TIMESTAMP:
				break;
			default:
				return false;
		}
		if (exprType(expression) == TIMESTAMPTZOID ||
			exprType(llast(arguments)) == TIMESTAMPTZOID)
			parsed->drift += ZONE_DRIFT;
		expression = llast(arguments);
	}
	parsed->column = column_of(expression);
	parsed->column_type = getBaseType(exprType(expression));
	return parsed->column != InvalidAttrNumber &&
		   is_time_type(parsed->column_type);
}

/* lower() or upper() of a column. */
static bool
parse_folded_text(Node *expression, ParsedCondition *parsed)
{
	Oid function;
	List *arguments;

	if (!call_parts(expression, &function, &arguments) ||
		(function != F_LOWER_TEXT && function != F_UPPER_TEXT) ||
		!OidIsValid(exprInputCollation(expression)))
		return false;
	parsed->folding = function == F_LOWER_TEXT ? FOLD_TO_LOWER : FOLD_TO_UPPER;
	parsed->column = column_of(linitial(arguments));
	return parsed->column != InvalidAttrNumber;
}

static bool
parse_left_side(Node *left, ParsedCondition *parsed)
{
	if (parse_column(left, parsed))
		return true;
	parsed->subject = without_relabeling(left);
	return !parsed->is_list && !parsed->compares_nulls &&
		   (parse_folded_text(parsed->subject, parsed) ||
			parse_moved_time(parsed->subject, parsed));
}

static bool
parse_like(ParsedCondition *parsed)
{
	switch (parsed->function)
	{
		case F_TEXTLIKE:
		case F_BPCHARLIKE:
		case F_TEXTICLIKE:
		case F_BPCHARICLIKE:
			parsed->holds_if = HOLDS_IF_EQUAL;
			break;
		case F_TEXTNLIKE:
		case F_BPCHARNLIKE:
		case F_TEXTICNLIKE:
		case F_BPCHARICNLIKE:
			parsed->holds_if = HOLDS_IF_UNEQUAL;
			break;
		default:
			return false;
	}
	if (like_ignores_case(parsed->function))
	{
		if (parsed->folding != FOLD_NOTHING)
			return false;
		parsed->folding = FOLD_BOTH;
	}
	parsed->kind = CONDITION_PATTERN;
	parsed->has_wildcards = true;
	return is_deterministic(parsed->collation);
}

static bool
is_float(Oid type)
{
	return type == FLOAT4OID || type == FLOAT8OID;
}

static bool
compare_as_numbers(const ParsedCondition *parsed)
{
	Oid left = parsed->column_type;
	Oid right = parsed->operand_type;

	switch (left)
	{
		case BOOLOID:
		case OIDOID:
		case TIMEOID:
		case MONEYOID:
		case TIMESTAMPTZOID:
			return left == right;

		/* These are in another order than their bits. */
		case ANYENUMOID:
		case CHAROID:
			return left == right && is_equality(parsed);
		case DATEOID:
		case TIMESTAMPOID:
			return right == DATEOID || right == TIMESTAMPOID;
		default:
			return (key_is_integer(left) && key_is_integer(right)) ||
				   (is_float(left) && is_float(right));
	}
}

static bool
compare_as_bytes(const ParsedCondition *parsed, Node *column)
{
	int32 typmod = exprTypmod(without_relabeling(column));

	if (parsed->column_type != parsed->operand_type || !is_equality(parsed) ||
		key_form_of(InvalidOid, parsed->column_type, parsed->collation) !=
			KEY_BYTES)
		return false;
	if (parsed->column_type != BPCHAROID)
		return true;
	getBaseTypeAndTypmod(exprType(without_relabeling(column)), &typmod);
	return typmod > (int32) VARHDRSZ && typmod - VARHDRSZ <= LONGEST_CHAR;
}

/* The left side has been parsed. */
static ConditionKind
kind_of_comparison(const ParsedCondition *parsed, Node *left)
{
	if (parsed->folding != FOLD_NOTHING)
		return parsed->operand_type == TEXTOID && is_equality(parsed) &&
					   is_deterministic(parsed->collation)
				   ? CONDITION_PATTERN
				   : CONDITION_CALL;
	if (parsed->subject == NULL && compare_as_numbers(parsed))
		return CONDITION_NUMBER;
	if (is_time_type(parsed->column_type) && is_time_type(parsed->operand_type))
		return CONDITION_TIME;
	if (parsed->column_type == NUMERICOID)
		return CONDITION_NUMERIC;
	return compare_as_bytes(parsed, left) ? CONDITION_BYTES : CONDITION_CALL;
}

static bool
parse_comparison(Oid comparison, Node *left, Node *right,
				 ParsedCondition *parsed)
{
	if (!OidIsValid(comparison) || comparison >= FirstNormalObjectId)
		return false;
	op_input_types(comparison, &parsed->column_type, &parsed->operand_type);
	parsed->function = get_opcode(comparison);
	parsed->operand = right;
	if (!parse_left_side(left, parsed))
		return false;
	if (parse_like(parsed))
		return is_operand(right);
	if (!comparison_cannot_fail(comparison, parsed->collation))
		return false;
	parsed->holds_if = comparison_outcomes(comparison);
	parsed->kind = kind_of_comparison(parsed, left);
	parsed->mixes_dates = parsed->kind == CONDITION_TIME ||
						  (is_time_type(parsed->column_type) &&
						   parsed->column_type != parsed->operand_type);
	if (parsed->kind == CONDITION_NUMBER && !parsed->compares_nulls &&
		column_of(right) != InvalidAttrNumber)
	{
		parsed->kind = CONDITION_COLUMNS;
		return true;
	}
	return is_operand(right);
}

/* Try each side as the column's.  "parsed" has only its flags set. */
static bool
parse_either_way(Oid comparison, const OpExpr *call, ParsedCondition *parsed)
{
	Node *left = linitial(call->args);
	Node *right = lsecond(call->args);

	parsed->collation = call->inputcollid;
	if (contain_var_clause(left))
		return parse_comparison(comparison, left, right, parsed);
	return parse_comparison(get_commutator(comparison), right, left, parsed);
}

static bool
parse_distinct(const DistinctExpr *test, bool is_distinct,
			   ParsedCondition *parsed)
{
	parsed->compares_nulls = true;
	return comparison_outcomes(test->opno) == HOLDS_IF_EQUAL &&
		   parse_either_way(is_distinct ? get_negator(test->opno) : test->opno,
							test, parsed);
}

static bool
parse_boolean(Node *column, bool value, bool is_equal, ParsedCondition *parsed)
{
	return parse_comparison(is_equal ? BooleanEqualOperator
									 : BooleanNotEqualOperator,
							column, makeBoolConst(value, false), parsed);
}

static bool
parse_null_test(Node *column, bool wants_null, ParsedCondition *parsed)
{
	parsed->kind = CONDITION_NULL;
	parsed->wants_null = wants_null;
	parsed->column = column_of(column);
	return parsed->column != InvalidAttrNumber;
}

static bool
parse_boolean_test(const BooleanTest *test, ParsedCondition *parsed)
{
	BoolTestType type = test->booltesttype;

	if (type == IS_UNKNOWN || type == IS_NOT_UNKNOWN)
		return parse_null_test((Node *) test->arg, type == IS_UNKNOWN, parsed);
	parsed->compares_nulls = true;
	return parse_boolean((Node *) test->arg,
						 type == IS_TRUE || type == IS_NOT_TRUE,
						 type == IS_TRUE || type == IS_FALSE, parsed);
}

static bool
is_c_function(Oid function, const char *name)
{
	char *library;
	char *symbol;

	fmgr_symbol(function, &library, &symbol);
	return library != NULL && strcmp(symbol, name) == 0;
}

/*
 * Does hashing never fail, and always agree with the equality?  The server does
 * not hash a list that is computed, so nothing else shows that.  Under a
 * nondeterministic collation, PostgreSQL 15 hashes a char(n) with its padding.
 */
static bool
hash_can_be_trusted(const ParsedCondition *parsed, const JoinKeys *keys)
{
	Oid family = linitial_oid(keys->families);
	Oid declared = linitial_oid(keys->types);
	Oid type = getBaseType(exprType(linitial(keys->expressions)));

	if (declared == BPCHAROID)
		return family < FirstNormalObjectId &&
			   is_deterministic(parsed->collation);
	if (!key_hash_may_fail(family, declared))
		return true;
	if (family < FirstNormalObjectId)
		return type < FirstNormalObjectId &&
			   (type == JSONBOID || type_is_range(type) ||
				type_is_multirange(type));
	return is_c_function(parsed->function, "citext_eq") &&
		   is_c_function(
			   get_opfamily_proc(family, declared, declared, HASHSTANDARD_PROC),
			   "citext_hash");
}

static bool
parse_list(const ScalarArrayOpExpr *list, ParsedCondition *parsed)
{
	Node *left = linitial(list->args);
	Oid equality = list->useOr ? list->opno : get_negator(list->opno);
	Oid element = get_base_element_type(exprType(lsecond(list->args)));

	parsed->is_list = true;
	parsed->is_hashed = OidIsValid(list->hashfuncid);
	parsed->holds_if = list->useOr ? HOLDS_IF_EQUAL : HOLDS_IF_UNEQUAL;
	parsed->collation = list->inputcollid;
	parsed->operand = lsecond(list->args);
	if (!OidIsValid(equality) || !op_strict(list->opno) ||
		!parse_column(left, parsed) || !is_operand(parsed->operand))
		return false;
	parsed->function = get_opcode(equality);
	op_input_types(equality, &parsed->column_type, &parsed->operand_type);
	if (list->opno < FirstNormalObjectId &&
		comparison_outcomes(equality) == HOLDS_IF_EQUAL &&
		compare_as_numbers(parsed))
	{
		parsed->kind = CONDITION_NUMBER;
		parsed->mixes_dates = is_time_type(parsed->column_type) &&
							  parsed->column_type != parsed->operand_type;
		return true;
	}
	parsed->kind = equality < FirstNormalObjectId
					   ? kind_of_comparison(parsed, left)
					   : CONDITION_CALL;
	return (list->opno < FirstNormalObjectId) ==
			   (equality < FirstNormalObjectId) &&
		   join_keys_add(&parsed->keys[0], &parsed->keys[1],
						 (Node *) make_opclause(
							 equality, BOOLOID, false, (Expr *) left,
							 (Expr *) makeNullConst(element, -1, InvalidOid),
							 InvalidOid, parsed->collation)) &&
		   hash_can_be_trusted(parsed, &parsed->keys[0]) &&
		   hash_can_be_trusted(parsed, &parsed->keys[1]);
}

/* Of several columns with a NULL, NOT IN is true, false or neither. */
static bool
parse_subquery(Node *clause, SubPlan *subquery, ParsedCondition *parsed)
{
	bool is_negated = is_notclause(clause);

	parsed->kind = CONDITION_SUBQUERY;
	parsed->operand = clause;
	parsed->subquery = subquery;
	parsed->holds_if = is_negated ? HOLDS_IF_UNEQUAL : HOLDS_IF_EQUAL;
	return subquery->useHashTable &&
		   join_keys_of_subplan(subquery, &parsed->keys[0], &parsed->keys[1]) &&
		   (!is_negated || subquery->unknownEqFalse ||
			list_length(parsed->keys[0].expressions) == 1);
}

static bool
parse_negation(Node *clause, ParsedCondition *parsed)
{
	Node *negated = (Node *) get_notclausearg(clause);

	if (IsA(negated, SubPlan))
		return parse_subquery(clause, (SubPlan *) negated, parsed);
	if (IsA(negated, DistinctExpr))
		return parse_distinct((DistinctExpr *) negated, false, parsed);
	return parse_boolean(negated, false, true, parsed);
}

/* Only the top of the clause: the arms of an AND or OR are not looked at. */
bool
condition_parse(Node *clause, ParsedCondition *parsed)
{
	*parsed = (ParsedCondition){0};
	if (is_operand(clause))
	{
		parsed->kind = CONDITION_FIXED;
		parsed->operand = clause;
		parsed->operand_type = BOOLOID;
		return true;
	}
	switch (nodeTag(clause))
	{
		case T_BoolExpr:
			if (is_notclause(clause))
				return parse_negation(clause, parsed);
			parsed->kind = is_andclause(clause) ? CONDITION_AND : CONDITION_OR;
			parsed->arms = ((BoolExpr *) clause)->args;
			return true;
		case T_NullTest:
			return !((NullTest *) clause)->argisrow &&
				   parse_null_test(
					   (Node *) ((NullTest *) clause)->arg,
					   ((NullTest *) clause)->nulltesttype == IS_NULL, parsed);
		case T_SubPlan:
			return parse_subquery(clause, (SubPlan *) clause, parsed);
		case T_BooleanTest:
			return parse_boolean_test((BooleanTest *) clause, parsed);
		case T_DistinctExpr:
			return parse_distinct((DistinctExpr *) clause, true, parsed);
		case T_ScalarArrayOpExpr:
			return parse_list((ScalarArrayOpExpr *) clause, parsed);
		case T_OpExpr:
			return list_length(((OpExpr *) clause)->args) == 2 &&
				   parse_either_way(((OpExpr *) clause)->opno,
									(OpExpr *) clause, parsed);
		default:
			return parse_boolean(clause, true, true, parsed);
	}
}

/*
 * Is it, once each of its subqueries makes a summary?  Their leaves are added to
 * the list.  Every column in the clause must be the scanned table's.
 */
bool
condition_is_batchable_with(Node *clause, List **subqueries)
{
	ParsedCondition parsed;
	ListCell *cell;

	check_stack_depth();
	if (!condition_parse(clause, &parsed))
		return false;
	if (parsed.kind == CONDITION_SUBQUERY)
		*subqueries = lappend(*subqueries, clause);
	foreach(cell, parsed.arms)
	{
		if (!condition_is_batchable_with(lfirst(cell), subqueries))
			return false;
	}
	return true;
}

bool
condition_is_batchable(Node *clause)
{
	List *subqueries = NIL;

	return condition_is_batchable_with(clause, &subqueries) &&
		   subqueries == NIL;
}
