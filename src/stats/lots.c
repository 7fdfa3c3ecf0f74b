/*
 * lots.c
 *		Which side a run is on.
 *
 * A lot is a random number from 0 up to 1, and the low ones are control runs.
 *
 * EXPLAIN takes no part: its timing slows the two sides unequally, and a plan
 * that changed from one EXPLAIN to the next would only confuse.  It gets the
 * middle lot, and so shows the plan that most runs have.
 */
#include "postgres.h"

#include "common/pg_prng.h"

#include "stats/lots.h"
#include "stats/stats.h"
#include "stats/utility.h"

#define MIDDLE_LOT 0.5

bool bloom_track_statements = true;
double bloom_control_share = 0;
bool bloom_back_off = true;

bool
runs_are_measured(void)
{
	return bloom_track_statements && !utility_is_explain();
}

/* This generator is not that of random(), whose sequence is the user's. */
double
lot_draw(void)
{
	return utility_is_explain() ? MIDDLE_LOT
								: pg_prng_double(&pg_global_prng_state);
}

/* "retry_share" is that of the statement's BackOff. */
Side
side_of_lot(double lot, double retry_share)
{
	double control_share = bloom_control_share;

	if (bloom_back_off && retry_share > 0)
		control_share = Max(control_share, 1 - retry_share);
	return bloom_track_statements && lot < control_share ? SIDE_CONTROL
														 : SIDE_FILTERS;
}
