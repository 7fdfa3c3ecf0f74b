/*
 * control_group.c
 *		Planning a statement for the side that its run has drawn.
 *
 * A run pays for the planning of the plan that it uses, and for no other: not
 * for a twin, and not for a plan that replaces one which we invalidated.
 */
#include "postgres.h"

#include "optimizer/optimizer.h"
#include "optimizer/planner.h"

#include "exec/stopwatch.h"
#include "plan/cached_plans.h"
#include "plan/planner.h"
#include "stats/held_plans.h"
#include "stats/hooks.h"
#include "stats/lots.h"
#include "stats/utility.h"

/* The planner's arguments, but for the query, which it uses up. */
typedef struct Order
{
	const char *source;
	int options;
	ParamListInfo params;
	uint64 query_id; /* under which the query is tracked */
} Order;

static planner_hook_type next_planner = standard_planner;

/* That of the statement which is being planned for a control run, or 0. */
static uint64 control_query_id = 0;

/* Planning can run functions, whose statements draw lots of their own. */
static PlannedStmt *
plan_for_side(planner_hook_type make_plan, Query *query, const Order *order,
			  Side side)
{
	uint64 enclosing = control_query_id;
	PlannedStmt *statement;

	if (side == SIDE_FILTERS && enclosing == 0)
		return make_plan(query, order->source, order->options, order->params);
	control_query_id = side == SIDE_CONTROL ? order->query_id : 0;
	bloom_withhold_filters = control_query_id != 0;
	PG_TRY();
	{
		statement =
			make_plan(query, order->source, order->options, order->params);
	}
	PG_FINALLY();
	{
		control_query_id = enclosing;
		bloom_withhold_filters = enclosing != 0;
	}
	PG_END_TRY();
	return statement;
}

static PlanLabel
label_for(const PlannedStmt *statement, const Order *order, Side side)
{
	bool is_edited = cached_plan_has_mark(statement, MARK_FILTERED);

	return (PlanLabel){
		.query_id = order->query_id,
		.side = side,
		.is_neutral = side == SIDE_FILTERS && !is_edited,
		.is_edited = is_edited,
		.is_repriced = cached_plan_has_mark(statement, MARK_REPRICED),
		.first_side = side,
	};
}

/* "is_tracked" is false while no plan of the statement has had a filter. */
static PlannedStmt *
plan_one_side(Query *query, const Order *order, Side side, bool is_tracked)
{
	instr_time start = stopwatch_start();
	PlannedStmt *statement = plan_for_side(next_planner, query, order, side);
	PlanLabel label = label_for(statement, order, side);

	/* Another extension's hook may have called the planner, and so us. */
	if ((label.is_neutral && !is_tracked) || plan_label_of(statement) != NULL)
		return statement;
	label.planning_time = stopwatch_read(start);
	if (!label.is_neutral && order->params == NULL)
		label.held_as = held_plan_name(statement);
	plan_label_attach(statement, &label, NULL);
	return statement;
}

/*
 * A control run of a statement that has no row.  Only planning it with filters
 * shows whether it should have one.  If it gets none, that plan will do.
 */
static PlannedStmt *
plan_first_control_run(Query *query, const Order *order)
{
	PlannedStmt *statement =
		plan_for_side(next_planner, copyObjectImpl(query), order, SIDE_FILTERS);

	if (!cached_plan_has_mark(statement, MARK_FILTERED))
		return statement;
	return plan_one_side(query, order, SIDE_CONTROL, true);
}

static List *
sorted_relations(const PlannedStmt *statement)
{
	List *relations = list_copy(statement->relationOids);

	list_sort(relations, list_oid_cmp);
	list_deduplicate_oid(relations);
	return relations;
}

/*
 * Make the plan cache watch over the twin too.  It locks only the tables of the
 * plan that it sees, so this fails if the twin has others, as it could if a
 * partition was attached between the two plannings.
 */
static bool
adopt_twin(PlannedStmt *statement, const PlannedStmt *twin)
{
	if (!equal(sorted_relations(statement), sorted_relations(twin)))
		return false;
	statement->invalItems =
		list_concat(statement->invalItems, twin->invalItems);
	statement->transientPlan |= twin->transientPlan;
	statement->dependsOnRole |= twin->dependsOnRole;
	return true;
}

/*
 * The plan with filters is the one that the plan cache sees.  A hook that is
 * outside ours would never see the twin, so that goes through all of them.
 */
static PlannedStmt *
plan_both_sides(Query *query, const Order *order, Side first_side)
{
	PlannedStmt *statement =
		plan_for_side(next_planner, copyObjectImpl(query), order, SIDE_FILTERS);
	PlanLabel label = label_for(statement, order, SIDE_FILTERS);
	PlannedStmt *twin = NULL;

	if (plan_label_of(statement) != NULL)
		return statement;
	label.first_side = first_side;
	if (!label.is_neutral)
	{
		PlanLabel twin_label = {.side = SIDE_CONTROL};

		twin = plan_for_side(planner, query, order, SIDE_CONTROL);
		plan_label_attach(twin, &twin_label, NULL);
		if (!adopt_twin(statement, twin))
		{
			twin = NULL;
			label.first_side = SIDE_FILTERS;
			label.held_as = held_plan_name(statement);
		}
	}
	plan_label_attach(statement, &label, twin);
	return statement;
}

static void
report_control_run(double lot)
{
	if (!bloom_report_filters)
		return;
	if (side_of_lot(lot, 0) == SIDE_CONTROL)
		ereport(NOTICE, errmsg("no runtime filters, as this is a control run"));
	else
		ereport(NOTICE, errmsg("no runtime filters, as the statement has been "
							   "slower with them"));
}

static PlannedStmt *
plan_query(Query *query, const char *source, int options, ParamListInfo params)
{
	Order order = {source, options, params, tracked_query_id(query, source)};
	StatementKey key;
	double lot;
	double retry_share;
	bool wants_twin;
	bool is_tracked;
	Side side;

	if (order.query_id == 0 || order.query_id == control_query_id)
		return next_planner(query, source, options, params);
	wants_twin = held_plan_has_asked(order.query_id, &lot);
	if (bloom_runtime_filters == RUNTIME_FILTERS_OFF)
		return next_planner(query, source, options, params);

	key = statement_key(order.query_id);
	is_tracked = statement_find(&key, &retry_share);
	if (lot == NO_LOT)
		lot = lot_draw();
	side = side_of_lot(lot, retry_share);
	if (wants_twin && params == NULL)
		return plan_both_sides(query, &order, side);
	if (side == SIDE_CONTROL && !is_tracked)
		return plan_first_control_run(query, &order);
	if (side == SIDE_CONTROL)
		report_control_run(lot);
	return plan_one_side(query, &order, side, is_tracked);
}

void
control_group_install(void)
{
	if (planner_hook != NULL)
		next_planner = planner_hook;
	planner_hook = plan_query;
}
