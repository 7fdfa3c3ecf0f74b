/*
 * offer_terms.h
 *		Whether there is good reason to offer the planner another plan.
 */
#ifndef BLOOM_OFFER_TERMS_H
#define BLOOM_OFFER_TERMS_H

#include "plan/tables.h"

#define KNOWN_COLUMNS 32

typedef struct KnownColumn
{
	const PlannerInfo *root;
	int table;
	AttrNumber column;
	double distinct;
} KnownColumn;

/* What has been learned while one statement is planned. */
typedef struct Pricing
{
	/*
	 * Of PlannerInfo: the queries that may be planned otherwise, and the rest.
	 */
	List *free_levels;
	List *fixed_levels;

	KnownColumn columns[KNOWN_COLUMNS];
	List *keyed_clauses; /* of RestrictInfo: those that a filter can take */
	List *priced_tables; /* of RelOptInfo */
	bool has_offered;
} Pricing;

extern bool offer_has_good_reason(Pricing *pricing, PlannerInfo *root,
								  const Path *scan, const Path *inner,
								  RestrictInfo *clause, Node *key);
extern bool offer_counts_on(const Pricing *pricing, const Table *table);

#endif
