/*-------------------------------------------------------------------------
 *
 * parse.c
 *	  From the text of a condition to an expression, and back.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_authid.h"
#include "nodes/makefuncs.h"
#include "nodes/plannodes.h"
#include "parser/parse_clause.h"
#include "parser/parse_collate.h"
#include "parser/parse_param.h"
#include "parser/parse_relation.h"
#include "parser/parser.h"
#include "utils/rel.h"
#include "utils/ruleutils.h"

#include "common/errors.h"
#include "compat.h"
#include "condition/parse.h"

/* The grammar's entry for an expression takes anything that may follow SELECT. */
static Node *
parse_one_expression(const char *text)
{
	RawStmt	   *raw = linitial_node(RawStmt, raw_parser(text, RAW_PARSE_PLPGSQL_EXPR));
	SelectStmt *select = castNode(SelectStmt, raw->stmt);
	SelectStmt *plain = makeNode(SelectStmt);
	ResTarget  *target = list_length(select->targetList) == 1 ? linitial(select->targetList) : NULL;

	select->targetList = NIL;
	plain->limitOption = select->limitOption;

	if (target == NULL || target->name != NULL || !equal(select, plain) ||
		(IsA(target->val, ColumnRef) &&
		 IsA(linitial(castNode(ColumnRef, target->val)->fields), A_Star)))
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("a condition must be a single expression"));
	return target->val;
}

static void
add_row(ParseState *pstate, Relation table, const char *alias, bool bare)
{
	ParseNamespaceItem *item = addRangeTableEntryForRelation(pstate, table, AccessShareLock,
															 makeAlias(alias, NIL), false, false);

	addNSItemToQuery(pstate, item, false, !bare, bare);
}

/* Parse a condition in which $n has the nth of some types. */
Expr *
parse_with_parameters(Relation table, const char *text, List *types)
{
	ParseState		*pstate = make_parsestate(NULL);
	Oid				*type_array = palloc(sizeof(Oid) * (list_length(types) + 1));
	TextErrorContext context;
	ListCell		*cell;
	Node			*expr;

	foreach(cell, types)
		type_array[foreach_current_index(cell)] = lfirst_oid(cell);
	pstate->p_sourcetext = text;
	setup_parse_fixed_parameters(pstate, type_array, list_length(types));
	add_row(pstate, table, RelationGetRelationName(table), true);
	add_row(pstate, table, "old", false);
	add_row(pstate, table, "new", false);

	push_text_context(&context, text, 0);
	expr = transformWhereClause(pstate, parse_one_expression(text), EXPR_KIND_TRIGGER_WHEN, "WHEN");
	assign_expr_collations(pstate, expr);
	pop_error_context(&context);

	free_parsestate(pstate);
	return (Expr *) expr;
}

/* Parse what a user wrote, with the user's rights and settings. */
Expr *
condition_parse(Relation table, const char *text)
{
	return parse_with_parameters(table, text, NIL);
}

/* Print an expression of the table's rows, under the current settings. */
char *
condition_deparse(Oid table, Expr *expr)
{
	PlannedStmt	  *statement = makeNode(PlannedStmt);
	RangeTblEntry *row = makeNode(RangeTblEntry);
	List		  *names = list_make3(NULL, "old", "new");

	row->rtekind = RTE_RELATION;
	row->relid = table;
	row->relkind = RELKIND_RELATION;
	row->rellockmode = AccessShareLock;
	row->eref = makeAlias("row", NIL);
	statement->rtable = list_make3(row, row, row);

	return deparse_expression((Node *) expr, deparse_context_for_plan_tree(statement, names), true,
							  false);
}
