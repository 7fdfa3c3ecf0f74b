/*
 * mismatch.c
 *		The errors for keys and filters of different families.
 */
#include "postgres.h"

#include "utils/builtins.h"

#include "key/mismatch.h"

/* How to get keys of the wanted family out of keys of another. */
static int
hint_at_cast(const char *wanted, const char *other)
{
	const char *type = wanted;

	if (strstr(wanted, " encoding ") != NULL ||
		strstr(other, " encoding ") != NULL)
		return errhint(
			"Such a filter works only in the encoding that it was built in.");
	if (strstr(wanted, " collate ") != NULL ||
		strstr(other, " collate ") != NULL)
		return errhint(
			"Use the same type and COLLATE on both sides, and rebuild the filter if its collation has changed.");
	if (strchr(wanted, '(') != NULL)
		return errhint("Cast the fields of the key so that its family is %s.",
					   wanted);

	if (strcmp(wanted, "number") == 0)
		type = "smallint, integer, bigint or numeric";
	else if (strcmp(wanted, "float") == 0)
		type = "real or double precision";
	else if (strchr(wanted, ' ') != NULL) /* after "enum" or "type" */
		type = strchr(wanted, ' ') + 1;
	return errhint("Cast the key to %s.", type);
}

void
bloom_raise_key_mismatch(BfFamily filter, Oid key_type, const char *key_family)
{
	char *family = pnstrdup(filter.name, filter.length);

	ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
			errmsg("key of type %s does not match a filter of %s keys",
				   format_type_be(key_type), family),
			errdetail("The key's family is %s.", key_family),
			hint_at_cast(family, key_family));
}

void
bloom_raise_filter_mismatch(BfFamily a, BfFamily b)
{
	char *first = pnstrdup(a.name, a.length);
	char *second = pnstrdup(b.name, b.length);

	ereport(
		ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
		errmsg("cannot combine a filter of %s keys with a filter of %s keys",
			   first, second),
		errdetail("Both must be built from keys of one family."),
		hint_at_cast(first, second));
}
