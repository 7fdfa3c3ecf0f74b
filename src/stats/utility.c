/*
 * utility.c
 *		The utility command, if any, for which a query is planned or run.
 *
 * The query inside a command such as CREATE TABLE AS may have no id.  It is then
 * tracked under that of the command, as pg_stat_statements counts it.
 */
#include "postgres.h"

#include "tcop/utility.h"

#include "stats/utility.h"

typedef struct Command
{
	bool is_in_explain;
	uint64 query_id; /* 0 once its query has taken it */
} Command;

static ProcessUtility_hook_type next_process_utility = standard_ProcessUtility;

static Command current = {0};

/* Also true in the functions that an EXPLAIN ANALYZE calls. */
bool
utility_is_explain(void)
{
	return current.is_in_explain;
}

/* For a query that has no id of its own.  0 if it is not such a command's. */
uint64
utility_take_query_id(void)
{
	uint64 query_id = current.query_id;

	current.query_id = 0;
	return query_id;
}

static bool
holds_a_query(const Node *command)
{
	if (IsA(command, CreateTableAsStmt))
		return ((const Query *) ((const CreateTableAsStmt *) command)->query)
				   ->commandType == CMD_SELECT;
	return IsA(command, DeclareCursorStmt) || IsA(command, RefreshMatViewStmt);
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
		current.query_id = statement->queryId;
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
