/*
 * sorted_run.h
 *		A temporary file of records, in the order of their hashes.
 *
 * Memory holds only a fence for every so many bytes: the hash and the offset of
 * the record there.  So all records of one hash are found with one short read.
 */
#ifndef BLOOM_SORTED_RUN_H
#define BLOOM_SORTED_RUN_H

#include "lib/stringinfo.h"
#include "storage/fd.h"

/* Its payload follows, and is aligned. */
typedef struct Record
{
	uint32 hash;
	uint32 size; /* of the payload */
} Record;

typedef struct SortedRun
{
	File file;
	off_t size;
	int level; /* how many times its records have been merged */
	uint32 fence_count;
	uint32 *fence_hashes;
	off_t *fence_offsets;
} SortedRun;

typedef struct RunWriter
{
	SortedRun *run;
	off_t stride;
	off_t next_fence;
	StringInfoData buffer;
	int buffer_size;
} RunWriter;

typedef struct RunReader
{
	const SortedRun *run;
	off_t offset; /* of the next record */
	off_t end;
	Size read_size;

	MemoryContext context;
	char *buffer;
	Size room;
	Size at; /* where the next record is in the buffer */
	Size filled;
} RunReader;

#define FENCE_SIZE (sizeof(uint32) + sizeof(off_t))

extern void run_begin_writing(RunWriter *writer, off_t size, off_t stride,
							  int buffer_size);
extern void run_write(RunWriter *writer, const Record *record);
extern SortedRun *run_end_writing(RunWriter *writer);
extern void run_free(SortedRun *run);
extern void run_seek_start(RunReader *reader, const SortedRun *run,
						   Size read_size);
extern void run_seek_hash(RunReader *reader, const SortedRun *run, uint32 hash,
						  Size most_read);
extern const Record *run_read(RunReader *reader);

static inline Size
record_length(Size payload_size)
{
	return MAXALIGN(sizeof(Record)) + MAXALIGN(payload_size);
}

static inline const char *
record_payload(const Record *record)
{
	return (const char *) record + MAXALIGN(sizeof(Record));
}

#endif
