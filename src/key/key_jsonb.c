/*
 * key_jsonb.c
 *		The hash of jsonb, member by member.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/jsonb.h"

#include "filter/hash.h"
#include "key/key.h"

static uint64_t hash_json(const JsonbValue *value);

/*
 * The server's own hash of jsonb depends on the encoding: on the bytes of its
 * strings, and on the order of an object's keys, which are sorted by them.
 */
static uint64_t
hash_json_container(JsonbContainer *container)
{
	JsonbIterator *iterator = JsonbIteratorInit(container);
	JsonbIteratorToken token;
	JsonbValue member;
	uint64_t name = 0;
	uint64_t hash = 0;

	check_stack_depth();
	while ((token = JsonbIteratorNext(&iterator, &member, true)) != WJB_DONE)
	{
		CHECK_FOR_INTERRUPTS();
		if (token == WJB_ELEM)
			hash = bf_hash_append(hash, hash_json(&member));
		else if (token == WJB_KEY)
			name = hash_json(&member);
		else if (token == WJB_VALUE)
			hash += bf_hash_append(name, hash_json(&member));
	}
	return hash;
}

/* Seeded with a letter for its type, or 1.5 would be found as "1.5". */
static uint64_t
hash_json(const JsonbValue *value)
{
	switch (value->type)
	{
		case jbvNull:
			return bf_hash_append('z', BF_NULL_HASH);
		case jbvString:
			return bf_hash_append('s', key_hash_string(value->val.string.val,
													   value->val.string.len));
		case jbvBool:
			return bf_hash_append(
				'b', key_hash_bool(NULL, BoolGetDatum(value->val.boolean)));
		case jbvNumeric:
			return bf_hash_append(
				'n',
				key_hash_numeric(NULL, PointerGetDatum(value->val.numeric)));
		default:
			return bf_hash_append(
				JsonContainerIsObject(value->val.binary.data) ? 'o' : 'a',
				hash_json_container(value->val.binary.data));
	}
}

uint64_t
key_hash_jsonb(KeyType *type, Datum key)
{
	Jsonb *jsonb = DatumGetJsonbP(key);
	JsonbValue value = {.type = jbvBinary, .val.binary.data = &jsonb->root};
	uint64_t hash;

	if (JB_ROOT_IS_SCALAR(jsonb))
		JsonbExtractScalar(&jsonb->root, &value);
	hash = hash_json(&value);
	if (PointerGetDatum(jsonb) != key)
		pfree(jsonb);
	return hash;
}
