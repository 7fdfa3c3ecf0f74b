/*
 * rescan_specs.h
 *		What the planner tells the nodes that spare an input its rescans.
 *
 * They are specs like those of node_specs.h.
 */
#ifndef BLOOM_RESCAN_SPECS_H
#define BLOOM_RESCAN_SPECS_H

#include "spec/node_specs.h"

/* A condition of the form "a = x OR b = y" may have so many arms. */
#define MOST_ARMS 16

/* A pass looks up the keys of a runtime filter only if there are no more. */
#define MOST_FILTER_KEYS 4096

/* How often an input is scanned, in all. */
typedef struct Passes
{
	double expected;
	double least; /* unless the planner is wrong by far */
} Passes;

/* On what terms an input's rows may be kept. */
typedef struct Keeping
{
	/* They depend on settings, and so are not kept if the query is suspended. */
	bool needs_single_run;

	bool is_forced; /* from the first pass on, whatever it costs */
	Passes passes;
	double row_price;
	double row_size; /* apart from its place in an index */
} Keeping;

/* Bloom Lookup has one, and then an ArmSpec for each arm. */
typedef struct LookupSpec
{
	ExtensibleNode node;
	Keeping keeping;
	List *columns;		 /* the numbers of the source's columns that are read */
	double memory_share; /* the partitions of a table divide it among them */
	double fewest_rows;	 /* with fewer, computing the wanted key may not pay */

	/* The wanted keys are over the outer row of the nested loop above. */
	bool is_for_loop;

	/* Through this parameter, a PartnerSpec's scan finds the node; or -1. */
	int address_param;
} LookupSpec;

/* One way for a row to be wanted. */
typedef struct ArmSpec
{
	ExtensibleNode node;
	JoinKeys keys; /* over the source's rows */

	/*
	 * Over parameters, or the loop's outer row.  Or if they have a filter's
	 * number, they are those of its Bloom Build, and all its keys are wanted.
	 */
	JoinKeys wanted;
	int index; /* arms with the same keys share one */

	/* The last wanted column is a stand-in for each element of this. */
	Node *array;
} ArmSpec;

/*
 * A Bloom Scan has one after its ScanSpec if it is the outer side of a loop
 * over a Bloom Lookup, and may drop the rows that would find no partner there.
 */
typedef struct PartnerSpec
{
	ExtensibleNode node;
	int address_param;
	List *arms; /* for each, a list of the table's columns that are wanted */
} PartnerSpec;

/* Bloom Cache has one. */
typedef struct CacheSpec
{
	ExtensibleNode node;
	Keeping keeping;
	List *params; /* of Param */
	double run_cost;
	bool needs_one_row; /* its caller never asks for a second */
} CacheSpec;

/* Bloom Set has one. */
typedef struct SetSpec
{
	ExtensibleNode node;
	Keeping keeping;
	JoinKeys keys; /* over the subquery's rows */

	/* Parameters in which a caller may say what it seeks; or none. */
	JoinKeys wanted;
} SetSpec;

extern void keeping_add_value(Keeping *keeping, const Node *value);
extern void keeping_add_index(Keeping *keeping, const JoinKeys *keys);
extern Param *param_for_value(int id, const Node *value);

#endif
