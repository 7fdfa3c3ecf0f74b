/*
 * dry_run.c
 *		Finding out whether some operands can be computed without an error.
 *
 * They are computed in a subtransaction, and an error ends only that.  They are
 * stable, so they will do the same when they are computed in earnest.
 *
 * A subquery is never run for this.  If an operand reads the result of one, the
 * verdict waits until the query itself has needed it.
 *
 * There are no subtransactions in parallel mode before PostgreSQL 17.  So the
 * leader of a parallel plan finds out before it starts, and tells its workers.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "access/xact.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/resowner.h"

#include "compat.h"
#include "exec/dry_run.h"
#include "spec/builtins.h"

static bool
awaits_subquery(Node *node, void *estate)
{
	const Param *param = (const Param *) node;

	if (node != NULL && IsA(node, Param) && param->paramkind == PARAM_EXEC)
		return ((EState *) estate)
				   ->es_param_exec_vals[param->paramid]
				   .execPlan != NULL;
	return expression_tree_walker(node, awaits_subquery, estate);
}

/* False for a pattern that could fail.  Any other doubt ends in an error. */
static bool
compute_all(const Doubts *doubts, ExprContext *context)
{
	bool is_null;
	ListCell *cell;

	foreach(cell, doubts->operands)
		ExecEvalExpr(ExecInitExpr(lfirst(cell), NULL), context, &is_null);
	foreach(cell, doubts->patterns)
	{
		Datum value =
			ExecEvalExpr(ExecInitExpr(lfirst(cell), NULL), context, &is_null);
		const char *pattern = is_null ? "" : TextDatumGetCString(value);

		if (!pattern_cannot_fail(pattern, strlen(pattern)))
			return false;
	}
	return true;
}

/* A cancellation, a timeout or a deadlock says nothing of the operands. */
static bool
is_meant_for_query(int code)
{
	return ERRCODE_TO_CATEGORY(code) == ERRCODE_OPERATOR_INTERVENTION ||
		   ERRCODE_TO_CATEGORY(code) == ERRCODE_TRANSACTION_ROLLBACK;
}

static bool
succeeds(const Doubts *doubts, EState *estate)
{
	MemoryContext previous = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;
	volatile bool is_safe = false;

	BeginInternalSubTransaction(NULL);
	PG_TRY();
	{
		ExprContext *context = CreateStandaloneExprContext();

		context->ecxt_param_list_info = estate->es_param_list_info;
		context->ecxt_param_exec_vals = estate->es_param_exec_vals;
		is_safe = compute_all(doubts, context);
		FreeExprContext(context, true);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(previous);
		error = CopyErrorData();
		FlushErrorState();
	}
	PG_END_TRY();
	RollbackAndReleaseCurrentSubTransaction();
	MemoryContextSwitchTo(previous);
	CurrentResourceOwner = owner;
	if (error != NULL && is_meant_for_query(error->sqlerrcode))
		ReThrowError(error);
	return is_safe;
}

/* The result of a subquery is there already, so it needs no computing. */
static bool
are_mere_results(const Doubts *doubts)
{
	ListCell *cell;

	foreach(cell, doubts->operands)
	{
		if (!IsA(lfirst(cell), Param))
			return false;
	}
	return doubts->patterns == NIL;
}

void
dry_run_init(DryRun *run, const Doubts *doubts, EState *estate)
{
	*run = (DryRun){doubts, estate,
					doubts_exist(doubts) ? VERDICT_OPEN : VERDICT_SAFE};
}

/*
 * A worker cannot tell which results it was sent, so it must have been told.  In
 * a serializable transaction, a function could take locks that the query does not.
 */
DryRunVerdict
dry_run_verdict(DryRun *run)
{
	const Doubts *doubts = run->doubts;

	if (run->verdict == VERDICT_OPEN &&
		(IsParallelWorker() || IsolationIsSerializable()))
		run->verdict = VERDICT_UNSAFE;
	if (run->verdict != VERDICT_OPEN ||
		awaits_subquery((Node *) doubts->operands, run->estate) ||
		awaits_subquery((Node *) doubts->patterns, run->estate))
		return run->verdict;
	run->verdict = are_mere_results(doubts) || (!IsInParallelMode() &&
												succeeds(doubts, run->estate))
					   ? VERDICT_SAFE
					   : VERDICT_UNSAFE;
	return run->verdict;
}
