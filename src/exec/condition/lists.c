/*
 * lists.c
 *		Leaves that test "= ANY" or "<> ALL" of an array.
 *
 * A short list is searched in turn, and a long one becomes a key set.  Where
 * the server would search that in turn as well, it may be done after an element
 * or two.  So we do the same, until that has cost more than the set will.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/array.h"
#include "utils/lsyscache.h"

#include "exec/condition/leaf.h"
#include "exec/summary/summary.h"
#include "exec/condition/numerics.h"

typedef struct ValueList
{
	ArrayType *array;
	ArrayMetaState element;
	int length;		/* with the NULLs */
	bool is_ranked; /* its elements and the column are compared as integers */
	int64 unpaid;	/* comparisons that are yet to be made before hashing */

	/* A short list's elements, without the NULLs. */
	int count;
	Datum values[LONGEST_SEARCHED_LIST];
	int64 ranks[LONGEST_SEARCHED_LIST];

	/* A long list's, once they are paid for. */
	KeySummary *summary;
	KeyColumns *columns;
} ValueList;

/* Take up to so many further elements that are not NULL.  Returns how many. */
static int
next_elements(ArrayIterator elements, Datum *values, int most)
{
	int count = 0;
	bool is_null;

	while (count < most && array_iterate(elements, &values[count], &is_null))
		count += !is_null;
	return count;
}

/* A numeric with many digits shares its rank with others. */
static bool
has_exact_ranks(const Leaf *leaf, ValueList *list)
{
	ArrayIterator elements;
	Datum value;

	if (leaf->parsed.kind != CONDITION_NUMERIC)
		return leaf->parsed.kind == CONDITION_NUMBER;
	elements = array_create_iterator(list->array, 0, &list->element);
	while (next_elements(elements, &value, 1) > 0)
	{
		if (!numeric_rank_is_exact(rank_of_numeric(value)))
			return false;
	}
	return true;
}

static void
add_elements(const Leaf *leaf, const ValueList *list, Datum *values, int count)
{
	const bool nulls[ENTRY_BATCH] = {0};
	int64 ranks[ENTRY_BATCH];

	CHECK_FOR_INTERRUPTS();
	if (!list->is_ranked)
	{
		for (int i = 0; i < count; i++)
			summary_add(list->summary, &values[i]);
		return;
	}
	leaf_rank(leaf, leaf->parsed.operand_type, values, nulls, count, ranks);
	for (int i = 0; i < count; i++)
		values[i] = Int64GetDatum(ranks[i]);
	summary_add_words(list->summary, values, nulls, count);
}

/* The set is about as large as the array, so work_mem does not bound it. */
static void
hash_list(Leaf *leaf, ValueList *list)
{
	MemoryContext previous = MemoryContextSwitchTo(leaf->memory);
	JoinKeys ranks = {.expressions =
						  list_make1(makeNullConst(INT8OID, -1, InvalidOid)),
					  .types = list_make1_oid(INT8OID),
					  .families = list_make1_oid(InvalidOid),
					  .collations = list_make1_oid(InvalidOid)};
	const JoinKeys *keys = leaf->parsed.keys;
	ArrayIterator elements =
		array_create_iterator(list->array, 0, &list->element);
	Datum values[ENTRY_BATCH];
	int count;

	list->is_ranked = has_exact_ranks(leaf, list);
	list->summary = palloc(sizeof(KeySummary));
	summary_init(list->summary, list->is_ranked ? &ranks : &keys[1],
				 (SummaryNeeds){.is_exact = true}, list->length);
	list->summary->memory_for_keys = SIZE_MAX;
	list->columns = key_columns_create(list->is_ranked ? &ranks : &keys[0]);
	key_columns_pair(list->columns, list->summary->layout.columns);
	MemoryContextSwitchTo(previous);

	while ((count = next_elements(elements, values, ENTRY_BATCH)) > 0)
		add_elements(leaf, list, values, count);
	summary_finish(list->summary);
	Assert(key_set_is_exact(&list->summary->set));
	leaf_counters(leaf)->builds++;
	leaf->state = LEAF_BY_PAGE;
}

static LeafState
prepare_list(Leaf *leaf)
{
	ValueList *list = palloc0(sizeof(ValueList));
	ArrayMetaState *element = &list->element;
	bool is_all = leaf->parsed.holds_if == HOLDS_IF_UNEQUAL;
	const bool nulls[LONGEST_SEARCHED_LIST] = {0};

	leaf->prepared = list;
	list->array = DatumGetArrayTypeP(leaf->operand);
	list->length = ArrayGetNItems(ARR_NDIM(list->array), ARR_DIMS(list->array));

	/* Of an empty list, <> ALL holds even for NULL.  With a NULL, never. */
	leaf->null_passes = leaf->all_pass = is_all && list->length == 0;
	if (list->length == 0 || (is_all && array_contains_nulls(list->array)))
		return LEAF_SETTLED;

	element->element_type = ARR_ELEMTYPE(list->array);
	get_typlenbyvalalign(element->element_type, &element->typlen,
						 &element->typbyval, &element->typalign);
	if (list->length > LONGEST_SEARCHED_LIST)
	{
		if (!leaf->parsed.is_hashed)
			list->unpaid = HASHING_IN_COMPARISONS * (int64) list->length +
						   SET_IN_COMPARISONS;
		return LEAF_BY_ROW;
	}
	list->is_ranked = has_exact_ranks(leaf, list);
	list->count = next_elements(array_create_iterator(list->array, 0, element),
								list->values, LONGEST_SEARCHED_LIST);
	if (list->is_ranked)
		leaf_rank(leaf, leaf->parsed.operand_type, list->values, nulls,
				  list->count, list->ranks);
	return LEAF_BY_PAGE;
}

static bool
search_short_list(Leaf *leaf, const ValueList *list, Datum value)
{
	for (int i = 0; i < list->count; i++)
	{
		if (leaf_call_with(leaf, value, list->values[i]))
			return true;
	}
	return false;
}

static bool
search_long_list(Leaf *leaf, ValueList *list, Datum value)
{
	ArrayIterator elements =
		array_create_iterator(list->array, 0, &list->element);
	int64 compared = 0;
	bool is_found = false;
	bool is_null;
	Datum element;

	while (!is_found && array_iterate(elements, &element, &is_null))
	{
		is_found = !is_null && leaf_call_with(leaf, value, element);
		compared++;
	}
	list->unpaid -= compared + ROW_IN_COMPARISONS;
	leaf_counters(leaf)->comparisons += compared - 1;
	return is_found;
}

/* The values are ranks, if the list is of numbers. */
static void
probe_set(const ValueList *list, const LeafValues *batch, const Datum *values,
		  bool *found)
{
	KeyBatch keys;

	keys.count = batch->count;
	keys.nulls = batch->skipped;
	keys.values[0] = values;
	key_set_probe(&list->summary->set, list->columns, &keys, true, found);
}

static bool
is_in_list(Leaf *leaf, ValueList *list, Datum value)
{
	int64 rank;

	if (list->length <= LONGEST_SEARCHED_LIST)
		return search_short_list(leaf, list, value);

	/* An equality can tell most such values by their length, unfetched. */
	if (leaf_value_is_toasted(leaf, value) && !leaf->parsed.is_hashed &&
		leaf->parsed.kind == CONDITION_BYTES)
		return search_long_list(leaf, list, value);
	if (list->summary == NULL)
	{
		if (list->unpaid > 0)
			return search_long_list(leaf, list, value);
		hash_list(leaf, list);
	}
	if (list->is_ranked)
	{
		if (leaf_value_is_toasted(leaf, value))
			value = PointerGetDatum(PG_DETOAST_DATUM(value));
		leaf_rank(leaf, leaf->parsed.column_type, &value, &(bool){false}, 1,
				  &rank);
		value = Int64GetDatum(rank);
	}
	return key_set_count(&list->summary->set, list->columns, &value) > 0;
}

static bool
test_value(Leaf *leaf, Datum value)
{
	return is_in_list(leaf, leaf->prepared, value) ==
		   (leaf->parsed.holds_if == HOLDS_IF_EQUAL);
}

static void
find_numbers(Leaf *leaf, const ValueList *list, const LeafValues *batch,
			 bool *found)
{
	const int count = batch->count;
	int64 ranks[PAGE_ROWS];
	Datum values[PAGE_ROWS];

	leaf_rank(leaf, leaf->parsed.column_type, batch->values, batch->skipped,
			  count, ranks);
	if (list->summary != NULL)
	{
		for (int i = 0; i < count; i++)
			values[i] = Int64GetDatum(ranks[i]);
		probe_set(list, batch, values, found);
		return;
	}
	memset(found, 0, (size_t) count * sizeof(bool));
	for (int at = 0; at < list->count; at++)
	{
		const int64 wanted = list->ranks[at];

		for (int i = 0; i < count; i++)
			found[i] |= ranks[i] == wanted;
	}
}

static bool
test_values(Leaf *leaf, const LeafValues *batch, bool *passes)
{
	ValueList *list = leaf->prepared;

	if (leaf->parsed.kind == CONDITION_BYTES && list->summary == NULL)
		leaf_match_bytes(leaf, batch, list->values, list->count, passes);
	else if (leaf_has_toasted(leaf, batch))
		return false;
	else if (list->is_ranked)
		find_numbers(leaf, list, batch, passes);
	else if (list->summary != NULL)
		probe_set(list, batch, batch->values, passes);
	else
	{
		for (int i = 0; i < batch->count; i++)
			passes[i] = !batch->skipped[i] &&
						search_short_list(leaf, list, batch->values[i]);
	}
	for (int i = 0;
		 i < batch->count && leaf->parsed.holds_if == HOLDS_IF_UNEQUAL; i++)
		passes[i] = !passes[i];
	return true;
}

const LeafMethods list_methods = {prepare_list, test_value, test_values,
								  BYTES_COST};
const LeafMethods costly_list_methods = {prepare_list, test_value, test_values,
										 OPAQUE_HASH_COST, true};
