/*
 * steady.c
 *		Making a filter steady from one node on down.
 *
 * A steady filter keeps all rows of a key or drops them all.  Its sites get their
 * keys through one gate, which must have them before its first row.
 */
#include "postgres.h"

#include "plan/pushdown/pushdown.h"

Gate *
site_new_gate(const Site *site, Plan **slot, int depth)
{
	Gate *gate = palloc(sizeof(Gate));

	*gate = (Gate){slot, site->gate, .depth = depth};
	return gate;
}

/* Forget all but the first so many.  Returns false, for the caller to return. */
bool
pushdown_give_up_sites(Pushdown *pushdown, int kept)
{
	pushdown->sites = list_truncate(pushdown->sites, kept);
	return false;
}

/* Have the sites that are found from here on get their keys through a gate. */
Gate *
site_make_steady(const Pushdown *pushdown, Site *site, int depth)
{
	site->gate = site->steady = site_new_gate(site, site->slot, depth);
	site->steady->cost = cost_with_ctes(pushdown->placement, *site->slot);
	site->steady->needs_exact_keys = site->needs_exact_keys;
	site->needs_exact_keys = false;
	site->append = site->append != NULL ? site->append : site->slot;
	site->steady->built_first = list_copy(site->built_first);
	site->waits_for = site->built_first = NIL;
	site->is_fragile = false;
	return site->steady;
}

/*
 * Settle a steady gate, whose sites are those past the first "found".  A lone
 * scan in the key's order needs none: it can take up the keys at any time, if
 * only it does so between two groups.
 */
bool
pushdown_settle_gate(Pushdown *pushdown, Gate *gate, int found)
{
	Site *last = llast(pushdown->sites);

	gate->sites = list_length(pushdown->sites) - found;
	if (gate->sites == 1 && last->seek != NULL && last->gate == gate &&
		!gate->needs_exact_keys && gate->built_first == NIL)
	{
		last->gate = gate->above;
		last->steady = NULL;
		last->keeps_runs = true;
		return true;
	}
	return (pushdown->comes_first && pushdown->price <= gate_stake(gate)) ||
		   pushdown_give_up_sites(pushdown, found);
}
