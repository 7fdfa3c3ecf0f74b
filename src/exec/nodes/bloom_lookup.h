/*
 * bloom_lookup.h
 *		What Bloom Lookup offers the scan on the other side of its loop.
 */
#ifndef BLOOM_LOOKUP_H
#define BLOOM_LOOKUP_H

#include "exec/nodes/lookup_arms.h"

typedef struct BloomLookup BloomLookup;

extern LookupArms *lookup_with_all_keys(const BloomLookup *lookup);

#endif
