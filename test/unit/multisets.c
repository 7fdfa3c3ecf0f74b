/*
 * multisets.c
 *		Long random runs of operations, each checked against an exact multiset.
 */
#include "unit/unit.h"

#include "filter/sparse/sparse.h"

#define UNIVERSE 400
#define MODELS 4
#define STEPS 150
#define LOWEST_FULL_COUNTER 7

typedef struct Model
{
	BfValue value;
	int copies[UNIVERSE];
} Model;

typedef struct Tally
{
	int lost;
	int done;
	int refused;
} Tally;

static const uint64_t *universe;

/* A few keys are far more common than the rest, to fill their counters. */
static size_t
random_key(void)
{
	return (size_t) random_below(random_below(4) == 0 ? 5 : UNIVERSE);
}

static BfStatus
add_some(Model *model)
{
	size_t count = 1 + (size_t) random_below(random_below(4) == 0 ? 40 : 3);
	Model changed = *model;
	uint64_t hashes[40];

	for (size_t i = 0; i < count; i++)
	{
		size_t key = random_key();

		hashes[i] = universe[key];
		changed.copies[key]++;
	}
	BF_TRY(add(&changed.value, hashes, count));
	*model = changed;
	return BF_OK;
}

static BfStatus
remove_some(Model *model)
{
	BfFilter filter = open_value(model->value);
	uint64_t hashes[UNIVERSE];
	size_t count = 0;

	BF_TRY(bf_check_removable(&filter));
	for (size_t i = 0; i < UNIVERSE; i++)
	{
		size_t key = random_key();

		if (model->copies[key] > 0)
		{
			model->copies[key]--;
			hashes[count++] = universe[key];
		}
	}
	model->value = without(model->value, hashes, count);
	return BF_OK;
}

static BfStatus
combine_with(Model *model, const Model *other, BfNodeType type)
{
	BF_TRY(combine(&model->value, type, model->value, other->value));
	for (size_t key = 0; key < UNIVERSE; key++)
		model->copies[key] =
			type == BF_ANY
				? BF_MIN(model->copies[key] + other->copies[key], 1 << 20)
				: BF_MIN(model->copies[key], other->copies[key]);
	return BF_OK;
}

/* In a batch and one by one.  A count that is too low is a loss as well. */
static int
lost_keys(const Model *model)
{
	BfFilter filter = open_value(model->value);
	bool can_count = bf_check_countable(&filter) == BF_OK;
	bool found[UNIVERSE];
	int lost = 0;

	bf_probe(&filter, universe, UNIVERSE, found);
	for (size_t key = 0; key < UNIVERSE; key++)
	{
		if (can_count)
			lost += (int) bf_count(&filter, universe[key]) <
					BF_MIN(model->copies[key], LOWEST_FULL_COUNTER);
		if (model->copies[key] > 0)
			lost += !found[key] ||
					(key % 8 == 0 && !bf_contains(&filter, universe[key]));
	}
	return lost;
}

/* A high rate makes keys share cells, which is where keys get lost. */
static Model
empty_model(const BfKind *only_kind, int64_t capacity)
{
	const BfKind *kind =
		only_kind != NULL ? only_kind : bf_kinds[random_below(8)];
	bool needs_capacity = kind->remove != NULL && kind->growing == NULL;
	bool is_fixed = needs_capacity || random_below(2) == 0;
	BfPart shape =
		shape_of(kind, only_kind != NULL || random_below(2) == 0 ? 0.3 : 0.001,
				 is_fixed ? capacity : 0);

	return (Model){.value = bf_write_empty(&shape, MEMORY)};
}

static void
run(Tally *tally, const BfKind *only_kind)
{
	/* The larger filters stay sparse for a good part of a run. */
	int64_t capacity = random_below(2) == 0 ? 300 : 3000;
	Model models[MODELS];

	universe = hash_range(random_below(1000000000), 1, UNIVERSE);
	for (int i = 0; i < MODELS; i++)
		models[i] = empty_model(only_kind, capacity);
	for (int step = 0; step < STEPS; step++)
	{
		Model *model = &models[random_below(MODELS)];
		uint64_t choice = random_below(20);
		BfStatus status = BF_OK;

		if (choice < 11)
			status = add_some(model);
		else if (choice < 15)
			status = remove_some(model);
		else if (choice < 19)
			status = combine_with(model, &models[random_below(MODELS)],
								  choice < 18 ? BF_ANY : BF_ALL);
		if (choice == 19 || model->value.size > 100000)
			*model = empty_model(only_kind, capacity);
		model->value = bf_stored_form(model->value, MEMORY);
		tally->done += status == BF_OK;
		tally->refused += status != BF_OK;
		tally->lost += lost_keys(model);
	}
	arena_reset();
}

/* Without full counters, removing every key leaves nothing at all. */
static void
test_removal_is_complete(const BfKind *kind)
{
	const uint64_t *hashes = hash_range(0, 1, 300);
	BfPart shape = shape_of(kind, 0.001, 3000);
	BfValue once = build(&shape, hashes, 300);
	BfValue twice;
	BfFilter filter;

	must(combine(&twice, BF_ANY, once, once));
	check(same_bytes(dense_form(twice),
					 without(twice, hash_range(300, 1, 20), 20)),
		  "%s: removing keys that are not found changes nothing", kind->name);
	once = without(twice, hashes, 300);
	filter = open_value(without(once, hashes, 300));
	check(count_found(once, hashes, 300) == 300 && bf_fpr(&filter) == 0,
		  "%s: a key added twice needs two removals", kind->name);
}

static void
test_runs(const BfKind *only_kind, int runs)
{
	Tally tally = {0};

	for (int i = 0; i < runs; i++)
		run(&tally, only_kind);
	check(tally.lost == 0 && tally.done > tally.refused,
		  "%s: no key lost in %d operations (%d more were refused)",
		  only_kind != NULL ? only_kind->name : "mixed kinds", tally.done,
		  tally.refused);
}

void
test_multisets(void)
{
	FOR_EACH_KIND(kind)
	{
		test_runs(kind, kind->remove != NULL ? 60 : 15);
		if (kind->remove != NULL)
			test_removal_is_complete(kind);
	}
	test_runs(NULL, 60);
}
