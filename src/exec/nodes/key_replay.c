/*
 * key_replay.c
 *		Turning the keys that a summary has collected back into rows.
 *
 * The keys stay in memory until the last is handed on.  A file would spare that
 * memory for a moment, but counts against temp_file_limit.
 */
#include "postgres.h"

#include "exec/nodes/key_replay.h"

void
replay_init(KeyReplay *replay, PlanState *parent, const EntryLayout *layout,
			List *columns)
{
	*replay = (KeyReplay){layout, columns,
						  ExecInitExtraTupleSlot(parent->state,
												 parent->ps_ResultTupleDesc,
												 &TTSOpsVirtual),
						  CreateExprContext(parent->state)};
	parent->resultopsfixed = false;
}

/* This takes the keys away from their summary. */
void
replay_begin(KeyReplay *replay, Collected *collected)
{
	Assert(replay->entries == NULL && collected->poured == 0);
	replay->next = replay->entries = collected->entries;
	replay->packed = collected->packed;
	replay->position = 0;
	replay->left = collected->count + collected->packed.count;
	collected->entries = NULL;
	collected->packed.bits = NULL;
	ExecStoreAllNullTuple(replay->slot);
}

/* The next key, and a row with NULL in all other columns.  NULL at the end. */
TupleTableSlot *
replay_next(KeyReplay *replay, Datum *key)
{
	const KeyColumns *columns = replay->layout->columns;
	KeyField fields[MAX_KEY_COLUMNS];
	MemoryContext previous;

	if (replay->left == 0)
	{
		replay_end(replay);
		return NULL;
	}
	if (replay->left-- > replay->packed.count)
		replay->next = entry_read(replay->layout, replay->next, fields);
	else
		fields[0] = (KeyField){
			.word = packed_keys_take(&replay->packed, &replay->position)};
	ResetExprContext(replay->context);
	previous = MemoryContextSwitchTo(replay->context->ecxt_per_tuple_memory);
	for (int i = 0; i < columns->count; i++)
	{
		int column = list_nth_int(replay->columns, i) - 1;

		key[i] = key_field_to_datum(&columns->column[i], fields[i]);
		replay->slot->tts_values[column] = key[i];
		replay->slot->tts_isnull[column] = false;
	}
	MemoryContextSwitchTo(previous);
	return replay->slot;
}

void
replay_end(KeyReplay *replay)
{
	if (replay->entries != NULL)
		pfree(replay->entries);
	if (replay->packed.bits != NULL)
		pfree(replay->packed.bits);
	replay->entries = NULL;
	replay->packed = (PackedKeys){0};
	replay->left = 0;
}
