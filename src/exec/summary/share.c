/*
 * share.c
 *		One summary for all the processes of a parallel plan.
 *
 * Each process collects the keys of its own rows, and publishes them.  The
 * first that needs the set makes it from what was published, and the others
 * wait for that.  Shared memory is taken as the keys come, not beforehand.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "storage/barrier.h"
#include "storage/condition_variable.h"
#include "storage/spin.h"
#include "utils/wait_event.h"

#include "exec/summary/summary.h"

typedef struct Published
{
	dsa_pointer next;
	Collected collected; /* its pointers mean nothing here */
	dsa_pointer entries;
	dsa_pointer filter;
	dsa_pointer packed;
} Published;

typedef struct SharedSummary
{
	/* The leader's: work_mem may have changed since. */
	uint64 filter_blocks;
	Size memory_for_keys;

	slock_t mutex;
	dsa_pointer published;
	bool is_claimed;
	bool is_finished;
	ConditionVariable finished;

	KeySetShape shape;
	dsa_pointer parts[KEY_SET_PARTS];

	/* Only for exact keys, which are collected outside the Hash node. */
	Barrier barrier;
	bool has_overflowed;
	Collected total; /* of all processes, as far as fit_together() asks */
} SharedSummary;

/* The barrier's phases. */
#define PHASE_COLLECTING 0
#define PHASE_AGREED 1

/* Processes together stay well within what a slot's offset can reach. */
#define MOST_SHARED_ENTRY_BYTES ((Size) 1 << 30)

Size
summary_shared_size(void)
{
	return sizeof(SharedSummary);
}

void
summary_share(KeySummary *summary, void *memory, dsa_area *area)
{
	summary_reset(summary);
	summary->shared = memory;
	summary->area = area;
	if (IsParallelWorker())
		summary->filter_blocks = summary->shared->filter_blocks;
}

static void
free_shared(const KeySummary *summary, dsa_pointer pointer)
{
	if (DsaPointerIsValid(pointer))
		dsa_free(summary->area, pointer);
}

/* Take the first of the published, which no process still adds to. */
static void
drop_published(KeySummary *summary)
{
	dsa_pointer pointer = summary->shared->published;
	Published *published = dsa_get_address(summary->area, pointer);

	summary->shared->published = published->next;
	free_shared(summary, published->entries);
	free_shared(summary, published->filter);
	free_shared(summary, published->packed);
	free_shared(summary, pointer);
}

/* In the leader, while no worker runs. */
void
summary_initialize_shared(KeySummary *summary, bool was_used)
{
	SharedSummary *shared = summary->shared;

	while (was_used && DsaPointerIsValid(shared->published))
		drop_published(summary);
	for (int part = 0; was_used && part < KEY_SET_PARTS; part++)
		free_shared(summary, shared->parts[part]);
	memset(shared, 0, sizeof(SharedSummary));
	shared->filter_blocks = summary->filter_blocks;
	shared->memory_for_keys = summary->memory_for_keys;
	shared->total =
		(Collected){.least = PG_INT64_MAX, .greatest = PG_INT64_MIN};
	SpinLockInit(&shared->mutex);
	ConditionVariableInit(&shared->finished);
	BarrierInit(&shared->barrier, 0);
}

/* A front starts at a cache line, wherever its allocation does. */
dsa_pointer
summary_copy_to_shared(dsa_area *area, uint8 *own, Size size, bool is_front)
{
	dsa_pointer pointer;
	uint8 *copy;

	if (own == NULL || size == 0)
		return InvalidDsaPointer;
	pointer = dsa_allocate_extended(area, size, DSA_ALLOC_HUGE);
	copy = dsa_get_address(area, pointer);
	if (is_front)
		memcpy(bf_align(copy), bf_align(own), size - BF_CACHE_LINE);
	else
		memcpy(copy, own, size);
	return pointer;
}

/* This process has added its last key. */
void
summary_publish(KeySummary *summary)
{
	const Collected *collected = &summary->collected;
	SharedSummary *shared = summary->shared;
	dsa_pointer pointer = dsa_allocate(summary->area, sizeof(Published));
	Published *published = dsa_get_address(summary->area, pointer);

	published->collected = *collected;
	published->entries = summary_copy_to_shared(
		summary->area, collected->entries, collected->size, false);
	published->filter =
		summary_copy_to_shared(summary->area, collected->filter,
							   bloom_front_size(summary->filter_blocks), true);
	published->packed =
		summary_copy_to_shared(summary->area, collected->packed.bits,
							   collected->packed.size + BF_CACHE_LINE, true);
	summary_forget_collected(summary);

	SpinLockAcquire(&shared->mutex);
	published->next = shared->published;
	shared->published = pointer;
	SpinLockRelease(&shared->mutex);
}

static void
make_shared_set(KeySummary *summary)
{
	SharedSummary *shared = summary->shared;
	KeySet *set = &summary->set;

	while (DsaPointerIsValid(shared->published))
	{
		Published *published =
			dsa_get_address(summary->area, shared->published);
		Collected other = published->collected;

		other.entries = dsa_get_address(summary->area, published->entries);
		other.filter = dsa_get_address(summary->area, published->filter);
		other.packed.bits = dsa_get_address(summary->area, published->packed);
		summary_absorb(summary, &other);
		drop_published(summary);
	}
	summary_finish(summary);
	shared->shape = set->shape;
	for (int part = 0; part < KEY_SET_PARTS; part++)
	{
		shared->parts[part] =
			summary_copy_to_shared(summary->area, set->parts[part],
								   set->shape.sizes[part], part == PART_FRONT);
		if (set->parts[part] != NULL)
			pfree(set->parts[part]);
	}
}

/* Read a flag that others set, and perhaps set it.  Returns what it was. */
static bool
test_flag(SharedSummary *shared, bool *flag, bool sets)
{
	bool was_set;

	SpinLockAcquire(&shared->mutex);
	was_set = *flag;
	*flag |= sets;
	SpinLockRelease(&shared->mutex);
	return was_set;
}

/* Every process that had keys has published them. */
void
summary_finish_shared(KeySummary *summary)
{
	SharedSummary *shared = summary->shared;

	if (!test_flag(shared, &shared->is_claimed, true))
	{
		make_shared_set(summary);
		test_flag(shared, &shared->is_finished, true);
		ConditionVariableBroadcast(&shared->finished);
	}
	while (!test_flag(shared, &shared->is_finished, false))
		ConditionVariableSleep(&shared->finished, PG_WAIT_EXTENSION);
	ConditionVariableCancelSleep();

	summary->set.shape = shared->shape;
	for (int part = 0; part < KEY_SET_PARTS; part++)
		summary->set.parts[part] =
			dsa_get_address(summary->area, shared->parts[part]);
	summary->is_finished = true;
}

/*
 * Each process that wants exact keys calls the next three in turn.  It returns
 * no row meanwhile, so no one waits for a process that waits for the leader.
 *
 * False if it comes too late to collect, and must leave the input alone.
 */
bool
summary_join_collecting(KeySummary *summary)
{
	return BarrierAttach(&summary->shared->barrier) == PHASE_COLLECTING;
}

/*
 * Packed keys must stay so, however far apart those of the processes lie.  If
 * they are counted, each one that two have packed becomes an entry again.
 */
static bool
fit_together(const KeySummary *summary)
{
	const Collected *total = &summary->shared->total;
	uint64 bitmap = ((uint64) total->greatest - (uint64) total->least) / 8;
	uint64 most_repeats = summary->needs.is_counted ? total->packed.count : 0;

	return total->size + most_repeats * (sizeof(uint32) + sizeof(int64)) <=
			   MOST_SHARED_ENTRY_BYTES &&
		   (total->packed.count == 0 ||
			bitmap <= summary->shared->memory_for_keys);
}

/* Wait until all have collected.  Have the keys of any outgrown its memory? */
bool
summary_agree_on_overflow(KeySummary *summary, bool overflowed)
{
	const Collected *own = &summary->collected;
	SharedSummary *shared = summary->shared;
	Collected *total = &shared->total;

	if (BarrierPhase(&shared->barrier) == PHASE_COLLECTING)
	{
		SpinLockAcquire(&shared->mutex);
		total->size += own->size;
		total->packed.count += own->packed.count;
		total->least = Min(total->least, own->least);
		total->greatest = Max(total->greatest, own->greatest);
		shared->has_overflowed |= overflowed;
		SpinLockRelease(&shared->mutex);
		BarrierArriveAndWait(&shared->barrier, PG_WAIT_EXTENSION);
	}
	return test_flag(shared, &shared->has_overflowed, false) ||
		   !fit_together(summary);
}

/* Wait until all have handed on their keys, or begun to. */
void
summary_await_others(KeySummary *summary)
{
	Barrier *barrier = &summary->shared->barrier;

	if (BarrierPhase(barrier) == PHASE_AGREED)
		BarrierArriveAndWait(barrier, PG_WAIT_EXTENSION);
	BarrierDetach(barrier);
}
