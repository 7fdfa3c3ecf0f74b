/*
 * times.c
 *		Could arithmetic on dates and times fail?
 *
 * It fails only thousands of years from now, or for a unit or a zone that does
 * not exist.  So it is safe on constants and on the present, within bounds.  A
 * column can hold any time, and few functions accept all of those.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "pgtime.h"
#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/timestamp.h"
#include "utils/lsyscache.h"

#include "plan/safety/times.h"
#include "spec/builtins.h"

/* The calendar starts more than twice as far back. */
#define FARTHEST (3.0 * ORDINARY_DAYS)

static double
days_in_constant(const Const *constant)
{
	Datum value = constant->constvalue;
	const Interval *span;

	switch (constant->consttype)
	{
		case INT4OID:
		case DATEOID:
			return fabs((double) DatumGetInt32(value));
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return fabs((double) DatumGetTimestamp(value)) / USECS_PER_DAY;
		case INTERVALOID:
			span = DatumGetIntervalP(value);
			return 31 * fabs((double) span->month) + fabs((double) span->day) +
				   fabs((double) span->time) / USECS_PER_DAY;
		default:
			return HUGE_VAL;
	}
}

/* An abbreviation would not do, as a setting says which there are. */
static bool
is_known_zone(Node *zone)
{
	const Const *constant = as_constant(zone);
	const char *name =
		constant != NULL ? TextDatumGetCString(constant->constvalue) : "";

	return (pg_strcasecmp(name, "UTC") == 0 || strchr(name, '/') != NULL) &&
		   pg_tzset(name) != NULL;
}

/* How many days a time can be from the year 2000, or a span can be long. */
static double
reach_of(Node *node, double of_column)
{
	Oid function;
	List *arguments;

	check_stack_depth();
	if (as_constant(node) != NULL)
		return days_in_constant(as_constant(node));
	if (IsA(without_relabeling(node), Var))
		return is_time_type(getBaseType(exprType(node))) ? of_column : HUGE_VAL;
	if (IsA(node, SQLValueFunction))
		return is_time_type(exprType(node)) ? ORDINARY_DAYS : HUGE_VAL;
	if (!call_parts(node, &function, &arguments))
		return HUGE_VAL;
	switch (function)
	{
		case F_NOW:
		case F_TRANSACTION_TIMESTAMP:
		case F_STATEMENT_TIMESTAMP:
			return ORDINARY_DAYS;
		case F_DATE_PLI:
		case F_DATE_MII:
		case F_DATE_PL_INTERVAL:
		case F_DATE_MI_INTERVAL:
		case F_TIMESTAMP_PL_INTERVAL:
		case F_TIMESTAMP_MI_INTERVAL:
		case F_TIMESTAMPTZ_PL_INTERVAL:
		case F_TIMESTAMPTZ_MI_INTERVAL:
			return reach_of(linitial(arguments), of_column) +
				   reach_of(lsecond(arguments), of_column) + ZONE_DRIFT;
		case F_DATE_TIMESTAMP:
		case F_DATE_TIMESTAMPTZ:
		case F_TIMESTAMP_DATE:
		case F_TIMESTAMP_TIMESTAMPTZ:
		case F_TIMESTAMPTZ_DATE:
		case F_TIMESTAMPTZ_TIMESTAMP:
			return reach_of(linitial(arguments), of_column) + ZONE_DRIFT;
		case F_DATE_TRUNC_TEXT_TIMESTAMP:
		case F_DATE_TRUNC_TEXT_TIMESTAMPTZ:
			if (truncation_drift(linitial(arguments)) == 0)
				return HUGE_VAL;
			return reach_of(lsecond(arguments), of_column) +
				   truncation_drift(linitial(arguments)) + ZONE_DRIFT;
		case F_TIMEZONE_TEXT_TIMESTAMP:
		case F_TIMEZONE_TEXT_TIMESTAMPTZ:
			return is_known_zone(linitial(arguments))
					   ? reach_of(lsecond(arguments), of_column) + ZONE_DRIFT
					   : HUGE_VAL;
		default:
			return HUGE_VAL;
	}
}

/* The units that date_trunc() accepts are fields too, but a date has no hour. */
static bool
has_field(Node *field, Node *time)
{
	int days = truncation_drift(field);

	return days > 1 || (days == 1 && exprType(time) != DATEOID);
}

/* A series fails for a step of zero, and with mixed signs may never end. */
static bool
steps_forward(Node *step)
{
	const Const *constant = as_constant(step);
	const Interval *span =
		constant != NULL ? DatumGetIntervalP(constant->constvalue) : NULL;

	return span != NULL && span->month >= 0 && span->day >= 0 &&
		   span->time >= 0 && days_in_constant(constant) > 0 &&
		   days_in_constant(constant) <= ORDINARY_DAYS;
}

/* True only for a call that is known here.  Its arguments are not asked. */
bool
time_call_cannot_fail(Node *call, Oid function, List *arguments)
{
	switch (function)
	{
		case F_DATE_TIMESTAMP:
		case F_DATE_TIMESTAMPTZ:
			return true;
		case F_EXTRACT_TEXT_DATE:
		case F_EXTRACT_TEXT_TIMESTAMP:
		case F_EXTRACT_TEXT_TIMESTAMPTZ:
		case F_DATE_PART_TEXT_TIMESTAMP:
		case F_DATE_PART_TEXT_TIMESTAMPTZ:
			return has_field(linitial(arguments), lsecond(arguments));
		case F_GENERATE_SERIES_TIMESTAMP_TIMESTAMP_INTERVAL:
		case F_GENERATE_SERIES_TIMESTAMPTZ_TIMESTAMPTZ_INTERVAL:
			return steps_forward(lthird(arguments)) &&
				   reach_of(linitial(arguments), HUGE_VAL) <= FARTHEST &&
				   reach_of(lsecond(arguments), HUGE_VAL) <= FARTHEST;
		default:
			return reach_of(call, HUGE_VAL) <= FARTHEST;
	}
}

/* Is it a strict expression that cannot fail while its columns are ordinary? */
bool
time_suits_ordinary_column(Node *expression)
{
	return reach_of(expression, ORDINARY_DAYS) <= FARTHEST;
}
