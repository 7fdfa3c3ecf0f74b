/*
 * bet.h
 *		When a second reading is bought, and when it is given up.
 */
#ifndef BLOOM_BET_H
#define BLOOM_BET_H

#include "exec/node_state.h"
#include "exec/progress.h"

/* What the bets of one query have in common. */
typedef struct Ledger
{
	int64 first_visit; /* in terms of page_visits() */
	double risked;	   /* the prices of those bought because they were cheap */
} Ledger;

typedef struct Bet
{
	const BetSpec *spec;
	PlanState *build;  /* whose child yields the keys */
	Oid user;		   /* who started the query */
	CommandId command; /* and when */
	BloomNode *holder; /* whose rows it filters; NULL until linked */
	Ledger *ledger;

	/* As the tables are now, once that has been looked up. */
	bool is_repriced;
	double price;
	double pages;

	double credit; /* what the filter would have saved so far */
	double stake;  /* what may be spent on it in any case */
	double next_review;

	/* When the current pass over the holder's rows first gave credit. */
	double first_progress;
	double first_credit;
	bool is_rescanned;

	/* While the reading runs. */
	VisitLimit visit_limit;
	double next_row_review;
} Bet;

extern void bet_init(Bet *bet, const BetSpec *spec, PlanState *build);
extern bool bet_review(Bet *bet);
extern bool bet_takes_stake(Bet *bet, double stake);
extern void bet_begin_reading(Bet *bet);
extern bool bet_review_rows(Bet *bet, double rows);

/* The filter would have saved this much.  True if it is time to buy it. */
static inline bool
bet_takes_credit(Bet *bet, double saving)
{
	bet->credit += saving;
	return unlikely(bet->credit >= bet->next_review) && bet_review(bet);
}

static inline void
bet_note_rescan(Bet *bet)
{
	bet->is_rescanned |= bet->credit > 0;
	bet->first_progress = PROGRESS_UNKNOWN;
}

/* The reading has yielded so many rows.  True if it is to be given up. */
static inline bool
bet_is_lost(Bet *bet, double rows)
{
	return unlikely(rows >= bet->next_row_review) && bet_review_rows(bet, rows);
}

#endif
