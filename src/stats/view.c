/*
 * view.c
 *		The SQL functions behind bloom_statements.
 */
#include "postgres.h"

#include "catalog/pg_authid.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/timestamp.h"
#include "utils/tuplestore.h"

#include "compat.h"
#include "stats/statement_table.h"
#include "stats/stats.h"

#define COLUMNS 21

PG_FUNCTION_INFO_V1(bloom_statements);
PG_FUNCTION_INFO_V1(bloom_statements_reset);

/* A result row that is filled from left to right. */
typedef struct Line
{
	Datum values[COLUMNS];
	bool nulls[COLUMNS];
	int count;
} Line;

static void
put_if(Line *line, bool is_known, Datum value)
{
	Assert(line->count < COLUMNS);
	line->nulls[line->count] = !is_known;
	line->values[line->count++] = value;
}

static void
put(Line *line, Datum value)
{
	put_if(line, true, value);
}

static double
mean_of(const SideTotals *side)
{
	return side->time / (double) Max(side->calls, 1);
}

static void
put_comparison(Line *line, const SideTotals *filters, const SideTotals *control)
{
	bool is_known = filters->calls >= ENOUGH_RUNS &&
					control->calls >= ENOUGH_RUNS && filters->time > 0;

	put(line, Int64GetDatum(filters->calls));
	put(line, Int64GetDatum(control->calls));
	put_if(line, filters->calls > 0, Float8GetDatum(mean_of(filters)));
	put_if(line, control->calls > 0, Float8GetDatum(mean_of(control)));
	put_if(line, is_known,
		   Float8GetDatum(is_known ? mean_of(control) / mean_of(filters) : 0));
	put_if(line, is_known,
		   Float8GetDatum((double) filters->calls * mean_of(control) -
						  filters->time));
	put_if(line, filters->calls > 0, Float8GetDatum(filters->longest));
	put_if(line, control->calls > 0, Float8GetDatum(control->longest));
	put(line, Int64GetDatum(filters->cancelled));
	put(line, Int64GetDatum(control->cancelled));
}

static void
return_row(ReturnSetInfo *result, const StatementRow *row)
{
	Line line = {0};

	put(&line, ObjectIdGetDatum(row->key.user));
	put(&line, ObjectIdGetDatum(row->key.database));
	put(&line, Int64GetDatum((int64) row->key.query_id));
	put_comparison(&line, &row->sides[SIDE_FILTERS], &row->sides[SIDE_CONTROL]);
	put(&line, BoolGetDatum(is_backed_off(&row->back_off)));
	put(&line, Int64GetDatum(row->edited_calls));
	put(&line, Int64GetDatum(row->repriced_calls));
	put(&line, Int64GetDatum(row->outcome.rows_removed));
	put(&line, Int64GetDatum(row->outcome.pages_skipped));
	put(&line, Int64GetDatum(row->outcome.partitions_skipped));
	put(&line, Float8GetDatum(row->outcome.wasted_time));
	put(&line, TimestampTzGetDatum(row->since));
	Assert(line.count == COLUMNS);
	tuplestore_putvalues(result->setResult, result->setDesc, line.values,
						 line.nulls);
}

static void
require_table(void)
{
	if (statement_table_exists())
		return;
	ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			errmsg("statement statistics need bloomfilter in "
				   "shared_preload_libraries"),
			bloom_max_statements == 0
				? errhint("It is there, but bloomfilter.max_statements is 0.  "
						  "Raise that, and restart the server.")
				: errhint("Add bloomfilter to shared_preload_libraries, and "
						  "restart the server."));
}

Datum
bloom_statements(PG_FUNCTION_ARGS)
{
	ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;
	bool sees_all = has_privs_of_role(GetUserId(), ROLE_PG_READ_ALL_STATS);
	const StatementRow *rows;
	int count;

	require_table();
	if (compute_query_id == COMPUTE_QUERY_ID_OFF)
		ereport(WARNING, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("statements are not tracked unless they have a query "
					   "identifier"),
				errhint("Set compute_query_id to \"auto\" or \"on\"."));
	InitMaterializedSRF(fcinfo, 0);
	if (result->setDesc->natts != COLUMNS)
		elog(ERROR, "incorrect number of output arguments");
	rows = statements_copy(&count);
	for (int i = 0; i < count; i++)
	{
		if (sees_all || rows[i].key.user == GetUserId())
			return_row(result, &rows[i]);
	}
	return (Datum) 0;
}

/* Who may call it is left to its privileges, so that they can be granted. */
Datum
bloom_statements_reset(PG_FUNCTION_ARGS)
{
	StatementKey pattern = {PG_GETARG_OID(0), PG_GETARG_OID(1),
							(uint64) PG_GETARG_INT64(2)};

	require_table();
	statements_forget(&pattern);
	PG_RETURN_VOID();
}
