/*
 * peeling.h
 *		What the kinds that are built once have in common.
 */
#ifndef BF_PEELING_H
#define BF_PEELING_H

#include "filter/kinds/kind.h"

/* The segments that a key has cells in. */
#define BF_WINDOW 3

/* A key's further cells lie in the same aligned run of this many. */
#define BF_NEIGHBORS 32

extern bool bf_peeling_is_valid(const BfLayout *layout);
extern void bf_peeling_probe(const BfLayout *layout, const BfSource *table,
							 const uint64_t *hashes, size_t count, bool *found);
extern BfLoad bf_peeling_measure(const BfLayout *layout, const uint8_t *table);
extern uint64_t bf_peeling_scratch_size(const BfLayout *layout);
extern bool bf_peeling_build(const BfLayout *layout, uint8_t *table,
							 uint64_t *hashes, size_t count, void *scratch);

/* Such kinds differ only in how they size a table. */
#define BF_PEELING_METHODS                                                     \
	.padded = true, .is_valid = bf_peeling_is_valid,                           \
	.probe = bf_peeling_probe, .measure = bf_peeling_measure,                  \
	.scratch_size = bf_peeling_scratch_size, .build = bf_peeling_build

#endif
