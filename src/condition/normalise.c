/*-------------------------------------------------------------------------
 *
 * normalise.c
 *	  Making a condition fit to be stored as text.
 *
 * IS DISTINCT FROM, NULLIF, a simple CASE and a row comparison have no syntax in which to
 * qualify their operators.  Read back under the canonical search_path, they would lose an
 * operator of citext's, say, and might silently get another.  We spell those forms out.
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
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "condition/dependency.h"
#include "condition/expression.h"
#include "condition/normalise.h"

/* Well within what any stage can recurse through, so that no write finds out first. */
#define MAX_DEPTH 1000
#define MAX_NODES 4000000

typedef struct Measure
{
	int depth;
	int nodes;
} Measure;

static bool
measure(Node *node, void *arg)
{
	Measure *size = arg;
	bool	 nests = node != NULL && !IsA(node, List);

	size->depth += nests;
	if (size->depth > MAX_DEPTH || ++size->nodes > MAX_NODES)
		ereport(ERROR, errcode(ERRCODE_STATEMENT_TOO_COMPLEX),
				errmsg("the condition is nested too deeply"),
				errdetail("A condition can have at most %d levels.", MAX_DEPTH));
	expression_tree_walker(node, measure, arg);
	size->depth -= nests;
	return false;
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

static void *
duplicate(void *operand)
{
	measure(operand, &(Measure){0});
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
make_null_test(Expr *operand)
{
	NullTest *test = makeNode(NullTest);

	test->arg = duplicate(operand);
	test->nulltesttype = IS_NULL;
	test->location = -1;
	return (Expr *) test;
}

static bool
is_literal(Expr *expr)
{
	return IsA(expr, Const) && !((Const *) expr)->constisnull;
}

static Expr *
spell_out_distinct(const DistinctExpr *expr)
{
	Expr		*left = linitial(expr->args);
	Expr		*right = lsecond(expr->args);
	BooleanTest *unequal = makeNode(BooleanTest);

	unequal->arg = make_comparison(expr->opno, left, right, expr->inputcollid);
	unequal->booltesttype = IS_NOT_TRUE;
	unequal->location = -1;
	if (is_literal(left) || is_literal(right))
		return (Expr *) unequal;
	return make_andclause(list_make2(unequal, make_notclause(make_andclause(list_make2(
												  make_null_test(left), make_null_test(right))))));
}

static Expr *
spell_out_nullif(const NullIfExpr *expr)
{
	return make_case(
		make_comparison(expr->opno, linitial(expr->args), lsecond(expr->args), expr->inputcollid),
		(Expr *) makeNullConst(expr->opresulttype, -1, expr->opcollid),
		duplicate(linitial(expr->args)));
}

/* Only the left side of a WHEN's comparison refers to the operand, perhaps through casts. */
static Node *
put_in_operand(Node *node, void *operand)
{
	if (node != NULL && IsA(node, CaseTestExpr))
		return duplicate(operand);
	if (node != NULL && IsA(node, ArrayCoerceExpr))
	{
		((ArrayCoerceExpr *) node)->arg =
			(Expr *) put_in_operand((Node *) ((ArrayCoerceExpr *) node)->arg, operand);
		return node;
	}
	return expression_tree_mutator(node, put_in_operand, operand);
}

static void
spell_out_case(CaseExpr *expr)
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

		linitial(args) = put_in_operand(linitial(args), expr->arg);
	}
	expr->arg = NULL;
}

/* (a, b) < (c, d) is a < c OR (a = c AND b < d). */
static Expr *
spell_out_row_comparison(const RowCompareExpr *expr, int column)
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
				   make_andclause(list_make2(
					   make_comparison(equal, duplicate(left), duplicate(right), collation),
					   spell_out_row_comparison(expr, column + 1)))));
}

/*
 * An untyped literal could be taken for some other type when it is next read, and run that
 * type's checks.  The names in an array must stand singly, to follow schema changes.
 */
static Node *
spell_out_constant(Const *constant)
{
	Oid			  element = get_element_type(constant->consttype);
	ArrayExpr	 *array;
	ArrayType	 *items;
	ArrayIterator iterator;
	Datum		  value;
	bool		  isnull;

	if (constant->constisnull)
		return (Node *) constant;
	if (constant->consttype == UNKNOWNOID)
		return (Node *) makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1,
								  CStringGetTextDatum(DatumGetCString(constant->constvalue)), false,
								  false);
	if (!OidIsValid(class_named_by_type(element)))
		return (Node *) constant;
	items = DatumGetArrayTypeP(constant->constvalue);
	if (ARR_NDIM(items) != 1 || ARR_LBOUND(items)[0] != 1)
		return (Node *) constant;

	array = makeNode(ArrayExpr);
	array->array_typeid = constant->consttype;
	array->element_typeid = element;
	iterator = array_create_iterator(items, 0, NULL);
	while (array_iterate(iterator, &value, &isnull))
		array->elements = lappend(
			array->elements, makeConst(element, -1, InvalidOid, sizeof(Oid), value, isnull, true));
	return (Node *) array;
}

static Node *
spell_out(Node *node, void *arg)
{
	ListCell *cell;

	if (node == NULL)
		return NULL;
	if (IsA(node, Const))
		return spell_out_constant((Const *) node);
	node = expression_tree_mutator(node, spell_out, arg);
	if (IsA(node, DistinctExpr) && needs_qualifying(((DistinctExpr *) node)->opno))
		return (Node *) spell_out_distinct((DistinctExpr *) node);
	if (IsA(node, NullIfExpr) && needs_qualifying(((NullIfExpr *) node)->opno))
		return (Node *) spell_out_nullif((NullIfExpr *) node);
	if (IsA(node, CaseExpr) && ((CaseExpr *) node)->arg != NULL)
		spell_out_case((CaseExpr *) node);

	foreach(cell, IsA(node, RowCompareExpr) ? ((RowCompareExpr *) node)->opnos : NIL)
	{
		if (needs_qualifying(lfirst_oid(cell)))
			return (Node *) spell_out_row_comparison((RowCompareExpr *) node, 0);
	}
	return node;
}

Expr *
condition_normalise(Expr *expr)
{
	Node *result = spell_out((Node *) expr, NULL);

	measure(result, &(Measure){0});
	return (Expr *) result;
}
