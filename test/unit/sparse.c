/*
 * sparse.c
 *		A sparse filter is its dense form, in all but size.
 */
#include "filter/sparse/sparse.h"

#include "filter/builder.h"
#include "filter/combine.h"
#include "unit/unit.h"

#define ROUNDS 40
#define PROBES 200

/* One table that the keys went into directly, by none of the sparse code. */
static BfValue
plain_build(const BfPart *shape, const uint64_t *hashes, size_t count)
{
	BfValue value = bf_write_part(NUMBERS, shape, NULL, MEMORY);

	must(bf_part_add(shape, bf_last_table(value, shape), hashes, count));
	return value;
}

static bool
is_sparse(BfValue value)
{
	return bf_is_sparse_form(value.bytes, value.size);
}

static int
sign(int order)
{
	return (order > 0) - (order < 0);
}

/* Does it answer every question as the dense form of another does? */
static bool
acts_as(BfValue value, BfValue expected, const uint64_t *hashes)
{
	BfValue dense = dense_form(expected);
	BfFilter ours = open_value(value);
	BfFilter theirs = open_value(dense);
	bool same =
		same_bytes(dense_form(value), dense) && value.size <= dense.size &&
		bf_dense_compare(&ours, &theirs) == 0 &&
		bf_dense_checksum(&ours) == bf_checksum(dense.bytes, dense.size);

	for (size_t i = 0; i < PROBES; i++)
	{
		uint64_t hash = i % 2 == 0 ? hashes[i / 2] : bf_mix(1, i);

		same &= bf_contains(&ours, hash) == bf_contains(&theirs, hash);
		if (bf_check_countable(&ours) == BF_OK)
			same &= bf_count(&ours, hash) == bf_count(&theirs, hash);
	}
	if (bf_has_own_marks(&ours))
		same &= bf_fpr(&ours) == bf_fpr(&theirs) &&
				bf_cardinality(&ours) == bf_cardinality(&theirs);
	return same;
}

static bool
sorts_as(BfValue a, BfValue b)
{
	BfValue dense_a = dense_form(a);
	BfValue dense_b = dense_form(b);
	BfFilter first = open_value(a);
	BfFilter second = open_value(b);
	int order = dense_a.size != dense_b.size
					? (dense_a.size < dense_b.size ? -1 : 1)
					: memcmp(dense_a.bytes, dense_b.bytes, dense_a.size);

	return sign(bf_dense_compare(&first, &second)) == sign(order) &&
		   sign(bf_dense_compare(&second, &first)) == -sign(order);
}

/* Is it the dense value, and kept as the dense value would be? */
static bool
is_stored_as(BfValue value, BfValue dense)
{
	return same_bytes(dense_form(value), dense) &&
		   same_bytes(is_sparse(value) ? value : stored_form(value),
					  stored_form(dense));
}

/* The keys in a few pieces, each stored in either form. */
static BfValue
unite_pieces(const BfPart *shape, const uint64_t *hashes, size_t count,
			 bool keeps_dense)
{
	BfCombiner combiner;
	BfValue result = {0};

	bf_combiner_init(&combiner, BF_ANY, MEMORY);
	for (size_t done = 0, length; done < count; done += length)
	{
		BfValue piece;
		BfFilter filter;

		length = 1 + (size_t) random_below(count - done);
		piece = plain_build(shape, hashes + done, length);
		filter = open_value(
			keeps_dense && random_below(3) == 0 ? piece : stored_form(piece));
		must(bf_combiner_add(&combiner, &filter));

		/* As a window function does. */
		must(bf_combiner_finish(&combiner, &result, MEMORY));
	}
	return result;
}

static BfValue
add_pieces(const BfPart *shape, const uint64_t *hashes, size_t count)
{
	BfValue value = bf_write_empty(shape, MEMORY);

	for (size_t done = 0, length; done < count; done += length)
	{
		length = 1 + (size_t) random_below(count - done);
		must(add(&value, hashes + done, length));
		value = bf_stored_form(value, MEMORY);
	}
	return value;
}

/* Some keys repeat, but none more often than a cuckoo filter allows. */
static uint64_t *
random_hashes(size_t count)
{
	uint64_t *hashes =
		hash_range(random_below(UINT32_MAX), 1, 2 * count + PROBES);

	for (size_t i = 1; i < count; i += 7)
		hashes[i] = hashes[i - 1];
	hashes[random_below(count)] = 0;
	hashes[random_below(count)] = UINT64_MAX;
	return hashes;
}

static void
test_kind(const BfKind *kind)
{
	static const double rates[] = {0.3, 0.01, 1e-4, 1e-9};
	bool answers = true;
	bool builds = true;
	bool unions = true;
	bool others = true;
	int sparse = 0;

	for (int round = 0; round < ROUNDS; round++)
	{
		uint64_t capacity = 100 + random_below(round % 8 < 4 ? 500 : 20000);
		BfPart shape = shape_of(kind, rates[round % 4], (int64_t) capacity);
		size_t count =
			round % 10 == 0
				? (size_t) capacity * 2 / 3
				: 1 + (size_t) (random_below(capacity / 2) >> random_below(6));
		const uint64_t *hashes = random_hashes(count);
		BfValue dense = plain_build(&shape, hashes, count);
		BfValue stored = stored_form(dense);
		BfValue half = plain_build(&shape, hashes + count / 2, count);
		BfValue united = unite_pieces(&shape, hashes, count, round % 3 == 0);
		BfValue ours;
		BfValue expected;

		sparse += is_sparse(stored);
		answers &= acts_as(stored, dense, hashes);
		builds &= is_stored_as(build(&shape, hashes, count), dense) &&
				  is_stored_as(add_pieces(&shape, hashes, count), dense);
		unions &= kind->mark != NULL
					  ? is_stored_as(united, dense)
					  : count_found(united, hashes, count) == count;

		must(combine(&expected, BF_ALL, dense, half));
		must(combine(&ours, BF_ALL, stored, stored_form(half)));
		others &= acts_as(stored_form(ours), expected, hashes) &&
				  sorts_as(stored, stored_form(half)) &&
				  sorts_as(stored, stored_form(ours)) &&
				  sorts_as(stored, plain_build(&shape, hashes, count - 1));
		if (bf_removes(kind))
			others &= acts_as(stored_form(without(stored, hashes, count)),
							  without(dense, hashes, count), hashes);
		arena_reset();
	}
	check(answers && sparse > ROUNDS / 4 && sparse < ROUNDS,
		  "%s: both forms answer alike (%d of %d were sparse)", kind->name,
		  sparse, ROUNDS);
	check(builds, "%s: building and adding give one table", kind->name);
	check(unions, "%s: a union of either forms has every key", kind->name);
	check(others, "%s: they sort, intersect and remove alike", kind->name);
}

/* Parts of every fixed kind side by side, and keys added to those. */
static void
test_compound(void)
{
	const uint64_t *hashes = hash_range(0, 1, PROBES);
	BfValue dense = {0};
	BfValue stored = {0};
	bool same = true;

	FOR_EACH_KIND(kind)
	{
		BfPart shape = shape_of(kind, 0.01, 5000);
		BfNodeType type = kind->id % 2 == 1 ? BF_ANY : BF_ALL;
		BfValue part;

		if (kind->add == NULL)
			continue;
		part = plain_build(&shape, hashes + kind->id, 50);
		must(combine(&dense, type, dense.bytes != NULL ? dense : part, part));
		dense = dense_form(dense);
		must(combine(&stored, type, stored.bytes != NULL ? stored : part,
					 stored_form(part)));
		stored = stored_form(stored);
		same &= is_sparse(stored) && acts_as(stored, dense, hashes);
	}
	must(add(&dense, hashes, PROBES));
	must(add(&stored, hashes, PROBES));
	check(same && same_bytes(stored, dense),
		  "a compound of fixed parts is sparse too, and acts alike");
}

/* Any bytes can come in, such as bits past the last cell. */
static void
test_forged_tables(void)
{
	bool same = true;

	FOR_EACH_KIND(kind)
	{
		BfPart shape = shape_of(kind, 0.01, 3001);
		const uint64_t *hashes = hash_range(0, 1, PROBES);

		for (size_t from_end = 1; from_end <= 10 && kind->add != NULL;
			 from_end++)
		{
			BfValue dense = plain_build(&shape, hashes, 10);

			dense.bytes[dense.size - from_end] = 0xC1;
			same &= is_sparse(stored_form(dense)) &&
					acts_as(stored_form(dense), dense, hashes);
		}
	}
	check(same, "stray bits at a table's end are kept");
}

/* From the first key to the capacity, the most bytes a key beside the head. */
static void
test_size(int64_t capacity)
{
	BfPart shape = shape_of(&bf_blocked, 0.01, capacity);
	size_t most_keys = (size_t) BF_MIN(capacity, 200000);
	const uint64_t *hashes = hash_range(0, 1, most_keys);
	double most = 0;

	for (size_t keys = 1; keys <= most_keys; keys += 1 + keys / 3)
	{
		BfValue value = bf_stored_form(build(&shape, hashes, keys), MEMORY);

		most = BF_MAX(most, ((double) value.size - 120) / (double) keys);
		bf_release_value(MEMORY, value);
	}
	check(most <= 16, "capacity %lld: at most %.1f bytes a key",
		  (long long) capacity, most);
	arena_reset();
}

/* With room for 100 million keys, whose table would take 130 MB or more. */
static void
test_memory(const BfKind *kind)
{
	BfPart shape = shape_of(kind, 0.01, 100000000);
	const uint64_t *hashes = hash_range(0, 1, 2000);
	BfBuilder builder;
	BfValue value;
	BfFilter filter;

	bf_builder_init(&builder, &shape, &workspace);
	for (size_t i = 0; i < (bf_removes(kind) ? 1000 : 1000000); i++)
		must(bf_builder_add(&builder, hashes[i % 1000]));
	must(bf_builder_finish(&builder, NUMBERS, &value, MEMORY));
	must(add(&value, hashes + 1000, 500));
	must(combine(&value, BF_ANY, value, build(&shape, hashes + 1500, 500)));
	filter = open_value(value);
	check(count_found(value, hashes, 2000) == 2000 &&
			  (long) (bf_cardinality(&filter) + 0.5) == 2000 &&
			  arena_peak < 1000000,
		  "%s: building, adding and uniting 2,000 keys take %zu kB", kind->name,
		  arena_peak / 1000);
	arena_reset();
}

void
test_sparse(void)
{
	FOR_EACH_KIND(kind)
	{
		if (kind->add != NULL)
			test_kind(kind);
		if (kind->mark != NULL)
			test_memory(kind);
	}
	test_compound();
	test_forged_tables();
	for (int64_t capacity = 400; capacity <= 400000000; capacity *= 100)
		test_size(capacity);
}
