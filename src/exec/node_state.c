/*
 * node_state.c
 *		Starting, rescanning and ending any of our executor nodes.
 */
#include "postgres.h"

#include "jit/jit.h"
#include "utils/ruleutils.h"

#include "exec/node_state.h"
#include "exec/jit.h"

Node *
node_create(Size size, const CustomExecMethods *methods)
{
	CustomScanState *state =
		(CustomScanState *) newNode(size, T_CustomScanState);

	state->methods = methods;
	jit_suspend_until_begin(state);
	return (Node *) state;
}

void
node_begin(BloomNode *node, int counter_count, int eflags)
{
	PlanState *state = &node->css.ss.ps;
	int jit_flags = state->state->es_jit_flags;
	ListCell *cell;

	node->plan = state->plan;
	node->run = query_run_of(state->state);
	query_run_add_node(state->state, node);
	node->counter_count = counter_count;
	node->counters = palloc0((size_t) counter_count * sizeof(Counters));

	/* A second reading is run once and forward, or more often not at all. */
	state->state->es_jit_flags = PGJIT_NONE;
	foreach(cell, plan_of_node(node)->custom_plans)
		node->css.custom_ps = lappend(
			node->css.custom_ps,
			ExecInitNode(lfirst(cell), state->state,
						 eflags & ~(EXEC_FLAG_REWIND | EXEC_FLAG_BACKWARD |
									EXEC_FLAG_MARK)));
	state->state->es_jit_flags = jit_flags;
	node->held = node->css.custom_ps;
	counters_prepare_sharing(node, eflags);
}

void
node_end(CustomScanState *state)
{
	ListCell *cell;

	ExecEndNode(outerPlanState(state));
	foreach(cell, ((BloomNode *) state)->held)
		ExecEndNode(lfirst(cell));
}

void
relay_begin(BloomNode *node, int counter_count, int eflags)
{
	PlanState *own = &node->css.ss.ps;
	PlanState *child = ExecInitNode(outerPlan(own->plan), own->state, eflags);

	outerPlanState(own) = child;
	own->ps_ProjInfo = NULL;
	own->ps_ResultTupleDesc = ExecGetResultType(child);
	own->resultops = ExecGetResultSlotOps(child, &own->resultopsfixed);
	own->resultopsset = true;
	node_begin(node, counter_count, eflags);
}

void
relay_rescan(CustomScanState *state)
{
	/* With changed parameters, it rescans itself when it is next run. */
	if (outerPlanState(state)->chgParam == NULL)
		ExecReScan(outerPlanState(state));
}

char *
node_deparse(CustomScanState *state, Node *expression, List *ancestors,
			 ExplainState *es)
{
	List *context =
		set_deparse_context_plan(es->deparse_cxt, state->ss.ps.plan, ancestors);

	return deparse_expression(
		expression, context, es->verbose || list_length(es->rtable) > 1, false);
}

char *
node_deparse_keys(CustomScanState *state, List *keys, List *ancestors,
				  ExplainState *es)
{
	char *list = node_deparse(state, (Node *) keys, ancestors, es);

	return list_length(keys) > 1 ? psprintf("(%s)", list) : list;
}
