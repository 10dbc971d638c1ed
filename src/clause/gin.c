/*-------------------------------------------------------------------------
 *
 * gin.c
 *	  Whatever a GIN index could answer: arrays, jsonb, tsvector, hstore and their like.
 *
 * An operator class gives the keys of a row and of a constant, and says whether an operator can be
 * true with some of those absent.  Our tokens are hashes of its keys.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/gin.h"
#include "access/htup_details.h"
#include "access/stratnum.h"
#include "catalog/pg_am.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_opclass.h"
#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "utils/array.h"
#include "utils/catcache.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "clause/leaf.h"

/* A class that knows only true and false is asked about each case, for up to so many unknowns. */
#define MAX_UNKNOWNS 6

/* The strategy of "constant = ANY (operand)", which is no operator of any class. */
#define HAS_ELEMENT (-1)

#define TOKEN_FOR_NULL 1

/* A term's variant is the OID of the class, and this is its state. */
typedef struct GinClass
{
	KeyType *key;
	Oid		 collation;
	FmgrInfo extract_value;
	FmgrInfo extract_query;
	FmgrInfo consistent;
	bool	 ternary;
} GinClass;

typedef struct GinQuery
{
	TokenQuery	   query;
	GinClass	  *opclass;
	StrategyNumber strategy;
	Datum		   value;
	Datum		  *keys;
	bool		  *nulls;
	Pointer		  *extra;
	IslKey		   element; /* if there are no keys but one token, this is what it stands for */
} GinQuery;

static bool
find_function(Oid opclass, int number, FmgrInfo *function)
{
	Oid type = get_opclass_input_type(opclass);
	Oid found = get_opfamily_proc(get_opclass_family(opclass), type, type, (int16) number);

	if (!OidIsValid(found) || !is_compiled_function(found))
		return false;
	fmgr_info(found, function);
	return true;
}

/* NULL unless we can hash the class's keys so that those which it takes for equal agree. */
static KeyType *
find_key_type(const TermType *type, Form_pg_opclass opclass, KeyPool *pool)
{
	Oid		 compare = get_opfamily_proc(opclass->opcfamily, opclass->opcintype, opclass->opcintype,
										 GIN_COMPARE_PROC);
	Oid		 stored = OidIsValid(opclass->opckeytype) ? opclass->opckeytype : type->type;
	KeyType *key;

	if (stored == ANYELEMENTOID)
		stored = get_element_type(type->type);
	if (compare == F_GIN_COMPARE_JSONB || compare == F_GIN_CMP_TSLEXEME)
		return key_pool_get(pool, TEXTOID, C_COLLATION_OID);
	if (OidIsValid(compare) && compare != lookup_type_cache(stored, TYPECACHE_CMP_PROC)->cmp_proc)
		return NULL;
	key =
		key_pool_get(pool, stored, OidIsValid(type->collation) ? type->collation : C_COLLATION_OID);
	return key != NULL && key->hashable ? key : NULL;
}

static bool
prepare(TermType *type, KeyPool *pool)
{
	HeapTuple tuple = SearchSysCacheCopy1(CLAOID, ObjectIdGetDatum(type->variant));
	GinClass *opclass = type->state = palloc(sizeof(GinClass));

	if (!HeapTupleIsValid(tuple))
		return false;
	type->key = key_pool_get(pool, INT8OID, InvalidOid);
	opclass->collation = OidIsValid(type->collation) ? type->collation : DEFAULT_COLLATION_OID;
	opclass->key = find_key_type(type, (Form_pg_opclass) GETSTRUCT(tuple), pool);
	opclass->ternary = find_function(type->variant, GIN_TRICONSISTENT_PROC, &opclass->consistent);
	return opclass->key != NULL &&
		   find_function(type->variant, GIN_EXTRACTVALUE_PROC, &opclass->extract_value) &&
		   find_function(type->variant, GIN_EXTRACTQUERY_PROC, &opclass->extract_query) &&
		   (opclass->ternary ||
			find_function(type->variant, GIN_CONSISTENT_PROC, &opclass->consistent));
}

static Token
make_token(const GinClass *opclass, Datum value)
{
	IslKey key = key_from_datum(opclass->key, value);

	return token_from_hash(key_hash(opclass->key, &key));
}

static Token *
make_tokens(const GinClass *opclass, const Datum *keys, const bool *nulls, int count)
{
	Token *tokens = palloc(sizeof(Token) * count);

	for (int i = 0; i < count; i++)
		tokens[i] = nulls != NULL && nulls[i] ? TOKEN_FOR_NULL : make_token(opclass, keys[i]);
	return tokens;
}

static void
read_tokens(const TermType *type, Datum value, RowKeys *keys)
{
	GinClass *opclass = type->state;
	int32	  count = 0;
	bool	 *nulls = NULL;
	Datum	 *found = (Datum *) DatumGetPointer(
		   FunctionCall3Coll(&opclass->extract_value, opclass->collation, value,
							 PointerGetDatum(&count), PointerGetDatum(&nulls)));

	if (found == NULL || count <= 0)
		keys->state = KEYS_NONE;
	else
		keys->tokens = row_tokens_create(make_tokens(opclass, found, nulls, count), count);
}

static Token
element_token(const TermType *type, Oid element_type, Datum element)
{
	const GinClass *opclass = type->state;

	return IsBinaryCoercible(element_type, opclass->key->type) ? make_token(opclass, element)
															   : NO_TOKEN;
}

static const TermKind gin_term = {FORM_TOKENS, prepare, read_tokens, element_token};

/* The strategy in a class of the operator that the call amounts to, or InvalidStrategy. */
static int
find_strategy(const Call *call, Form_pg_opclass opclass)
{
	CatCList *members = SearchSysCacheList1(AMOPSTRATEGY, ObjectIdGetDatum(opclass->opcfamily));
	int		  strategy = InvalidStrategy;

	for (int i = 0; i < members->n_members; i++)
	{
		Form_pg_amop member = (Form_pg_amop) GETSTRUCT(&members->members[i]->tuple);
		Oid			 opno = call->commuted ? get_commutator(member->amopopr) : member->amopopr;

		if (member->amoplefttype == opclass->opcintype && member->amoppurpose == AMOP_SEARCH &&
			OidIsValid(opno) && get_opcode(opno) == call->function)
			strategy = member->amopstrategy;
	}
	ReleaseSysCacheList(members);
	return strategy;
}

/*
 * An extension's class for one of the server's operators, like pg_trgm's for "~*", need not agree
 * with it under every collation, and may be dropped from under our rules.
 */
static bool
belongs_with(Form_pg_opclass opclass, const Call *call)
{
	return opclass->oid < FirstNormalObjectId || call->function >= FirstNormalObjectId;
}

/* A class that is not the default, like jsonb_path_ops, does less and does it better. */
static void
offer_classes(Leaf *leaf, bool defaults)
{
	const Call *call = &leaf->call;
	Oid			type = getBaseType(exprType((Node *) call->operand));
	CatCList   *classes = SearchSysCacheList1(CLAAMNAMENSP, ObjectIdGetDatum(GIN_AM_OID));

	for (int i = 0; i < classes->n_members; i++)
	{
		Form_pg_opclass opclass = (Form_pg_opclass) GETSTRUCT(&classes->members[i]->tuple);
		Restriction	   *restriction;
		int				strategy;

		if (opclass->opcdefault != defaults || !belongs_with(opclass, call) ||
			!IsBinaryCoercible(type, opclass->opcintype) ||
			(strategy = find_strategy(call, opclass)) == InvalidStrategy)
			continue;
		restriction =
			leaf_offer(leaf, &gin_clause, call,
					   term_type_get(leaf->pool, &gin_term, type, call->collation, opclass->oid));
		restriction->strategy = strategy;
		restriction->fallback = true;
	}
	ReleaseSysCacheList(classes);
}

static void
recognise_element(Leaf *leaf, const ScalarArrayOpExpr *expr)
{
	Call call =
		call_from_arguments(get_opcode(expr->opno), expr->opno, expr->args, expr->inputcollid);
	TermType	*type;
	KeyType		*key;
	KeyLocator	 locator;
	Restriction *restriction;

	if (!OidIsValid(call.function) || !call.commuted || expr->useOr == leaf->negated)
		return;
	type = term_type_get(leaf->pool, &gin_term, getBaseType(exprType((Node *) call.operand)),
						 call.collation, GetDefaultOpClass(TEXTARRAYOID, GIN_AM_OID));
	if (type == NULL)
		return;

	key = ((GinClass *) type->state)->key;
	call.negated = leaf->negated;
	if (call_strategy(&call, key->opfamily) != BTEqualStrategyNumber ||
		!key_locator_init(&locator, key, InvalidOid, call.value_type))
		return;
	restriction = leaf_offer(leaf, &gin_clause, &call, type);
	restriction->strategy = HAS_ELEMENT;
	restriction->locator = locator;
}

static void
recognise(Leaf *leaf)
{
	if (leaf->restrictions != NIL)
		return;
	if (OidIsValid(leaf->call.function) && func_strict(leaf->call.function))
	{
		offer_classes(leaf, false);
		offer_classes(leaf, true);
	}
	else if (IsA(leaf->expr, ScalarArrayOpExpr))
		recognise_element(leaf, (ScalarArrayOpExpr *) leaf->expr);
}

static Datum
call_consistent(const GinQuery *gin, void *check)
{
	FmgrInfo *function = &gin->opclass->consistent;
	Datum	  strategy = UInt16GetDatum(gin->strategy);
	Datum	  count = Int32GetDatum(gin->query.count);
	bool	  recheck;

	if (gin->opclass->ternary)
		return FunctionCall7Coll(function, gin->opclass->collation, PointerGetDatum(check),
								 strategy, gin->value, count, PointerGetDatum(gin->extra),
								 PointerGetDatum(gin->keys), PointerGetDatum(gin->nulls));
	return FunctionCall8Coll(function, gin->opclass->collation, PointerGetDatum(check), strategy,
							 gin->value, count, PointerGetDatum(gin->extra),
							 PointerGetDatum(&recheck), PointerGetDatum(gin->keys),
							 PointerGetDatum(gin->nulls));
}

static bool
holds_in_some_case(const GinQuery *gin, const bool *absent)
{
	bool *check = palloc0(sizeof(bool) * gin->query.count);
	int	  unknowns[MAX_UNKNOWNS];
	int	  nunknowns = 0;

	for (int i = 0; i < gin->query.count; i++)
	{
		if (!absent[i] && nunknowns == MAX_UNKNOWNS)
			return true;
		if (!absent[i])
			unknowns[nunknowns++] = i;
	}
	for (int present = (1 << nunknowns) - 1; present >= 0; present--)
	{
		for (int i = 0; i < nunknowns; i++)
			check[unknowns[i]] = (present >> i) & 1;
		if (DatumGetBool(call_consistent(gin, check)))
			return true;
	}
	return false;
}

static bool
may_hold(const TokenQuery *query, const bool *absent)
{
	const GinQuery	*gin = (const GinQuery *) query;
	GinTernaryValue *check;
	bool			 holds;

	/* GIN never asks about a row that has none of the keys, so a class may not know. */
	if (query->count == 0 || memchr(absent, false, query->count) == NULL)
		return false;
	if (gin->keys == NULL)
		return true;
	if (!gin->opclass->ternary)
		return holds_in_some_case(gin, absent);

	check = palloc(sizeof(GinTernaryValue) * query->count);
	for (int i = 0; i < query->count; i++)
		check[i] = absent[i] ? GIN_FALSE : GIN_MAYBE;
	holds = DatumGetGinTernaryValue(call_consistent(gin, check)) != GIN_FALSE;
	pfree(check);
	return holds;
}

/* Those of jsonb_ops begin with a byte that tells what they are. */
static char *
label(const TokenQuery *query, int number)
{
	const GinQuery *gin = (const GinQuery *) query;
	KeyType		   *type = gin->opclass->key;
	IslKey			key;

	if (gin->keys == NULL)
		return key_to_text(type, &gin->element);
	if (gin->nulls[number])
		return "NULL";
	key = key_from_datum(type, gin->keys[number]);
	return key_to_text(type, &key) + (gin->opclass->extract_value.fn_oid == F_GIN_EXTRACT_JSONB);
}

static TokenQuery *
element_query(GinQuery *gin, KeyLocator *locator)
{
	IslInterval equal;

	if (!key_locate(locator, gin->value, &equal) || !interval_is_point(locator->key, &equal))
		return NULL;
	gin->element = equal.lower.key;
	gin->query.count = 1;
	gin->query.tokens = palloc(sizeof(Token));
	gin->query.tokens[0] = token_from_hash(key_hash(locator->key, &gin->element));
	return &gin->query;
}

/* In any but the default mode, a row with none of the keys may match. */
static TokenQuery *
tokens(Restriction *restriction, Datum value, Datum extra)
{
	GinQuery *gin = palloc(sizeof(GinQuery));
	int32	  count = 0;
	int32	  mode = GIN_SEARCH_MODE_DEFAULT;
	bool	 *partial = NULL;

	*gin = (GinQuery){
		{.may_hold = may_hold, .label = label}, restriction->type->state, .value = value};
	if (restriction->strategy == HAS_ELEMENT)
		return element_query(gin, &restriction->locator);

	/* intarray refuses these, which is for a recheck to find out, and not for a load. */
	if (restriction->type->variant >= FirstNormalObjectId &&
		type_is_array_domain(restriction->value_type) &&
		array_contains_nulls(DatumGetArrayTypeP(value)))
		return NULL;

	gin->strategy = restriction->strategy;
	gin->keys = (Datum *) DatumGetPointer(FunctionCall7Coll(
		&gin->opclass->extract_query, gin->opclass->collation, value, PointerGetDatum(&count),
		UInt16GetDatum(gin->strategy), PointerGetDatum(&partial), PointerGetDatum(&gin->extra),
		PointerGetDatum(&gin->nulls), PointerGetDatum(&mode)));
	if (mode != GIN_SEARCH_MODE_DEFAULT)
		return NULL;
	if (gin->keys == NULL || count <= 0)
	{
		gin->keys = NULL;
		return &gin->query;
	}

	if (gin->nulls == NULL)
		gin->nulls = palloc0(sizeof(bool) * count);
	gin->query.count = count;
	gin->query.tokens = make_tokens(gin->opclass, gin->keys, gin->nulls, count);
	for (int i = 0; partial != NULL && i < count; i++)
	{
		if (partial[i])
			gin->query.tokens[i] = NO_TOKEN;
	}
	return &gin->query;
}

const ClauseKind gin_clause = {.recognise = recognise, .tokens = tokens, .term_kind = &gin_term};
