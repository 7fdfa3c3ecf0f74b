/*
 * brin_search.c
 *		Asking a BRIN index for the pages of a summary's keys.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "compat.h"
#include "exec/scan/index_search.h"
#include "spec/costs.h"

/* A BRIN index is read whole for each range. */
#define MOST_BRIN_RANGES 8

/* False if the index does not have this comparison. */
static bool
prepare_bound(const IndexSearch *search, ScanKey bound, int16 strategy)
{
	Relation index = search->index;
	Oid type = search_key_type(search, search->spec->column);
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

bool
brin_search(IndexSearch *search)
{
	ScanKeyData bounds[2];
	IndexScanDesc scan;
	KeyRange *ranges;
	int count;

	if (!prepare_bound(search, &bounds[0], BTGreaterEqualStrategyNumber) ||
		!prepare_bound(search, &bounds[1], BTLessEqualStrategyNumber))
		return false;
	count = key_set_ranges(search->set, search->spec->column,
						   search->spec->order, MOST_BRIN_RANGES, &ranges);
	if (count < 0)
		return false;
	scan = BEGIN_BITMAP_SCAN(search->index, search->scan->ps.state->es_snapshot,
							 2);
	for (int i = 0; i < count && wants_few(search); i++)
	{
		TIDBitmap *bitmap = tbm_create((long) work_mem * 1024, NULL);

		CHECK_FOR_INTERRUPTS();
		bounds[0].sk_argument = ranges[i].low;
		bounds[1].sk_argument = ranges[i].high;
		index_rescan(scan, bounds, 2, NULL, 0);
		index_getbitmap(scan, bitmap);
		FOR_EACH_BITMAP_BLOCK(bitmap, block, search_wants(search, block));
		tbm_free(bitmap);
	}
	index_endscan(scan);
	return wants_few(search);
}
