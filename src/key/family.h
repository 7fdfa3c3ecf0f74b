/*
 * family.h
 *		Families that a key shows only in part.
 */
#ifndef BLOOM_FAMILY_H
#define BLOOM_FAMILY_H

#include "key/mismatch.h"

/* Stands for the family of an anonymous record that is NULL or absent. */
#define UNKNOWN_RECORD "record"

extern const char *family_unify(const char *a, const char *b);
extern void family_check_complete(const char *family);
extern void family_check_key(BfFamily filter, Oid key_type,
							 const char *key_family);

#endif
