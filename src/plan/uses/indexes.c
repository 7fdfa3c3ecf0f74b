/*
 * indexes.c
 *		The index through which a Bloom Scan could find a few keys' pages.
 *
 * Whether it does is decided from the keys themselves; see
 * exec/scan/index_search.c.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_am.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "plan/cost/payoff.h"
#include "plan/cost/table_costs.h"
#include "plan/uses/uses.h"
#include "spec/costs.h"

/* So many keys are worth sorting into a BRIN index's few ranges. */
#define MOST_LISTED_FOR_BRIN 10000

/* A BRIN index is the quicker to ask, if the table is this much in its order. */
#define ORDERLY 0.9

/* An index that is being matched with a site's keys. */
typedef struct Match
{
	const Uses *uses;
	const Site *site;
	const Table *table;
	const IndexOptInfo *index;
} Match;

/* The B-tree family by which a column could be searched for a key, or 0. */
static Oid
order_of(const Match *match, int column, int key)
{
	const IndexOptInfo *index = match->index;
	List *families = NIL;

	if (index->indexkeys[column] != site_column(match->site, key) ||
		index->indexkeys[column] == InvalidAttrNumber ||
		index->indexcollations[column] !=
			list_nth_oid(match->site->keys.collations, key))
		return InvalidOid;
	if (index->relam == BTREE_AM_OID)
		families = list_make1_oid(index->opfamily[column]);
	else if (index->relam == BRIN_AM_OID && column == 0)
		families = get_mergejoin_opfamilies(
			uses_equality(match->uses, match->site, key));
	return families != NIL && sites_may_order_by(match->uses, match->site, key,
												 linitial_oid(families))
			   ? linitial_oid(families)
			   : InvalidOid;
}

/* The number of the key that is this column of the index, or -1. */
static int
key_for(const Match *match, int column)
{
	int key = list_length(match->site->keys.expressions) - 1;

	while (key >= 0 && !OidIsValid(order_of(match, column, key)))
		key--;
	return key;
}

/* It has one value from the query's start to its end, and cannot fail. */
static bool
is_fixed(Node *operand)
{
	operand = without_relabeling(operand);
	return IsA(operand, Const) ||
		   (IsA(operand, Param) &&
			((Param *) operand)->paramkind == PARAM_EXTERN);
}

/* The clause as "column = operand", if that is what it says.  Else NULL. */
static OpExpr *
as_fixing_condition(const IndexOptInfo *index, int column, Node *clause)
{
	Oid family = index->opfamily[column];
	OpExpr *equality = (OpExpr *) clause;

	if (!is_opclause(clause) || family >= FirstNormalObjectId ||
		get_op_opfamily_strategy(equality->opno, family) !=
			BTEqualStrategyNumber ||
		equality->inputcollid != index->indexcollations[column] ||
		!expression_is_safe_anywhere(clause) ||
		contain_mutable_functions(clause))
		return NULL;
	equality = copyObject(equality);
	if (is_fixed(linitial(equality->args)))
	{
		equality->opno = get_commutator(equality->opno);
		equality->args =
			list_make2(lsecond(equality->args), linitial(equality->args));
	}
	return OidIsValid(equality->opno) && is_fixed(lsecond(equality->args)) &&
				   index->indexkeys[column] != InvalidAttrNumber &&
				   column_of(linitial(equality->args)) ==
					   index->indexkeys[column]
			   ? equality
			   : NULL;
}

/* Also multiplies "share" by that of the rows which meet it. */
static OpExpr *
condition_for(const Match *match, int column, double *share)
{
	ListCell *cell;

	foreach(cell, match->table->rel->baserestrictinfo)
	{
		RestrictInfo *restriction = lfirst(cell);
		OpExpr *condition = as_fixing_condition(match->index, column,
												(Node *) restriction->clause);

		if (condition != NULL)
		{
			*share *= clause_selectivity(
				match->table->root, (Node *) restriction, 0, JOIN_INNER, NULL);
			return condition;
		}
	}
	return NULL;
}

/* A key has this share of the rows, which lie as its column's do. */
static void
describe_key(IndexSpec *spec, const Table *table, AttrNumber column,
			 double share)
{
	double orderliness = column_orderliness(table, column);
	double rows = Max(table->rel->tuples, 1);
	double pages = Max(table->rel->pages, 1);

	spec->rows_a_page = rows / pages;
	spec->rows_a_key = share * rows;
	spec->pages_a_key = orderliness * share * pages +
						(1 - orderliness) * Min(spec->rows_a_key, pages);
}

/* Through as many of its columns as are fixed.  No index if none is a key. */
static IndexSpec
match_index(const Match *match)
{
	const IndexOptInfo *index = match->index;
	IndexSpec spec = {0};
	List *prefix = NIL;
	double share = 1;

	for (int column = 0; column < index->nkeycolumns; column++)
	{
		AttrNumber number = (AttrNumber) index->indexkeys[column];
		int key = key_for(match, column);
		OpExpr *condition;

		if (key >= 0)
		{
			double distinct = table_distinct(match->table, number);

			share /=
				distinct > 0 ? distinct : Max(match->table->rel->tuples, 1);
			spec = (IndexSpec){index->indexoid, order_of(match, column, key),
							   key, list_copy(prefix)};
			describe_key(&spec, match->table, number, share);
			prefix = lappend(prefix, makeInteger(key));
		}
		else if (index->relam == BTREE_AM_OID &&
				 (condition = condition_for(match, column, &share)) != NULL)
			prefix = lappend(prefix, condition);
		else
			break;
	}
	return spec;
}

/* Of those with this access method, the one that has the fewest rows a key. */
static IndexSpec
best_index(Match match, Oid method)
{
	IndexSpec best = {0};
	ListCell *cell;

	foreach(cell, match.table->rel->indexlist)
	{
		IndexSpec spec;

		match.index = lfirst(cell);
		if (match.index->relam != method || match.index->hypothetical ||
			(match.index->indpred != NIL && !match.index->predOK))
			continue;
		spec = match_index(&match);
		if (OidIsValid(spec.index) &&
			(!OidIsValid(best.index) || spec.rows_a_key < best.rows_a_key))
			best = spec;
	}
	return best;
}

IndexSpec
indexes_choose(Uses *uses, const Site *site)
{
	const Table *table =
		table_of_scan(uses->placement->tables, site_node(site));
	Match match = {uses, site, table};
	IndexSpec brin;
	IndexSpec best;
	double most_listed;

	if (uses->role == ROLE_ANTI_JOIN || scan_reads_by_index(site_node(site)) ||
		(table->rel->pages < FEWEST_INDEXED_PAGES &&
		 !uses->placement->is_forced))
		return (IndexSpec){0};
	brin = best_index(match, BRIN_AM_OID);
	best = best_index(match, BTREE_AM_OID);
	most_listed =
		MOST_ASKING_SHARE * payoff_reading_cost(table) / DESCENT_COST + 1;
	if (OidIsValid(brin.index) &&
		(!OidIsValid(best.index) ||
		 column_orderliness(table, site_column(site, brin.column)) > ORDERLY))
	{
		best = brin;
		most_listed = MOST_LISTED_FOR_BRIN;
	}
	if (!OidIsValid(best.index))
		return best;
	uses->most_listed = Max(uses->most_listed, most_listed);
	uses->wants_keys_first |=
		HEAP_SCAN_READS_AHEAD && site_node(site)->parallel_aware;
	return best;
}

/* Is it a B-tree in which the table's conditions fix all columns before this? */
bool
btree_leads_to(const Table *table, const IndexOptInfo *index, AttrNumber key)
{
	Match match = {.table = table, .index = index};
	double share = 1;

	for (int column = 0; column < index->nkeycolumns; column++)
	{
		if (index->indexkeys[column] == key)
			return index->relam == BTREE_AM_OID &&
				   index->opfamily[column] < FirstNormalObjectId;
		if (condition_for(&match, column, &share) == NULL)
			break;
	}
	return false;
}
