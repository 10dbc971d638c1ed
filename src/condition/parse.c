/*-------------------------------------------------------------------------
 *
 * parse.c
 *	  From the text of a condition to an expression, and back.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/plannodes.h"
#include "parser/parse_clause.h"
#include "parser/parse_collate.h"
#include "parser/parse_expr.h"
#include "parser/parse_relation.h"
#include "parser/parser.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/ruleutils.h"

#include "common/errors.h"
#include "compat.h"
#include "condition/expression.h"
#include "condition/normalise.h"
#include "condition/parse.h"

/* What the columns and parameters of a stored text stand for. */
typedef struct StoredScope
{
	Oid	  table;
	List *types;
} StoredScope;

/* The grammar takes anything that may follow SELECT.  NIL if that is more than expressions. */
static List *
parse_expressions(const char *text)
{
	RawStmt	   *raw = linitial_node(RawStmt, raw_parser(text, RAW_PARSE_PLPGSQL_EXPR));
	SelectStmt *select = castNode(SelectStmt, raw->stmt);
	SelectStmt *plain = makeNode(SelectStmt);
	List	   *exprs = NIL;
	ListCell   *cell;

	foreach(cell, select->targetList)
	{
		const ResTarget *target = lfirst(cell);

		if (target->name != NULL ||
			(IsA(target->val, ColumnRef) &&
			 IsA(linitial(castNode(ColumnRef, target->val)->fields), A_Star)))
			return NIL;
		exprs = lappend(exprs, target->val);
	}
	select->targetList = NIL;
	plain->limitOption = select->limitOption;
	return equal(select, plain) ? exprs : NIL;
}

static Node *
parse_one_expression(const char *text)
{
	List *exprs = parse_expressions(text);

	if (list_length(exprs) != 1)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("expected a single expression"));
	return linitial(exprs);
}

/* Let the table's columns be named, either bare or after an alias. */
static void
add_row(ParseState *pstate, Relation table, const char *alias, bool bare)
{
	ParseNamespaceItem *item = addRangeTableEntryForRelation(pstate, table, AccessShareLock,
															 makeAlias(alias, NIL), false, false);

	addNSItemToQuery(pstate, item, false, !bare, bare);
}

static Expr *
analyse(ParseState *pstate, Node *raw, bool is_condition)
{
	Node *expr = is_condition ? transformWhereClause(pstate, raw, EXPR_KIND_TRIGGER_WHEN, "WHEN")
							  : transformExpr(pstate, raw, EXPR_KIND_TRIGGER_WHEN);

	flatten_lists(expr);
	assign_expr_collations(pstate, expr);
	free_parsestate(pstate);
	return (Expr *) expr;
}

static ParseState *
begin_parsing(Relation table, const char *text)
{
	ParseState *pstate = make_parsestate(NULL);

	pstate->p_sourcetext = text;
	add_row(pstate, table, RelationGetRelationName(table), true);
	add_row(pstate, table, "old", false);
	add_row(pstate, table, "new", false);
	return pstate;
}

/*
 * Parse what a user wrote, with the user's rights and settings.  The hook, which may be NULL, gets
 * the first look at each column.
 */
Expr *
expression_parse(Relation table, const char *text, bool is_condition, PreParseColumnRefHook hook,
				 void *hook_state)
{
	ParseState		*pstate = begin_parsing(table, text);
	TextErrorContext context;
	Expr			*expr;

	pstate->p_pre_columnref_hook = hook;
	pstate->p_ref_hook_state = hook_state;
	push_text_context(&context, text, 0);
	expr = analyse(pstate, parse_one_expression(text), is_condition);
	pop_error_context(&context);
	return expr;
}

/* The same for expressions with commas between them. */
List *
expression_list_parse(Relation table, const char *text)
{
	TextErrorContext context;
	List			*exprs;
	ListCell		*cell;

	push_text_context(&context, text, 0);
	if ((exprs = parse_expressions(text)) == NIL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("expected expressions with commas between them"));
	foreach(cell, exprs)
		lfirst(cell) = analyse(begin_parsing(table, text), lfirst(cell), false);
	pop_error_context(&context);
	return exprs;
}

Expr *
condition_parse(Relation table, const char *text)
{
	return expression_parse(table, text, true, NULL, NULL);
}

/* A stored text has only the forms x, old.x, new.x, old.* and new.*. */
static Node *
find_column(ParseState *pstate, ColumnRef *reference)
{
	Oid	  table = ((StoredScope *) pstate->p_ref_hook_state)->table;
	List *names = reference->fields;
	Var	 *column = makeVar(VARNO_BARE, InvalidAttrNumber, InvalidOid, -1, InvalidOid, 0);

	if (list_length(names) == 2 && strcmp(strVal(linitial(names)), "old") == 0)
		column->varnosyn = column->varno = VARNO_OLD;
	else if (list_length(names) == 2 && strcmp(strVal(linitial(names)), "new") == 0)
		column->varnosyn = column->varno = VARNO_NEW;
	else if (list_length(names) != 1)
		return NULL;

	if (IsA(llast(names), A_Star))
	{
		column->vartype = get_rel_type_id(table);
		return OidIsValid(column->vartype) ? (Node *) column : NULL;
	}
	column->varattnosyn = column->varattno = get_attnum(table, strVal(llast(names)));
	if (column->varattno == InvalidAttrNumber)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
				errmsg("column \"%s\" does not exist", strVal(llast(names))),
				parser_errposition(pstate, reference->location));
	get_atttypetypmodcoll(table, column->varattno, &column->vartype, &column->vartypmod,
						  &column->varcollid);
	return (Node *) column;
}

static Node *
find_parameter(ParseState *pstate, ParamRef *reference)
{
	List  *types = ((StoredScope *) pstate->p_ref_hook_state)->types;
	Param *param = makeNode(Param);

	if (reference->number < 1 || reference->number > list_length(types))
		return NULL;
	param->paramkind = PARAM_EXTERN;
	param->paramid = reference->number;
	param->paramtype = list_nth_oid(types, reference->number - 1);
	param->paramtypmod = -1;
	param->paramcollid = get_typcollation(param->paramtype);
	param->location = reference->location;
	return (Node *) param;
}

/* Is a string directly below this node sure to be read as a built-in type? */
static bool
takes_built_in_string(const Node *node)
{
	if (IsA(node, TypeCast))
		return typenameTypeId(NULL, ((const TypeCast *) node)->typeName) < FirstGenbkiObjectId;
	if (IsA(node, FuncCall))
		return ((const FuncCall *) node)->funcformat == COERCE_SQL_SYNTAX;
	return is_json_path_call(node);
}

static bool
find_unsafe_string(Node *node, void *parent)
{
	if (node == NULL || IsA(node, TypeName))
		return false;
	if (IsA(node, A_Const))
		return !((A_Const *) node)->isnull && IsA(&((A_Const *) node)->val, String) &&
			   (parent == NULL || !takes_built_in_string(parent));
	return raw_expression_tree_walker(node, find_unsafe_string, IsA(node, List) ? parent : node);
}

/*
 * Parse a stored text, in which $n has the nth of some types.  Needs no lock on the table.
 *
 * The only way in which parsing can run a user's code is to read a string as a type that has
 * checks.  We store no such string, and refuse a text that has one, however it came there.
 */
Expr *
condition_parse_stored(Oid table, const char *text, List *types)
{
	ParseState		*pstate = make_parsestate(NULL);
	StoredScope		 scope = {table, types};
	TextErrorContext context;
	Node			*raw;
	Expr			*expr;

	pstate->p_sourcetext = text;
	pstate->p_pre_columnref_hook = find_column;
	pstate->p_paramref_hook = find_parameter;
	pstate->p_ref_hook_state = &scope;

	push_text_context(&context, text, 0);
	raw = parse_one_expression(text);
	if (find_unsafe_string(raw, NULL))
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				errmsg("a stored condition cannot have a literal whose type is not built in"));
	expr = analyse(pstate, raw, true);
	pop_error_context(&context);
	return expr;
}

/* Print an expression of the table's rows, under the current settings.  Locks the table. */
char *
condition_deparse(Oid table, Expr *expr)
{
	PlannedStmt	  *statement = makeNode(PlannedStmt);
	RangeTblEntry *row = makeNode(RangeTblEntry);
	RangeTblEntry *unused = makeNode(RangeTblEntry);
	List		  *names = list_make3(NULL, "old", "new");

	row->rtekind = RTE_RELATION;
	row->relid = table;
	row->relkind = RELKIND_RELATION;
	row->rellockmode = AccessShareLock;
	row->eref = makeAlias("row", NIL);

	/* Naming a row's columns takes time quadratic in their number, so we leave out the unused. */
	unused->rtekind = RTE_RESULT;
	unused->eref = row->eref;
	for (int varno = VARNO_BARE; varno <= VARNO_NEW; varno++)
		statement->rtable =
			lappend(statement->rtable, expression_find_row(expr, varno) != NULL ? row : unused);

	return deparse_expression((Node *) expr, deparse_context_for_plan_tree(statement, names), true,
							  false);
}
