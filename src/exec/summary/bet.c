/*
 * bet.c
 *		When a second reading is bought, and when it is given up.
 *
 * Work that is already wasted cannot be won back, so it counts only as
 * evidence.  A reading is bought for one of three reasons:
 *
 * - The rest of the scan, at the rate seen so far, will waste several times
 *   its price.
 * - It would have paid for itself by now, and its price is so small a part of
 *   the query's work that nobody would notice the loss.  This needs no view
 *   ahead, so it serves index scans, rescans and queries that may stop early.
 * - A user stakes a part of some work that is sure to come.
 *
 * All of this goes by counts, never by the clock, so that a query does the same
 * on any machine.
 */
#include "postgres.h"

#include <float.h>

#include "access/xact.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "storage/bufmgr.h"

#include "exec/summary/bet.h"
#include "spec/costs.h"
#include "exec/summary/late_start.h"

/* Each review waits for this many times the credit, or the rows, of the last. */
#define REVIEW_STEP 1.25

void
bet_init(Bet *bet, const BetSpec *spec, PlanState *build)
{
	*bet = (Bet){.spec = spec,
				 .build = build,
				 .user = GetUserId(),
				 .command = GetCurrentCommandId(false),
				 .price = spec->price,
				 .first_progress = PROGRESS_UNKNOWN,
				 .next_row_review = DBL_MAX};
}

static bool
add_pages(PlanState *state, void *pages)
{
	if (is_bloom_node(state->plan, BLOOM_BUILD))
		reading_start(state);
	if (IsA(state, SeqScanState) || is_bloom_node(state->plan, BLOOM_SCAN))
		*(double *) pages += RelationGetNumberOfBlocks(
			((ScanState *) state)->ss_currentRelation);
	return planstate_tree_walker(state, add_pages, pages);
}

/* A cached plan can be much older than its tables. */
static void
reprice(Bet *bet)
{
	if (bet->is_repriced)
		return;
	bet->is_repriced = true;
	add_pages(bet->build, &bet->pages);
	bet->price *= Max(bet->pages, 1) / Max(bet->spec->pages, 1);
}

/* What the rest of this pass will waste, or a negative number if unknown. */
static double
waste_ahead(Bet *bet)
{
	double progress = progress_of(&bet->holder->css.ss.ps);
	double done = progress - bet->first_progress;
	double left = 1 - progress;

	if (progress == PROGRESS_UNKNOWN)
		return -1;
	if (bet->first_progress == PROGRESS_UNKNOWN || done < 0)
	{
		bet->first_progress = progress;
		bet->first_credit = bet->credit;
		return -1;
	}
	if (done == 0)
		return -1;

	/* Past the span that was expected, the statistics were wrong. */
	if (done < 2 * bet->spec->target_span)
		left = Min(left, Max(bet->spec->target_span - done, 0));
	return (bet->credit - bet->first_credit) * left / done;
}

static bool
is_affordable(const Bet *bet)
{
	double visits = (double) (page_visits() - bet->ledger->first_visit);

	return bet->credit >= bet->price &&
		   bet->ledger->risked + bet->price <=
			   AFFORDABLE_SHARE * Max(bet->credit, PAGE_COST * visits);
}

/* Has no other command run since the query began, and will none until it ends? */
static bool
is_undisturbed(const Bet *bet)
{
	return ((const BloomNode *) bet->build)->run->is_single &&
		   bet->command == GetCurrentCommandId(false);
}

/*
 * While a cursor is open, its role can change to one that may not run the
 * reading's quals, and a table that it has not opened can be dropped.
 */
static bool
may_start(Bet *bet)
{
	const PlanState *build = bet->build;

	if (outerPlanState(build) != NULL)
		return true;
	if (!is_undisturbed(bet) &&
		!reading_has_open_tables(build->plan, build->state))
	{
		bet->next_review = DBL_MAX;
		return false;
	}
	return bet->user == GetUserId();
}

/* True if the reading is to be bought now. */
bool
bet_review(Bet *bet)
{
	double ahead;

	if (!may_start(bet))
		return false;
	if (bet->spec->price == 0)
		return true;
	ahead = waste_ahead(bet);
	bet->next_review =
		Max(REVIEW_STEP * bet->credit, EVIDENCE_SHARE * bet->price);
	if (bet->credit < EVIDENCE_SHARE * bet->price)
		return false;
	reprice(bet);
	if (bet->credit < EVIDENCE_SHARE * bet->price ||
		(ahead >= 0 && ahead < bet->price && !bet->is_rescanned))
		return false;
	if (ahead >= bet->spec->margin * bet->price && bet->spec->reads_to_end &&
		bet->holder->run->is_single)
		return true;
	if (!is_affordable(bet))
		return false;
	bet->ledger->risked += bet->price;
	return true;
}

/* The stake is a small part of work that is about to start. */
bool
bet_takes_stake(Bet *bet, double stake)
{
	if (!may_start(bet))
		return false;
	if (bet->spec->price == 0)
		return true;
	bet->stake += bet->spec->reads_to_end ? stake : 0;
	if (bet->stake >= bet->price)
		reprice(bet);
	return bet->stake >= bet->price;
}

/* Limit a reading's scans, but not the readings that filter them in turn. */
static void
impose_limit(PlanState *state, VisitLimit *limit)
{
	if (is_bloom_node(state->plan, BLOOM_SCAN))
		((BloomNode *) state)->visit_limit = limit;
	else if (IsA(state, AppendState))
	{
		for (int i = 0; i < ((AppendState *) state)->as_nplans; i++)
			impose_limit(((AppendState *) state)->appendplans[i], limit);
	}
}

/*
 * Say when the reading is to be given up.  Its price counts each page once, so
 * far more visits than that, as for values in TOAST, show that it was wrong.
 */
void
bet_begin_reading(Bet *bet)
{
	if (!bet->spec->may_be_given_up)
		return;
	reprice(bet);
	bet->visit_limit.last_visit = page_visits() +
								  (int64) (ALLOWED_VISITS_A_PAGE * bet->pages) +
								  ALLOWED_CATALOG_VISITS;
	impose_limit(outerPlanState(bet->build), &bet->visit_limit);
	if (bet->spec->most_rows > 0)
		bet->next_row_review = SAMPLED_SHARE * bet->spec->most_rows;
}

/* Will the reading yield so many keys that its filter removes little? */
bool
bet_review_rows(Bet *bet, double rows)
{
	double progress = progress_of(bet->build);
	double growth = bet->pages / Max(bet->spec->pages, 1);
	double expected = rows;

	/* Rows that lie in one stretch of the table say nothing of the rest. */
	if (progress >= SAMPLED_SHARE && bet->spec->source_span == 1)
		expected /= progress;
	bet->next_row_review = REVIEW_STEP * rows;
	return expected > bet->spec->most_rows * Max(growth, 1);
}
