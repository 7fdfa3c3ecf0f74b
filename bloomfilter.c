/*
 * bloomfilter.c
 *		The module's entry: its settings and hooks.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/guc.h"

#include "exec/executor.h"
#include "exec/summary/key_columns.h"
#include "filter/kinds/blocked.h"
#include "key/key.h"
#include "plan/cached_plans.h"
#include "plan/planner.h"
#include "spec/node_specs.h"
#include "stats/stats.h"
#include "type/value.h"

BLOOM_MODULE_MAGIC;

/* NOLINTNEXTLINE(*reserved-identifier,*redundant-declaration) */
extern PGDLLEXPORT void _PG_init(void);

static const struct config_enum_entry runtime_filter_modes[] = {
	{"off", RUNTIME_FILTERS_OFF, false},
	{"on", RUNTIME_FILTERS_ON, false},
	{"force", RUNTIME_FILTERS_FORCE, false},
	{"false", RUNTIME_FILTERS_OFF, true},
	{"true", RUNTIME_FILTERS_ON, true},
	{"no", RUNTIME_FILTERS_OFF, true},
	{"yes", RUNTIME_FILTERS_ON, true},
	{"0", RUNTIME_FILTERS_OFF, true},
	{"1", RUNTIME_FILTERS_ON, true},
	{NULL, 0, false},
};

static char *kernel_name = NULL;

/*
 * Turning filters on reaches cached plans only from the configuration file.
 * A SET may last for one call of a function, and would have them all made
 * again for each call.
 */
static bool
check_runtime_filters(int *mode, void **extra, GucSource source)
{
	if (source == PGC_S_FILE && *mode != RUNTIME_FILTERS_OFF &&
		bloom_runtime_filters == RUNTIME_FILTERS_OFF)
		cached_plans_invalidate(MARK_UNFILTERED);
	return true;
}

/*
 * Turning them off is an emergency brake, and so always reaches cached plans.
 */
static void
assign_runtime_filters(int mode, void *extra)
{
	if (mode < bloom_runtime_filters)
		cached_plans_invalidate(MARK_FILTERED);
}

static void
assign_enable_scan(bool is_enabled, void *extra)
{
	if (bloom_enable_scan && !is_enabled)
	{
		cached_plans_invalidate(MARK_FILTERED);
		cached_plans_invalidate(MARK_BLOOM_SCAN);
	}
}

static void
assign_enable_batches(bool is_enabled, void *extra)
{
	if (bloom_enable_batches && !is_enabled)
		cached_plans_invalidate(MARK_FILTERED);
}

static void
assign_enable_lookups(bool is_enabled, void *extra)
{
	if (bloom_enable_lookups && !is_enabled)
		cached_plans_invalidate(MARK_FILTERED);
}

static void
assign_change_plans(bool is_enabled, void *extra)
{
	if (bloom_change_plans && !is_enabled)
		cached_plans_invalidate(MARK_REPRICED);
}

static void
assign_control_share(double share, void *extra)
{
	if (share != bloom_control_share)
		bloom_sides_will_change();
}

static void
assign_back_off(bool is_enabled, void *extra)
{
	if (is_enabled != bloom_back_off)
		bloom_sides_will_change();
}

static void
assign_track_statements(bool is_enabled, void *extra)
{
	if (is_enabled != bloom_track_statements)
		bloom_sides_will_change();
}

static void
define_statistics_settings(void)
{
	DefineCustomRealVariable(
		"bloomfilter.control_share",
		"Sets the share of runs that get no runtime filters, for comparison.",
		NULL, &bloom_control_share, 0, 0, 1, PGC_USERSET, GUC_EXPLAIN, NULL,
		assign_control_share, NULL);
	DefineCustomBoolVariable(
		"bloomfilter.back_off",
		"Takes runtime filters from statements that are slower with them.",
		NULL, &bloom_back_off, true, PGC_USERSET, GUC_EXPLAIN, NULL,
		assign_back_off, NULL);
	DefineCustomBoolVariable(
		"bloomfilter.track_statements",
		"Counts statements in bloom_statements.",
		"Without this there are no control runs, and no statement backs off.",
		&bloom_track_statements, true, PGC_USERSET, 0, NULL,
		assign_track_statements, NULL);

	/* The server allows a setting of this kind only while it starts. */
	if (process_shared_preload_libraries_in_progress)
		DefineCustomIntVariable(
			"bloomfilter.max_statements",
			"Sets the maximum number of rows in bloom_statements.",
			"0 turns the statistics off.", &bloom_max_statements,
			DEFAULT_STATEMENTS, 0, MOST_STATEMENTS, PGC_POSTMASTER, 0, NULL,
			NULL, NULL);
}

static void
define_settings(void)
{
	DefineCustomBoolVariable("bloomfilter.enable_scan",
							 "Enables the planner's use of Bloom Scan.", NULL,
							 &bloom_enable_scan, true, PGC_USERSET, GUC_EXPLAIN,
							 NULL, assign_enable_scan, NULL);
	DefineCustomEnumVariable(
		"bloomfilter.runtime_filters",
		"Adds filters to the joins of any query.",
		"\"on\" adds one where it is likely to pay, \"force\" wherever it is safe.",
		&bloom_runtime_filters, RUNTIME_FILTERS_OFF, runtime_filter_modes,
		PGC_USERSET, GUC_EXPLAIN, check_runtime_filters, assign_runtime_filters,
		NULL);
	DefineCustomBoolVariable(
		"bloomfilter.change_plans",
		"Lets runtime filters change the order and the methods of joins.", NULL,
		&bloom_change_plans, true, PGC_USERSET, GUC_EXPLAIN, NULL,
		assign_change_plans, NULL);
	DefineCustomBoolVariable(
		"bloomfilter.enable_batches",
		"Lets runtime filters join and group rows in batches.", NULL,
		&bloom_enable_batches, true, PGC_USERSET, GUC_EXPLAIN, NULL,
		assign_enable_batches, NULL);
	DefineCustomBoolVariable(
		"bloomfilter.enable_lookups",
		"Lets runtime filters keep what would be read again for each row.",
		NULL, &bloom_enable_lookups, true, PGC_USERSET, GUC_EXPLAIN, NULL,
		assign_enable_lookups, NULL);
	DefineCustomBoolVariable(
		"bloomfilter.report_filters",
		"Reports the runtime filters that each join gets, or why it gets none.",
		NULL, &bloom_report_filters, false, PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomBoolVariable(
		"bloomfilter.send_keys",
		"Lets runtime filters send a join's keys to foreign servers.", NULL,
		&bloom_send_keys, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomIntVariable(
		"bloomfilter.debug_hash_bits",
		"Cuts the hashes of runtime filters short, to test collisions.", NULL,
		&bloom_debug_hash_bits, 64, 1, 64, PGC_USERSET,
		GUC_NOT_IN_SAMPLE | GUC_NO_SHOW_ALL, NULL, NULL, NULL);
	DefineCustomIntVariable(
		"bloomfilter.build_memory",
		"Sets the maximum memory for building one elastic filter.", NULL,
		&bloom_build_memory, BLOOM_DEFAULT_BUILD_MEMORY, 64, MAX_KILOBYTES,
		PGC_USERSET, GUC_UNIT_KB, NULL, NULL, NULL);
	DefineCustomStringVariable(
		"bloomfilter.simd",
		"Shows the vector instructions that blocked filters use.", NULL,
		&kernel_name, bf_kernel->name, PGC_INTERNAL,
		GUC_NOT_IN_SAMPLE | GUC_DISALLOW_IN_FILE, NULL, NULL, NULL);
	define_statistics_settings();
	MarkGUCPrefixReserved("bloomfilter");
}

/*
 * The server takes the library and its link in plugins/ for one file, unless
 * an upgrade replaced that between the two loads, or the link is a copy.
 */
static bool
is_second_copy(void)
{
	int flags = GetConfigOptionFlags("bloomfilter.enable_scan", true);

	return flags != 0 && (flags & GUC_CUSTOM_PLACEHOLDER) == 0;
}

static void
check_for_interrupts(void)
{
	CHECK_FOR_INTERRUPTS();
}

void
_PG_init(void)
{
	bf_poll_hook = check_for_interrupts;
	bf_choose_kernel();
	key_watch_catalogs();

	/* The settings and hooks are taken; the SQL functions work without them. */
	if (is_second_copy())
	{
		ereport(
			WARNING,
			errmsg("another copy of the bloomfilter library is already loaded"),
			errdetail("Only the first copy plans queries and obeys settings."),
			errhint("After an upgrade, reconnect, or restart the server if it "
					"preloads the library."));
		return;
	}
	define_settings();
	bloom_install_specs();
	bloom_install_executor();
	bloom_install_scan_paths();
	bloom_install_join_sizes();
	bloom_install_runtime_filters();
	bloom_install_isolation_watch();
	bloom_install_statistics();
}
