/*
 * stats.h
 *		Statistics for each statement, against a control group.
 *
 * A statement is tracked from the first time that its plan gets a filter.  From
 * then on each of its runs is put on a side by lot, before anything is known of
 * its constants or its plan: it may have filters, or it is a control run and
 * gets PostgreSQL's own plan.  So the two sides' times can be compared.
 *
 * lots.c				draws the lot
 *   utility.c			knows an EXPLAIN, which draws none
 * control_group.c		plans for the side that it names
 *   plan_label.c		hangs the side on the plan, and a twin for the other
 *   held_plans.c		has a cached plan made again when it needs a twin
 * runs.c				starts the plan of the right side, and times it
 *   statement_table.c	adds the run to the statement's row in shared memory
 *     back_off.c		decides whether the statement is to go without filters
 * view.c				shows the rows
 * saved_table.c		keeps them over a restart
 * preload.c			sets all this up
 */
#ifndef BLOOM_STATS_H
#define BLOOM_STATS_H

/* Evicting a row looks at them all, which bounds how many there may be. */
#define MOST_STATEMENTS 100000
#define DEFAULT_STATEMENTS 5000

extern int bloom_max_statements;
extern bool bloom_track_statements;
extern double bloom_control_share;
extern bool bloom_back_off;

extern void bloom_install_statistics(void);
extern void bloom_sides_will_change(void);

#endif
