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
	bool is_forced;		 /* an offer then needs no reason but its price */
	bool has_offered;
} Pricing;

/* A hash join whose filter would go to the scan that its outer side starts at. */
typedef struct OfferedJoin
{
	PlannerInfo *root;
	const Path *outer;
	const Path *inner;
	const Path *scan;
	RestrictInfo *clause;
	Node *key; /* the clause's column of that scan */
	double distinct_keys;
} OfferedJoin;

typedef enum OfferTerms
{
	OFFER_NOTHING,
	OFFER_WITH_MARGIN,
	OFFER_AT_COST, /* the scan can still do what the other plan would have */
} OfferTerms;

extern OfferTerms offer_terms(Pricing *pricing, const OfferedJoin *join);
extern bool offer_counts_on(const Pricing *pricing, const Table *table);

#endif
