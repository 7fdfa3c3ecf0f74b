/*
 * exercise.h
 *		Every operation, on a value that a parser has accepted.
 */
#ifndef TEST_EXERCISE_H
#define TEST_EXERCISE_H

#include <stdio.h>
#include <stdlib.h>

#include "lib/arena.h"

/* The length of awkward_hashes(). */
#define KEYS 24

#define REQUIRE(condition)                                                     \
	((condition) ? (void) 0                                                    \
				 : (fprintf(stderr, "failed: %s\n", #condition), abort()))

extern int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

extern uint64_t *awkward_hashes(void);
extern bool would_grow_large(const BfFilter *filter);
extern void probe_alike(BfValue value, const uint64_t *hashes);
extern void exercise(BfValue value);

#endif
