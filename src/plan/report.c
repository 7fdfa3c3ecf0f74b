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
add_names(List *names, const PlannedStmt *statement, Plan *plan)
{
	List *children = plan_child_slots(plan);
	ListCell *cell;

	if (node_has(plan, IS_SCAN) && ((Scan *) plan)->scanrelid > 0)
	{
		char *name = rt_fetch(((Scan *) plan)->scanrelid, statement->rtable)
						 ->eref->aliasname;

		return list_append_unique(names, makeString(name));
	}
	foreach(cell, children)
		names = add_names(names, statement, *(Plan **) lfirst(cell));
	return names;
}

static const char *
describe_side(const PlannedStmt *statement, Plan *side)
{
	List *names = add_names(NIL, statement, side);
	StringInfoData line;

	initStringInfo(&line);
	for (int i = 0; i < Min(list_length(names), MOST_NAMES); i++)
		appendStringInfo(&line, "%s%s", i > 0 ? ", " : "",
						 strVal(list_nth(names, i)));
	if (list_length(names) > MOST_NAMES)
		appendStringInfoString(&line, ", ...");
	return line.data;
}

static const char *
method_of(const Plan *join)
{
	if (IsA(join, NestLoop))
		return "nested loop";
	return IsA(join, HashJoin) ? "hash join" : "merge join";
}

static const char *
describe_join(const PlannedStmt *statement, Plan *join)
{
	return psprintf("%s of (%s) with (%s)", method_of(join),
					describe_side(statement, outerPlan(join)),
					describe_side(statement, innerPlan(join)));
}

void
report_join(const Placement *placement, Plan *join)
{
	if (bloom_report_filters)
		ereport(NOTICE, errmsg("%s", describe_join(placement->statement, join)),
				errdetail("%s", placement->reports[join->plan_node_id]));
}

/* The join of just these tables, or NULL. */
static Plan *
find_join(const PlannedStmt *statement, List *names)
{
	ListCell *cell;

	foreach(cell, plan_list_nodes(statement))
	{
		List *own = node_has(lfirst(cell), JOINS)
						? add_names(NIL, statement, lfirst(cell))
						: NIL;

		if (own != NIL && list_length(own) == list_length(names) &&
			list_difference(own, names) == NIL)
			return lfirst(cell);
	}
	return NULL;
}

/* Tell of each join that the price of filters brought into the plan. */
void
report_other_plan(PlannedStmt *statement, PlannedStmt *stock)
{
	ListCell *cell;

	foreach(cell, plan_list_nodes(statement))
	{
		Plan *join = lfirst(cell);
		Plan *twin;

		if (!node_has(join, JOINS))
			continue;
		twin = find_join(stock, add_names(NIL, statement, join));
		if (twin != NULL && strcmp(describe_join(stock, twin),
								   describe_join(statement, join)) == 0)
			continue;
		ereport(
			NOTICE,
			errmsg("%s was chosen for its cost with filters",
				   describe_join(statement, join)),
			twin != NULL
				? errdetail("PostgreSQL's own plan has a %s.",
							describe_join(stock, twin))
				: errdetail("PostgreSQL's own plan joins in another order."),
			errhint("Set bloomfilter.change_plans to off to keep that plan."));
	}
}

/* For an aggregation or a hash join. */
void
report_unbatched(const Placement *placement, Plan *plan, const char *reason)
{
	if (bloom_report_filters)
		ereport(NOTICE,
				errmsg("%s of (%s) is not run in batches, as %s",
					   IsA(plan, Agg) ? "aggregation" : "hash join",
					   describe_side(placement->statement, plan), reason));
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
