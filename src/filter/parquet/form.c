/*
 * form.c
 *		Blocked filters as they stand inside a Parquet file.
 *
 * There a filter is a BloomFilterHeader in Thrift's compact protocol, and then
 * the bitset.  The header has the bitset's length as field 1.  Fields 2 to 4
 * are unions that name the algorithm, the hash and the compression; each has
 * one member so far, an empty struct.
 */
#include "filter/parquet/form.h"

#include "filter/kinds/blocked.h"
#include "filter/hash.h"

#define THRIFT_STOP 0
#define THRIFT_I32 5
#define THRIFT_STRUCT 12
#define NEXT_FIELD(type) (1 << 4 | (type))

#define LENGTH_FIELD 1
#define LAST_FIELD 4
#define ONLY_MEMBER 1
#define FLOAT_NAN_BITS UINT32_C(0x7FC00000)

#define MAX_VARINT_SIZE 5

typedef struct Input
{
	const uint8_t *next;
	const uint8_t *end;
} Input;

typedef struct Field
{
	int type;
	int64_t id;
} Field;

static BfStatus
read_byte(Input *input, uint8_t *byte)
{
	if (input->next == input->end)
		return BF_PARQUET_HEADER;
	*byte = *input->next++;
	return BF_OK;
}

/* A zigzag varint. */
static BfStatus
read_integer(Input *input, int64_t *value)
{
	uint64_t zigzag = 0;

	for (unsigned i = 0; i < MAX_VARINT_SIZE; i++)
	{
		uint8_t byte;

		BF_TRY(read_byte(input, &byte));
		zigzag |= (uint64_t) (byte & 0x7F) << (7 * i);
		if (byte < 0x80)
		{
			*value = (int64_t) (zigzag >> 1) ^ -(int64_t) (zigzag & 1);
			return BF_OK;
		}
	}
	return BF_PARQUET_HEADER;
}

/* Step to a struct's next field.  Its id is a difference, or follows whole. */
static BfStatus
read_field(Input *input, Field *field)
{
	uint8_t byte;

	BF_TRY(read_byte(input, &byte));
	field->type = byte & 0x0F;
	field->id += byte >> 4;
	if (field->type == THRIFT_STOP)
		return byte == THRIFT_STOP ? BF_OK : BF_PARQUET_HEADER;
	return byte >> 4 == 0 ? read_integer(input, &field->id) : BF_OK;
}

static BfStatus
read_stop(Input *input)
{
	uint8_t byte;

	BF_TRY(read_byte(input, &byte));
	return byte == THRIFT_STOP ? BF_OK : BF_PARQUET_HEADER;
}

static BfStatus
read_union(Input *input)
{
	Field member = {0};

	BF_TRY(read_field(input, &member));
	if (member.type != THRIFT_STRUCT)
		return BF_PARQUET_HEADER;
	if (member.id != ONLY_MEMBER)
		return BF_PARQUET_VARIANT;
	BF_TRY(read_stop(input));
	return read_stop(input);
}

static BfStatus
read_header(Input *input, int64_t *length)
{
	Field field = {0};
	unsigned seen = 0;

	for (int i = 0; i < LAST_FIELD; i++)
	{
		BF_TRY(read_field(input, &field));
		if (field.id < LENGTH_FIELD || field.id > LAST_FIELD ||
			(seen >> field.id & 1) ||
			field.type !=
				(field.id == LENGTH_FIELD ? THRIFT_I32 : THRIFT_STRUCT))
			return BF_PARQUET_HEADER;
		seen |= 1U << field.id;
		BF_TRY(field.id == LENGTH_FIELD ? read_integer(input, length)
										: read_union(input));
	}
	return read_stop(input);
}

/* Needs MAX_VARINT_SIZE + 14 bytes.  Returns how many it used. */
static size_t
write_header(uint8_t *start, size_t length)
{
	static const uint8_t union_field[] = {NEXT_FIELD(THRIFT_STRUCT),
										  NEXT_FIELD(THRIFT_STRUCT),
										  THRIFT_STOP, THRIFT_STOP};
	uint64_t zigzag = (uint64_t) length << 1;
	uint8_t *to = start;

	*to++ = NEXT_FIELD(THRIFT_I32);
	for (; zigzag >= 0x80; zigzag >>= 7)
		*to++ = (uint8_t) (zigzag | 0x80);
	*to++ = (uint8_t) zigzag;
	for (int id = LENGTH_FIELD + 1; id <= LAST_FIELD;
		 id++, to += sizeof(union_field))
		memcpy(to, union_field, sizeof(union_field));
	*to++ = THRIFT_STOP;
	return (size_t) (to - start);
}

/* Parquet tells the two zeros apart, and SQL does not. */
static BfStatus
add_both_zeros(const BfPart *part, uint8_t *table)
{
	uint64_t zeros[] = {bf_hash64(0), bf_hash64(bf_double_to_bits(-0.0))};
	bool found[BF_LENGTH(zeros)];

	bf_part_probe(part, &(BfSource){.bytes = table}, zeros, BF_LENGTH(zeros),
				  found);
	return found[0] || found[1]
			   ? bf_part_add(part, table, zeros, BF_LENGTH(zeros))
			   : BF_OK;
}

/* A NaN that was added here kept its eight bytes, and readers look for four. */
static BfStatus
add_narrow_nan(const BfPart *part, uint8_t *table)
{
	uint64_t wide = bf_hash64(BF_NAN_BITS);
	uint64_t narrow = bf_hash32(FLOAT_NAN_BITS);
	bool found;

	part->kind->probe(&part->layout, &(BfSource){.bytes = table}, &wide, 1,
					  &found);
	return found ? part->kind->add(&part->layout, table, &narrow, 1) : BF_OK;
}

/* The bytes may go on after the filter: many files do not say where it ends. */
BfStatus
bf_from_parquet(BfValue *result, const uint8_t *bytes, size_t size,
				const BfParquetColumn *column, const BfMemory *memory)
{
	BfFamily family = bf_family(column->family);
	Input input = {bytes, bytes + size};
	int64_t length = 0;
	BfPart part;

	BF_TRY(read_header(&input, &length));
	if (length <= 0 || length % BF_BLOCK_BYTES != 0 ||
		length > input.end - input.next)
		return BF_PARQUET_LENGTH;
	BF_TRY(bf_shape_for_size(&part, &bf_blocked, length * 8, NULL));
	part.encoding = column->encoding;
	part.scaling = column->scaling;
	*result = bf_write_part(family, &part, input.next, memory);
	if (part.encoding == BF_FLOAT || part.encoding == BF_DOUBLE)
		return add_both_zeros(&part, bf_last_table(*result, &part));
	return BF_OK;
}

BfStatus
bf_to_parquet(BfValue *result, const BfFilter *filter, bool float_keys,
			  const BfMemory *memory)
{
	const BfPart *part = &filter->root->part;
	uint8_t header[MAX_VARINT_SIZE + 14];
	size_t header_size;
	size_t length;

	if (filter->root->type != BF_PART)
		return BF_PARQUET_COMPOUND;
	if (part->kind != &bf_blocked)
		return BF_PARQUET_KIND;
	if (!bf_is_empty(filter) &&
		!bf_encoding_fits(part->encoding, filter->family))
		return BF_PARQUET_ENCODING;

	/* An empty elastic filter has no size; Parquet's least is one block. */
	length = BF_MAX(bf_table_size(part), BF_BLOCK_BYTES);
	header_size = write_header(header, length);
	*result = bf_allocate_value(memory, header_size + length);
	memcpy(result->bytes, header, header_size);
	if (bf_is_empty(filter))
		return BF_OK;
	bf_copy(result->bytes + header_size, bf_tables(filter), length);
	if (part->encoding == BF_FLOAT)
		BF_TRY(add_narrow_nan(part, result->bytes + header_size));
	return float_keys ? add_both_zeros(part, result->bytes + header_size)
					  : BF_OK;
}
