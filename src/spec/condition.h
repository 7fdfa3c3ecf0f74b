/*
 * condition.h
 *		The simple conditions that Bloom Scan tests a page at a time.
 *
 * A leaf compares a column with an operand, which is an expression that does
 * not depend on the row.  Leaves are joined by AND and OR.  There is no NOT
 * above a leaf, so false and NULL need not be told apart.
 *
 * Computing an operand can fail, but comparing a column with it cannot.
 */
#ifndef BLOOM_CONDITION_H
#define BLOOM_CONDITION_H

#include "spec/join_keys.h"

typedef enum ConditionKind
{
	CONDITION_AND,
	CONDITION_OR,
	CONDITION_FIXED, /* a boolean operand, and no column */
	CONDITION_NULL,
	CONDITION_NUMBER,  /* of types whose values rank as integers */
	CONDITION_COLUMNS, /* two columns of those */
	CONDITION_NUMERIC,
	CONDITION_TIME,		/* across time zones, or of a rounded time */
	CONDITION_BYTES,	/* equality of text and the like */
	CONDITION_PATTERN,	/* LIKE, and equality of lower() or upper() */
	CONDITION_CALL,		/* by the operator's own code */
	CONDITION_SUBQUERY, /* a hashed IN or EXISTS, or its negation */
} ConditionKind;

/* The outcomes of a comparison for which a condition holds. */
#define HOLDS_IF_LESS 1
#define HOLDS_IF_EQUAL 2
#define HOLDS_IF_GREATER 4
#define HOLDS_IF_UNEQUAL (HOLDS_IF_LESS | HOLDS_IF_GREATER)

/* What becomes of a text's letters before it meets a pattern. */
typedef enum Folding
{
	FOLD_NOTHING,
	FOLD_TO_LOWER,
	FOLD_TO_UPPER,
	FOLD_BOTH, /* as ILIKE does, with the pattern too */
} Folding;

/* A clause, taken apart.  The column is on the left. */
typedef struct ParsedCondition
{
	ConditionKind kind;
	List *arms;		 /* the clauses of an AND or OR */
	bool wants_null; /* in a test for NULL */

	AttrNumber column;
	Oid column_type;	 /* as it is stored, or as the operator declares it */
	const Const *filler; /* stands for NULL, as in coalesce(column, 0) */
	Node *subject;		 /* the left side, if it calls strict functions */

	Node *operand;	  /* the same for a whole scan, or else another column */
	Oid operand_type; /* of the elements, in a list */
	bool is_list;	  /* = ANY, or <> ALL, of an array */
	bool is_hashed;	  /* the server would hash this list */

	int holds_if;
	bool compares_nulls; /* as IS DISTINCT FROM does */
	Oid function;		 /* in a list, always that of the equality */
	Oid collation;
	JoinKeys keys[2]; /* of a list or subquery: the row's side, and the other */
	SubPlan *subquery; /* the operand is then the whole clause */

	bool mixes_dates; /* with timestamps */
	int drift;		  /* in days: how far the subject can be from the column */
	Folding folding;
	bool has_wildcards;
} ParsedCondition;

extern bool condition_parse(Node *clause, ParsedCondition *parsed);
extern bool condition_is_batchable(Node *clause);
extern bool condition_is_batchable_with(Node *clause, List **subqueries);

#endif
