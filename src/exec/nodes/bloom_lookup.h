/*
 * bloom_lookup.h
 *		What Bloom Lookup offers the scan on the other side of its loop.
 */
#ifndef BLOOM_LOOKUP_H
#define BLOOM_LOOKUP_H

#include "exec/summary/key_set.h"

typedef struct BloomLookup BloomLookup;

extern bool lookup_knows_all_keys(const BloomLookup *lookup);
extern void lookup_mark_partners(BloomLookup *lookup, int arm,
								 const KeyBatch *batch, bool *has_partner);

#endif
