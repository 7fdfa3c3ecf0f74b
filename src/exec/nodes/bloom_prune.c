/*
 * bloom_prune.c
 *		Bloom Prune: has an Append skip the partitions that hold no key.
 *
 * Before each pass we ask partition_bounds.c which those are.  The Append then
 * gets a pruning state whose answer is already known, and skips them in its own
 * way: in parallel, and among asynchronous children too.
 *
 * The keys can come late: a hash join may ask for a row first, and a second
 * reading has to be earned.  A plain Append then skips among those to come.
 */
#include "postgres.h"

#include "access/table.h"
#include "exec/executor.h"
#include "executor/execPartition.h"
#include "utils/builtins.h"
#include "utils/memutils.h"

#include "exec/summary/source.h"
#include "exec/partition_bounds.h"

typedef struct Pruner
{
	SummaryUse use;
	const PruneSpec *spec;

	/* The planned children that the set of this generation rules out. */
	uint64 generation;
	Bitmapset *excluded;
} Pruner;

typedef struct BloomPrune
{
	BloomNode node;
	PartitionPruneState *original; /* the Append's own, or NULL */
	PartitionPruneState *answer;
	MemoryContext pass_context;
	bool is_in_pass;
	bool awaits_keys;
} BloomPrune;

static bool
sorted_list_has(const List *tables, Oid table)
{
	return tables != NIL &&
		   bsearch(&table, tables->elements, (size_t) tables->length,
				   sizeof(ListCell), oid_cmp) != NULL;
}

/*
 * A table's bounds say nothing of a partition that came to it after the
 * snapshot.
 */
static bool
is_excluded(List *lineage, const List *keyless, const List *settled)
{
	ListCell *cell;

	foreach(cell, lineage)
	{
		if (!sorted_list_has(settled, lfirst_oid(cell)))
			return false;
		if (sorted_list_has(keyless, lfirst_oid(cell)))
			return true;
	}
	return false;
}

/* Pruning at the executor's start may have left some planned children out. */
typedef struct Children
{
	List *planned;
	PlanState **started;
	int count;
	PartitionPruneState **prune_state;
} Children;

static Children
children_of(PlanState *state)
{
	AppendState *append = (AppendState *) state;
	MergeAppendState *merge = (MergeAppendState *) state;

	if (IsA(state, AppendState))
		return (Children){((Append *) state->plan)->appendplans,
						  append->appendplans, append->as_nplans,
						  &append->as_prune_state};
	return (Children){((MergeAppend *) state->plan)->mergeplans,
					  merge->mergeplans, merge->ms_nplans,
					  &merge->ms_prune_state};
}

static List *
find_keyless(const PruneSpec *spec, const KeySet *set)
{
	List *keyless = NIL;
	ListCell *parent;
	ListCell *column;

	forboth(parent, spec->parents, column, spec->columns)
	{
		/*
		 * An open cursor does not keep a table without partitions from being
		 * dropped.
		 */
		Relation table = try_table_open(lfirst_oid(parent), AccessShareLock);

		if (table == NULL)
			continue;
		keyless =
			partitions_add_keyless(keyless, table, set, lfirst_int(column));
		table_close(table, NoLock);
	}
	list_sort(keyless, list_oid_cmp);
	return keyless;
}

static List *
find_settled(const PruneSpec *spec, Snapshot snapshot)
{
	List *parents = NIL;
	List *settled = NIL;
	ListCell *lineage;
	ListCell *cell;

	foreach(lineage, spec->lineages)
	{
		for_each_from(cell, (List *) lfirst(lineage), 1)
			parents = list_append_unique_oid(parents, lfirst_oid(cell));
	}
	foreach(cell, parents)
		settled = partitions_add_settled(settled, lfirst_oid(cell), snapshot);
	list_sort(settled, list_oid_cmp);
	return settled;
}

/*
 * The bounds are read first, so that the check covers every partition in them.
 */
static void
find_excluded(Pruner *pruner, const KeySet *set)
{
	SummarySource *source = pruner->use.source;
	List *keyless = find_keyless(pruner->spec, set);
	List *settled =
		keyless != NIL ? find_settled(pruner->spec,
									  source->node.css.ss.ps.state->es_snapshot)
					   : NIL;
	MemoryContext previous =
		MemoryContextSwitchTo(GetMemoryChunkContext(pruner));
	ListCell *cell;

	bms_free(pruner->excluded);
	pruner->excluded = NULL;
	foreach(cell, pruner->spec->lineages)
	{
		if (is_excluded(lfirst(cell), keyless, settled))
			pruner->excluded =
				bms_add_member(pruner->excluded, foreach_current_index(cell));
	}
	MemoryContextSwitchTo(previous);
	pruner->generation = source->generation;
}

static Bitmapset *
apply_pruner(Pruner *pruner, const Children *children, Bitmapset *valid)
{
	const KeySet *set = source_key_set(pruner->use.source);
	int planned = 0;

	if (set == NULL)
		return valid;
	if (pruner->generation != pruner->use.source->generation)
		find_excluded(pruner, set);
	for (int i = 0; i < children->count; i++)
	{
		while (((Plan *) list_nth(children->planned, planned))->plan_node_id !=
			   children->started[i]->plan->plan_node_id)
			planned++;
		if (bms_is_member(planned, pruner->excluded))
			valid = bms_del_member(valid, i);
	}
	return valid;
}

/* Have the Append ask its pruning state anew. */
static void
forget_valid_children(PlanState *state)
{
	AppendState *append = (AppendState *) state;
	MergeAppendState *merge = (MergeAppendState *) state;

	if (IsA(state, MergeAppendState))
	{
		bms_free(merge->ms_valid_subplans);
		merge->ms_valid_subplans = NULL;
		return;
	}
	bms_free(append->as_valid_subplans);
	bms_free(append->as_valid_asyncplans);
	append->as_valid_subplans = NULL;
	append->as_valid_asyncplans = NULL;
	FORGET_VALID_SUBPLANS(append);
}

static bool
has_all_keys(const BloomPrune *own)
{
	ListCell *cell;

	foreach(cell, own->node.uses)
	{
		if (source_key_set(((SummaryUse *) lfirst(cell))->source) == NULL)
			return false;
	}
	return true;
}

/* Those of the children that could have a row for us, in the pass's memory. */
static Bitmapset *
prune(BloomPrune *own, const Bitmapset *candidates)
{
	MemoryContext previous = MemoryContextSwitchTo(own->pass_context);
	Children children = children_of(outerPlanState(own));
	Bitmapset *valid = bms_copy(candidates);
	ListCell *cell;

	foreach(cell, own->node.uses)
		valid = apply_pruner(lfirst(cell), &children, valid);
	MemoryContextSwitchTo(previous);
	own->node.counters->partitions_skipped +=
		bms_num_members(candidates) - bms_num_members(valid);
	return valid;
}

static void
begin_pass(BloomPrune *own)
{
	PlanState *append = outerPlanState(own);
	Children children = children_of(append);
	Bitmapset *candidates;
	ListCell *cell;

	if (append->chgParam != NULL)
		ExecReScan(append);
	MemoryContextReset(own->pass_context);
	if (own->original != NULL && own->original->do_exec_prune)
		candidates = FIND_MATCHING_SUBPLANS(own->original);
	else
		candidates = bms_add_range(NULL, 0, children.count - 1);
	foreach(cell, own->node.uses)
	{
		const Pruner *pruner = lfirst(cell);

		source_stake(pruner->use.source,
					 pruner->spec->saving * bms_num_members(candidates) /
						 list_length(pruner->spec->lineages));
	}

	own->answer->other_subplans = prune(own, candidates);
	bms_free(candidates);
	*children.prune_state = own->answer;
	forget_valid_children(append);
	own->node.counters->passes++;
	own->is_in_pass = true;
	own->awaits_keys =
		IsA(append, AppendState) && !append->plan->parallel_aware &&
		((AppendState *) append)->as_nasyncplans == 0 && !has_all_keys(own);
}

static void
prune_late(BloomPrune *own)
{
	AppendState *append = (AppendState *) outerPlanState(own);
	Bitmapset *coming;
	Bitmapset *valid;

	own->awaits_keys = false;
	if (append->as_whichplan < 0)
		return;
	coming = bms_copy(append->as_valid_subplans);
	for (int i = 0; i <= append->as_whichplan; i++)
		coming = bms_del_member(coming, i);
	valid = bms_add_member(bms_copy(prune(own, coming)), append->as_whichplan);
	bms_free(coming);
	bms_free(append->as_valid_subplans);
	append->as_valid_subplans = valid;
}

static TupleTableSlot *
prune_exec(CustomScanState *state)
{
	BloomPrune *own = (BloomPrune *) state;

	if (unlikely(!own->is_in_pass))
		begin_pass(own);
	else if (unlikely(own->awaits_keys) && has_all_keys(own))
		prune_late(own);
	return ExecProcNode(outerPlanState(state));
}

static void
prune_begin(CustomScanState *state, EState *estate, int eflags)
{
	BloomPrune *own = (BloomPrune *) state;
	ListCell *cell;

	relay_begin(&own->node, 1, eflags);
	foreach(cell, plan_of_node(&own->node)->custom_private)
	{
		Pruner *pruner = palloc0(sizeof(Pruner));

		pruner->spec = lfirst(cell);
		pruner->use.filter_id = pruner->spec->filter_id;
		own->node.uses = lappend(own->node.uses, pruner);
	}
	own->original = *children_of(outerPlanState(state)).prune_state;
	own->pass_context = AllocSetContextCreate(
		CurrentMemoryContext, "Bloom Prune", ALLOCSET_DEFAULT_SIZES);
	own->answer = palloc0(sizeof(PartitionPruneState));
	own->answer->do_exec_prune = true;
	own->answer->prune_context = AllocSetContextCreate(
		CurrentMemoryContext, "Bloom Prune answer", ALLOCSET_SMALL_SIZES);
}

static void
prune_rescan(CustomScanState *state)
{
	((BloomPrune *) state)->is_in_pass = false;
	relay_rescan(state);
}

static void
prune_explain(CustomScanState *state, List *ancestors, ExplainState *es)
{
	const BloomNode *node = (const BloomNode *) state;
	List *filters = NIL;
	ListCell *cell;

	foreach(cell, node->uses)
		filters = lappend(
			filters, psprintf("%d", ((SummaryUse *) lfirst(cell))->filter_id));
	ExplainPropertyList("Prunes By Runtime Filter", filters, es);

	/* The mean of a pass, since each process and each loop makes one. */
	if (es->analyze && node->counters->passes > 0)
		ExplainPropertyInteger(
			"Partitions Skipped", NULL,
			node->counters->partitions_skipped / node->counters->passes, es);
}

static const CustomExecMethods prune_exec_methods = {
	.CustomName = "Bloom Prune",
	.BeginCustomScan = prune_begin,
	.ExecCustomScan = prune_exec,
	.ReScanCustomScan = prune_rescan,
	.EndCustomScan = node_end,
	COUNTERS_METHODS,
	.ExplainCustomScan = prune_explain,
};

Node *
bloom_prune_create(CustomScan *plan)
{
	return node_create(sizeof(BloomPrune), &prune_exec_methods);
}
