/*
 * overload.h
 *		The warnings for a filter that is far past its target rate.
 */
#ifndef BLOOM_OVERLOAD_H
#define BLOOM_OVERLOAD_H

#include "type/value.h"

/* The last table that one call site of bloom_add() measured and found sound. */
typedef struct SoundTable
{
	uint64 capacity; /* 0 if there was none */
	double target_fpr;
	uint8 start[32];
	uint64 keys_added; /* since then */
} SoundTable;

extern void overload_warn_of_union(BfValue result);
extern void overload_warn_of_add(SoundTable *last, const BfFilter *filter,
								 size_t keys, BfValue result);
extern void overload_warn_of_build(FunctionCallInfo fcinfo, const BfPart *shape,
								   BfValue result);

#endif
