/*
 * preload.c
 *		Setting up the statistics, when the server starts.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/ipc.h"

#include "compat.h"
#include "stats/hooks.h"
#include "stats/plan_label.h"
#include "stats/saved_table.h"
#include "stats/stats.h"
#include "stats/utility.h"

static shmem_request_hook_type next_shmem_request = NULL;
static shmem_startup_hook_type next_shmem_startup = NULL;

static void
shmem_request(void)
{
	if (next_shmem_request != NULL)
		next_shmem_request();
	statement_table_request();
}

/* After a crash, the table may be in any state. */
static void
save_at_exit(int status, Datum unused)
{
	if (status == 0)
		saved_table_write();
}

/*
 * By now all preloaded libraries have set their hooks, so ours come outside
 * theirs.  They then see only the plan that is run, and the time that they add
 * to a run counts on both sides.
 */
static void
install_hooks(void)
{
	utility_install();
	control_group_install();
	runs_install();
}

/* The postmaster comes here again after a crash. */
static void
shmem_startup(void)
{
	if (next_shmem_startup != NULL)
		next_shmem_startup();
	if (!statement_table_exists())
		install_hooks();
	statement_table_create();
	if (IsUnderPostmaster)
		return;
	saved_table_read();
	on_shmem_exit(save_at_exit, 0);
}

/* Does nothing unless the library is in shared_preload_libraries. */
void
bloom_install_statistics(void)
{
	if (!process_shared_preload_libraries_in_progress ||
		bloom_max_statements == 0)
		return;
	EnableQueryId();
	plan_label_register();
	next_shmem_request = shmem_request_hook;
	shmem_request_hook = shmem_request;
	next_shmem_startup = shmem_startup_hook;
	shmem_startup_hook = shmem_startup;
}
