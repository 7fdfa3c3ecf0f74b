/*
 * part.c
 *		Making, checking and comparing shapes.
 */
#include "filter/part.h"

/* Written so that a NaN fails. */
static bool
rate_is_valid(double fpr)
{
	return fpr >= BF_MIN_FPR && fpr <= BF_MAX_FPR;
}

/* A NULL kind means the default for the rate; a NULL capacity, elastic. */
BfStatus
bf_shape_for_rate(BfPart *shape, const BfKind *kind, double fpr,
				  const int64_t *capacity)
{
	BfLayout layout;

	if (!rate_is_valid(fpr))
		return BF_BAD_RATE;
	if (kind == NULL)
		kind = bf_default_kind(fpr);
	if (capacity == NULL && kind->growing != NULL)
		kind = kind->growing;
	*shape = (BfPart){.kind = kind,
					  .target_fpr = fpr,
					  .elastic = capacity == NULL || kind->build != NULL};
	if (capacity == NULL)
		return kind->remove != NULL ? BF_NEEDS_CAPACITY : BF_OK;

	if (*capacity < 1)
		return BF_BAD_CAPACITY;
	shape->capacity = (uint64_t) *capacity;
	if (shape->capacity > BF_MAX_BITS) /* no rate takes under a bit a key */
		return BF_TOO_LARGE;
	layout = kind->size_for_keys(shape->capacity, fpr);
	if (!shape->elastic)
		shape->layout = layout;
	return bf_layout_bits(&layout) > BF_MAX_BITS ? BF_TOO_LARGE : BF_OK;
}

/* The size is rounded up to what the kind can lay out. */
BfStatus
bf_shape_for_size(BfPart *shape, const BfKind *kind, int64_t bits,
				  const int32_t *hashes)
{
	*shape = (BfPart){.kind = kind};
	if (kind->size_for_bits == NULL)
		return BF_SIZED_BY_KEYS;
	if (bits < 1)
		return BF_BAD_SIZE;
	if ((uint64_t) bits > BF_MAX_BITS)
		return BF_TOO_LARGE;
	if (hashes != NULL && (*hashes < 1 || *hashes > BF_MAX_HASHES))
		return BF_BAD_HASHES;

	shape->layout =
		kind->size_for_bits((uint64_t) bits, hashes != NULL ? *hashes : 0);
	if (hashes != NULL && *hashes != shape->layout.hashes)
		return BF_BAD_HASHES;
	return bf_layout_bits(&shape->layout) > BF_MAX_BITS ? BF_TOO_LARGE : BF_OK;
}

BfPart
bf_default_shape(void)
{
	return (BfPart){.kind = bf_default_kind(BF_DEFAULT_FPR),
					.target_fpr = BF_DEFAULT_FPR,
					.elastic = true};
}

/* What is left of a part without its keys, and can take new ones. */
BfPart
bf_shape_of_part(const BfPart *part)
{
	if (bf_converts(part->encoding))
		return (BfPart){.kind = part->kind, .layout = part->layout};
	if (!part->elastic)
		return *part;
	return (BfPart){
		.kind = part->kind, .target_fpr = part->target_fpr, .elastic = true};
}

static uint64_t
table_bits(const BfKind *kind, const BfLayout *layout)
{
	return kind->table_bits != NULL && layout->cells > 0
			   ? kind->table_bits(layout)
			   : bf_layout_bits(layout);
}

static bool
layout_is_valid(const BfKind *kind, const BfLayout *layout)
{
	if (layout->cells < 1 || layout->cells > BF_MAX_BITS || layout->width < 1 ||
		layout->width > BF_MAX_FIELD_WIDTH || layout->hashes < 1 ||
		layout->hashes > BF_MAX_HASHES)
		return false;
	if (kind->add != NULL && (layout->segment != 0 || layout->seed != 0))
		return false;
	return bf_layout_bits(layout) <= BF_MAX_BITS && kind->is_valid(layout) &&
		   table_bits(kind, layout) <= BF_MAX_BITS;
}

static bool
elastic_part_is_valid(const BfPart *part, bool has_table)
{
	BfPart bare = bf_shape_of_part(part);

	if (!rate_is_valid(part->target_fpr) || part->kind->remove != NULL ||
		part->encoding != BF_NATIVE)
		return false;
	if (has_table && part->kind == &bf_prefixes)
		return part->keys == part->layout.cells && part->capacity == 0 &&
			   part->generation == 0 &&
			   layout_is_valid(part->kind, &part->layout);
	if (has_table)
		return part->keys >= 1 && part->keys <= part->capacity &&
			   layout_is_valid(part->kind, &part->layout);

	/* A kind built once remembers a capacity, to tell the size it would be. */
	if (part->kind->build != NULL)
		bare.capacity = part->capacity;
	return bf_part_compare(part, &bare) == 0;
}

/* Is this part, read from outside, safe to work on? */
bool
bf_part_is_valid(const BfPart *part, bool has_table)
{
	bool by_rate = rate_is_valid(part->target_fpr) && part->capacity != 0;
	bool by_size =
		bf_double_to_bits(part->target_fpr) == 0 && part->capacity == 0;

	if (part->capacity > BF_MAX_BITS || part->encoding > BF_INT96 ||
		!bf_scaling_is_valid(part->encoding, part->scaling))
		return false;
	if (bf_converts(part->encoding) && !(has_table && by_size))
		return false;
	if (part->elastic)
		return elastic_part_is_valid(part, has_table);
	if (part->encoding != BF_NATIVE && part->kind != &bf_blocked)
		return false;
	return (by_rate || by_size) && part->kind->add != NULL && part->keys == 0 &&
		   part->generation == 0 && layout_is_valid(part->kind, &part->layout);
}

static inline uint64_t
encoding_order(const BfPart *part)
{
	return (uint64_t) part->encoding << 24 |
		   (uint64_t) (uint16_t) part->scaling.scale << 8 |
		   part->scaling.length;
}

/* A total order, in which the default shape comes before nearly all others. */
int
bf_part_compare(const BfPart *a, const BfPart *b)
{
	const uint64_t fields[][2] = {
		{!a->elastic, !b->elastic},
		{a->kind->id, b->kind->id},
		{a->target_fpr != BF_DEFAULT_FPR, b->target_fpr != BF_DEFAULT_FPR},
		{bf_double_to_bits(a->target_fpr), bf_double_to_bits(b->target_fpr)},
		{a->generation, b->generation},
		{a->capacity, b->capacity},
		{a->keys, b->keys},
		{encoding_order(a), encoding_order(b)},
		{a->layout.cells, b->layout.cells},
		{a->layout.segment, b->layout.segment},
		{a->layout.width, b->layout.width},
		{a->layout.hashes, b->layout.hashes},
		{a->layout.seed, b->layout.seed},
	};

	for (size_t i = 0; i < BF_LENGTH(fields); i++)
	{
		if (fields[i][0] != fields[i][1])
			return fields[i][0] < fields[i][1] ? -1 : 1;
	}
	return 0;
}

/* The size of the table that the part has, or would have at its capacity. */
uint64_t
bf_part_bits(const BfPart *part)
{
	BfLayout layout = part->layout;

	if (layout.cells == 0 && part->capacity != 0)
		layout = part->kind->size_for_keys(part->capacity, part->target_fpr);
	return table_bits(part->kind, &layout);
}

/* Without its padding, and 0 for an elastic shape. */
uint64_t
bf_table_bits(const BfPart *part)
{
	return table_bits(part->kind, &part->layout);
}

size_t
bf_table_size(const BfPart *part)
{
	return (size_t) bf_divide_up(bf_table_bits(part), 8) +
		   (part->kind->padded ? BF_PADDING : 0);
}

/* Add any number of hashes to a table that is not built once. */
BfStatus
bf_part_add(const BfPart *part, uint8_t *table, const uint64_t *hashes,
			size_t count)
{
	uint64_t encoded[BF_BATCH];

	for (size_t done = 0; done < count; done += BF_BATCH)
	{
		const uint64_t *batch = hashes + done;
		size_t length = BF_MIN(count - done, BF_BATCH);

		bf_poll();
		if (part->encoding != BF_NATIVE)
		{
			for (size_t i = 0; i < length; i++)
				encoded[i] = bf_encode(part->encoding, batch[i]);
			batch = encoded;
		}
		BF_TRY(part->kind->add(&part->layout, table, batch, length));
	}
	return BF_OK;
}

/* How a fixed part's kind cuts its table into units. */
BfMarking
bf_own_marking(const BfPart *part)
{
	const BfLayout *layout = &part->layout;
	uint64_t size = bf_table_size(part);

	switch (part->kind->mark_type)
	{
		case BF_BLOCK_MARKS:
			return (BfMarking){BF_BLOCK_MARKS, BF_BLOCK_BITS,
							   BF_BLOCK_VALUE_BITS,
							   layout->cells / BF_BLOCK_BITS, size};
		case BF_CELL_MARKS:
			return (BfMarking){BF_CELL_MARKS, layout->width, layout->width,
							   layout->cells, size};
		default:
			return bf_bit_marking(size);
	}
}

/* Are the marks of so many keys known without the table, and less work? */
bool
bf_keys_make_few_marks(const BfPart *part, uint64_t keys)
{
	BfMarking marking = bf_own_marking(part);

	if (marking.type != BF_BLOCK_MARKS)
		keys *= part->layout.hashes;
	return part->kind->mark != NULL && bf_marks_are_few(&marking, keys);
}

/* Append the marks of these hashes, for a kind that has mark(). */
void
bf_part_mark(const BfPart *part, const uint64_t *hashes, size_t count,
			 BfNumbers *marks, const BfMemory *memory)
{
	bf_numbers_reserve(marks, count + part->layout.hashes, memory);
	for (size_t i = 0; i < count; i++)
	{
		uint64_t hash = part->encoding != BF_NATIVE
							? bf_encode(part->encoding, hashes[i])
							: hashes[i];
		uint64_t *next = bf_numbers_reserve(marks, part->layout.hashes, memory);

		bf_poll_at(i);
		marks->count += part->kind->mark(&part->layout, hash, next);
	}
}
