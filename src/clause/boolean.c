/*-------------------------------------------------------------------------
 *
 * boolean.c
 *	  Leaves that are terms themselves, with the one key "true".
 *
 * Those are Boolean columns, tests for null, and whatever else rules can share because it compares
 * nothing with a constant.  Such a leaf is then tested once a row, however many rules have it.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "optimizer/optimizer.h"

#include "clause/leaf.h"
#include "condition/expression.h"

/* Is it a Boolean by nature, rather than the outcome of a comparison? */
static bool
is_flag(Expr *expr)
{
	if (IsA(expr, BooleanTest))
		return IsA(strip_labels(((BooleanTest *) expr)->arg), Var);
	return IsA(expr, Var) || IsA(expr, NullTest) || IsA(expr, FieldSelect) ||
		   IsA(expr, CoerceViaIO);
}

/* The constants of OLD.body->'a' <> NEW.body->'a' only name a part of the row. */
static bool
is_shared(Expr *expr)
{
	ListCell *cell;

	if (expression_parameters(expr) == NIL)
		return contain_var_clause((Node *) expr);
	if (!IsA(expr, OpExpr) && !IsA(expr, DistinctExpr))
		return false;
	foreach(cell, ((OpExpr *) expr)->args)
	{
		if (!contain_var_clause(lfirst(cell)))
			return false;
	}
	return expression_cannot_fail(expr);
}

static void
recognise(Leaf *leaf)
{
	Call		 call = {.operand = leaf->expr, .negated = leaf->negated};
	Restriction *restriction;

	if (leaf->restrictions != NIL || !(is_flag(leaf->expr) || is_shared(leaf->expr)))
		return;

	/* For a row, IS NOT NULL is not the opposite of IS NULL. */
	if (IsA(call.operand, NullTest) && !((NullTest *) call.operand)->argisrow &&
		((NullTest *) call.operand)->nulltesttype == IS_NOT_NULL)
	{
		call.operand = copyObject(call.operand);
		((NullTest *) call.operand)->nulltesttype = IS_NULL;
		call.negated = !call.negated;
	}
	restriction =
		leaf_offer(leaf, &boolean_clause, &call,
				   value_type_get(leaf->pool, key_pool_get(leaf->pool, BOOLOID, InvalidOid)));

	/* A function of a user's may cost more for each row than other clauses would let it. */
	restriction->last_resort = !is_flag(leaf->expr) && !IsA(leaf->expr, DistinctExpr) &&
							   !expression_is_pure(leaf->expr, NULL);

	/* What is not true is false, which is one key and not two intervals. */
	restriction->strategy = !call.negated;
	restriction->negated = false;
}

static IntervalSet *
keys(Restriction *restriction, Datum value, Datum extra)
{
	return intervals_point(restriction->type->key, integer_to_key(restriction->strategy));
}

const ClauseKind boolean_clause = {.recognise = recognise, .keys = keys};
