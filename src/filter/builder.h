/*
 * builder.h
 *		Building a filter from a stream of hashes.
 */
#ifndef BF_BUILDER_H
#define BF_BUILDER_H

#include "filter/filter.h"

typedef struct BfBuilder
{
	/* Hashes that are in neither the table nor the set yet. */
	uint64_t *pending;
	uint32_t pending_count;
	uint32_t pending_room;

	/* Both must outlive the builder, and many builders may share them. */
	const BfPart *shape;
	const BfWorkspace *workspace;

	uint8_t *table;	 /* for a fixed shape, once worth having; not aligned */
	BfHashSet *keys; /* likewise, for as long as there is no table */
} BfBuilder;

extern void bf_builder_init(BfBuilder *builder, const BfPart *shape,
							const BfWorkspace *workspace);
extern BfStatus bf_builder_make_room(BfBuilder *builder);
extern BfStatus bf_builder_finish(BfBuilder *builder, BfFamily family,
								  BfValue *result, const BfMemory *memory);
extern void bf_builder_release(BfBuilder *builder);

/* A builder's contents as bytes, for another process of the same program. */
extern uint64_t bf_builder_saved_size(const BfBuilder *builder);
extern void bf_builder_save(const BfBuilder *builder, uint8_t *saved);
extern BfStatus bf_builder_merge(BfBuilder *builder, const uint8_t *saved);

static inline BfStatus
bf_builder_add(BfBuilder *builder, uint64_t hash)
{
	if (__builtin_expect(builder->pending_count == builder->pending_room, 0))
		BF_TRY(bf_builder_make_room(builder));
	builder->pending[builder->pending_count++] = hash;
	return BF_OK;
}

#endif
