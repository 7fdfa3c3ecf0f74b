/*
 * builtins.h
 *		What we know of the server's own operators and functions.
 */
#ifndef BLOOM_BUILTINS_H
#define BLOOM_BUILTINS_H

#include "utils/fmgroids.h"
#include "datatype/timestamp.h"

#include "spec/expressions.h"

/* A POSIX time zone can be a week from UTC, and its summer time another. */
#define ZONE_DRIFT 15

/* A time is ordinary if it is within so many days of the year 2000. */
#define ORDINARY_DAYS INT64CONST(365000)

/* Matching recurses once for each % in the pattern. */
#define LONGEST_PATTERN 200

extern bool call_parts(Node *node, Oid *function, List **arguments);
extern int comparison_outcomes(Oid comparison);
extern bool comparison_cannot_fail(Oid comparison, Oid collation);
extern bool pattern_cannot_fail(const char *pattern, size_t length);
extern int truncation_drift(Node *unit);

/* NULL for anything but a constant that has a value. */
static inline const Const *
as_constant(Node *node)
{
	node = without_relabeling(node);
	return IsA(node, Const) && !((Const *) node)->constisnull ? (Const *) node
															  : NULL;
}

static inline bool
is_time_type(Oid type)
{
	return type == DATEOID || type == TIMESTAMPOID || type == TIMESTAMPTZOID;
}

static inline bool
like_ignores_case(Oid function)
{
	return function == F_TEXTICLIKE || function == F_TEXTICNLIKE ||
		   function == F_BPCHARICLIKE || function == F_BPCHARICNLIKE;
}

/* A date counts days, and a timestamp microseconds. */
static inline int64
units_a_day(Oid type)
{
	return type == DATEOID ? 1 : USECS_PER_DAY;
}

#endif
