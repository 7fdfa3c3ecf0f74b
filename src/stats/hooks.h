/*
 * hooks.h
 *		Where the statistics enter the planner and the executor.
 */
#ifndef BLOOM_HOOKS_H
#define BLOOM_HOOKS_H

extern void control_group_install(void);
extern void runs_install(void);

#endif
