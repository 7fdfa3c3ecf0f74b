/*
 * combine.c
 *		The union or intersection of any number of filters.
 *
 * Fixed parts of one shape merge into one table.  All else is kept side by
 * side, sorted and without repeats, so the order of the inputs does not show.
 */
#include "filter/combine.h"

typedef BfStatus (*Merge)(const BfLayout *layout, uint8_t *table,
						  const uint8_t *other);

/* How a term merges with another of its shape, or NULL if it cannot. */
static Merge
merge_of(BfNodeType type, const BfNode *node)
{
	if (node->type != BF_PART || node->part.elastic)
		return NULL;
	return type == BF_ANY ? node->part.kind->unite : node->part.kind->intersect;
}

/* Zero if the terms merge, or are the same. */
static int
compare_terms(const BfCombiner *combiner, BfTerm a, BfTerm b)
{
	for (int i = 0; i < a.node->nodes; i++)
	{
		const BfNode *ours = &a.node[i];
		const BfNode *theirs = &b.node[i];
		int order = ours->nodes != theirs->nodes
						? ours->nodes - theirs->nodes
						: (int) ours->type - (int) theirs->type;

		if (order == 0 && ours->type == BF_PART)
			order = bf_part_compare(&ours->part, &theirs->part);
		if (order != 0)
			return order;
	}
	return merge_of(combiner->group.type, a.node) != NULL
			   ? 0
			   : memcmp(a.tables, b.tables, (size_t) a.node->size);
}

static BfStatus
insert_term(BfCombiner *combiner, int position, BfTerm term)
{
	const BfMemory *memory = &combiner->memory;

	bf_adopt(&combiner->group, term.node);
	if (combiner->count > 0)
		BF_TRY(bf_check_limits(&combiner->group));
	if (combiner->count == combiner->room)
	{
		BfTerm *old = combiner->terms;

		combiner->room *= 2;
		combiner->terms =
			bf_allocate(memory, (size_t) combiner->room * sizeof(BfTerm));
		memcpy(combiner->terms, old, (size_t) combiner->count * sizeof(BfTerm));
		memory->release(old);
	}
	memmove(&combiner->terms[position + 1], &combiner->terms[position],
			(size_t) (combiner->count - position) * sizeof(BfTerm));
	if (!combiner->borrows)
		term.node = bf_duplicate(memory, term.node,
								 (size_t) term.node->nodes * sizeof(BfNode));
	if (!combiner->borrows || merge_of(combiner->group.type, term.node) != NULL)
		term.tables =
			bf_duplicate(memory, term.tables, (size_t) term.node->size);
	combiner->terms[position] = term;
	combiner->count++;
	return BF_OK;
}

static BfStatus
add_term(BfCombiner *combiner, BfTerm term)
{
	Merge merge = merge_of(combiner->group.type, term.node);
	int low = 0;
	int high = combiner->count;

	bf_poll();
	while (low < high)
	{
		int middle = (low + high) / 2;
		BfTerm ours = combiner->terms[middle];
		int order = compare_terms(combiner, ours, term);

		if (order == 0)
			return merge != NULL ? merge(&ours.node->part.layout,
										 (uint8_t *) ours.tables, term.tables)
								 : BF_OK;
		if (order < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return insert_term(combiner, low, term);
}

void
bf_combiner_init(BfCombiner *combiner, BfNodeType type, const BfMemory *memory)
{
	*combiner = (BfCombiner){
		.memory = *memory, .group = {.type = type, .nodes = 1}, .room = 2};
	combiner->terms =
		bf_allocate(memory, (size_t) combiner->room * sizeof(BfTerm));
}

/* After a failure the combiner is of no further use. */
BfStatus
bf_combiner_add(BfCombiner *combiner, const BfFilter *filter)
{
	const BfMemory *memory = &combiner->memory;
	BfTerm *terms;
	int count;

	if (bf_is_empty(filter))
	{
		/* Of several shapes keep the one that says most, in any order. */
		if (combiner->empty_shape.kind == NULL ||
			bf_part_compare(&filter->root->part, &combiner->empty_shape) > 0)
			combiner->empty_shape = filter->root->part;
		return BF_OK;
	}
	if (combiner->count == 0)
		combiner->family = (BfFamily){
			bf_duplicate(memory, filter->family.name, filter->family.length),
			filter->family.length};
	else if (!bf_same_family(combiner->family, filter->family))
		return BF_OTHER_FAMILY;

	terms = bf_allocate(memory, (size_t) filter->root->parts * sizeof(BfTerm));
	count = bf_terms(filter, combiner->group.type, terms);
	for (int i = 0; i < count; i++)
		BF_TRY(add_term(combiner, terms[i]));
	memory->release(terms);
	return BF_OK;
}

/* At least one filter must have been added.  More can be added afterward. */
BfStatus
bf_combiner_finish(const BfCombiner *combiner, BfValue *result,
				   const BfMemory *memory)
{
	if (combiner->count == 0 ||
		(combiner->group.type == BF_ALL && combiner->empty_shape.kind != NULL))
	{
		*result = bf_write_empty(&combiner->empty_shape, memory);
		return BF_OK;
	}
	return bf_write(result, combiner->family, combiner->group.type,
					combiner->terms, combiner->count, memory);
}

/* Give back the terms, which must not be borrowed.  That ends the combiner. */
void
bf_combiner_release(BfCombiner *combiner)
{
	for (int i = 0; i < combiner->count; i++)
	{
		combiner->memory.release((void *) combiner->terms[i].node);
		combiner->memory.release((void *) combiner->terms[i].tables);
	}
	combiner->count = 0;
}

/* Do the two become one table?  Then bf_merge_pair() saves a copy of it. */
bool
bf_pair_merges(BfNodeType type, const BfFilter *a, const BfFilter *b)
{
	return !bf_is_empty(a) && bf_same_family(a->family, b->family) &&
		   bf_same_fixed_shape(a, b) && merge_of(type, a->root) != NULL;
}

BfStatus
bf_merge_pair(BfValue *result, BfNodeType type, const BfFilter *a,
			  const BfFilter *b, const BfMemory *memory)
{
	const BfPart *part = &a->root->part;

	*result = bf_write_part(a->family, part, bf_tables(a), memory);
	return merge_of(type, a->root)(&part->layout, bf_last_table(*result, part),
								   bf_tables(b));
}
