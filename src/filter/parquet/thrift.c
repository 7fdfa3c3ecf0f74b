/*
 * thrift.c
 *		Reading Thrift's compact protocol.
 *
 * A reader must skip the fields that it does not know, since that is how a
 * format grows.  A value does not say how long it is, so skipping is parsing.
 * Every element and field takes at least a byte, so the input bounds the work.
 */
#include "filter/parquet/thrift.h"

#define VARINT32_BYTES 5
#define VARINT64_BYTES 10

/* In the place of a list's size, this says that the size follows. */
#define LONG_LIST 15

static BfStatus skip_value(BfThriftInput *input, int type, int depth);

static BfStatus
skip_bytes(BfThriftInput *input, uint64_t count)
{
	if (count > (uint64_t) (input->end - input->next))
		return BF_PARQUET_HEADER;
	input->next += count;
	return BF_OK;
}

static BfStatus
read_byte(BfThriftInput *input, uint8_t *byte)
{
	if (input->next == input->end)
		return BF_PARQUET_HEADER;
	*byte = *input->next++;
	return BF_OK;
}

static BfStatus
read_varint(BfThriftInput *input, unsigned most_bytes, uint64_t *value)
{
	*value = 0;
	for (unsigned i = 0; i < most_bytes; i++)
	{
		uint8_t byte;

		BF_TRY(read_byte(input, &byte));
		*value |= (uint64_t) (byte & 0x7F) << (7 * i);
		if (byte < 0x80)
			return BF_OK;
	}
	return BF_PARQUET_HEADER;
}

/* A signed number has its sign in the lowest bit. */
BfStatus
bf_thrift_read_i32(BfThriftInput *input, int64_t *value)
{
	uint64_t zigzag;

	BF_TRY(read_varint(input, VARINT32_BYTES, &zigzag));
	*value = (int64_t) (zigzag >> 1) ^ -(int64_t) (zigzag & 1);
	return BF_OK;
}

/* Step to a struct's next field.  Its id is a difference, or follows whole. */
BfStatus
bf_thrift_next_field(BfThriftInput *input, BfThriftField *field)
{
	uint8_t byte;

	bf_poll();
	BF_TRY(read_byte(input, &byte));
	field->type = byte & 0x0F;
	field->id += byte >> 4;
	if (field->type == BF_THRIFT_STOP)
		return byte == BF_THRIFT_STOP ? BF_OK : BF_PARQUET_HEADER;
	return byte >> 4 == 0 ? bf_thrift_read_i32(input, &field->id) : BF_OK;
}

/* A boolean field has its value in its type, where an element takes a byte. */
static BfStatus
skip_field(BfThriftInput *input, const BfThriftField *field, int depth)
{
	if (field->type == BF_THRIFT_TRUE || field->type == BF_THRIFT_FALSE)
		return BF_OK;
	return skip_value(input, field->type, depth);
}

static BfStatus
skip_struct(BfThriftInput *input, int depth)
{
	BfThriftField field = {0};

	for (;;)
	{
		BF_TRY(bf_thrift_next_field(input, &field));
		if (field.type == BF_THRIFT_STOP)
			return BF_OK;
		BF_TRY(skip_field(input, &field, depth));
	}
}

static BfStatus
skip_list(BfThriftInput *input, int depth)
{
	uint8_t size_and_type;
	uint64_t size;

	BF_TRY(read_byte(input, &size_and_type));
	size = size_and_type >> 4;
	if (size == LONG_LIST)
		BF_TRY(read_varint(input, VARINT32_BYTES, &size));
	for (; size > 0; size--)
		BF_TRY(skip_value(input, size_and_type & 0x0F, depth));
	return BF_OK;
}

/* An empty map does not name its types. */
static BfStatus
skip_map(BfThriftInput *input, int depth)
{
	uint8_t types = 0;
	uint64_t size;

	BF_TRY(read_varint(input, VARINT32_BYTES, &size));
	if (size > 0)
		BF_TRY(read_byte(input, &types));
	for (; size > 0; size--)
	{
		BF_TRY(skip_value(input, types >> 4, depth));
		BF_TRY(skip_value(input, types & 0x0F, depth));
	}
	return BF_OK;
}

static BfStatus
skip_value(BfThriftInput *input, int type, int depth)
{
	uint64_t number;

	bf_poll();
	if (depth > BF_THRIFT_MAX_DEPTH)
		return BF_PARQUET_HEADER;
	switch (type)
	{
		case BF_THRIFT_TRUE:
		case BF_THRIFT_FALSE:
		case BF_THRIFT_I8:
			return skip_bytes(input, 1);
		case BF_THRIFT_I16:
		case BF_THRIFT_I32:
		case BF_THRIFT_I64:
			return read_varint(input, VARINT64_BYTES, &number);
		case BF_THRIFT_DOUBLE:
			return skip_bytes(input, 8);
		case BF_THRIFT_UUID:
			return skip_bytes(input, 16);
		case BF_THRIFT_BINARY:
			BF_TRY(read_varint(input, VARINT32_BYTES, &number));
			return skip_bytes(input, number);
		case BF_THRIFT_LIST:
		case BF_THRIFT_SET:
			return skip_list(input, depth + 1);
		case BF_THRIFT_MAP:
			return skip_map(input, depth + 1);
		case BF_THRIFT_STRUCT:
			return skip_struct(input, depth + 1);
		default:
			return BF_PARQUET_HEADER;
	}
}

/* Pass the value of the field that bf_thrift_next_field() has just found. */
BfStatus
bf_thrift_skip_field(BfThriftInput *input, const BfThriftField *field)
{
	return skip_field(input, field, 1);
}
