/*
 * internals.h
 *		What we assume of PostgreSQL beyond its interfaces for extensions.
 *
 * This is the checklist for a new major version.  Each entry says what we
 * assume, which function of the server shows it, and which of our files relies
 * on it. compat.h has what is already known to differ between versions.
 *
 * Hash joins
 * - One that is not parallel asks its outer side for a row before it builds its
 *   table, if it returns all outer rows, or if that side's start-up cost is
 *   below the Hash's total cost and hj_OuterNotEmpty is false.  If there is no
 *   row, it never builds.  ExecHashJoinImpl(); pushdown.c, bloom_join.c,
 *   bloom_build.c.
 * - It runs as Parallel Hash only once it has been given shared memory.
 *   ExecHashJoinInitializeDSM(); pushdown.c, bloom_join.c.
 * - Apart from that first row, it reads its outer side only while hj_HashTable
 *   is set and every process has finished building.  ExecHashJoinImpl();
 *   source.h.
 * - On a rescan it keeps a table of one batch whose parameters are unchanged.
 *   Otherwise it sets hj_HashTable to NULL, rescans its inner side, and only
 *   then its outer side.  ExecReScanHashJoin(); bloom_build.c, hash_join.c.
 * - A process that comes late to Parallel Hash reads no inner row.
 *   MultiExecParallelHash(); bloom_build.c.
 * - It computes a row's first key always, and later ones only until one is
 *   NULL.  ExecHashGetHashValue(), and ExecBuildHash32Expr() from 18;
 *   hash_join.c.
 * - Its projection reads only ecxt_outertuple and ecxt_innertuple, and of its
 *   outer node it calls only ExecProcNode and reads only the plan.
 *   ExecHashJoinImpl(); bloom_join.c.
 * - After a row with an outer part, hj_JoinState is 2 if the next call reads
 *   another outer row, and 3 if it goes on from hj_CurTuple, by hash value.  A
 *   table of one batch has all its tuples in its buckets, and those without the
 *   match flag are returned last.  ExecHashJoinImpl(); hash_tuples.c.
 * - During its first batch, every other inner tuple is in a skew bucket or in
 *   one file, after its hash value.  ExecHashJoinSaveTuple(); hash_tuples.c.
 *
 * Aggregation
 * - An Agg that combines takes each state from its Aggref's one argument, for
 *   any strategy and grouping sets.  ExecBuildAggTrans(); final_step.c.
 * - An Agg or a Sort that has not run leaves its child alone on a rescan, but
 *   for passing on parameters.  ExecReScanAgg(); bloom_group.c.
 * - The states of sum and avg, and how those of type internal are serialized.
 *   numeric_avg_serialize(), int8_avg_serialize(), int4_avg_accum() and
 *   float8_accum(); aggregates.c.
 * - An aggregate's functions ask their Agg node only for curaggcontext.
 *   AggCheckCallContext(); aggregates.c.
 * - A sorted Agg that has returned a group has its first row in
 *   ecxt_outertuple.  agg_retrieve_direct(); merge.c.
 * - The stored form of a numeric.  make_result_opt_error(); decimal.c.
 *
 * Other nodes
 * - A merge join's mj_OuterTupleSlot and mj_InnerTupleSlot are each side's last
 *   row, or NULL after a rescan, and it restores a mark only for an outer row
 *   that equals mj_MarkedTupleSlot.  ExecMergeJoin(); bloom_seek.c.
 * - An index scan reads from whatever scan its ScanDesc points to, and its scan
 *   keys are in the order of their columns.  IndexNext(); index_cursor.c.
 * - A sorted aggregation and a window only compare the row that they read ahead.
 *   agg_retrieve_direct() and spool_tuples(); read_ahead.c.
 * - A CTE's plan comes before its readers' among the subplans, and only they ask
 *   it for rows.  SS_process_ctes(); planner_hook.c, shared_cte.c.
 * - A scan tests a policy before any of the query's conditions that are not
 *   leakproof.  order_qual_clauses(); hidden_rows.c.
 * - An Append's last row came from child as_whichplan, unless some are
 *   asynchronous.  ExecAppend(); append_stage.c.
 * - A nested loop's nl_MatchedOuter still speaks of the last row when it asks
 *   for the next.  ExecNestLoop(); bloom_watch.c.
 * - A nested loop's outer row is in its ecxt_outertuple while it runs its inner
 *   side.  ExecNestLoop(); bloom_lookup.c.
 * - A node counts the rows that its quals remove whenever it has an instrument,
 *   and nothing reports an instrument that EXPLAIN did not ask for.  ExecScan()
 *   and ExplainNode(); removed_rows.c.
 * - Unless its parameters have changed, a CTE or a function's scan answers a
 *   rescan from the rows that it has stored.  So does a Materialize under a loop
 *   without parameters, or on top of an uncorrelated subquery outside of a
 *   worker.  ExecReScanFunctionScan(), ExecInitNestLoop() and InitPlan();
 *   repeats.c, loop_lookup.c, not_in.c.
 * - A plan's allParam has every parameter that it reads, except before 17 those
 *   of a window's run condition.  finalize_plan(); effects.c.
 * - A subplan that is not hashed is rescanned for each call, with all its
 *   parParam marked as changed; and EXISTS asks it for one row only.
 *   ExecScanSubPlan(); bloom_set.c, bloom_cache.c.
 * - An Append asks its pruning state once a pass, and that answers with its
 *   other_subplans if it has no steps.  choose_next_subplan_locally() and
 *   ExecFindMatchingSubPlans(); bloom_prune.c.
 * - A subplan is run through es_subplanstates, and a hashed one is read whole
 *   when the first row needs it.  ExecHashSubPlan(); not_in_step.c.
 * - Shared memory is offered only to nodes whose plan is parallel_aware, under
 *   their plan_node_id.  ExecParallelInitializeDSM(); counters.c.
 * - The tree that rechecks an updated row is started without the executor's
 *   hooks.  EvalPlanQualStart(); startup.c.
 * - A parameter of a subquery has no execPlan once it is computed, and a worker
 *   has those in its Gather's initParam.  ExecSetParamPlan() and
 *   ExecInitParallelPlan(); dry_run.c, reading_clause.c.
 * - A node's chgParam names the changed parameters while it is rescanned, except
 *   in a recheck.  ExecReScan() and EvalPlanQualBegin(); condition_step.c.
 * - A portal that fetches sets ActivePortal, and SPI runs any other query just
 *   once.  PortalRunFetch() and _SPI_pquery(); query_run.c.
 *
 * Heap scans
 * - A page's visible tuples are listed in rs_vistuples when the scan steps onto
 *   it, and rs_cindex says which is next.  heapgettup_pagemode(); pages.c.
 * - A scan goes from rs_startblock, which a rescan keeps.  initscan();
 *   bloom_lookup.c, repeats.c.
 * - A scan that has no rs_cbuf can be rescanned or ended.  heap_rescan() and
 *   heap_endscan(); pages.c.
 * - Visibility is decided as in heapgetpage(), from 17 on
 *   heap_prepare_pagescan(), and a pin keeps visible tuples in place.  pages.c.
 *
 * Index and bitmap scans
 * - An Index Scan has its iss_ScanDesc ready once it has returned a row, and
 *   keeps no place of its own in it.  IndexNext(); feeder.c.
 * - A Bitmap Heap Scan lists a page's rows in rs_vistuples, and rs_cindex is
 *   past the one that it returned.  heapam_scan_bitmap_next_tuple(); feeder.c.
 *
 * The planner and the catalog
 * - The finished range table holds shallow copies, which share their eref.
 *   add_rte_to_flat_rtable(); tables.c.
 * - Finishing a plan renumbers AppendRelInfos in place, and gives every node an
 *   id of its own.  set_plan_references(); tables.c, planner_hook.c.
 * - The cost of a CTE is added to every path of its owner, and so counts among
 *   the conditions above.  SS_charge_for_initplans(); replanning.c.
 * - A cached plan is dropped when the hash of one of its invalItems is
 *   announced.  PlanCacheObjectCallback(); cached_plans.c.
 * - A cached plan is a copy in a memory context named "CachedPlan", and is run
 *   without further copying.  An invalid one is freed just before its successor
 *   is planned.  BuildCachedPlan() and GetCachedPlan(); held_plans.c, runs.c.
 * - Every subplan is started, used or not, but workers get only those that are
 *   parallel_safe.  InitPlan() and ExecSerializePlan(); plan_label.c.
 * - Once a query is to be started, its plan is reached only through its
 *   QueryDesc.  PortalStart() and _SPI_pquery(); runs.c.
 * - A transaction takes its isolation level from the default, or from a
 *   setting.  StartTransaction(); cached_plans.c.
 * - A partition gets a new row in pg_inherits whenever it gets new bounds.
 *   ATExecAttachPartition(); partition_bounds.c.
 * - Only an index marked indcheckxmin can lack a row version that a snapshot
 *   sees, and only if the snapshot is older than its row in pg_index.
 *   get_relation_info(); index_search.c.
 * - While a statement writes a plain table, it runs no code of the user's but
 *   BEFORE triggers, checks and immutable functions. ExecInsert(); settings.c.
 * - A custom node's projection and qual are made between its creation and its
 *   BeginCustomScan, and no other node is.  ExecInitCustomScan(); jit.c.
 * - EXPLAIN reads custom_ps after it has called ExplainCustomScan.
 *   ExplainNode(); brief_readings.c.
 * - postgres_fdw keeps its query and its columns first in fdw_private, and
 *   sends fdw_exprs as text.  postgresGetForeignPlan(); foreign.c.
 */
