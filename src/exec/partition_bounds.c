/*
 * partition_bounds.c
 *		Which partitions of a table can hold no key of a summary.
 *
 * The server's pruning code answers that, for one key or range at a time.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/hash.h"
#include "access/nbtree.h"
#include "access/table.h"
#include "access/tableam.h"
#include "catalog/pg_inherits.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "partitioning/partdesc.h"
#include "partitioning/partprune.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/partcache.h"
#include "utils/rel.h"

#include "exec/partition_bounds.h"

/* Each takes a search of the bounds, and a few hundred bytes for a while. */
#define MOST_RANGES 1024
#define MOST_LISTED 10000

/* One partitioned table, and the keys that its first column is to match. */
typedef struct Level
{
	PartitionPruneContext context;
	const KeyColumn *kept;
	Oid function;
	MemoryContext scratch;
	Bitmapset *matching;
} Level;

static PartitionPruneStep *
make_step(const Level *level, int id, StrategyNumber strategy, Datum value)
{
	PartitionPruneStepOp *step = makeNode(PartitionPruneStepOp);

	step->step.step_id = id;
	step->opstrategy = strategy;
	step->exprs = list_make1(
		makeConst(level->kept->type, -1, level->kept->collation,
				  level->kept->length, value, false, level->kept->by_value));
	step->cmpfns = list_make1_oid(level->function);
	return &step->step;
}

static List *
steps_for_range(const Level *level, KeyRange range)
{
	PartitionPruneStepCombine *both;

	if (level->context.strategy == PARTITION_STRATEGY_HASH)
		return list_make1(
			make_step(level, 0, HTEqualStrategyNumber, range.low));
	if (range.low == range.high)
		return list_make1(
			make_step(level, 0, BTEqualStrategyNumber, range.low));
	both = makeNode(PartitionPruneStepCombine);
	both->step.step_id = 2;
	both->combineOp = PARTPRUNE_COMBINE_INTERSECT;
	both->source_stepids = list_make2_int(0, 1);
	return list_make3(
		make_step(level, 0, BTGreaterEqualStrategyNumber, range.low),
		make_step(level, 1, BTLessEqualStrategyNumber, range.high), both);
}

static void
match_range(Level *level, KeyRange range)
{
	MemoryContext previous = MemoryContextSwitchTo(level->scratch);
	Bitmapset *matching =
		get_matching_partitions(&level->context, steps_for_range(level, range));

	MemoryContextSwitchTo(previous);
	level->matching = bms_add_members(level->matching, matching);
	MemoryContextReset(level->scratch);
	CHECK_FOR_INTERRUPTS();
}

/* False if the set says too little for this kind of partitioning. */
static bool
match_keys(Level *level, const KeySet *set, int column, Oid family)
{
	KeyRange *ranges;
	int count;

	/* Only single keys can skip hash partitions, or a list's default one. */
	if (level->context.strategy != PARTITION_STRATEGY_RANGE &&
		key_set_is_exact(set) && set->shape.keys <= MOST_LISTED)
	{
		Datum *values = key_set_list(set, column);

		for (uint64 i = 0;
			 i < set->shape.keys &&
			 bms_num_members(level->matching) < level->context.nparts;
			 i++)
			match_range(level, (KeyRange){values[i], values[i]});
		return true;
	}
	if (level->context.strategy == PARTITION_STRATEGY_HASH)
		return false;
	count = key_set_ranges(set, column, family, MOST_RANGES, &ranges);
	for (int i = 0; i < count; i++)
		match_range(level, ranges[i]);
	return count >= 0;
}

/*
 * Add the partitions of one table that hold no key.  One that was attached or
 * detached since planning is in no lineage, or is not added, and so is read.
 * May leak into the current context.
 */
List *
partitions_add_keyless(List *excluded, Relation parent, const KeySet *set,
					   int column)
{
	PartitionKey key = RelationGetPartitionKey(parent);
	PartitionDirectory directory =
		CreatePartitionDirectory(CurrentMemoryContext, true);
	PartitionDesc partitions = PartitionDirectoryLookup(directory, parent);
	const KeyColumn *kept = &set->layout.columns->column[column];
	Oid family = key->partopfamily[0];
	Level level = {
		.context = {.strategy = (char) key->strategy,
					.partnatts = key->partnatts,
					.nparts = partitions->nparts,
					.boundinfo = partitions->boundinfo,
					.partcollation = key->partcollation,
					.partsupfunc = key->partsupfunc,
					.stepcmpfuncs =
						palloc0(3 * (size_t) key->partnatts * sizeof(FmgrInfo)),
					.ppccontext = CurrentMemoryContext},
		.kept = kept,
		.function = key->strategy == PARTITION_STRATEGY_HASH
						? get_opfamily_proc(family, kept->type, kept->type,
											HASHEXTENDED_PROC)
						: get_opfamily_proc(family, key->partopcintype[0],
											kept->type, BTORDER_PROC),
		.scratch = AllocSetContextCreate(CurrentMemoryContext, "pruning steps",
										 ALLOCSET_SMALL_SIZES),
	};

	if (partitions->nparts > 0 && OidIsValid(level.function) &&
		match_keys(&level, set, column, family))
	{
		for (int i = 0; i < partitions->nparts; i++)
		{
			if (!bms_is_member(i, level.matching))
				excluded = lappend_oid(excluded, partitions->oids[i]);
		}
	}
	DestroyPartitionDirectory(directory);
	return excluded;
}

/*
 * Add the table's partitions, if all were attached before the snapshot.  Only
 * then do the rows that it sees lie within today's bounds: attaching checks the
 * rows of its own time, and narrows the default partition.
 */
List *
partitions_add_settled(List *settled, Oid parent, Snapshot snapshot)
{
	Relation catalog = table_open(InheritsRelationId, AccessShareLock);
	int length = list_length(settled);
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&key, Anum_pg_inherits_inhparent, BTEqualStrategyNumber,
				F_OIDEQ, ObjectIdGetDatum(parent));
	scan =
		systable_beginscan(catalog, InheritsParentIndexId, true, NULL, 1, &key);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		if (!table_tuple_satisfies_snapshot(catalog, scan->slot, snapshot))
		{
			settled = list_truncate(settled, length);
			break;
		}
		settled = lappend_oid(settled,
							  ((Form_pg_inherits) GETSTRUCT(tuple))->inhrelid);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return settled;
}
