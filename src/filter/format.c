/*
 * format.c
 *		Reading and writing the binary form; docs/format.md specifies it.
 *
 * Any user can hand us bytes, so bf_read() trusts nothing.  What it accepts,
 * every other function can work on without checking again.
 */
#include "filter/filter.h"

#include "filter/hash.h"

#define CHECKSUM_STEP ((size_t) 1 << 22)

/* Offsets in the header. */
enum
{
	HEADER_VERSION = 0,
	HEADER_KIND = 2,
	HEADER_RESERVED = 3,
	HEADER_NODES = 4,
	HEADER_FAMILY_LENGTH = 6,
	HEADER_SIZE = 8,
};

/* Offsets in a node. */
enum
{
	NODE_TYPE = 0,
	NODE_ELASTIC = 1,
	NODE_ENCODING = 2,
	NODE_HASHES = 3,
	NODE_WIDTH = 4,
	NODE_SEED = 5,
	NODE_GENERATION = 6,
	NODE_CHILDREN = 6,
	NODE_CELLS = 8,
	NODE_CAPACITY = 16,
	NODE_TARGET_FPR = 24,
	NODE_KEYS = 32,
	NODE_SEGMENT = 36,
	NODE_SCALE = 36,
	NODE_LENGTH = 38,
	NODE_SIZE = 40,
};

/* Offsets in the header that follows the nodes of the sparse form. */
enum
{
	SPARSE_MARK_TYPE = 0,
	SPARSE_WIDTH = 1,
	SPARSE_RESERVED = 2,
	SPARSE_COUNT = 4,
};

typedef struct Parser
{
	const uint8_t *next;
	const uint8_t *end;
	BfNode *next_node;
	bool has_tables;
} Parser;

static void
write_group(uint8_t *to, BfNodeType type, int children)
{
	to[NODE_TYPE] = (uint8_t) type;
	bf_store16(to + NODE_CHILDREN, (uint16_t) children);
}

static void
write_node(uint8_t *to, const BfNode *node)
{
	const BfPart *part = &node->part;

	if (node->type != BF_PART)
	{
		int children = 0;

		BF_FOR_EACH_CHILD(child, node)
		children++;
		write_group(to, node->type, children);
		return;
	}
	to[NODE_TYPE] = part->kind->id;
	to[NODE_ELASTIC] = part->elastic;
	to[NODE_ENCODING] = (uint8_t) part->encoding;
	to[NODE_HASHES] = part->layout.hashes;
	to[NODE_WIDTH] = part->layout.width;
	to[NODE_SEED] = part->layout.seed;
	bf_store16(to + NODE_GENERATION, part->generation);
	bf_store64(to + NODE_CELLS, part->layout.cells);
	bf_store64(to + NODE_CAPACITY, part->capacity);
	bf_store64(to + NODE_TARGET_FPR, bf_double_to_bits(part->target_fpr));
	bf_store32(to + NODE_KEYS, part->keys);
	bf_store32(to + NODE_SEGMENT, part->layout.segment);
	if (node->converts)
	{
		bf_store16(to + NODE_SCALE, (uint16_t) part->scaling.scale);
		bf_store16(to + NODE_LENGTH, part->scaling.length);
	}
}

static BfStatus
read_part(BfNode *node, const uint8_t *from, bool has_table)
{
	BfPart part = {
		.kind = bf_kind_by_id(from[NODE_TYPE]),
		.elastic = from[NODE_ELASTIC] != 0,
		.encoding = (BfEncoding) from[NODE_ENCODING],
		.layout.hashes = from[NODE_HASHES],
		.layout.width = from[NODE_WIDTH],
		.layout.seed = from[NODE_SEED],
		.generation = bf_load16(from + NODE_GENERATION),
		.layout.cells = bf_load64(from + NODE_CELLS),
		.capacity = bf_load64(from + NODE_CAPACITY),
		.target_fpr = bf_bits_to_double(bf_load64(from + NODE_TARGET_FPR)),
		.keys = bf_load32(from + NODE_KEYS),
		.layout.segment = bf_load32(from + NODE_SEGMENT),
	};

	if (bf_converts(part.encoding))
	{
		if (bf_load16(from + NODE_LENGTH) > UINT8_MAX)
			return BF_MALFORMED;
		part.scaling = (BfScaling){(int16_t) bf_load16(from + NODE_SCALE),
								   from[NODE_LENGTH]};
		part.layout.segment = 0;
	}
	if (part.kind == NULL)
		return BF_UNKNOWN_KIND;
	if (from[NODE_ELASTIC] > 1 || part.generation > BF_MAX_PARTS ||
		!bf_part_is_valid(&part, has_table))
		return BF_MALFORMED;
	*node = bf_part_node(&part);
	if (!has_table)
		node->size = 0;
	return BF_OK;
}

static BfStatus
read_subtree(Parser *parser, BfNodeType parent, int depth)
{
	const uint8_t *from = parser->next;
	BfNode *node = parser->next_node++;
	uint8_t expected[NODE_SIZE] = {0};
	int children;

	if (from == parser->end)
		return BF_MALFORMED;
	parser->next += NODE_SIZE;
	if (from[NODE_TYPE] != BF_ANY && from[NODE_TYPE] != BF_ALL)
		return read_part(node, from, parser->has_tables);
	if (depth == BF_MAX_DEPTH)
		return BF_TOO_DEEP;

	*node = (BfNode){.type = (BfNodeType) from[NODE_TYPE], .nodes = 1};
	children = bf_load16(from + NODE_CHILDREN);
	write_group(expected, node->type, children);
	if (children < 2 || node->type == parent || !parser->has_tables ||
		memcmp(from, expected, NODE_SIZE) != 0)
		return BF_MALFORMED;
	while (children-- > 0)
	{
		const BfNode *child = parser->next_node;

		BF_TRY(read_subtree(parser, node->type, depth + 1));
		bf_adopt(node, child);
	}
	return bf_check_limits(node);
}

static uint8_t
kind_byte(const BfKind *kind)
{
	return kind != NULL ? kind->id : 0;
}

uint16_t
bf_version_for(const BfNode *root)
{
	if (root->has_prefixes)
		return 3;
	return root->converts ? 2 : 1;
}

static uint16_t
version_in(const uint8_t *bytes)
{
	return bf_load16(bytes + HEADER_VERSION) & (BF_SPARSE_FLAG - 1);
}

/* How long is the head of a value of "size" bytes?  Reads only its header. */
BfStatus
bf_head_size(const uint8_t *bytes, size_t size, size_t *head_size)
{
	size_t nodes;

	if (size < HEADER_SIZE)
		return BF_TRUNCATED;
	if (version_in(bytes) > BF_FORMAT_VERSION)
		return BF_NEWER_FORMAT;
	nodes = bf_load16(bytes + HEADER_NODES);
	if (version_in(bytes) == 0 || bytes[HEADER_RESERVED] != 0 || nodes == 0)
		return BF_MALFORMED;
	if (nodes >= 2 * (size_t) BF_MAX_PARTS)
		return BF_TOO_MANY_PARTS;
	*head_size = HEADER_SIZE + bf_load16(bytes + HEADER_FAMILY_LENGTH) +
				 nodes * NODE_SIZE;
	if (bf_is_sparse_form(bytes, size))
		*head_size += BF_SPARSE_HEADER_SIZE;
	return *head_size <= size ? BF_OK : BF_TRUNCATED;
}

static BfStatus
check_size(const BfFilter *filter, uint64_t after_head, size_t size)
{
	if (filter->tables.offset + after_head == size)
		return BF_OK;
	return filter->tables.offset + after_head > size ? BF_TRUNCATED
													 : BF_TRAILING_BYTES;
}

/*
 * Read the end of a sparse value's head, into a filter that has the rest of it.
 * The sparse form is always the shorter.
 */
BfStatus
bf_read_sparse_header(BfFilter *filter, const uint8_t *bytes, size_t size)
{
	const uint8_t *from = bytes + filter->tables.offset - BF_SPARSE_HEADER_SIZE;
	BfMarkType type = (BfMarkType) from[SPARSE_MARK_TYPE];
	uint64_t greatest;

	if (bf_is_empty(filter) || filter->root->has_elastic ||
		type == BF_NO_MARKS || bf_load16(from + SPARSE_RESERVED) != 0)
		return BF_MALFORMED;
	if (type != filter->marking.type &&
		!bf_marking_of(&filter->marking, filter->root, type))
		return BF_MALFORMED;
	greatest = bf_greatest_mark(&filter->marking);
	if (!bf_list_width_is_valid(greatest, from[SPARSE_WIDTH]))
		return BF_MALFORMED;
	filter->marks = bf_list_of(bf_load32(from + SPARSE_COUNT), greatest,
							   from[SPARSE_WIDTH]);
	BF_TRY(check_size(filter, bf_list_size(&filter->marks) + BF_PADDING, size));
	return size < bf_size(filter) ? BF_OK : BF_MALFORMED;
}

/* Check a value of "size" bytes.  Only its head is read, or need be there. */
BfStatus
bf_read(BfFilter *filter, const uint8_t *bytes, size_t size,
		const BfMemory *memory)
{
	bool is_sparse = bf_is_sparse_form(bytes, size);
	size_t head_size;
	BfFamily family;
	Parser parser;

	BF_TRY(bf_head_size(bytes, size, &head_size));
	family = (BfFamily){(const char *) bytes + HEADER_SIZE,
						bf_load16(bytes + HEADER_FAMILY_LENGTH)};
	for (size_t i = 0; i < family.length; i++)
	{
		if (family.name[i] < ' ' || family.name[i] > '~')
			return BF_MALFORMED;
	}
	*filter = (BfFilter){
		.family = family,
		.root = bf_allocate(memory,
							bf_load16(bytes + HEADER_NODES) * sizeof(BfNode)),
		.tables = {.bytes = bytes, .offset = head_size},
	};
	parser = (Parser){
		.next = bytes + HEADER_SIZE + family.length,
		.end = bytes + head_size - (is_sparse ? BF_SPARSE_HEADER_SIZE : 0),
		.next_node = filter->root,
		.has_tables = !bf_is_empty(filter),
	};
	BF_TRY(read_subtree(&parser, BF_PART, 0));
	if (parser.next != parser.end ||
		version_in(bytes) != bf_version_for(filter->root) ||
		bytes[HEADER_KIND] != kind_byte(bf_common_kind(filter->root)))
		return BF_MALFORMED;
	return is_sparse ? bf_read_sparse_header(filter, bytes, size)
					 : check_size(filter, filter->root->size, size);
}

/*
 * Most kinds keep the keys that they are given, whatever a table held before.
 * One that searches its table keeps them only if that is in order.
 */
BfStatus
bf_check_tables(const BfFilter *filter)
{
	const BfNode *root = filter->root;
	const uint8_t *table = bf_tables(filter);

	for (const BfNode *node = root;
		 node < root + root->nodes && !bf_is_empty(filter); node++)
	{
		if (node->type != BF_PART)
			continue;
		if (node->part.kind->table_is_sound != NULL &&
			!node->part.kind->table_is_sound(&node->part.layout, table))
			return BF_UNSOUND_TABLE;
		table += node->size;
	}
	return BF_OK;
}

uint64_t
bf_checksum(const uint8_t *bytes, size_t size)
{
	XXH64_state_t state;

	XXH64_reset(&state, 0);
	for (size_t done = 0; done < size; done += CHECKSUM_STEP)
	{
		bf_poll();
		XXH64_update(&state, bytes + done, BF_MIN(CHECKSUM_STEP, size - done));
	}
	return XXH64_digest(&state);
}

/* Some drivers hand out a column's text when they are asked for its bytes. */
static bool
starts_as_text_form(const uint8_t *bytes, size_t size)
{
	const char *text = (const char *) bytes;
	const char *colon;

	/* Bytes past ASCII can be a byte order mark, or some other blank. */
	for (; size > 0 && (*text == ' ' || (*text >= '\t' && *text <= '\r') ||
						(uint8_t) *text > INT8_MAX);
		 size--)
		text++;
	if (size >= 2 && text[0] == '\\' && (text[1] == 'x' || text[1] == 'X'))
		return true;
	colon = memchr(text, ':', size);
	return colon != NULL && bf_is_label(text, (size_t) (colon - text));
}

/* Check a value from outside the database, which ends in its checksum. */
BfStatus
bf_read_sealed(BfFilter *filter, const uint8_t *bytes, size_t size,
			   const BfMemory *memory)
{
	BfStatus status;

	if (size < BF_CHECKSUM_SIZE)
		return BF_TRUNCATED;
	size -= BF_CHECKSUM_SIZE;

	/* The sparse form never leaves a database, so its flag means nothing. */
	status = size >= HEADER_SIZE && bf_is_sparse_form(bytes, size)
				 ? BF_NEWER_FORMAT
				 : bf_read(filter, bytes, size, memory);

	if (status == BF_NEWER_FORMAT && starts_as_text_form(bytes, size))
		return BF_TEXT_AS_BINARY;

	/* These say more than a wrong checksum would; other damage says less. */
	if (status == BF_TRUNCATED || status == BF_TRAILING_BYTES ||
		status == BF_NEWER_FORMAT)
		return status;
	if (bf_checksum(bytes, size) != bf_load64(bytes + size))
		return BF_BAD_CHECKSUM;
	return status == BF_OK ? bf_check_tables(filter) : status;
}

static size_t
head_size_of(BfFamily family, const BfNode *root)
{
	return HEADER_SIZE + family.length + (size_t) root->nodes * NODE_SIZE;
}

static void
write_head(uint8_t *to, BfFamily family, const BfNode *root,
		   const BfTerm *terms, int count)
{
	uint8_t *node = to + HEADER_SIZE + family.length;
	const BfKind *kind = bf_common_kind(terms[0].node);

	if (count > 1)
	{
		write_group(node, root->type, count);
		node += NODE_SIZE;
	}
	for (const BfTerm *term = terms; term < terms + count; term++)
	{
		for (int i = 0; i < term->node->nodes; i++, node += NODE_SIZE)
			write_node(node, term->node + i);
		if (bf_common_kind(term->node) != kind)
			kind = NULL;
	}
	bf_store16(to + HEADER_VERSION, bf_version_for(root));
	to[HEADER_KIND] = kind_byte(kind);
	bf_store16(to + HEADER_NODES, (uint16_t) root->nodes);
	bf_store16(to + HEADER_FAMILY_LENGTH, (uint16_t) family.length);
	memcpy(to + HEADER_SIZE, family.name, family.length);
}

static BfValue
write_value(BfFamily family, const BfNode *root, const BfTerm *terms, int count,
			const BfMemory *memory)
{
	size_t head_size = head_size_of(family, root);
	BfValue value = bf_allocate_value(memory, head_size + (size_t) root->size);
	uint8_t *table = value.bytes + head_size;

	write_head(value.bytes, family, root, terms, count);
	for (const BfTerm *term = terms; term < terms + count; term++)
	{
		if (term->tables != NULL)
			bf_copy(table, term->tables, (size_t) term->node->size);
		table += term->node->size;
	}
	return value;
}

/* Write "any" or "all" of the terms.  One term stands for itself. */
BfStatus
bf_write(BfValue *value, BfFamily family, BfNodeType type, const BfTerm *terms,
		 int count, const BfMemory *memory)
{
	BfNode group = {.type = type, .nodes = 1};
	const BfNode *root = count > 1 ? &group : terms[0].node;

	for (int i = 0; i < count; i++)
		bf_adopt(&group, terms[i].node);
	BF_TRY(bf_check_limits(root));
	*value = write_value(family, root, terms, count, memory);
	return BF_OK;
}

/* Write a filter of one part.  A NULL table means zeros. */
BfValue
bf_write_part(BfFamily family, const BfPart *part, const uint8_t *table,
			  const BfMemory *memory)
{
	BfNode node = bf_part_node(part);

	return write_value(family, &node, &(BfTerm){&node, table}, 1, memory);
}

BfValue
bf_write_empty(const BfPart *shape, const BfMemory *memory)
{
	BfNode node = bf_part_node(shape);

	node.size = 0;
	return write_value((BfFamily){"", 0}, &node, &(BfTerm){&node, NULL}, 1,
					   memory);
}

/* Write the head of a sparse value, and make a writer for its marks. */
BfValue
bf_write_sparse(BfFamily family, const BfNode *root, BfMarkType type,
				const BfList *list, BfListWriter *writer,
				const BfMemory *memory)
{
	size_t head_size = head_size_of(family, root);
	BfValue value =
		bf_allocate_value(memory, head_size + BF_SPARSE_HEADER_SIZE +
									  (size_t) bf_list_size(list) + BF_PADDING);
	uint8_t *header = value.bytes + head_size;

	write_head(value.bytes, family, root, &(BfTerm){root, NULL}, 1);
	bf_store16(value.bytes + HEADER_VERSION,
			   bf_version_for(root) | BF_SPARSE_FLAG);
	header[SPARSE_MARK_TYPE] = (uint8_t) type;
	header[SPARSE_WIDTH] = list->width;
	bf_store32(header + SPARSE_COUNT, list->count);
	*writer = bf_list_writer(list, header + BF_SPARSE_HEADER_SIZE);
	return value;
}

/* Write the head of a filter's dense form, into zeros. */
void
bf_write_dense_head(const BfFilter *filter, uint8_t *to)
{
	write_head(to, filter->family, filter->root, &(BfTerm){filter->root, NULL},
			   1);
}
