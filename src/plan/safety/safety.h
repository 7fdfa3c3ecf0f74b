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

#include "spec/doubts.h"

#define QUESTIONS 4

typedef struct Answers
{
	Bitmapset *given;
	Bitmapset *affirmed;
} Answers;

/* Could a setting change while our nodes are at work? */
typedef enum SettingsStability
{
	STABILITY_UNKNOWN,
	SETTINGS_FIXED,
	SETTINGS_FIXED_UNLESS_SUSPENDED, /* as a cursor is, between two fetches */
	SETTINGS_MAY_CHANGE,
} SettingsStability;

typedef struct Safety
{
	List *subplans;
	List *init_plans; /* of SubPlan: these run when their Param is first read */

	bool has_node_ids;		 /* the planner gives them last */
	const PlannerInfo *root; /* of any level of the statement; may be NULL */
	Plan *top;				 /* NULL until the plan is finished */
	List **dependencies;	 /* the plan's PlanInvalItems */
	SettingsStability stability;

	/* If not NULL, may_fail.c sets operands aside here, and goes on. */
	Doubts *doubts;

	/* By id, as many nodes can name one subplan or stand above one join. */
	Answers of_subplans[QUESTIONS];
	Answers of_joins[QUESTIONS];
} Safety;

typedef bool (*Answer)(Safety *safety, Plan *plan);

typedef struct Question
{
	int index;
	Answer ask;
} Question;

#define HAS_EFFECTS ((Question){0, plan_has_effects})
#define MAY_FAIL ((Question){1, plan_may_fail})
#define MAY_VARY ((Question){2, plan_may_vary})
#define READS_SETTINGS ((Question){3, plan_reads_settings})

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
extern bool aggregate_is_volatile(Safety *safety, Oid aggregate);

/* may_fail.c: could it raise an error for a row that it was not meant for? */
extern bool expression_may_fail(Safety *safety, Node *expression);
extern bool node_may_fail(Safety *safety, Plan *plan);
extern bool comparing_rows_may_fail(const Plan *plan);
extern bool plan_may_fail(Safety *safety, Plan *plan);
extern bool expression_may_fail_beyond(const Safety *safety, Node *expression,
									   Doubts *doubts);
extern bool plan_may_fail_beyond(const Safety *safety, Plan *plan,
								 Doubts *doubts);
extern bool aggregate_is_plain(const Aggref *call);

/* replanning.c: may this query get another plan than it would without us? */
extern bool level_may_be_replanned(PlannerInfo *root);

/* may_vary.c: could it give other rows the next time, or in another process? */
extern bool plan_may_vary(Safety *safety, Plan *plan);

/*
 * settings.c: could it give another result if it ran a little sooner or later?
 */
extern bool expression_reads_settings(Safety *safety, Node *expression);
extern bool plan_reads_settings(Safety *safety, Plan *plan);
extern bool may_compute_once(Safety *safety, Node *expression,
							 bool *needs_single_run);
extern bool settings_allow_rewrite(Safety *safety, bool *needs_single_run);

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
