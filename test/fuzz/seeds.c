/*
 * seeds.c
 *		Writes valid inputs for the fuzzers to start from, into the directories
 *		binary, text and parquet under the current one.
 */
#include <stdio.h>
#include <stdlib.h>

#include "filter/parquet.h"
#include "lib/arena.h"
#include "type/text_form.h"

static void
write_file(const char *directory, const void *bytes, size_t size)
{
	static int files;
	char name[40];
	FILE *file;

	snprintf(name, sizeof(name), "%s/seed%d", directory, files++);
	file = fopen(name, "wb");
	if (file == NULL || fwrite(bytes, 1, size, file) != size ||
		fclose(file) != 0)
	{
		perror(name);
		exit(EXIT_FAILURE);
	}
}

static void
write_seeds(BfValue value)
{
	BfFilter filter = open_value(value);
	const char *text = bloom_write_text(&filter, MEMORY);
	BfValue sealed = seal(value);
	char *hex = memcpy(bf_allocate(MEMORY, 2 * sealed.size + 3), "\\x", 3);
	BfValue parquet;

	for (size_t i = 0; i < sealed.size; i++)
		snprintf(hex + 2 + 2 * i, 3, "%02x", sealed.bytes[i]);
	write_file("binary", value.bytes, value.size);
	write_file("text", text, strlen(text));
	write_file("text", hex, strlen(hex));
	if (bf_to_parquet(&parquet, &filter, false, MEMORY) == BF_OK)
		write_file("parquet", parquet.bytes, parquet.size);
}

int
main(void)
{
	const uint64_t *hashes = hash_range(10, 1, 30);
	BfPart shape = bf_default_shape();
	BfValue compound = build(&shape, hashes, 30);

	for (const BfKind *const *kind = bf_kinds; *kind != NULL; kind++)
	{
		BfValue value;

		shape = shape_of(*kind, 0.01, 60);
		value = build(&shape, hashes, 30);
		must(combine(&compound, (*kind)->id % 3 == 0 ? BF_ALL : BF_ANY,
					 compound, value));
		write_seeds(build(&shape, hashes, 0));
		write_seeds(value);
		write_seeds(compound);
	}
	arena_reset();
	return 0;
}
