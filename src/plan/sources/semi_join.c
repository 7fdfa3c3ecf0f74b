/*
 * semi_join.c
 *		The tables whose keys each side of a join needs a partner among.
 */
#include "postgres.h"

#include "plan/sources/semi_join.h"

/* One of a join's equalities.  The arrays have the outer side first. */
typedef struct Equality
{
	JoinKeys key[2];
	List *origins[2];
} Equality;

static void
trace_side(const Placement *placement, Plan *join, Equality *equality,
		   bool of_inner)
{
	const JoinKeys *key = &equality->key[of_inner];

	equality->origins[of_inner] = origins_of_output(
		placement, of_inner ? innerPlan(join) : outerPlan(join),
		linitial(key->expressions), linitial_oid(key->types),
		kind_of_key(key, 0));
}

/* An inner scan's "column = $1" is a join clause that was moved there. */
static Equality *
equality_of_param(const Placement *placement, Plan *join,
				  const NestLoopParam *param)
{
	Equality *equality = palloc0(sizeof(Equality));

	equality->origins[true] = origins_of_param(
		placement, innerPlan(join), param->paramno, &equality->key[false]);
	if (equality->origins[true] == NIL)
		return NULL;
	equality->key[true] = equality->key[false];
	equality->key[true].expressions = list_make1(NULL);
	equality->key[false].expressions = list_make1(param->paramval);
	trace_side(placement, join, equality, false);
	return equality;
}

static List *
equalities_of(const Placement *placement, Plan *join)
{
	List *clauses = join_equalities(join);
	List *params = IsA(join, NestLoop) ? ((NestLoop *) join)->nestParams : NIL;
	List *equalities = NIL;
	ListCell *cell;

	foreach(cell, params)
	{
		Equality *equality = equality_of_param(placement, join, lfirst(cell));

		if (equality != NULL)
			equalities = lappend(equalities, equality);
	}
	foreach(cell, clauses)
	{
		Equality *equality = palloc0(sizeof(Equality));

		if (!join_equality_sides(lfirst(cell), &equality->key[false],
								 &equality->key[true]))
			continue;
		trace_side(placement, join, equality, false);
		trace_side(placement, join, equality, true);
		equalities = lappend(equalities, equality);
	}
	return list_truncate(equalities, MAX_KEY_COLUMNS);
}

static bool
are_same_scans(const List *a, const List *b)
{
	return list_length(a) == list_length(b) &&
		   memcmp(a->elements, b->elements,
				  (size_t) list_length(a) * sizeof(ListCell)) == 0;
}

/*
 * Keys that come from one scan come from one row of it.  Not so through a CTE,
 * which two branches may each have read; so there each key stands alone.
 */
static Columns *
group_for(List **groups, const Origin *origin, int key)
{
	Columns *group;
	ListCell *cell;

	foreach(cell, *groups)
	{
		group = lfirst(cell);
		if (are_same_scans(group->scans, origin->scans) && !origin->is_in_cte &&
			!((Origin *) linitial(group->origins))->is_in_cte)
			return list_member_int(group->keys, key) ? NULL : group;
	}
	group = palloc0(sizeof(Columns));
	group->scans = origin->scans;
	*groups = lappend(*groups, group);
	return group;
}

/* One side's origins, table by table. */
static List *
group_origins(List *equalities, bool of_inner)
{
	List *groups = NIL;
	ListCell *equality;
	ListCell *origin;

	foreach(equality, equalities)
	{
		foreach(origin, ((Equality *) lfirst(equality))->origins[of_inner])
		{
			int key = foreach_current_index(equality);
			Columns *group = group_for(&groups, lfirst(origin), key);

			if (group == NULL)
				continue;
			group->origins = lappend(group->origins, lfirst(origin));
			group->keys = lappend_int(group->keys, key);
		}
	}
	return groups;
}

static bool
may_thin(const Columns *target, const Columns *source)
{
	ListCell *cell;

	foreach(cell, target->origins)
	{
		if (!((Origin *) lfirst(cell))->may_thin)
			return false;
	}
	return list_length(target->scans) == 1 && equal(target->keys, source->keys);
}

static SemiJoin *
make_semi_join(Plan *join, bool of_inner, List *equalities,
			   const Columns *source, List *targets)
{
	SemiJoin *semi_join = palloc0(sizeof(SemiJoin));
	JoinKeys *keys = &semi_join->keys;
	ListCell *cell;

	semi_join->join = join;
	semi_join->of_inner = of_inner;
	semi_join->source = *source;
	foreach(cell, source->keys)
	{
		const JoinKeys *key =
			&((Equality *) list_nth(equalities, lfirst_int(cell)))
				 ->key[of_inner];

		keys->expressions = list_concat(keys->expressions, key->expressions);
		keys->types = list_concat(keys->types, key->types);
		keys->families = list_concat(keys->families, key->families);
		keys->collations = list_concat(keys->collations, key->collations);
	}
	foreach(cell, targets)
	{
		if (may_thin(lfirst(cell), source))
			semi_join->targets = lappend(semi_join->targets, lfirst(cell));
	}
	return semi_join;
}

/* The plan must be as the planner left it. */
List *
semi_joins_of(const Placement *placement, Plan *join)
{
	List *equalities = equalities_of(placement, join);
	List *groups[] = {group_origins(equalities, false),
					  group_origins(equalities, true)};
	List *semi_joins = NIL;
	ListCell *cell;

	for (int side = 0; side < 2; side++)
	{
		if (!join_drops_unmatched(((Join *) join)->jointype, side))
			continue;
		foreach(cell, groups[!side])
			semi_joins =
				lappend(semi_joins, make_semi_join(join, side, equalities,
												   lfirst(cell), groups[side]));
	}
	return semi_joins;
}
