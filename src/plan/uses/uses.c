/*
 * uses.c
 *		Adding the uses of one summary to the plan.
 */
#include "postgres.h"

#include "access/hash.h"
#include "access/transam.h"
#include "utils/lsyscache.h"

#include "plan/uses/uses.h"
#include "spec/join_keys.h"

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
		if (keys_can_be_compared(&((Site *) lfirst(cell))->keys, types))
			kept = lappend(kept, lfirst(cell));
	}
	return kept;
}

/* Has the family the key's equality, and an order that we know the keys in? */
bool
sites_may_order_by(const Uses *uses, const Site *site, int key, Oid family)
{
	return family < FirstNormalObjectId &&
		   op_in_opfamily(uses_equality(uses, site, key), family);
}

/* Rows that are about to meet a Bloom Join are looked up there anyway. */
static bool
needs_probe(const Uses *uses, const Site *site)
{
	ListCell *cell;

	/* An Append talks to an asynchronous child directly. */
	if (site_node(site)->async_capable)
		return false;
	foreach(cell, site->path)
	{
		if (!node_has(lfirst(cell), APPENDS) && !plan_is_relay(lfirst(cell)))
			return true;
	}
	return site->in_scan || uses->role == ROLE_FILTER;
}

static void
add_probe(Uses *uses, const Site *site)
{
	ProbeSpec spec = {.keys = site->keys,
					  .waits_for = site->waits_for,
					  .is_second_reading = uses->is_second_reading,
					  .saving = uses->saving};
	CustomScan *prober =
		edit_prober(uses->placement, site->slot, site->in_scan);

	spec.keys.filter_id = uses->filter_id;
	if (site->in_scan)
		spec.index = indexes_choose(uses, site);
	edit_add_probe(prober, &spec);
}

static void
add_dependencies(Plan **slot, const Bitmapset *params)
{
	for (; plan_is_relay(*slot); slot = &outerPlan(*slot))
		edit_add_dependency(*slot, params);
	edit_add_dependency(*slot, params);
}

void
sites_add_uses(Uses *uses)
{
	ListCell *cell;
	ListCell *above;

	foreach(cell, uses->sites)
	{
		const Site *site = lfirst(cell);

		if (needs_probe(uses, site))
			add_probe(uses, site);
		if (uses->params == NULL)
			continue;
		add_dependencies(site->slot, uses->params);
		foreach(above, site->path)
			edit_add_dependency(lfirst(above), uses->params);
	}
	if (uses->role == ROLE_ANTI_JOIN)
		return;
	partitions_add_pruning(uses);
	foreign_add_sending(uses);
}
