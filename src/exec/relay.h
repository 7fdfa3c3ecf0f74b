/*
 * relay.h
 *		What Bloom Build and Bloom Filter share: both look at the keys of their
 *		child's rows, and hand on the child's own slot.
 */
#ifndef BLOOM_RELAY_H
#define BLOOM_RELAY_H

#include "executor/executor.h"

#include "filter/hash.h"
#include "key/key.h"

extern void relay_begin(CustomScanState *state, EState *estate, int eflags);
extern void relay_rescan(CustomScanState *state);
extern void relay_end(CustomScanState *state);

/* False if a key is NULL.  "keys" is a list of ExprState. */
static inline bool
relay_hash_keys(ExprContext *context, TupleTableSlot *slot, List *keys,
				KeyType **types, uint64_t *hash)
{
	MemoryContext previous =
		MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	int count = list_length(keys);
	bool is_null = false;

	ResetExprContext(context);
	context->ecxt_outertuple = slot;
	*hash = 0;
	for (int i = 0; i < count; i++)
	{
		Datum key = ExecEvalExpr(list_nth(keys, i), context, &is_null);
		uint64_t field;

		if (is_null)
			break;
		field = key_hash_one(types[i], key);
		*hash = count == 1 ? field : bf_hash_append(*hash, field);
	}
	MemoryContextSwitchTo(previous);
	return !is_null;
}

#endif
