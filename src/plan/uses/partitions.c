/*
 * partitions.c
 *		Where a summary's keys can rule partitions out.
 *
 * A site is a place where rows without a partner may be dropped.  If it is a
 * partition that can hold no key, all its rows may, and with them the child of
 * the Append that it is in.
 */
#include "postgres.h"

#include "plan/cost/payoff.h"
#include "plan/uses/uses.h"
#include "spec/costs.h"

/* The partitioned tables of one Append. */
typedef struct Pruning
{
	Uses *uses;
	PruneSpec spec;
} Pruning;

/*
 * Do equal keys always go to the same hash partition?  Under a nondeterministic
 * collation, PostgreSQL 15 hashes a char(n) with its padding; and an array or a
 * row could hold one.
 */
static bool
hash_partitions_follow_equality(const JoinKeys *keys, int key)
{
	Oid family = list_nth_oid(keys->families, key);
	Oid type = list_nth_oid(keys->types, key);

	return !key_hash_may_fail(family, type) &&
		   (type != BPCHAROID ||
			key_form_of(family, type, list_nth_oid(keys->collations, key)) ==
				KEY_BYTES);
}

/* Is the first column of the table's partition key this one, compared alike? */
static bool
is_divided_by(const Pruning *pruning, const Site *site, int key,
			  const RelOptInfo *parent, AttrNumber column)
{
	PartitionScheme scheme = parent->part_scheme;
	Oid collation = list_nth_oid(site->keys.collations, key);

	if (scheme == NULL || parent->partexprs[0] == NIL ||
		column_of(linitial(parent->partexprs[0])) != column ||
		(scheme->strategy == PARTITION_STRATEGY_HASH &&
		 (scheme->partnatts > 1 ||
		  !hash_partitions_follow_equality(&site->keys, key))) ||
		scheme->partcollation[0] != collation)
		return false;
	return sites_may_order_by(pruning->uses, site, key,
							  scheme->partopfamily[0]);
}

/* Note the tables above a partition that the key divides.  Returns them all. */
static List *
follow_key(Pruning *pruning, const Site *site, int key, const Table *table)
{
	const PlannerInfo *root = table->root;
	AttrNumber column = site_column(site, key);
	Index index = table->rel->relid;
	List *lineage = list_make1_oid(table->entry->relid);
	const AppendRelInfo *link;

	while (column != InvalidAttrNumber && root->append_rel_array != NULL &&
		   (link = root->append_rel_array[index]) != NULL &&
		   OidIsValid(link->parent_reloid) && column <= link->num_child_cols)
	{
		index = link->parent_relid;
		column = link->parent_colnos[column - 1];
		lineage = lappend_oid(lineage, link->parent_reloid);
		if (!list_member_oid(pruning->spec.parents, link->parent_reloid) &&
			is_divided_by(pruning, site, key, root->simple_rel_array[index],
						  column))
		{
			pruning->spec.parents =
				lappend_oid(pruning->spec.parents, link->parent_reloid);
			pruning->spec.columns = lappend_int(pruning->spec.columns, key);
		}
	}
	return lineage;
}

/*
 * A table can be in one Append twice, joined by other columns each time.  So
 * each place where the query names it is pruned by itself.
 */
static bool
has_same_parents(const Pruning *pruning, const Site *site, const Site *first)
{
	const Tables *tables = pruning->uses->placement->tables;
	const Table *own = table_of_scan(tables, site_node(site));
	const Table *other = table_of_scan(tables, site_node(first));

	return own->root == other->root &&
		   table_named_ancestor(own) == table_named_ancestor(other);
}

static void
add_site(Pruning *pruning, const Site *site, const Table *table)
{
	List *lineage = NIL;

	for (int key = 0; key < list_length(site->keys.expressions); key++)
	{
		List *of_key = follow_key(pruning, site, key, table);

		if (list_length(of_key) > list_length(lineage))
			lineage = of_key;
	}
	lfirst(list_nth_cell(pruning->spec.lineages, site->child)) = lineage;
	pruning->spec.saving += PRUNING_STAKE * payoff_reading_cost(table);
}

/* Takes from the list the sites of one partitioned table under one Append. */
static List *
prune_one_table(Uses *uses, List *sites)
{
	const Site *first = linitial(sites);
	Plan *append = *plan_under_relays(first->parent);
	Pruning pruning = {uses, {.filter_id = uses->filter_id}};
	List *others = NIL;

	ListCell *cell;

	for (int i = list_length(plan_child_slots(append)); i > 0; i--)
		pruning.spec.lineages = lappend(pruning.spec.lineages, NIL);
	foreach(cell, sites)
	{
		Site *site = lfirst(cell);

		if (site->parent == first->parent &&
			has_same_parents(&pruning, site, first))
			add_site(&pruning, site,
					 table_of_scan(uses->placement->tables, site_node(site)));
		else
			others = lappend(others, site);
	}

	/* One process tells the others of a parallel Append what to skip. */
	if (pruning.spec.parents == NIL ||
		(append->parallel_aware && uses->may_differ))
		return others;
	spec_add(edit_relay(uses->placement, first->parent, BLOOM_PRUNE),
			 PRUNE_SPEC, &pruning.spec);
	uses->most_listed = ALL_KEYS;
	uses->wants_keys_first = true;
	return others;
}

void
partitions_add_pruning(Uses *uses)
{
	List *sites = NIL;
	ListCell *cell;

	foreach(cell, uses->sites)
	{
		Site *site = lfirst(cell);
		const Table *table =
			table_of_scan(uses->placement->tables, site_node(site));

		if (site->parent != NULL && !site->is_fragile && table != NULL &&
			table->rel->reloptkind == RELOPT_OTHER_MEMBER_REL)
			sites = lappend(sites, site);
	}
	while (sites != NIL)
		sites = prune_one_table(uses, sites);
}
