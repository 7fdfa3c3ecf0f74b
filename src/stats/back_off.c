/*
 * back_off.c
 *		Whether a statement is to go without filters, by its recent runs.
 *
 * Backing off takes clear evidence.  Coming back takes less: it is enough that
 * a round of retries was not slower, since we can always back off again.
 *
 * This is plain C, so that test/unit can try it on millions of runs.
 */
#include <math.h>

#include "stats/back_off.h"

/* About so many runs of a side make up its recent past. */
#define RECENT_RUNS 100

/* A statement is slower if it takes this many times as long... */
#define SLOWER_RATIO 1.1

/* ...and clearly so if the difference is this many standard errors. */
#define CLEAR_DIFFERENCE 3

/* Retries add about this share to a statement's time, within these bounds. */
#define RETRY_BUDGET 0.05
#define MOST_RETRIES 0.05
#define FEWEST_RETRIES 0.001

/* The plain mean and variance at first, and moving ones once it is full. */
static void
sample_add(Sample *sample, double time)
{
	double deviation = time - sample->mean;
	double weight;

	if (sample->size < RECENT_RUNS)
		sample->size++;
	weight = 1.0 / sample->size;
	sample->mean += weight * deviation;
	sample->variance =
		(1 - weight) * (sample->variance + weight * deviation * deviation);
}

/*
 * The standard error of the difference between two means, by Welch's estimate
 * or by Student's, whichever is larger.  A statement often has a few runs that
 * are far slower than the rest.  The first estimate is misled if the smaller
 * sample happens to have none of them, and the second if it has the only one.
 */
static double
standard_error(const Sample *a, const Sample *b)
{
	double separate = a->variance / (a->size - 1) + b->variance / (b->size - 1);
	double pooled = (a->size * a->variance + b->size * b->variance) /
					(a->size + b->size - 2) * (1.0 / a->size + 1.0 / b->size);

	return sqrt(fmax(separate, pooled));
}

static double
affordable_retries(const Sample *filters, const Sample *control)
{
	double share =
		RETRY_BUDGET * control->mean / (filters->mean - control->mean);

	return fmin(fmax(share, FEWEST_RETRIES), MOST_RETRIES);
}

/* Only arithmetic, since it runs under a spinlock. */
void
back_off_add_run(BackOff *state, Side side, double time)
{
	const Sample *filters = &state->recent[SIDE_FILTERS];
	const Sample *control = &state->recent[SIDE_CONTROL];
	bool is_slower;

	sample_add(&state->recent[side], time);
	if (filters->size < ENOUGH_RUNS || control->size < ENOUGH_RUNS)
		return;
	is_slower = filters->mean > SLOWER_RATIO * control->mean;
	if (!is_backed_off(state) &&
		!(is_slower && filters->mean - control->mean >
						   CLEAR_DIFFERENCE * standard_error(filters, control)))
		return;
	*state = (BackOff){
		.retry_share = is_slower ? affordable_retries(filters, control) : 0};
}
