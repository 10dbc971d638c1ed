/*-------------------------------------------------------------------------
 *
 * compare.c
 *	  Telling whether an expression has come back from its text unchanged.
 *
 * Printing and parsing do not always give the same tree.  The few ways in which they change it
 * without changing its meaning are undone here, on both sides, and then the trees must be equal.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_collate.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "condition/compare.h"

/* (a AND b) AND c comes back as a AND b AND c. */
static void
flatten(BoolExpr *expr)
{
	List	 *args = NIL;
	ListCell *cell;

	foreach(cell, expr->args)
	{
		BoolExpr *arg = lfirst(cell);

		if (IsA(arg, BoolExpr) && arg->boolop == expr->boolop)
			args = list_concat(args, arg->args);
		else
			args = lappend(args, arg);
	}
	expr->args = args;
}

static Node *
put_in_element(Node *node, void *element)
{
	if (node != NULL && IsA(node, CaseTestExpr))
		return element;
	return expression_tree_mutator(node, put_in_element, element);
}

/* A cast of ARRAY[a, b] comes back as an array of casts. */
static Node *
cast_elements(const ArrayCoerceExpr *cast, ArrayExpr *array)
{
	ListCell *cell;

	foreach(cell, array->elements)
	{
		Node *element = lfirst(cell);

		if (!array->multidims)
			lfirst(cell) = put_in_element((Node *) cast->elemexpr, element);
		else if (IsA(element, ArrayExpr))
			lfirst(cell) = cast_elements(cast, (ArrayExpr *) element);
		else
		{
			ArrayCoerceExpr *inner = copyObjectImpl(cast);

			inner->arg = (Expr *) element;
			lfirst(cell) = inner;
		}
	}
	array->array_typeid = cast->resulttype;
	array->element_typeid = get_element_type(cast->resulttype);
	return (Node *) array;
}

/* A null is printed for each field that the row's type has gained, and nothing for one lost. */
static void
trim_fields(RowExpr *row)
{
	TupleDesc fields = lookup_rowtype_tupdesc_copy(getBaseType(row->row_typeid), -1);
	List	 *args = NIL;
	int		  needed = 0;

	for (int i = 0; i < Min(fields->natts, list_length(row->args)); i++)
	{
		Node *arg = list_nth(row->args, i);
		Node *value = strip_implicit_coercions(arg);

		if (TupleDescAttr(fields, i)->attisdropped)
			continue;
		args = lappend(args, arg);
		if (!IsA(value, Const) || !((Const *) value)->constisnull)
			needed = list_length(args);
	}
	row->args = list_truncate(args, needed);
	row->colnames = NIL;
}

/* A literal interval has its precision in itself, but a parameter is cast to it. */
static bool
is_rounded_parameter(const Node *node)
{
	return IsA(node, FuncExpr) && ((const FuncExpr *) node)->funcid == F_INTERVAL_INTERVAL_INT4 &&
		   IsA(linitial(((const FuncExpr *) node)->args), Param);
}

static Node *
simplify(Node *node, void *arg)
{
	if ((node = expression_tree_mutator(node, simplify, arg)) == NULL)
		return NULL;
	if (IsA(node, RelabelType))
		return (Node *) ((RelabelType *) node)->arg;
	if (is_rounded_parameter(node))
		return linitial(((FuncExpr *) node)->args);
	if (IsA(node, ArrayCoerceExpr) && IsA(((ArrayCoerceExpr *) node)->arg, ArrayExpr))
		return cast_elements((ArrayCoerceExpr *) node,
							 (ArrayExpr *) ((ArrayCoerceExpr *) node)->arg);
	if (is_andclause(node) || is_orclause(node))
		flatten((BoolExpr *) node);
	else if (IsA(node, RowExpr) && ((RowExpr *) node)->row_typeid != RECORDOID)
		trim_fields((RowExpr *) node);
	return node;
}

/* Collations are worked out again, because an untyped literal had none and text has. */
static Node *
simplified(Expr *expr)
{
	Node *result = simplify((Node *) expr, NULL);

	assign_expr_collations(NULL, result);
	return result;
}

/* Do they call the same functions on the same columns and parameters, in the same way? */
bool
expressions_agree(Expr *a, Expr *b)
{
	return equal(a, b) || equal(simplified(a), simplified(b));
}
