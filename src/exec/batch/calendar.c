/*
 * calendar.c
 *		The functions of a timestamp that depend only on its day.
 *
 * Reports group by date_trunc() and the like, which take far longer than the
 * rest of a row.  Timestamps seldom repeat, but their days do, so we work out
 * only the day, and the server computes the function once for each.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/primnodes.h"
#include "pgtime.h"
#include "utils/builtins.h"
#include "utils/datetime.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "exec/batch/calendar.h"

#define KNOWN_DAYS 4096

/* Days are counted from the first that a timestamp can have. */
#define DAYS_BEFORE_EPOCH POSTGRES_EPOCH_JDATE

/* In place of an offset, on a day when the clocks are changed. */
#define OFFSET_VARIES PG_INT32_MIN

typedef struct DayOffset
{
	int32 day;	   /* in UTC; 0 if the place is empty */
	int32 seconds; /* east of Greenwich */
} DayOffset;

struct Calendar
{
	pg_tz *zone; /* NULL for a timestamp without time zone */
	DayOffset offsets[FLEXIBLE_ARRAY_MEMBER];
};

static bool
is_unit_of_days(Node *argument)
{
	static const char *const units[] = {"day",	"week",	   "month",	 "quarter",
										"year", "decade",  "dow",	 "isodow",
										"doy",	"isoyear", "century"};
	const Const *unit = (const Const *) argument;

	if (!IsA(argument, Const) || unit->constisnull)
		return false;
	for (Size i = 0; i < lengthof(units); i++)
	{
		if (pg_strcasecmp(TextDatumGetCString(unit->constvalue), units[i]) == 0)
			return true;
	}
	return false;
}

/* NULL unless the call's result depends only on the day of its one column. */
Calendar *
calendar_for(Node *call)
{
	const FuncExpr *function = (const FuncExpr *) call;
	Calendar *calendar;

	if (!IsA(call, FuncExpr) || !IsA(llast(function->args), Var))
		return NULL;
	switch (function->funcid)
	{
		case F_DATE_TIMESTAMP:
		case F_DATE_TIMESTAMPTZ:
			break;
		case F_DATE_TRUNC_TEXT_TIMESTAMP:
		case F_DATE_TRUNC_TEXT_TIMESTAMPTZ:
		case F_DATE_PART_TEXT_TIMESTAMP:
		case F_DATE_PART_TEXT_TIMESTAMPTZ:
		case F_EXTRACT_TEXT_TIMESTAMP:
		case F_EXTRACT_TEXT_TIMESTAMPTZ:
			if (is_unit_of_days(linitial(function->args)))
				break;
			return NULL;
		default:
			return NULL;
	}
	if (getBaseType(llast_node(Var, function->args)->vartype) == TIMESTAMPOID)
		return palloc0(sizeof(Calendar));
	calendar = palloc0(sizeof(Calendar) + KNOWN_DAYS * sizeof(DayOffset));
	calendar->zone = session_timezone;
	return calendar;
}

static int32
offset_on(const pg_tz *zone, int32 day)
{
	pg_time_t start = ((pg_time_t) day - UNIX_EPOCH_JDATE) * SECS_PER_DAY;
	pg_time_t change;
	long before;
	long after;
	int is_summer;
	int found = pg_next_dst_boundary(&start, &before, &is_summer, &change,
									 &after, &is_summer, zone);

	if (found < 0 || (found > 0 && change <= start + SECS_PER_DAY))
		return OFFSET_VARIES;
	return (int32) before;
}

static inline int32
day_of(int64 time)
{
	return (
		int32) (((uint64) time + DAYS_BEFORE_EPOCH * (uint64) USECS_PER_DAY) /
				USECS_PER_DAY);
}

/*
 * Replace a timestamp by the number of its local day.  False near the ends of
 * the calendar, and on a day when the clocks are changed.
 */
bool
calendar_day(Calendar *calendar, int64 *time)
{
	int32 day;

	if (unlikely(*time < MIN_TIMESTAMP + 10 * USECS_PER_DAY ||
				 *time > END_TIMESTAMP - 10 * USECS_PER_DAY))
		return false;
	day = day_of(*time);
	if (calendar->zone != NULL)
	{
		DayOffset *known = &calendar->offsets[day % KNOWN_DAYS];

		if (unlikely(known->day != day))
			*known = (DayOffset){day, offset_on(calendar->zone, day)};
		if (unlikely(known->seconds == OFFSET_VARIES))
			return false;
		day = day_of(*time + known->seconds * USECS_PER_SEC);
	}
	*time = day;
	return true;
}
