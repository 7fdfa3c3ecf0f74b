/*
 * aggregates.h
 *		The aggregates that are advanced a batch at a time.
 */
#ifndef BLOOM_AGGREGATES_H
#define BLOOM_AGGREGATES_H

#include "fmgr.h"

#include "exec/batch/expression.h"

typedef struct Aggregate Aggregate;

typedef struct AggregateMethods
{
	Size state_size;
	bool takes_decimals;

	/* Add each row's value, unless it is NULL, to the state of its group. */
	void (*advance)(Aggregate *aggregate, char *const *states,
					const Vector *values, const Selection *rows);

	/* The state as a parallel worker would hand it to the final step. */
	NullableDatum (*hand_over)(const Aggregate *aggregate, const void *state);
} AggregateMethods;

struct Aggregate
{
	const AggregateMethods *methods;
	Size offset; /* of its state among a group's */
	int column;	 /* of the final step's input, from 0 */
	Expression *argument;
	Expression *filter; /* may be NULL */

	MemoryContext state_memory;
	MemoryContext scratch;
	AggState *memory_holder; /* see call_for_state() */

	/* For min and max. */
	FmgrInfo transition;
	Oid collation;
	int16 length;
	bool by_value;
};

extern void aggregate_init(Aggregate *aggregate, const Aggref *call,
						   Scope *scope);
extern void aggregate_init_carrying(Aggregate *aggregate, Var *column,
									Scope *scope);
extern void aggregate_set_memory(Aggregate *aggregate, MemoryContext for_states,
								 MemoryContext scratch);
extern void aggregate_advance(Aggregate *aggregate, char *const *states,
							  const Selection *rows);

#endif
