/*
 * report.c
 *		Telling the user which filters each join got, or why none.
 *
 * Each join gets one notice.  Its detail has the facts and their causes, and its
 * hint what the user can do about them.
 */
#include "postgres.h"

#include "lib/stringinfo.h"

#include "plan/planner.h"
#include "plan/pushdown/equalities.h"
#include "plan/report/culprit.h"
#include "plan/report/describe.h"

/* The children of an Append mostly have the same. */
#define MOST_OBSTACLES 3

typedef struct Wording
{
	const char *cause;
	const char *advice; /* NULL if there is none */
} Wording;

#define AVOID_FAILURE                                                          \
	"Compute what could fail after the join, or repeat the join's condition inside the subquery."

/* A cause that begins with a blank follows the name of an expression or a node. */
static const Wording obstacle_wordings[] = {
	[STOP_NODE] =
		{"fewer rows beneath that node would change its other rows",
		 "Repeat the join's condition inside the subquery, if that gives the answer that you want."},
	[STOP_KEY] = {" cannot be computed for rows that may never reach the join",
				  "Store the key in a column, and join on that."},
	[STOP_NOT_GROUPED] =
		{"the key is not among its GROUP BY or PARTITION BY columns",
		 "Join on a column that the subquery groups or partitions by."},
	[STOP_NULLABLE] =
		{"that join puts NULLs in place of the key's rows",
		 "Take the key from the side whose rows that join keeps."},
	[STOP_SHARED_CTE] =
		{"the CTE has other readers, which are not all joined to a small table by the same columns",
		 "Declare the CTE NOT MATERIALIZED."},
	[STOP_BARRIER] = {"that node is part of a security-barrier view", NULL},
	[STOP_READ_AHEAD] =
		{" could fail on a row that the query would not have reached",
		 AVOID_FAILURE},
	[STOP_FIRST_PARTNER] =
		{" could fail on a pair of rows that the join would not have tried",
		 AVOID_FAILURE},
	[STOP_UNSTEADY] =
		{" could fail on a part of a group, and the keys cannot be had before the first row",
		 AVOID_FAILURE},
	[STOP_LATE_KEYS] = {"the keys cannot be had before its workers start",
						NULL},
	[STOP_VARYING] =
		{"that node keeps or shares its rows, and the keys can differ from one run to the next",
		 NULL},
};

static const Wording refusal_wordings[] = {
	{NOT_PURE, "Declare your own functions STABLE or IMMUTABLE if they are."},
	{NOT_STABLE, "Pass the setting's value as a parameter."},
	{NOT_KEYED, "Join on at least one plain column."},
	{NOT_CHEAP, "Store the key in a column, and join on that."},
	{NOT_COLUMNS, "Join on at least one plain column."},
	{NOT_READABLE,
	 "Put the other side's keys into a temporary table, and analyze it."},
};

bool bloom_report_filters = false;

static void
add_detail(Report *report, char *line)
{
	report->details = list_append_unique(report->details, makeString(line));
}

/* Tell of a filter that the join has got. */
void
report_note(Placement *placement, const Plan *join, const char *format, ...)
{
	Report *report = &placement->reports[join->plan_node_id];
	StringInfoData line;
	int needed = 0;

	if (!bloom_report_filters)
		return;
	initStringInfo(&line);
	do
	{
		va_list arguments;

		enlargeStringInfo(&line, needed);
		va_start(arguments, format);
		needed = appendStringInfoVA(&line, format, arguments);
		va_end(arguments);
	} while (needed > 0);
	appendStringInfoChar(&line, '.');
	add_detail(report, line.data);
	report->has_filter = true;
}

/* Tell of something else than a filter that the join has got. */
void
report_remark(Placement *placement, const Plan *join, char *sentence)
{
	if (bloom_report_filters)
		add_detail(&placement->reports[join->plan_node_id], sentence);
}

static List *
with_advice(List *hints, const char *advice)
{
	return advice != NULL
			   ? list_append_unique(hints, makeString(pstrdup(advice)))
			   : hints;
}

/* The part of the query that is to blame, or NULL if no one part is. */
static const char *
culprit_of_refusal(Placement *placement, Plan *join, bool of_inner,
				   const char *reason)
{
	List *clauses = join_equalities(join);

	if (strcmp(reason, NOT_PURE) == 0)
		return culprit_of_effects(placement, join);
	if (strcmp(reason, NOT_READABLE) == 0)
		return describe_tables(placement->statement,
							   of_inner ? outerPlan(join) : innerPlan(join));
	if (clauses != NIL &&
		(strcmp(reason, NOT_KEYED) == 0 || strcmp(reason, NOT_CHEAP) == 0 ||
		 strcmp(reason, NOT_COLUMNS) == 0))
		return describe_expression(placement->statement, join,
								   (Node *) clauses);
	return NULL;
}

/* "reason" is one of those in placement.h. */
void
report_refusal(Placement *placement, Plan *join, bool of_inner,
			   const char *reason)
{
	Report *report = &placement->reports[join->plan_node_id];
	const char *culprit;

	if (!bloom_report_filters)
		return;
	culprit = culprit_of_refusal(placement, join, of_inner, reason);
	add_detail(report, psprintf("%s side: no filter, as %s%s.",
								of_inner ? "Inner" : "Outer", reason,
								culprit != NULL && *culprit != '\0'
									? psprintf(": %s", culprit)
									: ""));
	for (size_t i = 0; i < lengthof(refusal_wordings); i++)
	{
		if (strcmp(reason, refusal_wordings[i].cause) == 0)
			report->refusal_hints =
				with_advice(report->refusal_hints, refusal_wordings[i].advice);
	}
}

List *
report_add_obstacle(List *obstacles, Obstacle obstacle)
{
	if (!bloom_report_filters || list_length(obstacles) == MOST_OBSTACLES)
		return obstacles;
	return lappend(obstacles, memcpy(palloc(sizeof(Obstacle)), &obstacle,
									 sizeof(Obstacle)));
}

static const char *
culprit_of_obstacle(Placement *placement, const Obstacle *obstacle)
{
	if (obstacle->keys != NIL)
		return describe_expression(placement->statement, obstacle->plan,
								   (Node *) obstacle->keys);
	return obstacle->culprit != NULL
			   ? culprit_of_failure(placement, obstacle->culprit)
			   : "";
}

/* A CTE that has a filter for all its readers is no obstacle worth telling of. */
static bool
is_overcome(const Placement *placement, const Obstacle *obstacle)
{
	return obstacle->kind == STOP_SHARED_CTE &&
		   bms_is_member(((CteScan *) obstacle->plan)->ctePlanId,
						 placement->filtered_ctes);
}

void
report_obstacles(Placement *placement, const Plan *join, List *obstacles)
{
	Report *report = &placement->reports[join->plan_node_id];
	ListCell *cell;

	foreach(cell, obstacles)
	{
		const Obstacle *obstacle = lfirst(cell);
		const Wording *wording = &obstacle_wordings[obstacle->kind];

		if (is_overcome(placement, obstacle))
		{
			add_detail(
				report,
				psprintf(
					"The CTE of (%s) is filtered by the keys of all its readers.",
					describe_tables(placement->statement, obstacle->plan)));
			continue;
		}
		add_detail(
			report,
			psprintf("A filter stops above the %s of (%s), as %s%s.",
					 describe_node(obstacle->plan),
					 describe_tables(placement->statement, obstacle->plan),
					 culprit_of_obstacle(placement, obstacle), wording->cause));
		report->hints = with_advice(report->hints, wording->advice);
	}
}

static const char *
lines_of(List *strings)
{
	StringInfoData text;
	ListCell *cell;

	initStringInfo(&text);
	foreach(cell, strings)
		appendStringInfo(&text, "%s%s", text.len > 0 ? "\n" : "",
						 strVal(lfirst(cell)));
	return text.data;
}

/* One filter is all that most joins need, so then the other side gets no hint. */
void
report_join(const Placement *placement, Plan *join)
{
	const Report *report = &placement->reports[join->plan_node_id];
	List *hints;

	if (!bloom_report_filters)
		return;
	hints = list_union(report->hints,
					   report->has_filter ? NIL : report->refusal_hints);
	ereport(NOTICE, errmsg("%s", describe_join(placement->statement, join)),
			errdetail("%s", lines_of(report->details)),
			hints != NIL ? errhint("%s", lines_of(hints)) : 0);
}

/* For an aggregation or a hash join. */
void
report_unbatched(const Placement *placement, Plan *plan, const char *reason)
{
	if (bloom_report_filters)
		ereport(NOTICE,
				errmsg("%s of (%s) is not run in batches, as %s",
					   IsA(plan, Agg) ? "aggregation" : "hash join",
					   describe_tables(placement->statement, plan), reason));
}

/* Tell once what is not done for a scan that the planner made, and why. */
void
report_scan(Placement *placement, Plan *scan, const char *what,
			const char *reason)
{
	Report *report = &placement->reports[scan->plan_node_id];
	int told = list_length(report->details);

	if (!bloom_report_filters)
		return;
	add_detail(report, psprintf("%s, as %s", what, reason));
	if (list_length(report->details) > told)
		ereport(NOTICE, errmsg("scan of (%s): %s",
							   describe_tables(placement->statement, scan),
							   strVal(llast(report->details))));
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
