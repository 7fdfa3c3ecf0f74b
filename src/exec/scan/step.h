/*
 * step.h
 *		One of the tests that Bloom Scan puts its rows to.
 *
 * A step is first offered a whole page, in whatever order pays.  It must
 * decline if it could fail, or if it is costly and a Seq Scan would have put
 * something cheaper first.  The survivors then meet the steps that declined
 * one by one, as they are asked for, and in the order of a Seq Scan.  So a step
 * can fail only for a row that it would have failed for without us.
 */
#ifndef BLOOM_SCAN_STEP_H
#define BLOOM_SCAN_STEP_H

#include "utils/rel.h"

#include "exec/scan/column.h"
#include "exec/scan/pages.h"
#include "exec/summary/key_set.h"
#include "exec/tally.h"
#include "spec/rescan_specs.h"

typedef struct Step Step;

/* All may leak into the current context.  Only "test_row" is required. */
typedef struct StepMethods
{
	const char *group; /* in EXPLAIN */

	void (*before_page)(Step *step, PageReader *reader);

	/* Keep the rows that pass, or decline by returning false. */
	bool (*test_page)(Step *step, PageRows *rows);

	/* The row is in the scan's slot as well. */
	bool (*test_row)(Step *step, PageRows *row);

	void (*rescan)(Step *step);
	void (*explain)(Step *step, List *ancestors, ExplainState *es);
} StepMethods;

struct Step
{
	Tally tally;
	const StepMethods *methods;
	Node *clause;
	ExprState
		*as_qual; /* stands in, if the clause reads a setting that may change */

	bool has_guards;   /* an ordinary qual comes before it */
	bool is_screening; /* it may meet rows that the user may not see */
	bool is_constant;  /* it passes the same rows after a rescan */
	bool is_done;	   /* with the current page */
};

#define FILTERS_GROUP "Bloom Filters"
#define CONDITIONS_GROUP "Batched Conditions"

/* From the common fields.  The first three give NULL for other clauses. */
extern Step *condition_step_create(const Step *common);
extern Step *explicit_probe_step_create(const Step *common);
extern Step *not_in_step_create(const Step *common);
extern Step *runtime_filter_step_create(const Step *common,
										const ProbeSpec *spec);
extern Step *partner_step_create(const Step *common, const PartnerSpec *spec);
extern Step *set_step_create(const Step *common, PlanState *set,
							 const JoinKeys *outer, const JoinKeys *inner);

/* The columns of a join's keys, in a page's rows. */
typedef struct PageKeys
{
	KeyBatch batch;
	bool has_null;
	bool nulls[PAGE_ROWS];
	Datum values[MAX_KEY_COLUMNS][PAGE_ROWS];
} PageKeys;

/* step.c */
extern void *step_allocate(const Step *common, Size size,
						   const StepMethods *methods);
extern Column *step_prepare_keys(Step *step, List *expressions);
extern bool step_fetch_keys(const Column *columns, int count,
							const PageRows *rows, PageKeys *keys);
extern void step_explain_clause(Step *step, const char *label, List *ancestors,
								ExplainState *es);

static inline PlanState *
step_parent(const Step *step)
{
	return &step->tally.node->css.ss.ps;
}

static inline TupleDesc
step_descriptor(const Step *step)
{
	return RelationGetDescr(step->tally.node->css.ss.ss_currentRelation);
}

#endif
