/*
 * runtime_filter.c
 *		A filter that is filled from a hash join's inner side as it is read.
 *
 * The number of keys is only a guess until the end.  A few are kept in a list
 * and get a table to fit.  More go into a generous blocked table, which is
 * then folded down to its keys so that probes stay in cache.  The list and the
 * table together stay within work_mem; too many keys only raise the rate.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/lwlock.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "exec/runtime_filter.h"
#include "filter/kinds/blocked.h"

/* Folding stops between this and twice this: rates of 1.3% to 0.04%. */
#define FEWEST_BITS_A_KEY 10
#define USUAL_BITS_A_KEY 14

/* The table allows for an estimate that is this many times too low... */
#define HEADROOM 8
/* ...and for this many bytes whatever the estimate. */
#define SMALLEST_TABLE (2 * 1024 * 1024)
#define LARGEST_TABLE (128 * 1024 * 1024)

#define FIRST_ROOM 256
#define MOST_PENDING 65536

struct RuntimeTable
{
	LWLock lock; /* used only if shared */
	BfLayout layout;
	uint64 keys;
	bool is_folded;
	uint8 bytes[FLEXIBLE_ARRAY_MEMBER];
};

/* Our own hasher for the values that this hash function takes, if any. */
static KeyHasher *
faster_hasher(Oid function, Oid collation)
{
	if (IS_INT4_HASH(function))
		return key_hash_int4;
	switch (function)
	{
		case F_HASHINT2:
			return key_hash_int2;
		case F_HASHINT8:
			return key_hash_int8;
		case F_UUID_HASH:
			return key_hash_uuid;
		case F_HASHTEXT:
			return OidIsValid(collation) &&
						   get_collation_isdeterministic(collation)
					   ? key_hash_bytes
					   : NULL;
		default:
			return NULL;
	}
}

/*
 * Hash as the join does, with its operators' own functions and collations, so
 * that equality is the join's.  Only if both sides have a faster equivalent do
 * they use those.
 */
KeyType **
runtime_key_types(const JoinKeys *keys, bool is_inner)
{
	KeyType **types =
		palloc((size_t) list_length(keys->operators) * sizeof(KeyType *));

	for (int i = 0; i < list_length(keys->operators); i++)
	{
		Oid operator= list_nth_oid(keys->operators, i);
		Oid collation = list_nth_oid(keys->collations, i);
		Oid outer;
		Oid inner;

		if (!get_op_hash_functions(operator, & outer, &inner))
			elog(ERROR,
				 "could not find hash function for hash operator %u", operator);
		types[i] = palloc0(sizeof(KeyType));
		types[i]->collation = collation;
		fmgr_info(is_inner ? inner : outer, &types[i]->function);
		if (faster_hasher(outer, collation) != NULL &&
			faster_hasher(inner, collation) != NULL)
			types[i]->hash = faster_hasher(is_inner ? inner : outer, collation);
		else
			types[i]->hash = key_hash_by_function32;
	}
	return types;
}

void
runtime_filter_init(RuntimeFilter *filter, int id, double expected_keys)
{
	double wanted =
		Max(SMALLEST_TABLE, HEADROOM * expected_keys * USUAL_BITS_A_KEY / 8);
	double allowed = Min(LARGEST_TABLE, 0.75 * 1024 * work_mem);
	uint64 blocks = (uint64) Min(wanted, allowed) / BF_BLOCK_BYTES;
	int halvings = 0;

	/* Round down to a number that can be halved many times. */
	while (blocks >> halvings >= 16)
		halvings++;
	*filter = (RuntimeFilter){.id = id,
							  .context = CurrentMemoryContext,
							  .most_blocks = blocks >> halvings << halvings};
}

static Size
table_size(uint64 blocks)
{
	return offsetof(RuntimeTable, bytes) + BF_CACHE_LINE +
		   (Size) blocks * BF_BLOCK_BYTES;
}

static void
clear_table(RuntimeTable *table, uint64 blocks)
{
	memset(table, 0, table_size(blocks));
	table->layout = bf_blocked.size_for_bits(blocks * BF_BLOCK_BITS, 0);
}

static void
allocate_table(RuntimeFilter *filter, uint64 blocks)
{
	filter->table = MemoryContextAlloc(filter->context, table_size(blocks));
	clear_table(filter->table, blocks);
}

static void
lock_table(RuntimeFilter *filter)
{
	if (filter->is_shared)
		LWLockAcquire(&filter->table->lock, LW_EXCLUSIVE);
}

static void
unlock_table(RuntimeFilter *filter)
{
	if (filter->is_shared)
		LWLockRelease(&filter->table->lock);
}

static void
flush(RuntimeFilter *filter)
{
	RuntimeTable *table = filter->table;

	lock_table(filter);
	Assert(!table->is_folded);
	bf_kernel->add(bf_align(table->bytes), table->layout.cells / BF_BLOCK_BITS,
				   filter->pending, filter->pending_count);
	table->keys += filter->pending_count;
	unlock_table(filter);
	filter->pending_count = 0;
}

void
runtime_filter_make_room(RuntimeFilter *filter)
{
	size_t room = Max(FIRST_ROOM, 2 * filter->pending_room);

	if (room <= MOST_PENDING &&
		room * sizeof(uint64_t) <= (size_t) work_mem * 1024 / 8)
	{
		filter->pending =
			filter->pending == NULL
				? MemoryContextAlloc(filter->context, room * sizeof(uint64_t))
				: repalloc(filter->pending, room * sizeof(uint64_t));
		filter->pending_room = room;
		return;
	}
	if (filter->table == NULL)
		allocate_table(filter, filter->most_blocks);
	flush(filter);
}

/* This process has added its last key. */
void
runtime_filter_end_input(RuntimeFilter *filter)
{
	if (filter->table == NULL)
		allocate_table(
			filter,
			filter->pending_count * USUAL_BITS_A_KEY / BF_BLOCK_BITS + 1);
	flush(filter);
	filter->is_filled = true;
}

/* All keys are in.  The first process to probe folds the table for all. */
void
runtime_filter_finish(RuntimeFilter *filter)
{
	RuntimeTable *table = filter->table;

	lock_table(filter);
	while (table->layout.cells / BF_BLOCK_BITS % 2 == 0 &&
		   table->layout.cells / 2 >= table->keys * FEWEST_BITS_A_KEY)
		table->layout =
			bf_blocked_halve(&table->layout, bf_align(table->bytes));
	table->is_folded = true;
	unlock_table(filter);
	filter->bytes = bf_align(table->bytes);
	filter->blocks = table->layout.cells / BF_BLOCK_BITS;
}

/* Forget this process's keys.  A shared table is cleared by its leader. */
void
runtime_filter_reset(RuntimeFilter *filter)
{
	if (!filter->is_shared && filter->table != NULL)
	{
		pfree(filter->table);
		filter->table = NULL;
	}
	filter->pending_count = 0;
	filter->is_filled = false;
	filter->bytes = NULL;
}

Size
runtime_filter_shared_size(const RuntimeFilter *filter)
{
	return table_size(filter->most_blocks);
}

/*
 * Use a table in shared memory.  A segment starts at a page in every process,
 * so they all align the bytes alike.
 */
void
runtime_filter_share(RuntimeFilter *filter, void *memory, bool initialize)
{
	runtime_filter_reset(filter);
	filter->table = memory;
	filter->is_shared = true;
	if (initialize)
	{
		clear_table(filter->table, filter->most_blocks);
		LWLockInitialize(&filter->table->lock, LWTRANCHE_PARALLEL_HASH_JOIN);
	}
}
