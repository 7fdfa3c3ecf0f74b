/*
 * pack.c
 *		Moving dense integer keys from a summary's entries into a bitmap.
 *
 * That is done once all keys are in, and earlier whenever exact keys fill their
 * memory.  So only the bitmap has to fit, and never all the entries.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "utils/memutils.h"

#include "exec/summary/summary.h"

/* A bitmap may take what slots would, and more while it is small. */
#define BITMAP_BYTES_A_KEY 8
#define SMALL_BITMAP ((Size) 1024 * 1024)
#define SMALL_BITMAP_BYTES_A_KEY 512

static inline int64
base_for(int64 least)
{
	return least & ~(int64) 7;
}

static inline uint64
size_for(const Collected *keys)
{
	return ((uint64) keys->greatest - (uint64) base_for(keys->least)) / 8 + 1;
}

/* Of a bitmap for the keys so far, or 0 if they are not dense enough. */
Size
summary_bitmap_size(const KeySummary *summary)
{
	const Collected *keys = &summary->collected;
	uint64 count = keys->count + keys->packed.count;
	uint64 small = Min(Min(SMALL_BITMAP, summary->memory_for_filter),
					   SMALL_BITMAP_BYTES_A_KEY * count);

	if (!key_is_one_word(summary->layout.columns) || count == 0 ||
		keys->filter != NULL || summary->layout.columns->hash_bits < 64)
		return 0;
	return size_for(keys) <= Max(small, BITMAP_BYTES_A_KEY * count)
			   ? size_for(keys)
			   : 0;
}

/* Have the bitmap reach from the least key to the greatest. */
static uint8 *
widen_bitmap(KeySummary *summary)
{
	PackedKeys *packed = &summary->collected.packed;
	PackedKeys old = *packed;

	packed->base = base_for(summary->collected.least);
	packed->size = size_for(&summary->collected);
	if (old.bits != NULL && packed->size == old.size)
		return bf_align(old.bits);
	packed->bits = MemoryContextAllocExtended(
		summary->context, packed->size + BF_CACHE_LINE,
		MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
	if (old.bits != NULL)
	{
		memcpy(bf_align(packed->bits) +
				   ((uint64) old.base - (uint64) packed->base) / 8,
			   bf_align(old.bits), old.size);
		pfree(old.bits);
	}
	return bf_align(packed->bits);
}

/* The caller has made sure that a bitmap suits the keys. */
void
summary_pack(KeySummary *summary)
{
	Collected *collected = &summary->collected;
	const KeyColumn *column = &summary->layout.columns->column[0];
	const Size count_size = summary->layout.count_size;
	uint8 *bitmap = widen_bitmap(summary);
	const uint64 base = (uint64) collected->packed.base;
	const uint8 *next = collected->entries;
	uint8 *kept = collected->entries;
	uint64 repeats = 0;

	for (uint64 i = 0, count = collected->count; i < count; i++)
	{
		const uint8 *entry = next;
		KeyField field;
		uint64 bit;

		CHECK_FOR_INTERRUPTS();
		next = entry_read_field(column, KEY_WORD, entry + count_size, &field);
		bit = (uint64) field.word - base;
		if (count_size == 0)
			repeats += bitmap[bit / 8] >> (bit % 8) & 1;
		else if (unlikely((bitmap[bit / 8] >> (bit % 8) & 1) != 0))
		{
			memmove(kept, entry, (Size) (next - entry));
			kept += next - entry;
			repeats++;
		}
		bitmap[bit / 8] |= (uint8) (1 << (bit % 8));
	}
	collected->packed.count += collected->count - repeats;
	collected->count = count_size > 0 ? repeats : 0;
	collected->size = (Size) (kept - collected->entries);
}

/*
 * Add the packed keys of another process.  The least and the greatest key must
 * allow for them already.  Those that both had are left in "other".
 */
void
summary_absorb_packed(KeySummary *summary, PackedKeys *other)
{
	PackedKeys *packed = &summary->collected.packed;
	uint8 *own = widen_bitmap(summary);
	uint8 *theirs = bf_align(other->bits);

	own += ((uint64) other->base - (uint64) packed->base) / 8;
	for (Size i = 0; i < other->size; i++)
	{
		uint8 common = own[i] & theirs[i];

		own[i] |= theirs[i];
		theirs[i] = common;
	}
	packed->count += other->count;
	other->count = pg_popcount((const char *) theirs, (int) other->size);
	packed->count -= other->count;
}

/* Take the least key out, from byte "*position" on.  There must be one. */
int64
packed_keys_take(PackedKeys *packed, Size *position)
{
	uint8 *bitmap = bf_align(packed->bits);
	int bit;

	Assert(packed->count > 0);
	while (bitmap[*position] == 0)
		(*position)++;
	bit = pg_rightmost_one_pos32(bitmap[*position]);
	bitmap[*position] &= (uint8) ~(1 << bit);
	packed->count--;
	return (int64) ((uint64) packed->base + *position * 8 + (uint64) bit);
}
