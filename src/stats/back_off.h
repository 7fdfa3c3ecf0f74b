/*
 * back_off.h
 *		Whether a statement is to go without filters, by its recent runs.
 */
#ifndef BLOOM_BACK_OFF_H
#define BLOOM_BACK_OFF_H

#include <stdbool.h>

/* With fewer runs than this on either side, the two are not compared. */
#define ENOUGH_RUNS 10

typedef enum Side
{
	SIDE_FILTERS,
	SIDE_CONTROL,
} Side;

#define SIDES 2

/* Times in milliseconds, of which the older count for less. */
typedef struct Sample
{
	int size;
	double mean;
	double variance;
} Sample;

/* Zeroed, it is that of a statement which has filters. */
typedef struct BackOff
{
	Sample recent[SIDES]; /* since the last verdict */
	double retry_share;	  /* of runs that get filters; 0 if not backed off */
} BackOff;

extern void back_off_add_run(BackOff *state, Side side, double time);

static inline bool
is_backed_off(const BackOff *state)
{
	return state->retry_share > 0;
}

#endif
