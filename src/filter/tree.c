/*
 * tree.c
 *		The tree of a filter's parts: its totals, limits and common traits.
 */
#include "filter/filter.h"

/* Stands for the kind of a filter whose parts are of several. */
#define MIXED_LABEL "compound"

BfNode
bf_part_node(const BfPart *part)
{
	return (BfNode){.type = BF_PART,
					.part = *part,
					.nodes = 1,
					.parts = 1,
					.bits = bf_table_bits(part),
					.size = bf_table_size(part),
					.has_elastic = part->elastic,
					.removes = bf_removes(part->kind),
					.has_prefixes = part->kind == &bf_prefixes,
					.converts = bf_converts(part->encoding),
					.may_be_imported =
						part->kind == &bf_blocked && part->target_fpr == 0};
}

/* Count a child in its group's totals. */
void
bf_adopt(BfNode *group, const BfNode *child)
{
	group->nodes += child->nodes;
	group->parts += child->parts;
	group->depth = BF_MAX(group->depth, child->depth + 1);
	group->bits += child->bits;
	group->size += child->size;
	group->has_elastic |= child->has_elastic;
	group->removes |= child->removes;
	group->has_prefixes |= child->has_prefixes;
	group->converts |= child->converts;
	group->may_be_imported |= child->may_be_imported;
}

BfStatus
bf_check_limits(const BfNode *node)
{
	if (node->parts > BF_MAX_PARTS)
		return BF_TOO_MANY_PARTS;
	if (node->depth > BF_MAX_DEPTH)
		return BF_TOO_DEEP;
	return node->bits > BF_MAX_BITS ? BF_TOO_LARGE : BF_OK;
}

/*
 * What a filter brings to a group of this type: its children if it is such a
 * group, else itself.  It must be dense.  "terms" needs room for one a part.
 */
int
bf_terms(const BfFilter *filter, BfNodeType type, BfTerm *terms)
{
	const uint8_t *tables = bf_tables(filter);
	int count = 0;

	if (filter->root->type != type)
	{
		terms[0] = (BfTerm){filter->root, tables};
		return 1;
	}
	BF_FOR_EACH_CHILD(child, filter->root)
	{
		terms[count++] = (BfTerm){child, tables};
		tables += child->size;
	}
	return count;
}

/* The kind of all the parts, or NULL if they differ. */
const BfKind *
bf_common_kind(const BfNode *root)
{
	const BfKind *kind = root[root->nodes - 1].part.kind;

	for (const BfNode *node = root; node < root + root->nodes; node++)
	{
		if (node->type == BF_PART && node->part.kind != kind)
			return NULL;
	}
	return kind;
}

/* If so, a key has the same places in the table of each. */
bool
bf_same_fixed_shape(const BfFilter *a, const BfFilter *b)
{
	return a->root->type == BF_PART && b->root->type == BF_PART &&
		   !a->root->part.elastic &&
		   bf_part_compare(&a->root->part, &b->root->part) == 0;
}

/* Is it a cuckoo filter without a capacity: a level, or a union of levels? */
bool
bf_is_growing(const BfNode *root)
{
	return root->has_prefixes && root->type != BF_ALL && root->depth <= 1 &&
		   bf_common_kind(root) != NULL;
}

/* False if a filter's tables cannot have marks of this type. */
bool
bf_marking_of(BfMarking *marking, const BfNode *root, BfMarkType type)
{
	BfMarking own;

	if (type == BF_BIT_MARKS)
	{
		*marking = bf_bit_marking(root->size);
		return true;
	}
	if (root->type != BF_PART || type == BF_NO_MARKS ||
		type != root->part.kind->mark_type)
		return false;
	own = bf_own_marking(&root->part);
	if (bf_bit_length(own.units - 1) + own.value_bits > 64)
		return false;
	*marking = own;
	return true;
}

/* What users are told a filter's kind is. */
const char *
bf_label(const BfFilter *filter)
{
	const BfKind *kind = bf_common_kind(filter->root);

	return kind != NULL ? kind->name : MIXED_LABEL;
}

/* Could bf_label() give this text, in any letter case? */
bool
bf_is_label(const char *text, size_t length)
{
	return bf_kind_by_name(text, length) != NULL ||
		   bf_name_matches(MIXED_LABEL, text, length);
}

/*
 * The shape in which more keys for this filter should be built.  A compound
 * is elastic, at the lowest rate among its parts.
 */
BfPart
bf_shape_of(const BfFilter *filter)
{
	const BfNode *root = filter->root;
	const BfKind *kind = bf_common_kind(root);
	double fpr = 0;

	if (root->type == BF_PART)
		return bf_is_empty(filter) ? root->part : bf_shape_of_part(&root->part);

	for (const BfNode *node = root; node < root + root->nodes; node++)
	{
		if (node->part.target_fpr != 0 &&
			(fpr == 0 || node->part.target_fpr < fpr))
			fpr = node->part.target_fpr;
	}
	if (fpr == 0)
		fpr = BF_DEFAULT_FPR;
	if (kind == NULL || (bf_removes(kind) && !bf_is_growing(root)))
		kind = bf_default_kind(fpr);
	return (BfPart){.kind = kind, .target_fpr = fpr, .elastic = true};
}
