/*
 * key_steps.h
 *		The operations on a join's key that we can do without raising an error.
 */
#ifndef BLOOM_KEY_STEPS_H
#define BLOOM_KEY_STEPS_H

#include "spec/expressions.h"

typedef enum KeyStepKind
{
	/* These have a result for every value. */
	STEP_LOWER,
	STEP_UPPER,
	STEP_JSONB_FIELD,
	STEP_PRINT_INTEGER,
	STEP_PRINT_UUID,

	/* These leave a value in doubt if the server's own could fail on it. */
	STEP_PARSE_INTEGER,
	STEP_PARSE_UUID,
	STEP_ROUND_NUMERIC,
	STEP_CAST_INTEGER,
	STEP_ADD,
	STEP_SUBTRACT,
	STEP_MULTIPLY,
} KeyStepKind;

/* The outermost operation of an expression.  All give NULL for NULL. */
typedef struct KeyStep
{
	KeyStepKind kind;
	Node *argument;
	Node *operand; /* a constant or a statement's parameter, or NULL */
	Oid function;
	Oid collation;
	Oid type; /* of the result */
} KeyStep;

extern bool key_step_of(Node *expression, KeyStep *step);
extern Node *key_without_steps(Node *key);
extern bool keys_may_doubt(List *keys);
extern double key_cost(Node *key);

#endif
