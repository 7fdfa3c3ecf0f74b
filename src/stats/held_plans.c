/*
 * held_plans.c
 *		Having a cached plan made again, once it needs a twin.
 *
 * The planner cannot tell whether a plan will be kept, so it makes only that of
 * the side drawn.  When a later run draws the other side, we invalidate the
 * plan, and the statement is then planned for both.  That happens once, and the
 * runs can change sides freely from then on.
 *
 * The run that asks has to keep the plan that it has.  It leaves its lot to the
 * next, so that every run is as likely as any other to be a control run.
 */
#include "postgres.h"

#include "lib/ilist.h"
#include "utils/memutils.h"

#include "plan/cached_plans.h"
#include "stats/held_plans.h"
#include "stats/stats.h"

typedef struct Request
{
	uint64 query_id; /* 0 for none */
	double lot;
} Request;

/* A cached plan that serves one side.  This lives in the plan's own memory. */
typedef struct HeldPlan
{
	dlist_node member;
	MemoryContextCallback on_release;
	uint32 name;
	bool has_asked;
	Request request;
} HeldPlan;

static dlist_head held_plans = DLIST_STATIC_INIT(held_plans);
static uint32 last_name = 0;

/* The plan cache frees an invalid plan just before it makes the next. */
static Request last_released = {0};

/* Lets us invalidate this plan alone, should it be cached.  Never gives 0. */
uint32
held_plan_name(PlannedStmt *statement)
{
	last_name = last_name % LAST_PLAN_NAME + 1;
	cached_plan_give_name(statement, last_name);
	return last_name;
}

static void
release(void *argument)
{
	HeldPlan *plan = argument;

	dlist_delete(&plan->member);
	if (plan->has_asked)
		last_released = plan->request;
}

/*
 * For a plan's first run.  One that is not in the plan cache stays on its side;
 * before PostgreSQL 18, a SQL function keeps such plans for one outer query.
 */
void
held_plan_watch(PlanLabel *label)
{
	MemoryContext memory = GetMemoryChunkContext(label);
	HeldPlan *plan;

	if (label->held_as == 0 || strcmp(memory->name, "CachedPlan") != 0)
		return;
	plan = MemoryContextAlloc(memory, sizeof(HeldPlan));
	*plan = (HeldPlan){.on_release = {release, plan},
					   .name = label->held_as,
					   .request.query_id = label->query_id};
	MemoryContextRegisterResetCallback(memory, &plan->on_release);
	dlist_push_head(&held_plans, &plan->member);
}

static void
ask_for_twin(HeldPlan *plan, double lot)
{
	if (plan->has_asked)
		return;
	plan->has_asked = true;
	plan->request.lot = lot;
	cached_plan_invalidate_named(plan->name);
}

void
held_plan_ask_for_twin(const PlanLabel *label, double lot)
{
	dlist_iter iterator;

	dlist_foreach(iterator, &held_plans)
	{
		HeldPlan *plan = dlist_container(HeldPlan, member, iterator.cur);

		if (plan->name == label->held_as)
			ask_for_twin(plan, lot);
	}
}

/* A setting that bears on the lots changes.  The very next run must obey it. */
void
bloom_sides_will_change(void)
{
	dlist_iter iterator;

	dlist_foreach(iterator, &held_plans)
		ask_for_twin(dlist_container(HeldPlan, member, iterator.cur), NO_LOT);
}

/*
 * Is the statement being planned only because its last plan asked for a twin?
 * Call it for every statement, since a request holds for the next one alone.
 */
bool
held_plan_has_asked(uint64 query_id, double *lot)
{
	bool has_asked = last_released.query_id == query_id;

	*lot = has_asked ? last_released.lot : NO_LOT;
	last_released.query_id = 0;
	return has_asked;
}
