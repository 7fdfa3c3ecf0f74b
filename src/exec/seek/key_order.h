/*
 * key_order.h
 *		Comparing keys in the order in which an index scan returns them.
 */
#ifndef BLOOM_KEY_ORDER_H
#define BLOOM_KEY_ORDER_H

#include "access/nbtree.h"
#include "utils/lsyscache.h"

#include "exec/summary/key_columns.h"
#include "key/key.h"
#include "spec/node_specs.h"

typedef struct KeyOrder
{
	int16 left_length; /* 0 unless both are words of the same unit */
	int16 right_length;
	bool is_descending;
	Oid collation;
	FmgrInfo compare;
} KeyOrder;

static inline void
key_order_init(KeyOrder *order, const SeekSpec *spec, Oid left, Oid right)
{
	*order = (KeyOrder){.is_descending = spec->is_descending,
						.collation = spec->collation};
	if (key_form_of(spec->order, left, InvalidOid) == KEY_WORD &&
		(left == right || key_is_integer(left)))
	{
		order->left_length = get_typlen(left);
		order->right_length = get_typlen(right);
	}
	else
		fmgr_info(get_opfamily_proc(spec->order, left, right, BTORDER_PROC),
				  &order->compare);
}

/* Negative if the scan returns "left" first.  This may leak memory. */
static inline int
key_order_compare(KeyOrder *order, Datum left, Datum right)
{
	int result;

	if (order->left_length != 0)
	{
		int64 a = word_of(left, order->left_length);
		int64 b = word_of(right, order->right_length);

		result = (a > b) - (a < b);
	}
	else
		result = DatumGetInt32(
			FunctionCall2Coll(&order->compare, order->collation, left, right));
	if (order->is_descending)
		INVERT_COMPARE_RESULT(result);
	return result;
}

#endif
