/*
 * key_replay.h
 *		Turning the keys that a summary has collected back into rows.
 */
#ifndef BLOOM_KEY_REPLAY_H
#define BLOOM_KEY_REPLAY_H

#include "executor/executor.h"

#include "exec/summary/summary.h"

typedef struct KeyReplay
{
	const EntryLayout *layout;
	List *columns; /* of the row, one for each key */
	TupleTableSlot *slot;
	ExprContext *context;

	uint8 *entries;
	const uint8 *next;
	PackedKeys packed; /* these come last */
	Size position;
	uint64 left; /* of both */
} KeyReplay;

extern void replay_init(KeyReplay *replay, PlanState *parent,
						const EntryLayout *layout, List *columns);
extern void replay_begin(KeyReplay *replay, Collected *collected);
extern TupleTableSlot *replay_next(KeyReplay *replay, Datum *key);
extern void replay_end(KeyReplay *replay);

#endif
