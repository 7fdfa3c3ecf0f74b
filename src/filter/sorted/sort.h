/*
 * sort.h
 *		Gathering and sorting 64-bit numbers.
 */
#ifndef BF_SORT_H
#define BF_SORT_H

#include "filter/host.h"

/* An array that grows.  It starts zeroed. */
typedef struct BfNumbers
{
	uint64_t *values;
	size_t count;
	size_t room;
} BfNumbers;

extern uint64_t *bf_numbers_reserve(BfNumbers *numbers, size_t more,
									const BfMemory *memory);
extern void bf_numbers_append(BfNumbers *numbers, const BfNumbers *more,
							  const BfMemory *memory);
extern void bf_numbers_release(BfNumbers *numbers, const BfMemory *memory);
extern void bf_sort(BfNumbers *numbers, const BfMemory *memory);

#endif
