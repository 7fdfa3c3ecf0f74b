/*
 * pace.h
 *		Whether to walk through unwanted rows, or to seek past them.
 *
 * A gap is a stretch of unwanted rows, and nothing tells its length beforehand.
 * So we walk until that has cost about as much as a seek.  Each gap that proves
 * so long doubles the number of those that are then skipped unseen, and a short
 * one ends that.
 */
#ifndef BLOOM_PACE_H
#define BLOOM_PACE_H

#include "storage/block.h"

#include "spec/costs.h"

#define MOST_UNSEEN_GAPS 64

typedef struct Pace
{
	double spent; /* on walking through this gap */
	BlockNumber last_block;
	int unseen_left;
	int unseen_granted;
} Pace;

/* May the next gap be skipped without a look at it? */
static inline bool
pace_skips_unseen(Pace *pace)
{
	if (pace->unseen_left == 0)
		return false;
	pace->unseen_left--;
	return true;
}

/* An unwanted row came from this page of the table.  True if it is time. */
static inline bool
pace_wants_seek(Pace *pace, BlockNumber block)
{
	if (pace->spent == 0 && pace_skips_unseen(pace))
		return true;
	pace->spent +=
		INDEX_ROW_COST + (block != pace->last_block) * PAGE_VISIT_COST;
	pace->last_block = block;
	if (pace->spent < SEEK_COST)
		return false;
	pace->spent = 0;
	pace->unseen_granted = Min(2 * pace->unseen_granted + 1, MOST_UNSEEN_GAPS);
	pace->unseen_left = pace->unseen_granted;
	return true;
}

static inline void
pace_note_wanted_row(Pace *pace)
{
	if (pace->spent == 0)
		return;
	pace->spent = 0;
	pace->unseen_granted = 0;
}

#endif
