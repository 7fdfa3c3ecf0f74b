/*
 * marks.c
 *		From a table to its marks, and back.
 *
 * Many lists of marks draw the same table.  The one that is written is the
 * settled one: it is sorted, and has one mark for each bit or cell in use.  For
 * a block it has layers: the first names the lowest bit of each word, the next
 * the second lowest, and so on, and a word that has run out repeats its last.
 * A key sets one bit a word, so a block never has more layers than keys.
 */
#include "filter/sparse/marks.h"

#define MOST_LAYERS 32
#define COUNTER_BITS 4

/*
 * Hashes spread evenly, so counting stops once the table so far has a quarter
 * more than its share of the marks, and this many besides.  By chance that is
 * eight standard deviations or more.
 */
#define CHANCE_MARKS 64

/* The first bit from this one on that is set, or the table's end. */
BF_INLINE uint64_t
next_set_bit(const uint8_t *table, uint64_t size, uint64_t bit)
{
	for (; bit / 8 + 8 <= size; bit = bit / 8 * 8 + 64)
	{
		uint64_t word = bf_load64(table + bit / 8) >> bit % 8;

		if (word != 0)
			return bit + (unsigned) __builtin_ctzll(word);
		bf_poll_at(bit / 64);
	}
	while (bit < 8 * size && (table[bit / 8] >> bit % 8 & 1) == 0)
		bit++;
	return bit;
}

BF_INLINE uint64_t
unit_at(const BfMarking *marking, uint64_t bit)
{
	switch (marking->type)
	{
		case BF_BIT_MARKS:
			return bit;
		case BF_BLOCK_MARKS:
			return bit / BF_BLOCK_BITS;
		default:
			return bit / marking->unit_bits;
	}
}

/* A block with an empty word, which only "&" leaves, has no layers. */
BF_INLINE unsigned
count_layers(const uint8_t *block)
{
	unsigned least = MOST_LAYERS;
	unsigned most = 0;

	for (size_t at = 0; at < BF_BLOCK_BYTES; at += 8)
	{
		uint64_t bits = bf_popcount_halves(bf_load64(block + at));
		unsigned first = (uint32_t) bits;
		unsigned second = (unsigned) (bits >> 32);

		least = BF_MIN(least, BF_MIN(first, second));
		most = BF_MAX(most, BF_MAX(first, second));
	}
	return least > 0 ? most : 0;
}

/* Write the layers of a block that has some, and count them. */
BF_INLINE size_t
peel_layers(const uint8_t *block, uint64_t unit, uint64_t *marks)
{
	uint32_t words[BF_BLOCK_WORDS];
	size_t layers = 0;
	uint32_t left;

	for (size_t word = 0; word < BF_BLOCK_WORDS; word++)
		words[word] = bf_load32(block + 4 * word);
	do
	{
		uint64_t mark = unit << BF_BLOCK_VALUE_BITS;

		left = 0;
#pragma GCC unroll 8
		for (unsigned word = 0; word < BF_BLOCK_WORDS; word++)
		{
			uint32_t rest = words[word] & (words[word] - 1);

			mark |= (uint64_t) __builtin_ctz(words[word])
					<< word * BF_WORD_INDEX_BITS;
			words[word] = rest != 0 ? rest : words[word];
			left |= rest;
		}
		marks[layers++] = mark;
	} while (left != 0);
	return layers;
}

/* A table of counters is not padded, so those are read by the byte. */
BF_INLINE uint64_t
get_cell(const uint8_t *table, uint64_t bit, unsigned width)
{
	if (width == COUNTER_BITS)
		return table[bit / 8] >> bit % 8 & bf_low_bits(COUNTER_BITS);
	return bf_get_field(table, bit, width);
}

/* Count the settled marks of a table, unless there are more than "most". */
BfMarkCount
bf_count_marks(const BfMarking *marking, const uint8_t *table, uint64_t most,
			   uint32_t *count)
{
	const uint64_t size = marking->table_size;
	const double marks_a_unit = 1.25 * (double) most / (double) marking->units;
	uint64_t marks = 0;

	for (uint64_t bit = next_set_bit(table, size, 0), steps = 0; bit < 8 * size;
		 steps++)
	{
		uint64_t unit = unit_at(marking, bit);
		unsigned own = unit < marking->units;

		if (marking->type == BF_BLOCK_MARKS)
			own = count_layers(table + unit * BF_BLOCK_BYTES);
		marks += own;
		if (own == 0)
			return BF_CANNOT_DRAW;
		if (marks > most ||
			(double) marks > marks_a_unit * (double) unit + CHANCE_MARKS)
			return BF_TOO_MANY_MARKS;
		bf_poll_at(steps);
		bit = next_set_bit(table, size, (unit + 1) * marking->unit_bits);
	}
	*count = (uint32_t) marks;
	return BF_COUNTED;
}

/* Put the settled marks of a table that bf_count_marks() has accepted. */
void
bf_put_marks(const BfMarking *marking, const uint8_t *table,
			 BfListWriter *writer)
{
	const uint64_t size = marking->table_size;
	const unsigned width = marking->unit_bits;
	uint64_t marks[4 * MOST_LAYERS];
	size_t count = 0;

	for (uint64_t bit = next_set_bit(table, size, 0); bit < 8 * size;)
	{
		uint64_t unit = unit_at(marking, bit);

		if (marking->type == BF_BLOCK_MARKS)
			count +=
				peel_layers(table + unit * BF_BLOCK_BYTES, unit, marks + count);
		else if (marking->type == BF_CELL_MARKS)
			marks[count++] =
				unit << width | get_cell(table, unit * width, width);
		else
			marks[count++] = unit;
		if (count + MOST_LAYERS > BF_LENGTH(marks))
		{
			bf_list_put(writer, marks, count);
			count = 0;
		}
		bit = next_set_bit(table, size, (unit + 1) * width);
	}
	bf_list_put(writer, marks, count);
}

/* Replace two or more marks of one unit by as many or fewer; count those. */
BF_INLINE size_t
settle_unit(const BfMarking *marking, const uint64_t *marks, size_t count,
			uint64_t *settled)
{
	const uint64_t full = bf_low_bits(marking->value_bits);
	uint8_t block[BF_BLOCK_BYTES] = {0};
	uint64_t sum = 0;

	if (marking->type == BF_BLOCK_MARKS)
	{
		for (size_t i = 0; i < count; i++)
			bf_draw_block_mark(block, marks[i]);
		return peel_layers(block, marks[0] >> BF_BLOCK_VALUE_BITS, settled);
	}
	for (size_t i = 0; i < count; i++)
		sum = BF_MIN(sum + (marks[i] & full), full);
	*settled = (marks[0] & ~full) | sum;
	return 1;
}

/* Marks of one cell add up, as far as the cell can count. */
void
bf_settle_marks(const BfMarking *marking, BfNumbers *marks,
				const BfMemory *memory)
{
	const BfMarking own = *marking; /* which the stores below cannot alias */
	const size_t count = marks->count;
	uint64_t *values = marks->values;
	size_t kept = 0;

	bf_sort(marks, memory);
	for (size_t first = 0, end, steps = 0; first < count; first = end)
	{
		uint64_t last = values[first] | bf_low_bits(own.value_bits);

		bf_poll_at(steps++);
		for (end = first + 1; end < count && values[end] <= last;)
			end++;
		if (values[first] == values[end - 1] &&
			(end == first + 1 || own.type != BF_CELL_MARKS))
			values[kept++] = values[first];
		else
			kept +=
				settle_unit(&own, values + first, end - first, values + kept);
	}
	marks->count = kept;
}

/* Draw a mark on the bytes of a table from "base" on. */
BF_INLINE void
draw(const BfMarking *marking, uint64_t mark, uint8_t *bytes, uint64_t base)
{
	const unsigned width = marking->unit_bits;
	uint64_t bit = (mark >> marking->value_bits) * width - 8 * base;
	uint64_t value = mark & bf_low_bits(marking->value_bits);

	if (marking->type == BF_BLOCK_MARKS)
		bf_draw_block_mark(bytes + bit / 8, mark);
	else if (marking->type == BF_BIT_MARKS)
		bytes[bit / 8] |= (uint8_t) (1U << bit % 8);
	else if (width == COUNTER_BITS)
	{
		uint64_t room = bf_low_bits(COUNTER_BITS) - get_cell(bytes, bit, width);

		bytes[bit / 8] += (uint8_t) (BF_MIN(value, room) << bit % 8);
	}
	else
		bf_set_field(bytes, bit, width, value);
}

/* The marks may be in any order.  Counters add up, as when they are settled. */
void
bf_draw_marks(const BfMarking *marking, const BfNumbers *marks, uint8_t *table)
{
	const BfMarking own = *marking;

	for (size_t i = 0; i < marks->count; i++)
	{
		bf_poll_at(i);
		draw(&own, marks->values[i], table, 0);
	}
}

/* Draw the list's marks of the units "first" to "last". */
BF_INLINE void
draw_units(BfMarking marking, BfList list, BfSource source, uint64_t first,
		   uint64_t last, uint8_t *bytes, uint64_t base)
{
	const uint64_t first_mark = first << marking.value_bits;
	const uint64_t last_mark = bf_last_mark_of(&marking, last);
	BfListCursor cursor = bf_list_seek(&list, &source, first_mark);
	uint64_t mark;

	while (bf_list_next(&list, &source, &cursor, last_mark, &mark))
	{
		/* A damaged list can be out of order. */
		if (mark >= first_mark)
			draw(&marking, mark, bytes, base);
	}
}

void
bf_draw_list(const BfMarking *marking, const BfList *list, const uint8_t *bytes,
			 uint8_t *table)
{
	draw_units(*marking, *list, (BfSource){.bytes = bytes}, 0,
			   marking->units - 1, table, 0);
}

/*
 * Some bytes of the table that a list draws.  They are put in the buffer, which
 * needs room for them and BF_DRAWING_SLACK more.
 */
const uint8_t *
bf_draw_range(const BfMarking *marking, const BfList *list,
			  const BfSource *source, uint64_t offset, size_t length,
			  uint8_t *buffer)
{
	uint64_t first = unit_at(marking, 8 * offset);
	uint64_t last = unit_at(marking, 8 * (offset + length) - 1);
	uint64_t base = first * marking->unit_bits / 8;

	memset(buffer, 0, length + BF_DRAWING_SLACK);
	if (first < marking->units)
		draw_units(*marking, *list, *source, first,
				   BF_MIN(last, marking->units - 1), buffer, base);
	return buffer + (offset - base);
}
