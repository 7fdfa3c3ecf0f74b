/*
 * utility.c
 *		The utility command, if any, for which a query is planned or run.
 *
 * The query inside a command such as CREATE TABLE AS is tracked under the id of
 * the command, as pg_stat_statements counts it.  It may have none of its own.
 */
#include "postgres.h"

#include "tcop/utility.h"

#include "stats/utility.h"

typedef struct Command
{
	bool is_in_explain;

	/* Of the innermost command that holds a query. */
	const char *source;
	uint64 query_id;
} Command;

static ProcessUtility_hook_type next_process_utility = standard_ProcessUtility;

static Command current = {0};

/* Also true in the functions that an EXPLAIN ANALYZE calls. */
bool
utility_is_explain(void)
{
	return current.is_in_explain;
}

/*
 * The id under which a query is tracked, or 0.  A command hands the planner its
 * own source text, and no query of a function that it calls has that.
 */
uint64
tracked_query_id(const Query *query, const char *source)
{
	if (source == current.source && current.query_id != 0)
		return current.query_id;
	return query->queryId;
}

static bool
holds_a_query(const Node *command)
{
	return IsA(command, CreateTableAsStmt) || IsA(command, DeclareCursorStmt) ||
		   IsA(command, RefreshMatViewStmt);
}

static void
process_utility(PlannedStmt *statement, const char *source, bool is_read_only,
				ProcessUtilityContext context, ParamListInfo params,
				QueryEnvironment *environment, DestReceiver *dest,
				QueryCompletion *completion)
{
	Command enclosing = current;

	if (IsA(statement->utilityStmt, ExplainStmt))
		current.is_in_explain = true;
	else if (holds_a_query(statement->utilityStmt))
		current = (Command){current.is_in_explain, source, statement->queryId};
	PG_TRY();
	{
		next_process_utility(statement, source, is_read_only, context, params,
							 environment, dest, completion);
	}
	PG_FINALLY();
	{
		current = enclosing;
	}
	PG_END_TRY();
}

void
utility_install(void)
{
	if (ProcessUtility_hook != NULL)
		next_process_utility = ProcessUtility_hook;
	ProcessUtility_hook = process_utility;
}
