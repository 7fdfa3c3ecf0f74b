/*
 * back_off.c
 *		A statement backs off if it is slower, and seldom if it only varies.
 */
#include "stats/back_off.h"
#include "unit/unit.h"

#define STATEMENTS 200

/* How a statement's times come about.  One in "rarity" is a hundredfold. */
typedef struct Times
{
	double usual;
	uint64_t rarity; /* 0 for none */
} Times;

static bool
happens(double chance)
{
	return (double) random_below(1000000) < chance * 1000000;
}

/* Each time is within half of the usual one. */
static double
draw_time(Times times)
{
	double time = times.usual * (0.5 + (double) random_below(1000) / 1000);

	return times.rarity > 0 && random_below(times.rarity) == 0 ? 100 * time
															   : time;
}

/* Runs it with a tenth as control runs, and returns their total time. */
static double
run(BackOff *state, Times filters, Times control, int runs, int *backed_off)
{
	double total = 0;

	for (int i = 0; i < runs; i++)
	{
		bool is_control =
			happens(is_backed_off(state) ? 1 - state->retry_share : 0.1);
		double time = draw_time(is_control ? control : filters);

		back_off_add_run(state, is_control ? SIDE_CONTROL : SIDE_FILTERS, time);
		total += time;
		*backed_off += is_backed_off(state);
	}
	return total;
}

/* Of the runs of many such statements, the share that is spent backed off. */
static double
share_backed_off(Times filters, Times control, int runs)
{
	int backed_off = 0;

	for (int i = 0; i < STATEMENTS; i++)
		run(&(BackOff){0}, filters, control, runs, &backed_off);
	return (double) backed_off / (STATEMENTS * runs);
}

static void
test_enough_runs(void)
{
	BackOff state = {0};
	bool was_early = false;

	for (int i = 0; i < 2 * ENOUGH_RUNS; i++)
	{
		was_early |= is_backed_off(&state);
		back_off_add_run(&state, i % 2 == 0 ? SIDE_FILTERS : SIDE_CONTROL,
						 i % 2 == 0 ? 100 : 1);
	}
	check(!was_early && is_backed_off(&state),
		  "a statement backs off at the tenth run of both sides");
}

static void
test_retries(double ratio, double most_loss)
{
	Times control = {1};
	BackOff state = {0};
	int backed_off = 0;
	double loss;

	run(&state, (Times){ratio}, control, 2000, &backed_off);
	loss =
		run(&state, (Times){ratio}, control, 200000, &backed_off) / 200000 - 1;
	check(loss > 0 && loss < most_loss,
		  "retrying one that is %g times as slow costs %.1f%%", ratio,
		  100 * loss);
	run(&state, (Times){0.5}, control, 40000, &backed_off);
	check(!is_backed_off(&state), "and it comes back once it is faster");
}

void
test_back_off(void)
{
	const struct
	{
		const char *name;
		Times filters;
		Times control;
		double least;
		double most;
	} cases[] = {
		{"twice as slow", {2}, {1}, 0.9, 1},
		{"a third slower", {1.33}, {1}, 0.75, 1},
		{"far slower for a fifth of its values", {1, 5}, {1}, 0.5, 1},
		{"as fast", {1}, {1}, 0, 0.01},
		{"as fast, with a long tail", {1, 10}, {1, 10}, 0, 0.01},
		{"as fast, with rare outliers", {1, 100}, {1, 100}, 0, 0.01},
		{"slower, but for its long tail", {1.3}, {1, 10}, 0, 0.1},
	};

	test_enough_runs();
	for (size_t i = 0; i < BF_LENGTH(cases); i++)
	{
		double share =
			share_backed_off(cases[i].filters, cases[i].control, 2000);

		check(share >= cases[i].least && share <= cases[i].most,
			  "one that is %s is backed off for %.1f%% of 2000 runs",
			  cases[i].name, 100 * share);
	}
	test_retries(2, 0.06);
	test_retries(10, 0.07);
	test_retries(100, 0.13);
}
