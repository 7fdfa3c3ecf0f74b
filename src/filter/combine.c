/*
 * combine.c
 *		The union or intersection of any number of filters.
 *
 * Fixed parts of one shape merge into one table.  All else is kept side by
 * side, sorted and without repeats, so the order of the inputs does not show.
 *
 * A union of sparse filters only gathers their marks, until those are more work
 * than a table.  A union of filters that grow gathers each level's prefixes.
 */
#include "filter/combine.h"

#include "filter/growing.h"
#include "filter/kinds/prefixes.h"
#include "filter/sparse/sparse.h"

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

static bool
gathers_prefixes(const BfCombiner *combiner, const BfNode *node)
{
	return combiner->group.type == BF_ANY && node->type == BF_PART &&
		   node->has_prefixes;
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

	/* A term that only gathers numbers has no tables to tell it apart. */
	if (merge_of(combiner->group.type, a.node) != NULL || a.tables == NULL ||
		b.tables == NULL)
		return 0;
	return memcmp(a.tables, b.tables, (size_t) a.node->size);
}

/* The new term has a copy of the nodes, and nothing in it yet. */
static BfStatus
insert_term(BfCombiner *combiner, int position, const BfNode *node)
{
	const BfMemory *memory = &combiner->memory;

	bf_adopt(&combiner->group, node);
	if (combiner->count > 0)
		BF_TRY(bf_check_limits(&combiner->group));
	if (combiner->count == combiner->room)
	{
		BfGathering *old = combiner->terms;

		combiner->room *= 2;
		combiner->terms =
			bf_allocate(memory, (size_t) combiner->room * sizeof(BfGathering));
		memcpy(combiner->terms, old,
			   (size_t) combiner->count * sizeof(BfGathering));
		memory->release(old);
	}
	memmove(&combiner->terms[position + 1], &combiner->terms[position],
			(size_t) (combiner->count - position) * sizeof(BfGathering));
	combiner->terms[position] =
		(BfGathering){.term.node = bf_duplicate(
						  memory, node, (size_t) node->nodes * sizeof(BfNode))};
	combiner->count++;
	return BF_OK;
}

/* Find our term that this one merges with or equals, or else start one. */
static BfStatus
find_term(BfCombiner *combiner, BfTerm term, BfGathering **ours)
{
	int low = 0;
	int high = combiner->count;

	bf_poll();
	while (low < high)
	{
		int middle = (low + high) / 2;
		int order = compare_terms(combiner, combiner->terms[middle].term, term);

		*ours = &combiner->terms[middle];
		if (order == 0)
			return BF_OK;
		if (order < 0)
			low = middle + 1;
		else
			high = middle;
	}
	BF_TRY(insert_term(combiner, low, term.node));
	*ours = &combiner->terms[low];
	return BF_OK;
}

/* A copy of a part's table, or zeros for NULL, with gathered marks on it. */
static uint8_t *
draw_table(const BfGathering *ours, const uint8_t *start,
		   const BfMemory *memory)
{
	const BfNode *node = ours->term.node;
	BfMarking marking = bf_own_marking(&node->part);
	uint8_t *table = bf_allocate(memory, (size_t) node->size);

	if (start != NULL)
		bf_copy(table, start, (size_t) node->size);
	bf_draw_marks(&marking, &ours->numbers, table);
	return table;
}

static void
give_table(BfCombiner *combiner, BfGathering *ours, const uint8_t *start)
{
	ours->term.tables = draw_table(ours, start, &combiner->memory);
	bf_numbers_release(&ours->numbers, &combiner->memory);
}

/* For a union, and a filter that takes marks. */
static BfStatus
add_marks(BfCombiner *combiner, const BfFilter *filter)
{
	BfGathering *ours;

	BF_TRY(find_term(combiner, (BfTerm){filter->root, NULL}, &ours));
	if (ours->term.tables == NULL &&
		!bf_marks_are_few(&filter->marking,
						  ours->numbers.count + filter->marks.count))
		give_table(combiner, ours, NULL);
	if (ours->term.tables != NULL)
		bf_draw_list(&filter->marking, &filter->marks, bf_tables(filter),
					 (uint8_t *) ours->term.tables);
	else
		bf_list_read(&filter->marks, bf_tables(filter), &ours->numbers,
					 &combiner->memory);
	return BF_OK;
}

/* Even a level that equals ours brings its keys again, since copies count. */
static BfStatus
add_prefixes(BfCombiner *combiner, BfTerm term)
{
	BfPart level = bf_level_of(&term.node->part);
	BfNode node = bf_part_node(&level);
	BfList list = bf_prefix_list(&term.node->part.layout);
	BfGathering *ours;

	BF_TRY(find_term(combiner, (BfTerm){&node, NULL}, &ours));
	if (ours->numbers.count + (uint64_t) list.count > BF_MAX_PREFIXES)
		return BF_TOO_LARGE;
	bf_list_read(&list, term.tables, &ours->numbers, &combiner->memory);
	return BF_OK;
}

/* "lasts" says that the term's tables outlast the combiner. */
static BfStatus
add_term(BfCombiner *combiner, BfTerm term, bool lasts)
{
	Merge merge = merge_of(combiner->group.type, term.node);
	BfGathering *ours;

	if (gathers_prefixes(combiner, term.node))
		return add_prefixes(combiner, term);
	BF_TRY(find_term(combiner, term, &ours));
	if (ours->term.tables != NULL)
		return merge != NULL ? merge(&term.node->part.layout,
									 (uint8_t *) ours->term.tables, term.tables)
							 : BF_OK;
	if (merge != NULL)
		give_table(combiner, ours, term.tables);
	else
		ours->term.tables = lasts ? term.tables
								  : bf_duplicate(&combiner->memory, term.tables,
												 (size_t) term.node->size);
	return BF_OK;
}

static BfStatus
add_terms(BfCombiner *combiner, const BfFilter *filter)
{
	const BfMemory *memory = &combiner->memory;
	BfTerm *terms =
		bf_allocate(memory, (size_t) filter->root->parts * sizeof(BfTerm));
	BfFilter dense = bf_expand(filter, memory);
	int count = bf_terms(&dense, combiner->group.type, terms);

	for (int i = 0; i < count; i++)
		BF_TRY(add_term(combiner, terms[i],
						combiner->borrows && !bf_is_sparse(filter)));
	if (bf_is_sparse(filter))
		bf_release_expanded(&dense, memory);
	memory->release(terms);
	return BF_OK;
}

void
bf_combiner_init(BfCombiner *combiner, BfNodeType type, const BfMemory *memory)
{
	*combiner = (BfCombiner){
		.memory = *memory, .group = {.type = type, .nodes = 1}, .room = 2};
	combiner->terms =
		bf_allocate(memory, (size_t) combiner->room * sizeof(BfGathering));
}

/* After a failure the combiner is of no further use. */
BfStatus
bf_combiner_add(BfCombiner *combiner, const BfFilter *filter)
{
	const BfMemory *memory = &combiner->memory;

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

	if (combiner->group.type == BF_ANY && bf_takes_marks(filter))
		return add_marks(combiner, filter);
	return add_terms(combiner, filter);
}

/* Give tables to a term that has only gathered numbers. */
static BfStatus
complete_term(const BfCombiner *combiner, BfGathering *ours, BfTerm *term,
			  const BfMemory *memory)
{
	*term = ours->term;
	if (gathers_prefixes(combiner, term->node))
	{
		/* Only a damaged level has none. */
		if (ours->numbers.count == 0)
			return BF_UNSOUND_TABLE;
		bf_sort(&ours->numbers, memory);
		return bf_write_level(term, &term->node->part, &ours->numbers, memory);
	}
	if (term->tables == NULL)
		term->tables = draw_table(ours, NULL, memory);
	return BF_OK;
}

/* At least one filter must have been added.  More can be added afterward. */
BfStatus
bf_combiner_finish(BfCombiner *combiner, BfValue *result,
				   const BfMemory *memory)
{
	BfGathering *first = combiner->terms;
	BfTerm *terms;

	if (combiner->count == 0 ||
		(combiner->group.type == BF_ALL && combiner->empty_shape.kind != NULL))
	{
		*result = bf_write_empty(&combiner->empty_shape, memory);
		return BF_OK;
	}
	if (combiner->count == 1 &&
		merge_of(combiner->group.type, first->term.node) != NULL)
	{
		const BfPart *part = &first->term.node->part;

		*result = first->term.tables != NULL
					  ? bf_write_table(combiner->family, part,
									   first->term.tables, memory)
					  : bf_write_marks(combiner->family, part, &first->numbers,
									   memory);
		return BF_OK;
	}
	terms = bf_allocate(memory, (size_t) combiner->count * sizeof(BfTerm));
	for (int i = 0; i < combiner->count; i++)
		BF_TRY(complete_term(combiner, &first[i], &terms[i], memory));
	return bf_write(result, combiner->family, combiner->group.type, terms,
					combiner->count, memory);
}

/* Give back the terms, which must not be borrowed.  That ends the combiner. */
void
bf_combiner_release(BfCombiner *combiner)
{
	for (int i = 0; i < combiner->count; i++)
	{
		BfGathering *ours = &combiner->terms[i];

		combiner->memory.release((void *) ours->term.node);
		if (ours->term.tables != NULL)
			combiner->memory.release((void *) ours->term.tables);
		bf_numbers_release(&ours->numbers, &combiner->memory);
	}
	combiner->count = 0;
}

/* Do two dense tables become one?  Then bf_merge_pair() saves a copy of it. */
bool
bf_pair_merges(BfNodeType type, const BfFilter *a, const BfFilter *b)
{
	return !bf_is_empty(a) && !bf_is_sparse(a) && !bf_is_sparse(b) &&
		   bf_same_family(a->family, b->family) && bf_same_fixed_shape(a, b) &&
		   merge_of(type, a->root) != NULL;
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
