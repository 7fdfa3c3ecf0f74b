/*
 * patterns.c
 *		Leaves that match text: LIKE, ILIKE, and equality of lower() or upper().
 *
 * A pattern without "_" is some literals with "%" between them, and matching it
 * is a search for their bytes.  Letters are folded here only in ASCII text.
 * Whatever else comes is left to the operator.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"
#include "nodes/nodeFuncs.h"
#include "utils/formatting.h"

#include "exec/condition/leaf.h"
#include "spec/builtins.h"
#include "spec/costs.h"

#define EACH_BYTE(byte) (UINT64CONST(0x0101010101010101) * (byte))

typedef struct Literal
{
	const char *bytes;
	size_t length;
} Literal;

/* The first literal starts the text and the last ends it, even if empty. */
typedef struct Pattern
{
	int count;
	size_t least_length;
	Literal literals[FLEXIBLE_ARRAY_MEMBER];
} Pattern;

/*
 * Copy a text with the letters from "first" on in their other case, eight at a
 * time.  The copy needs room for whole words.  False unless all of it is ASCII.
 */
static inline bool
fold_ascii(const char *text, size_t length, char first, char *folded)
{
	uint64 all_bits = 0;

	for (size_t at = 0; at < length; at += sizeof(uint64))
	{
		uint64 word = 0;
		uint64 letters;

		if (likely(length - at >= sizeof(uint64)))
			memcpy(&word, text + at, sizeof(uint64));
		else if (length >= sizeof(uint64))
		{
			at = length - sizeof(uint64);
			memcpy(&word, text + at, sizeof(uint64));
		}
		else
			memcpy(&word, text, length);
		all_bits |= word;
		letters = (word + EACH_BYTE(0x80 - first)) &
				  ~(word + EACH_BYTE(0x80 - first - 26)) & EACH_BYTE(0x80);
		word ^= letters >> 2;
		memcpy(folded + at, &word, sizeof(uint64));
	}
	return (all_bits & EACH_BYTE(0x80)) == 0;
}

static char
first_folded_letter(const Leaf *leaf)
{
	return leaf->parsed.folding == FOLD_TO_UPPER ? 'a' : 'A';
}

/* A Turkish locale does not: it has an i without a dot, and an I with one. */
static bool
locale_folds_like_ascii(const Leaf *leaf)
{
	static const char letters[] =
		"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
	const size_t length = sizeof(letters) - 1;
	Oid collation = leaf->parsed.subject != NULL
						? exprInputCollation(leaf->parsed.subject)
						: leaf->parsed.collation;
	char folded[sizeof(letters)] = {0};

	fold_ascii(letters, length, first_folded_letter(leaf), folded);
	return strcmp(folded, leaf->parsed.folding == FOLD_TO_UPPER
							  ? str_toupper(letters, length, collation)
							  : str_tolower(letters, length, collation)) == 0;
}

/* In other encodings, a literal's bytes can turn up across two characters. */
static bool
encoding_can_be_searched(void)
{
	return GetDatabaseEncoding() == PG_UTF8 ||
		   pg_database_encoding_max_length() == 1;
}

/* Takes the escapes out of the text, in place.  NULL if it has a "_". */
static Pattern *
split_pattern(char *text, size_t length, bool has_wildcards)
{
	Pattern *pattern =
		palloc0(offsetof(Pattern, literals) + (length + 1) * sizeof(Literal));
	Literal *literal = pattern->literals;
	char *end = text;

	literal->bytes = end;
	for (size_t at = 0; at < length; at++)
	{
		if (has_wildcards && text[at] == '_')
			return NULL;
		if (has_wildcards && text[at] == '%')
		{
			(++literal)->bytes = end;
			continue;
		}
		at += has_wildcards && text[at] == '\\';
		*end++ = text[at];
		literal->length++;
	}
	pattern->count = (int) (literal - pattern->literals) + 1;
	pattern->least_length = (size_t) (end - text);
	return pattern;
}

static LeafState
prepare_pattern(Leaf *leaf)
{
	KeyField field = bytes_of(leaf->operand, TEXTOID);
	char *text;

	leaf->prepared = NULL;
	if (field.length > LONGEST_PATTERN ||
		(leaf->parsed.has_wildcards &&
		 !pattern_cannot_fail(field.bytes, field.length)))
		return LEAF_BY_ROW;
	if (!encoding_can_be_searched() || (leaf->parsed.folding != FOLD_NOTHING &&
										!locale_folds_like_ascii(leaf)))
		return LEAF_BY_PAGE;

	text = memcpy(palloc(field.length + sizeof(uint64)), field.bytes,
				  field.length);
	if (leaf->parsed.folding != FOLD_BOTH ||
		fold_ascii(field.bytes, field.length, 'A', text))
		leaf->prepared =
			split_pattern(text, field.length, leaf->parsed.has_wildcards);
	return LEAF_BY_PAGE;
}

static inline bool
is_at(Literal literal, const char *text)
{
	return literal.length == 0 ||
		   (text[0] == literal.bytes[0] &&
			text[literal.length - 1] == literal.bytes[literal.length - 1] &&
			memcmp(text, literal.bytes, literal.length) == 0);
}

/* The end of its first occurrence, or NULL. */
static inline const char *
find_literal(Literal literal, const char *text, const char *end)
{
	if (literal.length == 0)
		return text;
	for (; (size_t) (end - text) >= literal.length; text++)
	{
		text = memchr(text, literal.bytes[0],
					  (size_t) (end - text) - literal.length + 1);
		if (text == NULL)
			break;
		if (is_at(literal, text))
			return text + literal.length;
	}
	return NULL;
}

static inline bool
matches(const Pattern *pattern, const char *text, size_t length)
{
	Literal first = pattern->literals[0];
	Literal last = pattern->literals[pattern->count - 1];
	const char *end;

	if (pattern->count == 1)
		return length == first.length && is_at(first, text);
	if (length < pattern->least_length || !is_at(first, text))
		return false;
	end = text + length - last.length;
	if (!is_at(last, end))
		return false;
	text += first.length;
	for (int i = 1; i < pattern->count - 1 && text != NULL; i++)
		text = find_literal(pattern->literals[i], text, end);
	return text != NULL;
}

static bool
match_value(Leaf *leaf, Datum value)
{
	const Pattern *pattern = leaf->prepared;
	char folded[BLCKSZ];
	KeyField field;

	if (unlikely(pattern == NULL || leaf_value_is_toasted(leaf, value)))
		return leaf_call_operator(leaf, value);

	/* LIKE sees the padding of a char(n) too. */
	field = bytes_of(value, TEXTOID);
	if (leaf->parsed.folding != FOLD_NOTHING && field.length > 0)
	{
		if (field.length > sizeof(folded) ||
			!fold_ascii(field.bytes, field.length, first_folded_letter(leaf),
						folded))
			return leaf_call_operator(leaf, value);
		field.bytes = folded;
	}
	return matches(pattern, field.bytes, field.length) ==
		   (leaf->parsed.holds_if == HOLDS_IF_EQUAL);
}

static bool
match_values(Leaf *leaf, const LeafValues *batch, bool *passes)
{
	if (leaf_has_toasted(leaf, batch))
		return false;
	for (int i = 0; i < batch->count; i++)
		passes[i] = !batch->skipped[i] && match_value(leaf, batch->values[i]);
	return true;
}

const LeafMethods pattern_methods = {prepare_pattern, match_value, match_values,
									 PATTERN_COST, true};
