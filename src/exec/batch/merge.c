/*
 * merge.c
 *		The results of two final steps that have no group in common.
 *
 * Hashed ones follow each other.  Sorted ones are merged by their keys, which
 * need not be among the results: we find them in each group's first row.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "utils/sortsupport.h"

#include "exec/batch/merge.h"

typedef struct Side
{
	const FinalStep *step;
	TupleTableSlot *row; /* NULL at its end */
	bool is_used;		 /* so the next is to be fetched */
} Side;

struct Merge
{
	Side sides[2];
	int key_count; /* 0 unless they are sorted */
	SortSupportData keys[FLEXIBLE_ARRAY_MEMBER];
};

/* The first is asked for a row before the second is. */
Merge *
merge_create(const FinalStep *first, const FinalStep *second)
{
	const Sort *sort = (const Sort *) outerPlan(first->planned->ss.ps.plan);
	int count = IsA(sort, Sort) ? sort->numCols : 0;
	Merge *merge =
		palloc0(offsetof(Merge, keys) + (Size) count * sizeof(SortSupportData));

	merge->sides[0] = (Side){first, NULL, true};
	merge->sides[1] = (Side){second, NULL, true};
	merge->key_count = count;
	for (int i = 0; i < count; i++)
	{
		merge->keys[i] =
			(SortSupportData){.ssup_cxt = CurrentMemoryContext,
							  .ssup_collation = sort->collations[i],
							  .ssup_nulls_first = sort->nullsFirst[i],
							  .ssup_attno = sort->sortColIdx[i]};
		PrepareSortSupportFromOrderingOp(sort->sortOperators[i],
										 &merge->keys[i]);
	}
	return merge;
}

static bool
has_row(Side *side)
{
	if (side->is_used)
		side->row = final_step_next(side->step);
	side->is_used = false;
	return !TupIsNull(side->row);
}

static NullableDatum
key_of(const Side *side, AttrNumber column)
{
	NullableDatum key;

	key.value =
		slot_getattr(side->step->copy->ss.ps.ps_ExprContext->ecxt_outertuple,
					 column, &key.isnull);
	return key;
}

static bool
second_comes_first(Merge *merge)
{
	int order = 0;

	for (int i = 0; i < merge->key_count && order == 0; i++)
	{
		NullableDatum a = key_of(&merge->sides[0], merge->keys[i].ssup_attno);
		NullableDatum b = key_of(&merge->sides[1], merge->keys[i].ssup_attno);

		order = ApplySortComparator(a.value, a.isnull, b.value, b.isnull,
									&merge->keys[i]);
	}
	return order > 0;
}

TupleTableSlot *
merge_next(Merge *merge)
{
	Side *side = &merge->sides[0];

	if (!has_row(side) || (merge->key_count > 0 && has_row(side + 1) &&
						   second_comes_first(merge)))
		side++;
	if (!has_row(side))
		return NULL;
	side->is_used = true;
	return side->row;
}
