/*
 * step_kernels.c
 *		Doing one step of a computed key, for a batch of values.
 *
 * Each gives what the server's function would, or else leaves the value in
 * doubt.  None raises an error.  A step that parses takes at least all that the
 * server prints, which plan/sources/inverse_keys.c relies on.
 */
#include "postgres.h"

#include "common/int.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/numeric.h"
#include "utils/uuid.h"

#include "exec/keys/step_kernels.h"
#include "exec/summary/key_columns.h"

#define UUID_TEXT_LENGTH 36

static inline char
fold_letter(char letter, bool to_upper)
{
	char first = to_upper ? 'a' : 'A';

	return (char) (letter ^ ((uint8) (letter - first) < 26) << 5);
}

/* Only in a few languages does the case of ASCII letters go another way. */
static bool
folds_as_ascii(StepKernel *kernel)
{
	char all[128] = {0};
	const char *folded;

	for (int i = 0; i < 127; i++)
		all[i] = (char) (i + 1);
	folded = TextDatumGetCString(FunctionCall1Coll(
		&kernel->function, kernel->step.collation, CStringGetTextDatum(all)));
	for (int i = 0; i < 127; i++)
		all[i] = fold_letter(all[i], kernel->step.kind == STEP_UPPER);
	return strcmp(all, folded) == 0;
}

void
step_kernel_init(StepKernel *kernel, const KeyStep *step)
{
	*kernel = (StepKernel){*step, get_typlen(exprType(step->argument)),
						   get_typlen(step->type),
						   ExecInitExpr((Expr *) step->operand, NULL)};
	if (step->operand != NULL)
		kernel->operand_length = get_typlen(exprType(step->operand));
	if (OidIsValid(step->function))
		fmgr_info(step->function, &kernel->function);
	if (step->kind == STEP_LOWER || step->kind == STEP_UPPER)
		kernel->folds_as_ascii = folds_as_ascii(kernel);
}

static Datum
fold_case(StepKernel *kernel, Datum value)
{
	KeyField from = bytes_of(value, TEXTOID);
	bool to_upper = kernel->step.kind == STEP_UPPER;
	text *result = palloc(VARHDRSZ + from.length);
	char *letters = VARDATA(result);
	uint8 all_bits = 0;

	for (uint32 i = 0; i < from.length; i++)
	{
		all_bits |= (uint8) from.bytes[i];
		letters[i] = fold_letter(from.bytes[i], to_upper);
	}
	SET_VARSIZE(result, VARHDRSZ + from.length);
	if (kernel->folds_as_ascii && !IS_HIGHBIT_SET(all_bits))
		return PointerGetDatum(result);
	return FunctionCall1Coll(&kernel->function, kernel->step.collation, value);
}

/* False if there is no such field. */
static bool
take_field(StepKernel *kernel, Datum name, Datum *value)
{
	LOCAL_FCINFO(call, 2);

	InitFunctionCallInfoData(*call, &kernel->function, 2, InvalidOid, NULL,
							 NULL);
	call->args[0] = (NullableDatum){*value, false};
	call->args[1] = (NullableDatum){name, false};
	*value = FunctionCallInvoke(call);
	return !call->isnull;
}

static Datum
print_integer(int64 number)
{
	text *result = palloc(VARHDRSZ + MAXINT8LEN + 1);

	SET_VARSIZE(result, VARHDRSZ + pg_lltoa(number, VARDATA(result)));
	return PointerGetDatum(result);
}

/* It counts downwards, as the least integer has no opposite. */
static bool
parse_integer(Datum value, int64 *number)
{
	KeyField from = bytes_of(value, TEXTOID);
	bool is_negative = from.length > 0 && from.bytes[0] == '-';
	int64 opposite = 0;

	for (uint32 i = is_negative; i < from.length; i++)
	{
		uint8 digit = (uint8) (from.bytes[i] - '0');

		if (digit > 9 || pg_mul_s64_overflow(opposite, 10, &opposite) ||
			pg_sub_s64_overflow(opposite, digit, &opposite))
			return false;
	}
	*number = opposite;
	return from.length > (uint32) is_negative &&
		   (is_negative || !pg_sub_s64_overflow(0, opposite, number));
}

static int
hex_digit(char letter)
{
	if (letter >= '0' && letter <= '9')
		return letter - '0';
	letter = fold_letter(letter, false);
	return letter >= 'a' && letter <= 'f' ? letter - 'a' + 10 : -1;
}

static bool
parse_uuid(Datum *value)
{
	KeyField from = bytes_of(*value, TEXTOID);
	const char *next = from.bytes;
	pg_uuid_t *uuid = palloc(sizeof(pg_uuid_t));

	if (from.length != UUID_TEXT_LENGTH)
		return false;
	for (int i = 0; i < UUID_LEN; i++, next += 2)
	{
		if ((i == 4 || i == 6 || i == 8 || i == 10) && *next++ != '-')
			return false;
		if (hex_digit(next[0]) < 0 || hex_digit(next[1]) < 0)
			return false;
		uuid->data[i] = (uint8) (hex_digit(next[0]) << 4 | hex_digit(next[1]));
	}
	*value = UUIDPGetDatum(uuid);
	return true;
}

/* NaN is greater than any number. */
static bool
round_numeric(Datum value, int64 *number)
{
	if (DatumGetBool(DirectFunctionCall2(
			numeric_lt, value,
			NumericGetDatum(int64_to_numeric(PG_INT64_MIN)))) ||
		DatumGetBool(DirectFunctionCall2(
			numeric_gt, value,
			NumericGetDatum(int64_to_numeric(PG_INT64_MAX)))))
		return false;
	*number = DatumGetInt64(DirectFunctionCall1(numeric_int8, value));
	return true;
}

static inline bool
compute_integer(const StepKernel *kernel, Datum value, int64 operand,
				int64 *number)
{
	if (kernel->step.kind == STEP_PARSE_INTEGER)
		return parse_integer(value, number);
	if (kernel->step.kind == STEP_ROUND_NUMERIC)
		return round_numeric(value, number);
	*number = word_of(value, kernel->argument_length);
	if (kernel->step.kind == STEP_MULTIPLY)
		return !pg_mul_s64_overflow(*number, operand, number);
	if (kernel->step.kind == STEP_SUBTRACT)
		return !pg_sub_s64_overflow(*number, operand, number);
	return !pg_add_s64_overflow(*number, operand, number);
}

/* False if the result is in doubt. */
static inline bool
take_integer_step(const StepKernel *kernel, Datum *value, int64 operand)
{
	int64 number;

	if (!compute_integer(kernel, *value, operand, &number))
		return false;
	if (kernel->result_length == sizeof(int64))
		*value = Int64GetDatum(number);
	else if (kernel->result_length == sizeof(int32))
		*value = Int32GetDatum((int32) number);
	else
		*value = Int16GetDatum((int16) number);
	return word_of(*value, kernel->result_length) == number;
}

/* In place.  The results are allocated in the current context. */
void
step_kernel_apply(StepKernel *kernel, ExprContext *context, KeyValues batch)
{
	bool lacks_operand = false;
	Datum operand = kernel->operand != NULL
						? ExecEvalExpr(kernel->operand, context, &lacks_operand)
						: 0;
	int64 number = 0;

	if (kernel->step.kind >= STEP_ADD && !lacks_operand)
		number = word_of(operand, kernel->operand_length);
	for (int i = 0; i < batch.count; i++)
	{
		Datum *value = &batch.values[i];
		bool is_certain = true;

		if ((batch.nulls[i] |= lacks_operand))
			continue;
		switch (kernel->step.kind)
		{
			case STEP_LOWER:
			case STEP_UPPER:
				*value = fold_case(kernel, *value);
				break;
			case STEP_JSONB_FIELD:
				batch.nulls[i] = !take_field(kernel, operand, value);
				break;
			case STEP_PRINT_INTEGER:
				*value =
					print_integer(word_of(*value, kernel->argument_length));
				break;
			case STEP_PRINT_UUID:
				*value = CStringGetTextDatum(
					DatumGetCString(DirectFunctionCall1(uuid_out, *value)));
				break;
			case STEP_PARSE_UUID:
				is_certain = parse_uuid(value);
				break;
			default:
				is_certain = take_integer_step(kernel, value, number);
				break;
		}
		if (unlikely(!is_certain))
			batch.nulls[i] = batch.doubts[i] = true;
	}
}
