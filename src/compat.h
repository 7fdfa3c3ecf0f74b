/*
 * compat.h
 *		Everything that differs between PostgreSQL 15, 16, 17 and 18.
 *
 * internals.h lists what else a new version must be checked for.
 */
#ifndef BLOOM_COMPAT_H
#define BLOOM_COMPAT_H

#if PG_VERSION_NUM < 150000
#error "bloomfilter needs PostgreSQL 15 or later"
#endif

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#define FILE_OF_TABLE(table) ((table)->rd_locator)
#define TUPLES_RETURNED(status) ((status)->counts.tuples_returned)
#define TUPLES_FETCHED(status) ((status)->counts.tuples_fetched)
#else
#define FILE_OF_TABLE(table) ((table)->rd_node)
#define TUPLES_RETURNED(status) ((status)->t_counts.t_tuples_returned)
#define TUPLES_FETCHED(status) ((status)->t_counts.t_tuples_fetched)
#endif

/* The server's macro for this changed its name and its place in 18. */
#define BLOOM_NORETURN __attribute__((noreturn))

#include "commands/explain.h"
#if PG_VERSION_NUM >= 180000
#include "commands/explain_format.h"
#include "commands/explain_state.h"
#endif

#if PG_VERSION_NUM >= 160000
#include "nodes/queryjumble.h"
#else
#include "utils/queryjumble.h"
#endif

/* Joins in which an outer row without a partner has no effect. */
#if PG_VERSION_NUM >= 180000
#define IS_RIGHT_JOIN(type)                                                    \
	((type) == JOIN_RIGHT || (type) == JOIN_RIGHT_ANTI ||                      \
	 (type) == JOIN_RIGHT_SEMI)
#elif PG_VERSION_NUM >= 160000
#define IS_RIGHT_JOIN(type) ((type) == JOIN_RIGHT || (type) == JOIN_RIGHT_ANTI)
#else
#define IS_RIGHT_JOIN(type) ((type) == JOIN_RIGHT)
#endif

#if PG_VERSION_NUM >= 180000
#define IS_RIGHT_SEMI_JOIN(type) ((type) == JOIN_RIGHT_SEMI)
#else
#define IS_RIGHT_SEMI_JOIN(type) false
#endif

#if PG_VERSION_NUM >= 180000
#define COPY_DISABLED_NODES(to, from)                                          \
	((to)->disabled_nodes = (from)->disabled_nodes)
#else
#define COPY_DISABLED_NODES(to, from) ((void) 0)
#endif

#if PG_VERSION_NUM >= 160000
#define FORGET_VALID_SUBPLANS(append)                                          \
	((append)->as_valid_subplans_identified = false)
#else
#define FORGET_VALID_SUBPLANS(append) ((void) 0)
#endif

/* From 18 on, a pruned partition may be opened only if the plan says so. */
#if PG_VERSION_NUM >= 180000
#define FIND_MATCHING_SUBPLANS(state)                                          \
	ExecFindMatchingSubPlans(state, false, NULL)
#define ALLOW_OPENING(statement, index)                                        \
	((statement)->unprunableRelids =                                           \
		 bms_add_member((statement)->unprunableRelids, index))
#define SET_NO_PRUNING(append) ((append)->part_prune_index = -1)
#define PRUNING_OF(statement, append)                                          \
	((append)->part_prune_index < 0                                            \
		 ? NULL                                                                \
		 : (PartitionPruneInfo *) list_nth((statement)->partPruneInfos,        \
										   (append)->part_prune_index))
#else
#define FIND_MATCHING_SUBPLANS(state) ExecFindMatchingSubPlans(state, false)
#define ALLOW_OPENING(statement, index) ((void) 0)
#define SET_NO_PRUNING(append) ((append)->part_prune_info = NULL)
#define PRUNING_OF(statement, append) ((append)->part_prune_info)
#endif

/* From 17 on, a scan claims blocks ahead of the one that it is on. */
#if PG_VERSION_NUM >= 170000
#define HEAP_SCAN_READS_AHEAD true
#define BEGIN_READ_STREAM(heap, next_block, context)                           \
	read_stream_begin_relation(READ_STREAM_DEFAULT, (heap)->rs_strategy,       \
							   (heap)->rs_base.rs_rd, MAIN_FORKNUM,            \
							   next_block, context, 0)
#define NEXT_OF_READ_STREAM(stream) read_stream_next_buffer(stream, NULL)
#define END_READ_STREAM(stream) read_stream_end(stream)
#define RELEASE_READ_AHEAD(heap) read_stream_reset((heap)->rs_read_stream)
#define TEST_FOR_OLD_SNAPSHOT(snapshot, table, page) ((void) 0)
#else
#define HEAP_SCAN_READS_AHEAD false
#define BEGIN_READ_STREAM(heap, next_block, context) ((void) (next_block), NULL)
#define NEXT_OF_READ_STREAM(stream) InvalidBuffer
#define END_READ_STREAM(stream) ((void) 0)
#define RELEASE_READ_AHEAD(heap) ((void) 0)
#define TEST_FOR_OLD_SNAPSHOT(snapshot, table, page)                           \
	TestForOldSnapshot(snapshot, table, page)
#endif

#if PG_VERSION_NUM >= 180000
#define BEGIN_INDEX_SCAN(table, index, snapshot, keys)                         \
	index_beginscan(table, index, snapshot, NULL, keys, 0)
#define BEGIN_BITMAP_SCAN(index, snapshot, keys)                               \
	index_beginscan_bitmap(index, snapshot, NULL, keys)
#define FOR_EACH_BITMAP_BLOCK(bitmap, block, statement)                        \
	do                                                                         \
	{                                                                          \
		TBMPrivateIterator *iterator = tbm_begin_private_iterate(bitmap);      \
		TBMIterateResult result;                                               \
                                                                               \
		while (tbm_private_iterate(iterator, &result))                         \
		{                                                                      \
			BlockNumber block = result.blockno;                                \
                                                                               \
			statement;                                                         \
		}                                                                      \
	} while (0)
#else
#define BEGIN_INDEX_SCAN(table, index, snapshot, keys)                         \
	index_beginscan(table, index, snapshot, keys, 0)
#define BEGIN_BITMAP_SCAN(index, snapshot, keys)                               \
	index_beginscan_bitmap(index, snapshot, keys)
#define FOR_EACH_BITMAP_BLOCK(bitmap, block, statement)                        \
	do                                                                         \
	{                                                                          \
		TBMIterator *iterator = tbm_begin_iterate(bitmap);                     \
		TBMIterateResult *result;                                              \
                                                                               \
		while ((result = tbm_iterate(iterator)) != NULL)                       \
		{                                                                      \
			BlockNumber block = result->blockno;                               \
                                                                               \
			statement;                                                         \
		}                                                                      \
	} while (0)
#endif

#if PG_VERSION_NUM >= 180000
#define EXECUTOR_RUN_PARAMETERS                                                \
	QueryDesc *query, ScanDirection direction, uint64 count
#define EXECUTOR_RUN_ARGUMENTS query, direction, count
#else
#define EXECUTOR_RUN_PARAMETERS                                                \
	QueryDesc *query, ScanDirection direction, uint64 count, bool once
#define EXECUTOR_RUN_ARGUMENTS query, direction, count, once
#endif

/* An array of all settings, as struct config_generic. */
#if PG_VERSION_NUM >= 160000
#define LIST_SETTINGS(count) get_guc_variables(count)
#else
#define LIST_SETTINGS(count)                                                   \
	(*(count) = GetNumConfigOptions(), get_guc_variables())
#endif

#if PG_VERSION_NUM >= 170000
#define F_RANDOM_ALONE F_RANDOM_
#else
#define F_RANDOM_ALONE F_RANDOM
#endif

#if PG_VERSION_NUM >= 180000
#define SET_OP_COLUMNS cmpColIdx
#define SET_OP_OPERATORS cmpOperators
#define SET_OP_COLLATIONS cmpCollations
#define MERGES_DESCENDING(join) ((join)->mergeReversals[0])
#define SHARE_INDEX_COUNTERS(to, from) ((to)->instrument = (from)->instrument)
#else
#define SET_OP_COLUMNS dupColIdx
#define SET_OP_OPERATORS dupOperators
#define SET_OP_COLLATIONS dupCollations
#define MERGES_DESCENDING(join)                                                \
	((join)->mergeStrategies[0] == BTGreaterStrategyNumber)
#define SHARE_INDEX_COUNTERS(to, from) ((void) 0)
#endif

/* From 17 on, a window function notes the conditions that can end its work. */
#if PG_VERSION_NUM >= 170000
#define IS_RUN_CONDITION(node) IsA(node, WindowFuncRunCondition)
#else
#define IS_RUN_CONDITION(node) false
#endif

/* From 17 on, the readers of a CTE are planned for the order of its rows. */
#define CTE_ORDER_IS_USED (PG_VERSION_NUM >= 170000)

#if PG_VERSION_NUM >= 180000
#define BLOOM_MODULE_MAGIC                                                     \
	PG_MODULE_MAGIC_EXT(.name = "bloomfilter", .version = BLOOM_VERSION)
#else
#define BLOOM_MODULE_MAGIC PG_MODULE_MAGIC
#endif

#endif
