/*
 * rescan_specs.c
 *		What the planners of those specs share.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "spec/costs.h"
#include "spec/rescan_specs.h"

/* Each row is to keep the bytes that this value points to, if it does. */
void
keeping_add_value(Keeping *keeping, const Node *value)
{
	if (get_typbyval(exprType(value)))
		return;
	keeping->row_price += KEPT_BYTES_COST;
	keeping->row_size += get_typavgwidth(exprType(value), exprTypmod(value));
}

/* Each row is to be found by these keys. */
void
keeping_add_index(Keeping *keeping, const JoinKeys *keys)
{
	ListCell *cell;

	keeping->row_price += INDEXED_ROW_COST;
	foreach(cell, keys->expressions)
		keeping_add_value(keeping, lfirst(cell));
}

/* The executor's parameter of this number, which is set to this value. */
Param *
param_for_value(int id, const Node *value)
{
	Param *param = makeNode(Param);

	param->paramkind = PARAM_EXEC;
	param->paramid = id;
	param->paramtype = exprType(value);
	param->paramtypmod = exprTypmod(value);
	param->paramcollid = exprCollation(value);
	param->location = -1;
	return param;
}
