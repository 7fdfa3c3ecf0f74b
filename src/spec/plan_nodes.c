/*
 * plan_nodes.c
 *		The list of our plan nodes.
 */
#include "postgres.h"

#include "spec/plan_nodes.h"

static const CustomScanMethods *const all_methods[] = {
	&bloom_scan_methods,  &bloom_build_methods,	 &bloom_filter_methods,
	&bloom_join_methods,  &bloom_prune_methods,	 &bloom_send_methods,
	&bloom_watch_methods, &bloom_source_methods,
};

bool
is_any_bloom_node(const Plan *plan)
{
	for (size_t i = 0; i < lengthof(all_methods); i++)
	{
		if (is_bloom_node(plan, all_methods[i]))
			return true;
	}
	return false;
}

void
bloom_install_nodes(void)
{
	for (size_t i = 0; i < lengthof(all_methods); i++)
		RegisterCustomScanMethods(all_methods[i]);
}
