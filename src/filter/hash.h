/*
 * hash.h
 *		XXH64, which turns every key into the 64 bits that a filter works on.
 *
 * Stored filters depend on these functions: they can never change.
 */
#ifndef BF_HASH_H
#define BF_HASH_H

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "filter/bits.h"

/* The one NaN that all NaNs hash as. */
#define BF_NAN_BITS UINT64_C(0x7FF8000000000000)

/* What a NULL inside a row or an array hashes to. */
#define BF_NULL_HASH UINT64_C(0)

/* Flattened, or the compiler calls the general loop for a fixed length. */
#define BF_HASH_FUNCTION static inline __attribute__((flatten)) uint64_t

BF_HASH_FUNCTION
bf_hash_bytes(const void *bytes, size_t length)
{
	return XXH64(bytes, length, 0);
}

BF_HASH_FUNCTION
bf_hash32(uint32_t value)
{
	uint8_t bytes[4];

	bf_store32(bytes, value);
	return XXH64(bytes, sizeof(bytes), 0);
}

/* Extend the hash of a sequence, which starts as 0, by one element's hash. */
BF_HASH_FUNCTION
bf_hash_append(uint64_t sequence, uint64_t element)
{
	uint8_t bytes[8];

	bf_store64(bytes, element);
	return XXH64(bytes, sizeof(bytes), sequence);
}

BF_HASH_FUNCTION
bf_hash64(uint64_t value)
{
	return bf_hash_append(0, value);
}

#endif
