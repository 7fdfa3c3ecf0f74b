/*
 * final_step.c
 *		The server's own aggregation, over partial groups instead of rows.
 *
 * It is a copy of the planned Agg node, and of the Sort beneath if there is
 * one, that combines states as the leader of a parallel plan does.  Its input
 * has the columns of the planned one, so that all references to keys stay as
 * they are, and then a column for each state.
 *
 * The copies are not in the tree of the query.  EXPLAIN shows what they did at
 * the nodes that they stand in for.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "jit/jit.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"

#include "exec/batch/final_step.h"
#include "spec/batches.h"

typedef struct States
{
	List *aggregates;
	int first_column;
} States;

/* The place of the node that gives an Agg its rows, through a sort or not. */
PlanState **
aggregation_input(PlanState *aggregation)
{
	PlanState **input = &outerPlanState(aggregation);

	return is_sort((*input)->plan) ? &outerPlanState(*input) : input;
}

static Oid
state_type_of(const Aggref *call)
{
	return call->aggtranstype == INTERNALOID ? BYTEAOID : call->aggtranstype;
}

static Node *
combine_states(Node *node, void *context)
{
	const States *states = context;
	Aggref *call;
	int number = 0;

	if (node == NULL || !IsA(node, Aggref))
		return expression_tree_mutator(node, combine_states, context);
	call = memcpy(palloc(sizeof(Aggref)), node, sizeof(Aggref));
	while (list_nth_node(Aggref, states->aggregates, number)->aggtransno !=
		   call->aggtransno)
		number++;
	call->aggsplit |= AGGSPLIT_FINAL_DESERIAL;
	call->aggfilter = NULL;
	call->args = list_make1(makeTargetEntry(
		(Expr *) makeVar(OUTER_VAR,
						 (AttrNumber) (states->first_column + number),
						 state_type_of(call), -1, call->aggcollid, 0),
		1, NULL, false));
	return (Node *) call;
}

static List *
add_column(List *columns, Oid type, int32 typmod, Oid collation)
{
	return lappend(
		columns,
		makeTargetEntry((Expr *) makeNullConst(type, typmod, collation),
						(AttrNumber) (list_length(columns) + 1), NULL, false));
}

/* A node that has the columns of the partial groups, and is never run. */
static Plan *
plan_input_stub(const Plan *input, List *aggregates)
{
	Plan *stub = (Plan *) makeNode(Result);
	ListCell *cell;

	foreach(cell, input->targetlist)
	{
		Node *column = (Node *) lfirst_node(TargetEntry, cell)->expr;

		stub->targetlist =
			add_column(stub->targetlist, exprType(column), exprTypmod(column),
					   exprCollation(column));
	}
	foreach(cell, aggregates)
		stub->targetlist =
			add_column(stub->targetlist, state_type_of(lfirst(cell)), -1,
					   lfirst_node(Aggref, cell)->aggcollid);
	stub->plan_width = input->plan_width;
	return stub;
}

/* A flat copy over another child.  Any change of parameters reaches that. */
static void *
copy_node(const Plan *plan, Size size, Plan *child, const Plan *top)
{
	Plan *copy = memcpy(palloc(size), plan, size);

	copy->initPlan = NIL;
	copy->lefttree = child;
	child->allParam = top->allParam;
	return copy;
}

static Plan *
plan_final_step(const Plan *planned, List *aggregates)
{
	const Plan *sort = outerPlan(planned);
	const Plan *input = is_sort(sort) ? outerPlan(sort) : sort;
	States states = {aggregates, list_length(input->targetlist) + 1};
	Plan *child = plan_input_stub(input, aggregates);
	Agg *combining;

	if (sort != input)
	{
		child = copy_node(
			sort, IsA(sort, Sort) ? sizeof(Sort) : sizeof(IncrementalSort),
			child, planned);
		child->targetlist = outerPlan(child)->targetlist;
	}
	combining = copy_node(planned, sizeof(Agg), child, planned);
	if (aggregates != NIL)
	{
		combining->aggsplit |= AGGSPLIT_FINAL_DESERIAL;
		combining->plan.targetlist =
			(List *) combine_states((Node *) planned->targetlist, &states);
		combining->plan.qual =
			(List *) combine_states((Node *) planned->qual, &states);
	}
	return &combining->plan;
}

/*
 * The caller has set the supplier.  Without "aggregates", which have a state
 * each, that gives rows as the planned node would get them.
 */
void
final_step_init(FinalStep *step, AggState *planned, List *aggregates,
				int eflags)
{
	PlanState *top = &planned->ss.ps;
	EState *estate = top->state;
	MemoryContext previous = MemoryContextSwitchTo(estate->es_query_cxt);
	Plan *plan = plan_final_step(top->plan, aggregates);
	int jit_flags = estate->es_jit_flags;
	PlanState *copy;

	/* So few rows would not repay compiling. */
	estate->es_jit_flags = PGJIT_NONE;
	copy = ExecInitNode(plan, estate, eflags);
	estate->es_jit_flags = jit_flags;
	MemoryContextSwitchTo(previous);

	step->planned = planned;
	step->copy = castNode(AggState, copy);
	step->slot =
		ExecStoreAllNullTuple((*aggregation_input(copy))->ps_ResultTupleSlot);
	copy->instrument = top->instrument;
	if (is_sort(outerPlan(plan)))
		outerPlanState(copy)->instrument = outerPlanState(top)->instrument;
	if (IsA(outerPlanState(copy), SortState))
	{
		SortState *sort = (SortState *) outerPlanState(copy);

		sort->shared_info = ((SortState *) outerPlanState(top))->shared_info;
		sort->am_worker = ((SortState *) outerPlanState(top))->am_worker;
	}
}

TupleTableSlot *
final_step_next(const FinalStep *step)
{
	PlanState *copy = &step->copy->ss.ps;

	return run_with_understudy(copy, aggregation_input(copy), step->supply,
							   step->argument);
}

/* Without changed parameters it may return the same rows, and ask for none. */
void
final_step_rescan(FinalStep *step, Bitmapset *changed)
{
	PlanState *node = &step->copy->ss.ps;

	UpdateChangedParamSet(node, changed);
	ExecReScan(node);
	while ((node = outerPlanState(node)) != NULL && node->chgParam != NULL)
		ExecReScan(node);
}

/* Have the planned nodes tell how much memory and disk the copies took. */
void
final_step_show(const FinalStep *step)
{
	AggState *planned = step->planned;
	const AggState *combining = step->copy;

	if (combining == NULL)
		return;
	planned->hash_mem_peak =
		Max(planned->hash_mem_peak, combining->hash_mem_peak);
	planned->hash_disk_used =
		Max(planned->hash_disk_used, combining->hash_disk_used);
	planned->hash_batches_used =
		Max(planned->hash_batches_used, combining->hash_batches_used);
	if (IsA(outerPlanState(planned), SortState))
	{
		SortState *sort = (SortState *) outerPlanState(planned);
		SortState *copy = (SortState *) outerPlanState(combining);

		/* No row is asked for any more, so the sort can change hands. */
		if (sort->tuplesortstate != NULL)
			return;
		sort->sort_Done = copy->sort_Done;
		sort->tuplesortstate = copy->tuplesortstate;
		copy->tuplesortstate = NULL;
	}
}

void
final_step_end(FinalStep *step)
{
	final_step_show(step);
	if (step->copy != NULL)
		ExecEndNode(&step->copy->ss.ps);
}
