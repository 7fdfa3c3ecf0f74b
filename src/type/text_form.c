/*
 * text_form.c
 *		The text form of a filter: its kind, a colon, and base64.
 *
 * This needs only libpgcommon, not the server, so that it can be fuzzed.
 */
#include "c.h"

#include "common/base64.h"

#include "type/text_form.h"

/* Base64 is done in steps, so that it can be cancelled. */
#define STEP_BYTES 3072
#define STEP_CHARACTERS 4096

/*
 * Skip what copying and pasting adds: white space, and the UTF-8 of a byte
 * order mark, a no-break space or a zero-width space.
 */
static inline const char *
skip_space(const char *input)
{
	static const char *const invisible[] = {"\xEF\xBB\xBF", "\xC2\xA0",
											"\xE2\x80\x8B"};

	for (size_t steps = 0;; steps++)
	{
		const char *start = input;

		if (*input == ' ' || (*input >= '\t' && *input <= '\r'))
			input++;
		for (size_t i = 0; IS_HIGHBIT_SET(*input) && i < lengthof(invisible);
			 i++)
		{
			if (strncmp(input, invisible[i], strlen(invisible[i])) == 0)
				input += strlen(invisible[i]);
		}
		if (input == start)
			return input;
		bf_poll_at(steps);
	}
}

static char *
encode(char *to, const uint8 *bytes, size_t size)
{
	bf_poll();
	return to + pg_b64_encode((const void *) bytes, (int) size, to,
							  pg_b64_enc_len((int) size));
}

char *
bloom_write_text(const BfFilter *filter, const BfMemory *memory)
{
	const uint8 *bytes = filter->tables.bytes;
	size_t size = bf_size(filter);
	size_t rest = size % STEP_BYTES;
	const char *label = bf_label(filter);
	char *output =
		bf_allocate(memory, strlen(label) + sizeof(":") +
								(size + BF_CHECKSUM_SIZE + 2) / 3 * 4);
	char *to = output + strlen(label);
	uint8 last_step[STEP_BYTES + BF_CHECKSUM_SIZE];

	memcpy(output, label, strlen(label) + 1);
	*to++ = ':';
	for (size_t done = 0; done < size - rest; done += STEP_BYTES)
		to = encode(to, bytes + done, STEP_BYTES);
	memcpy(last_step, bytes + size - rest, rest);
	bf_store64(last_step + rest, bf_checksum(bytes, size));
	encode(to, last_step, rest + BF_CHECKSUM_SIZE);
	return output;
}

static BfStatus
decode_base64(BfValue *value, const char *input, const BfMemory *memory)
{
	char step[STEP_CHARACTERS];

	*value = bf_allocate_value(memory, strlen(input) / 4 * 3 + 3);
	value->size = 0;
	for (input = skip_space(input); *input != '\0';)
	{
		int length = 0;
		int decoded;

		bf_poll();
		for (; length < STEP_CHARACTERS && *input != '\0';
			 input = skip_space(input + 1))
			step[length++] = *input;

		/* The padding says nothing, so it may be missing. */
		if (length % 4 == 1)
			return BF_TRUNCATED;
		while (length % 4 != 0)
			step[length++] = '=';
		decoded =
			pg_b64_decode(step, length, (void *) (value->bytes + value->size),
						  length / 4 * 3);
		if (decoded < 0)
			return BF_BAD_BASE64;
		value->size += (size_t) decoded;
	}
	return BF_OK;
}

static int
hex_digit(char character)
{
	if (character >= '0' && character <= '9')
		return character - '0';
	if (character >= 'a' && character <= 'f')
		return character - 'a' + 10;
	return character >= 'A' && character <= 'F' ? character - 'A' + 10 : -1;
}

static BfStatus
decode_hex(BfValue *value, const char *input, const BfMemory *memory)
{
	size_t digits = 0;

	*value = bf_allocate_value(memory, strlen(input) / 2 + 1);
	for (input = skip_space(input); *input != '\0';
		 input = skip_space(input + 1), digits++)
	{
		int digit = hex_digit(*input);

		bf_poll_at(digits);
		if (digit < 0)
			return BF_BAD_HEX;
		value->bytes[digits / 2] |=
			(uint8) (digits % 2 == 0 ? digit << 4 : digit);
	}
	value->size = digits / 2;
	return digits % 2 == 0 ? BF_OK : BF_TRUNCATED;
}

/* Check the text, and give the binary form without its checksum. */
BfStatus
bloom_read_text(BfValue *value, const char *input, const BfMemory *memory)
{
	const char *label = skip_space(input);
	size_t label_length = 0;
	BfFilter filter;

	if (label[0] == '\\' && (label[1] == 'x' || label[1] == 'X'))
		BF_TRY(decode_hex(value, label + 2, memory));
	else
	{
		label_length = strspn(
			label, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ");
		input = skip_space(label + label_length);
		if (label_length == 0 || *input != ':')
			return BF_NO_LABEL;
		if (!bf_is_label(label, label_length))
			return BF_UNKNOWN_KIND;
		BF_TRY(decode_base64(value, input + 1, memory));
	}
	BF_TRY(bf_read_sealed(&filter, value->bytes, value->size, memory));
	value->size -= BF_CHECKSUM_SIZE;
	return label_length == 0 ||
				   bf_name_matches(bf_label(&filter), label, label_length)
			   ? BF_OK
			   : BF_WRONG_LABEL;
}
