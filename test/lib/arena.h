/*
 * arena.h
 *		A host for src/filter outside the server, and shorthands for its calls.
 */
#ifndef TEST_ARENA_H
#define TEST_ARENA_H

#include "filter/filter.h"

#define NUMBERS ((BfFamily){"number", 6})

extern const BfWorkspace workspace;
#define MEMORY (&workspace.memory)

/* Bytes allocated now, and the most since the last reset. */
extern size_t arena_used;
extern size_t arena_peak;

extern void arena_reset(void);

/* These abort on a failure that their callers do not expect. */
extern void must(BfStatus status);
extern BfFilter open_value(BfValue value);
extern BfPart shape_of(const BfKind *kind, double fpr, int64_t capacity);
extern BfValue dense_form(BfValue value);
extern BfValue stored_form(BfValue value);
extern BfValue without(BfValue value, const uint64_t *hashes, size_t count);
extern BfValue build(const BfPart *shape, const uint64_t *hashes, size_t count);

extern BfStatus add(BfValue *value, const uint64_t *hashes, size_t count);
extern BfStatus combine(BfValue *result, BfNodeType type, BfValue a, BfValue b);
extern BfValue seal(BfValue value);
extern uint64_t *hash_range(uint64_t first, uint64_t step, size_t count);
extern size_t count_found(BfValue value, const uint64_t *hashes, size_t count);
extern bool same_bytes(BfValue a, BfValue b);

#endif
