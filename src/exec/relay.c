/*
 * relay.c
 *		Starting, rescanning and ending a node that relays its child's rows.
 */
#include "postgres.h"

#include "exec/relay.h"

void
relay_begin(CustomScanState *state, EState *estate, int eflags)
{
	PlanState *own = &state->ss.ps;
	PlanState *child = ExecInitNode(outerPlan(own->plan), estate, eflags);

	outerPlanState(own) = child;
	own->ps_ProjInfo = NULL;
	own->ps_ResultTupleDesc = ExecGetResultType(child);
	own->resultops = ExecGetResultSlotOps(child, &own->resultopsfixed);
	own->resultopsset = true;
}

void
relay_rescan(CustomScanState *state)
{
	/* With changed parameters, it rescans itself when it is next run. */
	if (outerPlanState(state)->chgParam == NULL)
		ExecReScan(outerPlanState(state));
}

void
relay_end(CustomScanState *state)
{
	ExecEndNode(outerPlanState(state));
}
