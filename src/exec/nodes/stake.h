/*
 * stake.h
 *		What a node may spend on keeping the rows of a rescanned input.
 *
 * Keeping rows is a bet that more passes will come.  So it is paid for from a
 * share of what the passes have cost so far, and of what keeping has saved.  If
 * no further pass comes, only that share is lost.  Amounts are nanoseconds.
 */
#ifndef BLOOM_STAKE_H
#define BLOOM_STAKE_H

#include <float.h>

#include "spec/costs.h"
#include "spec/rescan_specs.h"

typedef struct Stake
{
	double balance;
	double reserve; /* the further share that is not yet risked */
	double rows_wasted;
	double passes;
	Passes planned;
} Stake;

static inline Stake
stake_begin(const Keeping *keeping)
{
	return (Stake){keeping->is_forced ? DBL_MAX : FIRST_STAKE,
				   .planned = keeping->passes};
}

/*
 * A pass has gone over so many rows, in PostgreSQL's own way.  A larger share is
 * risked once such passes are the rule and the planner expects many more; and
 * sooner if it could hardly be wrong about that.
 */
static inline void
stake_note_waste(Stake *stake, double rows, double longest_pass)
{
	stake->balance += rows * RESCANNED_ROW_COST * WARY_STAKE;
	stake->reserve += rows * RESCANNED_ROW_COST * (BOLD_STAKE - WARY_STAKE);
	stake->rows_wasted += rows;
	if ((stake->rows_wasted >= STEADY_PASSES * longest_pass &&
		 stake->passes * MUCH_REMAINS <= stake->planned.expected) ||
		(stake->passes >= 2 && stake->rows_wasted >= 2 * longest_pass &&
		 stake->passes * 2 <= stake->planned.least))
	{
		stake->balance += stake->reserve;
		stake->reserve = 0;
	}
}

/* A look-up has spared a pass so many rows. */
static inline void
stake_note_saving(Stake *stake, double rows)
{
	stake->balance += rows * RESCANNED_ROW_COST * BOLD_STAKE;
}

/* False if that was more than it had. */
static inline bool
stake_spend(Stake *stake, double price)
{
	stake->balance -= price;
	return stake->balance >= 0;
}

#endif
