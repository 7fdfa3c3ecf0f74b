/*
 * dry_run.h
 *		Finding out whether some operands can be computed without an error.
 */
#ifndef BLOOM_DRY_RUN_H
#define BLOOM_DRY_RUN_H

#include "nodes/execnodes.h"

#include "spec/doubts.h"

typedef enum DryRunVerdict
{
	VERDICT_OPEN, /* ask again later */
	VERDICT_SAFE,
	VERDICT_UNSAFE,
} DryRunVerdict;

typedef struct DryRun
{
	const Doubts *doubts;
	EState *estate;
	DryRunVerdict verdict;
} DryRun;

extern void dry_run_init(DryRun *run, const Doubts *doubts, EState *estate);
extern DryRunVerdict dry_run_verdict(DryRun *run);

#endif
