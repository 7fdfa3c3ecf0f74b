/*
 * bloom_set.h
 *		What Bloom Set offers a scan that tests its rows with NOT IN.
 */
#ifndef BLOOM_SET_H
#define BLOOM_SET_H

#include "exec/node_state.h"
#include "exec/summary/key_set.h"

typedef struct BloomSet BloomSet;

/* The value of "key IN (subquery)". */
typedef enum SetAnswer
{
	ANSWER_FALSE,
	ANSWER_TRUE,
	ANSWER_NULL,
	NO_ANSWER, /* the subquery is to be run in the ordinary way */
} SetAnswer;

extern SetAnswer set_answer(BloomSet *set, KeyColumns *columns,
							const Datum *key);
extern bool set_is_ready(const BloomSet *set);
extern bool set_mark_failing(BloomSet *set, KeyColumns *columns,
							 const KeyBatch *batch, bool *fails);
extern int64 set_size(BloomSet *set);

#endif
