/*
 * planner.h
 *		The planner's settings and hooks.
 */
#ifndef BLOOM_PLANNER_H
#define BLOOM_PLANNER_H

typedef enum RuntimeFilterMode
{
	RUNTIME_FILTERS_OFF,
	RUNTIME_FILTERS_ON,
	RUNTIME_FILTERS_FORCE,
} RuntimeFilterMode;

extern bool bloom_enable_scan;
extern bool bloom_enable_batches;
extern bool bloom_enable_lookups;
extern bool bloom_change_plans;
extern int bloom_runtime_filters;
extern bool bloom_report_filters;

/* While this is set, plans are made as if runtime filters were off. */
extern bool bloom_withhold_filters;

extern void bloom_install_scan_paths(void);
extern void bloom_install_join_sizes(void);
extern void bloom_install_runtime_filters(void);

#endif
