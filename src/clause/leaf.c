/*-------------------------------------------------------------------------
 *
 * leaf.c
 *	  What the kinds of clause have in common: taking calls apart, and making offers.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "catalog/pg_language.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/fmgrtab.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "clause/leaf.h"
#include "compat.h"
#include "condition/expression.h"

static bool
prepare_value(TermType *type, KeyPool *pool)
{
	return (type->key = key_pool_get(pool, type->type, type->collation)) != NULL;
}

static void
read_value(const TermType *type, Datum value, RowKeys *keys)
{
	/* Copying a key that a function has returned takes longer than making that of an integer. */
	if (type->key->kind == KEY_INTEGER)
		keys->key = integer_to_key(datum_to_integer(type->key->type, value));
	else
		keys->key = key_from_datum(type->key, value);
}

const TermKind value_term = {FORM_VALUE, prepare_value, read_value, NULL};

/* NULL if there is no such way to get keys.  Equal arguments give the same pointer. */
TermType *
term_type_get(KeyPool *pool, const TermKind *kind, Oid type, Oid collation, uint32 variant)
{
	MemoryContext caller;
	TermType	 *known;
	ListCell	 *cell;

	foreach(cell, pool->term_types)
	{
		known = lfirst(cell);
		if (known->kind == kind && known->type == type && known->collation == collation &&
			known->variant == variant)
			return known->key ? known : NULL;
	}

	caller = MemoryContextSwitchTo(pool->context);
	known = palloc(sizeof(TermType));
	*known = (TermType){kind, type, collation, variant, .ndims = 1};
	if (!kind->prepare(known, pool))
		known->key = NULL;
	pool->term_types = lappend(pool->term_types, known);
	MemoryContextSwitchTo(caller);
	return known->key ? known : NULL;
}

/* The type of a term that is one value.  The key type may be NULL, and then so is the result. */
TermType *
value_type_get(KeyPool *pool, const KeyType *key)
{
	return key ? term_type_get(pool, &value_term, key->type, key->collation, 0) : NULL;
}

/* In a template, each constant part of a condition is a single node. */
bool
is_constant(const Expr *expr)
{
	return IsA(expr, Param) || IsA(expr, Const);
}

/*
 * The arguments as a call, with no function if they are not one operand and one constant.  An
 * argument that is passed by name is no expression by itself, and may be out of its place.
 */
Call
call_from_arguments(Oid function, Oid opno, List *args, Oid collation)
{
	Call call = {.opno = opno, .collation = collation};

	if (list_length(args) != 2 || IsA(lsecond(args), NamedArgExpr))
		return call;
	call.commuted = is_constant(linitial(args));
	call.operand = list_nth(args, call.commuted);
	call.value = list_nth(args, !call.commuted);
	call.value_type = exprType((Node *) call.value);
	if (is_constant(call.value) && contain_var_clause((Node *) call.operand))
		call.function = function;
	return call;
}

/* The expression as a call, with no function if it is none. */
Call
call_from_expression(Expr *expr, bool negated)
{
	Call call = {0};

	if (IsA(expr, FuncExpr))
	{
		const FuncExpr *function = (FuncExpr *) expr;

		call = call_from_arguments(function->funcid, InvalidOid, function->args,
								   function->inputcollid);
	}
	else if (IsA(expr, OpExpr))
	{
		const OpExpr *op = (OpExpr *) expr;

		call = call_from_arguments(get_opcode(op->opno), op->opno, op->args, op->inputcollid);
	}
	else if (IsA(expr, ScalarArrayOpExpr) &&
			 !is_constant(linitial(((ScalarArrayOpExpr *) expr)->args)))
	{
		const ScalarArrayOpExpr *op = (ScalarArrayOpExpr *) expr;

		call = call_from_arguments(get_opcode(op->opno), op->opno, op->args, op->inputcollid);
		call.quantifier = op->useOr != negated ? QUANTIFIER_ANY : QUANTIFIER_ALL;
		call.value_type = get_base_element_type(call.value_type);
	}
	call.negated = negated;
	return call;
}

/*
 * The B-tree strategy of "operand op value" in an operator family, or InvalidStrategy.  For "<>" it
 * is that of equality, and the call's negation is turned round.
 */
int
call_strategy(Call *call, Oid opfamily)
{
	int strategy = get_op_opfamily_strategy(call->opno, opfamily);

	if (strategy != InvalidStrategy)
		return call->commuted ? BTMaxStrategyNumber + 1 - strategy : strategy;
	if (get_op_opfamily_strategy(get_negator(call->opno), opfamily) != BTEqualStrategyNumber)
		return InvalidStrategy;
	call->negated = !call->negated;
	return BTEqualStrategyNumber;
}

/* If a leaf says that some call gives less than a float8, or no more, return that call. */
Call
leaf_bounded_call(const Leaf *leaf)
{
	Call outer = leaf->call;
	int	 strategy;

	if (!OidIsValid(outer.function) || outer.quantifier != QUANTIFIER_NONE ||
		outer.value_type != FLOAT8OID)
		return (Call){0};
	strategy =
		call_strategy(&outer, lookup_type_cache(FLOAT8OID, TYPECACHE_BTREE_OPFAMILY)->btree_opf);
	if (strategy == InvalidStrategy || strategy == BTEqualStrategyNumber ||
		(strategy < BTEqualStrategyNumber) == outer.negated)
		return (Call){0};
	return call_from_expression(strip_labels(outer.operand), false);
}

/* The C symbol of a function in a language, internal or C; an empty string for any other. */
char *
function_symbol(Oid function, Oid language)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
	char	 *symbol = "";
	bool	  isnull;

	if (!HeapTupleIsValid(tuple))
		return symbol;
	if (((Form_pg_proc) GETSTRUCT(tuple))->prolang == language)
		symbol = TextDatumGetCString(SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_prosrc, &isnull));
	ReleaseSysCache(tuple);
	return symbol;
}

/* Is it a built-in function, or another name for its code, as citext gives to that of ILIKE? */
bool
function_is(Oid function, Oid builtin)
{
	return function == builtin ||
		   (function >= FirstNormalObjectId &&
			strcmp(function_symbol(function, INTERNALlanguageId),
				   fmgr_builtins[fmgr_builtin_oid_index[builtin]].funcName) == 0);
}

/*
 * Offer that a call restricts its operand, taken as a term of some type, which may be NULL.  The
 * caller may fill in more of the result, which is never NULL.
 */
Restriction *
leaf_offer(Leaf *leaf, const ClauseKind *kind, const Call *call, TermType *type)
{
	Restriction *restriction = palloc(sizeof(Restriction));

	*restriction = (Restriction){.kind = kind,
								 .type = type,
								 .operand = strip_labels(call->operand),
								 .expr = strip_labels(call->operand),
								 .value = call->value,
								 .quantifier = call->quantifier,
								 .negated = call->negated,
								 .function = call->function,
								 .collation = call->collation,
								 .value_type = call->value_type};

	/* Only of an ordered value can we say that it is outside of some keys. */
	if (type != NULL && (type->kind->form == FORM_VALUE || !call->negated))
		leaf->restrictions = lappend(leaf->restrictions, restriction);
	return restriction;
}
