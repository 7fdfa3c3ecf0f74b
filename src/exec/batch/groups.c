/*
 * groups.c
 *		The partial groups that have been found so far.
 *
 * Each column of a key is reduced to one word (see dictionary.h), so that all
 * keys are hashed and compared alike.  A group is its words and then the states
 * of its aggregates, which start as zeros.  Groups never move, and are numbered
 * in the order of their first rows.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "utils/memutils.h"

#include "compat.h"
#include "exec/batch/dictionary.h"
#include "exec/batch/groups.h"
#include "spec/batches.h"

#define CHUNK_GROUPS 64

/* With more slots than this, it pays to fetch them ahead. */
#define CACHED_SLOTS 16384

typedef struct PartialGroup
{
	uint32 null_keys; /* a bit for each; the word of a NULL is 0 */
	bool is_repeated;
	Datum words[FLEXIBLE_ARRAY_MEMBER];
} PartialGroup;

typedef struct GroupKey
{
	AttrNumber column;
	Dictionary *dictionary; /* NULL if it is passed by value */
	Datum words[BATCH_ROWS];
} GroupKey;

struct Groups
{
	MemoryContext memory; /* of all that groups_forget() frees */
	Size memory_limit;
	Size states_offset;
	Size group_size;

	GroupCensus census;
	List *chunks;

	/*
	 * For linear probing, by the upper bits of a hash; at most half are used.
	 */
	PartialGroup **slots;
	int slot_bits;

	int key_count;
	GroupKey keys[FLEXIBLE_ARRAY_MEMBER];
};

Groups *
groups_create(TupleDesc input, List *key_columns, Size state_size)
{
	int count = list_length(key_columns);
	Groups *groups =
		palloc(offsetof(Groups, keys) + (Size) count * sizeof(GroupKey));

	Assert(count <= MOST_GROUP_KEYS);
	memset(groups, 0, offsetof(Groups, keys));
	groups->memory = AllocSetContextCreate(
		CurrentMemoryContext, "partial groups", ALLOCSET_DEFAULT_MINSIZE,
		ALLOCSET_DEFAULT_INITSIZE,
		Max(pg_prevpower2_size_t((Size) Min(work_mem, 8192) * 64),
			ALLOCSET_DEFAULT_INITSIZE));
	groups->memory_limit = Min(get_hash_memory_limit(), MaxAllocSize);
	groups->states_offset =
		MAXALIGN(offsetof(PartialGroup, words) + (Size) count * sizeof(Datum));
	groups->group_size = groups->states_offset + MAXALIGN(state_size);
	groups->key_count = count;
	for (int i = 0; i < count; i++)
	{
		GroupKey *key = &groups->keys[i];
		Form_pg_attribute attribute;

		key->column = (AttrNumber) list_nth_int(key_columns, i);
		attribute = TupleDescAttr(input, key->column - 1);
		key->dictionary =
			attribute->attbyval
				? NULL
				: dictionary_create(attribute, groups->memory,
									groups->memory_limit / (Size) count);
	}
	return groups;
}

void
groups_forget(Groups *groups)
{
	MemoryContextReset(groups->memory);
	groups->census = (GroupCensus){0};
	groups->chunks = NIL;
	groups->slots = NULL;
	groups->slot_bits = 0;
	for (int i = 0; i < groups->key_count; i++)
	{
		if (groups->keys[i].dictionary != NULL)
			dictionary_forget(groups->keys[i].dictionary);
	}
}

static inline PartialGroup *
group_at(const Groups *groups, int64 number)
{
	char *chunk = list_nth(groups->chunks, (int) (number / CHUNK_GROUPS));

	return (PartialGroup *) (chunk + (Size) (number % CHUNK_GROUPS) *
										 groups->group_size);
}

static inline uint64
hash_on(uint64 hash, Datum word)
{
	hash = (hash ^ word) * UINT64CONST(0x9E3779B97F4A7C15);
	return hash ^ hash >> 32;
}

static inline Size
home_slot(uint64 hash, int slot_bits)
{
	return (Size) (hash * UINT64CONST(0xD6E8FEB86659FD93) >> (64 - slot_bits));
}

static void
make_slots(Groups *groups, int64 wanted)
{
	int bits = (int) pg_ceil_log2_64((uint64) (2 * wanted));
	Size mask = ((Size) 1 << bits) - 1;

	if (bits <= groups->slot_bits)
		return;
	if (groups->slots != NULL)
		pfree(groups->slots);
	groups->slots = MemoryContextAllocExtended(
		groups->memory, (mask + 1) * sizeof(PartialGroup *),
		MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
	groups->slot_bits = bits;
	for (int64 number = 0; number < groups->census.groups; number++)
	{
		PartialGroup *group = group_at(groups, number);
		uint64 hash = 0;
		Size at;

		CHECK_FOR_INTERRUPTS();
		for (int i = 0; i < groups->key_count; i++)
			hash = hash_on(hash, group->words[i]);
		at = home_slot(hash + group->null_keys, bits);
		while (groups->slots[at] != NULL)
			at = (at + 1) & mask;
		groups->slots[at] = group;
	}
}

static pg_noinline PartialGroup *
add_group(Groups *groups, int row, uint32 null_keys)
{
	PartialGroup *group;

	if (groups->census.groups % CHUNK_GROUPS == 0)
	{
		MemoryContext previous = MemoryContextSwitchTo(groups->memory);

		groups->chunks =
			lappend(groups->chunks, palloc0(CHUNK_GROUPS * groups->group_size));
		MemoryContextSwitchTo(previous);
	}
	group = group_at(groups, groups->census.groups++);
	group->null_keys = null_keys;
	for (int i = 0; i < groups->key_count; i++)
		group->words[i] = groups->keys[i].words[row];
	return group;
}

/* Reduce one column of the keys to words, and work them into the hashes. */
static void
take_column(Groups *groups, int number, const Vector *column,
			const Selection *rows, bool may_add, uint64 *hashes,
			uint32 *null_keys)
{
	GroupKey *key = &groups->keys[number];
	const Datum *values = column->values;

	if (key->dictionary != NULL)
	{
		dictionary_look_up(key->dictionary, column, rows, may_add, key->words);
		values = key->words;
	}
	foreach_row(row, rows)
	{
		bool is_null = column->nulls[row];
		Datum word = is_null ? 0 : values[row];

		key->words[row] = word;
		hashes[row] = hash_on(number > 0 ? hashes[row] : 0, word);
		null_keys[row] =
			(number > 0 ? null_keys[row] : 0) | (is_null ? 1U << number : 0);
	}
}

/* A constant "key_count" makes a loop for that number alone. */
static pg_attribute_always_inline void
probe(Groups *groups, int key_count, bool may_add, const Selection *rows,
	  const uint64 *hashes, const uint32 *null_keys, char **states)
{
	PartialGroup **slots = groups->slots;
	const int bits = groups->slot_bits;
	const Size mask = ((Size) 1 << bits) - 1;
	const Size states_offset = groups->states_offset;

	foreach_row(row, rows)
	{
		Size at = home_slot(hashes[row] + null_keys[row], bits);
		PartialGroup *group;

		for (; (group = slots[at]) != NULL; at = (at + 1) & mask)
		{
			Datum difference = group->null_keys ^ null_keys[row];

			for (int i = 0; i < key_count; i++)
				difference |= group->words[i] ^ groups->keys[i].words[row];
			if (likely(difference == 0))
				break;
		}
		states[row] = NULL;
		if (unlikely(group == NULL) && !may_add)
			continue;
		if (unlikely(group == NULL))
			group = slots[at] = add_group(groups, row, null_keys[row]);
		else if (unlikely(!group->is_repeated))
		{
			group->is_repeated = true;
			groups->census.repeated++;
		}
		states[row] = (char *) group + states_offset;
	}
}

static void
prefetch(const Groups *groups, const Selection *rows, const uint64 *hashes)
{
	foreach_row(row, rows)
		__builtin_prefetch(
			&groups->slots[home_slot(hashes[row], groups->slot_bits)]);
	foreach_row(row, rows)
		__builtin_prefetch(
			groups->slots[home_slot(hashes[row], groups->slot_bits)]);
}

/*
 * Store where the states of each row's group are.  The columns are by number.
 * May leak into the current context.
 */
void
groups_find(Groups *groups, const Vector *const *columns, const Selection *rows,
			GroupSearch search, char **states)
{
	const bool may_add = search != ONLY_FIND;
	uint64 hashes[BATCH_ROWS];
	uint32 null_keys[BATCH_ROWS];

	for (int i = 0; i < groups->key_count; i++)
		take_column(groups, i, columns[groups->keys[i].column], rows, may_add,
					hashes, null_keys);
	if (search == ONLY_ADD)
	{
		foreach_row(row, rows)
			states[row] =
				(char *) add_group(groups, row,
								   groups->key_count > 0 ? null_keys[row] : 0) +
				groups->states_offset;
		return;
	}
	if (groups->key_count == 0)
	{
		PartialGroup *only = groups->census.groups > 0
								 ? group_at(groups, 0)
								 : add_group(groups, 0, 0);
		char *of_all = (char *) only + groups->states_offset;

		foreach_row(row, rows)
			states[row] = of_all;
		return;
	}

	if (may_add)
		make_slots(groups, groups->census.groups + rows->count);
	if ((Size) 1 << groups->slot_bits > CACHED_SLOTS)
		prefetch(groups, rows, hashes);
	if (groups->key_count == 1)
		probe(groups, 1, may_add, rows, hashes, null_keys, states);
	else if (groups->key_count == 2)
		probe(groups, 2, may_add, rows, hashes, null_keys, states);
	else
		probe(groups, groups->key_count, may_add, rows, hashes, null_keys,
			  states);
}

/*
 * Could the next batch take them beyond their memory, by doubling the slots?
 * The slots that any batch needs do not count, or the least memory would hold
 * no group.
 */
bool
groups_are_full(const Groups *groups)
{
	Size slots = (Size) 1 << groups->slot_bits;
	Size coming =
		groups->key_count > 0 &&
				2 * (Size) (groups->census.groups + BATCH_ROWS) > slots
			? slots
			: 0;

	return MemoryContextMemAllocated(groups->memory, false) +
			   coming * sizeof(PartialGroup *) >
		   groups->memory_limit +
			   (Size) 4 * BATCH_ROWS * sizeof(PartialGroup *);
}

GroupCensus
groups_census(const Groups *groups)
{
	return groups->census;
}

/*
 * Put a group's keys into the columns that they came from.  Returns its states.
 */
char *
groups_read(const Groups *groups, int64 number, Datum *values, bool *nulls)
{
	PartialGroup *group = group_at(groups, number);

	for (int i = 0; i < groups->key_count; i++)
	{
		const GroupKey *key = &groups->keys[i];

		nulls[key->column - 1] = (group->null_keys >> i & 1) != 0;
		values[key->column - 1] = key->dictionary != NULL
									  ? dictionary_value(&group->words[i])
									  : group->words[i];
	}
	return (char *) group + groups->states_offset;
}

/* Where a state can keep values, until the groups are forgotten. */
MemoryContext
groups_memory(const Groups *groups)
{
	return groups->memory;
}
