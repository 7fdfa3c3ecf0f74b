/*
 * keeper.c
 *		What Bloom Lookup and Bloom Set share: when to keep an input's rows, and
 *		how EXPLAIN shows what was kept.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "exec/nodes/keeper.h"

/* With fewer, the sample would be much of the price. */
#define FEWEST_ROWS_FOR_TRIAL (16 * SAMPLED_ROWS)

/*
 * Begin a node that returns its input's slots at some times and its own at
 * others.  So neither its parent nor its own expressions can count on one kind.
 * It is called directly, since ExecCustomScan() would add to each row's cost.
 */
void
node_begin_over_input(BloomNode *node, ExecProcNodeMtd next_row, int eflags)
{
	PlanState *own = &node->css.ss.ps;

	outerPlanState(own) =
		ExecInitNode(outerPlan(own->plan), own->state, eflags);
	own->ExecProcNode = next_row;
	own->resultopsset = own->outeropsset = own->inneropsset = true;
	own->resultopsfixed = own->outeropsfixed = own->inneropsfixed = false;
	node_begin(node, 1, eflags);
}

/* The recheck of an updated row gives its scans other rows each time. */
bool
node_may_keep_rows(const BloomNode *node, const Keeping *keeping)
{
	return node->css.ss.ps.state->es_epq_active == NULL &&
		   (!keeping->needs_single_run || node->run->is_single);
}

void
keeper_begin(Keeper *keeper, const Keeping *keeping, double memory_share,
			 ExecProcNodeMtd next_row, int eflags)
{
	node_begin_over_input(&keeper->node, next_row, eflags);
	keeper->keeping = keeping;
	keeper->memory = (Size) ((double) get_hash_memory_limit() * memory_share);
	keeper->stake = stake_begin(keeping);
	keeper->kept_share = 1;
	keeper->is_dense = true;
	keeper->caution = 1;
}

/* A pass went as PostgreSQL planned it. */
void
keeper_note_pass(Keeper *keeper, double rows_read, double rows_to_keep)
{
	/* What a Materialize gives for the first time, it has to make and store. */
	if (IsA(outerPlanState(keeper), MaterialState))
		rows_read += Max(rows_read - keeper->longest_pass, 0) *
					 (MATERIALIZED_ROW_COST / RESCANNED_ROW_COST);
	keeper->longest_pass = Max(keeper->longest_pass, Max(rows_to_keep, 1));
	stake_note_waste(&keeper->stake, rows_read + 1, keeper->longest_pass);
}

/*
 * Of keeping what the longest pass has read.  Of many rows, a sample is kept on
 * trial first.  At the best they are merely read, if they repeat or are not
 * wanted.
 */
static double
expected_price(const Keeper *keeper)
{
	const Keeping *keeping = keeper->keeping;
	double rows = keeper->longest_pass * keeper->kept_share;
	double row_size =
		keeping->row_size +
		(double) (keeper->is_dense ? sizeof(RowLink) : 2 * sizeof(IndexSlot));
	double in_memory =
		Min(rows, (double) keeper->memory * (1 - SPILL_SHARE) / row_size);
	double uncached =
		keeper->is_dense ? 0 : Max(in_memory - CACHED_SLOTS / 2.0, 0);
	double price = KEEPING_SETUP_COST + keeper->longest_pass * RELAYED_ROW_COST;

	if (!keeper->has_sample && rows > FEWEST_ROWS_FOR_TRIAL)
		return price + SAMPLED_ROWS * keeping->row_price;
	return price + rows * keeping->row_price + uncached * UNCACHED_ROW_COST +
		   (rows - in_memory) * SPILLED_ROW_COST;
}

/* The planner's count of passes is believed until it is exceeded. */
static bool
would_end_too_soon(const Keeper *keeper, double price)
{
	double remaining = keeper->stake.planned.expected - keeper->stake.passes;

	return remaining >= 0 &&
		   remaining * keeper->stake.rows_wasted * RESCANNED_ROW_COST <
			   price * (keeper->stake.passes - 1);
}

bool
keeper_should_begin(const Keeper *keeper)
{
	double price = keeper->caution * expected_price(keeper);

	return (keeper->keeping->is_forced ||
			(keeper->longest_pass > 0 && keeper->stake.balance >= price &&
			 !would_end_too_soon(keeper, price))) &&
		   node_may_keep_rows(&keeper->node, keeper->keeping);
}

void
keeper_begin_keeping(Keeper *keeper)
{
	stake_spend(&keeper->stake, KEEPING_SETUP_COST);
	keeper->kept = KEPT_SOME;
	keeper->rows_read = 0;
	keeper->node.counters->builds++;
}

/*
 * Of the rows that the input has scanned so far, these are in the index.  False
 * if the stake will not pay for all the others after all.
 */
bool
keeper_judge_sample(Keeper *keeper, const KeyIndex *index, double rows_kept,
					double rows_scanned)
{
	keeper->has_sample = true;
	keeper->kept_share = rows_kept / rows_scanned;
	keeper->is_dense = key_index_would_be_direct(
		index,
		Max(keeper->longest_pass * index->keys / rows_scanned, index->keys));
	return keeper->stake.balance >=
		   expected_price(keeper) *
			   (1 - rows_scanned / Max(keeper->longest_pass, 1));
}

void
keeper_note_size(Keeper *keeper, int64 rows, Size memory, const Spill *spill)
{
	Counters *counters = keeper->node.counters;

	if (spill != NULL)
	{
		memory += spill_memory_size(spill);
		counters->disk_size = Max(counters->disk_size, spill_disk_size(spill));
	}
	if (keeper->kept == KEPT_SOME || keeper->kept == KEPT_ALL)
		counters_note_size(counters, (int64) memory, rows, keeper->kept);
}

void
keeper_explain(const Keeper *keeper, const KeeperLabels *labels,
			   ExplainState *es)
{
	const Counters *counters = keeper->node.counters;
	bool is_text = es->format == EXPLAIN_FORMAT_TEXT;

	if (!es->analyze)
		return;
	ExplainPropertyText(labels->state,
						counters->builds == 0		 ? "never built"
						: counters->overflows > 0	 ? "too large"
						: counters->form == KEPT_ALL ? labels->whole
													 : "partial",
						es);
	if (counters->builds == 0 && is_text)
		return;
	es->indent += is_text;
	ExplainPropertyInteger("Passes As Planned", NULL, counters->passes, es);
	ExplainPropertyInteger("Lookups", NULL, counters->look_ups, es);
	if (counters->builds > 1 || !is_text)
		ExplainPropertyInteger("Builds", NULL, counters->builds, es);
	ExplainPropertyInteger(labels->count, NULL, counters->keys, es);
	ExplainPropertyInteger(labels->size, "bytes", counters->size, es);
	if (counters->disk_size > 0 || !is_text)
		ExplainPropertyInteger("Spill Size", "bytes", counters->disk_size, es);
	es->indent -= is_text;
}
