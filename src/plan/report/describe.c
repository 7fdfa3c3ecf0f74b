/*
 * describe.c
 *		Naming a plan's nodes and expressions, for a notice.
 *
 * The server's deparser raises errors unless it is given all the nodes above,
 * and a notice must never fail a query.  So we write out the common kinds of
 * expression ourselves, and put dots for the rest.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "parser/parse_coerce.h"

#include "plan/plan_tree.h"
#include "plan/report/describe.h"
#include "spec/node_specs.h"

/* Enough to find the join in EXPLAIN's output, or the expression in the query. */
#define MOST_NAMES 4
#define LONGEST_EXPRESSION 80

static const char *const node_names[] = {
	[T_Agg] = "Aggregate",
	[T_Append] = "Append",
	[T_BitmapHeapScan] = "Bitmap Heap Scan",
	[T_CteScan] = "CTE Scan",
	[T_CustomScan] = "Custom Scan",
	[T_ForeignScan] = "Foreign Scan",
	[T_FunctionScan] = "Function Scan",
	[T_Gather] = "Gather",
	[T_GatherMerge] = "Gather Merge",
	[T_Group] = "Group",
	[T_Hash] = "Hash",
	[T_HashJoin] = "Hash Join",
	[T_IncrementalSort] = "Incremental Sort",
	[T_IndexOnlyScan] = "Index Only Scan",
	[T_IndexScan] = "Index Scan",
	[T_Limit] = "Limit",
	[T_LockRows] = "LockRows",
	[T_Material] = "Materialize",
	[T_Memoize] = "Memoize",
	[T_MergeAppend] = "Merge Append",
	[T_MergeJoin] = "Merge Join",
	[T_ModifyTable] = "ModifyTable",
	[T_NestLoop] = "Nested Loop",
	[T_ProjectSet] = "ProjectSet",
	[T_RecursiveUnion] = "Recursive Union",
	[T_Result] = "Result",
	[T_SampleScan] = "Sample Scan",
	[T_SeqScan] = "Seq Scan",
	[T_SetOp] = "SetOp",
	[T_Sort] = "Sort",
	[T_SubqueryScan] = "Subquery Scan",
	[T_Unique] = "Unique",
	[T_ValuesScan] = "Values Scan",
	[T_WindowAgg] = "WindowAgg",
};

/* As in EXPLAIN. */
const char *
describe_node(const Plan *plan)
{
	size_t tag = nodeTag(plan);

	return tag < lengthof(node_names) && node_names[tag] != NULL
			   ? node_names[tag]
			   : "plan";
}

typedef struct Writer
{
	const PlannedStmt *statement;
	StringInfoData text;
} Writer;

static void write_expression(Writer *writer, const Plan *plan, Node *node,
							 bool is_nested);

static void
write_column(Writer *writer, const Plan *plan, const Var *var, bool is_nested)
{
	List *children = plan_child_slots((Plan *) plan);
	AttrNumber column = var->varattno;
	const RangeTblEntry *entry;

	if (column > 0 && children != NIL &&
		(var->varno == OUTER_VAR || var->varno == INNER_VAR))
	{
		const Plan *child = var->varno == INNER_VAR
								? innerPlan(plan)
								: *(Plan **) linitial(children);

		write_expression(writer, child, plan_output(child, column), is_nested);
		return;
	}
	if (var->varno == INDEX_VAR)
		column = scan_column_of(plan, (Node *) var);
	if (column <= 0 || !(node_has(plan, IS_SCAN) || IsA(plan, SubqueryScan)) ||
		((const Scan *) plan)->scanrelid == 0)
	{
		appendStringInfoString(&writer->text, "...");
		return;
	}
	entry =
		rt_fetch(((const Scan *) plan)->scanrelid, writer->statement->rtable);
	appendStringInfo(&writer->text, "%s.%s", entry->eref->aliasname,
					 column <= list_length(entry->eref->colnames)
						 ? strVal(list_nth(entry->eref->colnames, column - 1))
						 : "...");
}

static void
write_constant(Writer *writer, const Const *constant)
{
	bool is_varlena;
	Oid output;

	if (constant->constisnull)
	{
		appendStringInfoString(&writer->text, "NULL");
		return;
	}
	getTypeOutputInfo(constant->consttype, &output, &is_varlena);
	appendStringInfo(&writer->text,
					 TypeCategory(constant->consttype) == TYPCATEGORY_NUMERIC
						 ? "%s"
						 : "'%s'",
					 OidOutputFunctionCall(output, constant->constvalue));
}

static void
write_list(Writer *writer, const Plan *plan, List *members)
{
	ListCell *cell;

	foreach(cell, members)
	{
		appendStringInfoString(&writer->text,
							   foreach_current_index(cell) > 0 ? ", " : "");
		write_expression(writer, plan, lfirst(cell), false);
	}
}

static void
write_call(Writer *writer, const Plan *plan, Oid function, List *arguments)
{
	appendStringInfo(&writer->text, "%s(", get_func_name(function));
	write_list(writer, plan, arguments);
	appendStringInfoChar(&writer->text, ')');
}

static void
write_cast(Writer *writer, const Plan *plan, Node *cast, Node *argument)
{
	write_expression(writer, plan, argument, true);
	appendStringInfo(&writer->text, "::%s", format_type_be(exprType(cast)));
}

static void
write_operation(Writer *writer, const Plan *plan, const OpExpr *operation,
				bool is_nested)
{
	appendStringInfoString(&writer->text, is_nested ? "(" : "");
	if (list_length(operation->args) == 2)
	{
		write_expression(writer, plan, linitial(operation->args), true);
		appendStringInfoChar(&writer->text, ' ');
	}
	appendStringInfo(&writer->text, "%s ", get_opname(operation->opno));
	write_expression(writer, plan, llast(operation->args), true);
	appendStringInfoString(&writer->text, is_nested ? ")" : "");
}

static void
write_connective(Writer *writer, const Plan *plan, const BoolExpr *connective,
				 bool is_nested)
{
	const char *word = connective->boolop == AND_EXPR ? " AND " : " OR ";
	ListCell *cell;

	appendStringInfoString(&writer->text, is_nested ? "(" : "");
	appendStringInfoString(&writer->text,
						   connective->boolop == NOT_EXPR ? "NOT " : "");
	foreach(cell, connective->args)
	{
		appendStringInfoString(&writer->text,
							   foreach_current_index(cell) > 0 ? word : "");
		write_expression(writer, plan, lfirst(cell), true);
	}
	appendStringInfoString(&writer->text, is_nested ? ")" : "");
}

static void
write_array_test(Writer *writer, const Plan *plan,
				 const ScalarArrayOpExpr *test)
{
	write_expression(writer, plan, linitial(test->args), true);
	appendStringInfo(&writer->text, " %s %s (...)", get_opname(test->opno),
					 test->useOr ? "ANY" : "ALL");
}

static void
write_expression(Writer *writer, const Plan *plan, Node *node, bool is_nested)
{
	const FuncExpr *call = (const FuncExpr *) node;

	check_stack_depth();
	if (writer->text.len > LONGEST_EXPRESSION)
		return;
	switch (nodeTag(node))
	{
		case T_List:
			write_list(writer, plan, (List *) node);
			break;
		case T_TargetEntry:
			write_expression(writer, plan,
							 (Node *) ((TargetEntry *) node)->expr, is_nested);
			break;
		case T_RelabelType:
			write_expression(writer, plan, without_relabeling(node), is_nested);
			break;
		case T_Var:
			write_column(writer, plan, (Var *) node, is_nested);
			break;
		case T_Const:
			write_constant(writer, (Const *) node);
			break;
		case T_OpExpr:
			write_operation(writer, plan, (OpExpr *) node, is_nested);
			break;
		case T_CoerceViaIO:
			write_cast(writer, plan, node,
					   (Node *) ((CoerceViaIO *) node)->arg);
			break;
		case T_FuncExpr:
			if (call->funcformat == COERCE_EXPLICIT_CAST ||
				call->funcformat == COERCE_IMPLICIT_CAST)
				write_cast(writer, plan, node, linitial(call->args));
			else
				write_call(writer, plan, call->funcid, call->args);
			break;
		case T_Aggref:
			write_call(writer, plan, ((Aggref *) node)->aggfnoid,
					   ((Aggref *) node)->args);
			break;
		case T_WindowFunc:
			write_call(writer, plan, ((WindowFunc *) node)->winfnoid,
					   ((WindowFunc *) node)->args);
			break;
		case T_BoolExpr:
			write_connective(writer, plan, (BoolExpr *) node, is_nested);
			break;
		case T_ScalarArrayOpExpr:
			write_array_test(writer, plan, (ScalarArrayOpExpr *) node);
			break;
		case T_Param:
			appendStringInfoString(
				&writer->text, ((Param *) node)->paramkind == PARAM_EXTERN
								   ? psprintf("$%d", ((Param *) node)->paramid)
								   : "...");
			break;
		case T_AlternativeSubPlan:
		case T_SubPlan:
			appendStringInfoString(&writer->text, "(SELECT ...)");
			break;
		default:
			appendStringInfoString(&writer->text, "...");
			break;
	}
}

/* One of the node's own expressions, or a list of them. */
const char *
describe_expression(const PlannedStmt *statement, const Plan *plan,
					Node *expression)
{
	Writer writer = {statement};

	initStringInfo(&writer.text);
	write_expression(&writer, plan, expression, false);
	if (writer.text.len <= LONGEST_EXPRESSION)
		return writer.text.data;
	return psprintf(
		"%.*s...",
		pg_mbcliplen(writer.text.data, writer.text.len, LONGEST_EXPRESSION),
		writer.text.data);
}

/* Add the names of the tables that are scanned at or beneath the node. */
List *
add_table_names(List *names, const PlannedStmt *statement, Plan *plan)
{
	List *children = plan_child_slots(plan);
	ListCell *cell;

	if (node_has(plan, IS_SCAN) && ((Scan *) plan)->scanrelid > 0)
	{
		char *name = rt_fetch(((Scan *) plan)->scanrelid, statement->rtable)
						 ->eref->aliasname;

		return list_append_unique(names, makeString(name));
	}
	foreach(cell, children)
		names = add_table_names(names, statement, *(Plan **) lfirst(cell));
	return names;
}

/* The first few of those. */
const char *
describe_tables(const PlannedStmt *statement, Plan *plan)
{
	List *names = add_table_names(NIL, statement, plan);
	StringInfoData line;

	initStringInfo(&line);
	for (int i = 0; i < Min(list_length(names), MOST_NAMES); i++)
		appendStringInfo(&line, "%s%s", i > 0 ? ", " : "",
						 strVal(list_nth(names, i)));
	if (list_length(names) > MOST_NAMES)
		appendStringInfoString(&line, ", ...");
	return line.data;
}

const char *
describe_join(const PlannedStmt *statement, Plan *join)
{
	const char *method = IsA(join, HashJoin) ? "hash join" : "merge join";

	return psprintf("%s of (%s) with (%s)",
					IsA(join, NestLoop) ? "nested loop" : method,
					describe_tables(statement, outerPlan(join)),
					describe_tables(statement, innerPlan(join)));
}
