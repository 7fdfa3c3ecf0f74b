/*
 * payoff.h
 *		Whether a runtime filter is likely to pay, by the figures of
 *		spec/costs.h.
 */
#ifndef BLOOM_PAYOFF_H
#define BLOOM_PAYOFF_H

#include "plan/pushdown/pushdown.h"
#include "spec/costs.h"

extern double payoff_inner_rows(const HashJoin *join);
extern double payoff_saving(const Pushdown *pushdown, const Site *site,
							bool of_inner);
extern double payoff_distinct_keys(const Placement *placement, List *sites);
extern double payoff_covered_share(const Placement *placement, List *sites,
								   double keys);
extern double payoff_gain(const Pushdown *pushdown, const Site *site,
						  double pass_rate);
extern double payoff_reading_cost(const Table *table);

#endif
