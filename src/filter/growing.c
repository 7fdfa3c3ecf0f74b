/*
 * growing.c
 *		The filter that both removes and grows: cuckoo, without a capacity.
 *
 * It is a union of levels.  Each is a part that holds prefixes of hashes, all
 * of one length, and a level of longer prefixes holds more at the same rate.
 * Every add stores a prefix, even of a key that is found already.
 *
 * A removal takes the longest prefix that matches, as in the InfiniFilter of
 * Dayan and others.  That one may have been stored for another key.  But then
 * the removed key's own prefix is no longer, so it is a prefix of the other
 * key's hash too, and stands for that key from then on.  docs/format.md has the
 * argument in full.
 */
#include "filter/growing.h"

#include <math.h>

#include "filter/kinds/prefixes.h"

/*
 * The levels share the rate equally.  The first has room for at least 2^16
 * keys, and each further one for 2^4 times as many, so that the last is full
 * near the limit of a filter's size.
 */
#define LEVELS 4
#define FIRST_ROOM_BITS 16
#define GROWTH_BITS 4

/* What is left of a level without its keys.  Equal ones merge in a union. */
BfPart
bf_level_of(const BfPart *part)
{
	BfPart level = bf_shape_of_part(part);

	level.layout = (BfLayout){.segment = part->layout.segment, .hashes = 1};
	return level;
}

/* The level of a shape with this number, from 0. */
static BfPart
nth_level(BfPart shape, int n)
{
	int rate_bits;

	/* This is exact, where a logarithm could differ between machines. */
	frexp(shape.target_fpr / LEVELS, &rate_bits);
	shape.layout.segment =
		(uint32_t) (1 - rate_bits + FIRST_ROOM_BITS + n * GROWTH_BITS);
	return bf_level_of(&shape);
}

static uint64_t
room_in(const BfPart *level)
{
	return (uint64_t) ldexp(level->target_fpr / LEVELS,
							(int) level->layout.segment);
}

/* Make the term of a level with so many keys, and a writer for its table. */
static BfStatus
start_level(BfTerm *term, const BfPart *level, uint64_t keys,
			BfListWriter *writer, const BfMemory *memory)
{
	BfPart part = bf_level_of(level);
	BfList list;
	BfNode node;
	uint8_t *table;

	if (keys > BF_MAX_PREFIXES)
		return BF_TOO_LARGE;
	list = bf_list_for((uint32_t) keys, bf_prefix_of(&part.layout, UINT64_MAX),
					   UINT64_MAX);
	part.keys = list.count;
	part.layout.cells = list.count;
	part.layout.width = list.width;
	node = bf_part_node(&part);
	BF_TRY(bf_check_limits(&node));

	table = bf_allocate(memory, (size_t) node.size);
	*term = (BfTerm){bf_duplicate(memory, &node, sizeof(node)), table};
	*writer = bf_list_writer(&list, table);
	return BF_OK;
}

/* Make a level of these sorted prefixes, at least one. */
BfStatus
bf_write_level(BfTerm *term, const BfPart *level, const BfNumbers *prefixes,
			   const BfMemory *memory)
{
	BfListWriter writer;

	BF_TRY(start_level(term, level, prefixes->count, &writer, memory));
	bf_list_put(&writer, prefixes->values, prefixes->count);
	bf_list_finish(&writer);
	return BF_OK;
}

/* Replace a level by a changed copy, which must have a prefix left. */
static BfStatus
change_level(BfTerm *term, const BfNumbers *removed, const BfNumbers *added,
			 const BfMemory *memory)
{
	const BfTerm old = *term;
	const BfList list = bf_prefix_list(&old.node->part.layout);
	BfListWriter writer;

	BF_TRY(start_level(term, &old.node->part,
					   (uint64_t) list.count - removed->count + added->count,
					   &writer, memory));
	bf_list_put_changed(&writer, &list, old.tables, removed, added);
	bf_list_finish(&writer);
	return BF_OK;
}

typedef struct Levels
{
	BfTerm *terms; /* with room for one more */
	int count;
} Levels;

static Levels
levels_of(const BfFilter *filter, const BfMemory *memory)
{
	BfTerm *terms = bf_allocate(memory, (size_t) (filter->root->parts + 1) *
											sizeof(BfTerm));

	return (Levels){terms,
					bf_is_empty(filter) ? 0 : bf_terms(filter, BF_ANY, terms)};
}

/* Say where a level is, or where it would go.  True if it is there. */
static bool
find_level(const Levels *levels, const BfPart *wanted, int *position)
{
	for (*position = 0; *position < levels->count; ++*position)
	{
		BfPart level = bf_level_of(&levels->terms[*position].node->part);
		int order = bf_part_compare(&level, wanted);

		if (order >= 0)
			return order == 0;
	}
	return false;
}

static BfNumbers
prefixes_of(const BfPart *level, const uint64_t *hashes, size_t count,
			const BfMemory *memory)
{
	BfNumbers prefixes = {0};

	bf_numbers_reserve(&prefixes, count, memory);
	for (; prefixes.count < count; prefixes.count++)
	{
		bf_poll_at(prefixes.count);
		prefixes.values[prefixes.count] =
			bf_prefix_of(&level->layout, hashes[prefixes.count]);
	}
	bf_sort(&prefixes, memory);
	return prefixes;
}

/* The hashes all go into the level of the shortest prefixes that has room. */
BfStatus
bf_growing_add(BfValue *result, const BfFilter *filter, BfFamily family,
			   const uint64_t *hashes, size_t count, const BfMemory *memory)
{
	Levels levels = levels_of(filter, memory);

	for (int n = 0; n < LEVELS; n++)
	{
		BfPart level = nth_level(bf_shape_of(filter), n);
		int position;
		bool exists = find_level(&levels, &level, &position);
		BfTerm *term = &levels.terms[position];
		BfNumbers prefixes;

		if ((exists ? term->node->part.keys : 0) + (uint64_t) count >
			room_in(&level))
			continue;

		prefixes = prefixes_of(&level, hashes, count, memory);
		if (exists)
			BF_TRY(change_level(term, &(BfNumbers){0}, &prefixes, memory));
		else
		{
			memmove(term + 1, term,
					(size_t) (levels.count++ - position) * sizeof(BfTerm));
			BF_TRY(bf_write_level(term, &level, &prefixes, memory));
		}
		bf_numbers_release(&prefixes, memory);
		BF_TRY(bf_write(result, family, BF_ANY, levels.terms, levels.count,
						memory));
		memory->release((void *) term->tables);
		return BF_OK;
	}
	return BF_TOO_LARGE;
}

/*
 * Give each of the sorted hashes a copy of its prefix in this level, while they
 * last.  The hashes that get none are kept.
 */
static BfNumbers
take_matches(BfTerm level, BfNumbers *hashes, const BfMemory *memory)
{
	const BfLayout *layout = &level.node->part.layout;
	const BfList list = bf_prefix_list(layout);
	BfNumbers taken = {0};
	uint64_t previous = 0;
	uint64_t copies = 0;
	size_t kept = 0;

	bf_numbers_reserve(&taken, BF_MIN(hashes->count, list.count), memory);
	for (size_t i = 0; i < hashes->count; i++)
	{
		uint64_t prefix = bf_prefix_of(layout, hashes->values[i]);

		bf_poll_at(i);
		if (i == 0 || prefix != previous)
			copies = bf_list_copies(&list, &(BfSource){.bytes = level.tables},
									prefix);
		previous = prefix;
		if (copies > 0 && taken.count < list.count)
		{
			taken.values[taken.count++] = prefix;
			copies--;
		}
		else
			hashes->values[kept++] = hashes->values[i];
	}
	hashes->count = kept;
	return taken;
}

/* A level that loses its last key is dropped. */
BfStatus
bf_growing_remove(BfValue *result, const BfFilter *filter,
				  const uint64_t *hashes, size_t count, const BfMemory *memory)
{
	Levels levels = levels_of(filter, memory);
	BfPart shape = bf_shape_of(filter);
	BfNumbers open = {bf_duplicate(memory, hashes, count * sizeof(uint64_t)),
					  count, count};

	bf_sort(&open, memory);

	/* A union of filters of several rates is not in the order of lengths. */
	for (uint32_t length = 64; length > 0 && open.count > 0; length--)
	{
		for (int i = levels.count - 1; i >= 0; i--)
		{
			BfTerm *term = &levels.terms[i];
			BfNumbers taken;

			if (term->node->part.layout.segment != length)
				continue;
			bf_poll();
			taken = take_matches(*term, &open, memory);
			if (taken.count == term->node->part.keys)
				memmove(term, term + 1,
						(size_t) (--levels.count - i) * sizeof(BfTerm));
			else if (taken.count > 0)
				BF_TRY(change_level(term, &taken, &(BfNumbers){0}, memory));
			bf_numbers_release(&taken, memory);
		}
	}
	bf_numbers_release(&open, memory);
	if (levels.count > 0)
		return bf_write(result, filter->family, BF_ANY, levels.terms,
						levels.count, memory);
	*result = bf_write_empty(&shape, memory);
	return BF_OK;
}
