/*-------------------------------------------------------------------------
 *
 * leaf.c
 *	  Recognising the leaves of a condition that restrict a term to a set of keys.
 *
 * Comparisons are recognised by their operator family, never by name.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "clause/leaf.h"
#include "condition/expression.h"

/* A call with one argument from the row and one constant. */
typedef struct Call
{
	Expr *operand;
	Expr *value;
	bool  commuted; /* does the constant come first? */
	Oid	  collation;
} Call;

/* The functions, other than comparisons, that an interval can answer. */
static const struct
{
	Oid		   function;
	ClauseKind kind;
	bool	   commuted;
	bool	   negated;
} special_functions[] = {
	{F_TEXTLIKE, CLAUSE_LIKE, false, false},
	{F_TEXTNLIKE, CLAUSE_LIKE, false, true},
	{F_BPCHARLIKE, CLAUSE_LIKE, false, false},
	{F_BPCHARNLIKE, CLAUSE_LIKE, false, true},
	{F_STARTS_WITH, CLAUSE_STARTS_WITH, false, false},
	{F_ELEM_CONTAINED_BY_RANGE, CLAUSE_RANGE, false, false},
	{F_RANGE_CONTAINS_ELEM, CLAUSE_RANGE, true, false},
	{F_ELEM_CONTAINED_BY_MULTIRANGE, CLAUSE_MULTIRANGE, false, false},
	{F_MULTIRANGE_CONTAINS_ELEM, CLAUSE_MULTIRANGE, true, false},
	{F_NETWORK_SUBEQ, CLAUSE_SUBNET, false, false},
	{F_NETWORK_SUPEQ, CLAUSE_SUBNET, true, false},
	{F_NETWORK_SUB, CLAUSE_STRICT_SUBNET, false, false},
	{F_NETWORK_SUP, CLAUSE_STRICT_SUBNET, true, false},
};

static bool
is_constant(const Expr *expr)
{
	return IsA(expr, Param) || IsA(expr, Const);
}

static bool
split_call(List *args, Oid collation, Call *call)
{
	if (list_length(args) != 2)
		return false;
	call->commuted = is_constant(linitial(args));
	call->operand = call->commuted ? lsecond(args) : linitial(args);
	call->value = call->commuted ? linitial(args) : lsecond(args);
	call->collation = collation;
	return is_constant(call->value) && contain_var_clause((Node *) call->operand);
}

static int
find_strategy(Clause *clause, Oid opno, Oid family)
{
	int strategy = get_op_opfamily_strategy(opno, family);

	if (strategy == InvalidStrategy &&
		get_op_opfamily_strategy(get_negator(opno), family) == BTEqualStrategyNumber)
	{
		clause->negated = !clause->negated;
		return BTEqualStrategyNumber;
	}
	return strategy;
}

static Expr *
recognise_comparison(Clause *clause, Oid opno, const Call *call, Oid value_type, KeyPool *pool,
					 KeyType **key)
{
	Expr *operand = strip_labels(call->operand);
	Oid	  cast = InvalidOid;

	*key = key_pool_get(pool, exprType((Node *) call->operand), call->collation);
	if (*key == NULL)
		return NULL;
	clause->strategy = find_strategy(clause, opno, (*key)->opfamily);
	if (clause->strategy == InvalidStrategy)
		return NULL;
	if (call->commuted)
		clause->strategy = BTMaxStrategyNumber + 1 - clause->strategy;

	if (IsA(operand, FuncExpr) && cast_keeps_order(((FuncExpr *) operand)->funcid) &&
		((FuncExpr *) operand)->funcresulttype == (*key)->type)
	{
		cast = ((FuncExpr *) operand)->funcid;
		operand = linitial(((FuncExpr *) operand)->args);
		*key = key_pool_get(pool, exprType((Node *) operand), InvalidOid);
	}
	if (!key_locator_init(&clause->locator, *key, cast, value_type))
		return NULL;
	return strip_labels(operand);
}

/* A range type has an order of its own, which is usually that of its subtype. */
static KeyType *
range_key(const Clause *clause, const Call *call, KeyPool *pool)
{
	Oid				type = getBaseType(exprType((Node *) call->value));
	TypeCacheEntry *range =
		lookup_type_cache(clause->kind == CLAUSE_MULTIRANGE ? get_multirange_range(type) : type,
						  TYPECACHE_RANGE_INFO);
	Oid subtype = range->rngelemtype->type_id;

	if (range->rng_cmp_proc_finfo.fn_oid !=
		lookup_type_cache(subtype, TYPECACHE_CMP_PROC)->cmp_proc)
		return NULL;
	return key_pool_get(pool, subtype, range->rng_collation);
}

static KeyType *
special_key(const Clause *clause, const Call *call, KeyPool *pool)
{
	if (clause->kind == CLAUSE_RANGE || clause->kind == CLAUSE_MULTIRANGE)
		return range_key(clause, call, pool);
	if (clause->kind == CLAUSE_SUBNET || clause->kind == CLAUSE_STRICT_SUBNET)
		return key_pool_get(pool, INETOID, InvalidOid);

	/* Under any deterministic collation, a prefix is a prefix of the bytes. */
	if (!OidIsValid(call->collation) || !get_collation_isdeterministic(call->collation))
		return NULL;
	return key_pool_get(pool, TEXTOID, C_COLLATION_OID);
}

static Expr *
recognise_call(Clause *clause, Oid function, Oid opno, const Call *call, KeyPool *pool,
			   KeyType **key)
{
	clause->value = call->value;
	for (size_t i = 0; i < lengthof(special_functions); i++)
	{
		if (special_functions[i].function == function &&
			special_functions[i].commuted == call->commuted)
		{
			clause->kind = special_functions[i].kind;
			clause->negated ^= special_functions[i].negated;
			*key = special_key(clause, call, pool);
			return *key ? strip_labels(call->operand) : NULL;
		}
	}
	if (!OidIsValid(opno))
		return NULL;
	clause->kind = CLAUSE_COMPARE;
	return recognise_comparison(clause, opno, call, exprType((Node *) call->value), pool, key);
}

static Expr *
recognise_array(Clause *clause, const ScalarArrayOpExpr *expr, KeyPool *pool, KeyType **key)
{
	Call call;

	if (!split_call(expr->args, expr->inputcollid, &call) || call.commuted)
		return NULL;
	clause->kind = expr->useOr != clause->negated ? CLAUSE_ANY : CLAUSE_ALL;
	clause->value = call.value;
	return recognise_comparison(clause, expr->opno, &call,
								get_base_element_type(exprType((Node *) call.value)), pool, key);
}

/* IS DISTINCT FROM is true of NULL, which no set of keys holds; its negation is not. */
static Expr *
recognise_distinct(Clause *clause, const DistinctExpr *expr, KeyPool *pool, KeyType **key)
{
	Call call;

	if (!clause->negated || !split_call(expr->args, expr->inputcollid, &call))
		return NULL;
	clause->kind = CLAUSE_SAME;
	clause->negated = false;
	clause->value = call.value;
	return recognise_comparison(clause, expr->opno, &call, exprType((Node *) call.value), pool,
								key);
}

static Expr *
recognise_boolean(Clause *clause, Expr *expr, KeyPool *pool, KeyType **key)
{
	/* For a row, IS NOT NULL is not the opposite of IS NULL. */
	if (IsA(expr, NullTest) && !((NullTest *) expr)->argisrow &&
		((NullTest *) expr)->nulltesttype == IS_NOT_NULL)
	{
		expr = copyObject(expr);
		((NullTest *) expr)->nulltesttype = IS_NULL;
		clause->negated = !clause->negated;
	}
	clause->kind = CLAUSE_BOOLEAN;
	*key = key_pool_get(pool, BOOLOID, InvalidOid);
	return expr;
}

/*
 * Fill in a clause, which says so far only whether it is negated, for an immutable
 * expression.  Returns the term's expression and its key type, or NULL if it has none.
 */
Expr *
leaf_recognise(Clause *clause, Expr *expr, KeyPool *pool, KeyType **key)
{
	Call call;

	switch (nodeTag(expr))
	{
		case T_OpExpr:
			if (!split_call(((OpExpr *) expr)->args, ((OpExpr *) expr)->inputcollid, &call))
				return NULL;
			return recognise_call(clause, get_opcode(((OpExpr *) expr)->opno),
								  ((OpExpr *) expr)->opno, &call, pool, key);
		case T_FuncExpr:
			if (!split_call(((FuncExpr *) expr)->args, ((FuncExpr *) expr)->inputcollid, &call))
				return NULL;
			return recognise_call(clause, ((FuncExpr *) expr)->funcid, InvalidOid, &call, pool,
								  key);
		case T_ScalarArrayOpExpr:
			return recognise_array(clause, (ScalarArrayOpExpr *) expr, pool, key);
		case T_DistinctExpr:
			return recognise_distinct(clause, (DistinctExpr *) expr, pool, key);
		case T_BooleanTest:
			return IsA(strip_labels(((BooleanTest *) expr)->arg), Var)
					   ? recognise_boolean(clause, expr, pool, key)
					   : NULL;
		case T_CoerceViaIO:
		case T_FieldSelect:
		case T_NullTest:
		case T_Var:
			return recognise_boolean(clause, expr, pool, key);
		default:
			return NULL;
	}
}
