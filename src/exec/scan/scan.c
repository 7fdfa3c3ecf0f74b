/*
 * scan.c
 *		Bloom Scan: a sequential scan that probes a page at a time.
 *
 * The heap's own scan reads the pages and decides what is visible, so locking,
 * pruning, parallelism and serializable isolation are as in a Seq Scan.  When
 * it steps onto a page, we take its whole list of visible tuples, run each
 * filter over their keys in a batch, and put only the survivors into the slot.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/tableam.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"

#include "exec/page.h"

/* A probe here costs about a tenth of what passing a row on does. */
#define USELESS_PASS_RATE 0.9

typedef struct BloomScan
{
	ProbingNode node;
	MemoryContext page_context;

	/* For each of the query's own probes, in the order of a Seq Scan. */
	int query_count;
	ExprState **guards;	  /* see nodes.h */
	ExprState **rechecks; /* the probe as an ordinary qual */
	bool has_guards;
	int reached; /* how many have opened their filter since the last rescan */

	/* The survivors of the current page, and the one returned last. */
	PageRows rows;
	int position;
	HeapTupleData current;
} BloomScan;

/* Step to the next page that has visible tuples, and list them. */
static bool
read_page(BloomScan *scan, ScanDirection direction)
{
	ScanState *state = &scan->node.css.ss;
	Relation table = state->ss_currentRelation;
	HeapScanDesc heap;
	Page page;

	if (state->ss_currentScanDesc == NULL)
		state->ss_currentScanDesc =
			table_beginscan(table, state->ps.state->es_snapshot, 0, NULL);
	heap = (HeapScanDesc) state->ss_currentScanDesc;

	/* Tell the heap that it has returned all of the current page. */
	if (heap->rs_inited)
		heap->rs_cindex =
			ScanDirectionIsForward(direction) ? heap->rs_ntuples - 1 : 0;
	scan->rows.count = 0;
	if (heap_getnext(&heap->rs_base, direction) == NULL)
		return false;

	scan->current = heap->rs_ctup;
	if ((heap->rs_base.rs_flags & SO_ALLOW_PAGEMODE) != 0)
	{
		scan->rows.count = (int) heap->rs_ntuples;
		memcpy(scan->rows.offsets, heap->rs_vistuples,
			   (size_t) scan->rows.count * sizeof(OffsetNumber));
	}
	else
	{
		/* Without an MVCC snapshot the heap goes a tuple at a time. */
		scan->rows.count = 1;
		scan->rows.offsets[0] =
			ItemPointerGetOffsetNumber(&heap->rs_ctup.t_self);
	}
	if (table->pgstat_info != NULL)
		TUPLES_RETURNED(table->pgstat_info) += scan->rows.count - 1;

	page = BufferGetPage(heap->rs_cbuf);
	for (int i = 0, count = scan->rows.count; i < count; i++)
	{
		scan->rows.tuples[i] = (HeapTupleHeader) PageGetItem(
			page, PageGetItemId(page, scan->rows.offsets[i]));
		__builtin_prefetch(scan->rows.tuples[i]);
	}
	return true;
}

static inline TupleTableSlot *
store_row(BloomScan *scan, int position)
{
	ScanState *state = &scan->node.css.ss;
	Buffer buffer = ((HeapScanDesc) state->ss_currentScanDesc)->rs_cbuf;
	OffsetNumber offset = scan->rows.offsets[position];

	scan->current.t_data = scan->rows.tuples[position];
	scan->current.t_len =
		ItemIdGetLength(PageGetItemId(BufferGetPage(buffer), offset));
	ItemPointerSetOffsetNumber(&scan->current.t_self, offset);
	return ExecStoreBufferHeapTuple(&scan->current, state->ss_ScanTupleSlot,
									buffer);
}

/* The guards of the first so many probes. */
static bool
passes_guards(BloomScan *scan, TupleTableSlot *slot, int probes)
{
	ScanState *state = &scan->node.css.ss;

	state->ps.ps_ExprContext->ecxt_scantuple = slot;
	for (int i = 0; i < probes; i++)
	{
		if (!ExecQualAndReset(scan->guards[i], state->ps.ps_ExprContext))
		{
			InstrCountFiltered1(state, 1);
			return false;
		}
	}
	return true;
}

static void
apply_guards(BloomScan *scan, int probes)
{
	int kept = 0;

	for (int i = 0; i < scan->rows.count; i++)
	{
		if (!passes_guards(scan, store_row(scan, i), probes))
			continue;
		scan->rows.tuples[kept] = scan->rows.tuples[i];
		scan->rows.offsets[kept++] = scan->rows.offsets[i];
	}
	scan->rows.count = kept;
}

/*
 * Getting and opening a filter can fail, and the conditions before a probe may
 * be there to prevent that, as in "f.type = 'int' AND key <@ f.filter".  So
 * until all filters are open, each sees only the rows that it would see in a
 * Seq Scan.  From then on any order will do.
 */
static void
apply_probes(BloomScan *scan)
{
	ProbingNode *node = &scan->node;
	bool keeps_order = scan->reached < scan->query_count;
	MemoryContext previous = MemoryContextSwitchTo(scan->page_context);

	if (node->order_is_stale)
		probes_reorder(node);
	for (int i = 0; i < node->count; i++)
	{
		Probe *probe = keeps_order ? &node->probes[i] : node->order[i];
		bool is_new = i == scan->reached && i < scan->query_count;

		if (is_new && scan->has_guards)
			apply_guards(scan, i + 1);
		if (scan->rows.count == 0)
			break;
		if (probe_is_on(probe, scan->rows.count) &&
			page_probe(&scan->rows, node, probe))
			scan->reached += is_new;
	}
	MemoryContextSwitchTo(previous);
	MemoryContextReset(scan->page_context);
}

static TupleTableSlot *
next_survivor(ScanState *state)
{
	BloomScan *scan = (BloomScan *) state;
	ScanDirection direction = state->ps.state->es_direction;
	bool is_forward = ScanDirectionIsForward(direction);
	TupleTableSlot *slot;

	do
	{
		scan->position += is_forward ? 1 : -1;
		while (scan->position < 0 || scan->position >= scan->rows.count)
		{
			CHECK_FOR_INTERRUPTS();
			if (!read_page(scan, direction))
				return ExecClearTuple(state->ss_ScanTupleSlot);
			apply_probes(scan);
			scan->position = is_forward ? 0 : scan->rows.count - 1;
		}
		slot = store_row(scan, scan->position);
	} while (scan->has_guards && !passes_guards(scan, slot, scan->query_count));
	return slot;
}

/* For a row that was updated meanwhile.  Runtime filters need no recheck. */
static bool
recheck_row(ScanState *state, TupleTableSlot *slot)
{
	BloomScan *scan = (BloomScan *) state;
	ExprContext *context = state->ps.ps_ExprContext;

	context->ecxt_scantuple = slot;
	for (int i = 0; i < scan->query_count; i++)
	{
		if (!ExecQualAndReset(scan->guards[i], context) ||
			!ExecQualAndReset(scan->rechecks[i], context))
			return false;
	}
	return true;
}

static TupleTableSlot *
scan_exec(CustomScanState *state)
{
	return ExecScan(&state->ss, next_survivor, recheck_row);
}

/* The server set the node up for virtual tuples; redo that for heap tuples. */
static void
use_heap_slot(CustomScanState *state, EState *estate)
{
	Relation table = state->ss.ss_currentRelation;

	state->ss.ps.subPlan = NIL;
	ExecInitScanTupleSlot(estate, &state->ss, RelationGetDescr(table),
						  table_slot_callbacks(table));
	ExecAssignScanProjectionInfo(&state->ss);
}

/*
 * Each qual must have only one state that runs.  Of two states of a hashed
 * subplan, only the first would learn that its parameters have changed.
 */
static void
init_quals(BloomScan *scan, const CustomScan *plan)
{
	PlanState *state = &scan->node.css.ss.ps;
	List *guard_counts = linitial(plan->custom_private);
	List *quals = plan->scan.plan.qual;

	scan->query_count = list_length(plan->custom_exprs);
	scan->guards = palloc((size_t) scan->query_count * sizeof(ExprState *));
	scan->rechecks = palloc((size_t) scan->query_count * sizeof(ExprState *));
	for (int i = 0; i < scan->query_count; i++)
	{
		int count = list_nth_int(guard_counts, i);

		scan->guards[i] =
			ExecInitQual(list_truncate(list_copy(quals), count), state);
		scan->rechecks[i] =
			ExecInitQual(list_make1(list_nth(plan->custom_exprs, i)), state);
		scan->has_guards |= count > 0;
		quals = list_copy_tail(quals, count);
	}
	state->qual = ExecInitQual(quals, state);
}

static void
scan_begin(CustomScanState *state, EState *estate, int eflags)
{
	BloomScan *scan = (BloomScan *) state;
	ProbingNode *node = &scan->node;

	use_heap_slot(state, estate);
	init_quals(scan, (CustomScan *) state->ss.ps.plan);
	scan->page_context = AllocSetContextCreate(
		CurrentMemoryContext, "Bloom Scan page", ALLOCSET_SMALL_SIZES);

	probes_begin(node, USELESS_PASS_RATE);
	for (int i = 0; i < node->count; i++)
		page_prepare_probe(&node->probes[i],
						   RelationGetDescr(state->ss.ss_currentRelation));
	probes_prepare_sharing(node, eflags);
}

static void
scan_rescan(CustomScanState *state)
{
	BloomScan *scan = (BloomScan *) state;

	scan->rows.count = 0;
	scan->reached = 0;
	probes_rescan(&scan->node);
	if (state->ss.ss_currentScanDesc != NULL)
		table_rescan(state->ss.ss_currentScanDesc, NULL);
	ExecScanReScan(&state->ss);
}

static void
scan_end(CustomScanState *state)
{
	if (state->ss.ss_currentScanDesc != NULL)
		table_endscan(state->ss.ss_currentScanDesc);
}

static Size
scan_estimate_dsm(CustomScanState *state, ParallelContext *context)
{
	Size size = probes_estimate_dsm(state, context);

	if (probes_share_rows(state))
		size = add_size(
			size, table_parallelscan_estimate(state->ss.ss_currentRelation,
											  state->ss.ps.state->es_snapshot));
	return size;
}

static void
join_parallel_scan(CustomScanState *state, void *memory)
{
	state->ss.ss_currentScanDesc = table_beginscan_parallel(
		state->ss.ss_currentRelation, probes_end_of_dsm(memory));
}

static void
scan_initialize_dsm(CustomScanState *state, ParallelContext *context,
					void *memory)
{
	probes_initialize_dsm(state, context, memory);
	if (!probes_share_rows(state))
		return;
	table_parallelscan_initialize(state->ss.ss_currentRelation,
								  probes_end_of_dsm(memory),
								  state->ss.ps.state->es_snapshot);
	join_parallel_scan(state, memory);
}

static void
scan_reinitialize_dsm(CustomScanState *state, ParallelContext *context,
					  void *memory)
{
	if (probes_share_rows(state))
		table_parallelscan_reinitialize(state->ss.ss_currentRelation,
										probes_end_of_dsm(memory));
}

static void
scan_initialize_worker(CustomScanState *state, shm_toc *toc, void *memory)
{
	probes_initialize_worker(state, toc, memory);
	if (probes_share_rows(state))
		join_parallel_scan(state, memory);
}

static const CustomExecMethods scan_exec_methods = {
	.CustomName = "Bloom Scan",
	.BeginCustomScan = scan_begin,
	.ExecCustomScan = scan_exec,
	.ReScanCustomScan = scan_rescan,
	.EndCustomScan = scan_end,
	.EstimateDSMCustomScan = scan_estimate_dsm,
	.InitializeDSMCustomScan = scan_initialize_dsm,
	.ReInitializeDSMCustomScan = scan_reinitialize_dsm,
	.InitializeWorkerCustomScan = scan_initialize_worker,
	.ShutdownCustomScan = probes_shutdown,
	.ExplainCustomScan = probes_explain,
};

static Node *
scan_create(CustomScan *plan)
{
	return create_node_state(sizeof(BloomScan), &scan_exec_methods);
}

const CustomScanMethods bloom_scan_methods = {"Bloom Scan", scan_create};
