/*
 * payoff.h
 *		Whether a runtime filter is likely to pay.
 *
 * Costs are rough nanoseconds.  They need only be rough: a filter that
 * disappoints switches itself off, and a second reading waits to be earned.
 */
#ifndef BLOOM_PAYOFF_H
#define BLOOM_PAYOFF_H

#include "plan/pushdown/pushdown.h"

/* Estimates are too rough to bet on a filter that passes more. */
#define HIGHEST_PASS_RATE 0.7

#define SETUP_COST 30000.0
#define BUILD_COST 12.0 /* for a key */

extern double payoff_inner_rows(const HashJoin *join);
extern double payoff_saving(const Pushdown *pushdown, const Site *site,
							bool of_inner);
extern double payoff_covered_share(const Placement *placement, List *sites,
								   double keys);
extern double payoff_gain(const Pushdown *pushdown, const Site *site,
						  double pass_rate);
extern double payoff_reading_cost(const Table *table);
extern bool payoff_key_is_costly(Node *key);

#endif
