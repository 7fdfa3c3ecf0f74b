/*
 * implied_probe.c
 *		Dropping a probe by hand that a runtime filter has made needless.
 *
 * In "p.k = u.k AND p.k <@ (SELECT bloom_agg(k) FROM u WHERE ...)" the probe
 * passes every row that has a partner, provided that the join's u is restricted
 * at least as much as the subquery's.  It then decides nothing, and would only
 * have u read twice.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/restrictinfo.h"
#include "rewrite/rewriteManip.h"

#include "plan/explicit/implied_probe.h"
#include "plan/pushdown/origin.h"
#include "spec/join_keys.h"
#include "type/probe_call.h"

/* The call, if that is all of the subquery, and it reads all of one table. */
static const Aggref *
only_aggregate_of(const PlannerInfo *subquery)
{
	const Query *query = subquery->parse;
	const Aggref *call;

	if (list_length(query->targetList) != 1 ||
		list_length(query->rtable) != 1 || query->groupClause != NIL ||
		query->groupingSets != NIL || subquery->hasHavingQual ||
		query->limitCount != NULL || query->limitOffset != NULL ||
		query->setOperations != NULL)
		return NULL;
	call = (const Aggref *) linitial_node(TargetEntry, query->targetList)->expr;
	return IsA(call, Aggref) && call->aggfilter == NULL &&
				   is_bloom_agg(call->aggfnoid)
			   ? call
			   : NULL;
}

/* Is each row that the join's table returns one that the subquery's does? */
static bool
restricts_no_more(const PlannerInfo *subquery, const Table *table)
{
	const RangeTblEntry *entry = subquery->simple_rte_array[1];
	List *own = extract_actual_clauses(table->rel->baserestrictinfo, false);
	ListCell *cell;

	if (entry->rtekind != RTE_RELATION || entry->relid != table->entry->relid ||
		entry->inh || entry->tablesample != NULL ||
		subquery->simple_rel_array[1] == NULL)
		return false;
	foreach(cell, subquery->simple_rel_array[1]->baserestrictinfo)
	{
		Node *clause =
			(Node *) copyObject(lfirst_node(RestrictInfo, cell)->clause);

		ChangeVarNodes(clause, 1, (int) table->rel->relid, 0);
		if (expression_has_effects(NULL, clause) ||
			expression_reads_settings(NULL, clause) ||
			!list_member(own, clause))
			return false;
	}
	return true;
}

/* The filter's idea of equal must be the join's: one type, compared exactly. */
static bool
hashes_as_joined(const JoinKeys *keys, Node *probed, Oid collation, Node *added,
				 Oid added_collation)
{
	Oid type = exprType(without_relabeling(probed));
	Oid declared = linitial_oid(keys->types);
	Oid family = linitial_oid(keys->families);

	return type == exprType(without_relabeling(added)) &&
		   type == exprType(probed) && type == exprType(added) &&
		   (type == declared || (type == VARCHAROID && declared == TEXTOID)) &&
		   key_form_of(family, declared, linitial_oid(keys->collations)) !=
			   KEY_OPAQUE &&
		   key_form_of(family, declared, collation) != KEY_OPAQUE &&
		   key_form_of(family, declared, added_collation) != KEY_OPAQUE;
}

static bool
is_implied(Placement *placement, HashJoin *join, const JoinKeys *inner,
		   const ProbeCall *probe)
{
	const Table *scanned = table_of_scan(placement->tables, outerPlan(join));
	const SubPlan *init_plan =
		init_plan_of(&placement->safety, (Param *) probe->filter);
	const PlannerInfo *subquery;
	const Aggref *call;
	List *origins;
	Node *added;
	ListCell *cell;

	/* No other scan has a copy of this clause, and so of the parameter. */
	if (init_plan == NULL || scanned == NULL ||
		scanned->rel->reloptkind != RELOPT_BASEREL ||
		subplan_answer(&placement->safety, HAS_EFFECTS, init_plan->plan_id))
		return false;
	subquery = list_nth(scanned->root->glob->subroots, init_plan->plan_id - 1);
	if (subquery->parent_root != scanned->root ||
		(call = only_aggregate_of(subquery)) == NULL ||
		!expression_is_safe_anywhere((Node *) call->args))
		return false;
	added = (Node *) linitial_node(TargetEntry, call->args)->expr;
	if (!hashes_as_joined(inner, probe->key, probe->collation, added,
						  call->inputcollid))
		return false;

	origins = origins_of_output(
		placement, outerPlan(innerPlan(join)), linitial(inner->expressions),
		linitial_oid(inner->types), kind_of_key(inner, 0));
	foreach(cell, origins)
	{
		const Origin *origin = lfirst(cell);
		const Table *table =
			table_of_scan(placement->tables, linitial(origin->scans));

		if (list_length(origin->scans) == 1 && table != NULL &&
			linitial_int(origin->columns) == column_of(added) &&
			restricts_no_more(subquery, table))
			return true;
	}
	return false;
}

/* A Gather computes its workers' parameters whether they need them or not. */
static void
forget_param(Plan *plan, int param)
{
	List *children = plan_child_slots(plan);
	ListCell *cell;

	if (IsA(plan, Gather))
		((Gather *) plan)->initParam =
			bms_del_member(((Gather *) plan)->initParam, param);
	else if (IsA(plan, GatherMerge))
		((GatherMerge *) plan)->initParam =
			bms_del_member(((GatherMerge *) plan)->initParam, param);
	foreach(cell, children)
		forget_param(*(Plan **) lfirst(cell), param);
}

/* The probe must guard nothing: more rows now get as far as the join. */
static bool
guards_nothing(Placement *placement, const CustomScan *scan, Node *clause)
{
	return !expression_may_fail(
		&placement->safety,
		(Node *) list_make3(
			scan->scan.plan.targetlist, scan->scan.plan.qual,
			list_delete_ptr(list_copy(scan->custom_exprs), clause)));
}

/* The join's own filter must be in the scan that is its outer side. */
void
drop_implied_probes(Placement *placement, HashJoin *join, const JoinKeys *outer,
					const JoinKeys *inner)
{
	CustomScan *scan = (CustomScan *) outerPlan(join);
	AttrNumber output = column_of(linitial(outer->expressions));
	ListCell *cell;

	if (!is_bloom_node(&scan->scan.plan, BLOOM_SCAN) ||
		scan_spec_of(scan)->probes == NIL || output == InvalidAttrNumber ||
		list_length(join->hashclauses) > 1 ||
		!join_drops_unmatched(join->join.jointype, false))
		return;
	foreach(cell, scan->custom_exprs)
	{
		ProbeCall probe;

		if (!probe_call_of_clause(lfirst(cell), &probe) ||
			!IsA(probe.filter, Param) ||
			column_of(probe.key) == InvalidAttrNumber ||
			column_of(probe.key) !=
				column_of(plan_output(&scan->scan.plan, output)) ||
			!guards_nothing(placement, scan, lfirst(cell)) ||
			!is_implied(placement, join, inner, &probe))
			continue;
		edit_drop_clause(scan, foreach_current_index(cell));
		forget_param(placement->statement->planTree,
					 ((Param *) probe.filter)->paramid);
		return;
	}
}
