/*
 * site_keys.c
 *		How the keys at a site compare with those of a summary.
 */
#include "postgres.h"

#include "access/hash.h"
#include "access/transam.h"
#include "catalog/pg_opfamily.h"
#include "utils/lsyscache.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"

#include "plan/uses/uses.h"
#include "spec/key_steps.h"

/* The column of the scanned table that a key merely names, or 0. */
AttrNumber
site_column(const Site *site, int key)
{
	Node *expression = list_nth(site->keys.expressions, key);
	AttrNumber column = column_of(expression);

	if (site->in_scan || column == InvalidAttrNumber)
		return column;
	return scan_column_of(site_node(site),
						  plan_output(site_node(site), column));
}

/*
 * Likewise, or the one column that it is computed from, which has at least as
 * many values.  For estimates only.
 */
AttrNumber
site_source_column(const Site *site, int key)
{
	Node *start = key_without_steps(list_nth(site->keys.expressions, key));

	if (site->in_scan && exprType(start) != JSONBOID)
		return column_of(start);
	return site_column(site, key);
}

static Oid
equality_of(const JoinKeys *keys, List *types, int key)
{
	return get_opfamily_member(list_nth_oid(keys->families, key),
							   list_nth_oid(keys->types, key),
							   list_nth_oid(types, key), HTEqualStrategyNumber);
}

/* The operator between a site's key, on the left, and the summary's. */
Oid
uses_equality(const Uses *uses, const Site *site, int key)
{
	return equality_of(&site->keys, uses->key_types, key);
}

/* Two columns that each equal a third need have no operator of their own. */
bool
keys_can_be_compared(const JoinKeys *keys, List *types)
{
	for (int key = 0; key < list_length(types); key++)
	{
		Oid family = list_nth_oid(keys->families, key);
		Oid collation = list_nth_oid(keys->collations, key);

		if (!OidIsValid(equality_of(keys, types, key)) ||
			key_form_of(family, list_nth_oid(keys->types, key), collation) !=
				key_form_of(family, list_nth_oid(types, key), collation))
			return false;
	}
	return true;
}

List *
sites_that_compare(List *sites, List *types)
{
	List *kept = NIL;
	ListCell *cell;

	foreach(cell, sites)
	{
		const Site *site = lfirst(cell);

		if (keys_can_be_compared(&site->keys, types) &&
			(site->seek == NULL || seek_can_compare(site, linitial_oid(types))))
			kept = lappend(kept, lfirst(cell));
	}
	return kept;
}

/* These two order by bytes, yet name the equality that follows a collation. */
static bool
order_parts_equal_keys(Oid family, Oid collation)
{
	return (family == TEXT_PATTERN_BTREE_FAM_OID ||
			family == BPCHAR_PATTERN_BTREE_FAM_OID) &&
		   !get_collation_isdeterministic(collation);
}

/* Has the family the key's equality, and an order that we know the keys in? */
bool
sites_may_order_by(const Uses *uses, const Site *site, int key, Oid family)
{
	return family < FirstNormalObjectId &&
		   op_in_opfamily(uses_equality(uses, site, key), family) &&
		   !order_parts_equal_keys(family,
								   list_nth_oid(site->keys.collations, key));
}

/* Could computing it once more outweigh what a filter saves? */
bool
site_key_is_costly(const Site *site)
{
	return key_cost((Node *) site->keys.expressions) >
		   (site->in_scan ? SORT_COST : NODE_COST / 2);
}

/* For a site over a CTE Scan: its keys as columns of the CTE, if they are such. */
bool
site_keys_in_cte(const Site *site, JoinKeys *keys)
{
	ListCell *cell;

	*keys = site->keys;
	keys->expressions = NIL;
	foreach(cell, site->keys.expressions)
	{
		AttrNumber output = column_of(lfirst(cell));
		Node *column = output != InvalidAttrNumber
						   ? plan_output(site_node(site), output)
						   : NULL;

		if (column == NULL || column_of(column) == InvalidAttrNumber)
			return false;
		column = without_relabeling(column);
		keys->expressions =
			lappend(keys->expressions,
					makeVar(OUTER_VAR, column_of(column), exprType(column),
							exprTypmod(column), exprCollation(column), 0));
		((Var *) llast(keys->expressions))->varnosyn = 0;
	}
	return true;
}
