/*
 * collect.c
 *		Taking in a summary's keys, within its memory.
 *
 * The number of keys is only a guess until the end, so they are merely
 * appended, and the set is shaped for them afterwards.  Exact keys may take
 * what a hash table could.  A mere filter stays within work_mem: keys that do
 * not fit are poured into a generous Bloom filter, and only raise its rate.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "exec/summary/summary.h"

/* The filter for pouring allows for an estimate so many times too low... */
#define HEADROOM 8
/* ...and for this many bytes whatever the estimate. */
#define SMALLEST_FILTER (2 * 1024 * 1024)
#define LARGEST_FILTER (128 * 1024 * 1024)

#define FIRST_ROOM 1024
#define POURING_ROOM ((Size) 8 * 1024)

/* Leaves a slot some bits for its tag, and an allocation room to double. */
#define MOST_ENTRY_BYTES (MaxAllocSize / 2)

void
summary_init(KeySummary *summary, const JoinKeys *keys, SummaryNeeds needs,
			 double expected_keys)
{
	double wanted =
		Max(SMALLEST_FILTER, HEADROOM * expected_keys * BLOOM_BITS_A_KEY / 8);
	double allowed = Min(LARGEST_FILTER, 0.75 * 1024 * work_mem);
	uint64 blocks = (uint64) Min(wanted, allowed) / BF_BLOCK_BYTES;
	int halvings = 0;

	/* Round down to a number that can be halved many times. */
	while (blocks >> halvings >= 16)
		halvings++;
	*summary = (KeySummary){
		.layout = {key_columns_create(keys),
				   needs.is_counted ? sizeof(uint32) : 0},
		.needs = needs,
		.context = CurrentMemoryContext,
		.memory_for_keys = Min(get_hash_memory_limit(), MOST_ENTRY_BYTES),
		.memory_for_filter = Min((Size) work_mem * 1024 / 4, MOST_ENTRY_BYTES),
		.filter_blocks = blocks >> halvings << halvings,
	};
	summary_reset(summary);
}

void
summary_forget_collected(KeySummary *summary)
{
	Collected *collected = &summary->collected;

	if (collected->entries != NULL)
		pfree(collected->entries);
	if (collected->filter != NULL)
		pfree(collected->filter);
	if (collected->packed.bits != NULL)
		pfree(collected->packed.bits);
	*collected = (Collected){.least = PG_INT64_MAX, .greatest = PG_INT64_MIN};
}

/* Forget this process's keys.  A shared set is freed by its leader. */
void
summary_reset(KeySummary *summary)
{
	summary_forget_collected(summary);
	for (int part = 0; part < KEY_SET_PARTS && summary->shared == NULL; part++)
	{
		if (summary->set.parts[part] != NULL)
			pfree(summary->set.parts[part]);
	}
	summary->set = (KeySet){.layout = summary->layout};
	summary->is_finished = false;
}

/* Take no more keys: the set will know nothing. */
void
summary_give_up(KeySummary *summary)
{
	summary_forget_collected(summary);
	summary->collected.gave_up = true;
}

/* Would the finished set fit, with the keys so far? */
static inline bool
fits(const KeySummary *summary)
{
	const Collected *collected = &summary->collected;
	Size slots = INDEX_BYTES_A_KEY * collected->count;
	Size bitmap;

	if (!summary_keeps_keys(summary))
		return collected->size <= (collected->filter != NULL
									   ? POURING_ROOM
									   : summary->memory_for_filter);
	if (collected->packed.bits == NULL &&
		collected->size + slots <= summary->memory_for_keys)
		return true;

	/* Counts need slots even behind a bitmap. */
	bitmap = summary_bitmap_size(summary);
	return bitmap > 0 &&
		   collected->size + bitmap + (summary->needs.is_counted ? slots : 0) <=
			   summary->memory_for_keys;
}

static void
make_room(KeySummary *summary, Size more)
{
	Collected *collected = &summary->collected;
	Size most = summary_keeps_keys(summary) ? summary->memory_for_keys
											: summary->memory_for_filter;
	Size room = Min(Max(FIRST_ROOM, 2 * collected->room), most);

	collected->room = Max(room, collected->size + more);
	collected->entries =
		collected->entries == NULL
			? MemoryContextAllocHuge(summary->context, collected->room)
			: repalloc_huge(collected->entries, collected->room);
}

/* The commonest keys have a loop of their own. */
static int
hash_words(const EntryLayout *layout, const uint8 **next, const uint8 *end,
		   uint64_t *hashes, const uint8 **entries)
{
	const uint8 *at = *next;
	int count = 0;

	for (; count < ENTRY_BATCH && at < end; count++)
	{
		KeyField field;

		entries[count] = at;
		at = entry_read_field(&layout->columns->column[0], KEY_WORD,
							  at + layout->count_size, &field);
		hashes[count] = key_hash_cut(layout->columns, hash_word(field.word));
	}
	*next = at;
	return count;
}

/* Hash the next entries, and step over them.  Returns how many. */
int
summary_hash_entries(const KeySummary *summary, const uint8 **next,
					 uint64_t *hashes, const uint8 **entries)
{
	const uint8 *end = summary->collected.entries + summary->collected.size;
	int count = 0;

	CHECK_FOR_INTERRUPTS();
	if (key_is_one_word(summary->layout.columns))
		return hash_words(&summary->layout, next, end, hashes, entries);
	for (; count < ENTRY_BATCH && *next < end; count++)
	{
		KeyField fields[MAX_KEY_COLUMNS];

		entries[count] = *next;
		*next = entry_read(&summary->layout, *next, fields);
		hashes[count] = key_hash_fields(summary->layout.columns, fields);
	}
	return count;
}

static uint8 *
filter_for_pouring(KeySummary *summary)
{
	Collected *collected = &summary->collected;

	if (collected->filter == NULL)
		collected->filter = MemoryContextAllocZero(
			summary->context, bloom_front_size(summary->filter_blocks));
	return bf_align(collected->filter);
}

/* Keep only the hashes of the entries so far. */
void
summary_pour(KeySummary *summary)
{
	Collected *collected = &summary->collected;
	uint8 *filter = filter_for_pouring(summary);
	const uint8 *next = collected->entries;
	const uint8 *entries[ENTRY_BATCH];
	uint64_t hashes[ENTRY_BATCH];
	int count;

	while ((count = summary_hash_entries(summary, &next, hashes, entries)) > 0)
		bf_kernel->add(filter, summary->filter_blocks, hashes, (size_t) count);
	collected->poured += collected->count;
	collected->count = 0;
	collected->size = 0;
	if (collected->room > 4 * POURING_ROOM)
	{
		pfree(collected->entries);
		collected->entries = NULL;
		collected->room = 0;
	}
}

/* A mere filter is not worth fetching and hashing many long keys twice. */
static bool
is_too_heavy(KeySummary *summary, const Datum *key)
{
	const KeyColumns *columns = summary->layout.columns;
	Collected *collected = &summary->collected;

	for (int i = 0; i < columns->count; i++)
		collected->heavy +=
			columns->column[i].length == -1 && varlena_is_heavy(key[i]);
	return collected->heavy > 8 + (collected->count + collected->poured) / 16;
}

/* Make room among exact keys.  False if that frees too little to go on. */
static pg_noinline bool
pack(KeySummary *summary)
{
	Collected *collected = &summary->collected;
	Size bitmap = summary_bitmap_size(summary);
	uint64 entries = collected->count;

	if (bitmap == 0 || bitmap > summary->memory_for_keys / 2)
		return false;
	summary_pack(summary);
	return collected->count <= entries - entries / 4 && fits(summary);
}

/* After adding keys.  False if they must be exact, and do not fit. */
static inline bool
keep_within_memory(KeySummary *summary)
{
	if (likely(fits(summary)))
		return true;
	if (summary->needs.is_exact)
		return pack(summary);
	summary_pour(summary);
	return true;
}

/*
 * Add a key without NULLs.  False if the summary must be exact and is now
 * over its memory.  May leak into the current context.
 */
bool
summary_add(KeySummary *summary, const Datum *key)
{
	const KeyColumns *columns = summary->layout.columns;
	Collected *collected = &summary->collected;
	KeyField fields[MAX_KEY_COLUMNS];
	Size room;

	if (!summary->needs.is_exact && is_too_heavy(summary, key))
	{
		summary_give_up(summary);
		return true;
	}
	key_fields_of(columns, key, fields);
	room = entry_room(columns, fields);
	if (unlikely(collected->size + room > collected->room))
		make_room(summary, room);
	collected->size =
		(Size) (entry_write(&summary->layout, fields,
							collected->entries + collected->size) -
				collected->entries);
	collected->count++;
	collected->least = Min(collected->least, fields[0].word);
	collected->greatest = Max(collected->greatest, fields[0].word);
	return keep_within_memory(summary);
}

/* Likewise for some keys of one word.  All are added, even if too many. */
bool
summary_add_words(KeySummary *summary, const Datum *values, const bool *nulls,
				  int count)
{
	const KeyColumn *column = &summary->layout.columns->column[0];
	const Size count_size = summary->layout.count_size;
	const int16 length = column->length;
	const bool is_narrow = field_is_narrow(column, KEY_WORD);
	Size room = (Size) count * (count_size + sizeof(int64));
	Collected now;
	uint8 *at;

	if (summary->collected.size + room > summary->collected.room)
		make_room(summary, room);

	/* A copy, so that the stores of bytes do not keep it out of registers. */
	now = summary->collected;
	at = now.entries + now.size;
	for (int i = 0; i < count; i++)
	{
		int64 word;

		now.has_null |= nulls[i];
		if (nulls[i])
			continue;
		word = word_of(values[i], length);
		at = entry_write_word(word, is_narrow, entry_begin(count_size, at));
		now.count++;
		now.least = Min(now.least, word);
		now.greatest = Max(now.greatest, word);
	}
	now.size = (Size) (at - now.entries);
	summary->collected = now;
	return keep_within_memory(summary);
}

/* A key that two processes have packed is a repeat. */
static void
absorb_packed(KeySummary *summary, PackedKeys other)
{
	const KeyColumn *column = &summary->layout.columns->column[0];
	Collected *collected = &summary->collected;
	Size position = 0;

	summary_absorb_packed(summary, &other);
	if (!summary->needs.is_counted || other.count == 0)
		return;
	make_room(summary, other.count * (sizeof(uint32) + sizeof(int64)));
	collected->count += other.count;
	while (other.count > 0)
	{
		KeyField field = {.word = packed_keys_take(&other, &position)};
		uint8 *at =
			entry_begin(sizeof(uint32), collected->entries + collected->size);

		collected->size =
			(Size) (entry_write_field(column, field, at) - collected->entries);
	}
}

/* Add what another process collected.  Exact keys have its memory as well. */
void
summary_absorb(KeySummary *summary, const Collected *other)
{
	Collected *collected = &summary->collected;

	if (other->gave_up || collected->gave_up)
	{
		summary_give_up(summary);
		return;
	}
	if (other->filter != NULL)
	{
		uint8 *own = filter_for_pouring(summary);
		const uint8 *theirs = bf_align(other->filter);

		for (Size i = 0; i < summary->filter_blocks * BF_BLOCK_BYTES; i++)
			own[i] |= theirs[i];
	}
	if (other->size > 0)
	{
		make_room(summary, other->size);
		memcpy(collected->entries + collected->size, other->entries,
			   other->size);
	}
	collected->size += other->size;
	collected->count += other->count;
	collected->poured += other->poured;
	collected->has_null |= other->has_null;
	collected->least = Min(collected->least, other->least);
	collected->greatest = Max(collected->greatest, other->greatest);
	if (other->packed.bits != NULL)
		absorb_packed(summary, other->packed);
	if (!summary->needs.is_exact && !fits(summary))
		summary_pour(summary);
}
