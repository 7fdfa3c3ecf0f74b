/*
 * node_specs.h
 *		All that the planner tells the executor about our nodes.
 *
 * A node's custom_private is a list of specs.  Each is an ExtensibleNode, so
 * the server copies it with the plan and sends it to workers.  A field that
 * points to a node must be listed in node_specs.c; all others travel by
 * themselves.
 *
 * The planner may change a spec in place.  The executor never does, because a
 * cached plan is shared.  Costs are rough nanoseconds; see costs.h.
 */
#ifndef BLOOM_NODE_SPECS_H
#define BLOOM_NODE_SPECS_H

#include "spec/join_keys.h"
#include "spec/plan_nodes.h"
#include "spec/doubts.h"

typedef enum SpecKind
{
	BATCH_SPEC,
	BUILD_SPEC,
	GATE_SPEC,
	GROUP_SPEC,
	JOIN_SPEC,
	PROBE_SPEC,
	PRUNE_SPEC,
	SCAN_SPEC,
	SEEK_SPEC,
	SEND_SPEC,
	WATCH_SPEC,

	/* See rescan_specs.h. */
	ARM_SPEC,
	CACHE_SPEC,
	LOOKUP_SPEC,
	PARTNER_SPEC,
	SET_SPEC,
} SpecKind;

typedef enum KeySource
{
	FROM_HASH_INPUT,
	FROM_SECOND_READING,
	FROM_SUBQUERY, /* of NOT IN */
	FROM_BUFFERED_INPUT,
} KeySource;

/* Whether exact keys stand in for a join, and for which. */
typedef enum KeyRole
{
	ROLE_FILTER,
	ROLE_SEMI_JOIN,
	ROLE_INNER_JOIN,
	ROLE_ANTI_JOIN,
} KeyRole;

/* What decides whether a second reading is done; see exec/summary/bet.c. */
typedef struct BetSpec
{
	double price;  /* if 0, it is done as soon as a row asks for it */
	double pages;  /* that its tables had when it was planned */
	double margin; /* how many times its price it must promise to save */

	/* The share of a table's pages in which the wanted rows lie. */
	double source_span;
	double target_span;

	bool reads_to_end; /* the rows that it filters will all be asked for */
	bool may_be_given_up;
	double most_rows; /* with more, it would remove little; 0 for any number */
} BetSpec;

/* One end of a row's range: an expression of one column, and then a shift. */
typedef struct BoundSpec
{
	Node *expression; /* NULL if this end is open */
	int64 shift;
} BoundSpec;

/* For a join on a range.  Both ends are inclusive. */
typedef struct RangeSpec
{
	BoundSpec low;
	BoundSpec high;
} RangeSpec;

/* Bloom Build has one, and so has Bloom Buffer. */
typedef struct BuildSpec
{
	ExtensibleNode node;
	JoinKeys keys;
	KeySource source;
	KeyRole role;
	double expected_keys;
	double most_listed; /* up to so many, a user wants the keys themselves */
	BetSpec bet;		/* of a second reading */

	RangeSpec range; /* if it has an end, then "keys" gives only their type */

	/* To be cleared up before the input is read again, or ahead of its time. */
	Doubts doubts;

	/* The reading is more than scans with plain quals; see late_start.c. */
	bool starts_early;

	/* Where exact keys go if the join needs them as rows. */
	List *replay_columns;

	/*
	 * The keys could be wrong if a setting changed meanwhile, so there are to
	 * be none if the query is run in pieces.
	 */
	bool needs_single_run;

	/* Of a buffer: its most rows, and whether the client must ask for all. */
	double most_buffered;
	bool needs_whole_run;
	bool waits_for_gate; /* and reads no row ahead until that asks */

	/* A bit for each key whose last step, where it fails, means "no key". */
	uint32 inverted_keys;

	/* The hash join is to build its table before it reads an outer row. */
	bool builds_first;

	/*
	 * A rebuild may bring other keys, and says so by changing this parameter.
	 */
	bool has_signal;
	int signal;
} BuildSpec;

/* In place of a Bloom Gate's node id.  No gate has that of a plan's top. */
#define NO_GATE 0

/* Bloom Gate has one. */
typedef struct GateSpec
{
	ExtensibleNode node;
	int filter_id;
	int gate_above; /* from which it gets the keys, unless NO_GATE */
	bool is_under_gather;
	bool needs_exact_keys; /* or else it stays without */

	/* It asks for the keys only once it has had a row. */
	bool lets_first_row_pass;

	/* The ids of hash joins that must build before they ask for an outer row. */
	List *built_first;

	/* If it is steady: what a second reading may cost, and see BuildSpec. */
	bool is_steady;
	double stake;
	int signal;
} GateSpec;

/* Bloom Seek has one, and after it a ProbeSpec if it probes a filter. */
typedef struct SeekSpec
{
	ExtensibleNode node;
	AttrNumber column; /* of the scan's output */
	AttrNumber index_column;
	Oid type;  /* as the index's operator class declares it */
	Oid order; /* the B-tree family */
	Oid collation;
	bool is_descending;

	/* It keeps all rows of a key, or drops them all. */
	bool keeps_runs;

	/* If the other side of a merge join tells it how far to skip. */
	bool follows_merge;
	int merge_join; /* its node id */
	bool is_inner_side;
	AttrNumber other_column;
	Oid other_type;
	bool needs_single_run; /* see BuildSpec */
} SeekSpec;

/* Bloom Join has one. */
typedef struct JoinSpec
{
	ExtensibleNode node;
	JoinKeys keys; /* over the hash join's outer rows */
} JoinSpec;

/* An index through which Bloom Scan may find the pages of a few keys. */
typedef struct IndexSpec
{
	Oid index;	/* 0 if there is none */
	Oid order;	/* the B-tree family of its comparisons */
	int column; /* of the keys */

	/*
	 * For each of the index's columns before that key's, what fixes it: the
	 * number of another key, or a condition "column = operand" of the scan.
	 */
	List *prefix;

	double rows_a_key;
	double pages_a_key;
	double rows_a_page;
} IndexSpec;

/* Bloom Filter has one for each filter that it probes. */
typedef struct ProbeSpec
{
	ExtensibleNode node;
	JoinKeys keys;
	List *waits_for; /* ids of hash joins; see probe_prepare() */
	IndexSpec index;

	/* A steady probe lets a row pass or not by its key alone, and never pauses. */
	int gate; /* from which it gets the keys, unless NO_GATE */
	bool is_steady;

	/* A second reading is credited for each row that passes, or each page. */
	bool is_second_reading;
	double saving;
	double saving_a_page;
} ProbeSpec;

/*
 * Bloom Scan has one.  The conditions that it can test in batches are in its
 * custom_exprs, where the server renumbers their columns.
 */
typedef struct ScanSpec
{
	ExtensibleNode node;

	/* For each of those, how many quals a Seq Scan tests since the last. */
	List *guard_counts;
	List *probes; /* of ProbeSpec */

	/* The index or bitmap scan that finds its rows, or NULL to read them all. */
	Plan *feeder;

	/* So many of the first conditions may meet rows that the user may not see. */
	int screening_count;

	/*
	 * Some read settings, and are ordinary quals if the query is run in pieces.
	 */
	bool needs_single_run;
} ScanSpec;

/* Bloom Prune has one for each filter and partitioned table. */
typedef struct PruneSpec
{
	ExtensibleNode node;
	int filter_id;
	double saving; /* of one pass over the partitions */
	List *parents; /* partitioned tables... */
	List *columns; /* ...and the column of the keys that each is divided by */
	List
		*lineages; /* for each child of the Append: its table and those above */
} PruneSpec;

/* Bloom Watch has one for each second reading that its loop can earn. */
typedef struct WatchSpec
{
	ExtensibleNode node;
	int filter_id;
	double saving; /* of one look-up */
} WatchSpec;

/* The parameters that a foreign scan's query gains, counted from the first. */
typedef enum SentParam
{
	SENT_LIST,
	SENT_FILTER,
	SENT_LEAST,
	SENT_GREATEST,
	SENT_BYTES,
} SentParam;

#define SENT_PARAMS 5

/* Bloom Send has one for each filter that it sends. */
typedef struct SendSpec
{
	ExtensibleNode node;
	int filter_id;
	double saving;
	int column;
	Oid type; /* of the foreign column */
	int first_param;
	bool takes_filter; /* some server does */
} SendSpec;

/* What holds for all that one node runs in batches. */
typedef struct BatchOptions
{
	bool is_forced;	  /* batches are used from the first rows on */
	bool may_reorder; /* nothing depends on the order of the rows */

	/* They are safe only if all the statement's rows are read in one go. */
	bool needs_whole_run;
} BatchOptions;

/* Bloom Batch has one. */
typedef struct BatchSpec
{
	ExtensibleNode node;
	BatchOptions batches;
} BatchSpec;

/* Bloom Group has one.  Its columns are those of the aggregation's input. */
typedef struct GroupSpec
{
	ExtensibleNode node;
	BatchOptions batches;
	List *key_columns;
	List *carried_columns; /* a group has the values of its first row */
	List *aggregates; /* an Aggref for each state; NIL to make rows distinct */
	bool keeps_order; /* a group's rows must be added one after the other */
	bool may_leave_rows; /* to an aggregation of their own, if memory is full */

	/* There may be too many groups for grouping twice to pay. */
	bool needs_trial;
	double expected_rows;
	double most_groups; /* that fit in memory */
} GroupSpec;

/* bloomfilter.send_keys */
extern bool bloom_send_keys;

extern void bloom_install_specs(void);
extern void *spec_make(SpecKind kind, const void *fields);
extern void spec_add(CustomScan *plan, SpecKind kind, const void *fields);

static inline ScanSpec *
scan_spec_of(const CustomScan *scan)
{
	Assert(is_bloom_node(&scan->scan.plan, BLOOM_SCAN));
	return linitial(scan->custom_private);
}

/* How many conditions a Seq Scan tests before this one of the custom_exprs. */
static inline int
scan_clause_rank(const CustomScan *scan, int position)
{
	int rank = position;

	for (int i = 0; i <= position; i++)
		rank += list_nth_int(scan_spec_of(scan)->guard_counts, i);
	return rank;
}

static inline SeekSpec *
seek_spec_of(const CustomScan *seek)
{
	Assert(is_bloom_node(&seek->scan.plan, BLOOM_SEEK));
	return linitial(seek->custom_private);
}

/* NULL if it has none. */
static inline ProbeSpec *
seek_probe_of(const CustomScan *seek)
{
	return list_length(seek->custom_private) > 1 ? lsecond(seek->custom_private)
												 : NULL;
}

static inline bool
range_has_bound(const RangeSpec *range)
{
	return range->low.expression != NULL || range->high.expression != NULL;
}

#endif
