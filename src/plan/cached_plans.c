/*
 * cached_plans.c
 *		Having cached plans made again when what they were made for has changed.
 *
 * A plan lists the functions that it depends on, by the hashes of their catalog
 * rows, and is dropped when one of those changes.  A mark is a made-up hash in
 * that list.  Announcing a change to it drops the marked plans of this process,
 * and no others.  A real function with the same hash only costs a replanning.
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/guc_tables.h"
#include "utils/inval.h"
#include "utils/syscache.h"

#include "compat.h"
#include "plan/cached_plans.h"

#define HASH_OF_MARK(mark) (0xB100F170U + (uint32) (mark))
#define HASH_OF_NAME(name) (HASH_OF_MARK(PLAN_MARKS) + (name))

static bool has_marked[PLAN_MARKS];

static GucEnumAssignHook next_isolation_hook = NULL;
static GucEnumAssignHook next_default_isolation_hook = NULL;

static void
add_dependency(List **dependencies, uint32 hash)
{
	PlanInvalItem *item = makeNode(PlanInvalItem);

	item->cacheId = PROCOID;
	item->hashValue = hash;
	*dependencies = lappend(*dependencies, item);
}

/* "dependencies" are the invalItems of a plan, finished or not. */
void
cached_plan_mark(List **dependencies, PlanMark mark)
{
	add_dependency(dependencies, HASH_OF_MARK(mark));
	has_marked[mark] = true;
}

bool
cached_plan_has_mark(const PlannedStmt *statement, PlanMark mark)
{
	ListCell *cell;

	foreach(cell, statement->invalItems)
	{
		if (lfirst_node(PlanInvalItem, cell)->hashValue == HASH_OF_MARK(mark))
			return true;
	}
	return false;
}

void
cached_plans_invalidate(PlanMark mark)
{
	if (has_marked[mark])
		CallSyscacheCallbacks(PROCOID, HASH_OF_MARK(mark));
}

void
cached_plan_give_name(PlannedStmt *statement, uint32 name)
{
	add_dependency(&statement->invalItems, HASH_OF_NAME(name));
}

void
cached_plan_invalidate_named(uint32 name)
{
	CallSyscacheCallbacks(PROCOID, HASH_OF_NAME(name));
}

/* Another plan would take other predicate locks than PostgreSQL's own. */
static void
note_isolation(int level, void *extra, GucEnumAssignHook next_hook)
{
	if (level == XACT_SERIALIZABLE)
		cached_plans_invalidate(MARK_REPRICED);
	if (next_hook != NULL)
		next_hook(level, extra);
}

static void
assign_isolation(int level, void *extra)
{
	note_isolation(level, extra, next_isolation_hook);
}

static void
assign_default_isolation(int level, void *extra)
{
	note_isolation(level, extra, next_default_isolation_hook);
}

/*
 * The server has no hook for the start of a transaction.  But one can become
 * serializable only through these two settings, so we listen to them.
 */
void
bloom_install_isolation_watch(void)
{
	int count;
	struct config_generic **settings = LIST_SETTINGS(&count);

	for (int i = 0; i < count; i++)
	{
		struct config_enum *setting = (struct config_enum *) settings[i];

		if (settings[i]->vartype != PGC_ENUM)
			continue;
		if (setting->variable == &XactIsoLevel)
		{
			next_isolation_hook = setting->assign_hook;
			setting->assign_hook = assign_isolation;
		}
		else if (setting->variable == &DefaultXactIsoLevel)
		{
			next_default_isolation_hook = setting->assign_hook;
			setting->assign_hook = assign_default_isolation;
		}
	}
}
