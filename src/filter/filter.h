/*
 * filter.h
 *		Whole filters: empty, one part, or a compound of many.
 *
 * A filter is a head, which describes a tree of parts, and then the parts'
 * tables.  docs/format.md has the bytes.
 */
#ifndef BF_FILTER_H
#define BF_FILTER_H

#include "filter/part.h"

/* The newest.  A value has the oldest version that can hold it. */
#define BF_FORMAT_VERSION 3

/* The version is a value's first field.  The sparse form sets a flag in it. */
#define BF_VERSION_SIZE 2
#define BF_SPARSE_FLAG 0x8000

/* What the sparse form has between its nodes and its marks. */
#define BF_SPARSE_HEADER_SIZE 8

#define BF_MAX_PARTS 4096
#define BF_MAX_DEPTH 16
#define BF_MAX_FAMILY_LENGTH 65535

#define BF_CHECKSUM_SIZE 8

/* The name of a key family, in printable ASCII.  An empty filter has none. */
typedef struct BfFamily
{
	const char *name; /* not terminated */
	size_t length;
} BfFamily;

static inline BfFamily
bf_family(const char *name)
{
	return (BfFamily){name, strlen(name)};
}

/* The values are in the stored format. */
typedef enum BfNodeType
{
	BF_PART = 0,
	BF_ANY = 254,
	BF_ALL = 255,
} BfNodeType;

/* A tree is an array of nodes, each followed by its subtree. */
typedef struct BfNode
{
	BfNodeType type;
	BfPart part; /* only in a BF_PART */

	/* Totals over the subtree. */
	int nodes;
	int parts;
	int depth; /* 0 for a part */
	uint64_t bits;
	uint64_t size;		  /* bytes of tables */
	bool has_elastic;	  /* some part is */
	bool removes;		  /* some part is of a kind that does */
	bool has_prefixes;	  /* some part is a level; see growing.c */
	bool converts;		  /* some part does; see parquet/conversion.c */
	bool may_be_imported; /* some part is shaped like one from Parquet */
} BfNode;

/* A subtree and its tables, which lie one after another. */
typedef struct BfTerm
{
	const BfNode *node;
	const uint8_t *tables; /* to bf_write(), NULL means zeros */
} BfTerm;

/* A value that has been checked.  It points into the bytes it was read from. */
typedef struct BfFilter
{
	BfFamily family;
	BfNode *root;
	BfSource tables; /* the offset is the size of the head */

	/* In the sparse form, "tables" has this list; see sparse/sparse.h. */
	BfMarking marking;
	BfList marks;
} BfFilter;

/* Of a date or a timestamp. */
typedef enum BfInfinity
{
	BF_PLUS_INFINITY,
	BF_MINUS_INFINITY,
} BfInfinity;

#define BF_FOR_EACH_CHILD(child, parent)                                       \
	for (const BfNode *child = (parent) + 1;                                   \
		 child < (parent) + (parent)->nodes; child += child->nodes)

/* format.c */
extern BfStatus bf_head_size(const uint8_t *bytes, size_t size,
							 size_t *head_size);
extern BfStatus bf_read(BfFilter *filter, const uint8_t *bytes, size_t size,
						const BfMemory *memory);
extern BfStatus bf_read_sparse_header(BfFilter *filter, const uint8_t *bytes,
									  size_t size);
extern BfStatus bf_check_tables(const BfFilter *filter);
extern BfStatus bf_read_sealed(BfFilter *filter, const uint8_t *bytes,
							   size_t size, const BfMemory *memory);
extern BfStatus bf_write(BfValue *value, BfFamily family, BfNodeType type,
						 const BfTerm *terms, int count,
						 const BfMemory *memory);
extern BfValue bf_write_part(BfFamily family, const BfPart *part,
							 const uint8_t *table, const BfMemory *memory);
extern BfValue bf_write_empty(const BfPart *shape, const BfMemory *memory);
extern BfValue bf_write_sparse(BfFamily family, const BfNode *root,
							   BfMarkType type, const BfList *list,
							   BfListWriter *writer, const BfMemory *memory);
extern void bf_write_dense_head(const BfFilter *filter, uint8_t *to);
extern uint16_t bf_version_for(const BfNode *root);
extern uint64_t bf_checksum(const uint8_t *bytes, size_t size);

/* tree.c */
extern BfNode bf_part_node(const BfPart *part);
extern void bf_adopt(BfNode *group, const BfNode *child);
extern BfStatus bf_check_limits(const BfNode *node);
extern int bf_terms(const BfFilter *filter, BfNodeType type, BfTerm *terms);
extern const BfKind *bf_common_kind(const BfNode *root);
extern const char *bf_label(const BfFilter *filter);
extern bool bf_is_label(const char *text, size_t length);
extern bool bf_same_fixed_shape(const BfFilter *a, const BfFilter *b);
extern bool bf_is_growing(const BfNode *root);
extern bool bf_marking_of(BfMarking *marking, const BfNode *root,
						  BfMarkType type);
extern BfPart bf_shape_of(const BfFilter *filter);

/* parquet/encoding.c */
extern bool bf_encoding_fits(BfEncoding encoding, BfFamily family);
extern BfPart bf_shape_for_family(const BfPart *shape, BfFamily family);

/* probe.c */
extern bool bf_contains(const BfFilter *filter, uint64_t hash);
extern bool bf_contains_either(const BfFilter *filter,
							   const uint64_t hashes[2]);
extern bool bf_contains_number(const BfFilter *filter, uint64_t hash,
							   const char *digits);
extern bool bf_contains_infinity(const BfFilter *filter, uint64_t hash,
								 BfInfinity infinity);
extern BfStatus bf_check_countable(const BfFilter *filter);
extern unsigned bf_count(const BfFilter *filter, uint64_t hash);
extern void bf_probe_sparse(const BfFilter *filter, const uint64_t *hashes,
							size_t count, bool *found);
extern void bf_probe_tree(const BfNode *node, BfSource tables,
						  const uint64_t *hashes, size_t count, bool *found);

/* measure.c */
extern double bf_fpr(const BfFilter *filter);
extern double bf_fpr_above(const BfFilter *filter, double limit);
extern double bf_cardinality(const BfFilter *filter);

/* overlap.c */
extern BfStatus bf_overlap(const BfFilter *a, const BfFilter *b, double *shared,
						   const BfMemory *memory);

/* overload.c */
extern bool bf_can_overfill(const BfNode *root);
extern double bf_overload_limit(double target_fpr);
extern double bf_highest_target(const BfNode *root);
extern bool bf_may_exceed(const BfFilter *filter, double limit);

/* change.c */
extern BfStatus bf_add(BfValue *result, const BfFilter *filter, BfFamily family,
					   uint64_t *hashes, size_t count,
					   const BfWorkspace *workspace);
extern BfStatus bf_check_removable(const BfFilter *filter);
extern BfStatus bf_remove(BfValue *result, const BfFilter *filter,
						  const uint64_t *hashes, size_t count,
						  const BfMemory *memory);

static inline bool
bf_is_empty(const BfFilter *filter)
{
	return filter->family.length == 0;
}

static inline bool
bf_same_family(BfFamily a, BfFamily b)
{
	return a.length == b.length && memcmp(a.name, b.name, a.length) == 0;
}

static inline bool
bf_is_sparse(const BfFilter *filter)
{
	return filter->marking.type != BF_NO_MARKS;
}

/* The same, of a value that has not been read. */
static inline bool
bf_is_sparse_form(const uint8_t *bytes, size_t size)
{
	return size >= BF_VERSION_SIZE && (bf_load16(bytes) & BF_SPARSE_FLAG) != 0;
}

static inline size_t
bf_dense_head_size(const BfFilter *filter)
{
	return (size_t) filter->tables.offset -
		   (bf_is_sparse(filter) ? BF_SPARSE_HEADER_SIZE : 0);
}

/* The length of the binary form, which is dense, without a checksum. */
static inline size_t
bf_size(const BfFilter *filter)
{
	return bf_dense_head_size(filter) + (size_t) filter->root->size;
}

/* Only for a filter that lies in memory.  Of a sparse one, its marks. */
static inline const uint8_t *
bf_tables(const BfFilter *filter)
{
	return filter->tables.bytes + filter->tables.offset;
}

/* The table of a value that bf_write_part() made. */
static inline uint8_t *
bf_last_table(BfValue value, const BfPart *part)
{
	return value.bytes + value.size - bf_table_size(part);
}

/* Probe for up to BF_BATCH hashes. */
BF_INLINE void
bf_probe(const BfFilter *filter, const uint64_t *hashes, size_t count,
		 bool *found)
{
	if (bf_is_empty(filter))
		memset(found, 0, count * sizeof(bool));
	else if (bf_is_sparse(filter))
		bf_probe_sparse(filter, hashes, count, found);
	else if (filter->root->type == BF_PART)
		bf_part_probe(&filter->root->part, &filter->tables, hashes, count,
					  found);
	else
		bf_probe_tree(filter->root, filter->tables, hashes, count, found);
}

#endif
