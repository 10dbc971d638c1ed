/*-------------------------------------------------------------------------
 *
 * normalise.c
 *	  Making a condition fit to be stored as text.
 *
 * IS DISTINCT FROM, NULLIF, a simple CASE and a row comparison have no syntax in which to
 * qualify their operators.  Read back under the canonical search_path, they would lose an
 * operator of citext's, say, and might silently get another.  We spell those forms out,
 * and others that the server prints ambiguously.  Whatever is left, shape_print() refuses.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/stratnum.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "condition/dependency.h"
#include "condition/expression.h"
#include "condition/normalise.h"

/* Well within what any stage can recurse through, so that no write finds out first. */
#define MAX_DEPTH 1000
#define MAX_NODES 4000000

/* Spelling out copies operands, and so doubles the size at each level of nesting. */
#define MAX_GROWTH	   8
#define FREE_COPIES	   20000
#define BYTES_PER_NODE 64

typedef struct Measure
{
	int	  depth;
	int64 nodes;
} Measure;

/* The operand of a simple CASE, for put_in_operand. */
typedef struct Operand
{
	Expr  *expr;
	int64 *budget;
} Operand;

/* A long constant counts as many nodes. */
static bool
measure(Node *node, void *arg)
{
	Measure *size = arg;
	bool	 nests = node != NULL && !IsA(node, List);

	if (nests && IsA(node, Const) && !((Const *) node)->constisnull)
		size->nodes +=
			(int64) datumGetSize(((Const *) node)->constvalue, ((Const *) node)->constbyval,
								 ((Const *) node)->constlen) /
			BYTES_PER_NODE;
	size->depth += nests;
	if (size->depth > MAX_DEPTH || ++size->nodes > MAX_NODES)
		ereport(ERROR, errcode(ERRCODE_STATEMENT_TOO_COMPLEX),
				errmsg("the condition is nested too deeply"),
				errdetail("A condition can have at most %d levels.", MAX_DEPTH));
	expression_tree_walker(node, measure, arg);
	size->depth -= nests;
	return false;
}

/* Raises an error if it is too large. */
static int64
count_nodes(void *expr)
{
	Measure size = {0};

	measure(expr, &size);
	return size.nodes;
}

/* The first operand of an AND or OR, if the parser made both out of one IN list. */
static BoolExpr *
earlier_link(const BoolExpr *expr)
{
	BoolExpr *first = linitial(expr->args);

	return expr->boolop != NOT_EXPR && IsA(first, BoolExpr) && first->boolop == expr->boolop &&
				   first->location == expr->location
			   ? first
			   : NULL;
}

static bool
flatten_chains(Node *node, void *arg)
{
	if (node != NULL && IsA(node, BoolExpr) && earlier_link((BoolExpr *) node) != NULL)
	{
		List *links = NIL;
		List *args;

		for (BoolExpr *link = (BoolExpr *) node; link != NULL; link = earlier_link(link))
			links = lappend(links, link);
		args = ((BoolExpr *) llast(links))->args;
		for (int i = list_length(links) - 2; i >= 0; i--)
			args = list_concat(args, list_delete_first(((BoolExpr *) list_nth(links, i))->args));
		((BoolExpr *) node)->args = args;
	}
	return expression_tree_walker(node, flatten_chains, arg);
}

/* The parser makes a chain of two-way ORs of "(x, y) IN (...)".  Make it one OR, in place. */
void
flatten_lists(Node *expr)
{
	flatten_chains(expr, NULL);
}

bool
function_is_extract(Oid function)
{
	return function == F_EXTRACT_TEXT_DATE || function == F_EXTRACT_TEXT_INTERVAL ||
		   function == F_EXTRACT_TEXT_TIME || function == F_EXTRACT_TEXT_TIMETZ ||
		   function == F_EXTRACT_TEXT_TIMESTAMP || function == F_EXTRACT_TEXT_TIMESTAMPTZ;
}

static bool
needs_qualifying(Oid opno)
{
	HeapTuple tuple = SearchSysCache1(OPEROID, ObjectIdGetDatum(opno));
	Oid		  schema;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for operator %u", opno);
	schema = ((Form_pg_operator) GETSTRUCT(tuple))->oprnamespace;
	ReleaseSysCache(tuple);
	return schema != PG_CATALOG_NAMESPACE;
}

/* Copy an operand that will be computed once more, at the cost of a budget of nodes. */
static void *
duplicate(void *operand, int64 *budget)
{
	if ((*budget -= count_nodes(operand)) < 0)
		ereport(
			ERROR, errcode(ERRCODE_STATEMENT_TOO_COMPLEX),
			errmsg("the condition is nested too deeply"),
			errdetail("With an operator that is not built in, IS DISTINCT FROM, NULLIF, a simple "
					  "CASE and a row comparison each repeat their operands."),
			errhint("Put the inner comparisons in a function."));
	if (!expression_is_repeatable(operand))
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg(
				"a volatile expression cannot be compared in this way by an operator that is not built in"),
			errhint("Use the operator itself, such as \"=\"."));
	return copyObjectImpl(operand);
}

static Expr *
make_comparison(Oid opno, Expr *left, Expr *right, Oid collation)
{
	OpExpr *call =
		(OpExpr *) make_opclause(opno, BOOLOID, false, left, right, InvalidOid, collation);

	set_opfuncid(call);
	return (Expr *) call;
}

static Expr *
make_null_test(Expr *operand, int64 *budget)
{
	NullTest *test = makeNode(NullTest);

	test->arg = duplicate(operand, budget);
	test->nulltesttype = IS_NULL;
	test->location = -1;
	return (Expr *) test;
}

static bool
is_literal(Expr *expr)
{
	return IsA(expr, Const) && !((Const *) expr)->constisnull;
}

/* a IS DISTINCT FROM b is (a = b) IS NOT TRUE AND NOT (a IS NULL AND b IS NULL). */
static Expr *
spell_out_distinct(const DistinctExpr *expr, int64 *budget)
{
	Expr		*left = linitial(expr->args);
	Expr		*right = lsecond(expr->args);
	BooleanTest *unequal = makeNode(BooleanTest);

	unequal->arg = make_comparison(expr->opno, left, right, expr->inputcollid);
	unequal->booltesttype = IS_NOT_TRUE;
	unequal->location = -1;
	if (is_literal(left) || is_literal(right))
		return (Expr *) unequal;
	return make_andclause(
		list_make2(unequal, make_notclause(make_andclause(list_make2(
								make_null_test(left, budget), make_null_test(right, budget))))));
}

/* NULLIF(a, b) is CASE WHEN a = b THEN NULL ELSE a END. */
static Expr *
spell_out_nullif(const NullIfExpr *expr, int64 *budget)
{
	return make_case(
		make_comparison(expr->opno, linitial(expr->args), lsecond(expr->args), expr->inputcollid),
		(Expr *) makeNullConst(expr->opresulttype, -1, get_typcollation(expr->opresulttype)),
		duplicate(linitial(expr->args), budget));
}

/* Only the left side of a WHEN's comparison refers to the operand, perhaps through casts. */
static Node *
put_in_operand(Node *node, void *operand)
{
	if (node != NULL && IsA(node, CaseTestExpr))
		return duplicate(((Operand *) operand)->expr, ((Operand *) operand)->budget);
	if (node != NULL && IsA(node, ArrayCoerceExpr))
	{
		((ArrayCoerceExpr *) node)->arg =
			(Expr *) put_in_operand((Node *) ((ArrayCoerceExpr *) node)->arg, operand);
		return node;
	}
	return expression_tree_mutator(node, put_in_operand, operand);
}

/* CASE a WHEN b is CASE WHEN a = b. */
static void
spell_out_case(CaseExpr *expr, int64 *budget)
{
	List	 *comparisons = NIL;
	bool	  needed = false;
	ListCell *cell;

	foreach(cell, expr->args)
	{
		OpExpr *call =
			(OpExpr *) strip_implicit_coercions((Node *) lfirst_node(CaseWhen, cell)->expr);

		if (!IsA(call, OpExpr))
			return;
		needed |= needs_qualifying(call->opno);
		comparisons = lappend(comparisons, call);
	}
	if (!needed)
		return;
	foreach(cell, comparisons)
	{
		List *args = lfirst_node(OpExpr, cell)->args;

		linitial(args) = put_in_operand(linitial(args), &(Operand){expr->arg, budget});
	}
	expr->arg = NULL;
}

/* (a, b) < (c, d) is a < c OR (a = c AND b < d). */
static Expr *
spell_out_row_comparison(const RowCompareExpr *expr, int column, int64 *budget)
{
	Oid	  opno = list_nth_oid(expr->opnos, column);
	Oid	  family = list_nth_oid(expr->opfamilies, column);
	Oid	  collation = list_nth_oid(expr->inputcollids, column);
	Expr *left = list_nth(expr->largs, column);
	Expr *right = list_nth(expr->rargs, column);
	Oid	  types[2];
	Oid	  strict;
	Oid	  equal;
	int	  strategy;

	if (column == list_length(expr->opnos) - 1)
		return make_comparison(opno, left, right, collation);

	get_op_opfamily_properties(opno, family, false, &strategy, &types[0], &types[1]);
	strict = get_opfamily_member(family, types[0], types[1],
								 strategy < BTEqualStrategyNumber ? BTLessStrategyNumber
																  : BTGreaterStrategyNumber);
	equal = get_opfamily_member(family, types[0], types[1], BTEqualStrategyNumber);
	if (!OidIsValid(strict) || !OidIsValid(equal))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("the family of operator %s is incomplete", get_opname(opno)));
	return make_orclause(
		list_make2(make_comparison(strict, left, right, collation),
				   make_andclause(list_make2(make_comparison(equal, duplicate(left, budget),
															 duplicate(right, budget), collation),
											 spell_out_row_comparison(expr, column + 1, budget)))));
}

/* ARRAY[...] of an array's next names, for its dimensions from one on. */
static ArrayExpr *
spell_out_names(Oid type, ArrayType *items, int dimension, ArrayIterator iterator)
{
	ArrayExpr *array = makeNode(ArrayExpr);
	Datum	   value;
	bool	   isnull;

	array->array_typeid = type;
	array->element_typeid = ARR_ELEMTYPE(items);
	array->multidims = dimension + 1 < ARR_NDIM(items);
	array->location = -1;
	for (int i = 0; dimension < ARR_NDIM(items) && i < ARR_DIMS(items)[dimension]; i++)
	{
		if (array->multidims)
			array->elements =
				lappend(array->elements, spell_out_names(type, items, dimension + 1, iterator));
		else if (array_iterate(iterator, &value, &isnull))
			array->elements =
				lappend(array->elements, makeConst(ARR_ELEMTYPE(items), -1, InvalidOid, sizeof(Oid),
												   value, isnull, true));
	}
	return array;
}

/*
 * An untyped literal could be taken for some other type when it is next read, and run that
 * type's checks.  The names in an array must stand singly, to follow schema changes.
 */
static Node *
spell_out_constant(Const *constant)
{
	ArrayType *items;

	if (constant->constisnull)
		return (Node *) constant;
	if (constant->consttype == UNKNOWNOID)
		return (Node *) makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1,
								  CStringGetTextDatum(DatumGetCString(constant->constvalue)), false,
								  false);
	if (!OidIsValid(class_named_by_type(get_element_type(constant->consttype))))
		return (Node *) constant;
	items = DatumGetArrayTypeP(constant->constvalue);
	for (int i = 0; i < ARR_NDIM(items); i++)
	{
		if (ARR_LBOUND(items)[i] != 1)
			return (Node *) constant;
	}
	return (Node *) spell_out_names(constant->consttype, items, 0,
									array_create_iterator(items, 0, NULL));
}

static bool
is_anonymous_row(const Node *node)
{
	return IsA(node, RowExpr) && ((const RowExpr *) node)->row_typeid == RECORDOID;
}

/* Between two ROW()s, an operator on records would be read as one on each pair of fields. */
static bool
compares_records(const OpExpr *expr)
{
	return list_length(expr->args) == 2 && is_anonymous_row(linitial(expr->args)) &&
		   is_anonymous_row(lsecond(expr->args));
}

static FuncExpr *
spell_out_operator(const OpExpr *expr)
{
	return makeFuncExpr(get_opcode(expr->opno), expr->opresulttype, expr->args, expr->opcollid,
						expr->inputcollid, COERCE_EXPLICIT_CALL);
}

/* EXTRACT prints its field bare, whatever string that is. */
static bool
extracts_odd_field(const FuncExpr *call)
{
	const char *field;

	if (call->funcformat != COERCE_SQL_SYNTAX || !function_is_extract(call->funcid))
		return false;
	field = TextDatumGetCString(linitial_node(Const, call->args)->constvalue);
	return field[0] == '\0' || strlen(field) >= NAMEDATALEN ||
		   strspn(field, "abcdefghijklmnopqrstuvwxyz_") != strlen(field);
}

static Node *
spell_out(Node *node, void *budget)
{
	ListCell *cell;

	if (node == NULL)
		return NULL;
	if (IsA(node, Const))
		return spell_out_constant((Const *) node);
	node = expression_tree_mutator(node, spell_out, budget);
	if (IsA(node, DistinctExpr) && needs_qualifying(((DistinctExpr *) node)->opno))
		return (Node *) spell_out_distinct((DistinctExpr *) node, budget);
	if (IsA(node, NullIfExpr) && needs_qualifying(((NullIfExpr *) node)->opno))
		return (Node *) spell_out_nullif((NullIfExpr *) node, budget);
	if (IsA(node, CaseExpr) && ((CaseExpr *) node)->arg != NULL)
		spell_out_case((CaseExpr *) node, budget);
	if (IsA(node, OpExpr) && compares_records((OpExpr *) node))
		return (Node *) spell_out_operator((OpExpr *) node);
	if (IsA(node, FuncExpr) && extracts_odd_field((FuncExpr *) node))
		((FuncExpr *) node)->funcformat = COERCE_EXPLICIT_CALL;

	foreach(cell, IsA(node, RowCompareExpr) ? ((RowCompareExpr *) node)->opnos : NIL)
	{
		if (needs_qualifying(lfirst_oid(cell)))
			return (Node *) spell_out_row_comparison((RowCompareExpr *) node, 0, budget);
	}
	return node;
}

/* An expression with the same meaning that can be printed.  The given one is used up. */
Expr *
condition_normalise(Expr *expr)
{
	int64 budget;
	Node *result;

	flatten_lists((Node *) expr);
	budget = FREE_COPIES + MAX_GROWTH * count_nodes(expr);
	result = spell_out((Node *) expr, &budget);
	(void) count_nodes(result);
	return (Expr *) result;
}
