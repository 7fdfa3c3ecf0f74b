/*
 * prefixes.h
 *		The tables of a cuckoo filter without a capacity.
 */
#ifndef BF_PREFIXES_H
#define BF_PREFIXES_H

#include "filter/kinds/kind.h"

/* A layout's segment says how many of a hash's highest bits are its prefix. */
BF_INLINE uint64_t
bf_prefix_of(const BfLayout *layout, uint64_t hash)
{
	return hash >> (64 - layout->segment);
}

BF_INLINE BfList
bf_prefix_list(const BfLayout *layout)
{
	return bf_list_of((uint32_t) layout->cells,
					  bf_prefix_of(layout, UINT64_MAX), layout->width);
}

#endif
