/*
 * origin.c
 *		Which table's column a key in a plan comes from.
 *
 * A column is followed down through the nodes that are known to pass values
 * on unchanged.  At an inner or a semi join it may be followed to the other
 * side too, if the join equates it with a column there.  So a key can have
 * several origins, and each of them holds all its values.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"

#include "plan/pushdown/origin.h"

/* CTEs can name each other so that a plan has very many ways down. */
#define MOST_CTES 8

typedef struct Trace
{
	const Placement *placement;
	KeyKind kind;
	int ctes_left;
} Trace;

static List *trace_output(Trace *trace, Plan *plan, AttrNumber column,
						  Oid type);

static List *
origin_at(Plan *scan, AttrNumber column, Oid type)
{
	Origin *origin;

	if (column == InvalidAttrNumber)
		return NIL;
	origin = palloc(sizeof(Origin));
	*origin = (Origin){list_make1(scan), list_make1_int(column), type, true};
	return list_make1(origin);
}

static List *
unless_thinned(List *origins, bool may_thin)
{
	ListCell *cell;

	foreach(cell, origins)
		((Origin *) lfirst(cell))->may_thin &= may_thin;
	return origins;
}

/* Add the first of a child's origins to the union.  False if it has none. */
static bool
add_to_union(Origin *all, List *origins)
{
	const Origin *first = origins != NIL ? linitial(origins) : NULL;

	if (first == NULL || (all->scans != NIL && first->type != all->type))
		return false;
	all->scans = list_concat(all->scans, first->scans);
	all->columns = list_concat(all->columns, first->columns);
	all->type = first->type;
	all->is_in_cte |= first->is_in_cte;
	return true;
}

static List *
trace_append(Trace *trace, Plan *append, AttrNumber column, Oid type)
{
	List *children = plan_child_slots(append);
	Origin *all = palloc0(sizeof(Origin));
	ListCell *cell;

	foreach(cell, children)
	{
		if (!add_to_union(all, trace_output(trace, *(Plan **) lfirst(cell),
											column, type)))
			return NIL;
	}
	return children != NIL ? list_make1(all) : NIL;
}

/* Where a nested loop hands the column to a scan of its inner side. */
static List *
trace_look_ups(Trace *trace, NestLoop *loop, AttrNumber column)
{
	List *origins = NIL;
	ListCell *cell;

	if (loop->join.jointype != JOIN_INNER && loop->join.jointype != JOIN_SEMI)
		return NIL;
	foreach(cell, loop->nestParams)
	{
		const NestLoopParam *param = lfirst(cell);
		JoinKeys key;
		List *found;

		if (column_of((Node *) param->paramval) != column)
			continue;
		found = origins_of_param(trace->placement, innerPlan(loop),
								 param->paramno, &key);
		if (found != NIL && linitial_oid(key.families) == trace->kind.family &&
			linitial_oid(key.collations) == trace->kind.collation)
			origins = list_concat(origins, found);
	}
	return origins;
}

static List *
trace_join(Trace *trace, Plan *join, Node *key, Oid type)
{
	bool of_inner = join_side_of(key) == INNER_VAR;
	Plan *sides[] = {outerPlan(join), innerPlan(join)};
	List *origins = unless_thinned(
		trace_output(trace, sides[of_inner], column_of(key), type),
		join_carries_side(((Join *) join)->jointype, of_inner));
	Node *twin = join_twin_of(join, of_inner, key, trace->kind, &type);

	if (twin != NULL)
		origins = list_concat(origins, trace_output(trace, sides[!of_inner],
													column_of(twin), type));
	if (IsA(join, NestLoop) && !of_inner)
		origins = list_concat(
			origins, trace_look_ups(trace, (NestLoop *) join, column_of(key)));
	return origins;
}

static List *
trace_cte(Trace *trace, const CteScan *scan, AttrNumber column, Oid type)
{
	List *subplans = trace->placement->statement->subplans;
	List *origins;
	ListCell *cell;

	if (trace->ctes_left-- <= 0)
		return NIL;
	origins = trace_output(trace, list_nth(subplans, scan->ctePlanId - 1),
						   column, type);
	foreach(cell, origins)
		((Origin *) lfirst(cell))->is_in_cte = true;
	return unless_thinned(origins, false);
}

/* The key is one of the node's own expressions. */
static List *
trace_input(Trace *trace, Plan *plan, Node *key, Oid type)
{
	AttrNumber column = column_of(key);

	check_stack_depth();
	if (column == InvalidAttrNumber)
		return NIL;
	if (node_has(plan, SCANS_TABLE))
		return origin_at(plan, scan_column_of(plan, key), type);
	if (node_has(plan, JOINS))
		return trace_join(trace, plan, key, type);
	if (node_has(plan, APPENDS))
		return trace_append(trace, plan, column, type);
	if (IsA(plan, CteScan))
		return trace_cte(trace, (CteScan *) plan, column, type);
	if (!node_has(plan, KEEPS_VALUES))
		return NIL;
	return unless_thinned(trace_output(trace, plan_input(plan), column, type),
						  node_has(plan, PASSES_ROWS));
}

static List *
trace_output(Trace *trace, Plan *plan, AttrNumber column, Oid type)
{
	if (plan == NULL || column == InvalidAttrNumber)
		return NIL;
	return trace_input(trace, plan, plan_output(plan, column), type);
}

/* The key names a column of the node's output. */
List *
origins_of_output(const Placement *placement, Plan *plan, Node *key, Oid type,
				  KeyKind kind)
{
	Trace trace = {placement, kind, MOST_CTES};

	return trace_output(&trace, plan, column_of(key), type);
}

/* The key names a column of the node's input, before its own conditions. */
List *
origins_of_input(const Placement *placement, Plan *plan, Node *key, Oid type,
				 KeyKind kind)
{
	Trace trace = {placement, kind, MOST_CTES};

	if (node_has(plan, JOINS))
		return trace_output(&trace,
							join_side_of(key) == INNER_VAR ? innerPlan(plan)
														   : outerPlan(plan),
							column_of(key), type);
	return trace_input(&trace, plan, key, type);
}

static bool
is_param(Node *expression, int id)
{
	const Param *param = (const Param *) without_relabeling(expression);

	return IsA(param, Param) && param->paramkind == PARAM_EXEC &&
		   param->paramid == id;
}

/* Does the scan return only rows in which a column equals the parameter? */
bool
scan_matches_param(Plan *scan, int param, JoinKeys *column, JoinKeys *value)
{
	List *clauses = scan_conditions(scan);
	ListCell *cell;

	foreach(cell, clauses)
	{
		Node *clause = lfirst(cell);

		*column = *value = (JoinKeys){0};
		if (!IsA(clause, OpExpr) || list_length(((OpExpr *) clause)->args) != 2)
			continue;
		if (is_param(get_rightop(clause), param) &&
			scan_column_of(scan, get_leftop(clause)) != InvalidAttrNumber &&
			join_keys_add(column, value, clause))
			return true;
		if (is_param(get_leftop(clause), param) &&
			scan_column_of(scan, get_rightop(clause)) != InvalidAttrNumber &&
			join_keys_add(value, column, clause))
			return true;
	}
	return false;
}

static List *
origins_of_param_in_append(const Placement *placement, Plan *append, int param,
						   JoinKeys *key)
{
	List *children = plan_child_slots(append);
	Origin *all = palloc0(sizeof(Origin));
	ListCell *cell;

	foreach(cell, children)
	{
		JoinKeys own;

		if (!add_to_union(all,
						  origins_of_param(placement, *(Plan **) lfirst(cell),
										   param, &own)))
			return NIL;
		if (foreach_current_index(cell) == 0)
			*key = own;
		else if (!equal(own.families, key->families) ||
				 !equal(own.collations, key->collations) ||
				 !equal(own.types, key->types))
			return NIL;
	}
	return children != NIL ? list_make1(all) : NIL;
}

/*
 * A column that must hold the parameter's value, or else this plan returns no
 * row.  "key" is then the parameter's side of that equality.
 */
List *
origins_of_param(const Placement *placement, Plan *inner, int param,
				 JoinKeys *key)
{
	JoinKeys column;
	List *origins;

	check_stack_depth();
	if (inner == NULL || !bms_is_member(param, inner->extParam))
		return NIL;
	if (node_has(inner, SCANS_TABLE))
	{
		if (!scan_matches_param(inner, param, &column, key))
			return NIL;
		return origin_at(inner,
						 scan_column_of(inner, linitial(column.expressions)),
						 linitial_oid(column.types));
	}
	if (node_has(inner, APPENDS))
		return origins_of_param_in_append(placement, inner, param, key);
	if (node_has(inner, JOINS))
	{
		JoinType type = ((Join *) inner)->jointype;

		origins =
			join_carries_side(type, false)
				? origins_of_param(placement, outerPlan(inner), param, key)
				: NIL;
		if (origins == NIL && join_carries_side(type, true))
			origins = origins_of_param(placement, innerPlan(inner), param, key);
		return origins;
	}
	if (!node_has(inner, KEEPS_EMPTINESS) || node_has(inner, GATHERS))
		return NIL;
	return unless_thinned(
		origins_of_param(placement, plan_input(inner), param, key),
		node_has(inner, PASSES_ROWS));
}
