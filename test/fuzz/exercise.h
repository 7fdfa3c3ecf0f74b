/*
 * exercise.h
 *		Every operation, on a value that a parser has accepted.
 */
#ifndef TEST_EXERCISE_H
#define TEST_EXERCISE_H

#include "lib/arena.h"

extern int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

extern void exercise(BfValue value);

#endif
