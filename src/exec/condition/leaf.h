/*
 * leaf.h
 *		One comparison in a batched condition, and the ways to test it.
 *
 * An operand that is not a constant can fail, so it is computed only when a
 * single row gets to its leaf, as it would without us.  It is then kept until
 * one of its parameters changes.
 */
#ifndef BLOOM_LEAF_H
#define BLOOM_LEAF_H

#include "exec/scan/step.h"
#include "spec/condition.h"

typedef struct Leaf Leaf;

typedef enum LeafState
{
	LEAF_UNKNOWN, /* the operand is yet to be computed */
	LEAF_SETTLED, /* the operand alone decides, for all values but NULL */
	LEAF_BY_ROW,  /* single rows only, as testing is costly or could fail */
	LEAF_BY_PAGE,
} LeafState;

/* One column of some rows.  Those that have failed need no answer. */
typedef struct LeafValues
{
	const PageRows *rows;
	int count;
	const Datum *values;
	const bool *skipped; /* NULL values, and rows that have failed */
} LeafValues;

/* All may leak into the current context. */
typedef struct LeafMethods
{
	/* For a new operand that is not NULL, and in its memory.  May be NULL. */
	LeafState (*prepare)(Leaf *leaf);

	/* For a single row's value, which is not NULL. */
	bool (*test_value)(Leaf *leaf, Datum value);

	/* Set "passes" for each row, or decline by returning false. */
	bool (*test_values)(Leaf *leaf, const LeafValues *batch, bool *passes);

	double cost;	/* of a value, in rough nanoseconds */
	bool is_costly; /* or could be, for some values */
} LeafMethods;

struct Leaf
{
	ParsedCondition parsed;
	const LeafMethods *methods;
	Step *step;
	Column column;
	Column other; /* in a comparison of two */
	FmgrInfo function;
	ExprState *subject; /* made when it is first needed */

	ExprState *computation; /* of the operand; NULL for a constant */
	Bitmapset *params;		/* those of the executor's that it reads */
	MemoryContext memory;	/* lasts as long as the operand */

	LeafState state;
	Datum operand;
	bool null_passes;
	bool all_pass;	/* of the other values, once it is settled */
	void *prepared; /* whatever the methods make of the operand */
};

/* leaf.c */
extern Leaf *leaf_create(Step *step, const ParsedCondition *parsed);
extern bool leaf_is_ready(Leaf *leaf);
extern bool leaf_test_row(Leaf *leaf, TupleTableSlot *slot);
extern bool leaf_test_column(Leaf *leaf, const PageRows *rows,
							 const Datum *values, const bool *nulls,
							 bool *failed);
extern void leaf_forget_operand(Leaf *leaf);

/* operators.c */
extern const LeafMethods call_methods;
extern const LeafMethods bytes_methods;
extern bool leaf_call_operator(Leaf *leaf, Datum value);
extern bool leaf_call_with(Leaf *leaf, Datum value, Datum operand);
extern bool leaf_has_toasted(const Leaf *leaf, const LeafValues *batch);
extern void leaf_match_bytes(Leaf *leaf, const LeafValues *batch,
							 const Datum *operands, int count, bool *found);

/* numbers.c */
extern const LeafMethods number_methods;
extern const LeafMethods columns_methods;
extern const LeafMethods numeric_methods;
extern const LeafMethods time_methods;
extern void leaf_rank(const Leaf *leaf, Oid type, const Datum *values,
					  const bool *skipped, int count, int64 *ranks);

/* patterns.c */
extern const LeafMethods pattern_methods;

/* lists.c */
extern const LeafMethods list_methods;
extern const LeafMethods costly_list_methods;

static inline Counters *
leaf_counters(const Leaf *leaf)
{
	return tally_counters(&leaf->step->tally);
}

/* Would looking at this value of the column mean fetching or expanding it? */
static inline bool
leaf_value_is_toasted(const Leaf *leaf, Datum value)
{
	return leaf->column.length == -1 &&
		   (VARATT_IS_EXTERNAL(DatumGetPointer(value)) ||
			VARATT_IS_COMPRESSED(DatumGetPointer(value)));
}

#endif
