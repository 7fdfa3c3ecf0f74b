/*
 * executor.h
 *		The ways into our executor nodes, for the code that starts a query.
 */
#ifndef BLOOM_EXECUTOR_H
#define BLOOM_EXECUTOR_H

#include "nodes/execnodes.h"

/* startup.c */
extern void bloom_install_executor(void);

extern Node *bloom_batch_create(CustomScan *plan);
extern Node *bloom_buffer_create(CustomScan *plan);
extern Node *bloom_build_create(CustomScan *plan);
extern Node *bloom_cache_create(CustomScan *plan);
extern Node *bloom_filter_create(CustomScan *plan);
extern Node *bloom_gate_create(CustomScan *plan);
extern Node *bloom_group_create(CustomScan *plan);
extern Node *bloom_join_create(CustomScan *plan);
extern Node *bloom_lookup_create(CustomScan *plan);
extern Node *bloom_prune_create(CustomScan *plan);
extern Node *bloom_scan_create(CustomScan *plan);
extern Node *bloom_seek_create(CustomScan *plan);
extern Node *bloom_send_create(CustomScan *plan);
extern Node *bloom_set_create(CustomScan *plan);
extern Node *bloom_source_create(CustomScan *plan);
extern Node *bloom_watch_create(CustomScan *plan);

/*
 * A node cannot see above itself, so these tell it once the tree has started.
 */
extern void bloom_build_link(PlanState *state, HashJoinState *join);
extern void bloom_buffer_link(PlanState *state);
extern void bloom_gate_link(PlanState *state);
extern void bloom_join_link(PlanState *state);
extern void bloom_lookup_link(PlanState *state, const NestLoopState *loop);
extern void bloom_seek_link(PlanState *state, List *joins);
extern void bloom_watch_link(PlanState *state, const NestLoopState *loop);

#endif
