/*
 * saved_table.c
 *		Keeping the rows of bloom_statements over a restart.
 *
 * The postmaster writes them when it ends, and removes the file once it has
 * read it.  So a crash loses them, and no backup carries them to another
 * server.  Trouble is only logged: statistics must not keep a server down.
 */
#include "postgres.h"

#include <unistd.h>

#include "pgstat.h"
#include "port/pg_crc32c.h"
#include "storage/fd.h"

#include "stats/saved_table.h"
#include "stats/statement_table.h"
#include "stats/stats.h"

#define FILE_NAME PGSTAT_STAT_PERMANENT_DIRECTORY "/bloomfilter.stat"
#define UNFINISHED_NAME FILE_NAME ".tmp"

/* Raise it when a field of StatementRow changes its meaning. */
#define FILE_FORMAT 1

/* The rows follow. */
typedef struct Header
{
	uint32 format;
	uint32 row_size;
	uint32 rows;
	pg_crc32c checksum; /* of the rows */
} Header;

static Header
header_for(const StatementRow *rows, uint32 count)
{
	Header header = {FILE_FORMAT, sizeof(StatementRow), count};

	INIT_CRC32C(header.checksum);
	COMP_CRC32C(header.checksum, rows, count * sizeof(StatementRow));
	FIN_CRC32C(header.checksum);
	return header;
}

static bool
write_file(const StatementRow *rows, uint32 count)
{
	Header header = header_for(rows, count);
	FILE *file = AllocateFile(UNFINISHED_NAME, PG_BINARY_W);
	bool is_written;

	if (file == NULL)
		return false;
	is_written = fwrite(&header, sizeof(Header), 1, file) == 1 &&
				 fwrite(rows, sizeof(StatementRow), count, file) == count;
	return FreeFile(file) == 0 && is_written;
}

void
saved_table_write(void)
{
	int count;
	const StatementRow *rows = statements_copy_unlocked(&count);

	if (write_file(rows, (uint32) count))
	{
		durable_rename(UNFINISHED_NAME, FILE_NAME, LOG);
		return;
	}
	ereport(LOG, errcode_for_file_access(),
			errmsg("could not write file \"%s\": %m", UNFINISHED_NAME));
	unlink(UNFINISHED_NAME);
}

/* False if the file is not whole, or is of another release. */
static bool
restore_from(FILE *file)
{
	Header header;
	Header expected;
	StatementRow *rows;
	bool is_valid;

	if (fread(&header, sizeof(Header), 1, file) != 1 ||
		header.rows > MOST_STATEMENTS)
		return false;
	rows = palloc0(header.rows * sizeof(StatementRow));
	is_valid =
		fread(rows, sizeof(StatementRow), header.rows, file) == header.rows;
	expected = header_for(rows, header.rows);
	is_valid &= memcmp(&header, &expected, sizeof(Header)) == 0;
	for (uint32 i = 0; is_valid && i < header.rows; i++)
		statement_restore(&rows[i]);
	pfree(rows);
	return is_valid;
}

void
saved_table_read(void)
{
	FILE *file = AllocateFile(FILE_NAME, PG_BINARY_R);

	if (file == NULL)
	{
		if (errno != ENOENT)
			ereport(LOG, errcode_for_file_access(),
					errmsg("could not read file \"%s\": %m", FILE_NAME));
		return;
	}
	if (!restore_from(file))
		ereport(
			LOG, errcode(ERRCODE_DATA_CORRUPTED),
			errmsg("ignoring invalid statistics in file \"%s\"", FILE_NAME));
	FreeFile(file);
	unlink(FILE_NAME);
}
