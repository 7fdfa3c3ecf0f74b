/*
 * hashset.c
 *		A set of 64-bit hashes, for counting the distinct keys of a build.
 *
 * Linear probing over bare hashes takes 11 to 22 bytes a key.  A large set is
 * split into shards that grow one at a time, so growing never holds two copies
 * of the whole, and never runs for long.
 *
 * Slots are chosen by the hash times a salted factor.  A set reads out in slot
 * order, and one that was fed in its own order would pile the keys up at its
 * front: merging two workers' sets would take quadratic time.
 */
#include "filter/hashset.h"

#define SHARD_BITS 6
#define SHARDS (1 << SHARD_BITS)
#define FIRST_LENGTH 8
#define SPLIT_LENGTH 8192
#define PREFETCH_DISTANCE 16

/* The top bits of the product choose the shard, those below them the slot. */
BF_INLINE BfShard *
shard_of(const BfHashSet *set, uint64_t hash)
{
	return &set->shards[((hash * set->factor) >> (64 - SHARD_BITS)) &
						set->shard_mask];
}

BF_INLINE size_t
home_of(const BfHashSet *set, const BfShard *shard, uint64_t hash)
{
	return (size_t) bf_reduce((hash * set->factor) << SHARD_BITS,
							  shard->length);
}

/* The shard must have a free slot.  True if the hash is new. */
BF_INLINE bool
put(const BfHashSet *set, BfShard *shard, uint64_t hash)
{
	size_t slot = home_of(set, shard, hash);

	for (; shard->slots[slot] != hash;
		 slot = slot + 1 < shard->length ? slot + 1 : 0)
	{
		if (shard->slots[slot] == 0)
		{
			shard->slots[slot] = hash;
			shard->count++;
			return true;
		}
	}
	return false;
}

static void
allocate_slots(BfHashSet *set, BfShard *shard, size_t length)
{
	*shard = (BfShard){bf_allocate(set->memory, length * sizeof(uint64_t)),
					   length, 0};
	set->size += length * sizeof(uint64_t);
}

static void
release_slots(BfHashSet *set, const BfShard *shard)
{
	set->memory->release(shard->slots);
	set->size -= shard->length * sizeof(uint64_t);
}

static void
resize(BfHashSet *set, BfShard *shard, size_t length)
{
	BfShard old = *shard;

	allocate_slots(set, shard, length);
	for (size_t slot = 0; slot < old.length; slot++)
	{
		bf_poll_at(slot);
		if (old.slots[slot] != 0)
			put(set, shard, old.slots[slot]);
	}
	release_slots(set, &old);
}

static BfStatus
split(BfHashSet *set)
{
	BfShard whole = set->shards[0];
	BfStatus status;

	set->memory->release(set->shards);
	set->shards = bf_allocate(set->memory, SHARDS * sizeof(BfShard));
	set->shard_mask = SHARDS - 1;
	for (size_t i = 0; i < SHARDS; i++)
		allocate_slots(set, &set->shards[i], 2 * SPLIT_LENGTH / SHARDS);

	whole.count = 0;
	for (size_t slot = 0; slot < whole.length; slot++)
	{
		if (whole.slots[slot] != 0)
			whole.slots[whole.count++] = whole.slots[slot];
	}
	set->count -= whole.count;
	status = bf_set_add(set, whole.slots, whole.count);
	release_slots(set, &whole);
	return status;
}

/*
 * Called when a shard is three quarters full.  Each shard may have an equal
 * share of the budget, with one more share kept for the copy while growing.
 * A shard at its share fills up to nine tenths.
 */
static BfStatus
make_room(BfHashSet *set, BfShard *shard)
{
	uint64_t share = BF_MIN(
		set->budget / (set->shard_mask + 2) / sizeof(uint64_t), UINT32_MAX);

	if (set->shard_mask == 0 && shard->length == SPLIT_LENGTH &&
		set->budget >= 4 * sizeof(uint64_t) * SPLIT_LENGTH)
		return split(set);
	if (shard->length < share)
		resize(set, shard,
			   (size_t) BF_MIN(2 * (uint64_t) shard->length, share));
	return (uint64_t) shard->count * 10 < (uint64_t) shard->length * 9
			   ? BF_OK
			   : BF_OVER_BUDGET;
}

/* The workspace must outlive the set. */
void
bf_set_init(BfHashSet *set, const BfWorkspace *workspace)
{
	*set = (BfHashSet){
		.memory = &workspace->memory,
		.budget = workspace->budget,
		.factor = bf_mix(workspace->salt, 0) | 1,
		.shards = bf_allocate(&workspace->memory, sizeof(BfShard)),
	};
	allocate_slots(set, set->shards, FIRST_LENGTH);
}

BfStatus
bf_set_add(BfHashSet *set, const uint64_t *hashes, size_t count)
{
	/* Step i prefetches for key i and inserts an earlier one. */
	for (size_t i = 0; i < count + PREFETCH_DISTANCE; i++)
	{
		BfShard *shard;
		uint64_t hash;

		if (i < count)
		{
			shard = shard_of(set, hashes[i]);
			__builtin_prefetch(&shard->slots[home_of(set, shard, hashes[i])]);
		}
		if (i < PREFETCH_DISTANCE)
			continue;
		/* Often, because chosen keys could make every insertion slow. */
		if (i % 256 == 0)
			bf_poll();

		hash = hashes[i - PREFETCH_DISTANCE];
		shard = shard_of(set, hash);
		if (hash == 0)
		{
			set->count += !set->has_zero;
			set->has_zero = true;
		}
		else if (put(set, shard, hash))
		{
			set->count++;
			if (shard->count > shard->length / 4 * 3)
				BF_TRY(make_room(set, shard));
		}
	}
	return BF_OK;
}

/* Copy out the next hashes, in no particular order.  Zero at the end. */
size_t
bf_set_read(const BfHashSet *set, BfSetCursor *cursor, uint64_t *hashes,
			size_t most)
{
	size_t count = 0;

	if (most > 0 && set->has_zero && !cursor->past_zero)
	{
		hashes[count++] = 0;
		cursor->past_zero = true;
	}
	while (cursor->shard <= set->shard_mask && count < most)
	{
		BfShard shard = set->shards[cursor->shard];
		size_t slot = cursor->slot;

		bf_poll();
		for (; slot < shard.length && count < most; slot++)
		{
			hashes[count] = shard.slots[slot];
			count += shard.slots[slot] != 0;
		}
		cursor->shard += slot == shard.length;
		cursor->slot = slot == shard.length ? 0 : slot;
	}
	return count;
}

void
bf_set_release(BfHashSet *set)
{
	for (size_t i = 0; i <= set->shard_mask; i++)
		release_slots(set, &set->shards[i]);
	set->memory->release(set->shards);
}
