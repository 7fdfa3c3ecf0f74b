/*
 * bytes.c
 *		The same keys give the same bytes: on any processor, in any order.
 */
#include <inttypes.h>
#include <stdio.h>

#include "filter/kinds/blocked.h"
#include "filter/builder.h"
#include "filter/hash.h"
#include "unit/unit.h"

#define KEYS 20000

/* Every length of batch, at every alignment, against the portable kernel. */
static void
test_kernel(void)
{
	enum
	{
		BLOCKS = 7,
		SIZE = BLOCKS * BF_BLOCK_BYTES
	};
	const uint64_t *hashes = hash_range(0, 1, BF_BATCH);
	bool agree = true;

	for (size_t count = 0; count < 100; count++)
	{
		uint8_t *ours = (uint8_t *) bf_allocate(MEMORY, SIZE + count) + count;
		uint8_t *portable = bf_allocate(MEMORY, SIZE);
		bool found[BF_BATCH];
		bool expected[BF_BATCH];

		bf_kernel->add(ours, BLOCKS, hashes, count);
		bf_portable_kernel.add(portable, BLOCKS, hashes, count);
		bf_kernel->probe(ours, BLOCKS, hashes, BF_BATCH, found);
		bf_portable_kernel.probe(portable, BLOCKS, hashes, BF_BATCH, expected);
		agree &= memcmp(ours, portable, SIZE) == 0 &&
				 memcmp(found, expected, sizeof(found)) == 0;
		for (size_t i = 0; i < BF_BATCH; i++)
			agree &=
				bf_kernel->contains(ours, BLOCKS, hashes[i]) == expected[i];
	}
	check(agree, "the %s kernel agrees with the portable one", bf_kernel->name);
}

static void
test_halving(void)
{
	const uint64_t *hashes = hash_range(0, 1, 500);
	BfPart large;
	BfPart small;
	uint8_t *table;
	BfLayout halved;

	must(bf_shape_for_size(&large, &bf_blocked, 22 * (int64_t) BF_BLOCK_BITS,
						   NULL));
	must(bf_shape_for_size(&small, &bf_blocked, 11 * (int64_t) BF_BLOCK_BITS,
						   NULL));
	table = bf_last_table(build(&large, hashes, 500), &large);
	halved = bf_blocked_halve(&large.layout, table);
	check(halved.cells == small.layout.cells &&
			  memcmp(table, bf_last_table(build(&small, hashes, 500), &small),
					 bf_table_size(&small)) == 0,
		  "a halved table is the one built at half the size");
}

/* As workers do: build apart, backward and overlapping, then merge. */
static BfValue
build_in_pieces(const BfPart *shape, const uint64_t *hashes, size_t overlap)
{
	static const size_t bounds[] = {0, 0, 3, 40, 9000, KEYS};
	BfBuilder leader;
	BfValue value;

	bf_builder_init(&leader, shape, &workspace);
	for (size_t piece = BF_LENGTH(bounds) - 1; piece > 0; piece--)
	{
		BfWorkspace own = workspace;
		BfBuilder worker;
		uint8_t *saved;

		own.salt = piece + 1;
		bf_builder_init(&worker, shape, &own);
		for (size_t i = BF_MIN(bounds[piece] + overlap, KEYS);
			 i > bounds[piece - 1]; i--)
			must(bf_builder_add(&worker, hashes[i - 1]));
		saved = bf_allocate(MEMORY,
							(size_t) bf_builder_saved_size(&worker) + piece);
		saved += piece; /* a row holds it at any alignment */
		bf_builder_save(&worker, saved);
		bf_builder_release(&worker);
		must(bf_builder_merge(&leader, saved));
		if (piece == 3)
			must(bf_builder_finish(&leader, NUMBERS, &value, MEMORY));
	}
	must(bf_builder_finish(&leader, NUMBERS, &value, MEMORY));
	return value;
}

/* Removing each key once must leave nothing. */
static bool
holds_each_once(BfValue value, const uint64_t *hashes)
{
	BfFilter filter = open_value(without(value, hashes, KEYS));

	return bf_cardinality(&filter) == 0;
}

static void
test_order(void)
{
	uint64_t *hashes = hash_range(0, 1, KEYS);

	hashes[17] = 0; /* the set of distinct hashes keeps this one apart */
	FOR_EACH_KIND(kind)
	{
		for (int64_t capacity = kind->remove != NULL ? KEYS : 0;
			 capacity <= KEYS; capacity += KEYS)
		{
			BfPart shape = shape_of(kind, 0.001, capacity);
			BfValue whole = build(&shape, hashes, KEYS);
			BfValue merged =
				build_in_pieces(&shape, hashes, kind->remove != NULL ? 0 : 100);
			bool depends_on_order = kind == &bf_dleft || kind == &bf_cuckoo;

			check(count_found(merged, hashes, KEYS) == KEYS &&
					  (depends_on_order ? holds_each_once(merged, hashes)
										: same_bytes(whole, merged)),
				  "%s, capacity %" PRId64 ": merged builds equal one build",
				  kind->name, capacity);

			/* scripts/test-arm64 compares these lines between processors. */
			printf("# checksum of %s, capacity %" PRId64 ": %016" PRIx64 "\n",
				   kind->name, capacity, bf_checksum(whole.bytes, whole.size));
		}
	}
}

static void
test_parquet_encodings(void)
{
	bool integers = true;
	bool floats = true;

	for (int i = 0; i < 100000; i++)
	{
		uint32_t bits = (uint32_t) random_below(UINT64_C(1) << 32);
		uint64_t too_wide = bf_hash64((UINT64_C(1) << 31) + bits);
		float value;

		memcpy(&value, &bits, sizeof(value));
		integers &= bf_encode(BF_INT32,
							  bf_hash64((uint64_t) (int64_t) (int32_t) bits)) ==
						bf_hash32(bits) &&
					bf_encode(BF_INT32, too_wide) == too_wide;
		floats &=
			(bits & 0x7FFFFFFF) > 0x7F800000 ||
			bf_encode(BF_FLOAT, bf_hash64(bf_double_to_bits((double) value))) ==
				bf_hash32(bits);
	}
	check(integers, "the hash of a bigint leads to that of an equal INT32");
	check(floats, "the hash of a double leads to that of an equal FLOAT");
}

void
test_bytes(void)
{
	check(bf_hash_bytes("", 0) == UINT64_C(0xEF46DB3751D8E999),
		  "the hash is XXH64 with seed 0");
	test_kernel();
	test_halving();
	test_order();
	test_parquet_encodings();
}
