/*
 * serialize.c
 *		The nodes' specifications, as lists that a plan can hold.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"

#include "spec/plan_nodes.h"

/* Not a Float node, whose text is slow to print and to read. */
static Node *
number(double value)
{
	return (Node *) makeConst(FLOAT8OID, -1, InvalidOid, sizeof(float8),
							  Float8GetDatum(value), false, FLOAT8PASSBYVAL);
}

static double
value_of(Node *node)
{
	return DatumGetFloat8(castNode(Const, node)->constvalue);
}

static List *
join_keys_to_list(const JoinKeys *keys)
{
	return list_make5(makeInteger(keys->filter_id), keys->expressions,
					  keys->types, keys->families, keys->collations);
}

static JoinKeys
join_keys_from_list(List *list)
{
	return (JoinKeys){intVal(linitial(list)), lsecond(list), lthird(list),
					  lfourth(list), llast(list)};
}

List *
build_spec_to_list(const BuildSpec *spec)
{
	return list_make5(join_keys_to_list(&spec->keys),
					  list_make3_int(spec->source, spec->role, spec->signal),
					  number(spec->expected_keys), number(spec->most_listed),
					  number(spec->price));
}

BuildSpec
build_spec_from_list(List *list)
{
	return (BuildSpec){join_keys_from_list(linitial(list)),
					   (KeySource) linitial_int(lsecond(list)),
					   (KeyRole) lsecond_int(lsecond(list)),
					   value_of(lthird(list)),
					   value_of(lfourth(list)),
					   value_of(llast(list)),
					   lthird_int(lsecond(list))};
}

static List *
index_spec_to_list(const IndexSpec *spec)
{
	if (!OidIsValid(spec->index))
		return NIL;
	return list_make4(list_make2_oid(spec->index, spec->order),
					  makeInteger(spec->column), number(spec->rows_a_key),
					  number(spec->pages_a_key));
}

static IndexSpec
index_spec_from_list(List *list)
{
	if (list == NIL)
		return (IndexSpec){0};
	return (IndexSpec){linitial_oid(linitial(list)),
					   lsecond_oid(linitial(list)), intVal(lsecond(list)),
					   value_of(lthird(list)), value_of(lfourth(list))};
}

List *
probe_spec_to_list(const ProbeSpec *spec)
{
	return list_make4(
		join_keys_to_list(&spec->keys), spec->waits_for,
		index_spec_to_list(&spec->index),
		spec->is_second_reading
			? list_make2(number(spec->saving), number(spec->saving_a_pass))
			: NIL);
}

ProbeSpec
probe_spec_from_list(List *list)
{
	List *savings = lfourth(list);

	return (ProbeSpec){join_keys_from_list(linitial(list)),
					   lsecond(list),
					   index_spec_from_list(lthird(list)),
					   savings != NIL,
					   savings != NIL ? value_of(linitial(savings)) : 0,
					   savings != NIL ? value_of(lsecond(savings)) : 0};
}

List *
use_spec_to_list(const UseSpec *spec)
{
	return list_make5(makeInteger(spec->filter_id), number(spec->saving),
					  spec->parents, spec->columns, spec->lineages);
}

UseSpec
use_spec_from_list(List *list)
{
	return (UseSpec){intVal(linitial(list)), value_of(lsecond(list)),
					 lthird(list), lfourth(list), llast(list)};
}

List *
send_spec_to_list(const SendSpec *spec)
{
	return list_make3(list_make4_int(spec->filter_id, spec->column,
									 spec->first_param, spec->takes_filter),
					  number(spec->saving), list_make1_oid(spec->type));
}

SendSpec
send_spec_from_list(List *list)
{
	List *integers = linitial(list);

	return (SendSpec){linitial_int(integers), value_of(lsecond(list)),
					  lsecond_int(integers),  linitial_oid(lthird(list)),
					  lthird_int(integers),	  lfourth_int(integers) != 0};
}
