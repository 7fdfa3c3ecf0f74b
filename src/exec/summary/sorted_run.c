/*
 * sorted_run.c
 *		A temporary file of records, in the order of their hashes.
 *
 * A BufFile would read a whole block for the few records that a look-up wants.
 */
#include "postgres.h"

#include "commands/tablespace.h"
#include "executor/instrument.h"
#include "miscadmin.h"
#include "utils/wait_event.h"

#include "exec/summary/sorted_run.h"

/* The run is to get records of so many bytes, and a fence for each stride. */
void
run_begin_writing(RunWriter *writer, off_t size, off_t stride, int buffer_size)
{
	SortedRun *run = palloc0(sizeof(SortedRun));
	Size fences = (Size) (size / stride) + 1;

	PrepareTempTablespaces();
	run->file = OpenTemporaryFile(false);
	run->fence_hashes = palloc(fences * sizeof(uint32));
	run->fence_offsets = palloc(fences * sizeof(off_t));
	*writer = (RunWriter){run, stride, .buffer_size = buffer_size};
	initStringInfo(&writer->buffer);
}

static void
flush(RunWriter *writer)
{
	SortedRun *run = writer->run;
	StringInfo buffer = &writer->buffer;

	CHECK_FOR_INTERRUPTS();
	for (int done = 0; done < buffer->len;)
	{
		int written = (int) FileWrite(
			run->file, buffer->data + done, buffer->len - done,
			run->size - buffer->len + done, WAIT_EVENT_BUFFILE_WRITE);

		if (written <= 0)
			ereport(ERROR, errcode_for_file_access(),
					errmsg("could not write to file \"%s\": %m",
						   FilePathName(run->file)));
		done += written;
	}
	resetStringInfo(buffer);
}

void
run_write(RunWriter *writer, const Record *record)
{
	SortedRun *run = writer->run;
	int length = (int) record_length(record->size);

	if (run->size >= writer->next_fence)
	{
		run->fence_hashes[run->fence_count] = record->hash;
		run->fence_offsets[run->fence_count++] = run->size;
		writer->next_fence = run->size + writer->stride;
	}
	if (writer->buffer.len + length >= writer->buffer_size)
		flush(writer);
	appendBinaryStringInfoNT(&writer->buffer, (const char *) record, length);
	run->size += length;
}

SortedRun *
run_end_writing(RunWriter *writer)
{
	flush(writer);
	pfree(writer->buffer.data);
	pgBufferUsage.temp_blks_written += (writer->run->size - 1) / BLCKSZ + 1;
	return writer->run;
}

void
run_free(SortedRun *run)
{
	FileClose(run->file);
	pfree(run->fence_hashes);
	pfree(run->fence_offsets);
	pfree(run);
}

/* A new reader is zeroed, but for the context in which it keeps its buffer. */
void
run_seek_start(RunReader *reader, const SortedRun *run, Size read_size)
{
	reader->run = run;
	reader->offset = 0;
	reader->end = run->size;
	reader->read_size = read_size;
	reader->at = reader->filled = 0;
}

/* Read only the stretch in which this hash could be; it has others too. */
void
run_seek_hash(RunReader *reader, const SortedRun *run, uint32 hash,
			  Size most_read)
{
	uint32 low = 0;
	uint32 high = run->fence_count;

	while (low < high)
	{
		uint32 middle = low + (high - low) / 2;

		if (run->fence_hashes[middle] < hash)
			low = middle + 1;
		else
			high = middle;
	}
	while (high < run->fence_count && run->fence_hashes[high] == hash)
		high++;
	run_seek_start(reader, run, most_read);
	if (low > 0)
		reader->offset = run->fence_offsets[low - 1];
	if (high < run->fence_count)
		reader->end = run->fence_offsets[high];
}

/* Fill the buffer from the next record on, with at least so many bytes. */
static void
refill(RunReader *reader, Size least)
{
	Size size = Min(Max(least, reader->read_size),
					(Size) (reader->end - reader->offset));

	CHECK_FOR_INTERRUPTS();
	if (size > reader->room)
	{
		if (reader->buffer != NULL)
			pfree(reader->buffer);
		reader->buffer = MemoryContextAlloc(reader->context, size);
		reader->room = size;
	}
	reader->at = 0;
	for (reader->filled = 0; reader->filled < size;)
	{
		int count = (int) FileRead(
			reader->run->file, reader->buffer + reader->filled,
			(int) (size - reader->filled),
			reader->offset + (off_t) reader->filled, WAIT_EVENT_BUFFILE_READ);

		if (count < 0)
			ereport(ERROR, errcode_for_file_access(),
					errmsg("could not read file \"%s\": %m",
						   FilePathName(reader->run->file)));
		if (count == 0)
			ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
					errmsg("unexpected end of file \"%s\"",
						   FilePathName(reader->run->file)));
		reader->filled += (Size) count;
	}
	pgBufferUsage.temp_blks_read += (int64) (size - 1) / BLCKSZ + 1;
}

/* The next record, which lasts until the next call; or NULL at the end. */
const Record *
run_read(RunReader *reader)
{
	Size length;

	if (reader->offset == reader->end)
		return NULL;
	if (unlikely(reader->filled - reader->at < sizeof(Record)))
		refill(reader, sizeof(Record));
	length = record_length(((Record *) (reader->buffer + reader->at))->size);
	if (unlikely(reader->filled - reader->at < length))
		refill(reader, length);
	reader->offset += (off_t) length;
	reader->at += length;
	return (const Record *) (reader->buffer + reader->at - length);
}
