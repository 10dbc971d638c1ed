/*-------------------------------------------------------------------------
 *
 * shape.c
 *	  Taking a condition apart into shape and constants, and putting it together.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "common/cache.h"
#include "common/identity.h"
#include "compat.h"
#include "condition/compare.h"
#include "condition/constants.h"
#include "condition/dependency.h"
#include "condition/expression.h"
#include "condition/normalise.h"
#include "condition/parse.h"
#include "condition/quoting.h"
#include "condition/shape.h"

#define MAX_SHARED_CONSTANTS 64

/* What kind of expression the constants now being visited are part of. */
typedef enum Surroundings
{
	IN_CONDITION,
	IN_VALUE,	  /* one without columns */
	IN_EXPRESSION /* one of the row, such as body ->> 'key' */
} Surroundings;

typedef struct Extraction
{
	List		*constants; /* Consts, in the order of their $n */
	List		*shared;	/* the numbers of those that may be used again */
	Surroundings surroundings;
	bool		 needs_literals; /* is the parent printed in a syntax that takes no $n? */
} Extraction;

/* Printing and reading back cost more than all else that is done to a new rule. */
typedef struct RecentShapes
{
	Cache cache;
	HTAB *shapes;
} RecentShapes;

typedef struct RecentShape
{
	uint32 hash;
	Expr  *expr; /* NULL while it is being replaced */
	Shape  shape;
} RecentShape;

static const CacheKind recent_shapes_kind = {"recent shapes", sizeof(RecentShapes),
											 CACHE_UNTIL_ANY_CHANGE};

/* Are the node's operands printed as expressions, so that each may be a $n? */
static bool
takes_parameters(const Node *node)
{
	switch (nodeTag(node))
	{
		case T_ArrayCoerceExpr:
		case T_ArrayExpr:
		case T_BoolExpr:
		case T_BooleanTest:
		case T_CaseExpr:
		case T_CaseWhen:
		case T_CoalesceExpr:
		case T_CoerceToDomain:
		case T_CoerceViaIO:
		case T_CollateExpr:
		case T_DistinctExpr:
		case T_FuncExpr:
		case T_MinMaxExpr:
		case T_NamedArgExpr:
		case T_NullIfExpr:
		case T_NullTest:
		case T_OpExpr:
		case T_RelabelType:
		case T_RowCompareExpr:
		case T_RowExpr:
		case T_ScalarArrayOpExpr:
		case T_SubscriptingRef:
			return true;
		default:
			return false;
	}
}

/* Is an argument of a function printed as part of its syntax: a precision, a field or a form? */
static bool
is_syntax(const FuncExpr *call, int position)
{
	if (exprIsLengthCoercion((const Node *) call, NULL))
		return position > 0;
	if (call->funcformat != COERCE_SQL_SYNTAX)
		return false;
	if (call->funcid == F_NORMALIZE || call->funcid == F_IS_NORMALIZED)
		return position > 0;
	return position == 0 && function_is_extract(call->funcid);
}

/* Names of objects stay in the shape, where they follow schema changes. */
static bool
stays_in_shape(const Const *constant, const Extraction *state)
{
	if (constant->constisnull)
		return true;
	if (constant->consttype >= FirstGenbkiObjectId)
		return false;
	return state->needs_literals || get_typtype(constant->consttype) == TYPTYPE_PSEUDO ||
		   OidIsValid(class_named_by_type(constant->consttype));
}

/*
 * Equal constants within expressions of the row get the same number, so that it shows in
 * the shape when two such expressions are the same.
 */
static int
number_constant(Const *constant, Extraction *state)
{
	ListCell *cell;

	if (state->surroundings == IN_EXPRESSION)
	{
		foreach(cell, state->shared)
		{
			if (equal(constant, list_nth(state->constants, lfirst_int(cell) - 1)))
				return lfirst_int(cell);
		}
		if (list_length(state->shared) < MAX_SHARED_CONSTANTS)
			state->shared = lappend_int(state->shared, list_length(state->constants) + 1);
	}
	state->constants = lappend(state->constants, constant);
	return list_length(state->constants);
}

/* A copy of an expression with parameters in place of its constants. */
static Node *
extract_constants(Node *node, void *arg)
{
	Extraction	*state = arg;
	Surroundings surroundings = state->surroundings;
	bool		 needs_literals = state->needs_literals;
	Node		*result;

	if (node == NULL)
		return NULL;
	if (IsA(node, Const))
	{
		Const *constant = (Const *) node;

		if (stays_in_shape(constant, state))
			return node;
		return (Node *) make_parameter(number_constant(constant, state), (Expr *) constant);
	}

	if (!IsA(node, List))
		state->needs_literals = !takes_parameters(node);
	if (surroundings == IN_CONDITION && is_value_node(node) && exprType(node) != BOOLOID)
		state->surroundings = contain_var_clause(node) ? IN_EXPRESSION : IN_VALUE;

	if (IsA(node, FuncExpr))
	{
		FuncExpr *call = memcpy(palloc(sizeof(FuncExpr)), node, sizeof(FuncExpr));
		ListCell *cell;

		call->args = list_copy(call->args);
		foreach(cell, call->args)
		{
			if (!is_syntax(call, foreach_current_index(cell)))
				lfirst(cell) = extract_constants(lfirst(cell), state);
		}
		result = (Node *) call;
	}
	else
		result = expression_tree_mutator(node, extract_constants, state);

	state->surroundings = surroundings;
	state->needs_literals = needs_literals;
	return result;
}

/* The text of a shape under today's names, which may not mean the same.  Locks the table. */
Shape
shape_deparse(Oid table, const ParsedShape *parsed)
{
	Shape		  shape = {NULL, NIL};
	SavedIdentity saved;
	ListCell	 *cell;

	identity_assume_canonical(GetUserId(), &saved);
	shape.text = requote(condition_deparse(table, parsed->expr), QUOTE_ALL);
	foreach(cell, parsed->types)
		shape.types = lappend(shape.types,
							  requote(format_type_with_typemod(lfirst_oid(cell), -1), QUOTE_ALL));
	identity_restore(&saved);
	return shape;
}

static Oid
read_type(const char *name)
{
	Oid	  type;
	int32 typmod;

	parseTypeString(requote(name, QUOTE_ALL), &type, &typmod, NULL);
	return type;
}

/*
 * Parse a shape from the catalog.  Needs no lock on the table, and runs no user's code.
 *
 * As with any stored expression, the right to look in schemas was checked when it was made, and is
 * not needed again.  The parser would ask for it, so we take the least role that always has it.
 */
ParsedShape
shape_read(Oid table, const Shape *shape)
{
	ParsedShape	  parsed = {NULL, NIL};
	const char	 *previous = "";
	SavedIdentity saved;
	ListCell	 *cell;

	identity_assume_canonical(ROLE_PG_READ_ALL_DATA, &saved);
	foreach(cell, shape->types)
	{
		const char *name = lfirst(cell);
		bool		again = parsed.types != NIL && strcmp(name, previous) == 0;

		parsed.types = lappend_oid(parsed.types, again ? llast_oid(parsed.types) : read_type(name));
		previous = name;
	}
	parsed.expr = condition_parse_stored(table, requote(shape->text, QUOTE_ALL), parsed.types);
	identity_restore(&saved);
	return parsed;
}

ParsedShape
shape_parse(Relation table, const Shape *shape)
{
	return shape_read(RelationGetRelid(table), shape);
}

bool
shapes_agree(const ParsedShape *a, const ParsedShape *b)
{
	return equal(a->types, b->types) && expressions_agree(a->expr, b->expr);
}

/* The text of a shape, which has been read back and found to mean the same. */
Shape
shape_print(Oid table, const ParsedShape *parsed)
{
	Shape		shape = shape_deparse(table, parsed);
	ParsedShape again = shape_read(table, &shape);

	if (!shapes_agree(parsed, &again))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("the condition cannot be stored"),
				errdetail("It is printed as %s, which means something else.",
						  requote(shape.text, QUOTE_AS_NEEDED)),
				errhint("Write it in another way, or put it in a function."));
	return shape;
}

Shape
shape_copy(const Shape *shape)
{
	Shape	  copy = {pstrdup(shape->text), NIL};
	ListCell *cell;

	foreach(cell, shape->types)
		copy.types = lappend(copy.types, pstrdup(lfirst(cell)));
	return copy;
}

bool
shape_equal(const Shape *a, const Shape *b)
{
	ListCell *x;
	ListCell *y;

	if (strcmp(a->text, b->text) != 0 || list_length(a->types) != list_length(b->types))
		return false;
	forboth(x, a->types, y, b->types)
	{
		if (strcmp(lfirst(x), lfirst(y)) != 0)
			return false;
	}
	return true;
}

/* Equal expressions hash alike, and the shapes of one table seldom do. */
static bool
hash_expression(Node *node, void *arg)
{
	uint32 *hash = arg;
	uint32	detail = 0;

	if (node == NULL)
		return false;
	if (IsA(node, Var))
		detail = ((Var *) node)->varattno * VARNO_NEW + ((Var *) node)->varno;
	else if (IsA(node, Param))
		detail = ((Param *) node)->paramtype + ((Param *) node)->paramid;
	else if (IsA(node, OpExpr))
		detail = ((OpExpr *) node)->opno;
	else if (IsA(node, ScalarArrayOpExpr))
		detail = ((ScalarArrayOpExpr *) node)->opno;
	else if (IsA(node, FuncExpr))
		detail = ((FuncExpr *) node)->funcid;
	else if (IsA(node, BoolExpr))
		detail = ((BoolExpr *) node)->boolop;
	else if (IsA(node, NullTest))
		detail = ((NullTest *) node)->nulltesttype;
	*hash = murmurhash32(hash_combine(*hash, nodeTag(node)) + detail);
	return expression_tree_walker(node, hash_expression, hash);
}

/* As shape_print, but once for each shape.  Lasts as long as the current memory context. */
static Shape
print_once(Oid table, const ParsedShape *parsed)
{
	RecentShapes *recent = cache_acquire(&recent_shapes_kind, table, CurrentMemoryContext);
	RecentShape	 *entry;
	MemoryContext caller;
	Shape		  shape;
	uint32		  hash = 0;

	if (recent->shapes == NULL)
		recent->shapes = create_hash_table("islist shapes", 8, sizeof(uint32), sizeof(RecentShape),
										   recent->cache.context);
	hash_expression((Node *) parsed->expr, &hash);
	entry = hash_search(recent->shapes, &hash, HASH_FIND, NULL);
	if (entry != NULL && equal(entry->expr, parsed->expr))
		return entry->shape;

	shape = shape_print(table, parsed);
	entry = hash_search(recent->shapes, &hash, HASH_ENTER, NULL);
	entry->expr = NULL;
	caller = MemoryContextSwitchTo(recent->cache.context);
	entry->shape = shape_copy(&shape);
	entry->expr = copyObject(parsed->expr);
	MemoryContextSwitchTo(caller);
	return shape;
}

/* A null for each $n of an expression, which must use all up to its highest. */
static List *
null_constants(Expr *expr)
{
	List	 *constants = NIL;
	ListCell *cell;

	foreach(cell, expression_parameters(expr))
	{
		const Param *param = lfirst(cell);

		while (list_length(constants) < param->paramid)
			constants = lappend(constants, NULL);
		lfirst(list_nth_cell(constants, param->paramid - 1)) =
			makeNullConst(param->paramtype, -1, param->paramcollid);
	}
	Assert(!list_member_ptr(constants, NULL));
	return constants;
}

/*
 * Take a normalised condition apart, or raise an error if its texts would mean something else.
 * The source, which may be NULL, is what it was parsed from.  If it has parameters already, as a
 * set's has, they keep their numbers and get null constants.
 */
StoredCondition
condition_to_stored(Oid table, Expr *expr, const char *source)
{
	Extraction	state = {null_constants(expr), NIL, IN_CONDITION, false};
	ParsedShape parsed = {(Expr *) extract_constants((Node *) expr, &state), NIL};
	ListCell   *cell;

	foreach(cell, state.constants)
		parsed.types = lappend_oid(parsed.types, lfirst_node(Const, cell)->consttype);
	return (StoredCondition){print_once(table, &parsed), constants_print(state.constants, source)};
}

/* A literal goes without its type where SQL would give it that type anyway. */
static void
append_literal(StringInfo out, const char *value, const char *type)
{
	if (value == NULL)
		appendStringInfo(out, "NULL::%s", requote(type, QUOTE_AS_NEEDED));
	else if (value[0] != '\0' && strspn(value, "0123456789.") == strlen(value) &&
			 strcmp(type, strchr(value, '.') ? "numeric" : "integer") == 0)
		appendStringInfoString(out, value);
	else if (strcmp(type, "boolean") == 0)
		appendStringInfoString(out, value[0] == 't' ? "true" : "false");
	else
		appendStringInfo(out, "%s::%s", quote_literal_cstr(value), requote(type, QUOTE_AS_NEEDED));
}

/* The condition as SQL.  This trusts nothing about the texts. */
char *
condition_format(const StoredCondition *condition)
{
	int			count = Min(list_length(condition->constants), list_length(condition->shape.types));
	const char *next = requote(condition->shape.text, QUOTE_AS_NEEDED);
	char		quote = '\0';
	StringInfoData out;

	initStringInfo(&out);
	while (*next != '\0')
	{
		char *end;
		long  number;

		CHECK_FOR_INTERRUPTS();
		if (*next == '$' && quote == '\0' && (number = strtol(next + 1, &end, 10)) >= 1 &&
			number <= count)
		{
			append_literal(&out, list_nth(condition->constants, (int) number - 1),
						   list_nth(condition->shape.types, (int) number - 1));
			next = end;
			continue;
		}
		if (*next == quote)
			quote = '\0';
		else if (quote == '\0' && (*next == '\'' || *next == '"'))
			quote = *next;
		appendStringInfoChar(&out, *next++);
	}
	return out.data;
}
