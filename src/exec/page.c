/*
 * page.c
 *		Running one probe over the rows of a page, in a batch.
 */
#include "postgres.h"

#include "exec/scan/column.h"
#include "exec/page.h"
#include "filter/hash.h"

void
page_prepare_probe(Probe *probe, TupleDesc descriptor)
{
	Column *columns =
		palloc((size_t) list_length(probe->keys) * sizeof(Column));

	for (int i = 0; i < list_length(probe->keys); i++)
		column_init(&columns[i], descriptor,
					column_of(list_nth(probe->keys, i)));
	probe->key_source = columns;
}

/* Hash each row's key, and flag those that are NULL.  False if all are. */
static bool
hash_keys(const PageRows *rows, Probe *probe, uint64_t *hashes,
		  bool *key_is_null)
{
	const Column *columns = probe->key_source;
	bool is_single = list_length(probe->keys) == 1 && !probe->is_row;
	int count = rows->count;
	Datum values[PAGE_ROWS];
	uint64_t field_hashes[PAGE_ROWS];
	bool nulls[PAGE_ROWS];

	memset(key_is_null, 0, (size_t) count * sizeof(bool));
	for (int field = 0; field < list_length(probe->keys); field++)
	{
		int present =
			column_fetch(&columns[field], rows->tuples, count, values, nulls);
		KeyType *type;

		if (present == 0 && !probe->is_row)
			return false;
		if (probe->types == NULL)
			probe_resolve_types(probe);
		type = probe->types[field];
		if (present == count && is_single)
		{
			key_hash_batch(type, values, count, hashes);
			break;
		}
		key_hash_batch(type, values, present, field_hashes);
		for (int i = 0, next = 0; i < count; i++)
		{
			uint64_t hash = nulls[i] ? BF_NULL_HASH : field_hashes[next++];

			hashes[i] = is_single
							? hash
							: bf_hash_append(field == 0 ? 0 : hashes[i], hash);
			key_is_null[i] |= nulls[i] && !probe->is_row;
		}
	}
	return true;
}

static void
probe_twins(const PageRows *rows, const Probe *probe, const BfFilter *filter,
			const uint64_t *hashes, bool *found)
{
	Datum values[PAGE_ROWS];
	bool nulls[PAGE_ROWS];

	column_fetch(probe->key_source, rows->tuples, rows->count, values, nulls);
	for (int i = 0, next = 0; i < rows->count; next += !nulls[i++])
		found[i] = !nulls[i] &&
				   key_recheck_with_twin(probe->types[0], filter, values[next],
										 hashes[i], found[i]);
}

static void
probe_hashes(const PageRows *rows, Probe *probe, const uint64_t *hashes,
			 bool *found)
{
	const BfFilter *filter;

	if (probe->query == NULL)
	{
		bf_kernel->probe(probe->runtime->bytes, probe->runtime->blocks, hashes,
						 (size_t) rows->count, found);
		return;
	}
	filter = probe_open_filter(probe);
	for (int done = 0; done < rows->count; done += BF_BATCH)
		bf_probe(filter, hashes + done,
				 (size_t) Min(rows->count - done, BF_BATCH), found + done);
	if (key_has_twins(probe->types[0], filter->root->removes))
		probe_twins(rows, probe, filter, hashes, found);
}

/*
 * Keep the rows that pass.  False if none needed the filter, as its key or the
 * filter was NULL.
 */
bool
page_probe(PageRows *rows, ProbingNode *node, Probe *probe)
{
	uint64_t hashes[PAGE_ROWS];
	bool key_is_null[PAGE_ROWS];
	bool found[PAGE_ROWS];
	int count = rows->count;
	int kept = 0;
	bool is_needed =
		(probe->query == NULL || !probe_filter_is_null(node, probe->query)) &&
		hash_keys(rows, probe, hashes, key_is_null);

	if (is_needed)
	{
		probe_hashes(rows, probe, hashes, found);
		for (int i = 0; i < count; i++)
		{
			rows->tuples[kept] = rows->tuples[i];
			rows->offsets[kept] = rows->offsets[i];
			kept += found[i] & !key_is_null[i];
		}
	}
	probe_record(node, probe, count, kept);
	rows->count = kept;
	return is_needed;
}
