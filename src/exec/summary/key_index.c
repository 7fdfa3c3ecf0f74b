/*
 * key_index.c
 *		From a key to the numbers of the rows that have it.
 */
#include "postgres.h"

#include "access/hash.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"

#include "exec/summary/key_index.h"
#include "exec/summary/summary.h"

/* The direct form may take what slots would, and more while it is small. */
#define PLACES_A_KEY 8
#define SMALL_SPAN ((uint64) 256 * 1024)
#define SMALL_PLACES_A_KEY 128

/* So many keys of a batch have their cache misses at the same time. */
#define STAGE_KEYS 64

static bool
can_compare_among_themselves(const KeyColumns *columns)
{
	for (int i = 0; i < columns->count; i++)
	{
		const KeyColumn *column = &columns->column[i];

		if (column->form == KEY_OPAQUE &&
			!OidIsValid(get_opfamily_member(column->family, column->type,
											column->type,
											HTEqualStrategyNumber)))
			return false;
	}
	return true;
}

void
key_index_init(KeyIndex *index, const JoinKeys *keys, bool keeps_repeats,
			   Allowance *memory)
{
	KeyColumns *columns = key_columns_create(keys);

	*index = (KeyIndex){memory,
						{columns},
						keeps_repeats,
						can_compare_among_themselves(columns)};
	if (index->can_compare)
		key_columns_pair(columns, columns);
	key_index_forget(index);
}

/* Be empty again.  The caller resets the allowance. */
void
key_index_forget(KeyIndex *index)
{
	*index = (KeyIndex){index->memory,		   index->layout,
						index->keeps_repeats,  index->can_compare,
						.least = PG_INT64_MAX, .greatest = PG_INT64_MIN};
}

/* The other side of the join, ready to be looked up in this index. */
KeyColumns *
key_index_pair(const KeyIndex *index, const JoinKeys *keys)
{
	KeyColumns *columns = key_columns_create(keys);

	key_columns_pair(columns, index->layout.columns);
	return columns;
}

/* Where a word is in the direct form, or the empty place past its span. */
BF_INLINE uint32
place_of(int64 word, int64 base, uint32 span)
{
	return (uint32) Min((uint64) word - (uint64) base, span);
}

BF_INLINE uint32
hash_key(KeyColumns *columns, KeyForm form, const KeyField *fields)
{
	if (form == ANY_FORMS)
		return (uint32) key_hash_fields(columns, fields);
	return (uint32) key_hash_cut(
		columns, key_field_hash(&columns->column[0], form, fields[0]));
}

BF_INLINE IndexSlot *
slot_after(const KeyIndex *index, IndexSlot *slot)
{
	return slot + 1 == index->slots + index->slot_count ? index->slots
														: slot + 1;
}

BF_INLINE bool
slot_matches(const KeyIndex *index, KeyColumns *columns, KeyForm form,
			 const KeyField *fields, uint32 hash, const IndexSlot *slot)
{
	if (form == KEY_WORD)
		return slot->word == fields[0].word;
	return slot->hash == hash && entry_fields_equal(&index->layout, slot->entry,
													columns, form, fields);
}

/* The key's slot, or else the empty one where it belongs. */
BF_INLINE IndexSlot *
search(const KeyIndex *index, KeyColumns *columns, KeyForm form,
	   const KeyField *fields, uint32 hash)
{
	IndexSlot *slot = key_index_slot(index, hash);

	while (slot->first != 0 &&
		   !slot_matches(index, columns, form, fields, hash, slot))
	{
		if (form == ANY_FORMS)
			CHECK_FOR_INTERRUPTS();
		slot = slot_after(index, slot);
	}
	return slot;
}

static Size
direct_size(uint64 span)
{
	return (Size) (span + 1) * sizeof(uint32);
}

/* Of whichever form the index has. */
static Size
form_size(const KeyIndex *index)
{
	return index->direct != NULL ? direct_size(index->span)
								 : index->slot_count * sizeof(IndexSlot);
}

static void
put_word(KeyIndex *index, int64 word, uint32 first)
{
	KeyField field = {word};
	uint32 hash;

	if (index->direct != NULL)
	{
		index->direct[place_of(word, index->base, index->span)] = first;
		return;
	}
	hash = hash_key(index->layout.columns, KEY_WORD, &field);
	*search(index, index->layout.columns, KEY_WORD, &field, hash) =
		(IndexSlot){{word}, hash, first};
}

static void
put_slot(KeyIndex *index, const IndexSlot *from)
{
	IndexSlot *slot = key_index_slot(index, from->hash);

	while (slot->first != 0)
		slot = slot_after(index, slot);
	*slot = *from;
}

/* Move the keys to a direct form of this span, or else to so many slots. */
static void
change_form(KeyIndex *index, int64 base, uint32 span, uint32 slot_count)
{
	const KeyIndex old = *index;
	void *array = allowance_zeroed(index->memory,
								   span > 0 ? direct_size(span)
											: slot_count * sizeof(IndexSlot));

	index->direct = span > 0 ? array : NULL;
	index->base = base;
	index->span = span;
	index->slots = span > 0 ? NULL : array;
	index->slot_count = slot_count;
	for (uint32 i = 0; i < old.span; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (old.direct[i] != 0)
			put_word(index, (int64) ((uint64) old.base + i), old.direct[i]);
	}
	for (uint32 i = 0; i < old.slot_count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (old.slots[i].first != 0 && span > 0)
			put_word(index, old.slots[i].word, old.slots[i].first);
		else if (old.slots[i].first != 0)
			put_slot(index, &old.slots[i]);
	}
	allowance_free(index->memory,
				   old.direct != NULL ? (void *) old.direct : old.slots,
				   form_size(&old));
}

/* Would so many keys be dense enough, within the range of those so far? */
bool
key_index_would_be_direct(const KeyIndex *index, double keys)
{
	uint64 range = (uint64) index->greatest - (uint64) index->least;
	uint64 small = Min(SMALL_SPAN, index->memory->limit / 4 / sizeof(uint32));

	return key_is_one_word(index->layout.columns) &&
		   index->layout.columns->hash_bits == 64 && range < PG_INT32_MAX / 2 &&
		   (double) range < Max(PLACES_A_KEY * keys,
								Min(SMALL_PLACES_A_KEY * keys, (double) small));
}

/*
 * Take the direct form if the keys are dense enough and it fits.  One that is
 * still growing leaves room on both sides, most of it where the last key went,
 * so that keys in any order move only a few times.
 */
static bool
make_direct(KeyIndex *index, bool is_growing, bool grows_down)
{
	uint64 range = (uint64) index->greatest - (uint64) index->least;
	uint64 room;
	uint64 below;

	if (!key_index_would_be_direct(index, index->keys + 1.0))
		return false;
	room = is_growing ? range / 2 + 16 : 0;
	if (direct_size(range + 1 + room) >
		allowance_left(index->memory) + form_size(index))
		return false;

	/* Places are counted modulo 2^64, so the base may wrap around. */
	below = grows_down ? room - room / 4 : room / 4;
	change_form(index, (int64) ((uint64) index->least - below),
				(uint32) (range + 1 + room), 0);
	return true;
}

/* Slots are filled to two thirds, where an absent key still meets few. */
static inline bool
has_free_slot(uint32 keys, uint32 slot_count)
{
	return 3 * ((uint64) keys + 1) <= 2 * (uint64) slot_count;
}

static bool
make_more_slots(KeyIndex *index)
{
	Allowance without = *index->memory;
	uint64 full = (uint64) index->keys * 3 / 2;
	uint32 count;

	if (full >= PG_INT32_MAX)
		return false;
	without.used += full * sizeof(IndexSlot) - form_size(index);
	count = allowance_next_length(&without, (uint32) full, sizeof(IndexSlot));
	if (!has_free_slot(index->keys, count))
		return false;
	change_form(index, 0, 0, count);
	return true;
}

/* Append a row to the chain of a key that is known. */
static bool
add_repeat(KeyIndex *index, RowNumber first, RowNumber row)
{
	RowLink *head;

	if (!index->keeps_repeats)
		return true;
	while (unlikely(row >= index->link_count))
	{
		uint32 old = index->link_count;
		uint32 count =
			allowance_next_length(index->memory, old, sizeof(RowLink));

		if (count == 0)
			return false;
		index->links =
			allowance_resize(index->memory, index->links, old * sizeof(RowLink),
							 count * sizeof(RowLink));
		memset(index->links + old, 0, (count - old) * sizeof(RowLink));
		index->link_count = count;
	}
	head = &index->links[first];
	index->links[head->last != 0 ? head->last - 1 : first].next = row + 1;
	head->last = row + 1;
	return true;
}

BF_INLINE RowNumber
find_word(const KeyIndex *index, KeyColumns *columns, int64 word)
{
	KeyField field = {word};

	if (index->direct != NULL)
		return index->direct[place_of(word, index->base, index->span)] - 1;
	if (index->slots == NULL)
		return NO_ROW;
	return search(index, columns, KEY_WORD, &field,
				  hash_key(columns, KEY_WORD, &field))
			   ->first -
		   1;
}

static bool
add_word(KeyIndex *index, int64 word, RowNumber row)
{
	RowNumber first = find_word(index, index->layout.columns, word);
	bool has_room = index->direct != NULL
						? place_of(word, index->base, index->span) < index->span
						: has_free_slot(index->keys, index->slot_count);

	if (first != NO_ROW)
		return add_repeat(index, first, row);
	index->least = Min(index->least, word);
	index->greatest = Max(index->greatest, word);
	if (unlikely(!has_room) &&
		!make_direct(index, true, word < index->greatest) &&
		!make_more_slots(index))
		return false;
	put_word(index, word, row + 1);
	index->keys++;
	return true;
}

static bool
add_entry(KeyIndex *index, const KeyField *fields, uint32 hash, RowNumber row)
{
	KeyColumns *columns = index->layout.columns;
	RowNumber first = key_index_find_fields(index, columns, fields, hash);
	IndexSlot added = {.hash = hash, .first = row + 1};
	uint8 *entry;

	if (first != NO_ROW)
		return add_repeat(index, first, row);
	if (!has_free_slot(index->keys, index->slot_count) &&
		!make_more_slots(index))
		return false;
	entry = (uint8 *) allowance_room(index->memory, entry_room(columns, fields),
									 columns->has_opaque);
	if (entry == NULL)
		return false;
	allowance_keep(index->memory,
				   (char *) entry_write(&index->layout, fields, entry));
	added.entry = entry;
	put_slot(index, &added);
	index->keys++;
	return true;
}

/* As key_index_add(), for a key that is already taken apart and hashed. */
bool
key_index_add_fields(KeyIndex *index, const KeyField *fields, uint32 hash,
					 RowNumber row)
{
	Assert(row != NO_ROW && index->front == NULL);
	if (key_is_one_word(index->layout.columns))
		return add_word(index, fields[0].word, row);
	return index->can_compare && add_entry(index, fields, hash, row);
}

/*
 * Add a row whose key has no NULL.  Rows must come in the order of their
 * numbers.  False if there is no memory for it; all earlier rows are still
 * found.  May leak into the current context.
 */
bool
key_index_add(KeyIndex *index, const Datum *key, RowNumber row)
{
	KeyColumns *columns = index->layout.columns;
	KeyField fields[MAX_KEY_COLUMNS];

	if (key_is_one_word(columns))
		return add_word(index, word_of(key[0], columns->column[0].length), row);
	key_fields_of(columns, key, fields);
	return key_index_add_fields(index, fields,
								hash_key(columns, ANY_FORMS, fields), row);
}

/* No more rows will come: take the form that is the quickest to ask. */
void
key_index_finish(KeyIndex *index)
{
	uint64 blocks = (uint64) index->keys * BLOOM_BITS_A_KEY / BF_BLOCK_BITS + 1;

	if (index->slots == NULL || index->front != NULL ||
		make_direct(index, false, false) || !key_index_misses_cache(index) ||
		bloom_front_size(blocks) > allowance_left(index->memory))
		return;
	index->front =
		bf_align(allowance_zeroed(index->memory, bloom_front_size(blocks)));
	index->front_blocks = blocks;
	for (uint32 start = 0; start < index->slot_count; start += STAGE_KEYS)
	{
		uint32 end = Min(start + STAGE_KEYS, index->slot_count);
		uint64_t hashes[STAGE_KEYS];
		size_t count = 0;

		CHECK_FOR_INTERRUPTS();
		for (uint32 i = start; i < end; i++)
		{
			hashes[count] = widen_hash(index->slots[i].hash);
			count += index->slots[i].first != 0;
		}
		bf_kernel->add(index->front, blocks, hashes, count);
	}
}

/*
 * The first row with a key that has no NULL, or NO_ROW.  "columns" are from
 * key_index_pair().  May leak into the current context.
 */
RowNumber
key_index_find(const KeyIndex *index, KeyColumns *columns, const Datum *key)
{
	KeyField fields[MAX_KEY_COLUMNS];

	if (index->keys == 0)
		return NO_ROW;
	if (key_is_one_word(columns))
		return find_word(index, columns,
						 word_of(key[0], columns->column[0].length));
	key_fields_of(columns, key, fields);
	return key_index_find_fields(index, columns, fields,
								 hash_key(columns, ANY_FORMS, fields));
}

/* Likewise for a key that is already taken apart and hashed. */
RowNumber
key_index_find_fields(const KeyIndex *index, KeyColumns *columns,
					  const KeyField *fields, uint32 hash)
{
	if (key_is_one_word(columns))
		return find_word(index, columns, fields[0].word);
	if (index->slots == NULL ||
		(index->front != NULL &&
		 !bf_kernel->contains(index->front, index->front_blocks,
							  widen_hash(hash))))
		return NO_ROW;
	return search(index, columns, ANY_FORMS, fields, hash)->first - 1;
}

BF_INLINE void
find_direct(const KeyIndex *index, const KeyBatch *batch, int16 length,
			RowNumber *rows)
{
	const uint32 *direct = index->direct;
	const int64 base = index->base;
	const uint32 span = index->span;
	const Datum *values = batch->values[0];
	const bool *nulls = batch->nulls;

	for (int i = 0, count = batch->count; i < count; i++)
		rows[i] =
			nulls[i]
				? NO_ROW
				: direct[place_of(word_of(values[i], length), base, span)] - 1;
}

/*
 * Some keys of a batch, in stages: their hashes, the Bloom filter, their slots,
 * their entries.  Returns how many were found.
 */
BF_INLINE int
find_hashed(const KeyIndex *index, KeyColumns *columns, KeyForm form,
			const KeyBatch *batch, int start, int end, RowNumber *rows)
{
	const int width = form == ANY_FORMS ? columns->count : 1;
	KeyField fields[STAGE_KEYS * MAX_KEY_COLUMNS];
	uint32 hashes[STAGE_KEYS];
	int wanted[STAGE_KEYS];
	int count = 0;
	int found = 0;

	for (int row = start; row < end; row++)
	{
		KeyField *own = &fields[(ptrdiff_t) (row - start) * width];

		rows[row] = NO_ROW;
		if (unlikely(batch->nulls[row]))
			continue;
		for (int i = 0; i < width; i++)
			own[i] =
				key_field_of(&columns->column[i],
							 form == ANY_FORMS ? columns->column[i].form : form,
							 batch->values[i][row]);
		hashes[row - start] = hash_key(columns, form, own);
		wanted[count++] = row - start;
	}
	if (index->front != NULL && index->front_pays && count > 0)
	{
		uint64_t mixed[STAGE_KEYS];
		bool passes[STAGE_KEYS];
		int asked = count;

		for (int i = 0; i < asked; i++)
			mixed[i] = widen_hash(hashes[wanted[i]]);
		bf_kernel->probe(index->front, index->front_blocks, mixed,
						 (size_t) asked, passes);
		count = 0;
		for (int i = 0; i < asked; i++)
		{
			wanted[count] = wanted[i];
			count += passes[i];
		}
	}
	if (key_index_misses_cache(index))
	{
		for (int i = 0; i < count; i++)
			__builtin_prefetch(key_index_slot(index, hashes[wanted[i]]));
		for (int i = 0; i < count && form != KEY_WORD; i++)
			__builtin_prefetch(key_index_slot(index, hashes[wanted[i]])->entry);
	}
	for (int i = 0; i < count; i++)
	{
		int at = wanted[i];
		uint32 first = search(index, columns, form,
							  &fields[(ptrdiff_t) at * width], hashes[at])
						   ->first;

		rows[start + at] = first - 1;
		found += first != 0;
	}
	return found;
}

/*
 * Likewise for a batch of any length.  A key with a NULL gets NO_ROW, and its
 * values are not looked at.
 */
__attribute__((flatten)) void
key_index_find_batch(KeyIndex *index, KeyColumns *columns,
					 const KeyBatch *batch, RowNumber *rows)
{
	const KeyColumn *first = &columns->column[0];
	int found = 0;

	if (index->keys == 0)
	{
		for (int i = 0; i < batch->count; i++)
			rows[i] = NO_ROW;
		return;
	}
	if (index->direct != NULL)
	{
		if (first->length == sizeof(int32))
			find_direct(index, batch, sizeof(int32), rows);
		else
			find_direct(index, batch, first->length, rows);
		return;
	}
	for (int start = 0; start < batch->count; start += STAGE_KEYS)
	{
		int end = Min(start + STAGE_KEYS, batch->count);

		if (key_is_one_word(columns))
			found +=
				find_hashed(index, columns, KEY_WORD, batch, start, end, rows);
		else if (columns->count == 1 && first->form == KEY_BYTES)
			found +=
				find_hashed(index, columns, KEY_BYTES, batch, start, end, rows);
		else
			found +=
				find_hashed(index, columns, ANY_FORMS, batch, start, end, rows);
	}
	index->front_pays = found < batch->count / 2;
}
