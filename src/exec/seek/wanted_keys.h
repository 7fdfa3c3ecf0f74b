/*
 * wanted_keys.h
 *		The keys of an exact set, in the order of an index scan.
 */
#ifndef BLOOM_WANTED_KEYS_H
#define BLOOM_WANTED_KEYS_H

#include "exec/seek/index_cursor.h"
#include "exec/seek/key_order.h"
#include "exec/summary/key_set.h"

typedef struct WantedKeys
{
	MemoryContext memory;
	Datum *values;
	uint64 count;
	Bound model;	 /* of any of them */
	KeyOrder to_key; /* compares a key of the scan's with one of them */
} WantedKeys;

extern void wanted_keys_list(WantedKeys *wanted, const KeySet *set,
							 const SeekSpec *spec, MemoryContext parent);
extern uint64 wanted_keys_after(WantedKeys *wanted, Datum key);

static inline Bound
wanted_key(const WantedKeys *wanted, uint64 position)
{
	Bound bound = wanted->model;

	bound.value = wanted->values[position];
	return bound;
}

#endif
