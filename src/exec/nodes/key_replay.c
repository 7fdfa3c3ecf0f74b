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

/* This takes the entries away from their summary. */
void
replay_begin(KeyReplay *replay, Collected *collected)
{
	Assert(replay->entries == NULL && collected->poured == 0);
	replay->next = replay->entries = collected->entries;
	replay->left = collected->count;
	collected->entries = NULL;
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
	replay->left--;
	replay->next = entry_read(replay->layout, replay->next, fields);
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
	replay->entries = NULL;
	replay->left = 0;
}
