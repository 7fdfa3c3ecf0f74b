/*
 * growing_set.c
 *		Exact keys that can be asked while they come in, however many they are.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "exec/summary/growing_set.h"

GrowingSet *
growing_set_create(const JoinKeys *keys)
{
	GrowingSet *set = palloc0(sizeof(GrowingSet));
	Size memory = get_hash_memory_limit();

	set->context = CurrentMemoryContext;
	if (spill_is_allowed())
		set->spill_memory = (Size) (SPILL_SHARE * (double) memory);
	allowance_init(&set->memory, memory - set->spill_memory);
	key_index_init(&set->index, keys, false, &set->memory);
	initStringInfo(&set->waiting);
	return set;
}

/* Forget the keys, and close the files. */
void
growing_set_reset(GrowingSet *set)
{
	allowance_reset(&set->memory);
	key_index_forget(&set->index);
	if (set->spill != NULL)
		spill_free(set->spill);
	set->spill = NULL;
	set->cursor = (SpillCursor){0};
	set->spilled = 0;
	set->waiting_count = 0;
	resetStringInfo(&set->waiting);
}

/* False if there is no room for the entry, whose length and fields these are. */
static bool
put_entry(GrowingSet *set, const uint8 *entry, Size size,
		  const KeyField *fields, uint32 hash)
{
	KeyIndex *index = &set->index;

	if (set->spill == NULL)
	{
		MemoryContext previous;

		if (key_index_add_fields(index, fields, hash, index->keys))
			return true;
		if (set->spill_memory == 0)
			return false;
		previous = MemoryContextSwitchTo(set->context);
		set->spill = spill_create(set->spill_memory);
		MemoryContextSwitchTo(previous);
	}
	if (key_index_find_fields(index, index->layout.columns, fields, hash) !=
		NO_ROW)
		return true;
	set->spilled++;
	return spill_add(set->spill, hash, entry, size);
}

/* Make all keys that were added ready to be found.  False as below. */
bool
growing_set_settle(GrowingSet *set)
{
	const uint8 *entry = (const uint8 *) set->waiting.data;

	for (int i = 0; i < set->waiting_count; i++)
	{
		KeyField fields[MAX_KEY_COLUMNS];
		const uint8 *next = entry_read(&set->index.layout, entry, fields);

		if (!put_entry(set, entry, (Size) (next - entry), fields,
					   set->waiting_hashes[i]))
			return false;
		entry = next;
	}
	set->waiting_count = 0;
	resetStringInfo(&set->waiting);
	return true;
}

/*
 * Add a key without NULLs.  False if there is no room for it or for an earlier
 * one; the set must then be reset.  May leak into the current context.
 */
bool
growing_set_add(GrowingSet *set, const KeyField *fields)
{
	KeyIndex *index = &set->index;
	StringInfo waiting = &set->waiting;
	Size room = entry_room(index->layout.columns, fields);
	uint8 *start;
	uint32 hash;

	if (index->direct != NULL && set->spill == NULL &&
		key_index_add_fields(index, fields, 0, index->keys))
		return true;
	if (room > Min(set->memory.limit, MaxAllocSize / 2))
		return false;
	hash = (uint32) key_hash_fields(index->layout.columns, fields);
	if (key_index_misses_cache(index))
		__builtin_prefetch(key_index_slot(index, hash));
	enlargeStringInfo(waiting, (int) room);
	start = (uint8 *) waiting->data;
	waiting->len =
		(int) (entry_write(&index->layout, fields, start + waiting->len) -
			   start);
	set->waiting_hashes[set->waiting_count++] = hash;
	return (set->waiting_count < MOST_WAITING && waiting->len < BLCKSZ) ||
		   growing_set_settle(set);
}

/* Of a set that is settled.  "columns" are from key_index_pair(). */
bool
growing_set_has(GrowingSet *set, KeyColumns *columns, const KeyField *wanted)
{
	const EntryLayout *layout = &set->index.layout;
	uint32 hash = (uint32) key_hash_fields(columns, wanted);
	const Record *record;

	Assert(set->waiting_count == 0);
	if (set->spill != NULL)
		spill_prefetch(set->spill, hash);
	if (key_index_find_fields(&set->index, columns, wanted, hash) != NO_ROW)
		return true;
	if (set->spill == NULL)
		return false;
	spill_tidy(set->spill);
	spill_seek(set->spill, hash, &set->cursor);
	while ((record = spill_next(&set->cursor)) != NULL)
	{
		KeyField fields[MAX_KEY_COLUMNS];

		entry_read(layout, (const uint8 *) record_payload(record), fields);
		if (keys_are_equal(columns, layout->columns, wanted, fields))
			return true;
	}
	return false;
}
