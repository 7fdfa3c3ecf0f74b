/*
 * subplans.c
 *		Following the questions of safety.h into a node's children and its
 *		subqueries.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "plan/plan_tree.h"
#include "plan/safety.h"

static bool (*const answers[QUESTIONS])(Safety *, Plan *) = {
	plan_has_effects, plan_may_fail, plan_may_vary};

/* The planner has yet to attach the subqueries that run for a Param. */
Safety
safety_while_planning(const PlannerInfo *root)
{
	Safety safety = {root->glob->subplans};

	for (; root != NULL; root = root->parent_root)
		safety.init_plans = list_concat(safety.init_plans, root->init_plans);
	return safety;
}

/* Is the answer yes for any of them? */
bool
children_answer(Safety *safety, Question question, Plan *plan)
{
	List *slots = plan_child_slots(plan);
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, slots)
	{
		if (answers[question](safety, *(Plan **) lfirst(cell)))
			return true;
	}
	return false;
}

bool
subplan_answer(Safety *safety, Question question, int plan_id)
{
	Plan *plan;

	if (safety == NULL)
		return true;
	if (!bms_is_member(plan_id, safety->answered[question]))
	{
		plan = list_nth(safety->subplans, plan_id - 1);
		if (plan == NULL || answers[question](safety, plan))
			safety->affirmed[question] =
				bms_add_member(safety->affirmed[question], plan_id);
		safety->answered[question] =
			bms_add_member(safety->answered[question], plan_id);
	}
	return bms_is_member(plan_id, safety->affirmed[question]);
}

/* NULL if the parameter is a mere value, as from a nested loop. */
SubPlan *
init_plan_of(const Safety *safety, const Param *param)
{
	ListCell *cell;

	foreach(cell, safety->init_plans)
	{
		SubPlan *init_plan = lfirst(cell);

		if (param->paramkind == PARAM_EXEC &&
			list_member_int(init_plan->setParam, param->paramid))
			return init_plan;
	}
	return NULL;
}
