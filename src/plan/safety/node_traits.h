/*
 * node_traits.h
 *		What each kind of plan node does with its rows.
 *
 * A node that is not in the table has no trait, and so no filter gets near it.
 */
#ifndef BLOOM_NODE_TRAITS_H
#define BLOOM_NODE_TRAITS_H

#include "nodes/plannodes.h"

typedef enum NodeTrait
{
	/* It is a Scan, as a struct, of anything but a subquery. */
	IS_SCAN = 1 << 0,

	/* It returns rows of one table, with that table's columns as its Vars. */
	SCANS_TABLE = 1 << 1,
	JOINS = 1 << 2,
	APPENDS = 1 << 3,
	GATHERS = 1 << 4,

	/* An output column that names an input column has that column's values. */
	KEEPS_VALUES = 1 << 5,

	/* Each output row is one input row, whatever the others are. */
	PASSES_ROWS = 1 << 6,

	/*
	 * Each output row depends only on the input rows with the same values in
	 * some columns, and has those values: a group, or a window's partition.
	 */
	GROUPS = 1 << 7,

	/* It returns nothing if it gets nothing. */
	KEEPS_EMPTINESS = 1 << 8,

	/* It reads all its input before it returns a row. */
	BLOCKS = 1 << 9,

	/* It reads rows beyond those that it has been asked for. */
	READS_AHEAD = 1 << 10,

	/* It can answer a rescan from what it kept of the last scan. */
	REPLAYS = 1 << 11,

	/* It runs its inner child again and again. */
	RESCANS_INNER = 1 << 12,

	/* Which rows it returns does not depend on the order that they came in. */
	IGNORES_ORDER = 1 << 13,

	/* It can raise an error, whatever expressions it computes. */
	FAILS_BY_ITSELF = 1 << 14,

	/* It does nothing but compute rows: it neither writes nor locks them. */
	ONLY_COMPUTES = 1 << 15,
} NodeTrait;

extern bool node_has(const Plan *plan, int any_of_traits);

#endif
