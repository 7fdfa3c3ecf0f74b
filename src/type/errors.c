/*
 * errors.c
 *		The filter library's failures as PostgreSQL errors.
 */
#include "postgres.h"

#include "lib/stringinfo.h"

#include "type/errors.h"

#define SHARD_HINT                                                             \
	"Spread the keys over several filters by hash, or accept a higher false positive rate."
#define ROLLUP_HINT                                                            \
	"Give the filters one capacity so that they merge, or rebuild the filter from its keys."

typedef struct Report
{
	int sqlstate; /* 0 where it depends on how the value arrived */
	const char *message;
	const char *detail;
	const char *hint;
} Report;

static const Report reports[] = {
	[BF_BAD_RATE] = {ERRCODE_INVALID_PARAMETER_VALUE,
					 "false positive rate must be between 1e-9 and 0.5", NULL,
					 "The rate is a fraction: 0.01 means 1%."},
	[BF_BAD_CAPACITY] =
		{ERRCODE_INVALID_PARAMETER_VALUE, "capacity must be at least 1", NULL,
		 "Leave the capacity out to have the filter sized for its keys."},
	[BF_BAD_SIZE] = {ERRCODE_INVALID_PARAMETER_VALUE,
					 "number of bits must be at least 1"},
	[BF_BAD_HASHES] =
		{ERRCODE_INVALID_PARAMETER_VALUE,
		 "number of hashes is out of range for this kind of filter",
		 "It must be between 1 and 64, and some kinds allow only one number.",
		 "Leave it out to get the kind's default."},
	[BF_NEEDS_CAPACITY] =
		{ERRCODE_INVALID_PARAMETER_VALUE,
		 "this kind of filter needs a capacity", NULL,
		 "Give bloom_empty() the most keys that the filter will hold at once, or use the kind \"cuckoo\", which can grow."},
	[BF_SIZED_BY_KEYS] =
		{ERRCODE_INVALID_PARAMETER_VALUE,
		 "a kind of filter that is built once cannot be given a size",
		 "It is sized for its keys.",
		 "Use bloom_empty() with a false positive rate."},

	[BF_TOO_LARGE] = {ERRCODE_PROGRAM_LIMIT_EXCEEDED,
					  "bloom filter would be larger than the limit of 512 MB",
					  NULL, SHARD_HINT},
	[BF_TOO_MANY_PARTS] =
		{ERRCODE_PROGRAM_LIMIT_EXCEEDED,
		 "bloom filter would have more than the limit of 4096 parts", NULL,
		 ROLLUP_HINT},
	[BF_TOO_DEEP] =
		{ERRCODE_PROGRAM_LIMIT_EXCEEDED,
		 "bloom filter would be nested deeper than the limit of 16 levels",
		 NULL, ROLLUP_HINT},
	[BF_OVER_BUDGET] =
		{ERRCODE_CONFIGURATION_LIMIT_EXCEEDED,
		 "building the bloom filter needs more memory than bloomfilter.build_memory",
		 "An elastic filter keeps its distinct keys until it can be sized.",
		 "Raise bloomfilter.build_memory, or give a capacity and a kind that is not built once."},

	[BF_FULL] =
		{ERRCODE_PROGRAM_LIMIT_EXCEEDED, "bloom filter is full",
		 "Its table has no room for another key.",
		 "Rebuild the filter with a larger capacity. A cuckoo filter fills sooner if keys repeat."},
	[BF_TOO_MANY_COPIES] =
		{ERRCODE_PROGRAM_LIMIT_EXCEEDED,
		 "key was added more often than the filter can hold",
		 "A cuckoo filter with a capacity holds at most 8 copies of one key.",
		 "Add each key once, leave the capacity out, or use the kind \"dleft\" or \"counting\"."},
	[BF_UNBUILDABLE] = {ERRCODE_DATA_EXCEPTION,
						"could not build the bloom filter from these keys",
						"Every attempt to arrange their hashes failed.",
						"Use a kind that is not built once."},
	[BF_COMPOUND_CANNOT_REMOVE] =
		{ERRCODE_FEATURE_NOT_SUPPORTED,
		 "cannot remove keys from a compound filter",
		 "There is no telling which part a key was added to.",
		 "Combine only filters of the same shape, and only with |."},

	[BF_COMPOUND_CANNOT_COUNT] =
		{ERRCODE_FEATURE_NOT_SUPPORTED,
		 "cannot count a key in a compound filter",
		 "A compound does not record a key that it finds already.",
		 "Use one of the kinds counting, dleft and cuckoo, and combine only filters of the same shape, with |."},
	[BF_OVERLAP_SHAPES] =
		{ERRCODE_FEATURE_NOT_SUPPORTED,
		 "cannot estimate the overlap of filters that are not of one fixed shape",
		 "Only in such filters does a key mark the same places.",
		 "Build both with the same rate and capacity, enough for the larger set: bloom_agg(key, 0.01, capacity)."},
	[BF_OVERLAP_FULL] =
		{ERRCODE_DATA_EXCEPTION,
		 "bloom filters are too full to estimate their overlap", NULL,
		 "Build both with a capacity that is enough for the larger set."},

	[BF_TRUNCATED] = {0, "bloom filter is truncated",
					  "The value is shorter than its header says."},
	[BF_TRAILING_BYTES] = {0, "bloom filter has trailing bytes",
						   "The value is longer than its header says."},
	[BF_NEWER_FORMAT] =
		{ERRCODE_FEATURE_NOT_SUPPORTED,
		 "bloom filter has a newer format version than this release reads",
		 "Either a later release wrote the value, or it is not a bloom filter.",
		 "If a later release wrote it, update the bloomfilter extension."},
	[BF_TEXT_AS_BINARY] =
		{0, "bloom filter is in its text form, not its binary form",
		 "The bytes are the characters of a filter's text.",
		 "Send the value as text, or write convert_from(bytes, 'UTF8')::bloom."},
	[BF_BAD_CHECKSUM] = {0, "bloom filter has a wrong checksum",
						 "The value was altered after it was written."},
	[BF_UNKNOWN_KIND] = {0, "bloom filter is of an unknown kind"},
	[BF_MALFORMED] = {0, "bloom filter is malformed",
					  "Its header does not describe a possible filter."},
	[BF_UNSOUND_TABLE] = {0, "bloom filter is malformed",
						  "Its fingerprints are not in order."},

	[BF_NO_LABEL] =
		{0, "invalid input syntax for type bloom",
		 "A filter is written as its kind, a colon and base64, or as \\x and hexadecimal digits."},
	[BF_WRONG_LABEL] =
		{0, "bloom filter is labeled with the wrong kind",
		 "The word before the colon does not match the data after it."},
	[BF_BAD_BASE64] = {0, "bloom filter contains invalid base64"},
	[BF_BAD_HEX] = {0, "bloom filter contains an invalid hexadecimal digit"},

	[BF_PARQUET_HEADER] =
		{ERRCODE_INVALID_BINARY_REPRESENTATION,
		 "invalid Parquet Bloom filter header",
		 "The value must be a Thrift BloomFilterHeader followed by the bitset. The withdrawn Murmur3 format is not supported."},
	[BF_PARQUET_VARIANT] =
		{ERRCODE_FEATURE_NOT_SUPPORTED,
		 "unsupported variant of Parquet Bloom filter",
		 "Only the split-block algorithm with XXH64 and no compression is supported."},
	[BF_PARQUET_LENGTH] =
		{ERRCODE_INVALID_BINARY_REPRESENTATION,
		 "Parquet Bloom filter is truncated or has the wrong length",
		 "The bitset must be at least as long as its header says, which is a positive multiple of 32 bytes."},
	[BF_PARQUET_KIND] = {ERRCODE_FEATURE_NOT_SUPPORTED,
						 "only a blocked filter has a Parquet form", NULL,
						 "Build the filter with kind => 'blocked'."},
	[BF_PARQUET_COMPOUND] = {ERRCODE_FEATURE_NOT_SUPPORTED,
							 "a compound filter has no Parquet form",
							 "Parquet stores a single table.", ROLLUP_HINT},
	[BF_PARQUET_ENCODING] =
		{ERRCODE_FEATURE_NOT_SUPPORTED, "bloom filter has no Parquet form",
		 "It was built in the shape of a Parquet column of another type.",
		 "Build it again from its keys."},

	[BF_PARQUET_PHYSICAL] =
		{ERRCODE_INVALID_PARAMETER_VALUE,
		 "invalid or unsupported Parquet physical type", NULL,
		 "Give INT32, INT64, INT96, FLOAT, DOUBLE, BYTE_ARRAY or FIXED_LEN_BYTE_ARRAY(length)."},
	[BF_PARQUET_LOGICAL] =
		{ERRCODE_INVALID_PARAMETER_VALUE,
		 "invalid or unsupported Parquet logical type", NULL,
		 "Give STRING, ENUM, JSON, BSON, UUID, DATE, INT(bitWidth, isSigned), DECIMAL(precision, scale), TIME(isAdjustedToUTC, unit) or TIMESTAMP(isAdjustedToUTC, unit), or NULL if the column has none."},
	[BF_PARQUET_PAIR] =
		{ERRCODE_INVALID_PARAMETER_VALUE,
		 "Parquet does not store this logical type in this physical type", NULL,
		 "Take both from the file's schema."},
	[BF_PARQUET_NEEDS_LENGTH] =
		{ERRCODE_INVALID_PARAMETER_VALUE,
		 "a decimal in a FIXED_LEN_BYTE_ARRAY needs the array's length", NULL,
		 "Write FIXED_LEN_BYTE_ARRAY(length), with the column's type_length from the file's schema."},
	[BF_PARQUET_NEEDS_ZONE] =
		{ERRCODE_INVALID_PARAMETER_VALUE,
		 "an INT96 column does not say whether its timestamps are in UTC", NULL,
		 "Give the logical type TIMESTAMP(true, NANOS) if they are, and TIMESTAMP(false, NANOS) if they are local."},
	[BF_PARQUET_PRECISION] =
		{ERRCODE_PROGRAM_LIMIT_EXCEEDED,
		 "Parquet decimal is longer than the limit of 153 digits or 64 bytes"},
};

/* For a failure that can be the fault of bytes from outside. */
void
bloom_raise_input(BfStatus status, int sqlstate)
{
	const Report *report = &reports[status];

	if (report->message == NULL)
		elog(ERROR, "unexpected bloom filter status %d", (int) status);
	ereport(ERROR, errcode(report->sqlstate != 0 ? report->sqlstate : sqlstate),
			errmsg("%s", report->message),
			report->detail != NULL ? errdetail("%s", report->detail) : 0,
			report->hint != NULL ? errhint("%s", report->hint) : 0);
}

void
bloom_raise(BfStatus status)
{
	bloom_raise_input(status, ERRCODE_DATA_CORRUPTED);
}

/* A datum was checked on its way in, so any fault in it is damage. */
void
bloom_check_stored(BfStatus status)
{
	if (likely(status == BF_OK))
		return;
	if (status == BF_NEWER_FORMAT)
		bloom_raise(status);
	ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
			errmsg("stored bloom filter is damaged"),
			errdetail("Reading it failed with: %s.", reports[status].message));
}

char *
bloom_kind_names(bool only_removing)
{
	StringInfoData names;

	initStringInfo(&names);
	for (const BfKind *const *kind = bf_kinds; *kind != NULL; kind++)
	{
		if (!only_removing || bf_removes(*kind))
			appendStringInfo(&names, "%s%s", names.len > 0 ? ", " : "",
							 (*kind)->name);
	}
	return names.data;
}

void
bloom_raise_null(const char *argument)
{
	ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
			errmsg("%s must not be null", argument));
}
