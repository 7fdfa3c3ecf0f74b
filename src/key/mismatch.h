/*
 * mismatch.h
 *		The errors for keys and filters of different families.
 */
#ifndef BLOOM_MISMATCH_H
#define BLOOM_MISMATCH_H

#include "compat.h"
#include "filter/filter.h"

extern BLOOM_NORETURN void bloom_raise_key_mismatch(BfFamily filter,
													Oid key_type,
													const char *key_family);
extern BLOOM_NORETURN void bloom_raise_filter_mismatch(BfFamily a, BfFamily b);

#endif
