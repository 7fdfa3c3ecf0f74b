/*
 * other_plan.c
 *		Telling the user where the price of filters changed the plan.
 */
#include "postgres.h"

#include "plan/plan_tree.h"
#include "plan/report/describe.h"
#include "plan/report/report.h"

/* The join of just these tables, or NULL. */
static Plan *
find_join(const PlannedStmt *statement, List *names)
{
	ListCell *cell;

	foreach(cell, plan_list_nodes(statement))
	{
		List *own = node_has(lfirst(cell), JOINS)
						? add_table_names(NIL, statement, lfirst(cell))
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
		twin = find_join(stock, add_table_names(NIL, statement, join));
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
