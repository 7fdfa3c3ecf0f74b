/*
 * errors.h
 *		The filter library's failures as PostgreSQL errors.
 */
#ifndef BLOOM_ERRORS_H
#define BLOOM_ERRORS_H

#include "compat.h"
#include "filter/filter.h"

extern BLOOM_NORETURN void bloom_raise(BfStatus status);
extern BLOOM_NORETURN void bloom_raise_input(BfStatus status, int sqlstate);
extern BLOOM_NORETURN void bloom_raise_null(const char *argument);
extern void bloom_check_stored(BfStatus status);
extern char *bloom_kind_names(bool only_removing);

static inline void
bloom_check(BfStatus status)
{
	if (unlikely(status != BF_OK))
		bloom_raise(status);
}

#endif
