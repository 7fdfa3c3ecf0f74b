/*
 * report.c
 *		Telling the user which filters each join got, or why none.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "parser/parsetree.h"

#include "plan/placement.h"
#include "plan/planner.h"

/* Enough to find the join in EXPLAIN's output. */
#define MOST_NAMES 4

bool bloom_report_filters = false;

void
report_note(Placement *placement, const Plan *join, const char *format, ...)
{
	const char **report = &placement->reports[join->plan_node_id];
	StringInfoData line;
	int needed = 0;

	if (!bloom_report_filters)
		return;
	initStringInfo(&line);
	if (*report != NULL)
		appendStringInfo(&line, "%s\n", *report);
	do
	{
		va_list arguments;

		enlargeStringInfo(&line, needed);
		va_start(arguments, format);
		needed = appendStringInfoVA(&line, format, arguments);
		va_end(arguments);
	} while (needed > 0);
	*report = psprintf("%s.", line.data);
}

static List *
add_names(List *names, const Placement *placement, Plan *plan)
{
	List *children = plan_child_slots(plan);
	ListCell *cell;

	if (node_has(plan, IS_SCAN) && ((Scan *) plan)->scanrelid > 0)
	{
		char *name =
			rt_fetch(((Scan *) plan)->scanrelid, placement->statement->rtable)
				->eref->aliasname;

		return list_append_unique(names, makeString(name));
	}
	foreach(cell, children)
		names = add_names(names, placement, *(Plan **) lfirst(cell));
	return names;
}

static const char *
describe_side(const Placement *placement, Plan *side)
{
	List *names = add_names(NIL, placement, side);
	StringInfoData line;

	initStringInfo(&line);
	for (int i = 0; i < Min(list_length(names), MOST_NAMES); i++)
		appendStringInfo(&line, "%s%s", i > 0 ? ", " : "",
						 strVal(list_nth(names, i)));
	if (list_length(names) > MOST_NAMES)
		appendStringInfoString(&line, ", ...");
	return line.data;
}

void
report_join(const Placement *placement, Plan *join)
{
	const char *method = IsA(join, HashJoin) ? "hash join" : "merge join";

	if (!bloom_report_filters)
		return;
	ereport(NOTICE,
			errmsg("%s of (%s) with (%s)",
				   IsA(join, NestLoop) ? "nested loop" : method,
				   describe_side(placement, outerPlan(join)),
				   describe_side(placement, innerPlan(join))),
			errdetail("%s", placement->reports[join->plan_node_id]));
}

void
report_cheap_statement(void)
{
	if (bloom_report_filters)
		ereport(
			NOTICE,
			errmsg(
				"no runtime filters, as the whole statement is expected to be quick"));
}
