/*
 * subplans.c
 *		Following the questions of safety.h into a node's children and its
 *		subqueries.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "plan/plan_tree.h"
#include "plan/safety/safety.h"

/* The planner has yet to attach the subqueries that run for a Param. */
Safety
safety_while_planning(const PlannerInfo *root)
{
	Safety safety = {root->glob->subplans, .root = root,
					 .dependencies = &root->glob->invalItems};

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
		if (question.ask(safety, *(Plan **) lfirst(cell)))
			return true;
	}
	return false;
}

static bool
answer_once(Safety *safety, Answers *known, int id, Plan *plan, Answer find_out)
{
	if (!bms_is_member(id, known->given))
	{
		if (find_out(safety, plan))
			known->affirmed = bms_add_member(known->affirmed, id);
		known->given = bms_add_member(known->given, id);
	}
	return bms_is_member(id, known->affirmed);
}

/*
 * For a question whose "no" outlasts our edits: what we add under a join has no
 * effects, and can fail only where the join could.
 */
bool
lasting_answer(Safety *safety, Question question, Plan *plan, Answer find_out)
{
	if (safety == NULL || !safety->has_node_ids || !node_has(plan, JOINS))
		return find_out(safety, plan);
	return answer_once(safety, &safety->of_joins[question.index],
					   plan->plan_node_id, plan, find_out);
}

bool
subplan_answer(Safety *safety, Question question, int plan_id)
{
	Plan *plan =
		safety != NULL ? list_nth(safety->subplans, plan_id - 1) : NULL;

	return plan == NULL ||
		   answer_once(safety, &safety->of_subplans[question.index], plan_id,
					   plan, question.ask);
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
