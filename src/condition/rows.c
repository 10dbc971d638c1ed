/*-------------------------------------------------------------------------
 *
 * rows.c
 *	  Giving a type to an anonymous row that is compared with a composite value.
 *
 * In "c < ROW(1, 2)" the row has no type that another backend would know, so it could not become
 * one of a rule's values.  If its fields are those of c's type, it compares as one of that type.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "condition/rows.h"

static void
name_row(Expr *expr, Oid type)
{
	RowExpr	 *row = (RowExpr *) expr;
	List	 *args = NIL;
	int		  used = 0;
	TupleDesc fields;

	type = getBaseType(type);
	if (!IsA(expr, RowExpr) || row->row_typeid != RECORDOID ||
		get_typtype(type) != TYPTYPE_COMPOSITE)
		return;

	fields = lookup_rowtype_tupdesc_copy(type, -1);
	for (int i = 0; i < fields->natts; i++)
	{
		Form_pg_attribute field = TupleDescAttr(fields, i);
		Node			 *arg = used < list_length(row->args) ? list_nth(row->args, used) : NULL;

		if (field->attisdropped)
			arg = (Node *) makeNullConst(INT4OID, -1, InvalidOid);
		else if (arg == NULL || exprType(arg) != field->atttypid ||
				 exprCollation(arg) != field->attcollation)
			return;
		used += !field->attisdropped;
		args = lappend(args, arg);
	}
	if (used < list_length(row->args))
		return;
	row->args = args;
	row->row_typeid = type;
	row->colnames = NIL;
}

static bool
name_rows(Node *node, void *arg)
{
	if (node != NULL && (IsA(node, OpExpr) || IsA(node, DistinctExpr)) &&
		((OpExpr *) node)->opno < FirstGenbkiObjectId && list_length(((OpExpr *) node)->args) == 2)
	{
		Expr *left = linitial(((OpExpr *) node)->args);
		Expr *right = lsecond(((OpExpr *) node)->args);

		name_row(left, exprType((Node *) right));
		name_row(right, exprType((Node *) left));
	}
	return expression_tree_walker(node, name_rows, arg);
}

/* Changes the expression in place. */
void
name_compared_rows(Expr *expr)
{
	name_rows((Node *) expr, NULL);
}
