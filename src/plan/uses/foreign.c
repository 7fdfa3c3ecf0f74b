/*
 * foreign.c
 *		Having postgres_fdw send a summary along with its query.
 *
 * The finished plan holds the remote query as text, and the expressions for its
 * parameters.  We wrap the query in conditions on one of its columns, each of
 * the form "$1 IS NULL OR ...", and Bloom Send fills in the one that suits the
 * keys.  The far side plans with the values at hand, so the others fold away.
 * The join is still done here, so a condition may pass too much, never too few.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/objectaddress.h"
#include "catalog/pg_extension.h"
#include "commands/defrem.h"
#include "commands/extension.h"
#include "foreign/foreign.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/varlena.h"

#include "key/key.h"
#include "plan/cost/payoff.h"
#include "plan/uses/uses.h"
#include "spec/costs.h"
#include "spec/join_keys.h"

/* The first fields of postgres_fdw's fdw_private. */
#define REMOTE_QUERY 0
#define RETRIEVED_COLUMNS 1

/* Each summary doubles the query. */
#define LONGEST_WRAPPED 16000

/* Their equality means the same on any server, whatever its locale. */
static const char *
remote_name_of(Oid type)
{
	switch (type)
	{
		case INT2OID:
			return "int2";
		case INT4OID:
			return "int4";
		case INT8OID:
			return "int8";
		case NUMERICOID:
			return "numeric";
		case DATEOID:
			return "date";
		case TIMESTAMPOID:
			return "timestamp";
		case TIMESTAMPTZOID:
			return "timestamptz";
		case TEXTOID:
			return "text";
		case BPCHAROID:
			return "bpchar";
		case BYTEAOID:
			return "bytea";
		case UUIDOID:
			return "uuid";
		default:
			return NULL;
	}
}

static bool
is_postgres_fdw(const ForeignScan *scan)
{
	Oid handler =
		GetForeignDataWrapper(GetForeignServer(scan->fs_server)->fdwid)
			->fdwhandler;
	char *library;
	char *function;

	fmgr_symbol(handler, &library, &function);
	return function != NULL && strcmp(function, "postgres_fdw_handler") == 0 &&
		   list_length(scan->fdw_private) > RETRIEVED_COLUMNS &&
		   IsA(list_nth(scan->fdw_private, REMOTE_QUERY), String);
}

static const char *
remote_query_of(const ForeignScan *scan)
{
	return strVal(list_nth(scan->fdw_private, REMOTE_QUERY));
}

/* Which of the remote query's columns a key is, from 1; or 0. */
static int
position_of(const Site *site, int key)
{
	const ForeignScan *scan = (const ForeignScan *) site_node(site);
	ListCell *cell;

	foreach(cell, (List *) list_nth(scan->fdw_private, RETRIEVED_COLUMNS))
	{
		if (lfirst_int(cell) == site_column(site, key))
			return foreach_current_index(cell) + 1;
	}
	return 0;
}

/* The first key that can be sent, or -1. */
static int
sendable_key(const Site *site)
{
	const JoinKeys *keys = &site->keys;

	for (int key = 0; key < list_length(keys->types); key++)
	{
		Oid type = list_nth_oid(keys->types, key);
		Oid family = list_nth_oid(keys->families, key);

		if (remote_name_of(type) != NULL && position_of(site, key) > 0 &&
			(key_form_of(family, type, list_nth_oid(keys->collations, key)) !=
				 KEY_OPAQUE ||
			 (type == NUMERICOID && !key_hash_may_fail(family, type))))
			return key;
	}
	return -1;
}

/* UPDATE and DELETE mark the rows of their other tables, but lock none. */
static bool
locks_rows(const PlannedStmt *statement)
{
	ListCell *cell;

	foreach(cell, statement->rowMarks)
	{
		if (lfirst_node(PlanRowMark, cell)->strength != LCS_NONE)
			return true;
	}
	return false;
}

/*
 * Through a view, a table is read with its owner's rights, and may hold keys
 * that the user may not see.  They may go only to that owner's own connection.
 * The user's keys may go to anyone's, as a constant in the query would.
 */
static bool
keys_may_be_secret(Placement *placement, const Plan *scan)
{
	const Table *target = table_of_scan(placement->tables, scan);
	ListCell *cell;

	foreach(cell, placement->tables->seen)
	{
		Oid reader = ((const Table *) lfirst(cell))->rel->userid;

		if (!OidIsValid(reader) ||
			(target != NULL && reader == target->rel->userid))
			continue;
		if (reader != GetUserId())
			return true;
		placement->statement->dependsOnRole = true;
	}
	return false;
}

/* Why no keys can go with the query of this foreign scan, or else NULL. */
static const char *
obstacle_to_sending(Placement *placement, const Site *site)
{
	const PlannedStmt *statement = placement->statement;
	ForeignScan *scan = (ForeignScan *) site_node(site);

	if (!bloom_send_keys)
		return "bloomfilter.send_keys is off";
	if (!is_postgres_fdw(scan) || scan->scan.scanrelid == 0)
		return "it is not postgres_fdw's scan of one table";
	if (sendable_key(site) < 0)
		return "no key is a plain column of a type that can be sent";
	if (placement->tables->has_barrier ||
		keys_may_be_secret(placement, &scan->scan.plan))
		return "a view may hide some of them from the user";
	if (locks_rows(statement) ||
		list_member_int(statement->resultRelations, (int) scan->scan.scanrelid))
		return "the statement locks rows";
	if (site->is_fragile ||
		expression_may_fail(&placement->safety,
							(Node *) scan->fdw_recheck_quals))
		return "the far side could fail on a row further on";
	if (strlen(remote_query_of(scan)) >= LONGEST_WRAPPED)
		return "the remote query is too long";
	return NULL;
}

bool
foreign_can_take_keys(Placement *placement, const Site *site)
{
	const char *obstacle;

	if (!IsA(site_node(site), ForeignScan))
		return false;
	obstacle = obstacle_to_sending(placement, site);
	if (obstacle != NULL)
		report_scan(placement, site_node(site), "no keys are sent", obstacle);
	return obstacle == NULL;
}

static Oid
schema_of_extension(Oid extension)
{
	Relation catalog = table_open(ExtensionRelationId, AccessShareLock);
	HeapTuple tuple =
		get_catalog_object_by_oid(catalog, Anum_pg_extension_oid, extension);

	table_close(catalog, AccessShareLock);
	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "could not find tuple for extension %u", extension);
	return ((Form_pg_extension) GETSTRUCT(tuple))->extnamespace;
}

/* Our schema, if the server is said to have us too; as postgres_fdw assumes. */
static const char *
remote_schema_of(const ForeignScan *scan)
{
	Oid extension = get_extension_oid("bloomfilter", true);
	ListCell *option;
	ListCell *name;

	foreach(option, GetForeignServer(scan->fs_server)->options)
	{
		DefElem *definition = lfirst(option);
		List *names;

		if (!OidIsValid(extension) ||
			strcmp(definition->defname, "extensions") != 0 ||
			!SplitIdentifierString(pstrdup(defGetString(definition)), ',',
								   &names))
			continue;
		foreach(name, names)
		{
			if (strcmp(lfirst(name), "bloomfilter") == 0)
				return quote_identifier(
					get_namespace_name(schema_of_extension(extension)));
		}
	}
	return NULL;
}

typedef struct Wrapping
{
	ForeignScan *scan;
	const SendSpec *spec;
	StringInfoData sql;
} Wrapping;

/* "before" and "after" stand around the parameter. */
static void
add_condition(Wrapping *wrapping, SentParam which, const char *type,
			  const char *before, const char *after)
{
	Param *param = makeNode(Param);
	int number = list_length(wrapping->scan->fdw_exprs) + 1;

	param->paramkind = PARAM_EXEC;
	param->paramid = wrapping->spec->first_param + (int) which;
	param->paramtype = TEXTOID;
	param->paramtypmod = -1;
	param->location = -1;
	wrapping->scan->fdw_exprs = lappend(wrapping->scan->fdw_exprs, param);
	appendStringInfo(&wrapping->sql, " AND ($%d::%s IS NULL OR %s$%d::%s%s)",
					 number, type, before, number, type, after);
}

static void
add_conditions(Wrapping *wrapping, const char *column, const char *schema)
{
	Oid type = wrapping->spec->type;
	const char *name = remote_name_of(type);
	const char *key = psprintf("%s::%s", column, name);
	bool is_text = type == TEXTOID || type == BPCHAROID;
	bool is_integer = key_is_integer(type);

	add_condition(wrapping, SENT_LIST, psprintf("%s[]", name),
				  psprintf("%s = ANY (", key), ")");
	if (is_text)
		add_condition(wrapping, SENT_BYTES, "bytea[]",
					  psprintf("convert_to(%s, 'UTF8') = ANY (", key), ")");
	if (key_form_of(InvalidOid, type, InvalidOid) == KEY_WORD)
	{
		add_condition(wrapping, SENT_LEAST, is_integer ? "int8" : name,
					  psprintf("%s >= ", key), "");
		add_condition(wrapping, SENT_GREATEST, is_integer ? "int8" : name,
					  psprintf("%s <= ", key), "");
	}
	if (schema != NULL)
		add_condition(wrapping, SENT_FILTER, psprintf("%s.bloom", schema),
					  psprintf("%s%s OPERATOR(%s.<@) ", key,
							   is_text ? " COLLATE \"C\"" : "", schema),
					  "");
}

/* A length or a precision that is declared here alters values on arrival. */
static const char *
column_as_it_arrives(const Site *site, int key)
{
	Node *column = without_relabeling(plan_output(
		site_node(site), column_of(list_nth(site->keys.expressions, key))));
	int32 typmod = exprTypmod(column);
	Oid type = getBaseTypeAndTypmod(exprType(column), &typmod);
	const char *name = psprintf("c%d", position_of(site, key));

	if (typmod < 0)
		return name;
	return psprintf("%s::%s", name, format_type_with_typemod(type, typmod));
}

/*
 * A far column of another type arrives through its text, which a cast need not
 * agree with: think of char(5) declared as text.  The test for that names no
 * column once it is simplified, so it runs once and costs no index.
 */
static const char *
type_test_for(int position, Oid type)
{
	const char *names = psprintf("'%s'", remote_name_of(type));

	/* The cast of a wider integer could overflow. */
	if (type == INT4OID)
		names = "'int2', 'int4'";
	else if (type == INT8OID)
		names = "'int2', 'int4', 'int8'";
	else if (type == TEXTOID)
		names = "'text', 'varchar'";
	return psprintf(
		"pg_typeof(CASE WHEN false THEN c%d END) = ANY (ARRAY[%s]::regtype[])",
		position, names);
}

static void
wrap_query(const Site *site, SendSpec *spec)
{
	ForeignScan *scan = (ForeignScan *) site_node(site);
	int columns = list_length(list_nth(scan->fdw_private, RETRIEVED_COLUMNS));
	const char *schema = remote_schema_of(scan);
	Wrapping wrapping = {scan, spec};
	const char *type_test =
		type_test_for(position_of(site, spec->column), spec->type);
	StringInfoData rows;

	initStringInfo(&rows);
	appendStringInfo(&rows, "SELECT * FROM (%s) s (", remote_query_of(scan));
	for (int i = 1; i <= columns; i++)
		appendStringInfo(&rows, "c%d%s", i, i < columns ? ", " : ")");
	initStringInfo(&wrapping.sql);
	appendStringInfo(&wrapping.sql, "%s WHERE %s", rows.data, type_test);
	add_conditions(&wrapping, column_as_it_arrives(site, spec->column), schema);
	appendStringInfo(&wrapping.sql, " UNION ALL %s WHERE NOT %s", rows.data,
					 type_test);
	lfirst(list_nth_cell(scan->fdw_private, REMOTE_QUERY)) =
		makeString(wrapping.sql.data);
	spec->takes_filter |= schema != NULL;
	spec->saving += Max(LEAST_FOREIGN_STAKE,
						FOREIGN_STAKE_A_ROW * scan->scan.plan.plan_rows);
}

/* An asynchronous scan must stay its Append's child. */
static Plan **
sender_slot(const Site *site)
{
	return site->parent != NULL ? site->parent : site->slot;
}

/* Takes from the list the sites that can share the first one's parameters. */
static List *
send_to_some(Uses *uses, List *sites)
{
	const Site *first = linitial(sites);
	SendSpec spec = {.filter_id = uses->filter_id,
					 .column = sendable_key(first)};
	List *others = NIL;

	ListCell *cell;

	spec.type = list_nth_oid(first->keys.types, spec.column);
	spec.first_param = edit_add_param(uses->placement, TEXTOID);
	for (int i = 1; i < SENT_PARAMS; i++)
		edit_add_param(uses->placement, TEXTOID);
	foreach(cell, sites)
	{
		Site *site = lfirst(cell);

		if (sender_slot(site) == sender_slot(first) &&
			sendable_key(site) == spec.column &&
			list_nth_oid(site->keys.types, spec.column) == spec.type)
			wrap_query(site, &spec);
		else
			others = lappend(others, site);
	}
	spec_add(edit_relay(uses->placement, sender_slot(first), BLOOM_SEND),
			 SEND_SPEC, &spec);
	uses->most_listed = ALL_KEYS;
	uses->wants_keys_first = true;
	return others;
}

void
foreign_add_sending(Uses *uses)
{
	List *sites = NIL;
	ListCell *cell;

	foreach(cell, uses->sites)
	{
		if (uses->comes_first &&
			foreign_can_take_keys(uses->placement, lfirst(cell)))
			sites = lappend(sites, lfirst(cell));
	}
	while (sites != NIL)
		sites = send_to_some(uses, sites);
}
