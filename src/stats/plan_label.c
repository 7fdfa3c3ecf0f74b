/*
 * plan_label.c
 *		What the plan of a tracked statement carries to the executor.
 *
 * A PlannedStmt has no field for an extension, and the plan cache keeps a copy
 * of it.  So the label is a further subplan, to which nothing refers.  It is
 * copied and freed with the plan, and started with it.  But it is never run,
 * EXPLAIN does not show it, and no worker gets it.
 *
 * The label of a plan with filters can also hold its twin: the same statement
 * as PostgreSQL plans it, for control runs.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/extensible.h"
#include "nodes/makefuncs.h"

#include "compat.h"
#include "stats/plan_label.h"

#define LABEL_NAME "Bloom Label"

static void
begin_label(CustomScanState *state, EState *estate, int eflags)
{
}

static void
leave_label(CustomScanState *state)
{
}

static const CustomExecMethods exec_methods = {
	.CustomName = LABEL_NAME,
	.BeginCustomScan = begin_label,
	.ReScanCustomScan = leave_label,
	.EndCustomScan = leave_label,
};

static Node *
create_state(CustomScan *plan)
{
	CustomScanState *state =
		(CustomScanState *) newNode(sizeof(LabelState), T_CustomScanState);

	state->methods = &exec_methods;
	return (Node *) state;
}

static const CustomScanMethods plan_methods = {LABEL_NAME, create_state};

void
plan_label_register(void)
{
	RegisterCustomScanMethods(&plan_methods);
}

/* "twin" may be NULL. */
void
plan_label_attach(PlannedStmt *statement, const PlanLabel *label,
				  PlannedStmt *twin)
{
	CustomScan *node = makeNode(CustomScan);
	PlanLabel *copy =
		memcpy(palloc(sizeof(PlanLabel)), label, sizeof(PlanLabel));

	SET_VARSIZE(copy, sizeof(PlanLabel));
	node->methods = &plan_methods;
	node->custom_private =
		list_make2(makeConst(BYTEAOID, -1, InvalidOid, -1,
							 PointerGetDatum(copy), false, false),
				   twin);
	statement->subplans = lappend(statement->subplans, node);
}

static bool
is_label(const Plan *plan)
{
	return plan != NULL && IsA(plan, CustomScan) &&
		   ((const CustomScan *) plan)->methods == &plan_methods;
}

/* NIL if the statement has no label. */
static List *
contents_of(const PlannedStmt *statement)
{
	ListCell *cell;

	foreach(cell, statement->subplans)
	{
		if (is_label(lfirst(cell)))
			return ((CustomScan *) lfirst(cell))->custom_private;
	}
	return NIL;
}

/* These three give NULL if there is none. */

PlanLabel *
plan_label_of(const PlannedStmt *statement)
{
	const List *contents = contents_of(statement);

	if (contents == NIL)
		return NULL;
	return (PlanLabel *) DatumGetPointer(
		linitial_node(Const, contents)->constvalue);
}

PlannedStmt *
plan_twin_of(const PlannedStmt *statement)
{
	const List *contents = contents_of(statement);

	return contents != NIL ? lsecond(contents) : NULL;
}

LabelState *
label_state_of(const EState *estate)
{
	ListCell *cell;

	foreach(cell, estate->es_subplanstates)
	{
		PlanState *state = lfirst(cell);

		if (state != NULL && is_label(state->plan))
			return (LabelState *) state;
	}
	return NULL;
}
