/*
 * growing.h
 *		The filter that both removes and grows: cuckoo, without a capacity.
 */
#ifndef BF_GROWING_H
#define BF_GROWING_H

#include "filter/filter.h"

/* No filter within the limit of size holds more: a key takes over 4 bits. */
#define BF_MAX_PREFIXES (BF_MAX_BITS / 4)

extern BfPart bf_level_of(const BfPart *part);
extern BfStatus bf_write_level(BfTerm *term, const BfPart *level,
							   const BfNumbers *prefixes,
							   const BfMemory *memory);
extern BfStatus bf_growing_add(BfValue *result, const BfFilter *filter,
							   BfFamily family, const uint64_t *hashes,
							   size_t count, const BfMemory *memory);
extern BfStatus bf_growing_remove(BfValue *result, const BfFilter *filter,
								  const uint64_t *hashes, size_t count,
								  const BfMemory *memory);

#endif
