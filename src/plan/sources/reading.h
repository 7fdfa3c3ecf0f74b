/*
 * reading.h
 *		A second reading of a table, for its keys.
 */
#ifndef BLOOM_READING_H
#define BLOOM_READING_H

#include "plan/sources/semi_join.h"
#include "plan/pushdown/pushdown.h"

/* The second reading of a semi join's source, as it would be done. */
typedef struct Reading
{
	const SemiJoin *semi_join;
	double rows;
	double price;
	double pages;
	int left_out; /* the most conditions that one of its tables goes without */
	int left_out_keys; /* those of them that match a parameter */
	List *chained;	   /* of ChainedReading */
} Reading;

/* What a second reading of one table is like without further ones. */
typedef struct TableReading
{
	bool is_possible;
	bool is_parallel_safe;
	bool needs_single_run; /* see BuildSpec */
	bool is_batched;	   /* no qual has to see single rows */
	int left_out;		   /* see Reading */
	int left_out_keys;
	List *restrictions;
	List *clauses;
	Doubts doubts;
	List *omissions; /* sentences, if filters are reported */
	double rows;
	double price;
} TableReading;

typedef struct ChainedReading
{
	Reading *reading;
	const Columns *target;
	double distinct_keys; /* in the target */
} ChainedReading;

/* reading.c */
extern const TableReading *reading_of_scan(Placement *placement,
										   const Plan *scan);
extern void reading_report_omissions(Placement *placement,
									 const SemiJoin *semi_join);
extern Reading *reading_estimate(Placement *placement,
								 const SemiJoin *semi_join, bool chains);

extern BetSpec reading_bet(Placement *placement, const Reading *reading,
						   double distinct_keys);

/* reading_plan.c */
extern List *reading_key_types(const Reading *reading);
extern CustomScan *reading_holder(Placement *placement, const Site *site,
								  bool is_foreign);
extern void reading_add(Placement *placement, const Reading *reading,
						CustomScan *holder, BuildSpec spec);

#endif
