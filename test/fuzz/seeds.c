/*
 * seeds.c
 *		Writes valid inputs for the fuzzers to start from, into the directories
 *		binary, text, parquet and stored under the current one.
 */
#include <stdio.h>
#include <stdlib.h>

#include "filter/parquet/form.h"
#include "lib/arena.h"
#include "lib/thrift_fields.h"
#include "type/text_form.h"

#define NAMES_ROOM 100

static const char *const parquet_types[][2] = {
	{"INT32", ""},
	{"FLOAT", ""},
	{"DOUBLE", ""},
	{"BYTE_ARRAY", "STRING"},
	{"INT32", "DATE"},
	{"INT64", "TIMESTAMP_MICROS"},
	{"INT32", "UINT_32"},
	{"INT64", "INT(64, false)"},
	{"INT32", "DECIMAL(9, 2)"},
	{"BYTE_ARRAY", "DECIMAL(precision=150, scale=140)"},
	{"FIXED_LEN_BYTE_ARRAY(16)", "DECIMAL(38, 10)"},
	{"INT32", "TIME(MILLIS, true)"},
	{"INT64", "TIMESTAMP(isAdjustedToUTC=false, unit=NANOS)"},
	{"INT96", "TIMESTAMP(true, NANOS)"},
};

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
write_seeds(BfValue either_form)
{
	BfValue value = dense_form(either_form);
	BfValue stored = stored_form(either_form);
	BfFilter filter = open_value(value);
	const char *text = bloom_write_text(&filter, MEMORY);
	BfValue sealed = seal(value);
	char *hex = memcpy(bf_allocate(MEMORY, 2 * sealed.size + 3), "\\x", 3);

	for (size_t i = 0; i < sealed.size; i++)
		snprintf(hex + 2 + 2 * i, 3, "%02x", sealed.bytes[i]);
	write_file("binary", value.bytes, value.size);
	write_file("text", text, strlen(text));
	write_file("text", hex, strlen(hex));
	if (stored.size < value.size || filter.root->has_prefixes)
		write_file("stored", stored.bytes, stored.size);
}

/* A seed for the Parquet fuzzer, and its filter as a seed for the others. */
static void
write_parquet_seeds(const char *physical, const char *logical, BfValue blocked)
{
	BfFilter filter = open_value(blocked);
	BfParquetColumn column;
	BfValue parquet;
	BfValue imported;
	char *seed;
	size_t length;

	must(bf_to_parquet(&parquet, &filter, false, MEMORY));
	seed = bf_allocate(MEMORY, NAMES_ROOM + parquet.size);
	length = (size_t) snprintf(seed, NAMES_ROOM, "%s%c%s%c-12.5%c", physical, 0,
							   logical, 0, 0);
	memcpy(seed + length, parquet.bytes, parquet.size);
	write_file("parquet", seed, length + parquet.size);

	must(bf_parquet_column(&column, physical, logical));
	must(bf_from_parquet(&imported, parquet.bytes, parquet.size, &column,
						 MEMORY));
	write_seeds(imported);
}

/* A header that ends in a field which a reader has to skip. */
static void
write_unknown_field_seed(Bytes field, BfValue blocked)
{
	static const char names[] = "INT64\0\0";
	BfFilter filter = open_value(blocked);
	BfValue parquet;
	size_t before_stop;
	char *seed;

	must(bf_to_parquet(&parquet, &filter, false, MEMORY));
	before_stop = parquet.size - (size_t) filter.root->size - 1;
	seed = bf_allocate(MEMORY, sizeof(names) + field.size + parquet.size);
	memcpy(seed, names, sizeof(names));
	memcpy(seed + sizeof(names), parquet.bytes, before_stop);
	memcpy(seed + sizeof(names) + before_stop, field.start, field.size);
	memcpy(seed + sizeof(names) + before_stop + field.size,
		   parquet.bytes + before_stop, parquet.size - before_stop);
	write_file("parquet", seed, sizeof(names) + field.size + parquet.size);
}

/* Each kind nearly empty, their intersections, and a compound of them. */
static void
write_sparse_seeds(const uint64_t *hashes)
{
	BfPart shape = shape_of(&bf_classic, 0.1, 100);
	BfValue compound = build(&shape, hashes, 2);

	for (const BfKind *const *kind = bf_kinds; *kind != NULL; kind++)
	{
		BfValue value;
		BfValue both;

		if ((*kind)->add == NULL)
			continue;
		shape = shape_of(*kind, 0.01, 150);
		value = build(&shape, hashes, 8);
		must(combine(&both, BF_ALL, value,
					 build(&shape, hash_range(15, 1, 30), 30)));
		must(combine(&compound, BF_ANY, compound, build(&shape, hashes, 2)));
		write_seeds(value);
		write_seeds(both);
		write_seeds(compound);
	}
}

static void
write_growing_seeds(const uint64_t *hashes)
{
	BfPart loose = shape_of(&bf_cuckoo, 0.5, 0);
	BfPart tight = shape_of(&bf_cuckoo, 1e-9, 0);
	BfValue first = build(&loose, hashes, 30);
	BfValue second = build(&tight, hashes, 20);
	BfValue both;

	write_seeds(build(&loose, hashes, 0));
	write_seeds(first);
	must(combine(&both, BF_ANY, first, second));
	write_seeds(both);
	must(combine(&both, BF_ALL, both, second));
	write_seeds(both);
}

int
main(void)
{
	const uint64_t *hashes = hash_range(10, 1, 30);
	BfPart shape = bf_default_shape();
	BfValue compound = build(&shape, hashes, 30);

	for (size_t i = 0; i < BF_LENGTH(parquet_types); i++)
		write_parquet_seeds(parquet_types[i][0], parquet_types[i][1], compound);
	for (size_t i = 0; i < BF_LENGTH(unknown_fields); i++)
		write_unknown_field_seed(unknown_fields[i].bytes, compound);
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
	write_sparse_seeds(hashes);
	write_growing_seeds(hashes);
	arena_reset();
	return 0;
}
