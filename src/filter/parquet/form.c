/*
 * form.c
 *		Blocked filters as they stand inside a Parquet file.
 *
 * There a filter is a BloomFilterHeader in Thrift's compact protocol, and then
 * the bitset.  The header has the bitset's length as field 1.  Fields 2 to 4
 * are unions that name the algorithm, the hash and the compression; each has
 * one member so far, an empty struct.  Any other field of a struct is skipped,
 * as Thrift asks.  Another member of a union would be another kind of table.
 */
#include "filter/parquet/form.h"

#include "filter/kinds/blocked.h"
#include "filter/hash.h"
#include "filter/parquet/infinity.h"
#include "filter/parquet/thrift.h"

#define NEXT_FIELD(type) (1 << 4 | (type))

#define LENGTH_FIELD 1
#define LAST_FIELD 4
#define ONLY_MEMBER 1
#define FLOAT_NAN_BITS UINT32_C(0x7FC00000)

#define MAX_VARINT_SIZE 5

static BfStatus
read_union(BfThriftInput *input)
{
	BfThriftField member = {0};

	BF_TRY(bf_thrift_next_field(input, &member));
	if (member.type == BF_THRIFT_STOP)
		return BF_PARQUET_HEADER;
	if (member.id != ONLY_MEMBER)
		return BF_PARQUET_VARIANT;
	if (member.type != BF_THRIFT_STRUCT)
		return BF_PARQUET_HEADER;
	BF_TRY(bf_thrift_skip_field(input, &member));
	BF_TRY(bf_thrift_next_field(input, &member));
	return member.type == BF_THRIFT_STOP ? BF_OK : BF_PARQUET_HEADER;
}

static BfStatus
read_known_field(BfThriftInput *input, const BfThriftField *field,
				 int64_t *length)
{
	if (field->id == LENGTH_FIELD && field->type == BF_THRIFT_I32)
		return bf_thrift_read_i32(input, length);
	if (field->id != LENGTH_FIELD && field->type == BF_THRIFT_STRUCT)
		return read_union(input);
	return BF_PARQUET_HEADER;
}

/* Each field that we know must come exactly once, in any order. */
static BfStatus
read_header(BfThriftInput *input, int64_t *length)
{
	BfThriftField field = {0};
	bool seen[LAST_FIELD + 1] = {false};
	int seen_count = 0;

	for (;;)
	{
		BF_TRY(bf_thrift_next_field(input, &field));
		if (field.type == BF_THRIFT_STOP)
			return seen_count == LAST_FIELD ? BF_OK : BF_PARQUET_HEADER;
		if (field.id < LENGTH_FIELD || field.id > LAST_FIELD)
		{
			BF_TRY(bf_thrift_skip_field(input, &field));
			continue;
		}
		if (seen[field.id])
			return BF_PARQUET_HEADER;
		seen[field.id] = true;
		seen_count++;
		BF_TRY(read_known_field(input, &field, length));
	}
}

/* Needs MAX_VARINT_SIZE + 14 bytes.  Returns how many it used. */
static size_t
write_header(uint8_t *start, size_t length)
{
	static const uint8_t union_field[] = {NEXT_FIELD(BF_THRIFT_STRUCT),
										  NEXT_FIELD(BF_THRIFT_STRUCT),
										  BF_THRIFT_STOP, BF_THRIFT_STOP};
	uint64_t zigzag = (uint64_t) length << 1;
	uint8_t *to = start;

	*to++ = NEXT_FIELD(BF_THRIFT_I32);
	for (; zigzag >= 0x80; zigzag >>= 7)
		*to++ = (uint8_t) (zigzag | 0x80);
	*to++ = (uint8_t) zigzag;
	for (int id = LENGTH_FIELD + 1; id <= LAST_FIELD;
		 id++, to += sizeof(union_field))
		memcpy(to, union_field, sizeof(union_field));
	*to++ = BF_THRIFT_STOP;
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
	BfThriftInput input = {bytes, bytes + size};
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
	return bf_complete_infinities(&part, bf_last_table(*result, &part), family);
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
	if (float_keys)
		return add_both_zeros(part, result->bytes + header_size);
	return bf_complete_infinities(part, result->bytes + header_size,
								  filter->family);
}
