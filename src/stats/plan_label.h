/*
 * plan_label.h
 *		What the plan of a tracked statement carries to the executor.
 */
#ifndef BLOOM_PLAN_LABEL_H
#define BLOOM_PLAN_LABEL_H

#include "nodes/execnodes.h"
#include "nodes/plannodes.h"

#include "stats/statement_table.h"

typedef struct PlanLabel
{
	int32 vl_len_;
	uint64 query_id;

	/* Unless it is neutral, the plan is of use to one side only. */
	Side side;
	bool is_neutral; /* it could have had filters, and got none */
	bool is_edited;
	bool is_repriced;

	/*
	 * The first run has its side from the planner, and pays for the planning.
	 * It sets has_run, in the plan itself.
	 */
	bool has_run;
	Side first_side;
	double planning_time;

	uint32 held_as; /* see held_plans.c; 0 if made for one run's parameters */
} PlanLabel;

/* The label's node in a running query. */
typedef struct LabelState
{
	CustomScanState css;
	bool is_measured;
	Measurement run;
} LabelState;

extern void plan_label_register(void);
extern void plan_label_attach(PlannedStmt *statement, const PlanLabel *label,
							  PlannedStmt *twin);
extern PlanLabel *plan_label_of(const PlannedStmt *statement);
extern PlannedStmt *plan_twin_of(const PlannedStmt *statement);
extern LabelState *label_state_of(const EState *estate);

#endif
