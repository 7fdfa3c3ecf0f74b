/*
 * brief_readings.h
 *		Showing a second reading that never ran in one line of EXPLAIN.
 */
#ifndef BLOOM_BRIEF_READINGS_H
#define BLOOM_BRIEF_READINGS_H

#include "exec/summary/source.h"

extern bool reading_is_shown_briefly(const SummarySource *source,
									 const ExplainState *es);
extern void readings_explain_briefly(BloomNode *holder, ExplainState *es);

#endif
