/*
 * payoff.h
 *		Whether a runtime filter is likely to pay.
 */
#ifndef BLOOM_PAYOFF_H
#define BLOOM_PAYOFF_H

#include "plan/runtime/pushdown.h"

extern double payoff_inner_rows(const HashJoin *join);
extern double payoff_pass_rate(const Pushdown *pushdown);
extern List *payoff_choose_sites(const Pushdown *pushdown, double pass_rate);

#endif
