/*
 * report.h
 *		Telling the user which filters each join got, or why none.
 */
#ifndef BLOOM_REPORT_H
#define BLOOM_REPORT_H

#include "nodes/plannodes.h"

struct Placement;

/* Why a filter went no further down.  docs/troubleshooting.md explains each. */
typedef enum ObstacleKind
{
	STOP_NODE,
	STOP_KEY,
	STOP_NOT_GROUPED,
	STOP_NULLABLE,
	STOP_SHARED_CTE,
	STOP_BARRIER,
	STOP_READ_AHEAD,
	STOP_FIRST_PARTNER,
	STOP_UNSTEADY,
	STOP_LATE_KEYS,
	STOP_VARYING,
} ObstacleKind;

typedef struct Obstacle
{
	ObstacleKind kind;
	Plan *plan;	   /* that the filter could not enter */
	Plan *culprit; /* in or beneath which something could fail */
	List *keys;	   /* for STOP_KEY, as expressions of "plan" */
} Obstacle;

/* What is to be said of one join. */
typedef struct Report
{
	List *details; /* of String */
	List *hints;
	List *refusal_hints;
	bool has_filter;
} Report;

extern void report_note(struct Placement *placement, const Plan *join,
						const char *format, ...)
	__attribute__((format(__printf__, 3, 4)));
extern void report_refusal(struct Placement *placement, Plan *join,
						   bool of_inner, const char *reason);
extern List *report_add_obstacle(List *obstacles, Obstacle obstacle);
extern void report_obstacles(struct Placement *placement, const Plan *join,
							 List *obstacles);
extern void report_unbatched(const struct Placement *placement, Plan *plan,
							 const char *reason);
extern void report_remark(struct Placement *placement, const Plan *join,
						  char *sentence);
extern void report_scan(struct Placement *placement, Plan *scan,
						const char *what, const char *reason);
extern void report_cheap_statement(void);
extern void report_other_plan(PlannedStmt *statement, PlannedStmt *stock);
extern void report_join(const struct Placement *placement, Plan *join);

#endif
