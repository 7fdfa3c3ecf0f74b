/*
 * btree_search.c
 *		Asking a B-tree for the rows of a summary's keys.
 *
 * This is the way back to what a nested loop would have done, for a hash join
 * whose keys turn out few.  The index's columns before the key's are fixed by
 * conditions of the scan, or by further keys of the join.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "compat.h"
#include "exec/scan/index_search.h"
#include "spec/costs.h"

/* The pace of a search is judged once it has cost this share of a scan. */
#define JUDGED_SHARE 0.05

#define FIRST_ROOM 1024

/* A search for one value of the key's column, or for a range. */
typedef struct Descent
{
	IndexScanDesc scan; /* NULL until it is needed */
	int key_count;
	ScanKeyData keys[INDEX_MAX_KEYS + 1];
} Descent;

typedef struct BtreeSearch
{
	IndexSearch *common;
	int fixed_columns;
	Descent point;
	Descent range;

	/* For each fixed column that is a key: its value in each descent. */
	Datum *values[INDEX_MAX_KEYS];

	double scan_cost;
	double spent;
	double entries;

	/* NULL once there are too many to keep. */
	RowAddress *rows;
	Size room;
} BtreeSearch;

/* False if the index does not have this comparison. */
static bool
add_scan_key(Descent *descent, Relation index, int column, Oid type,
			 int16 strategy)
{
	Oid comparison =
		get_opfamily_member(index->rd_opfamily[column],
							index->rd_opcintype[column], type, strategy);

	if (!OidIsValid(comparison))
		return false;
	ScanKeyEntryInitialize(&descent->keys[descent->key_count++], 0,
						   (AttrNumber) (column + 1), (StrategyNumber) strategy,
						   type, index->rd_indcollation[column],
						   get_opcode(comparison), (Datum) 0);
	return true;
}

/* The operand is a constant or the client's parameter. */
static bool
fix_by_condition(BtreeSearch *search, int column, const OpExpr *condition)
{
	PlanState *state = &search->common->scan->ps;
	ScanKey key = &search->point.keys[column];
	Oid types[2];
	bool is_null;

	op_input_types(condition->opno, &types[0], &types[1]);
	if (!add_scan_key(&search->point, search->common->index, column, types[1],
					  BTEqualStrategyNumber))
		return false;
	key->sk_argument =
		ExecEvalExpr(ExecInitExprWithParams(lsecond(condition->args),
											state->state->es_param_list_info),
					 state->ps_ExprContext, &is_null);
	key->sk_flags |= is_null ? SK_ISNULL : 0;
	return true;
}

static bool
fix_by_key(BtreeSearch *search, int column, int key)
{
	const KeySet *set = search->common->set;

	if (!key_set_is_exact(set))
		return false;
	search->values[column] = key_set_list(set, key);
	return add_scan_key(&search->point, search->common->index, column,
						search_key_type(search->common, key),
						BTEqualStrategyNumber);
}

static bool
prepare_descents(BtreeSearch *search)
{
	const IndexSearch *common = search->common;
	Oid type = search_key_type(common, common->spec->column);
	int column = 0;

	for (; column < search->fixed_columns; column++)
	{
		Node *fixer = list_nth(common->spec->prefix, column);

		if (IsA(fixer, Integer)
				? !fix_by_key(search, column, intVal(fixer))
				: !fix_by_condition(search, column, (OpExpr *) fixer))
			return false;
	}
	search->range = search->point;
	return add_scan_key(&search->point, common->index, column, type,
						BTEqualStrategyNumber) &&
		   add_scan_key(&search->range, common->index, column, type,
						BTGreaterEqualStrategyNumber) &&
		   add_scan_key(&search->range, common->index, column, type,
						BTLessEqualStrategyNumber);
}

/* Near keys share a descent, unless each has its own fixed columns. */
static int
list_ranges(const BtreeSearch *search, KeyRange **ranges)
{
	const IndexSearch *common = search->common;
	uint64 keys = common->set->shape.keys;
	double most = MOST_ASKING_SHARE * search->scan_cost / DESCENT_COST + 1;
	bool has_fixing_key = false;
	Datum *values;

	most = Min(most, (double) (MaxAllocSize / sizeof(KeyRange)));
	for (int column = 0; column < search->fixed_columns; column++)
		has_fixing_key |= search->values[column] != NULL;
	if (!has_fixing_key)
		return key_set_ranges(common->set, common->spec->column,
							  common->spec->order,
							  (int) Min((double) keys + 1, most), ranges);
	if ((double) keys > most)
		return -1;
	values = key_set_list(common->set, common->spec->column);
	*ranges = palloc(keys * sizeof(KeyRange));
	for (uint64 i = 0; i < keys; i++)
		(*ranges)[i] = (KeyRange){values[i], values[i]};
	return (int) keys;
}

static IndexScanDesc
descend(BtreeSearch *search, KeyRange range, int number)
{
	const ScanState *scan = search->common->scan;
	Descent *descent =
		range.low == range.high ? &search->point : &search->range;

	for (int column = 0; column < search->fixed_columns; column++)
	{
		if (search->values[column] != NULL)
			descent->keys[column].sk_argument = search->values[column][number];
	}
	descent->keys[search->fixed_columns].sk_argument = range.low;
	descent->keys[descent->key_count - 1].sk_argument = range.high;
	if (descent->scan == NULL)
		descent->scan =
			BEGIN_INDEX_SCAN(scan->ss_currentRelation, search->common->index,
							 scan->ps.state->es_snapshot, descent->key_count);
	index_rescan(descent->scan, descent->keys, descent->key_count, NULL, 0);
	search->spent += DESCENT_COST;
	return descent->scan;
}

/* Once the list of rows outgrows work_mem, only their pages are noted. */
static void
note_row(BtreeSearch *search, ItemPointer row)
{
	Size count = (Size) search->entries++;

	search->spent += INDEX_ENTRY_COST;
	search_wants(search->common, ItemPointerGetBlockNumber(row));
	if (search->rows != NULL && count == search->room)
	{
		search->room *= 2;
		if (search->room * sizeof(RowAddress) <= (Size) work_mem * 1024)
			search->rows =
				repalloc_huge(search->rows, search->room * sizeof(RowAddress));
		else
		{
			pfree(search->rows);
			search->rows = NULL;
		}
	}
	if (search->rows != NULL)
		search->rows[count] = row_address(ItemPointerGetBlockNumber(row),
										  ItemPointerGetOffsetNumber(row));
}

/* The cost of reading so many rows, which lie on so many pages. */
static double
fetching_cost(const IndexSearch *search, double rows, double pages)
{
	return PAGE_COST * pages +
		   Min(FETCH_COST * rows,
			   BATCHED_ROW_COST * search->spec->rows_a_page * pages);
}

/* Is it still cheaper to go on than to scan, after this share of the keys? */
static bool
is_on_course(const BtreeSearch *search, double done)
{
	const IndexSearch *common = search->common;
	double pages = Min(common->wanted / done, common->unwanted->blocks);

	if (search->spent < JUDGED_SHARE * search->scan_cost)
		return true;
	return search->spent < search->scan_cost &&
		   search->spent * (1 - done) / done +
				   fetching_cost(common, search->entries / done, pages) <
			   MOST_FETCHING_SHARE * search->scan_cost;
}

static bool
search_ranges(BtreeSearch *search, const KeyRange *ranges, int count)
{
	for (int i = 0; i < count; i++)
	{
		IndexScanDesc scan = descend(search, ranges[i], i);
		double done = (double) (i + 1) / count;
		ItemPointer row;

		while ((row = index_getnext_tid(scan, ForwardScanDirection)) != NULL)
		{
			note_row(search, row);
			if ((int64) search->entries % FIRST_ROOM == 0 &&
				!is_on_course(search, done))
				return false;
		}
		if (!is_on_course(search, done))
			return false;
		CHECK_FOR_INTERRUPTS();
	}
	return true;
}

/* Could it pay, by the table's statistics?  Many keys stop here. */
static bool
looks_promising(const BtreeSearch *search)
{
	const IndexSearch *common = search->common;
	const KeySet *set = common->set;
	double keys = (double) set->shape.keys;
	double rows;

	if (set->layout.columns->count == 1 &&
		set->layout.columns->column[0].form == KEY_WORD)
		keys = Min(keys, (double) set->shape.greatest -
							 (double) set->shape.least + 1);
	rows = keys * common->spec->rows_a_key;
	return INDEX_ENTRY_COST * rows +
			   fetching_cost(common, rows,
							 Min(keys * common->spec->pages_a_key,
								 common->unwanted->blocks)) <
		   search->scan_cost;
}

bool
btree_search(IndexSearch *common)
{
	BtreeSearch *search = palloc0(sizeof(BtreeSearch));
	KeyRange *ranges;
	int count;
	bool pays;

	search->common = common;
	search->fixed_columns = list_length(common->spec->prefix);
	search->scan_cost =
		common->unwanted->blocks *
		(PAGE_COST + BATCHED_ROW_COST * common->spec->rows_a_page);
	if (!looks_promising(search) || !prepare_descents(search) ||
		(count = list_ranges(search, &ranges)) < 0)
		return false;

	search->room = FIRST_ROOM;
	search->rows = MemoryContextAlloc(common->scan->ps.state->es_query_cxt,
									  search->room * sizeof(RowAddress));
	pays = search_ranges(search, ranges, count);
	if (search->point.scan != NULL)
		index_endscan(search->point.scan);
	if (search->range.scan != NULL)
		index_endscan(search->range.scan);
	if (search->rows != NULL)
		block_set_list_rows(common->unwanted, search->rows,
							pays ? (Size) search->entries : 0);
	return pays;
}
