/*-------------------------------------------------------------------------
 *
 * fold.c
 *	  Simplifying a condition by what is known of a rule's values.
 *
 * The server folds the constants of a WHEN clause before it tests a row, and that shows: in "s::int
 * > 3 OR 1 = 1" the cast never fails.  Our constants are parameters, so we fold for each
 * combination of those that are null, true or false.  That also leaves "$1 OR x = $2" with a single
 * branch.  eval_const_expressions would do more, but it runs users' functions as whoever is
 * loading.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "clause/leaf.h"
#include "placement/fold.h"

static bool
is_null(const Node *node)
{
	return IsA(node, Const) && ((const Const *) node)->constisnull;
}

/* A parameter that is still there is not null. */
static bool
is_not_null(const Node *node)
{
	return IsA(node, Param) || (IsA(node, Const) && !is_null(node));
}

static bool
is_truth(const Node *node, bool truth)
{
	return IsA(node, Const) && !is_null(node) &&
		   DatumGetBool(((const Const *) node)->constvalue) == truth;
}

static Node *
null_like(const Node *node)
{
	return (Node *) makeNullConst(exprType(node), exprTypmod(node), exprCollation(node));
}

static Node *
fold_not(BoolExpr *expr)
{
	Node *arg = linitial(expr->args);

	return IsA(arg, Const) ? makeBoolConst(is_truth(arg, false), is_null(arg)) : (Node *) expr;
}

static Node *
fold_and_or(BoolExpr *expr)
{
	bool	  decisive = expr->boolop == OR_EXPR;
	bool	  all_null = true;
	List	 *open = NIL;
	ListCell *cell;

	foreach(cell, expr->args)
	{
		if (is_truth(lfirst(cell), decisive))
			return lfirst(cell);
		if (is_truth(lfirst(cell), !decisive))
			continue;
		open = lappend(open, lfirst(cell));
		all_null &= is_null(lfirst(cell));
	}
	if (all_null)
		return makeBoolConst(!decisive, open != NIL);
	expr->args = open;
	return list_length(open) == 1 ? linitial(open) : (Node *) expr;
}

static Node *
fold_case(CaseExpr *expr)
{
	List	 *open = NIL;
	ListCell *cell;

	foreach(cell, expr->args)
	{
		const CaseWhen *when = lfirst(cell);

		if (is_truth((Node *) when->expr, true))
		{
			expr->defresult = when->result;
			break;
		}
		if (!IsA(when->expr, Const))
			open = lappend(open, lfirst(cell));
	}
	expr->args = open;
	return open == NIL ? (Node *) expr->defresult : (Node *) expr;
}

static Node *
fold_coalesce(CoalesceExpr *expr)
{
	int nulls = 0;

	while (nulls < list_length(expr->args) - 1 && is_null(list_nth(expr->args, nulls)))
		nulls++;
	expr->args = list_delete_first_n(expr->args, nulls);
	return list_length(expr->args) == 1 || is_not_null(linitial(expr->args)) ? linitial(expr->args)
																			 : (Node *) expr;
}

static Node *
fold_call(Node *node, Oid function, List *args)
{
	ListCell *cell;

	foreach(cell, args)
	{
		if (is_null(lfirst(cell)) && func_strict(function))
			return null_like(node);
	}
	return node;
}

static Node *
fold_test(BooleanTest *test)
{
	Node *arg = (Node *) test->arg;
	bool  is = test->booltesttype == IS_TRUE || test->booltesttype == IS_FALSE ||
			  test->booltesttype == IS_UNKNOWN;

	if (!IsA(arg, Const))
		return (Node *) test;
	if (test->booltesttype == IS_UNKNOWN || test->booltesttype == IS_NOT_UNKNOWN)
		return makeBoolConst(is_null(arg) == is, false);
	return makeBoolConst(
		is_truth(arg, test->booltesttype == IS_TRUE || test->booltesttype == IS_NOT_TRUE) == is,
		false);
}

static Node *
fold(Node *node, void *facts)
{
	if (node == NULL)
		return NULL;
	CHECK_FOR_INTERRUPTS();
	node = expression_tree_mutator(node, fold, facts);
	switch (nodeTag(node))
	{
		case T_Param:
			switch (((const char *) facts)[((Param *) node)->paramid - 1])
			{
				case VALUE_NULL:
					return null_like(node);
				case VALUE_TRUE:
					return makeBoolConst(true, false);
				case VALUE_FALSE:
					return makeBoolConst(false, false);
				default:
					return node;
			}
		case T_BoolExpr:
			return is_notclause(node) ? fold_not((BoolExpr *) node)
									  : fold_and_or((BoolExpr *) node);
		case T_BooleanTest:
			return fold_test((BooleanTest *) node);
		case T_CaseExpr:
			return fold_case((CaseExpr *) node);
		case T_CoalesceExpr:
			return fold_coalesce((CoalesceExpr *) node);
		case T_FuncExpr:
			return fold_call(node, ((FuncExpr *) node)->funcid, ((FuncExpr *) node)->args);
		case T_OpExpr:
			return fold_call(node, get_opcode(((OpExpr *) node)->opno), ((OpExpr *) node)->args);
		case T_NullTest:
			if (((NullTest *) node)->argisrow || !is_constant(((NullTest *) node)->arg))
				return node;
			return makeBoolConst(is_null((Node *) ((NullTest *) node)->arg) ==
									 (((NullTest *) node)->nulltesttype == IS_NULL),
								 false);
		case T_RelabelType:
			return is_null((Node *) ((RelabelType *) node)->arg) ? null_like(node) : node;
		default:
			return node;
	}
}

static bool
collect_switches(Node *node, void *switches)
{
	ListCell *cell;

	if (node == NULL)
		return false;
	if (IsA(node, Param) && ((Param *) node)->paramtype == BOOLOID)
		*(Bitmapset **) switches =
			bms_add_member(*(Bitmapset **) switches, ((Param *) node)->paramid - 1);
	if (!IsA(node, OpExpr) && !IsA(node, DistinctExpr) && !IsA(node, FuncExpr))
		return expression_tree_walker(node, collect_switches, switches);

	check_stack_depth();
	foreach(cell, IsA(node, FuncExpr) ? ((FuncExpr *) node)->args : ((OpExpr *) node)->args)
	{
		if (!IsA(lfirst(cell), Param))
			collect_switches(lfirst(cell), switches);
	}
	return false;
}

/*
 * The Boolean values whose truth may simplify an expression.  That of "flag = $1" does not, and to
 * fold by it would double the number of a shape's templates for nothing.
 */
Bitmapset *
fold_switches(Expr *expr)
{
	Bitmapset *switches = NULL;

	collect_switches((Node *) expr, &switches);
	return switches;
}

/* What folding goes by: a ValueFact for each value. */
void
describe_values(ParamListInfo values, const Bitmapset *switches, char *facts)
{
	for (int i = 0; i < values->numParams; i++)
	{
		const ParamExternData *value = &values->params[i];

		if (value->isnull)
			facts[i] = VALUE_NULL;
		else if (bms_is_member(i, switches))
			facts[i] = DatumGetBool(value->value) ? VALUE_TRUE : VALUE_FALSE;
		else
			facts[i] = VALUE_OTHER;
	}
}

/* A copy of an expression that gives the same for all values of which the facts hold. */
Expr *
fold_by_facts(Expr *expr, const char *facts)
{
	return (Expr *) fold((Node *) expr, unconstify(char *, facts));
}

static Node *
put_in_operand(Node *node, void *operand)
{
	if (node != NULL && IsA(node, CaseTestExpr))
		return copyObjectImpl(operand);
	return expression_tree_mutator(node, put_in_operand, operand);
}

static bool
has_own_operand(Node *node, void *arg)
{
	return node != NULL && (IsA(node, CaseExpr) || IsA(node, ArrayCoerceExpr) ||
							expression_tree_walker(node, has_own_operand, arg));
}

/* "CASE a WHEN b" as "CASE WHEN a = b", unless its tests have CaseTestExprs of their own. */
CaseExpr *
case_without_operand(CaseExpr *expr)
{
	CaseExpr *result = copyObject(expr);
	ListCell *cell;

	foreach(cell, result->args)
	{
		CaseWhen *when = lfirst(cell);

		if (has_own_operand((Node *) when->expr, NULL))
			return expr;
		when->expr = (Expr *) put_in_operand((Node *) when->expr, expr->arg);
	}
	result->arg = NULL;
	return result;
}
