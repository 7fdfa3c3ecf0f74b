/*
 * condition_step.c
 *		The step of Bloom Scan that tests a simple condition.
 *
 * The condition is a tree of AND and OR over leaves (see condition/leaf.h).  A
 * single row goes through it as through the server's evaluator.  A page goes
 * through it leaf by leaf, and is declined if its rows get to a leaf that is
 * not ready for them.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "exec/condition/leaf.h"
#include "spec/costs.h"
#include "exec/condition/subqueries.h"

/* After each page that it had to give back, a step waits twice as long. */
#define LONGEST_WAIT 64

typedef struct Condition
{
	ConditionKind kind;
	List *arms;				/* of Condition, in an AND or OR */
	Membership *membership; /* for a subquery */
	Leaf *leaf;				/* otherwise */
} Condition;

typedef struct ConditionStep
{
	Step step;
	Condition *top;
	List *variable; /* the leaves whose operands read parameters */
	int leaf_count;
	bool is_costly;

	/* In this pass: the rows of the pages declined, and those that came back. */
	int64 declined;
	int64 arrived;
	int pages_to_wait;
	int next_wait;
} ConditionStep;

static bool
holds_for_row(const Condition *condition, TupleTableSlot *slot)
{
	bool is_or = condition->kind == CONDITION_OR;
	ListCell *cell;

	if (condition->leaf != NULL)
		return leaf_test_row(condition->leaf, slot);
	if (condition->membership != NULL)
		return membership_test_row(condition->membership, slot);
	check_stack_depth();
	foreach(cell, condition->arms)
	{
		const Condition *arm = lfirst(cell);

		if ((arm->leaf != NULL ? leaf_test_row(arm->leaf, slot)
							   : holds_for_row(arm, slot)) == is_or)
			return is_or;
	}
	return !is_or;
}

/*
 * Keep the rows that pass all of these leaves, which are on one column.  Finding
 * the column is most of the work, so the two ends of a range share it.
 */
static pg_noinline bool
thin_by_leaves(const ListCell *arms, int count, PageRows *rows)
{
	Leaf *first = ((const Condition *) lfirst(arms))->leaf;
	const size_t size = (size_t) rows->count * sizeof(bool);
	Datum values[PAGE_ROWS];
	bool nulls[PAGE_ROWS];
	bool failed[PAGE_ROWS];

	if (!leaf_is_ready(first))
		return false;
	if (first->parsed.kind == CONDITION_FIXED)
	{
		rows->count = first->all_pass ? rows->count : 0;
		return true;
	}
	memset(nulls, 0, size);
	memset(failed, 0, size);
	column_fetch(&first->column, rows, values, nulls);
	for (int i = 0; i < count && memchr(failed, false, size) != NULL; i++)
	{
		Leaf *leaf = ((const Condition *) lfirst(&arms[i]))->leaf;

		if (!leaf_is_ready(leaf) ||
			!leaf_test_column(leaf, rows, values, nulls, failed))
			return false;
	}
	rows_keep(rows, failed, false);
	return true;
}

static bool thin(Condition *condition, PageRows *rows);

/* The column that the condition is a leaf on, or 0. */
static AttrNumber
column_of_leaf(const Condition *condition)
{
	if (condition->leaf == NULL)
		return InvalidAttrNumber;
	return condition->leaf->parsed.column;
}

static bool
thin_by_all(const List *arms, PageRows *rows)
{
	for (int at = 0, end; at < list_length(arms) && rows->count > 0; at = end)
	{
		AttrNumber column = column_of_leaf(list_nth(arms, at));

		for (end = at + 1; column != InvalidAttrNumber &&
						   end < list_length(arms) &&
						   column_of_leaf(list_nth(arms, end)) == column;)
			end++;
		if (!(end > at + 1
				  ? thin_by_leaves(list_nth_cell(arms, at), end - at, rows)
				  : thin(list_nth(arms, at), rows)))
			return false;
	}
	return true;
}

static inline void
copy_rows(PageRows *to, const PageRows *from)
{
	memcpy(to, from,
		   offsetof(PageRows, rows) + (size_t) from->count * sizeof(PageRow));
}

/* Keep the rows that are not in a subset of them, which is in their order. */
static void
subtract_rows(PageRows *rows, const PageRows *subset)
{
	bool is_in_subset[PAGE_ROWS];

	if (subset->count == 0)
		return;
	for (int i = 0, at = 0; i < rows->count; i++)
	{
		is_in_subset[i] = subset->rows[at].number == rows->rows[i].number;
		at += is_in_subset[i] & (at + 1 < subset->count);
	}
	rows_keep(rows, is_in_subset, false);
}

/* Each arm sees only the rows that the earlier ones did not pass. */
static pg_noinline bool
thin_by_any(const List *arms, PageRows *rows)
{
	PageRows left;
	PageRows passed;

	copy_rows(&left, rows);
	for (int at = 0; at < list_length(arms) && left.count > 0; at++)
	{
		copy_rows(&passed, &left);
		if (!thin(list_nth(arms, at), &passed))
			return false;
		subtract_rows(&left, &passed);
	}
	subtract_rows(rows, &left);
	return true;
}

/* Keep the rows that pass.  After a false, some may be missing all the same. */
static bool
thin(Condition *condition, PageRows *rows)
{
	if (condition->leaf != NULL)
		return thin_by_leaves(&(ListCell){.ptr_value = condition}, 1, rows);
	if (condition->membership != NULL)
		return membership_test_page(condition->membership, rows);
	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	return condition->kind == CONDITION_OR ? thin_by_any(condition->arms, rows)
										   : thin_by_all(condition->arms, rows);
}

static bool
test_row(Step *step, PageRows *row)
{
	ConditionStep *own = (ConditionStep *) step;
	bool passes = holds_for_row(
		own->top, step_parent(step)->ps_ExprContext->ecxt_scantuple);

	own->arrived++;
	tally_record(&step->tally, 1, passes);
	return passes;
}

/*
 * A page's rows may never be asked for, and an ordinary qual may drop them
 * first.  So a costly step takes single rows until it has seen that they come.
 */
static bool
may_work_ahead(const ConditionStep *own)
{
	return !own->is_costly ||
		   (own->arrived >= FEWEST_ARRIVALS &&
			(!own->step.has_guards ||
			 (double) own->arrived >= LEAST_ARRIVING * (double) own->declined));
}

static bool
test_page(Step *step, PageRows *rows)
{
	ConditionStep *own = (ConditionStep *) step;
	int count = rows->count;
	PageRows kept;

	if (own->pages_to_wait > 0)
		own->pages_to_wait--;
	else if (may_work_ahead(own))
	{
		copy_rows(&kept, rows);
		if (thin(own->top, &kept))
		{
			copy_rows(rows, &kept);
			own->next_wait = 0;
			tally_record(&step->tally, count, rows->count);
			return true;
		}
		own->pages_to_wait = own->next_wait / 2;
		own->next_wait = Min(2 * own->next_wait + 1, 2 * LONGEST_WAIT);
	}
	own->declined += count;
	return false;
}

/* The tree that rechecks an updated row is not told what has changed. */
static void
rescan(Step *step)
{
	ConditionStep *own = (ConditionStep *) step;
	const PlanState *scan = step_parent(step);
	ListCell *cell;

	foreach(cell, own->variable)
	{
		Leaf *leaf = lfirst(cell);

		if (bms_overlap(leaf->params, scan->chgParam) ||
			scan->state->es_epq_active != NULL)
			leaf_forget_operand(leaf);
	}
	own->declined = own->arrived = 0;
	own->pages_to_wait = own->next_wait = 0;
}

static void
explain(Step *step, List *ancestors, ExplainState *es)
{
	const Counters *counters = tally_counters(&step->tally);
	bool is_text = es->format == EXPLAIN_FORMAT_TEXT;

	step_explain_clause(step, "Batched Cond", ancestors, es);
	if (!es->analyze || (is_text && !es->verbose))
		return;
	es->indent += is_text;
	ExplainPropertyInteger("Comparisons", NULL, counters->comparisons, es);
	if (counters->builds > 0 || !is_text)
		ExplainPropertyInteger("Lists Hashed", NULL, counters->builds, es);
	es->indent -= is_text;
}

static const StepMethods methods = {CONDITIONS_GROUP, NULL,	  test_page,
									test_row,		  rescan, explain};

static Condition *
prepare(ConditionStep *own, Node *clause)
{
	Condition *condition = palloc0(sizeof(Condition));
	ParsedCondition parsed;
	ListCell *cell;

	check_stack_depth();
	condition_parse(clause, &parsed);
	condition->kind = parsed.kind;
	foreach(cell, parsed.arms)
		condition->arms = lappend(condition->arms, prepare(own, lfirst(cell)));
	if (condition->arms != NIL)
		return condition;

	own->is_costly |= ++own->leaf_count > MOST_CHEAP_LEAVES;
	if (parsed.kind == CONDITION_SUBQUERY)
	{
		condition->membership = membership_create(&own->step, &parsed);
		own->is_costly |= membership_is_costly(condition->membership);
		return condition;
	}
	condition->leaf = leaf_create(&own->step, &parsed);
	if (condition->leaf->params != NULL)
		own->variable = lappend(own->variable, condition->leaf);
	own->is_costly |=
		condition->leaf->methods != NULL && condition->leaf->methods->is_costly;
	return condition;
}

/* A NOT IN that stands alone has a step of its own. */
Step *
condition_step_create(const Step *common)
{
	List *subqueries = NIL;
	ConditionStep *own;

	if (subplan_of_not_in(common->clause) != NULL ||
		!condition_is_batchable_with(common->clause, &subqueries))
		return NULL;
	own = step_allocate(common, sizeof(ConditionStep), &methods);
	own->top = prepare(own, common->clause);
	own->step.is_constant = own->variable == NIL;
	return &own->step;
}
