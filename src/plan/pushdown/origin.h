/*
 * origin.h
 *		Which table's column a key in a plan comes from.
 */
#ifndef BLOOM_ORIGIN_H
#define BLOOM_ORIGIN_H

#include "plan/placement.h"
#include "plan/pushdown/equalities.h"

/*
 * Each value of a key that is not NULL equals this column in a row that one of
 * these scans has returned.  There are several scans under an Append.
 */
typedef struct Origin
{
	List *scans;   /* of Plan */
	List *columns; /* one for each scan */
	Oid type;	   /* as the key's operator family declares it */

	/* A row that is dropped there takes only rows with its key along. */
	bool may_thin;
	bool is_in_cte;
} Origin;

extern List *origins_of_output(const Placement *placement, Plan *plan,
							   Node *key, Oid type, KeyKind kind);
extern List *origins_of_input(const Placement *placement, Plan *plan, Node *key,
							  Oid type, KeyKind kind);
extern List *origins_of_param(const Placement *placement, Plan *inner,
							  int param, JoinKeys *key);
extern bool scan_matches_param(Plan *scan, int param, JoinKeys *column,
							   JoinKeys *value);

#endif
