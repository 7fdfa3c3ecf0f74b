/*
 * deform.h
 *		Taking several columns out of many tuples in one pass.
 */
#ifndef BLOOM_DEFORM_H
#define BLOOM_DEFORM_H

#include "exec/scan/rows.h"

typedef struct Deformer Deformer;

/* Where the values of one column go. */
typedef struct ColumnArrays
{
	Datum *values;
	bool *nulls;
} ColumnArrays;

extern Deformer *deformer_create(TupleDesc descriptor);
extern void deformer_want(Deformer *deformer, AttrNumber number,
						  ColumnArrays arrays);
extern void deform_tuples(const Deformer *deformer,
						  const HeapTupleHeader *tuples, int count, int first);

#endif
