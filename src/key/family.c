/*
 * family.c
 *		Families that a key shows only in part.
 *
 * An anonymous record shows its fields only in its values.  A key that has a
 * NULL in the place of one, or an empty array of them, has a family with a gap:
 * row(number,record).  Its hash is the same whatever fills the gap, so it suits
 * any family that does.  A filter's own family has no gaps.
 */
#include "postgres.h"

#include "lib/stringinfo.h"

#include "key/family.h"

/* Names escape their commas and parentheses, so those are always structure. */
static size_t
field_length(const char *field)
{
	size_t length = 0;

	for (int depth = 0; field[length] != '\0'; length++)
	{
		if (depth == 0 && (field[length] == ',' || field[length] == ')'))
			break;
		depth += (field[length] == '(') - (field[length] == ')');
	}
	return length;
}

/* A family is read in words, each of which runs up to a mark of structure. */
static size_t
word_length(const char *word)
{
	return strcspn(word, "(,)");
}

static const char *
next_word(const char *word)
{
	word += word_length(word);
	return *word != '\0' ? word + 1 : word;
}

static bool
is_gap(const char *word)
{
	return word_length(word) == strlen(UNKNOWN_RECORD) &&
		   strncmp(word, UNKNOWN_RECORD, strlen(UNKNOWN_RECORD)) == 0;
}

static bool
fills(const char *word, const char *gap)
{
	return is_gap(gap) && strncmp(word, "row(", strlen("row(")) == 0;
}

/*
 * The family that both keys suit, or NULL if there is none.  It is "a" itself
 * if "b" adds nothing to that, and else a new string.
 */
const char *
family_unify(const char *a, const char *b)
{
	const char *first = a;
	StringInfoData both;

	if (strcmp(a, b) == 0)
		return a;
	initStringInfo(&both);
	while (*a != '\0' && *b != '\0')
	{
		const char *known = fills(b, a) ? b : a;
		size_t length = (size_t) (next_word(a) - a);

		if (fills(a, b) || fills(b, a))
		{
			appendBinaryStringInfo(&both, known, (int) field_length(known));
			a += field_length(a);
			b += field_length(b);
		}
		else if (length == (size_t) (next_word(b) - b) &&
				 memcmp(a, b, length) == 0)
		{
			appendBinaryStringInfo(&both, a, (int) length);
			a += length;
			b += length;
		}
		else
			return NULL;
	}
	if (*a != *b)
		return NULL;
	if (strcmp(both.data, first) != 0)
		return both.data;
	pfree(both.data);
	return first;
}

/* Raise an error unless a filter can have this family. */
void
family_check_complete(const char *family)
{
	for (const char *word = family; *word != '\0'; word = next_word(word))
	{
		if (is_gap(word))
			ereport(
				ERROR, errcode(ERRCODE_INDETERMINATE_DATATYPE),
				errmsg(
					"could not determine the fields of an anonymous record inside the key"),
				errhint("Cast the record to a named composite type."));
	}
	if (strlen(family) > BF_MAX_FAMILY_LENGTH)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("key has too many fields for a bloom filter"));
}

/* The slow path of key_check_family(), for names that differ. */
void
family_check_key(BfFamily filter, Oid key_type, const char *key_family)
{
	char *family = pnstrdup(filter.name, filter.length);

	if (family_unify(family, key_family) != family)
		bloom_raise_key_mismatch(filter, key_type, key_family);
	pfree(family);
}
