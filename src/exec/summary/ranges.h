/*
 * ranges.h
 *		A summary of ranges of one word, for a join that is not on equal keys.
 */
#ifndef BLOOM_RANGES_H
#define BLOOM_RANGES_H

#include "exec/summary/summary.h"

extern void summary_add_range(KeySummary *summary, WordRange range);
extern void summary_finish_ranges(KeySummary *summary);
extern int ranges_coarsen(WordRange *ranges, int count, int most);

#endif
