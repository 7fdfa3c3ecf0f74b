/*
 * stopwatch.h
 *		Measuring elapsed time.
 */
#ifndef BLOOM_STOPWATCH_H
#define BLOOM_STOPWATCH_H

#include "portability/instr_time.h"

static inline instr_time
stopwatch_start(void)
{
	instr_time now;

	INSTR_TIME_SET_CURRENT(now);
	return now;
}

/* In milliseconds. */
static inline double
stopwatch_read(instr_time start)
{
	instr_time elapsed = stopwatch_start();

	INSTR_TIME_SUBTRACT(elapsed, start);
	return INSTR_TIME_GET_MILLISEC(elapsed);
}

#endif
