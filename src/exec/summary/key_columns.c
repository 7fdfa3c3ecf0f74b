/*
 * key_columns.c
 *		A join's keys as a summary hashes, keeps and compares them.
 */
#include "postgres.h"

#include "access/hash.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "exec/summary/key_columns.h"

int bloom_debug_hash_bits = 64;

KeyColumns *
key_columns_create(const JoinKeys *keys)
{
	int count = list_length(keys->expressions);
	KeyColumns *columns = palloc0(offsetof(KeyColumns, column) +
								  (size_t) count * sizeof(KeyColumn));

	columns->count = count;
	columns->hash_bits = bloom_debug_hash_bits;
	for (int i = 0; i < count; i++)
	{
		KeyColumn *column = &columns->column[i];

		column->family = list_nth_oid(keys->families, i);
		column->type = list_nth_oid(keys->types, i);
		column->collation = list_nth_oid(keys->collations, i);
		column->form =
			key_form_of(column->family, column->type, column->collation);
		get_typlenbyval(exprType(list_nth(keys->expressions, i)),
						&column->length, &column->by_value);
		if (column->form != KEY_OPAQUE)
			continue;
		fmgr_info(get_opfamily_proc(column->family, column->type, column->type,
									HASHSTANDARD_PROC),
				  &column->hash);
		columns->has_opaque = true;
		columns->may_fail |= key_hash_may_fail(column->family, column->type);
	}
	return columns;
}

/* Prepare one side for being compared with the side that a summary keeps. */
void
key_columns_pair(KeyColumns *own, const KeyColumns *kept)
{
	for (int i = 0; i < own->count; i++)
	{
		KeyColumn *column = &own->column[i];

		if (column->form == KEY_OPAQUE)
			fmgr_info(get_opcode(get_opfamily_member(
						  column->family, column->type, kept->column[i].type,
						  HTEqualStrategyNumber)),
					  &column->equals);
	}
}

/*
 * Call a hash or an equality function.  A NULL result gives 0, because a join
 * takes such an equality for false.
 */
Datum
key_call(FmgrInfo *function, Oid collation, Datum a, Datum b)
{
	LOCAL_FCINFO(call, 2);
	Datum result;

	InitFunctionCallInfoData(*call, function, function->fn_nargs, collation,
							 NULL, NULL);
	call->args[0] = (NullableDatum){a, false};
	call->args[1] = (NullableDatum){b, false};
	result = FunctionCallInvoke(call);
	return call->isnull ? (Datum) 0 : result;
}

KeyField
key_field_opaque(const KeyColumn *column, Datum value)
{
	if (column->by_value)
		return (KeyField){.word = (int64) value};
	if (column->length == -1)
		value = PointerGetDatum(PG_DETOAST_DATUM(value));
	return (KeyField){.bytes = DatumGetPointer(value),
					  .length =
						  (uint32) datumGetSize(value, false, column->length)};
}

/* A new datum that the join's operator takes for equal to the original. */
Datum
key_field_to_datum(const KeyColumn *column, KeyField field)
{
	if (column->form == KEY_OPAQUE)
		return datumCopy(opaque_datum(column, field), column->by_value,
						 column->length);
	if (column->form == KEY_WORD)
		return column->length == sizeof(int64)
				   ? Int64GetDatum(field.word)
				   : Int32GetDatum((int32) field.word);
	if (column->length == -1)
		return PointerGetDatum(
			cstring_to_text_with_len(field.bytes, (int) field.length));
	return PointerGetDatum(
		memcpy(palloc0((size_t) column->length), field.bytes, field.length));
}
