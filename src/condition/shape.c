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
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "common/cache.h"
#include "common/identity.h"
#include "compat.h"
#include "condition/dependency.h"
#include "condition/expression.h"
#include "condition/parse.h"
#include "condition/shape.h"

#define MAX_SHARED_CONSTANTS 64
#define MAX_RECENT_SHAPES	 32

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

/* Deparsing costs more than all else that is done to a new rule. */
typedef struct RecentShapes
{
	Cache cache;
	List *exprs;
	List *shapes;
} RecentShapes;

static const CacheKind recent_shapes_kind = {"recent shapes", sizeof(RecentShapes), false};

static bool
takes_parameters(const Node *node)
{
	switch (nodeTag(node))
	{
		case T_FuncExpr:
			return ((const FuncExpr *) node)->funcformat != COERCE_SQL_SYNTAX;
		case T_ArrayCoerceExpr:
		case T_ArrayExpr:
		case T_BoolExpr:
		case T_CaseExpr:
		case T_CaseWhen:
		case T_CoalesceExpr:
		case T_CoerceToDomain:
		case T_CoerceViaIO:
		case T_CollateExpr:
		case T_DistinctExpr:
		case T_MinMaxExpr:
		case T_NamedArgExpr:
		case T_NullIfExpr:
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

/* Names of objects stay in the shape, where schema changes look for them. */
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

	if (IsA(node, FuncExpr) && exprIsLengthCoercion(node, NULL))
	{
		/* The arguments after the first are printed as part of a type's name. */
		FuncExpr *cast = memcpy(palloc(sizeof(FuncExpr)), node, sizeof(FuncExpr));

		cast->args = list_copy(cast->args);
		linitial(cast->args) = extract_constants(linitial(cast->args), state);
		result = (Node *) cast;
	}
	else
		result = expression_tree_mutator(node, extract_constants, state);

	state->surroundings = surroundings;
	state->needs_literals = needs_literals;
	return result;
}

/* Is the type's canonical text written, or read, the same under any settings? */
bool
type_ignores_settings(Oid type, bool output)
{
	switch (type)
	{
		case BOOLOID:
		case BPCHAROID:
		case CIDROID:
		case INETOID:
		case INT2OID:
		case INT4OID:
		case INT8OID:
		case JSONBOID:
		case MACADDROID:
		case NUMERICOID:
		case TEXTOID:
		case UUIDOID:
		case VARCHAROID:
			return true;
		case DATEOID:
		case FLOAT4OID:
		case FLOAT8OID:
		case INT4RANGEOID:
		case INT8RANGEOID:
		case NUMRANGEOID:
		case TIMEOID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return !output;
		default:
			return false;
	}
}

static List *
print_constants(List *constants)
{
	SavedIdentity saved;
	bool		  canonical = false;
	List		 *texts = NIL;
	ListCell	 *cell;

	foreach(cell, constants)
	{
		Const *constant = lfirst(cell);
		Oid	   output;
		bool   varlena;

		if (!canonical && !type_ignores_settings(constant->consttype, true))
		{
			identity_assume_canonical(GetUserId(), &saved);
			canonical = true;
		}
		getTypeOutputInfo(constant->consttype, &output, &varlena);
		texts = lappend(texts, OidOutputFunctionCall(output, constant->constvalue));
	}
	if (canonical)
		identity_restore(&saved);
	return texts;
}

Shape
shape_deparse(Oid table, const ParsedShape *parsed)
{
	Shape		  shape = {NULL, NIL};
	SavedIdentity saved;
	ListCell	 *cell;

	identity_assume_canonical(BOOTSTRAP_SUPERUSERID, &saved);
	shape.text = condition_deparse(table, parsed->expr);
	foreach(cell, parsed->types)
		shape.types = lappend(shape.types, format_type_with_typemod(lfirst_oid(cell), -1));
	identity_restore(&saved);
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

static void
remember_shape(RecentShapes *recent, Expr *expr, const Shape *shape)
{
	MemoryContext caller = MemoryContextSwitchTo(recent->cache.context);
	Shape		 *copy = palloc(sizeof(Shape));

	*copy = shape_copy(shape);
	recent->shapes = lappend(recent->shapes, copy);
	recent->exprs = lappend(recent->exprs, copyObject(expr));
	MemoryContextSwitchTo(caller);
}

/* The result lasts as long as the current memory context. */
StoredCondition
condition_to_stored(Oid table, Expr *expr)
{
	RecentShapes   *recent = cache_acquire(&recent_shapes_kind, table, CurrentMemoryContext);
	Extraction		state = {NIL, NIL, IN_CONDITION, false};
	ParsedShape		parsed = {(Expr *) extract_constants((Node *) expr, &state), NIL};
	StoredCondition stored = {.constants = print_constants(state.constants)};
	ListCell	   *cell;

	foreach(cell, recent->exprs)
	{
		if (equal(lfirst(cell), parsed.expr))
		{
			stored.shape = *(Shape *) list_nth(recent->shapes, foreach_current_index(cell));
			return stored;
		}
	}

	foreach(cell, state.constants)
		parsed.types = lappend_oid(parsed.types, lfirst_node(Const, cell)->consttype);
	stored.shape = shape_deparse(table, &parsed);
	if (list_length(recent->shapes) < MAX_RECENT_SHAPES)
		remember_shape(recent, parsed.expr, &stored.shape);
	return stored;
}

/* A literal goes without its type where SQL would give it that type anyway. */
static void
append_literal(StringInfo out, const char *value, const char *type)
{
	bool is_number = value[0] != '\0' && strspn(value, "0123456789.") == strlen(value);

	if (is_number && strcmp(type, strchr(value, '.') ? "numeric" : "integer") == 0)
		appendStringInfoString(out, value);
	else if (strcmp(type, "boolean") == 0)
		appendStringInfoString(out, value[0] == 't' ? "true" : "false");
	else
		appendStringInfo(out, "%s::%s", quote_literal_cstr(value), type);
}

/* The condition as SQL.  This trusts nothing about the texts. */
char *
condition_format(const StoredCondition *condition)
{
	int			count = Min(list_length(condition->constants), list_length(condition->shape.types));
	const char *next = condition->shape.text;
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

/* The caller must have assumed the canonical settings. */
Oid
shape_parse_type(const char *name)
{
	Oid	  type;
	int32 typmod;

	parseTypeString(name, &type, &typmod, NULL);
	return type;
}

/*
 * Parse a shape from the catalog.  As with any stored expression, the right to look in
 * schemas was checked when it was made, and is not needed again.  No user's code can run
 * here, because the only literals left in a shape are of built-in types.
 */
ParsedShape
shape_parse(Relation table, const Shape *shape)
{
	ParsedShape	  parsed = {NULL, NIL};
	const char	 *previous = "";
	SavedIdentity saved;
	ListCell	 *cell;

	identity_assume_canonical(BOOTSTRAP_SUPERUSERID, &saved);
	foreach(cell, shape->types)
	{
		const char *name = lfirst(cell);
		bool		again = parsed.types != NIL && strcmp(name, previous) == 0;

		parsed.types =
			lappend_oid(parsed.types, again ? llast_oid(parsed.types) : shape_parse_type(name));
		previous = name;
	}
	parsed.expr = parse_with_parameters(table, shape->text, parsed.types);
	identity_restore(&saved);
	return parsed;
}
