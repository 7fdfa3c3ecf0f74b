/*
 * lookup.c
 *		Finding rows' keys in a key set.
 *
 * A batch goes through in stages, so that the cache misses of one stage
 * overlap: the front, then the survivors' slots, then their entries.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "miscadmin.h"

#include "exec/summary/key_set.h"
#include "filter/kinds/blocked.h"

#define MOST_ROWS MaxHeapTuplesPerPage

BF_INLINE bool
bitmap_has(const uint8 *bitmap, const KeySetShape *shape, int64 word)
{
	uint64 bit = (uint64) word - (uint64) shape->least;
	bool is_inside = bit <= (uint64) shape->greatest - (uint64) shape->least;

	bit = is_inside ? bit : 0;
	return is_inside & (bitmap[bit / 8] >> (bit % 8));
}

BF_INLINE void
probe_bitmap(const KeySet *set, const KeyBatch *batch, int16 length,
			 bool *found)
{
	const KeySetShape shape = set->shape;
	const uint8 *bitmap = key_set_front(set);
	const Datum *values = batch->values[0];
	const bool *nulls = batch->nulls;

	for (int i = 0, count = batch->count; i < count; i++)
	{
		/* The value of a NULL is 0, which only an integer can afford. */
		if (!FLOAT8PASSBYVAL && nulls[i])
			found[i] = false;
		else
			found[i] = bitmap_has(bitmap, &shape, word_of(values[i], length)) &
					   !nulls[i];
	}
}

static inline bool
ranges_cover(const KeySet *set, int64 word)
{
	const WordRange *at = (const WordRange *) set->parts[PART_FRONT];

	/* Without a branch that depends on the row. */
	for (uint64 left = set->shape.keys; left > 1; left -= left / 2)
		at += at[left / 2].low <= word ? left / 2 : 0;
	return set->shape.keys > 0 && (at->low <= word) & (word <= at->high);
}

BF_INLINE void
fields_of_row(const KeyColumns *columns, KeyForm form, const KeyBatch *batch,
			  int row, KeyField *fields)
{
	for (int i = 0; i < (form == ANY_FORMS ? columns->count : 1); i++)
		fields[i] =
			key_field_of(&columns->column[i],
						 form == ANY_FORMS ? columns->column[i].form : form,
						 batch->values[i][row]);
}

BF_INLINE uint64_t
hash_fields(KeyColumns *columns, KeyForm form, const KeyField *fields)
{
	if (form == ANY_FORMS)
		return key_hash_fields(columns, fields);
	return key_hash_cut(columns,
						key_field_hash(&columns->column[0], form, fields[0]));
}

BF_INLINE bool
entry_matches(const KeySet *set, KeyColumns *columns, KeyForm form,
			  const KeyField *fields, const uint8 *entry)
{
	return entry_fields_equal(&set->layout, entry + set->layout.count_size,
							  columns, form, fields);
}

/*
 * How often the key was added, or just 1 unless "counts".  Opaque values can
 * be equal and yet differ in their bytes, like 1.0 and 1.00.  Those have an
 * entry each, and the counts are summed.
 */
BF_INLINE uint64
search(const KeySet *set, KeyColumns *columns, KeyForm form,
	   const KeyField *fields, uint64_t hash, bool counts)
{
	const KeySetShape *shape = &set->shape;
	const uint32 *slots = key_set_slots(set);
	uint32 tag = slot_tag(shape, hash);
	uint64 total = 0;

	for (uint32 at = first_slot(shape, hash); slots[at] != 0;
		 at = next_slot(shape, at))
	{
		const uint8 *entry = slot_entry(set, slots[at]);

		if (form == ANY_FORMS)
			CHECK_FOR_INTERRUPTS();
		if ((slots[at] & ~shape->offset_mask) != tag ||
			!entry_matches(set, columns, form, fields, entry))
			continue;
		if (!counts)
			return 1;
		total += bf_load32(entry);
		if (!columns->has_opaque)
			break;
	}
	return total;
}

BF_INLINE void
probe_hashed(const KeySet *set, KeyColumns *columns, KeyForm form,
			 const KeyBatch *batch, bool exactly, bool *found)
{
	const uint32 *slots = key_set_slots(set);
	const bool *nulls = batch->nulls;
	int count = batch->count;
	KeyField fields[MAX_KEY_COLUMNS];
	uint64_t hashes[MOST_ROWS];
	int survivors[MOST_ROWS];
	int surviving = 0;

	if (count <= 0)
		return;
	for (int i = 0; i < count; i++)
	{
		hashes[i] = 0;
		if (unlikely(nulls[i]))
			continue;
		fields_of_row(columns, form, batch, i, fields);
		hashes[i] = hash_fields(columns, form, fields);
	}
	bf_kernel->probe(key_set_front(set), set->shape.blocks, hashes,
					 (size_t) count, found);
	for (int i = 0; i < count; i++)
	{
		found[i] &= !nulls[i];
		survivors[surviving] = i;
		surviving += found[i];
	}
	if (!exactly)
		return;

	for (int i = 0; i < surviving; i++)
		__builtin_prefetch(
			&slots[first_slot(&set->shape, hashes[survivors[i]])]);
	for (int i = 0; i < surviving; i++)
		__builtin_prefetch(slot_entry(
			set, slots[first_slot(&set->shape, hashes[survivors[i]])]));
	for (int i = 0; i < surviving; i++)
	{
		int row = survivors[i];

		fields_of_row(columns, form, batch, row, fields);
		found[row] = search(set, columns, form, fields, hashes[row], false) > 0;
	}
}

/*
 * Set "found" for each row of a page.  A key that is NULL is never found.
 * Only an exact set may be asked "exactly"; otherwise a few keys are found
 * that are not in the set.
 */
__attribute__((flatten)) void
key_set_probe(const KeySet *set, KeyColumns *columns, const KeyBatch *batch,
			  bool exactly, bool *found)
{
	const KeyColumn *first = &columns->column[0];

	if (set->shape.form == KEY_SET_BITMAP)
	{
		if (first->length == sizeof(int32))
			probe_bitmap(set, batch, sizeof(int32), found);
		else
			probe_bitmap(set, batch, first->length, found);
	}
	else if (set->shape.form == KEY_SET_RANGES)
	{
		for (int i = 0; i < batch->count; i++)
			found[i] =
				!batch->nulls[i] &&
				ranges_cover(set, word_of(batch->values[0][i], first->length));
	}
	else if (key_is_one_word(columns))
		probe_hashed(set, columns, KEY_WORD, batch, exactly, found);
	else if (columns->count == 1 && first->form == KEY_BYTES)
		probe_hashed(set, columns, KEY_BYTES, batch, exactly, found);
	else
		probe_hashed(set, columns, ANY_FORMS, batch, exactly, found);
}

static inline uint64_t
hash_key(KeyColumns *columns, const Datum *key, KeyField *fields)
{
	key_fields_of(columns, key, fields);
	return key_hash_fields(columns, fields);
}

/* Ask the front alone for one key without NULLs. */
bool
key_set_may_contain(const KeySet *set, KeyColumns *columns, const Datum *key)
{
	KeyField fields[MAX_KEY_COLUMNS];

	if (set->shape.form == KEY_SET_BITMAP)
		return bitmap_has(key_set_front(set), &set->shape,
						  word_of(key[0], columns->column[0].length));
	if (set->shape.form == KEY_SET_RANGES)
		return ranges_cover(set, word_of(key[0], columns->column[0].length));
	return bf_kernel->contains(key_set_front(set), set->shape.blocks,
							   hash_key(columns, key, fields));
}

/* How often an exact set has one key; at most 1, unless it counts its keys. */
uint64
key_set_count(const KeySet *set, KeyColumns *columns, const Datum *key)
{
	bool counts = set->layout.count_size > 0;
	KeyField fields[MAX_KEY_COLUMNS];
	uint64_t hash;

	if (set->shape.form == KEY_SET_BITMAP)
	{
		bool is_found = key_set_may_contain(set, columns, key);

		if (!is_found || set->shape.slot_count == 0)
			return is_found;
	}
	hash = hash_key(columns, key, fields);
	if (set->shape.form == KEY_SET_TABLE &&
		!bf_kernel->contains(key_set_front(set), set->shape.blocks, hash))
		return 0;

	/* Behind a bitmap, the entries are only the repeats. */
	return (set->shape.form == KEY_SET_BITMAP) +
		   search(set, columns, ANY_FORMS, fields, hash, counts);
}
