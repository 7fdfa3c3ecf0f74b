/*
 * key_cache.c
 *		Keeping a resolved type true while the catalogs change under it.
 *
 * A call site in PL/pgSQL lives for a transaction, in which a type can be
 * altered or renamed.  So whatever was made from the catalogs notes how many
 * changes it has seen, and is looked up again after another.
 */
#include "postgres.h"

#include "utils/inval.h"
#include "utils/syscache.h"

#include "key/key.h"

uint64 key_catalog_version = 0;

static void
count_change(Datum argument, int cache, uint32 hash)
{
	key_catalog_version++;
}

void
key_watch_catalogs(void)
{
	CacheRegisterSyscacheCallback(TYPEOID, count_change, 0);
	CacheRegisterSyscacheCallback(ATTNUM, count_change, 0);
	CacheRegisterSyscacheCallback(COLLOID, count_change, 0);
}

/*
 * A copy that lasts as long as the type.  Callers compare families by address
 * first, so a name is never freed, and is therefore kept only once.
 */
const char *
key_keep_family(KeyType *type, const char *family)
{
	MemoryContext previous;
	ListCell *cell;

	foreach(cell, type->kept_families)
	{
		if (strcmp(lfirst(cell), family) == 0)
			return lfirst(cell);
	}
	previous = MemoryContextSwitchTo(type->context);
	type->kept_families = lappend(type->kept_families, pstrdup(family));
	MemoryContextSwitchTo(previous);
	return llast(type->kept_families);
}

/* The slow path of key_keep_current().  May leak into the current context. */
void
key_refresh(KeyType *type)
{
	uint64 version = key_catalog_version;
	const char *family;

	if (key_is_nested(type))
		family = key_nested_family(type);
	else
		family =
			key_type_resolve(type->type, type->collation, CurrentMemoryContext)
				->family;
	if (type->declared_family == NULL ||
		strcmp(family, type->declared_family) != 0)
		type->declared_family = key_keep_family(type, family);
	type->family = type->declared_family;
	type->catalog_version = version;
}
