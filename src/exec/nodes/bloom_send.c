/*
 * bloom_send.c
 *		Bloom Send: gives the foreign scans under it a summary to send along.
 *
 * The planner has added conditions to their queries that hold for every row
 * while their parameters are NULL; see plan/uses/foreign.c.  Before each
 * pass we set those that suit the keys.  They are text, as postgres_fdw would
 * make them anyway.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "exec/executor.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"

#include "exec/summary/source.h"
#include "filter/builder.h"
#include "key/key.h"
#include "type/text_form.h"
#include "type/value.h"

/* The far side takes about a microsecond to plan for each. */
#define MOST_LISTED 10000

#define SENT_RATE 0.005

/* What went, for EXPLAIN. */
typedef enum SentForm
{
	SENT_AS_NOTHING,
	SENT_AS_RANGE,
	SENT_AS_FILTER,
	SENT_AS_LIST,
} SentForm;

typedef struct Sender
{
	SummaryUse use;
	const SendSpec *spec;
	ParamExecData *params;

	/* Their values are those of the set of this generation; of none if 0. */
	uint64 generation;
	MemoryContext context;
} Sender;

typedef struct BloomSend
{
	BloomNode node;
	bool has_sent;
} BloomSend;

/* Keys as values of the foreign column's type. */
typedef struct Keys
{
	Oid type;
	Datum *values;
	int count;
	bool is_ascii;
} Keys;

static bool
is_ascii(const text *value)
{
	for (Size i = 0; i < VARSIZE_ANY_EXHDR(value); i++)
	{
		if (IS_HIGHBIT_SET(VARDATA_ANY(value)[i]))
			return false;
	}
	return true;
}

/* An integer that the column's type cannot hold matches no row. */
static bool
convert_integer(int64 word, Oid type, Datum *value)
{
	*value =
		type == INT8OID ? Int64GetDatum(word) : Int32GetDatum((int32) word);
	return type == INT8OID ||
		   word == (type == INT4OID ? (int32) word : (int16) word);
}

static Keys
list_keys(const KeySet *set, const SendSpec *spec)
{
	const KeyColumn *kept = &set->layout.columns->column[spec->column];
	Keys keys = {spec->type, key_set_list(set, spec->column), 0, true};

	for (uint64 i = 0; i < set->shape.keys; i++)
	{
		Datum value = keys.values[i];

		if (key_is_integer(keys.type) &&
			!convert_integer(word_of(value, kept->length), keys.type, &value))
			continue;
		if (kept->type == NAMEOID)
			value = CStringGetTextDatum(NameStr(*DatumGetName(value)));
		if (keys.type == TEXTOID || keys.type == BPCHAROID)
			keys.is_ascii = keys.is_ascii && is_ascii(DatumGetTextPP(value));
		keys.values[keys.count++] = value;
	}
	return keys;
}

/* In a form that reads the same under any settings. */
static char *
output_value(Oid type, Datum value)
{
	int level = NewGUCNestLevel();
	Oid function;
	bool is_varlena;
	char *result;

	set_config_option("datestyle", "ISO", PGC_USERSET, PGC_S_SESSION,
					  GUC_ACTION_SAVE, true, 0, false);
	getTypeOutputInfo(type, &function, &is_varlena);
	result = OidOutputFunctionCall(function, value);
	AtEOXact_GUC(true, level);
	return result;
}

static char *
output_list(const Keys *keys, Oid type)
{
	int16 length;
	bool by_value;
	char alignment;

	get_typlenbyvalalign(type, &length, &by_value, &alignment);
	return output_value(
		get_array_type(type),
		PointerGetDatum(construct_array(keys->values, keys->count, type, length,
										by_value, alignment)));
}

static char *
output_filter(const Keys *keys)
{
	KeyType *type = key_type_resolve(
		keys->type,
		type_is_collatable(keys->type) ? C_COLLATION_OID : InvalidOid,
		CurrentMemoryContext);
	BfWorkspace workspace = bloom_workspace(CurrentMemoryContext);
	BfMemory memory = bloom_current_memory();
	int64_t capacity = Max(keys->count, 1);
	BfBuilder builder;
	BfFilter filter;
	BfValue value;
	BfPart shape;

	bloom_check(bf_shape_for_rate(&shape, NULL, SENT_RATE, &capacity));
	bf_builder_init(&builder, &shape, &workspace);
	for (int i = 0; i < keys->count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		bloom_check(
			bf_builder_add(&builder, key_hash_one(type, keys->values[i])));
	}
	bloom_check(
		bf_builder_finish(&builder, bf_family(type->family), &value, &memory));
	filter = bloom_from_datum(bloom_to_datum(value));
	return bloom_write_text(&filter, &memory);
}

/* Returns its length. */
static int64
set_param(const Sender *sender, SentParam which, const char *value)
{
	sender->params[which].value = CStringGetTextDatum(value);
	sender->params[which].isnull = false;
	return (int64) strlen(value);
}

/*
 * The far side's encoding may lack a character, and a parameter with one would
 * fail.  So text beyond ASCII goes as its UTF-8 bytes, or as hashes of those.
 */
static SentForm
send_keys(const Sender *sender, const Keys *keys, int64 *size)
{
	bool is_utf8 = GetDatabaseEncoding() == PG_UTF8;

	if (keys->count <= MOST_LISTED && (keys->is_ascii || is_utf8))
	{
		*size += set_param(
			sender, keys->is_ascii ? SENT_LIST : SENT_BYTES,
			output_list(keys, keys->is_ascii ? keys->type : BYTEAOID));
		return SENT_AS_LIST;
	}
	if (!sender->spec->takes_filter ||
		(type_is_collatable(keys->type) && !is_utf8))
		return SENT_AS_NOTHING;
	*size += set_param(sender, SENT_FILTER, output_filter(keys));
	return SENT_AS_FILTER;
}

static void
send_summary(const Sender *sender, const KeySet *set, Counters *counters)
{
	const KeyColumn *kept = &set->layout.columns->column[sender->spec->column];
	SentForm form = SENT_AS_NOTHING;
	int64 size = 0;
	KeyRange *range;

	if (key_set_is_exact(set) &&
		(set->shape.keys <= MOST_LISTED || sender->spec->takes_filter))
	{
		Keys keys = list_keys(set, sender->spec);

		form = send_keys(sender, &keys, &size);
	}

	/* Only words are in the same order on every server. */
	if (form != SENT_AS_LIST && kept->form == KEY_WORD &&
		key_set_ranges(set, sender->spec->column, InvalidOid, 1, &range) == 1)
	{
		size +=
			set_param(sender, SENT_LEAST, output_value(kept->type, range->low));
		size += set_param(sender, SENT_GREATEST,
						  output_value(kept->type, range->high));
		form = Max(form, SENT_AS_RANGE);
	}
	counters_note_size(counters, size, (int64) set->shape.keys, form);
}

static void
set_params(Sender *sender, Counters *counters)
{
	const KeySet *set = NULL;
	MemoryContext previous;

	if (bloom_send_keys)
	{
		source_stake(sender->use.source, sender->spec->saving);
		set = source_key_set(sender->use.source);
	}
	if (set != NULL && sender->generation == sender->use.source->generation)
		return;
	for (int i = 0; i < SENT_PARAMS; i++)
		sender->params[i].isnull = true;
	sender->generation = set != NULL ? sender->use.source->generation : 0;
	MemoryContextReset(sender->context);
	previous = MemoryContextSwitchTo(sender->context);
	if (set != NULL)
		send_summary(sender, set, counters);
	MemoryContextSwitchTo(previous);
}

static TupleTableSlot *
send_exec(CustomScanState *state)
{
	BloomSend *own = (BloomSend *) state;

	for (int i = 0; !own->has_sent && i < list_length(own->node.uses); i++)
		set_params(list_nth(own->node.uses, i), &own->node.counters[i]);
	own->has_sent = true;
	return ExecProcNode(outerPlanState(state));
}

static void
send_begin(CustomScanState *state, EState *estate, int eflags)
{
	BloomSend *own = (BloomSend *) state;
	List *specs = ((CustomScan *) state->ss.ps.plan)->custom_private;
	ListCell *cell;

	relay_begin(&own->node, list_length(specs), eflags);
	foreach(cell, specs)
	{
		Sender *sender = palloc0(sizeof(Sender));

		sender->spec = lfirst(cell);
		sender->use.filter_id = sender->spec->filter_id;
		sender->params = &estate->es_param_exec_vals[sender->spec->first_param];
		sender->context = AllocSetContextCreate(
			CurrentMemoryContext, "Bloom Send", ALLOCSET_DEFAULT_SIZES);
		own->node.uses = lappend(own->node.uses, sender);
	}
}

static void
send_rescan(CustomScanState *state)
{
	((BloomSend *) state)->has_sent = false;
	relay_rescan(state);
}

static void
send_explain(CustomScanState *state, List *ancestors, ExplainState *es)
{
	static const char *const forms[] = {"nothing", "range", "Bloom filter",
										"list"};
	const BloomNode *node = (const BloomNode *) state;
	ListCell *cell;

	ExplainOpenGroup("Sent Keys", "Sent Keys", false, es);
	foreach(cell, node->uses)
	{
		const Counters *counters = &node->counters[foreach_current_index(cell)];

		ExplainOpenGroup("Sent", NULL, true, es);
		ExplainPropertyInteger("Sends Runtime Filter", NULL,
							   ((SummaryUse *) lfirst(cell))->filter_id, es);
		if (es->analyze)
		{
			es->indent += es->format == EXPLAIN_FORMAT_TEXT;
			ExplainPropertyText("Sent As", forms[counters->form], es);
			ExplainPropertyInteger("Sent Size", "bytes", counters->size, es);
			es->indent -= es->format == EXPLAIN_FORMAT_TEXT;
		}
		ExplainCloseGroup("Sent", NULL, true, es);
	}
	ExplainCloseGroup("Sent Keys", "Sent Keys", false, es);
}

static const CustomExecMethods send_exec_methods = {
	.CustomName = "Bloom Send",
	.BeginCustomScan = send_begin,
	.ExecCustomScan = send_exec,
	.ReScanCustomScan = send_rescan,
	.EndCustomScan = node_end,
	COUNTERS_METHODS,
	.ExplainCustomScan = send_explain,
};

Node *
bloom_send_create(CustomScan *plan)
{
	return node_create(sizeof(BloomSend), &send_exec_methods);
}
