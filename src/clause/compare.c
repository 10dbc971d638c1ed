/*-------------------------------------------------------------------------
 *
 * compare.c
 *	  Comparisons with a constant, or with any or all of an array.
 *
 * They are recognised by their operator family, never by name.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "clause/leaf.h"
#include "condition/expression.h"

/* IS DISTINCT FROM is true of NULL, which no set of keys holds; its negation is not. */
static Call
call_for_sameness(const Leaf *leaf)
{
	const DistinctExpr *expr = (DistinctExpr *) leaf->expr;

	if (!leaf->negated)
		return (Call){0};
	return call_from_arguments(get_opcode(expr->opno), expr->opno, expr->args, expr->inputcollid);
}

static void
recognise(Leaf *leaf)
{
	Call		 call = IsA(leaf->expr, DistinctExpr) ? call_for_sameness(leaf) : leaf->call;
	Oid			 cast = InvalidOid;
	KeyType		*key;
	KeyLocator	 locator;
	int			 strategy;
	Restriction *restriction;

	if (!OidIsValid(call.function) || !OidIsValid(call.opno) ||
		(key = key_pool_get(leaf->pool, exprType((Node *) call.operand), call.collation)) == NULL ||
		(strategy = call_strategy(&call, key->opfamily)) == InvalidStrategy)
		return;

	call.operand = strip_labels(call.operand);
	if (IsA(call.operand, FuncExpr) && cast_keeps_order(((FuncExpr *) call.operand)->funcid) &&
		((FuncExpr *) call.operand)->funcresulttype == key->type)
	{
		cast = ((FuncExpr *) call.operand)->funcid;
		call.operand = linitial(((FuncExpr *) call.operand)->args);
		key = key_pool_get(leaf->pool, exprType((Node *) call.operand), InvalidOid);
	}
	if (!key_locator_init(&locator, key, cast, call.value_type))
		return;

	restriction = leaf_offer(leaf, &compare_clause, &call, value_type_get(leaf->pool, key));
	restriction->strategy = strategy;
	restriction->locator = locator;
	restriction->true_of_null = IsA(leaf->expr, DistinctExpr);

	/* Where another kind has looked into the operand, that holds a constant of each rule's own. */
	restriction->fallback = true;
}

static IntervalSet *
keys(Restriction *restriction, Datum value, Datum extra)
{
	KeyType	   *key = restriction->type->key;
	IslInterval equal;

	if (!key_locate(&restriction->locator, value, &equal))
		return NULL;
	switch (restriction->strategy)
	{
		case BTLessStrategyNumber:
			return intervals_between(key, BOUND_BELOW_ALL, equal.lower);
		case BTLessEqualStrategyNumber:
			return intervals_between(key, BOUND_BELOW_ALL, equal.upper);
		case BTGreaterEqualStrategyNumber:
			return intervals_between(key, equal.lower, BOUND_ABOVE_ALL);
		case BTGreaterStrategyNumber:
			return intervals_between(key, equal.upper, BOUND_ABOVE_ALL);
		default:
			return intervals_between(key, equal.lower, equal.upper);
	}
}

const ClauseKind compare_clause = {.recognise = recognise, .keys = keys};
