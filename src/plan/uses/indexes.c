/*
 * indexes.c
 *		The index through which a Bloom Scan could find a few keys' pages.
 *
 * Whether it does is decided from the keys themselves; see
 * exec/scan/index_search.c.
 */
#include "postgres.h"

#include "catalog/pg_am.h"
#include "catalog/pg_statistic.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "plan/uses/uses.h"
#include "spec/costs.h"
#include "plan/cost/table_costs.h"

/* So many keys are worth sorting into a BRIN index's few ranges. */
#define MOST_LISTED_FOR_BRIN 10000

/* The B-tree family by which the index could be searched for a key, or 0. */
static Oid
order_of(const Uses *uses, const Site *site, int key, const IndexOptInfo *index)
{
	List *families = NIL;

	if (index->indexkeys[0] != site_column(site, key) ||
		index->indpred != NIL || index->hypothetical ||
		index->indexcollations[0] != list_nth_oid(site->keys.collations, key))
		return InvalidOid;
	if (index->relam == BTREE_AM_OID)
		families = list_make1_oid(index->opfamily[0]);
	else if (index->relam == BRIN_AM_OID)
		families = get_mergejoin_opfamilies(uses_equality(uses, site, key));
	return families != NIL &&
				   sites_may_order_by(uses, site, key, linitial_oid(families))
			   ? linitial_oid(families)
			   : InvalidOid;
}

static void
describe_key(IndexSpec *spec, const Table *table, AttrNumber column,
			 double orderliness)
{
	double distinct = table_distinct(table, column);
	double rows = Max(table->rel->tuples, 1);
	double pages = table->rel->pages;

	spec->rows_a_key = rows / (distinct > 0 ? distinct : rows);
	spec->pages_a_key = orderliness * spec->rows_a_key * pages / rows +
						(1 - orderliness) * Min(spec->rows_a_key, pages);
}

/* A BRIN index is the quicker to ask, if the table is in its order. */
IndexSpec
indexes_choose(Uses *uses, const Site *site)
{
	const Table *table =
		table_of_scan(uses->placement->tables, site_node(site));
	IndexSpec best = {0};
	bool best_is_brin = false;
	ListCell *cell;

	if (uses->role == ROLE_ANTI_JOIN ||
		(table->rel->pages < FEWEST_INDEXED_PAGES &&
		 !uses->placement->is_forced))
		return best;
	foreach(cell, table->rel->indexlist)
	{
		const IndexOptInfo *index = lfirst(cell);
		bool is_brin = index->relam == BRIN_AM_OID;

		for (int key = 0; key < list_length(site->keys.expressions); key++)
		{
			Oid order = order_of(uses, site, key, index);
			double orderliness;

			if (!OidIsValid(order) ||
				(OidIsValid(best.index) && !is_brin && !best_is_brin))
				continue;
			orderliness = column_orderliness(table, site_column(site, key));
			if (OidIsValid(best.index) && is_brin != (orderliness > 0.9))
				continue;
			best = (IndexSpec){index->indexoid, order, key};
			best_is_brin = is_brin;
			describe_key(&best, table, site_column(site, key), orderliness);
		}
	}
	if (!OidIsValid(best.index))
		return best;
	uses->most_listed =
		Max(uses->most_listed,
			best_is_brin ? MOST_LISTED_FOR_BRIN : table->rel->pages / 2.0 + 1);
	uses->wants_keys_first |=
		HEAP_SCAN_READS_AHEAD && site_node(site)->parallel_aware;
	return best;
}
