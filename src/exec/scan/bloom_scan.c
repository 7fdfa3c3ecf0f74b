/*
 * bloom_scan.c
 *		Bloom Scan: a sequential scan that tests a page of rows at a time.
 *
 * Its steps thin out each page in batches (see step.h), and only the survivors
 * are put into the slot.
 *
 * Under row security, the screening steps come first, and count no rows.  The
 * others see only what has passed them all.
 *
 * A scan that is run again and again, as in a correlated subquery, remembers
 * the pages that its constant steps emptied, and does not read them again.
 */
#include "postgres.h"

#include "access/tableam.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/tlist.h"
#include "storage/bufmgr.h"

#include "exec/executor.h"
#include "exec/scan/bloom_scan.h"
#include "exec/scan/step.h"
#include "spec/condition.h"
#include "exec/progress.h"
#include "exec/brief_readings.h"
#include "exec/scan/feeder.h"

typedef struct BloomScan
{
	BloomNode node;
	PageReader reader;
	Feeder *feeder; /* if there is one, it takes the reader's place */
	MemoryContext page_context;

	/* All steps, in the order in which a Seq Scan would test them. */
	int step_count;
	Step **steps;

	/* Those that can take a whole page, with the most useful first. */
	int batched_count;
	Tally **order;

	/* The rows left on this page, and the steps that they have yet to pass. */
	PageRows rows;
	int pending_count;
	Step **pending;
	int position;
	HeapTupleData current;

	int passes; /* that have begun */
	bool is_in_pass;
	BlockSet *judged; /* the pages that judge_page() has seen... */
	BlockSet *empty;  /* ...and those of them that need no reading again */
} BloomScan;

/* Quals that only the server's expression evaluator can test. */
typedef struct QualStep
{
	Step step;
	ExprState *quals;
} QualStep;

static bool
test_quals(Step *step, PageRows *row)
{
	if (ExecQual(((QualStep *) step)->quals, step_parent(step)->ps_ExprContext))
		return true;
	if (!step->is_screening)
		InstrCountFiltered1(step_parent(step), 1);
	return false;
}

static const StepMethods qual_methods = {.test_row = test_quals};

/* A setting can change between two fetches, and so between any two rows. */
static inline bool
is_mere_qual(const BloomScan *scan, const Step *step)
{
	return step->as_qual != NULL && !scan->node.run->is_single;
}

static inline bool
test_row(const BloomScan *scan, Step *step, PageRows *row)
{
	bool passes;

	if (likely(!is_mere_qual(scan, step)))
		return step->methods->test_row(step, row);
	passes = ExecQual(step->as_qual, step_parent(step)->ps_ExprContext);
	tally_record(&step->tally, 1, passes);
	return passes;
}

static void
offer_page_to(BloomScan *scan, bool is_screening, bool only_to_constant)
{
	for (int i = 0; i < scan->batched_count && scan->rows.count > 0; i++)
	{
		Step *step = (Step *) scan->order[i];

		if (!step->is_done && step->is_screening == is_screening &&
			!is_mere_qual(scan, step) &&
			(step->is_constant || !only_to_constant))
			step->is_done = step->methods->test_page(step, &scan->rows);
	}
}

static void
offer_page(BloomScan *scan, bool only_to_constant)
{
	if (scan->step_count > 0 && scan->steps[0]->is_screening)
		offer_page_to(scan, true, only_to_constant);
	for (int i = 0; i < scan->step_count && scan->steps[i]->is_screening; i++)
	{
		if (!scan->steps[i]->is_done)
			return;
	}
	offer_page_to(scan, false, only_to_constant);
}

/* Note whether the steps that are the same in each pass empty this page. */
static void
judge_page(BloomScan *scan)
{
	BlockNumber block = scan->reader.current.block;

	if (block_set_has(scan->judged, block))
		return;
	offer_page(scan, true);
	block_set_put(scan->judged, block, true);
	block_set_put(scan->empty, block, scan->rows.count == 0);
}

static void
begin_pass(BloomScan *scan)
{
	bool has_constant = false;

	scan->is_in_pass = true;
	scan->passes += scan->passes < INT_MAX;
	for (int i = 0; i < scan->step_count; i++)
		has_constant |= scan->steps[i]->is_constant;
	if (scan->passes == 1 || !has_constant || !pages_can_skip(&scan->reader))
		return;

	/* A filter may have arrived since, so judge all pages anew now and then. */
	if ((scan->passes & (scan->passes - 1)) == 0 || scan->judged == NULL)
	{
		if (scan->judged != NULL)
			pfree(scan->judged);
		scan->judged = pages_create_set(&scan->reader, false);
	}
	if (scan->empty == NULL)
		scan->empty = pages_create_set(&scan->reader, false);
	pages_skip(&scan->reader, scan->empty);
}

static bool
next_page(BloomScan *scan, ScanDirection direction)
{
	MemoryContext previous = MemoryContextSwitchTo(scan->page_context);
	bool has_page;

	if (!scan->is_in_pass)
		begin_pass(scan);
	for (int i = 0; i < scan->step_count; i++)
	{
		Step *step = scan->steps[i];

		step->is_done = false;
		if (step->methods->before_page != NULL)
			step->methods->before_page(step, &scan->reader);
	}
	MemoryContextSwitchTo(previous);
	has_page =
		scan->feeder != NULL
			? feeder_read(scan->feeder, &scan->reader.current, &scan->rows)
			: pages_read(&scan->reader, direction, &scan->rows);
	scan->node.counters[0].pages_skipped += scan->reader.skipped;
	scan->reader.skipped = 0;
	if (!has_page)
		return false;
	ItemPointerSetBlockNumber(&scan->current.t_self,
							  scan->reader.current.block);

	MemoryContextSwitchTo(scan->page_context);
	if (scan->node.order_is_stale)
		tallies_sort(&scan->node, scan->order, scan->batched_count);
	if (scan->empty != NULL)
		judge_page(scan);
	offer_page(scan, false);
	MemoryContextSwitchTo(previous);
	MemoryContextReset(scan->page_context);

	scan->pending_count = 0;
	for (int i = 0; i < scan->step_count; i++)
	{
		scan->pending[scan->pending_count] = scan->steps[i];
		scan->pending_count += !scan->steps[i]->is_done;
	}
	return true;
}

static inline TupleTableSlot *
store_row(BloomScan *scan)
{
	OffsetNumber number = scan->rows.rows[scan->position].number;

	scan->current.t_data = tuple_of(&scan->rows, scan->position);
	scan->current.t_len =
		ItemIdGetLength(PageGetItemId((Page) scan->rows.page, number));
	ItemPointerSetOffsetNumber(&scan->current.t_self, number);
	return ExecStoreBufferHeapTuple(&scan->current,
									scan->node.css.ss.ss_ScanTupleSlot,
									scan->reader.current.buffer);
}

static bool
passes_steps(BloomScan *scan, TupleTableSlot *slot, HeapTupleHeader tuple,
			 Step *const *steps, int count)
{
	ExprContext *context = scan->node.css.ss.ps.ps_ExprContext;
	MemoryContext previous =
		MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	PageRows row;
	int i = 0;

	context->ecxt_scantuple = slot;
	rows_of_one(&row, tuple);
	while (i < count && test_row(scan, steps[i], &row))
		i++;
	MemoryContextSwitchTo(previous);
	if (!context->ecxt_per_tuple_memory->isReset)
		ResetExprContext(context);
	return i == count;
}

static inline TupleTableSlot *
next_survivor(ScanState *state)
{
	BloomScan *scan = (BloomScan *) state;
	ScanDirection direction = state->ps.state->es_direction;
	bool is_forward = ScanDirectionIsForward(direction);

	for (;;)
	{
		TupleTableSlot *slot;

		scan->position += is_forward ? 1 : -1;
		while (scan->position < 0 || scan->position >= scan->rows.count)
		{
			CHECK_FOR_INTERRUPTS();
			if (!next_page(scan, direction))
				return ExecClearTuple(state->ss_ScanTupleSlot);
			scan->position = is_forward ? 0 : scan->rows.count - 1;
		}
		slot = store_row(scan);
		if (scan->pending_count == 0 ||
			passes_steps(scan, slot, scan->current.t_data, scan->pending,
						 scan->pending_count))
			return slot;
		if (visit_limit_is_passed(scan->node.visit_limit))
			scan->rows.count = 0;
		CHECK_FOR_INTERRUPTS();
	}
}

/* For a row that was updated meanwhile; no runtime filter is linked here. */
static bool
recheck_row(ScanState *state, TupleTableSlot *slot)
{
	BloomScan *scan = (BloomScan *) state;

	return passes_steps(scan, slot,
						ExecFetchSlotHeapTuple(slot, false, NULL)->t_data,
						scan->steps, scan->step_count);
}

/* As ExecScan() would, with less to decide for each row. */
static TupleTableSlot *
scan_exec(CustomScanState *state)
{
	ProjectionInfo *projection = state->ss.ps.ps_ProjInfo;
	ExprContext *context = state->ss.ps.ps_ExprContext;
	TupleTableSlot *slot;

	if (unlikely(state->ss.ps.state->es_epq_active != NULL))
		return ExecScan(&state->ss, next_survivor, recheck_row);
	if (!context->ecxt_per_tuple_memory->isReset)
		ResetExprContext(context);
	slot = next_survivor(&state->ss);
	if (projection == NULL)
		return slot;
	if (TupIsNull(slot))
		return ExecClearTuple(projection->pi_state.resultslot);
	context->ecxt_scantuple = slot;
	return ExecProject(projection);
}

/*
 * The table's column that is this output of the node.  NULL unless the node is
 * a Bloom Scan that computes nothing, since what it computes could fail.
 */
Column *
scan_output_column(PlanState *state, AttrNumber number)
{
	List *outputs;
	Column *column;

	if (!is_bloom_node(state->plan, BLOOM_SCAN))
		return NULL;
	outputs = get_tlist_exprs(state->plan->targetlist, true);
	if (!are_columns(outputs))
		return NULL;
	column = palloc(sizeof(Column));
	column_init(column,
				RelationGetDescr(((ScanState *) state)->ss_currentRelation),
				column_of(list_nth(outputs, number - 1)));
	return column;
}

/*
 * After a row, take one column of the page's further survivors, which then
 * count as returned.  Returns how many: none if they have steps yet to pass.
 */
int
scan_take_rest_of_page(PlanState *state, const Column *column, Datum *values,
					   bool *nulls)
{
	BloomScan *scan = (BloomScan *) state;
	PageRows *rows = &scan->rows;
	int count = rows->count - scan->position - 1;

	if (count <= 0 || scan->pending_count > 0)
		return 0;
	Assert(ScanDirectionIsForward(state->state->es_direction));
	memmove(rows->rows, rows->rows + scan->position + 1,
			(Size) count * sizeof(PageRow));
	rows->count = count;
	scan->position = count - 1;
	memset(nulls, 0, (Size) count * sizeof(bool));
	column_fetch(column, rows, values, nulls);
	if (state->instrument != NULL)
		InstrUpdateTupleCount(state->instrument, count);
	return count;
}

/* Of the current page, where some steps must be put to each row by itself. */
static int
take_tested_survivors(BloomScan *scan, int most, HeapTupleHeader *tuples)
{
	int count = 0;

	while (count < most && scan->position + 1 < scan->rows.count)
	{
		TupleTableSlot *slot;

		scan->position++;
		slot = store_row(scan);
		tuples[count] = scan->current.t_data;
		count += passes_steps(scan, slot, scan->current.t_data, scan->pending,
							  scan->pending_count);
		CHECK_FOR_INTERRUPTS();
	}
	return count;
}

/*
 * After a row, take the next survivors, which are all in one buffer.  It stays
 * pinned until the next call.  Returns how many; 0 means the end of the scan.
 */
int
scan_take_survivors(PlanState *state, int most, HeapTupleHeader *tuples,
					Buffer *buffer)
{
	BloomScan *scan = (BloomScan *) state;
	int count = 0;

	Assert(ScanDirectionIsForward(state->state->es_direction));
	while (count == 0)
	{
		while (scan->position + 1 >= scan->rows.count)
		{
			CHECK_FOR_INTERRUPTS();
			if (!next_page(scan, ForwardScanDirection))
			{
				ExecClearTuple(scan->node.css.ss.ss_ScanTupleSlot);
				return 0;
			}
			scan->position = -1;
		}
		if (scan->pending_count > 0)
		{
			count = take_tested_survivors(scan, most, tuples);
			continue;
		}
		count = Min(most, scan->rows.count - scan->position - 1);
		for (int i = 0, first = scan->position + 1; i < count; i++)
			tuples[i] = tuple_of(&scan->rows, first + i);
		scan->position += count;
	}
	*buffer = scan->reader.current.buffer;
	return count;
}

/*
 * The server set the node up for virtual tuples; redo that for heap tuples.
 * Each qual must have only one state that runs, too: of two states of a hashed
 * subplan, only the first would learn that its parameters have changed.
 */
static void
use_heap_slot(CustomScanState *state, EState *estate)
{
	Relation table = state->ss.ss_currentRelation;

	state->ss.ps.subPlan = NIL;
	state->ss.ps.qual = NULL;
	ExecInitScanTupleSlot(estate, &state->ss, RelationGetDescr(table),
						  table_slot_callbacks(table));
	ExecAssignScanProjectionInfo(&state->ss);
}

static void
add_step(BloomScan *scan, Step *step)
{
	scan->steps[scan->step_count++] = step;
	if (step->methods->test_page != NULL)
		scan->order[scan->batched_count++] = &step->tally;
}

static void
add_quals(BloomScan *scan, Step *common, List *quals)
{
	QualStep *own;

	if (quals == NIL)
		return;
	own = step_allocate(common, sizeof(QualStep), &qual_methods);
	own->quals = ExecInitQual(quals, step_parent(common));
	add_step(scan, &own->step);
	common->has_guards = true;
}

static void
add_clause(BloomScan *scan, const ScanSpec *spec, Step *common, Node *clause)
{
	Step *step;

	common->clause = clause;
	common->tally.counter++;
	if ((step = condition_step_create(common)) != NULL ||
		(step = explicit_probe_step_create(common)) != NULL)
	{
		if (spec->needs_single_run && contain_mutable_functions(clause))
			step->as_qual =
				ExecInitQual(list_make1(clause), step_parent(common));
		add_step(scan, step);
	}
	else if ((step = not_in_step_create(common)) != NULL)
		add_step(scan, step);
	else
		add_quals(scan, common, list_make1(clause));
}

/* The column that a comparison starts with, or 0. */
static AttrNumber
compared_column(Node *clause)
{
	if (!is_opclause(clause) || !condition_is_batchable(clause))
		return InvalidAttrNumber;
	return column_of(get_leftop(clause));
}

/* The clause at this position; with the next, if the two make a range. */
static Node *
take_clause(const CustomScan *plan, int *position)
{
	Node *clause = list_nth(plan->custom_exprs, (*position)++);

	if (*position == list_length(plan->custom_exprs) ||
		list_nth_int(scan_spec_of(plan)->guard_counts, *position) > 0 ||
		compared_column(clause) == InvalidAttrNumber ||
		compared_column(clause) !=
			compared_column(list_nth(plan->custom_exprs, *position)))
		return clause;
	return (Node *) make_andclause(
		list_make2(clause, list_nth(plan->custom_exprs, (*position)++)));
}

/* A Seq Scan tests "rank" conditions before the first of these quals. */
static void
add_ranked_quals(BloomScan *scan, const ScanSpec *spec, Step *common,
				 List *quals, int rank)
{
	int screening = Max(spec->screening_count - rank, 0);

	common->is_screening = true;
	add_quals(scan, common, list_truncate(list_copy(quals), screening));
	common->is_screening = false;
	add_quals(scan, common, list_copy_tail(quals, screening));
}

/* Counter 0 is the scan's own. */
static void
create_steps(BloomScan *scan, const CustomScan *plan)
{
	const ScanSpec *spec = scan_spec_of(plan);
	Step common = {.tally = {.node = &scan->node}};
	List *quals = plan->scan.plan.qual;
	ListCell *probe;

	for (int position = 0; position < list_length(plan->custom_exprs);)
	{
		int guards = list_nth_int(spec->guard_counts, position);
		int rank = scan_clause_rank(plan, position);

		add_ranked_quals(scan, spec, &common,
						 list_truncate(list_copy(quals), guards),
						 rank - guards);
		quals = list_copy_tail(quals, guards);
		common.is_screening = rank < spec->screening_count;
		add_clause(scan, spec, &common, take_clause(plan, &position));
	}
	add_ranked_quals(scan, spec, &common, quals,
					 list_length(plan->custom_exprs) +
						 list_length(plan->scan.plan.qual) -
						 list_length(quals));
	foreach(probe, spec->probes)
	{
		common.tally.counter++;
		add_step(scan, runtime_filter_step_create(&common, lfirst(probe)));
	}
	for_each_from(probe, plan->custom_private, 1)
	{
		common.tally.counter++;
		add_step(scan, partner_step_create(&common, lfirst(probe)));
	}
	tallies_sort(&scan->node, scan->order, scan->batched_count);
}

static void
scan_begin(CustomScanState *state, EState *estate, int eflags)
{
	BloomScan *scan = (BloomScan *) state;
	const CustomScan *plan = (const CustomScan *) state->ss.ps.plan;
	int clauses = list_length(plan->custom_exprs);
	int probes = list_length(scan_spec_of(plan)->probes) +
				 list_length(plan->custom_private) - 1;

	/* Quals stand around the clauses, and are parted where screening ends. */
	Size most_steps = 2 * (Size) clauses + 2 + (Size) probes;

	use_heap_slot(state, estate);
	scan->reader =
		(PageReader){.scan = &state->ss,
					 .run = query_run_of(estate),
					 .goes_forward_only = (eflags & EXEC_FLAG_BACKWARD) == 0};
	scan->current.t_tableOid = RelationGetRelid(state->ss.ss_currentRelation);
	scan->page_context = AllocSetContextCreate(
		CurrentMemoryContext, "Bloom Scan page", ALLOCSET_SMALL_SIZES);
	scan->steps = palloc(most_steps * sizeof(Step *));
	scan->pending = palloc(most_steps * sizeof(Step *));
	scan->order = palloc(most_steps * sizeof(Tally *));
	create_steps(scan, plan);
	node_begin(&scan->node, 1 + clauses + probes, eflags);
	scan->reader.is_fed = scan_spec_of(plan)->feeder != NULL;
	if (scan->reader.is_fed)
		scan->feeder =
			feeder_create(&scan->node, scan_spec_of(plan)->feeder, eflags);
}

static void
scan_rescan(CustomScanState *state)
{
	BloomScan *scan = (BloomScan *) state;

	scan->rows.count = 0;
	scan->is_in_pass = false;
	for (int i = 0; i < scan->step_count; i++)
	{
		if (scan->steps[i]->methods->rescan != NULL)
			scan->steps[i]->methods->rescan(scan->steps[i]);
	}
	if (scan->feeder != NULL)
		feeder_rescan(scan->feeder);
	pages_rescan(&scan->reader);
	ExecScanReScan(&state->ss);
}

static void
scan_end(CustomScanState *state)
{
	BloomScan *scan = (BloomScan *) state;

	if (scan->feeder != NULL)
		feeder_end(scan->feeder);
	pages_end(&scan->reader);
	node_end(state);
}

/* A feeder divides the rows among the processes by itself. */
static bool
shares_pages(const CustomScanState *state)
{
	return node_shares_rows(state) &&
		   ((const BloomScan *) state)->feeder == NULL;
}

static Size
scan_estimate_dsm(CustomScanState *state, ParallelContext *context)
{
	Size size = counters_estimate_dsm(state, context);

	if (shares_pages(state))
		size = add_size(
			size, table_parallelscan_estimate(state->ss.ss_currentRelation,
											  state->ss.ps.state->es_snapshot));
	return size;
}

static void
join_parallel_scan(CustomScanState *state, void *memory)
{
	state->ss.ss_currentScanDesc = table_beginscan_parallel(
		state->ss.ss_currentRelation, counters_end_of_dsm(memory));
}

static void
scan_initialize_dsm(CustomScanState *state, ParallelContext *context,
					void *memory)
{
	counters_initialize_dsm(state, context, memory);
	if (!shares_pages(state))
		return;
	table_parallelscan_initialize(state->ss.ss_currentRelation,
								  counters_end_of_dsm(memory),
								  state->ss.ps.state->es_snapshot);
	join_parallel_scan(state, memory);
}

static void
scan_reinitialize_dsm(CustomScanState *state, ParallelContext *context,
					  void *memory)
{
	if (shares_pages(state))
		table_parallelscan_reinitialize(state->ss.ss_currentRelation,
										counters_end_of_dsm(memory));
}

static void
scan_initialize_worker(CustomScanState *state, shm_toc *toc, void *memory)
{
	counters_initialize_worker(state, toc, memory);
	if (shares_pages(state))
		join_parallel_scan(state, memory);
}

static void
explain_step(Step *step, List *ancestors, ExplainState *es)
{
	bool has_run = es->analyze;

	es->analyze = has_run && !step->is_screening;
	step->methods->explain(step, ancestors, es);
	es->analyze = has_run;
}

static void
explain_group(const BloomScan *scan, const char *group, const char *member,
			  List *ancestors, ExplainState *es)
{
	ExplainOpenGroup(group, group, false, es);
	for (int i = 0; i < scan->step_count; i++)
	{
		Step *step = scan->steps[i];

		if (step->methods->group == NULL ||
			strcmp(step->methods->group, group) != 0)
			continue;
		ExplainOpenGroup(member, NULL, true, es);
		explain_step(step, ancestors, es);
		ExplainCloseGroup(member, NULL, true, es);
	}
	ExplainCloseGroup(group, group, false, es);
}

static void
scan_explain(CustomScanState *state, List *ancestors, ExplainState *es)
{
	const BloomScan *scan = (const BloomScan *) state;

	explain_group(scan, CONDITIONS_GROUP, "Batched Condition", ancestors, es);
	explain_group(scan, FILTERS_GROUP, "Bloom Filter", ancestors, es);
	readings_explain_briefly((BloomNode *) state, es);
	if (es->analyze && scan->node.counters[0].pages_skipped > 0)
		ExplainPropertyInteger("Pages Skipped", NULL,
							   scan->node.counters[0].pages_skipped, es);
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
	.ShutdownCustomScan = counters_shutdown,
	.ExplainCustomScan = scan_explain,
};

Node *
bloom_scan_create(CustomScan *plan)
{
	return node_create(sizeof(BloomScan), &scan_exec_methods);
}
