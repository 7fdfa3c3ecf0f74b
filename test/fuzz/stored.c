/*
 * stored.c
 *		Fuzzes what a table holds, as if the disk had damaged it.
 *
 * A stored value has no checksum, and only its head is checked.  A damaged list
 * may lose keys, as a damaged table does, but all work on it stays in bounds.
 */
#include "filter/sparse/sparse.h"
#include "fuzz/exercise.h"

/* Most changes to a head change the length it implies, so supply that too. */
static BfValue
with_implied_length(const uint8_t *data, size_t size)
{
	BfValue value = {bf_duplicate(MEMORY, data, size), size};
	BfFilter filter = {0};
	BfStatus status = bf_read(&filter, data, size, MEMORY);
	uint64_t implied =
		filter.tables.offset + bf_list_size(&filter.marks) + BF_PADDING;

	if ((status == BF_TRUNCATED || status == BF_TRAILING_BYTES) &&
		bf_is_sparse(&filter) && implied < 20000)
	{
		value = bf_allocate_value(MEMORY, (size_t) implied);
		memcpy(value.bytes, data, BF_MIN(size, value.size));
	}
	return value;
}

static void
read_all(BfValue value, const BfFilter *filter)
{
	BfValue dense = dense_form(value);
	BfFilter expanded = open_value(dense);

	(void) bf_dense_checksum(filter);
	(void) bf_dense_compare(filter, &expanded);
	(void) bf_search_radius(filter);
	if (bf_has_own_marks(filter) || bf_is_growing(filter->root))
		REQUIRE(!(bf_cardinality(filter) < 0));

	/* What it expands to is a filter like any other. */
	if (bf_check_tables(&expanded) == BF_OK && bf_is_sparse(filter))
		exercise(dense);
}

static void
change(BfValue value, const BfFilter *filter, const uint64_t *hashes)
{
	BfValue result = value;
	double shared;

	(void) bf_overlap(filter, filter, &shared, MEMORY);
	if (add(&result, hashes, KEYS) == BF_OK)
		open_value(bf_stored_form(result, MEMORY));
	if (bf_check_removable(filter) == BF_OK)
		open_value(without(value, hashes, KEYS));
	if (combine(&result, BF_ANY, value, value) == BF_OK)
		open_value(bf_stored_form(result, MEMORY));
	if (combine(&result, BF_ALL, value, value) == BF_OK)
		open_value(bf_stored_form(result, MEMORY));
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	BfValue value = with_implied_length(data, size);
	const uint64_t *hashes = awkward_hashes();
	BfFilter filter;

	if (bf_read(&filter, value.bytes, value.size, MEMORY) == BF_OK)
	{
		probe_alike(value, hashes);
		if (!would_grow_large(&filter))
		{
			read_all(value, &filter);
			change(value, &filter, hashes);
		}
	}
	arena_reset();
	return 0;
}
