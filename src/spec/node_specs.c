/*
 * node_specs.c
 *		How the specs of our nodes are copied, and sent to workers.
 *
 * A spec's numbers and flags go as plain bytes, since only another process of
 * the same server ever reads them.  The nodes that it points to go in the usual
 * way.
 */
#include "postgres.h"

#include "nodes/readfuncs.h"
#include "utils/builtins.h"

#include "spec/node_specs.h"
#include "spec/rescan_specs.h"

#define MOST_NODE_FIELDS 10

typedef struct SpecType
{
	ExtensibleNodeMethods methods;
	Size node_fields[MOST_NODE_FIELDS + 1]; /* their offsets, and then 0 */
} SpecType;

#define SPEC(type)                                                             \
	{                                                                          \
		"Bloom" #type, sizeof(type)                                            \
	}
#define KEY_FIELDS(type)                                                       \
	offsetof(type, keys.expressions), offsetof(type, keys.types),              \
		offsetof(type, keys.families), offsetof(type, keys.collations)

#define WANTED_FIELDS(type)                                                    \
	offsetof(type, wanted.expressions), offsetof(type, wanted.types),          \
		offsetof(type, wanted.families), offsetof(type, wanted.collations)

static SpecType spec_types[] = {
	[BATCH_SPEC] = {SPEC(BatchSpec)},
	[BUILD_SPEC] = {SPEC(BuildSpec),
					{KEY_FIELDS(BuildSpec), offsetof(BuildSpec, replay_columns),
					 offsetof(BuildSpec, range.low.expression),
					 offsetof(BuildSpec, range.high.expression),
					 offsetof(BuildSpec, doubts.operands),
					 offsetof(BuildSpec, doubts.patterns)}},
	[GROUP_SPEC] = {SPEC(GroupSpec),
					{offsetof(GroupSpec, key_columns),
					 offsetof(GroupSpec, carried_columns),
					 offsetof(GroupSpec, aggregates)}},
	[JOIN_SPEC] = {SPEC(JoinSpec), {KEY_FIELDS(JoinSpec)}},
	[PROBE_SPEC] = {SPEC(ProbeSpec),
					{KEY_FIELDS(ProbeSpec), offsetof(ProbeSpec, waits_for),
					 offsetof(ProbeSpec, index.prefix)}},
	[PRUNE_SPEC] = {SPEC(PruneSpec),
					{offsetof(PruneSpec, parents), offsetof(PruneSpec, columns),
					 offsetof(PruneSpec, lineages)}},
	[SCAN_SPEC] = {SPEC(ScanSpec),
				   {offsetof(ScanSpec, guard_counts),
					offsetof(ScanSpec, probes), offsetof(ScanSpec, feeder)}},
	[GATE_SPEC] = {SPEC(GateSpec), {offsetof(GateSpec, built_first)}},
	[SEEK_SPEC] = {SPEC(SeekSpec)},
	[SEND_SPEC] = {SPEC(SendSpec)},
	[WATCH_SPEC] = {SPEC(WatchSpec)},

	[ARM_SPEC] = {SPEC(ArmSpec),
				  {KEY_FIELDS(ArmSpec), WANTED_FIELDS(ArmSpec),
				   offsetof(ArmSpec, array)}},
	[CACHE_SPEC] = {SPEC(CacheSpec), {offsetof(CacheSpec, params)}},
	[LOOKUP_SPEC] = {SPEC(LookupSpec), {offsetof(LookupSpec, columns)}},
	[PARTNER_SPEC] = {SPEC(PartnerSpec), {offsetof(PartnerSpec, arms)}},
	[SET_SPEC] = {SPEC(SetSpec), {KEY_FIELDS(SetSpec), WANTED_FIELDS(SetSpec)}},
};

bool bloom_send_keys = true;

static const SpecType *
type_of(const ExtensibleNode *spec)
{
	return (const SpecType *) GetExtensibleNodeMethods(spec->extnodename,
													   false);
}

/* The size of all that follows the ExtensibleNode. */
static Size
body_size(const SpecType *type)
{
	return type->methods.node_size - sizeof(ExtensibleNode);
}

static Node **
node_field(const ExtensibleNode *spec, Size offset)
{
	return (Node **) ((char *) spec + offset);
}

static void
copy_spec(ExtensibleNode *copy, const ExtensibleNode *spec)
{
	const SpecType *type = type_of(spec);

	memcpy(copy + 1, spec + 1, body_size(type));
	for (const Size *field = type->node_fields; *field != 0; field++)
		*node_field(copy, *field) = copyObject(*node_field(spec, *field));
}

/* The server never compares plans. */
static bool
is_same_spec(const ExtensibleNode *a, const ExtensibleNode *b)
{
	return a == b;
}

static void
write_spec(StringInfo out, const ExtensibleNode *spec)
{
	const SpecType *type = type_of(spec);
	ExtensibleNode *scalars = palloc(type->methods.node_size);
	char *digits = palloc0(2 * body_size(type) + 1);

	/*
	 * Any user can have a plan printed, and addresses are none of their
	 * business.
	 */
	memcpy(scalars, spec, type->methods.node_size);
	for (const Size *field = type->node_fields; *field != 0; field++)
		*node_field(scalars, *field) = NULL;
	hex_encode((const char *) (scalars + 1), body_size(type), digits);
	appendStringInfo(out, " %s", digits);
	for (const Size *field = type->node_fields; *field != 0; field++)
	{
		appendStringInfoChar(out, ' ');
		outNode(out, *node_field(spec, *field));
	}
}

static void
read_spec(ExtensibleNode *spec)
{
	const SpecType *type = type_of(spec);
	int length;
	const char *digits = pg_strtok(&length);

	if ((Size) length != 2 * body_size(type))
		ereport(
			ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			errmsg(
				"plan was made by another version of the bloomfilter library"),
			errhint("After an upgrade, reconnect."));
	hex_decode(digits, (Size) length, (char *) (spec + 1));
	for (const Size *field = type->node_fields; *field != 0; field++)
		*node_field(spec, *field) = nodeRead(NULL, 0);
}

void
bloom_install_specs(void)
{
	for (size_t kind = 0; kind < lengthof(spec_types); kind++)
	{
		ExtensibleNodeMethods *methods = &spec_types[kind].methods;

		methods->nodeCopy = copy_spec;
		methods->nodeEqual = is_same_spec;
		methods->nodeOut = write_spec;
		methods->nodeRead = read_spec;
		RegisterExtensibleNodeMethods(methods);
	}
}

/* A new spec with these fields, which are a struct of its kind. */
void *
spec_make(SpecKind kind, const void *fields)
{
	const ExtensibleNodeMethods *methods = &spec_types[kind].methods;
	ExtensibleNode *spec =
		memcpy(palloc(methods->node_size), fields, methods->node_size);

	spec->type = T_ExtensibleNode;
	spec->extnodename = methods->extnodename;
	return spec;
}

void
spec_add(CustomScan *plan, SpecKind kind, const void *fields)
{
	plan->custom_private =
		lappend(plan->custom_private, spec_make(kind, fields));
}
