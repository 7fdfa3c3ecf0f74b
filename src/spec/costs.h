/*
 * costs.h
 *		Every figure that decides whether a rewrite pays. None decides whether
 *		it is right.
 *
 * A cost is in nanoseconds unless it says otherwise, and need only be rough: a
 * filter that disappoints switches itself off.
 *
 * "scripts/bench costs" measures a cost as the difference between two queries
 * that differ in that one thing, and prints it beside the value here.
 * bench/costs.py has the pair of queries for each, under the constant's name.
 * A cost that it does not name is an estimate. Shares, margins and thresholds
 * are choices, which "scripts/bench slower" puts to the test.
 */
#ifndef BLOOM_COSTS_H
#define BLOOM_COSTS_H

/* What a row costs in PostgreSQL's nodes. */
#define SCAN_COST 25.0
#define NODE_COST 25.0
#define HASH_COST 100.0
#define SORT_COST 150.0
#define LOOKUP_COST 900.0
#define MEMOIZED_LOOKUP_COST 100.0
#define FOREIGN_COST 1000.0
#define PAGE_VISIT_COST 400.0

/* A hash table of more rows than this misses the cache, at twice the cost. */
#define CACHED_ROWS 30000

/* What Bloom Scan takes for a page, and for each row on it. */
#define PAGE_COST 400.0
#define BATCHED_ROW_COST 6.0

/* For a row that goes through the slot: to a qual, or to the summary. */
#define SLOT_COST 30.0

/* Conditions: an operator, a byte that LIKE goes through, a page of TOAST. */
#define OPERATOR_COST 4.0
#define SEARCHED_BYTE_COST 0.5
#define TOAST_PAGE_COST 6000.0

/* Making and probing a summary. */
#define SETUP_COST 30000.0
#define BUILD_COST 12.0
#define BATCH_PROBE_COST 3.0
#define ROW_PROBE_COST 12.0
#define OPAQUE_HASH_COST 20
#define SLOW_PART_COST 30
#define NUMERIC_COST 15

/* A value in a leaf of a batched condition, beside finding its column. */
#define NUMBER_COST 1
#define BYTES_COST 3
#define PATTERN_COST 12

/* The server hashes a constant list that is longer, and so do we. */
#define LONGEST_SEARCHED_LIST 8

/*
 * Another list is searched in turn until that has cost some five times what
 * hashing it will, so that a scan which ends just then loses a sixth at most.
 * These are in comparisons of two integers by the server: for each element, for
 * the set, and for what each row is charged beside its comparisons.
 */
#define HASHING_IN_COMPARISONS 16
#define SET_IN_COMPARISONS 1000
#define ROW_IN_COMPARISONS 4

/*
 * A condition with more leaves than this is costly.  A costly one is given
 * whole pages only after so many single rows, and behind an ordinary qual only
 * if this share of the rows has passed that.
 */
#define MOST_CHEAP_LEAVES 8
#define FEWEST_ARRIVALS 32
#define LEAST_ARRIVING 0.9

/* A B-tree: finding a key, taking an entry, and fetching its row. */
#define DESCENT_COST 500.0
#define INDEX_ENTRY_COST 40.0
#define FETCH_COST 25.0

/* A BRIN index of a Bloom operator class, which copies each range's filter. */
#define BRIN_PAGE_COST 800.0
#define BRIN_RANGE_COST 250.0

/* The planner's unit: a Seq Scan is charged a hundredth of it for a row. */
#define PLANNER_UNIT 2000.0

/* In the planner's units, as shares of what it charges without us. */
#define DROPPED_ROW_SHARE                                                      \
	0.2 /* of cpu_tuple_cost, for a row that a batch drops */
#define BATCHED_PROBE_SHARE 0.25 /* of a probe through the operator */

/* The memory of a key in an exact set: a Bloom filter's bits, and two slots. */
#define INDEX_BYTES_A_KEY 10
#define BLOOM_BITS_A_KEY 14

/* Estimates are too rough to bet on a filter that passes more. */
#define HIGHEST_PASS_RATE 0.7

/* A probe pauses if it passes more: in a batch or ahead of costly work... */
#define USELESS_PASS_RATE 0.9

/*
 * ...and row by row ahead of a hash join, whose own probe costs only twice
 * ours.
 */
#define USELESS_ROW_PASS_RATE 0.6

/* Fewer rows do not repay setting up a Bloom Scan, or a Bloom Join. */
#define FEWEST_BATCHED_ROWS 1000
#define FEWEST_FINISHED_ROWS 2000

/* Planning and starting one Bloom Scan; and how many run-time pruning leaves. */
#define SCAN_SETUP_COST 5000.0
#define UNPRUNED_PARTITIONS 3

/* On fewer rows, the saving is too small to be worth another plan. */
#define FEWEST_PRICED_ROWS 50000

/* Another plan must win although its scan is charged so many times over. */
#define REPLANNING_MARGIN 1.15

/* Look-ups that it would displace for good must cost so many times more. */
#define DISPLACING_MARGIN 1.5

/* Conditions that cost so many times their scan must meet no further rows. */
#define COSTLY_CONDITIONS 4

/* A smaller table is read in the time that asking an index takes. */
#define FEWEST_INDEXED_PAGES 32

/* As shares of a scan: a B-tree's descents, and what is then left to do. */
#define MOST_ASKING_SHARE 0.5
#define MOST_FETCHING_SHARE 0.9

/* A BRIN index must spare half of the pages. */
#define MOST_WANTED_SHARE 0.5

/*
 * In the planner's units.  A cheaper statement is over before our nodes are set
 * up; and before the further nodes of a second reading are.
 */
#define CHEAPEST_FILTERED 50
#define CHEAPEST_READ_AGAIN 1000

/* A second reading must be expected to halve the rows. */
#define HIGHEST_READING_PASS_RATE 0.5

/* A further reading in a chain may cost this, however cheap the first. */
#define CHEAP_READING 2e6

/* A filter that is never built still costs a hundredth of a look-up a row. */
#define MOST_RELAYED 2

/* A reading waits until it would have saved this share of its price. */
#define EVIDENCE_SHARE 0.4

/*
 * The rest of the scan must then promise so many times the price: where the
 * rows without a partner are counted, and where their share is estimated.
 */
#define COUNTED_MARGIN 2
#define ESTIMATED_MARGIN 3

/* With no such promise, readings may take this share of the query's work. */
#define AFFORDABLE_SHARE 0.15

/* A reading that visits more pages than this is fetching values from TOAST. */
#define ALLOWED_VISITS_A_PAGE 1.25
#define ALLOWED_CATALOG_VISITS 150

/* This share of a table shows how many keys all of it will yield. */
#define SAMPLED_SHARE 0.125

/*
 * Of what a pass over partitions costs, the share that a reading may take
 * first.
 */
#define PRUNING_STAKE 0.1

/* However few rows a foreign table is taken to have, this much is at stake. */
#define LEAST_FOREIGN_STAKE 1e7
#define FOREIGN_STAKE_A_ROW 300.0

/*
 * Batches.  Setting a stage up takes about as long as 64 rows do in its node,
 * and indexing a hash table's row a quarter of what joining one in batches
 * saves.  A Bloom Group's final step takes as long to set up as 500 rows do.
 */
#define ROWS_BEFORE_BATCHES 64
#define INNER_ROWS_A_JOINED_ROW 8
#define FEWEST_GROUPED_ROWS 500

/* In the planner's units: a cheaper input is over before that has paid. */
#define CHEAPEST_BATCHED 500

/* A batch whose copied and computed values take more is made smaller. */
#define LARGEST_BATCH_BYTES ((Size) 1024 * 1024)

/* The final step takes up to twice as long for a partial group as for a row. */
#define FEWEST_ROWS_A_GROUP 2

/* It is likely to spill groups that are flushed, which are wider than rows. */
#define FEWEST_ROWS_A_FLUSHED_GROUP 5

/*
 * A trial of grouping takes this share of the expected rows, within these
 * bounds, unless keys keep coming again.  Fewer repeats could be chance.
 */
#define TRIAL_SHARE (1.0 / 16)
#define SHORTEST_TRIAL 1024
#define LONGEST_VAIN_TRIAL 16384
#define FEWEST_TELLING_REPEATS 16

/* What a pass spends on a row that it does not want; and more, the first time. */
#define RESCANNED_ROW_COST 40.0
#define MATERIALIZED_ROW_COST 100.0

/* A Bloom Scan drops a row for far less, and is credited with this share. */
#define BATCHED_PASS_SHARE 0.5

/* Keeping a rescanned input: to begin, for each row that is read, and for each
 * row, column and key that is stored. */
#define KEEPING_SETUP_COST 3000.0
#define RELAYED_ROW_COST 15.0
#define KEPT_ROW_COST 10.0
#define KEPT_COLUMN_COST 6.0
#define KEPT_BYTES_COST 15.0
#define INDEXED_ROW_COST 30.0

/* And more for a long key, a slot that misses the cache, or a row on disk. */
#define HEAVY_KEY_BYTE_COST 2.0
#define UNCACHED_ROW_COST 100.0
#define SPILLED_ROW_COST 250.0

/*
 * What may be bet on that: this much at once, and then a share of what the
 * passes cost.  The share is larger once they have cost so many times as much as
 * the longest, if the planner expects so many times as many passes.
 */
#define FIRST_STAKE 50000.0
#define WARY_STAKE 0.13
#define BOLD_STAKE 0.6
#define STEADY_PASSES 12
#define MUCH_REMAINS 8

/* It is larger at once while passes remain even if it is wrong by this factor. */
#define WORST_OVERESTIMATE 8

/* JIT counts on a look-up table from so many passes on; see jit_cost.c. */
#define FEWEST_SPARED_PASSES 100
#define MOSTLY_SPARED_SHARE 0.25

/* The wanted key is computed once more than without us, which fewer rows feel. */
#define FEWEST_ROWS_FOR_COMPUTED_KEY 8

/* Looking up a key of a filter costs as much as scanning so many rows. */
#define FEWEST_ROWS_A_FILTER_KEY 32

/* A subquery's run takes at least this, and this for each of the planner's units. */
#define SUBQUERY_RUN_COST 200.0
#define LEAST_COST_A_UNIT 100.0

/* Caching its result; which is not felt if it is this share of the run. */
#define CACHE_MISS_COST 150.0
#define NEGLIGIBLE_SHARE 0.03

/* In the planner's units.  A cheaper subquery reads no table. */
#define CHEAPEST_CACHED 1

/* A step of a computed key: on a word, on text, and by the server's function. */
#define WORD_STEP_COST 3.0
#define TEXT_STEP_COST 25.0
#define TEXT_FUNCTION_COST 80.0
#define USER_FUNCTION_COST 500.0

/* A row of an index scan, apart from its page; and starting it at another key. */
#define INDEX_ROW_COST 70.0
#define SEEK_COST 2500.0

/* Keeping a row of a join's small side, and its key. */
#define BUFFERED_ROW_COST 80.0

/* Of the work that a steady filter is to save, the share that it may take first. */
#define STEADY_STAKE 0.15

/* Taking one row's range into a summary, which sorts them. */
#define RANGE_COST 100.0

/*
 * The ranges of a join are read if that costs no more than this share of what
 * they could save, and are credited as if they dropped this share of the rows.
 */
#define RANGE_STAKE 0.1
#define RANGE_DROP_SHARE 0.5

/* A function's rows are a mere guess, so a second run of it ends here. */
#define MOST_GENERATED_ROWS 10000

/*
 * An index or bitmap scan feeds a Bloom Scan if it costs this much in the
 * planner's units, and its rows lie together: by the order of the table, or
 * because a bitmap has so many for each page.
 */
#define CHEAPEST_FED 100
#define LEAST_FED_ORDERLINESS 0.9
#define FEWEST_FED_A_PAGE 3

#endif
