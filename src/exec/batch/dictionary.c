/*
 * dictionary.c
 *		One word for each distinct value of a type that is passed by reference.
 *
 * A value that a join found in a look-up table is hashed only the first time.
 * After that, its word is remembered by the number of its row.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/datum.h"

#include "exec/batch/dictionary.h"
#include "filter/hash.h"

typedef struct Spelling
{
	const char *bytes; /* without a header */
	uint32 length;
} Spelling;

typedef struct Entry
{
	Spelling spelling;
	Datum word;
	uint32 hash;
	char status;
} Entry;

static inline uint32
hash_spelling(Spelling spelling)
{
	return (uint32) XXH3_64bits(spelling.bytes, spelling.length);
}

static inline bool
is_same_spelling(Spelling a, Spelling b)
{
	return a.length == b.length && memcmp(a.bytes, b.bytes, a.length) == 0;
}

#define SH_PREFIX entries
#define SH_ELEMENT_TYPE Entry
#define SH_KEY_TYPE Spelling
#define SH_KEY spelling
#define SH_HASH_KEY(table, key) hash_spelling(key)
#define SH_EQUAL(table, a, b) is_same_spelling(a, b)
#define SH_STORE_HASH
#define SH_GET_HASH(table, entry) ((entry)->hash)
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

#define FIRST_ENTRIES 64

struct Dictionary
{
	int16 length;
	bool may_be_short; /* the type allows a header of one byte */
	MemoryContext memory;
	entries_hash *entries;

	/* The words of one table's rows, or 0 where they are not known yet. */
	Size most_for_origins;
	uint64 table;
	Datum *by_origin;
};

/* Copies go into "memory".  Call dictionary_forget() when that is reset. */
Dictionary *
dictionary_create(Form_pg_attribute type, MemoryContext memory,
				  Size most_for_origins)
{
	Dictionary *dictionary = palloc(sizeof(Dictionary));

	*dictionary =
		(Dictionary){type->attlen,
					 type->attlen == -1 && type->attstorage != TYPSTORAGE_PLAIN,
					 memory, .most_for_origins = most_for_origins};
	return dictionary;
}

void
dictionary_forget(Dictionary *dictionary)
{
	if (dictionary->by_origin != NULL)
		pfree(dictionary->by_origin);
	dictionary->by_origin = NULL;
	dictionary->table = 0;
	dictionary->entries = NULL;
}

/* May leak into the current context. */
static inline Spelling
spelling_of(Datum value, int16 length)
{
	struct varlena *stored = (struct varlena *) DatumGetPointer(value);

	if (length != -1)
		return (Spelling){(const char *) stored,
						  (uint32) (length > 0
										? (Size) length
										: datumGetSize(value, false, length))};
	if (unlikely(VARATT_IS_EXTERNAL(stored) || VARATT_IS_COMPRESSED(stored)))
		stored = pg_detoast_datum_packed(stored);
	return (Spelling){VARDATA_ANY(stored), (uint32) VARSIZE_ANY_EXHDR(stored)};
}

/*
 * The copy stays toasted, so that it takes no more room in a sort than it
 * would.
 */
static pg_noinline Datum
add_value(Dictionary *dictionary, Datum value, uint32 hash)
{
	MemoryContext previous = MemoryContextSwitchTo(dictionary->memory);
	Datum copy = datumCopy(value, false, dictionary->length);
	Spelling spelling = spelling_of(copy, dictionary->length);
	bool is_found;

	MemoryContextSwitchTo(previous);
	entries_insert_hash(dictionary->entries, spelling, hash, &is_found)->word =
		copy;
	return copy;
}

/*
 * A short varlena, put together in a register rather than byte by byte in
 * memory.
 */
static inline Datum
packed(Spelling spelling)
{
	uint8 header;
	uint64 word = 0;

	SET_VARSIZE_SHORT(&header, spelling.length + VARHDRSZ_SHORT);
	for (uint32 i = spelling.length; i > 0; i--)
		word = word << 8 | (uint8) spelling.bytes[i - 1];
	bf_store64((uint8 *) &word, word << 8 | header);
	return (Datum) word;
}

static inline Datum
word_for(Dictionary *dictionary, Datum value, bool may_add)
{
	Spelling spelling = spelling_of(value, dictionary->length);
	const Entry *entry;
	uint32 hash;

	if (spelling.length < sizeof(Datum) && dictionary->may_be_short)
		return packed(spelling);
	hash = hash_spelling(spelling);
	entry = entries_lookup_hash(dictionary->entries, spelling, hash);
	if (likely(entry != NULL))
		return entry->word;
	return may_add ? add_value(dictionary, value, hash) : 0;
}

/* NULL if there are no origins, or too many. */
static Datum *
words_by_origin(Dictionary *dictionary, const Origins *origins)
{
	if (origins == NULL ||
		origins->count * sizeof(Datum) > dictionary->most_for_origins)
		return NULL;
	if (dictionary->table != origins->table)
	{
		if (dictionary->by_origin != NULL)
			pfree(dictionary->by_origin);
		dictionary->by_origin = MemoryContextAllocZero(
			GetMemoryChunkContext(dictionary), origins->count * sizeof(Datum));
		dictionary->table = origins->table;
	}
	return dictionary->by_origin;
}

/*
 * Store the word of each row that is not NULL, at the row's place; or 0 for a
 * new value, unless that may be added.  May leak into the current context.
 */
__attribute__((flatten)) void
dictionary_look_up(Dictionary *dictionary, const Vector *column,
				   const Selection *rows, bool may_add, Datum *words)
{
	Datum *by_origin = words_by_origin(dictionary, column->origins);

	if (dictionary->entries == NULL)
		dictionary->entries =
			entries_create(dictionary->memory, FIRST_ENTRIES, NULL);
	if (by_origin == NULL)
	{
		foreach_row(row, rows)
			words[row] =
				column->nulls[row]
					? 0
					: word_for(dictionary, column->values[row], may_add);
		return;
	}
	foreach_row(row, rows)
	{
		Datum *known = &by_origin[column->origins->rows[row]];

		if (unlikely(*known == 0) && !column->nulls[row])
			*known = word_for(dictionary, column->values[row], may_add);
		words[row] = *known;
	}
}
