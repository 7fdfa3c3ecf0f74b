/*
 * ordered_scan.c
 *		Whether an index scan returns its rows in the order of a filter's key.
 *
 * Such a scan need not walk past the keys that nobody wants: Bloom Seek has it
 * start again at the next that somebody does.
 */
#include "postgres.h"

#include "access/nbtree.h"
#include "access/transam.h"
#include "catalog/pg_am.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "plan/pushdown/equalities.h"
#include "plan/pushdown/pushdown.h"

/* What the two kinds of index scan have in common. */
typedef struct IndexUse
{
	Oid index;
	List *quals;
	ScanDirection direction;
} IndexUse;

static IndexUse
index_use_of(const Plan *plan)
{
	const IndexScan *plain = (const IndexScan *) plan;
	const IndexOnlyScan *only = (const IndexOnlyScan *) plan;

	if (IsA(plan, IndexScan))
		return (IndexUse){plain->indexid, plain->indexqual,
						  plain->indexorderdir};
	if (IsA(plan, IndexOnlyScan))
		return (IndexUse){only->indexid, only->indexqual, only->indexorderdir};
	return (IndexUse){InvalidOid};
}

static const IndexOptInfo *
find_btree(const Table *table, Oid id)
{
	ListCell *cell;

	foreach(cell, table->rel->indexlist)
	{
		const IndexOptInfo *index = lfirst(cell);

		if (index->indexoid == id && index->relam == BTREE_AM_OID &&
			!index->hypothetical)
			return index;
	}
	return NULL;
}

/*
 * The first column of the index that the conditions leave more than one value,
 * from 0.  -1 if one has an array or a row, which each start would sort out anew.
 */
static int
first_free_column(const IndexOptInfo *index, List *quals)
{
	Bitmapset *fixed = NULL;
	int column = 0;
	ListCell *cell;

	foreach(cell, quals)
	{
		OpExpr *qual = lfirst(cell);
		int own;

		if (IsA(qual, NullTest))
			continue;
		if (!IsA(qual, OpExpr))
			return -1;
		own = column_of(get_leftop(qual)) - 1;
		if (get_op_opfamily_strategy(qual->opno, index->opfamily[own]) ==
			BTEqualStrategyNumber)
			fixed = bms_add_member(fixed, own);
	}
	while (bms_is_member(column, fixed))
		column++;
	return column < index->nkeycolumns ? column : -1;
}

/*
 * How to skip in the site's node, without the guide; NULL if there is no way.
 * The workers of a parallel scan share one position, which none may move.
 */
const SeekSpec *
seek_at_site(const Placement *placement, const Site *site)
{
	Plan *scan = site_node(site);
	IndexUse use = index_use_of(scan);
	const Table *table = table_of_scan(placement->tables, scan);
	AttrNumber output = column_of(linitial(site->keys.expressions));
	Oid type = linitial_oid(site->keys.types);
	const IndexOptInfo *index;
	SeekSpec *spec;
	int column;

	if (!OidIsValid(use.index) || scan->parallel_aware || table == NULL ||
		list_length(site->keys.expressions) > 1 ||
		output == InvalidAttrNumber || join_keys_hash_may_fail(&site->keys) ||
		node_is_behind_barrier(placement->tables, scan) ||
		(index = find_btree(table, use.index)) == NULL ||
		(column = first_free_column(index, use.quals)) < 0 ||
		index->indexkeys[column] == 0 ||
		index->indexkeys[column] !=
			scan_column_of(scan, plan_output(scan, output)) ||
		index->opfamily[column] >= FirstNormalObjectId ||
		index->opcintype[column] != type ||
		!equality_suits(get_opfamily_member(index->opfamily[column], type, type,
											BTEqualStrategyNumber),
						index->indexcollations[column],
						kind_of_key(&site->keys, 0)))
		return NULL;
	spec = palloc(sizeof(SeekSpec));
	*spec = (SeekSpec){.column = output,
					   .index_column = (AttrNumber) (column + 1),
					   .type = type,
					   .order = index->opfamily[column],
					   .collation = index->indexcollations[column],
					   .is_descending = index->reverse_sort[column] !=
										ScanDirectionIsBackward(use.direction)};
	return spec;
}

/* Does the index's order cover values of this type too? */
bool
seek_can_compare(const Site *site, Oid bound_type)
{
	const SeekSpec *spec = site->seek;

	return OidIsValid(get_opfamily_proc(spec->order, spec->type, bound_type,
										BTORDER_PROC)) &&
		   OidIsValid(get_opfamily_proc(spec->order, bound_type, bound_type,
										BTORDER_PROC));
}
