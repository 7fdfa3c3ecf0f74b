/*
 * condition.h
 *		The simple conditions that Bloom Scan tests a page at a time.
 *
 * They are built-in comparisons that cannot fail, and AND and OR of those.
 * There is no NOT, so false and NULL need not be told apart.
 */
#ifndef BLOOM_CONDITION_H
#define BLOOM_CONDITION_H

#include "nodes/primnodes.h"

typedef enum ConditionKind
{
	CONDITION_AND,
	CONDITION_OR,
	CONDITION_NULL,
	CONDITION_NUMBER,  /* integers, floats, dates, timestamps */
	CONDITION_COLUMNS, /* two columns of those */
	CONDITION_BYTES,   /* equality of text and the like */
	CONDITION_NUMERIC, /* by the operator's own code */
} ConditionKind;

/* The outcomes of a comparison for which a condition holds. */
#define HOLDS_IF_LESS 1
#define HOLDS_IF_EQUAL 2
#define HOLDS_IF_GREATER 4
#define HOLDS_IF_UNEQUAL (HOLDS_IF_LESS | HOLDS_IF_GREATER)

/* A clause, taken apart.  The column is on the left. */
typedef struct ParsedCondition
{
	ConditionKind kind;
	List *arms;		 /* the clauses of an AND or OR */
	bool wants_null; /* in a test for NULL */
	AttrNumber column;
	Node *operand; /* the same for a whole scan, or else another column */
	bool is_list;  /* = ANY, or <> ALL, of an array */
	int holds_if;
	Oid column_type;
	Oid operand_type; /* of the elements, in a list */
	bool mixes_dates; /* with timestamps */
	Oid function;
	Oid collation;
} ParsedCondition;

extern bool condition_parse(Node *clause, ParsedCondition *parsed);
extern bool condition_is_batchable(Node *clause);
extern int comparison_outcomes(Oid comparison);

#endif
