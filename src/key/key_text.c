/*
 * key_text.c
 *		The hashes of text, which are the same in every encoding.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/formatting.h"
#include "utils/memutils.h"

#include "key/key_hasher.h"

/*
 * A new string in UTF-8.  Some encodings have bytes that stand for no
 * character.  Text with those can reach no UTF-8 server, and stays as it is.
 */
static char *
to_utf8(const char *string, int length)
{
	int encoding = GetDatabaseEncoding();
	Oid conversion = FindDefaultConversionProc(encoding, PG_UTF8);
	size_t size = (size_t) length * MAX_CONVERSION_GROWTH + 1;
	char *utf8;

	if (!OidIsValid(conversion) || !AllocSizeIsValid(size))
		return pg_server_to_any(string, length, PG_UTF8);
	utf8 = palloc(size);
	if (pg_do_encoding_conversion_buf(
			conversion, encoding, PG_UTF8,
			(unsigned char *) unconstify(char *, string), length,
			(unsigned char *) utf8, (int) size, true) < length)
	{
		memcpy(utf8, string, (size_t) length);
		utf8[length] = '\0';
	}
	return utf8;
}

/* Hash text in the server's encoding as UTF-8. */
uint64_t
key_hash_string(const char *string, int length)
{
	int ascii = key_text_is_unconverted() ? length : 0;
	char *converted;
	uint64_t hash;

	while (ascii < length && !IS_HIGHBIT_SET(string[ascii]))
		ascii++;
	if (ascii == length)
		return hash_raw(string, length);

	converted = to_utf8(string, length);
	hash = bf_hash_bytes(converted, strlen(converted));
	pfree(converted);
	return hash;
}

static uint64_t
hash_cstring(const char *string)
{
	return key_hash_string(string, (int) strlen(string));
}

static uint64_t
hash_unpadded(const char *string, int length)
{
	return key_hash_string(string,
						   bpchartruelen(unconstify(char *, string), length));
}

static uint64_t
hash_unpadded_cstring(const char *string)
{
	return hash_unpadded(string, (int) strlen(string));
}

/* The Latin, Greek and Cyrillic capitals of the single-byte encodings. */
static pg_wchar
fold_letter(pg_wchar letter)
{
	static const struct
	{
		pg_wchar first, last, step;
		int32 shift;
	} capitals[] = {
		{0x00C0, 0x00D6, 1, 32},   {0x00D8, 0x00DE, 1, 32},
		{0x0100, 0x012E, 2, 1},	   {0x0132, 0x0136, 2, 1},
		{0x0139, 0x0147, 2, 1},	   {0x014A, 0x0176, 2, 1},
		{0x0178, 0x0178, 1, -121}, {0x0179, 0x017D, 2, 1},
		{0x0386, 0x0386, 1, 38},   {0x0388, 0x038A, 1, 37},
		{0x038C, 0x038C, 1, 64},   {0x038E, 0x038F, 1, 63},
		{0x0391, 0x03AB, 1, 32},   {0x03C2, 0x03C2, 1, 1},
		{0x0400, 0x040F, 1, 80},   {0x0410, 0x042F, 1, 32},
	};

	for (size_t i = 0; i < lengthof(capitals); i++)
	{
		if (letter >= capitals[i].first && letter <= capitals[i].last &&
			(letter - capitals[i].first) % capitals[i].step == 0)
			return letter + (pg_wchar) capitals[i].shift;
	}
	return letter;
}

/*
 * citext folds case by the database's locale, and the C locale folds only
 * ASCII.  Folding further here makes the hash the same under both.
 */
static uint64_t
hash_folded(const char *string, int length)
{
	char *lower = str_tolower(string, (size_t) length, DEFAULT_COLLATION_OID);
	unsigned char *utf8 =
		(unsigned char *) (key_text_is_unconverted()
							   ? lower
							   : to_utf8(lower, (int) strlen(lower)));
	uint64_t hash;

	/* All those letters take two bytes, in either case. */
	for (unsigned char *at = utf8; *at != '\0'; at++)
	{
		if (*at >= 0xC2 && *at <= 0xDF && (at[1] & 0xC0) == 0x80)
			unicode_to_utf8(fold_letter(utf8_to_unicode(at)), at);
	}
	hash = bf_hash_bytes(utf8, strlen((char *) utf8));
	pfree(lower);
	return hash;
}

/* The server hashes the collation's sort key, which has no encoding. */
uint64_t
key_hash_under_collation(Datum string, Oid collation)
{
	return bf_hash64(DatumGetUInt64(DirectFunctionCall2Coll(
		hashtextextended, collation, string, UInt64GetDatum(0))));
}

static uint64_t
hash_collated(const KeyType *type, Datum key)
{
	/* Not hashbpcharextended(), which under ICU hashes the padding too. */
	if (type->type == BPCHAROID)
		key = DirectFunctionCall1(rtrim1, key);
	else if (type->type == NAMEOID)
		key = DirectFunctionCall1(name_text, key);
	else if (type->type == UNKNOWNOID)
		key = CStringGetTextDatum(DatumGetCString(key));
	return key_hash_under_collation(key, type->collation);
}

DEFINE_HASHER(text, hash_varlena(key, key_hash_string))
DEFINE_HASHER(bpchar, hash_varlena(key, hash_unpadded))
DEFINE_HASHER(citext, hash_varlena(key, hash_folded))
DEFINE_HASHER(name, hash_cstring(NameStr(*DatumGetName(key))))
DEFINE_HASHER(name_field, hash_unpadded_cstring(NameStr(*DatumGetName(key))))
DEFINE_HASHER(literal_field, hash_unpadded_cstring(DatumGetCString(key)))
DEFINE_NAMED_HASHER(
	enum, hash_cstring(DatumGetCString(DirectFunctionCall1(enum_out, key))))
DEFINE_NAMED_HASHER(collated, hash_collated(type, key))
