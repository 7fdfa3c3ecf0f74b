/*
 * make_set.c
 *		Choosing a key set's form from the keys that came, and building it.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "utils/memutils.h"

#include "exec/summary/summary.h"
#include "exec/summary/ranges.h"

/* Folding stops between this and twice this: rates of 1.3% to 0.04%. */
#define FEWEST_BITS_A_KEY 10

static uint8 *
allocate_part(KeySummary *summary, KeySetPart part, Size size)
{
	summary->set.shape.sizes[part] = size;
	summary->set.parts[part] = MemoryContextAllocExtended(
		summary->context, size, MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
	return summary->set.parts[part];
}

/* Fold the poured filter down to its keys, so that probes stay in cache. */
static void
fold_filter(KeySummary *summary)
{
	Collected *collected = &summary->collected;
	KeySetShape *shape = &summary->set.shape;
	BfLayout layout =
		bf_blocked.size_for_bits(summary->filter_blocks * BF_BLOCK_BITS, 0);

	summary_pour(summary);
	while (layout.cells / BF_BLOCK_BITS % 2 == 0 &&
		   layout.cells / 2 >= collected->poured * FEWEST_BITS_A_KEY)
		layout = bf_blocked_halve(&layout, bf_align(collected->filter));
	shape->form = KEY_SET_BLOOM;
	shape->keys = collected->poured;
	shape->blocks = layout.cells / BF_BLOCK_BITS;
	shape->sizes[PART_FRONT] = bloom_front_size(shape->blocks);
	summary->set.parts[PART_FRONT] = collected->filter;
	collected->filter = NULL;
}

/* Only the repeats of keys that are counted stay entries. */
static void
make_bitmap(KeySummary *summary)
{
	PackedKeys *packed = &summary->collected.packed;
	KeySetShape *shape = &summary->set.shape;
	uint8 *bitmap;
	int shift;

	summary_pack(summary);
	bitmap = bf_align(packed->bits);
	shift = (int) (shape->least - packed->base);
	for (Size i = 0; shift > 0 && i < packed->size; i++)
		bitmap[i] =
			(uint8) ((bitmap[i] |
					  (i + 1 < packed->size ? bitmap[i + 1] << 8 : 0)) >>
					 shift);
	shape->form = KEY_SET_BITMAP;
	shape->keys = packed->count;
	shape->has_repeats = summary->collected.count > 0;
	shape->sizes[PART_FRONT] =
		((uint64) shape->greatest - (uint64) shape->least) / 8 + 1 +
		BF_CACHE_LINE;
	summary->set.parts[PART_FRONT] = packed->bits;
	packed->bits = NULL;
}

/* Give the entry a slot, or count it into an entry of the same bytes. */
static void
insert(KeySet *set, const uint8 *entry, const uint8 *end, uint64_t hash)
{
	KeySetShape *shape = &set->shape;
	Size skipped = set->layout.count_size;
	uint32 *slots = key_set_slots(set);
	uint32 tag = slot_tag(shape, hash);
	uint32 at = first_slot(shape, hash);

	for (; slots[at] != 0; at = next_slot(shape, at))
	{
		uint8 *other = slot_entry(set, slots[at]);

		if ((slots[at] & ~shape->offset_mask) != tag)
			continue;

		/* Perhaps an equal key of other bytes: only a search can tell. */
		shape->has_repeats |= set->layout.columns->has_opaque;
		CHECK_FOR_INTERRUPTS();
		if (memcmp(other + skipped, entry + skipped,
				   (Size) (end - entry) - skipped) == 0)
		{
			if (skipped > 0)
				bf_store32(other, bf_load32(other) + 1);
			shape->has_repeats = true;
			return;
		}
	}
	slots[at] = tag | (uint32) (entry - set->parts[PART_ENTRIES] + 1);
	shape->keys += shape->form == KEY_SET_TABLE;
}

static void
allocate_slots(KeySummary *summary)
{
	Collected *collected = &summary->collected;
	KeySetShape *shape = &summary->set.shape;

	if (collected->size >= PG_INT32_MAX)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("keys of a join take more than 2 GB"));
	if (collected->entries != NULL)
		collected->entries = repalloc_huge(collected->entries, collected->size);
	summary->set.parts[PART_ENTRIES] = collected->entries;
	shape->sizes[PART_ENTRIES] = collected->size;
	shape->slot_count = (uint32) (2 * collected->count + 1);
	shape->offset_mask = pg_nextpower2_32((uint32) collected->size + 1) - 1;
	allocate_part(summary, PART_SLOTS, shape->slot_count * sizeof(uint32));
}

/* Fill the Bloom filter and the slots, whichever of them the set has. */
static void
index_entries(KeySummary *summary)
{
	KeySet *set = &summary->set;
	const uint8 *next = summary->collected.entries;
	const uint8 *entries[ENTRY_BATCH + 1];
	uint64_t hashes[ENTRY_BATCH];
	int count;

	/* An opaque hash function may leak. */
	MemoryContext scratch = AllocSetContextCreate(
		summary->context, "key set scratch", ALLOCSET_SMALL_SIZES);
	MemoryContext previous = MemoryContextSwitchTo(scratch);

	while ((count = summary_hash_entries(summary, &next, hashes, entries)) > 0)
	{
		MemoryContextReset(scratch);
		if (set->shape.blocks > 0)
			bf_kernel->add(key_set_front(set), set->shape.blocks, hashes,
						   (size_t) count);
		if (set->shape.slot_count == 0)
			continue;
		entries[count] = next;
		for (int i = 0; i < count; i++)
			__builtin_prefetch(
				&key_set_slots(set)[first_slot(&set->shape, hashes[i])]);
		for (int i = 0; i < count; i++)
			insert(set, entries[i], entries[i + 1], hashes[i]);
	}
	MemoryContextSwitchTo(previous);
	MemoryContextDelete(scratch);
}

static void
build_set(KeySummary *summary)
{
	KeySetShape *shape = &summary->set.shape;

	if (summary->collected.packed.bits != NULL ||
		summary_bitmap_size(summary) > 0)
	{
		make_bitmap(summary);
		if (!shape->has_repeats)
			return;
	}
	else
	{
		shape->form =
			summary_keeps_keys(summary) ? KEY_SET_TABLE : KEY_SET_BLOOM;
		shape->keys =
			shape->form == KEY_SET_BLOOM ? summary->collected.count : 0;
		shape->blocks =
			summary->collected.count * BLOOM_BITS_A_KEY / BF_BLOCK_BITS + 1;
		allocate_part(summary, PART_FRONT, bloom_front_size(shape->blocks));
	}
	if (shape->form != KEY_SET_BLOOM)
		allocate_slots(summary);
	index_entries(summary);
	if (shape->form != KEY_SET_BLOOM)
		summary->collected.entries = NULL;
}

/* All keys are in. */
void
summary_finish(KeySummary *summary)
{
	const Collected *collected = &summary->collected;

	summary->set.shape = (KeySetShape){.has_null = collected->has_null,
									   .least = collected->least,
									   .greatest = collected->greatest};
	if (collected->filter != NULL)
		fold_filter(summary);
	else if (!collected->gave_up && summary->needs.is_of_ranges)
		summary_finish_ranges(summary);
	else if (!collected->gave_up)
		build_set(summary);
	summary_forget_collected(summary);
	summary->is_finished = true;
}
