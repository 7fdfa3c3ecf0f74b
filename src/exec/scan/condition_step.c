/*
 * condition_step.c
 *		The step of Bloom Scan that tests a simple condition.
 *
 * An operand that is not a constant is computed once a scan.  That can fail,
 * so it is left until a single row needs it, and only then are pages taken.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "utils/array.h"
#include "utils/date.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "exec/scan/step.h"
#include "spec/condition.h"
#include "spec/costs.h"

typedef struct Condition
{
	ParsedCondition parsed;
	List *arms;						  /* of Condition */
	struct Condition *next_on_column; /* the other end of a range, say */
	Column column;
	Column other;
	FmgrInfo function;

	/* The operand's values that are not NULL. */
	ExprState *operand; /* NULL for a constant */
	bool is_known;
	bool never_holds;
	int count;
	Datum *values;
	int64 *numbers; /* sorted */
} Condition;

typedef struct ConditionStep
{
	Step step;
	Condition *top;
	List *variable; /* the leaves whose operands are not constants */
	ExprContext *context;
	int unknown; /* how many of those are yet to be computed */
	bool is_costly;
} ConditionStep;

/*
 * An integer in the server's order of floats: the two zeros are equal, and so
 * are all NaNs, which come last.
 */
BF_INLINE int64
rank_of_float(double value)
{
	int64 bits = (int64) bf_double_to_bits(value);

	if (isnan(value))
		return PG_INT64_MAX;
	return bits < 0 ? PG_INT64_MIN - bits : bits;
}

/* A date beyond all timestamps is still before infinity. */
BF_INLINE int64
rank_of_date(DateADT date)
{
	if (unlikely(DATE_NOT_FINITE(date)))
		return DATE_IS_NOBEGIN(date) ? DT_NOBEGIN : DT_NOEND;
	return date < TIMESTAMP_END_JULIAN - POSTGRES_EPOCH_JDATE
			   ? date * USECS_PER_DAY
			   : DT_NOEND - 1;
}

static void
to_numbers(const ParsedCondition *parsed, Oid type, const Datum *values,
		   const bool *nulls, int count, int64 *numbers)
{
#define CONVERT_EACH(is_by_value, conversion)                                  \
	for (int i = 0; i < count; i++)                                            \
	numbers[i] = (is_by_value) || !nulls[i] ? conversion(values[i]) : 0
#define RANK_OF_FLOAT4(value) rank_of_float((double) DatumGetFloat4(value))
#define RANK_OF_FLOAT8(value) rank_of_float(DatumGetFloat8(value))
#define RANK_OF_DATE(value) rank_of_date(DatumGetDateADT(value))

	if (type == DATEOID && parsed->mixes_dates)
		CONVERT_EACH(true, RANK_OF_DATE);
	else if (type == INT4OID || type == DATEOID)
		CONVERT_EACH(true, DatumGetInt32);
	else if (type == INT2OID)
		CONVERT_EACH(true, DatumGetInt16);
	else if (type == FLOAT4OID)
		CONVERT_EACH(true, RANK_OF_FLOAT4);
	else if (type == FLOAT8OID)
		CONVERT_EACH(FLOAT8PASSBYVAL, RANK_OF_FLOAT8);
	else
		CONVERT_EACH(FLOAT8PASSBYVAL, DatumGetInt64);
}

static int
compare_numbers(const void *a, const void *b, void *unused)
{
	int64 left = *(const int64 *) a;
	int64 right = *(const int64 *) b;

	return (left > right) - (left < right);
}

/* A NULL in a list matters only to <> ALL, which then never holds. */
static void
set_operand(Condition *condition, Datum value, bool is_null)
{
	const ParsedCondition *parsed = &condition->parsed;
	bool *nulls = &is_null;
	int count = 1;
	int16 length;
	bool by_value;
	char alignment;

	get_typlenbyvalalign(parsed->operand_type, &length, &by_value, &alignment);
	condition->values = palloc(sizeof(Datum));
	if (!is_null && parsed->is_list)
		deconstruct_array(DatumGetArrayTypePCopy(value), parsed->operand_type,
						  length, by_value, alignment, &condition->values,
						  &nulls, &count);
	else
		condition->values[0] = value;

	condition->count = 0;
	for (int i = 0; i < count; i++)
	{
		if (nulls[i])
			continue;
		value = condition->values[i];
		condition->values[condition->count++] =
			length == -1 ? PointerGetDatum(PG_DETOAST_DATUM_COPY(value))
						 : datumCopy(value, by_value, length);
		nulls[condition->count - 1] = false;
	}
	condition->never_holds =
		condition->count < count &&
		(condition->count == 0 || parsed->holds_if == HOLDS_IF_UNEQUAL);
	if (parsed->kind == CONDITION_NUMBER)
	{
		condition->numbers = palloc((size_t) count * sizeof(int64));
		to_numbers(parsed, parsed->operand_type, condition->values, nulls,
				   condition->count, condition->numbers);
		qsort_interruptible(condition->numbers, (size_t) condition->count,
							sizeof(int64), compare_numbers, NULL);
	}
	condition->is_known = true;
}

static void
compute_operand(ConditionStep *own, Condition *condition)
{
	MemoryContext previous =
		MemoryContextSwitchTo(own->context->ecxt_per_tuple_memory);
	bool is_null;
	Datum value = ExecEvalExpr(condition->operand, own->context, &is_null);

	set_operand(condition, value, is_null);
	MemoryContextSwitchTo(previous);
	own->unknown--;
}

BF_INLINE bool
holds(int holds_if, int64 left, int64 right)
{
	return (holds_if >> ((left >= right) + (left > right)) & 1) != 0;
}

static void
test_numbers(const Condition *condition, const PageRows *rows,
			 const Datum *values, bool *nulls, bool *passes)
{
	const ParsedCondition *parsed = &condition->parsed;
	const int holds_if = parsed->holds_if;
	const int count = rows->count;
	int64 numbers[PAGE_ROWS];

	to_numbers(parsed, parsed->column_type, values, nulls, count, numbers);
	if (parsed->kind == CONDITION_COLUMNS)
	{
		Datum other_values[PAGE_ROWS];
		int64 others[PAGE_ROWS];

		column_fetch(&condition->other, rows, other_values, nulls);
		to_numbers(parsed, parsed->operand_type, other_values, nulls, count,
				   others);
		for (int i = 0; i < count; i++)
			passes[i] = holds(holds_if, numbers[i], others[i]);
	}
	else if (condition->count == 1)
	{
		const int64 operand = condition->numbers[0];

		for (int i = 0; i < count; i++)
			passes[i] = holds(holds_if, numbers[i], operand);
	}
	else
	{
		for (int i = 0; i < count; i++)
		{
			const int64 *at = condition->numbers;

			/* Without a branch that depends on the row. */
			for (int left = condition->count; left > 1; left -= left / 2)
				at += at[left / 2] <= numbers[i] ? left / 2 : 0;
			passes[i] = (*at == numbers[i]) == (holds_if == HOLDS_IF_EQUAL);
		}
	}
}

/* In a list, one match settles it: for = ANY, and against <> ALL. */
static bool
call_function(Condition *condition, Datum value)
{
	bool is_all = condition->parsed.holds_if == HOLDS_IF_UNEQUAL;

	for (int i = 0; i < condition->count; i++)
	{
		if (DatumGetBool(FunctionCall2Coll(&condition->function,
										   condition->parsed.collation, value,
										   condition->values[i])) != is_all)
			return !is_all;
	}
	return is_all;
}

/* The operator can tell a value that is stored elsewhere by its length. */
static void
test_bytes(Condition *condition, int count, const Datum *values,
		   const bool *nulls, bool *passes)
{
	Oid type = condition->parsed.column_type;
	bool is_unequal = condition->parsed.holds_if == HOLDS_IF_UNEQUAL;

	memset(passes, is_unequal, (size_t) count * sizeof(bool));
	for (int at = 0; at < condition->count; at++)
	{
		KeyField operand = bytes_of(condition->values[at], type);

		for (int i = 0; i < count; i++)
		{
			KeyField field;

			if (nulls[i])
				continue;
			if (unlikely(condition->column.length == -1 &&
						 varlena_is_heavy(values[i])))
			{
				if (at == 0)
					passes[i] = call_function(condition, values[i]);
				continue;
			}
			field = bytes_of(values[i], type);
			if (field.length == operand.length &&
				(field.length == 0 || field.bytes[0] == operand.bytes[0]) &&
				memcmp(field.bytes, operand.bytes, field.length) == 0)
				passes[i] = !is_unequal;
		}
	}
}

/* Give a short value the long header that the operator would allocate for. */
static bool
test_numeric(Condition *condition, Datum value)
{
	const char *stored = DatumGetPointer(value);
	int32 unpacked[(VARATT_SHORT_MAX + VARHDRSZ) / sizeof(int32) + 1];

	if (VARATT_IS_EXTERNAL(stored) || !VARATT_IS_SHORT(stored))
		return call_function(condition, value);
	SET_VARSIZE(unpacked, VARSIZE_SHORT(stored) - VARHDRSZ_SHORT + VARHDRSZ);
	memcpy(unpacked + 1, VARDATA_SHORT(stored),
		   VARSIZE_SHORT(stored) - VARHDRSZ_SHORT);
	return call_function(condition, PointerGetDatum(unpacked));
}

/* Flag as "failed" the rows that do not pass, beside those that already are. */
static void
test_values(Condition *condition, const PageRows *rows, const Datum *values,
			bool *failed)
{
	int count = rows->count;
	bool passes[PAGE_ROWS];

	if (condition->parsed.kind == CONDITION_BYTES)
		test_bytes(condition, count, values, failed, passes);
	else if (condition->parsed.kind == CONDITION_NUMERIC)
	{
		for (int i = 0; i < count; i++)
			passes[i] = !failed[i] && test_numeric(condition, values[i]);
	}
	else
		test_numbers(condition, rows, values, failed, passes);
	for (int i = 0; i < count; i++)
		failed[i] |= !passes[i];
}

static void
test_leaf(ConditionStep *own, Condition *condition, PageRows *rows)
{
	const ParsedCondition *parsed = &condition->parsed;
	Datum values[PAGE_ROWS];
	bool nulls[PAGE_ROWS];

	if (!condition->is_known)
		compute_operand(own, condition);

	/* Of an empty list, <> ALL holds even for NULL, and = ANY for nothing. */
	if (condition->never_holds || (parsed->is_list && condition->count == 0))
	{
		if (condition->never_holds || parsed->holds_if == HOLDS_IF_EQUAL)
			rows->count = 0;
		return;
	}

	memset(nulls, 0, (size_t) rows->count * sizeof(bool));
	column_fetch(&condition->column, rows, values, nulls);
	for (; parsed->kind != CONDITION_NULL && condition != NULL;
		 condition = condition->next_on_column)
		test_values(condition, rows, values, nulls);
	rows_keep(rows, nulls, parsed->wants_null);
}

static void test_condition(ConditionStep *own, Condition *condition,
						   PageRows *rows);

/* Each arm sees only the rows that the earlier ones did not pass. */
static pg_noinline void
test_alternatives(ConditionStep *own, List *arms, PageRows *rows)
{
	bool has_passed[MaxOffsetNumber + 1];
	bool passes[PAGE_ROWS];
	PageRows tried = {.page = rows->page};
	ListCell *cell;

	for (int i = 0; i < rows->count; i++)
		has_passed[rows->rows[i].number] = false;
	foreach(cell, arms)
	{
		tried.count = 0;
		for (int i = 0; i < rows->count; i++)
		{
			tried.rows[tried.count] = rows->rows[i];
			tried.count += !has_passed[rows->rows[i].number];
		}
		test_condition(own, lfirst(cell), &tried);
		for (int i = 0; i < tried.count; i++)
			has_passed[tried.rows[i].number] = true;
	}
	for (int i = 0; i < rows->count; i++)
		passes[i] = has_passed[rows->rows[i].number];
	rows_keep(rows, passes, true);
}

static void
test_condition(ConditionStep *own, Condition *condition, PageRows *rows)
{
	ListCell *cell;

	if (rows->count == 0)
		return;
	if (condition->arms == NIL)
	{
		test_leaf(own, condition, rows);
		return;
	}
	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (condition->parsed.kind == CONDITION_OR)
		test_alternatives(own, condition->arms, rows);
	else
	{
		foreach(cell, condition->arms)
			test_condition(own, lfirst(cell), rows);
	}
}

static bool
test_row(Step *step, PageRows *rows)
{
	ConditionStep *own = (ConditionStep *) step;
	int count = rows->count;

	test_condition(own, own->top, rows);
	tally_record(&step->tally, count, rows->count);
	return rows->count > 0;
}

static bool
test_page(Step *step, PageRows *rows)
{
	const ConditionStep *own = (const ConditionStep *) step;

	if (own->unknown > 0 || (own->is_costly && step->has_guards))
		return false;
	test_row(step, rows);
	return true;
}

static void
rescan(Step *step)
{
	ConditionStep *own = (ConditionStep *) step;
	ListCell *cell;

	if (own->variable == NIL)
		return;
	ReScanExprContext(own->context);
	foreach(cell, own->variable)
		((Condition *) lfirst(cell))->is_known = false;
	own->unknown = list_length(own->variable);
}

static void
explain(Step *step, List *ancestors, ExplainState *es)
{
	step_explain_clause(step, "Batched Cond", ancestors, es);
}

static const StepMethods methods = {CONDITIONS_GROUP, NULL,	  test_page,
									test_row,		  rescan, explain};

static void
prepare_leaf(ConditionStep *own, Condition *condition)
{
	const ParsedCondition *parsed = &condition->parsed;
	TupleDesc descriptor = step_descriptor(&own->step);

	column_init(&condition->column, descriptor, parsed->column);
	own->step.tally.cost += column_cost(&condition->column) +
							(parsed->kind >= CONDITION_BYTES ? 3 : 1);
	if (parsed->kind == CONDITION_NUMERIC)
	{
		own->step.tally.cost += NUMERIC_COST;
		own->is_costly = true;
	}
	if (parsed->kind >= CONDITION_BYTES)
		fmgr_info(parsed->function, &condition->function);

	condition->is_known = true;
	if (parsed->kind == CONDITION_COLUMNS)
		column_init(&condition->other, descriptor, column_of(parsed->operand));
	else if (parsed->operand != NULL && IsA(parsed->operand, Const))
		set_operand(condition, ((Const *) parsed->operand)->constvalue,
					((Const *) parsed->operand)->constisnull);
	else if (parsed->operand != NULL)
	{
		condition->operand =
			ExecInitExpr((Expr *) parsed->operand, step_parent(&own->step));
		own->variable = lappend(own->variable, condition);
	}
}

static bool
compares_with_constant(const Condition *condition)
{
	return condition->arms == NIL && condition->operand == NULL &&
		   condition->count == 1 && !condition->never_holds;
}

/* Finding the column is most of the work, so a range's two ends share it. */
static void
add_arm(Condition *parent, Condition *arm)
{
	Condition *last = parent->arms != NIL ? llast(parent->arms) : NULL;

	if (parent->parsed.kind == CONDITION_AND && last != NULL &&
		last->next_on_column == NULL && compares_with_constant(last) &&
		compares_with_constant(arm) &&
		last->parsed.column == arm->parsed.column)
		last->next_on_column = arm;
	else
		parent->arms = lappend(parent->arms, arm);
}

static Condition *
prepare(ConditionStep *own, Node *clause)
{
	Condition *condition = palloc0(sizeof(Condition));
	ListCell *cell;

	check_stack_depth();
	condition_parse(clause, &condition->parsed);
	foreach(cell, condition->parsed.arms)
		add_arm(condition, prepare(own, lfirst(cell)));
	if (condition->arms == NIL)
		prepare_leaf(own, condition);
	return condition;
}

Step *
condition_step_create(const Step *common)
{
	ConditionStep *own;

	if (!condition_is_batchable(common->clause))
		return NULL;
	own = step_allocate(common, sizeof(ConditionStep), &methods);
	own->top = prepare(own, common->clause);
	own->step.is_constant = own->variable == NIL;
	if (own->variable != NIL)
		own->context = CreateExprContext(step_parent(common)->state);
	rescan(&own->step);
	return &own->step;
}
