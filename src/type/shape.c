/*
 * shape.c
 *		The functions that make an empty filter of a chosen shape.
 */
#include "postgres.h"

#include "utils/builtins.h"

#include "type/errors.h"
#include "type/value.h"

PG_FUNCTION_INFO_V1(bloom_empty);
PG_FUNCTION_INFO_V1(bloom_of_size);

static const BfKind *
kind_argument(FunctionCallInfo fcinfo, int argument, const BfKind *if_null)
{
	const BfKind *kind;
	char *name;

	if (PG_ARGISNULL(argument))
		return if_null;
	name = text_to_cstring(PG_GETARG_TEXT_PP(argument));
	kind = bf_kind_by_name(name, strlen(name));
	if (kind == NULL)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("unknown kind of bloom filter: \"%s\"", name),
				errhint("The kinds are %s.", bloom_kind_names(false)));
	return kind;
}

/* bloom_empty(fpr, capacity, kind) */
Datum
bloom_empty(PG_FUNCTION_ARGS)
{
	int64_t capacity = PG_ARGISNULL(1) ? 0 : PG_GETARG_INT64(1);
	BfPart shape;

	if (PG_ARGISNULL(0))
		bloom_raise_null("false positive rate");
	bloom_check(bf_shape_for_rate(&shape, kind_argument(fcinfo, 2, NULL),
								  PG_GETARG_FLOAT8(0),
								  PG_ARGISNULL(1) ? NULL : &capacity));
	return bloom_empty_datum(&shape);
}

/* bloom_of_size(bits, hashes, kind) */
Datum
bloom_of_size(PG_FUNCTION_ARGS)
{
	int32_t hashes = PG_GETARG_INT32(1);
	BfPart shape;

	if (PG_ARGISNULL(0))
		bloom_raise_null("number of bits");
	bloom_check(bf_shape_for_size(&shape, kind_argument(fcinfo, 2, &bf_classic),
								  PG_GETARG_INT64(0),
								  PG_ARGISNULL(1) ? NULL : &hashes));
	return bloom_empty_datum(&shape);
}
