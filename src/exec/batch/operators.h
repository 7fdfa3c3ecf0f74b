/*
 * operators.h
 *		The built-in operators and casts that are computed on whole vectors.
 */
#ifndef BLOOM_OPERATORS_H
#define BLOOM_OPERATORS_H

#include "fmgr.h"
#include "nodes/primnodes.h"

#include "exec/batch/vector.h"

typedef struct Operator Operator;

/* A function of one argument gets that as both "a" and "b". */
typedef void (*Kernel)(Operator *call, const Vector *a, const Vector *b,
					   const Selection *rows, Vector *result);

struct Operator
{
	Kernel kernel;
	List *arguments;
	bool takes_decimals;
	bool gives_decimals;

	/* For the rows that the kernel leaves to the server. */
	FmgrInfo function;
	Oid collation;

	int holds_if;	/* of a comparison; see condition.h */
	Oid type;		/* of the first argument */
	int64 greatest; /* of an integer result */
};

extern Operator *operator_for(Node *expression);

#endif
