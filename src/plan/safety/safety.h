/*
 * safety.h
 *		The questions on which every rewrite rests.
 *
 * Each is answered from a list of what is known to be safe.  A node or a
 * function that is not on it counts as the worst case.
 */
#ifndef BLOOM_SAFETY_H
#define BLOOM_SAFETY_H

#include "nodes/pathnodes.h"
#include "nodes/plannodes.h"

typedef enum Question
{
	HAS_EFFECTS,
	MAY_FAIL,
	MAY_VARY,
} Question;

#define QUESTIONS 3

typedef struct Answers
{
	Bitmapset *given;
	Bitmapset *affirmed;
} Answers;

typedef struct Safety
{
	List *subplans;
	List *init_plans; /* of SubPlan: these run when their Param is first read */

	bool has_node_ids; /* the planner gives them last */

	/* By their ids: many nodes can name one subplan, or stand above one join.
	 */
	Answers of_subplans[QUESTIONS];
	Answers of_joins[QUESTIONS];
} Safety;

typedef bool (*Answer)(Safety *safety, Plan *plan);

/* subplans.c */
extern Safety safety_while_planning(const PlannerInfo *root);
extern bool children_answer(Safety *safety, Question question, Plan *plan);
extern bool lasting_answer(Safety *safety, Question question, Plan *plan,
						   Answer find_out);
extern bool subplan_answer(Safety *safety, Question question, int plan_id);
extern SubPlan *init_plan_of(const Safety *safety, const Param *param);

/* effects.c: could anyone tell if it ran for fewer rows, or twice? */
extern bool expression_has_effects(Safety *safety, Node *expression);
extern bool plan_has_effects(Safety *safety, Plan *plan);

/* may_fail.c: could it raise an error for a row that it was not meant for? */
extern bool expression_may_fail(Safety *safety, Node *expression);
extern bool node_may_fail(Safety *safety, Plan *plan);
extern bool plan_may_fail(Safety *safety, Plan *plan);
extern bool aggregate_is_plain(const Aggref *call);

/* may_vary.c: could it give other rows the next time, or in another process? */
extern bool plan_may_vary(Safety *safety, Plan *plan);

/*
 * May it be computed anywhere, for any row?  Without a Safety to look them up
 * in, subqueries and the executor's parameters count as unknown.
 */
static inline bool
expression_is_safe_anywhere(Node *expression)
{
	return !expression_may_fail(NULL, expression) &&
		   !expression_has_effects(NULL, expression);
}

#endif
