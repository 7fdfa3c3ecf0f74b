/*
 * exercise.c
 *		Every operation, on a value that a parser has accepted.
 *
 * Beside staying in bounds, each must keep the law, even on a forged table.
 */
#include "fuzz/exercise.h"

#include <math.h>

#include "filter/hash.h"
#include "filter/parquet/form.h"
#include "type/text_form.h"
#include "filter/sparse/sparse.h"

/* A valid header may ask for 512 MB on the first add, as bloom_empty() can. */
#define MOST_BITS (1 << 20)

/* Only a small filter is changed in both of its forms, since that is slow. */
#define MOST_BYTES_TWICE 2048

typedef struct Slices
{
	BfReader reader;
	BfValue value;
} Slices;

/* An exact copy, so that reading past a slice's end is caught. */
static const uint8_t *
fetch_slice(BfReader *reader, uint64_t offset, size_t length)
{
	BfValue value = ((Slices *) reader)->value;

	REQUIRE(offset + length <= value.size);
	return bf_duplicate(MEMORY, value.bytes + offset, length);
}

/* In a batch, singly and in slices, a filter must give the same answers. */
void
probe_alike(BfValue value, const uint64_t *hashes)
{
	Slices slices = {{fetch_slice}, value};
	BfFilter whole = open_value(value);
	BfFilter sliced = whole;
	bool is_sound = bf_is_sparse(&whole) || bf_check_tables(&whole) == BF_OK;
	bool found[KEYS];

	sliced.tables.bytes = NULL;
	sliced.tables.reader = &slices.reader;
	bf_probe(&whole, hashes, KEYS, found);
	for (size_t i = 0; i < KEYS; i++)
		REQUIRE(bf_contains(&whole, hashes[i]) == found[i] &&
				bf_contains(&sliced, hashes[i]) == found[i]);
	REQUIRE(bf_contains_infinity(&whole, hashes[0], BF_MINUS_INFINITY) ==
			bf_contains_infinity(&sliced, hashes[0], BF_MINUS_INFINITY));
	for (size_t i = 0; i < KEYS && bf_check_countable(&whole) == BF_OK; i++)
		REQUIRE((bf_count(&sliced, hashes[i]) > 0) == found[i] || !is_sound);
}

static void
measure(const BfFilter *filter)
{
	/* Sampling a compound's rate is slow, and is only more probes. */
	BfFilter first_part = *filter;
	double fpr;

	while (first_part.root->type != BF_PART)
		first_part.root++;
	fpr = bf_fpr(&first_part);
	REQUIRE(fpr >= 0 && fpr <= 1);
	REQUIRE(isfinite(bf_cardinality(filter)) && bf_cardinality(filter) >= 0);
}

static void
convert(BfValue value, const BfFilter *filter)
{
	BfValue parquet;
	BfValue back;

	must(bloom_read_text(&back, bloom_write_text(filter, MEMORY), MEMORY));
	REQUIRE(same_bytes(value, back));
	if (bf_to_parquet(&parquet, filter, true, MEMORY) == BF_OK)
		must(bf_from_parquet(&back, parquet.bytes, parquet.size,
							 &(BfParquetColumn){"number"}, MEMORY));
}

static void
change(BfValue value, const BfFilter *filter, const uint64_t *hashes)
{
	BfPart shape = bf_shape_of(filter);
	BfValue added = value;
	BfValue combined;
	BfFilter reopened;
	double shared;

	open_value(bf_write_empty(&shape, MEMORY));
	if (bf_check_removable(filter) == BF_OK)
		open_value(without(value, hashes, KEYS));
	if (add(&added, hashes, KEYS) != BF_OK)
		return;
	REQUIRE(count_found(added, hashes, KEYS) == KEYS);

	reopened = open_value(added);
	if (bf_overlap(filter, &reopened, &shared, MEMORY) == BF_OK)
		REQUIRE(isfinite(shared) && shared >= 0);
	if (bf_check_removable(&reopened) == BF_OK)
		open_value(without(added, hashes, KEYS));
	if (combine(&combined, BF_ANY, value, added) == BF_OK)
		REQUIRE(count_found(combined, hashes, KEYS) == KEYS);
	if (combine(&combined, BF_ALL, added, added) == BF_OK)
		REQUIRE(count_found(combined, hashes, KEYS) == KEYS);
	if (combine(&combined, BF_ALL, value, added) == BF_OK)
		REQUIRE(count_found(combined, hashes, KEYS) >=
				count_found(value, hashes, KEYS));
}

bool
would_grow_large(const BfFilter *filter)
{
	for (const BfNode *node = filter->root;
		 node < filter->root + filter->root->nodes; node++)
	{
		/* Twice the very largest counts is refused before it is allocated. */
		bool many_keys = node->part.keys > MOST_BITS / 1024 &&
						 node->part.keys < BF_MAX_BITS / 2;

		if (node->type == BF_PART &&
			(bf_part_bits(&node->part) > MOST_BITS || many_keys))
			return true;
	}
	return false;
}

uint64_t *
awkward_hashes(void)
{
	uint64_t *hashes = hash_range(0, 1, KEYS);

	hashes[1] = 0;
	hashes[2] = UINT64_MAX;
	hashes[3] = bf_hash64(BF_NAN_BITS);
	return hashes;
}

void
exercise(BfValue value)
{
	BfFilter filter = open_value(value);
	const uint64_t *hashes = awkward_hashes();
	BfValue stored;

	probe_alike(value, hashes);
	measure(&filter);
	if (would_grow_large(&filter))
		return;
	convert(value, &filter);
	change(value, &filter, hashes);

	stored = stored_form(value);
	if (stored.size == value.size)
		return;
	REQUIRE(same_bytes(dense_form(stored), value) &&
			count_found(stored, hashes, KEYS) ==
				count_found(value, hashes, KEYS));
	filter = open_value(stored);
	probe_alike(stored, hashes);
	if (value.size < MOST_BYTES_TWICE)
		change(stored, &filter, hashes);
}
