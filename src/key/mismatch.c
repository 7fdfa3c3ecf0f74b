/*
 * mismatch.c
 *		The errors for keys and filters of different families.
 *
 * Following a hint must never lead to a missed key.  A cast can change a value,
 * so one is suggested only from text, where reading it gives what was added.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "utils/builtins.h"

#include "key/family.h"

static bool
starts_with(const char *string, const char *prefix)
{
	return strncmp(string, prefix, strlen(prefix)) == 0;
}

static bool
is_array_of(const char *array, const char *element)
{
	return family_unify(psprintf("array(%s)", element), array) != NULL;
}

static bool
either_mentions(const char *a, const char *b, const char *word)
{
	return strstr(a, word) != NULL || strstr(b, word) != NULL;
}

/* A hint if the two differ in more than their types, or NULL. */
static const char *
hint_at_setting(const char *a, const char *b)
{
	if (either_mentions(a, b, " encoding "))
		return "Such a filter works only in the encoding that it was built in.";
	if (either_mentions(a, b, " collate "))
		return "Use the same type and COLLATE on both sides, and rebuild the filter if its collation has changed.";
	return NULL;
}

/* The type whose input function gives keys of this family, or NULL. */
static const char *
type_to_read_as(const char *family)
{
	const char *name = family;
	Oid type;

	if (strcmp(family, "number") == 0)
		return "smallint, integer, bigint or numeric";

	/* Text has several forms as bytes, and each float rounds in its own way. */
	if (strcmp(family, "bytea") == 0 || strcmp(family, "float") == 0)
		return NULL;
	if (starts_with(family, "enum ") || starts_with(family, "type "))
		name = strchr(family, ' ') + 1;
	type = TypenameGetTypid(pnstrdup(name, strcspn(name, " ")));
	return OidIsValid(type) ? format_type_be(type) : NULL;
}

static int
hint_for_key(const char *wanted, const char *given)
{
	const char *setting = hint_at_setting(wanted, given);
	const char *type;

	if (is_array_of(given, wanted))
		return errhint(
			"To test each element, write filter @> ANY (array), filter @> ALL (array), or use unnest(). To add or remove each, use bloom_add_all() or bloom_remove_all().");
	if (is_array_of(wanted, given))
		return errhint(
			"The filter's keys are whole arrays. To find their elements, rebuild it from unnest(array), or with bloom_add_all().");
	if (setting != NULL)
		return errhint("%s", setting);
	if (strcmp(wanted, "text") == 0)
		return errhint(
			"A literal or parameter without a type is added as text. If the keys were meant as another type, rebuild the filter, and cast each key to that type as it is added.");
	if (starts_with(wanted, "row("))
		return errhint(
			"Give the key the same fields as the keys that were added, in the same order and of the same types.");
	type = strcmp(given, "text") == 0 ? type_to_read_as(wanted) : NULL;
	if (type != NULL)
		return errhint("Cast the key to %s.", type);
	return errhint(
		"Use a key of the very type that was added, or rebuild the filter from keys of this type. A cast can change a value, which would then be missed.");
}

void
bloom_raise_key_mismatch(BfFamily filter, Oid key_type, const char *key_family)
{
	char *family = pnstrdup(filter.name, filter.length);

	ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
			errmsg("key of type %s does not match a filter of %s keys",
				   format_type_be(key_type), family),
			errdetail("The key's family is %s.", key_family),
			hint_for_key(family, key_family));
}

void
bloom_raise_filter_mismatch(BfFamily a, BfFamily b)
{
	char *first = pnstrdup(a.name, a.length);
	char *second = pnstrdup(b.name, b.length);
	const char *setting = hint_at_setting(first, second);

	ereport(
		ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
		errmsg("cannot combine a filter of %s keys with a filter of %s keys",
			   first, second),
		errdetail("Both must be built from keys of one family."),
		errhint(
			"%s",
			setting != NULL
				? setting
				: "Rebuild them from keys of the type that you will probe with."));
}
