/*
 * wanted_keys.c
 *		The keys of an exact set, in the order of an index scan.
 */
#include "postgres.h"

#include "lib/qunique.h"
#include "utils/memutils.h"

#include "exec/seek/wanted_keys.h"

static int
compare_keys(const void *a, const void *b, void *order)
{
	return key_order_compare(order, *(const Datum *) a, *(const Datum *) b);
}

/* In place of any earlier ones.  Keys like 1.0 and 1.00 come only once. */
void
wanted_keys_list(WantedKeys *wanted, const KeySet *set, const SeekSpec *spec,
				 MemoryContext parent)
{
	const KeyColumn *kept = &set->layout.columns->column[0];
	MemoryContext previous;
	KeyOrder order;

	if (wanted->memory == NULL)
		wanted->memory = AllocSetContextCreate(parent, "wanted keys",
											   ALLOCSET_START_SMALL_SIZES);
	MemoryContextReset(wanted->memory);
	previous = MemoryContextSwitchTo(wanted->memory);
	wanted->model = (Bound){0, kept->type, kept->length, kept->by_value};
	key_order_init(&wanted->to_key, spec, spec->type, kept->type);
	key_order_init(&order, spec, kept->type, kept->type);
	wanted->values = key_set_list(set, 0);
	qsort_interruptible(wanted->values, set->shape.keys, sizeof(Datum),
						compare_keys, &order);
	wanted->count = qunique_arg(wanted->values, set->shape.keys, sizeof(Datum),
								compare_keys, &order);
	MemoryContextSwitchTo(previous);
}

/* The position of the first that comes after a key of the scan's. */
uint64
wanted_keys_after(WantedKeys *wanted, Datum key)
{
	uint64 low = 0;
	uint64 high = wanted->count;

	while (low < high)
	{
		uint64 middle = low + (high - low) / 2;

		if (key_order_compare(&wanted->to_key, key, wanted->values[middle]) < 0)
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}
