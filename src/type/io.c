/*
 * io.c
 *		Text, binary and bytea input and output.
 */
#include "postgres.h"

#include "libpq/pqformat.h"

#include "type/errors.h"
#include "type/text_form.h"
#include "type/value.h"

PG_FUNCTION_INFO_V1(bloom_in);
PG_FUNCTION_INFO_V1(bloom_out);
PG_FUNCTION_INFO_V1(bloom_recv);
PG_FUNCTION_INFO_V1(bloom_send);
PG_FUNCTION_INFO_V1(bloom_from_bytea);

static Datum
unseal(const char *bytes, size_t size)
{
	BfMemory memory = bloom_current_memory();
	BfFilter filter;
	BfStatus status =
		bf_read_sealed(&filter, (const uint8 *) bytes, size, &memory);
	BfValue value;

	if (status != BF_OK)
		bloom_raise_input(status, ERRCODE_INVALID_BINARY_REPRESENTATION);
	value = bf_allocate_value(&memory, size - BF_CHECKSUM_SIZE);
	bf_copy(value.bytes, bytes, value.size);
	return bloom_result(value);
}

Datum
bloom_in(PG_FUNCTION_ARGS)
{
	BfMemory memory = bloom_current_memory();
	BfValue value;
	BfStatus status = bloom_read_text(&value, PG_GETARG_CSTRING(0), &memory);

	if (status != BF_OK)
		bloom_raise_input(status, ERRCODE_INVALID_TEXT_REPRESENTATION);
	return bloom_result(value);
}

Datum
bloom_out(PG_FUNCTION_ARGS)
{
	BfMemory memory = bloom_current_memory();
	BfFilter filter = bloom_from_datum(PG_GETARG_DATUM(0));

	PG_RETURN_CSTRING(bloom_write_text(&filter, &memory));
}

Datum
bloom_recv(PG_FUNCTION_ARGS)
{
	StringInfo message = (StringInfo) PG_GETARG_POINTER(0);
	int size = message->len - message->cursor;

	return unseal(pq_getmsgbytes(message, size), (size_t) size);
}

/* Also the cast to bytea. */
Datum
bloom_send(PG_FUNCTION_ARGS)
{
	BfMemory memory = bloom_current_memory();
	BfFilter filter = bloom_from_datum(PG_GETARG_DATUM(0));
	size_t size = bf_size(&filter);
	BfValue sealed = bf_allocate_value(&memory, size + BF_CHECKSUM_SIZE);

	bf_copy(sealed.bytes, filter.tables.bytes, size);
	bf_store64(sealed.bytes + size, bf_checksum(sealed.bytes, size));
	return bloom_to_datum(sealed);
}

Datum
bloom_from_bytea(PG_FUNCTION_ARGS)
{
	bytea *sealed = PG_GETARG_BYTEA_PP(0);

	return unseal(VARDATA_ANY(sealed), VARSIZE_ANY_EXHDR(sealed));
}
