/*
 * kind.c
 *		The table of kinds, and the helpers that are no one kind's own.
 */
#include "filter/kinds/kind.h"

/* Below this rate a blocked filter takes over 40% more than a classic one. */
#define LOWEST_BLOCKED_FPR 1e-4

const BfKind *const bf_kinds[] = {
	&bf_blocked, &bf_classic, &bf_partitioned, &bf_counting, &bf_dleft,
	&bf_cuckoo,	 &bf_xor,	  &bf_fuse,		   NULL,
};

const BfKind *
bf_kind_by_id(uint8_t id)
{
	const BfKind *const *kind = bf_kinds;

	if (id == bf_prefixes.id)
		return &bf_prefixes;
	while (*kind != NULL && (*kind)->id != id)
		kind++;
	return *kind;
}

/* Is the text this lower-case name, in any letter case and any locale? */
bool
bf_name_matches(const char *name, const char *text, size_t length)
{
	if (strlen(name) != length)
		return false;
	for (size_t i = 0; i < length; i++)
	{
		if (text[i] != name[i] && text[i] != name[i] - 'a' + 'A')
			return false;
	}
	return true;
}

const BfKind *
bf_kind_by_name(const char *name, size_t length)
{
	const BfKind *const *kind = bf_kinds;

	while (*kind != NULL && !bf_name_matches((*kind)->name, name, length))
		kind++;
	return *kind;
}

const BfKind *
bf_default_kind(double fpr)
{
	return fpr >= LOWEST_BLOCKED_FPR ? &bf_blocked : &bf_classic;
}

/* How many cells of a padded table are not zero? */
uint64_t
bf_cells_in_use(const BfLayout *layout, const uint8_t *table)
{
	uint64_t used = 0;

	for (uint64_t cell = 0; cell < layout->cells; cell++)
	{
		bf_poll_at(cell);
		used += bf_get_field(table, cell * layout->width, layout->width) != 0;
	}
	return used;
}
