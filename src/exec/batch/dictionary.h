/*
 * dictionary.h
 *		One word for each distinct value of a type that is passed by reference.
 *
 * A varlena of a few bytes is its own word.  Any other value's is the address
 * of its one copy.  Values are the same if they have the same bytes
 * once they are detoasted.
 */
#ifndef BLOOM_DICTIONARY_H
#define BLOOM_DICTIONARY_H

#include "catalog/pg_attribute.h"

#include "compat.h"
#include "exec/batch/vector.h"

typedef struct Dictionary Dictionary;

extern Dictionary *dictionary_create(Form_pg_attribute type,
									 MemoryContext memory,
									 Size most_for_origins);
extern void dictionary_forget(Dictionary *dictionary);
extern void dictionary_look_up(Dictionary *dictionary, const Vector *column,
							   const Selection *rows, bool may_add,
							   Datum *words);

/* No address that is aligned looks like a varlena with a short header. */
static inline Datum
dictionary_value(const Datum *word)
{
	return VARATT_IS_1B(word) ? PointerGetDatum(word) : *word;
}

#endif
