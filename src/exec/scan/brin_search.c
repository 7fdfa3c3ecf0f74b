/*
 * brin_search.c
 *		Asking a BRIN index for the pages of a summary's keys.
 *
 * One that keeps each range's least and greatest value is asked for a few ranges
 * of keys.  One of a Bloom operator class knows only equality, and is asked for
 * each key.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "access/brin.h"
#include "storage/bufmgr.h"

#include "compat.h"
#include "exec/scan/index_search.h"
#include "spec/costs.h"
#include "key/key.h"

/* A BRIN index is read whole for each range. */
#define MOST_BRIN_RANGES 8

/* False if the index does not have this comparison. */
static bool
prepare_bound(const IndexSearch *search, ScanKey bound, Oid type,
			  int16 strategy)
{
	Relation index = search->index;
	Oid comparison = get_opfamily_member(
		search->spec->order, index->rd_opcintype[0], type, strategy);
	int own_strategy =
		get_op_opfamily_strategy(comparison, index->rd_opfamily[0]);

	if (own_strategy == 0)
		return false;
	ScanKeyEntryInitialize(bound, 0, 1, (StrategyNumber) own_strategy, type,
						   index->rd_indcollation[0], get_opcode(comparison),
						   (Datum) 0);
	return true;
}

static bool
wants_few(const IndexSearch *search)
{
	return search->wanted <= MOST_WANTED_SHARE * search->unwanted->blocks;
}

static void
ask(IndexSearch *search, IndexScanDesc scan, ScanKey bounds)
{
	TIDBitmap *bitmap = tbm_create((long) work_mem * 1024, NULL);

	CHECK_FOR_INTERRUPTS();
	index_rescan(scan, bounds, scan->numberOfKeys, NULL, 0);
	index_getbitmap(scan, bitmap);
	FOR_EACH_BITMAP_BLOCK(bitmap, block, search_wants(search, block));
	tbm_free(bitmap);
}

static bool
search_ranges(IndexSearch *search, ScanKey bounds)
{
	KeyRange *ranges;
	int count = key_set_ranges(search->set, search->spec->column,
							   search->spec->order, MOST_BRIN_RANGES, &ranges);
	IndexScanDesc scan;

	if (count < 0)
		return false;
	scan = BEGIN_BITMAP_SCAN(search->index, search->scan->ps.state->es_snapshot,
							 2);
	for (int i = 0; i < count && wants_few(search); i++)
	{
		bounds[0].sk_argument = ranges[i].low;
		bounds[1].sk_argument = ranges[i].high;
		ask(search, scan, bounds);
	}
	index_endscan(scan);
	return wants_few(search);
}

static bool
are_few_enough(const IndexSearch *search)
{
	double blocks = search->unwanted->blocks;
	double asking =
		BRIN_PAGE_COST * RelationGetNumberOfBlocks(search->index) +
		BRIN_RANGE_COST * blocks / BrinGetPagesPerRange(search->index);

	return asking * (double) search->set->shape.keys <=
		   MOST_FETCHING_SHARE * blocks *
			   (PAGE_COST + BATCHED_ROW_COST * search->spec->rows_a_page);
}

/*
 * The index hashes a key as its own type, so an integer is brought to that.  One
 * that does not fit is cut short, which only adds pages.
 */
static Datum
key_for_index(const KeyColumn *kept, Oid type, Datum key)
{
	if (type == kept->type)
		return key;
	if (type == INT8OID)
		return Int64GetDatum(word_of(key, kept->length));
	return type == INT4OID ? Int32GetDatum((int32) word_of(key, kept->length))
						   : Int16GetDatum((int16) word_of(key, kept->length));
}

/* Under a nondeterministic collation, some hashes disagree with the equality. */
static bool
search_keys(IndexSearch *search)
{
	const KeySet *set = search->set;
	const KeyColumn *kept = &set->layout.columns->column[search->spec->column];
	Oid type = search->index->rd_opcintype[0];
	ScanKeyData key;
	IndexScanDesc scan;
	Datum *values;

	if ((type != kept->type &&
		 !(key_is_integer(type) && key_is_integer(kept->type))) ||
		(kept->form == KEY_OPAQUE && OidIsValid(kept->collation)) ||
		!key_set_is_exact(set) || !are_few_enough(search) ||
		!prepare_bound(search, &key, type, BTEqualStrategyNumber))
		return false;
	values = key_set_list(set, search->spec->column);
	scan = BEGIN_BITMAP_SCAN(search->index, search->scan->ps.state->es_snapshot,
							 1);
	for (uint64 i = 0; i < set->shape.keys && wants_few(search); i++)
	{
		key.sk_argument = key_for_index(kept, type, values[i]);
		ask(search, scan, &key);
	}
	index_endscan(scan);
	return wants_few(search);
}

bool
brin_search(IndexSearch *search)
{
	Oid type = search_key_type(search, search->spec->column);
	ScanKeyData bounds[2];

	if (prepare_bound(search, &bounds[0], type, BTGreaterEqualStrategyNumber) &&
		prepare_bound(search, &bounds[1], type, BTLessEqualStrategyNumber))
		return search_ranges(search, bounds);
	return search_keys(search);
}
