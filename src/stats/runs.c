/*
 * runs.c
 *		Starting the plan of a run's side, and timing the run.
 *
 * A run's time is that spent in the executor's four calls, from setting up its
 * nodes to freeing them.  A query without a label passes straight through.
 */
#include "postgres.h"

#include "executor/executor.h"

#include "compat.h"
#include "exec/stopwatch.h"
#include "plan/planner.h"
#include "stats/held_plans.h"
#include "stats/hooks.h"
#include "stats/lots.h"

static ExecutorStart_hook_type next_start = standard_ExecutorStart;
static ExecutorRun_hook_type next_run = standard_ExecutorRun;
static ExecutorFinish_hook_type next_finish = standard_ExecutorFinish;
static ExecutorEnd_hook_type next_end = standard_ExecutorEnd;

/* For a run of a cached plan, after its first. */
static Side
draw_side(const PlanLabel *label, bool has_twin, const StatementKey *key)
{
	double lot = lot_draw();
	double retry_share;
	Side side;

	statement_find(key, &retry_share);
	side = side_of_lot(lot, retry_share);
	if (side == label->side || label->is_neutral || has_twin)
		return side;
	held_plan_ask_for_twin(label, runs_are_measured() ? lot : NO_LOT);
	return label->side;
}

/*
 * Put the run on a side, and give the query that side's plan.  False if the two
 * sides cannot be compared: the server has let a cursor move backward because
 * the plan with filters can, and the twin cannot.
 */
static bool
choose_plan(QueryDesc *query, int eflags, PlanLabel *label, Measurement *run)
{
	PlannedStmt *twin = plan_twin_of(query->plannedstmt);

	run->key = statement_key(label->query_id);
	if (label->has_run)
		run->side = draw_side(label, twin != NULL, &run->key);
	else
	{
		run->side = label->first_side;
		run->time = label->planning_time;
		label->has_run = true;
		held_plan_watch(label);
	}
	if (twin != NULL && (eflags & EXEC_FLAG_BACKWARD) != 0 &&
		!ExecSupportsBackwardScan(twin->planTree))
		return false;
	if (run->side == SIDE_FILTERS)
	{
		run->was_edited = label->is_edited;
		run->was_repriced = label->is_repriced;
	}
	else if (twin != NULL)
		query->plannedstmt = twin;
	return true;
}

static void
executor_start(QueryDesc *query, int eflags)
{
	PlanLabel *label = plan_label_of(query->plannedstmt);
	Measurement run;
	LabelState *state;
	instr_time start;
	bool is_comparable;

	/* Turning filters off has dropped the cached plans that had any. */
	if (label == NULL || bloom_runtime_filters == RUNTIME_FILTERS_OFF)
	{
		next_start(query, eflags);
		return;
	}
	run = (Measurement){0};
	is_comparable = choose_plan(query, eflags, label, &run);
	start = stopwatch_start();
	next_start(query, eflags);
	run.time += stopwatch_read(start);

	state = label_state_of(query->estate);
	if (state == NULL)
		return;
	state->run = run;
	state->is_measured =
		is_comparable && runs_are_measured() &&
		(eflags & (EXEC_FLAG_EXPLAIN_ONLY | EXEC_FLAG_WITH_NO_DATA)) == 0;
}

/* NULL if the query is not being measured. */
static Measurement *
measurement_of(const QueryDesc *query)
{
	LabelState *state = label_state_of(query->estate);

	return state != NULL && state->is_measured ? &state->run : NULL;
}

/* While an error is on its way up.  A cancel comes with no LWLock held. */
static void
record_if_cancelled(Measurement *run, instr_time start)
{
	if (geterrcode() != ERRCODE_QUERY_CANCELED)
		return;
	run->time += stopwatch_read(start);
	run->was_cancelled = true;
	statement_record(run);
}

static void
run_measured(EXECUTOR_RUN_PARAMETERS, Measurement *run)
{
	instr_time start = stopwatch_start();

	PG_TRY();
	{
		next_run(EXECUTOR_RUN_ARGUMENTS);
	}
	PG_CATCH();
	{
		record_if_cancelled(run, start);
		PG_RE_THROW();
	}
	PG_END_TRY();
	run->time += stopwatch_read(start);
}

static void
executor_run(EXECUTOR_RUN_PARAMETERS)
{
	Measurement *run = measurement_of(query);

	if (run != NULL)
		run_measured(EXECUTOR_RUN_ARGUMENTS, run);
	else
		next_run(EXECUTOR_RUN_ARGUMENTS);
}

static void
finish_measured(QueryDesc *query, Measurement *run)
{
	instr_time start = stopwatch_start();

	PG_TRY();
	{
		next_finish(query);
	}
	PG_CATCH();
	{
		record_if_cancelled(run, start);
		PG_RE_THROW();
	}
	PG_END_TRY();
	run->time += stopwatch_read(start);
}

static void
executor_finish(QueryDesc *query)
{
	Measurement *run = measurement_of(query);

	if (run != NULL)
		finish_measured(query, run);
	else
		next_finish(query);
}

/* The measurement is a copy, since the query's memory goes. */
static void
end_measured(QueryDesc *query, Measurement run)
{
	instr_time start;

	if (run.was_edited)
		run.outcome = query_outcome(query->estate);
	start = stopwatch_start();
	next_end(query);
	run.time += stopwatch_read(start);
	statement_record(&run);
}

static void
executor_end(QueryDesc *query)
{
	const Measurement *run = measurement_of(query);

	if (run != NULL)
		end_measured(query, *run);
	else
		next_end(query);
}

void
runs_install(void)
{
	if (ExecutorStart_hook != NULL)
		next_start = ExecutorStart_hook;
	if (ExecutorRun_hook != NULL)
		next_run = ExecutorRun_hook;
	if (ExecutorFinish_hook != NULL)
		next_finish = ExecutorFinish_hook;
	if (ExecutorEnd_hook != NULL)
		next_end = ExecutorEnd_hook;
	ExecutorStart_hook = executor_start;
	ExecutorRun_hook = executor_run;
	ExecutorFinish_hook = executor_finish;
	ExecutorEnd_hook = executor_end;
}
