/*-------------------------------------------------------------------------
 *
 * literals.c
 *	  Letting INSERT actions that differ only in their literals share a plan.
 *
 * The parser notes where in the text each constant came from.  If that is a plain number or string,
 * we put a parameter in its place.  Another text has the same shape if it is the same around those
 * places, byte for byte, and has literals there to which the parser would give the same types.  It
 * would then be analysed to the same tree, so we need only read its values.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "common/int.h"
#include "fmgr.h"
#include "nodes/nodeFuncs.h"
#include "parser/scansup.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "condition/expression.h"
#include "fire/literals.h"

/* Where it stands in a text.  The parser's type for it is int4, int8, numeric or unknown. */
typedef struct Literal
{
	const char *start;
	int			length;
	Oid			lexical_type;
} Literal;

/* One constant of the tree.  A literal that the parser has copied gives several. */
typedef struct Place
{
	Literal	 literal;
	int		 parameter;
	Oid		 type;
	Oid		 input_parameter;
	FmgrInfo input;
} Place;

struct ActionShape
{
	const char *text;
	int			first_parameter;
	List	   *places; /* in the order of the text */
};

typedef struct ShapeMaker
{
	ActionShape *shape;
	Bitmapset	*fixed; /* locations of the constants that must stay */
} ShapeMaker;

/* What an action's parameters are fetched from, if it runs by its shape. */
typedef struct Binding
{
	ParamListInfo	others;
	int				first_parameter;
	ParamExternData values[FLEXIBLE_ARRAY_MEMBER];
} Binding;

#define is_digit(c) ((c) >= '0' && (c) <= '9')

/* A backslash is left to the parser, since its meaning goes by a setting. */
static bool
scan_string(Literal *literal)
{
	const char *end = literal->start;

	while (*end == '\'')
	{
		end += 1 + strcspn(end + 1, "'\\");
		if (*end++ != '\'')
			return false;
	}
	literal->length = (int) (end - literal->start);
	literal->lexical_type = UNKNOWNOID;
	return true;
}

/* The parser folds a minus sign into the number, and then takes the smallest type that fits. */
static bool
scan_number(Literal *literal)
{
	bool		negative = *literal->start == '-';
	const char *end = literal->start + negative;
	int64		value = 0;
	bool		is_integer = true;

	if (!is_digit(*end))
		return false;
	for (; is_digit(*end); end++)
		is_integer = is_integer && !pg_mul_s64_overflow(value, 10, &value) &&
					 !pg_add_s64_overflow(value, negative ? '0' - *end : *end - '0', &value);
	if (*end == '.')
	{
		is_integer = false;
		end += 1 + strspn(end + 1, "0123456789");
	}
	literal->length = (int) (end - literal->start);
	literal->lexical_type = !is_integer ? NUMERICOID : value == (int32) value ? INT4OID : INT8OID;

	/* What goes on with a letter, as 1e3 and 0x10 do, is not ours to read. */
	return !isalpha((unsigned char) *end) && *end != '_';
}

static bool
scan_literal(Literal *literal)
{
	return *literal->start == '\'' ? scan_string(literal) : scan_number(literal);
}

static Datum
read_value(Place *place, const Literal *literal)
{
	bool  quoted = literal->lexical_type == UNKNOWNOID;
	char *text = palloc(literal->length + 1);
	char *out = text;

	for (int i = quoted; i < literal->length - quoted; i++)
	{
		*out++ = literal->start[i];
		i += literal->start[i] == '\'';
	}
	*out = '\0';
	return InputFunctionCall(&place->input, text, place->input_parameter, -1);
}

/*
 * Can we read the constant from the text as the parser did?  Not if its type's input goes by a
 * setting or by the clock, nor if it is a string that may be continued on another line.
 */
static bool
is_readable(const Const *constant, const char *text)
{
	Literal		literal = {.start = text + constant->location};
	const char *rest;
	Oid			input;
	Oid			input_parameter;

	getTypeInputInfo(constant->consttype, &input, &input_parameter);
	if (constant->constisnull || constant->consttypmod != -1 || input >= FirstGenbkiObjectId ||
		(func_volatile(input) != PROVOLATILE_IMMUTABLE && input != F_ENUM_IN) ||
		!scan_literal(&literal))
		return false;
	if (literal.lexical_type != UNKNOWNOID)
		return literal.lexical_type == constant->consttype;
	for (rest = literal.start + literal.length; scanner_isspace(*rest);)
		rest++;
	return *rest != '\'' && strncmp(rest, "--", 2) != 0;
}

static bool
survey(Node *node, void *arg)
{
	ShapeMaker *maker = arg;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, survey, maker, 0);
	if (IsA(node, Param))
		maker->shape->first_parameter =
			Max(maker->shape->first_parameter, ((Param *) node)->paramid + 1);
	if (IsA(node, Const) && ((Const *) node)->location >= 0 &&
		!is_readable((Const *) node, maker->shape->text))
		maker->fixed = bms_add_member(maker->fixed, ((Const *) node)->location);
	return expression_tree_walker(node, survey, maker);
}

static Node *
add_place(ActionShape *shape, Const *constant)
{
	MemoryContext caller = MemoryContextSwitchTo(GetMemoryChunkContext(shape));
	Place		 *place = palloc0(sizeof(Place));
	Oid			  input;

	place->literal.start = shape->text + constant->location;
	(void) scan_literal(&place->literal);
	place->parameter = shape->first_parameter + list_length(shape->places);
	place->type = constant->consttype;
	getTypeInputInfo(place->type, &input, &place->input_parameter);
	fmgr_info(input, &place->input);
	shape->places = lappend(shape->places, place);
	MemoryContextSwitchTo(caller);
	return (Node *) make_parameter(place->parameter, (Expr *) constant);
}

static Node *
replace_constants(Node *node, void *arg)
{
	ShapeMaker *maker = arg;

	if (node == NULL)
		return NULL;
	if (IsA(node, Query))
		return (Node *) query_tree_mutator((Query *) node, replace_constants, maker, 0);
	if (IsA(node, Const) && ((Const *) node)->location >= 0 &&
		!bms_is_member(((Const *) node)->location, maker->fixed))
		return add_place(maker->shape, (Const *) node);
	if (IsA(node, OnConflictExpr))
	{
		/* The planner needs the constants by which it chooses an index. */
		OnConflictExpr *clause = copyObject((OnConflictExpr *) node);

		clause->onConflictSet = (List *) replace_constants((Node *) clause->onConflictSet, maker);
		clause->onConflictWhere = replace_constants(clause->onConflictWhere, maker);
		return (Node *) clause;
	}
	return expression_tree_mutator(node, replace_constants, maker);
}

static int
compare_places(const ListCell *a, const ListCell *b)
{
	return (int) (((Place *) lfirst(a))->literal.start - ((Place *) lfirst(b))->literal.start);
}

/*
 * The shape of an INSERT, or NULL if it has no literal that could differ.  The query, which was
 * analysed from the text, is replaced by one with parameters, in the current context.
 */
ActionShape *
action_shape_create(Query **query, const char *text, MemoryContext context)
{
	ShapeMaker maker = {.shape = MemoryContextAllocZero(context, sizeof(ActionShape))};

	maker.shape->text = MemoryContextStrdup(context, text);
	maker.shape->first_parameter = 1;
	survey((Node *) *query, &maker);
	*query = (Query *) replace_constants((Node *) *query, &maker);
	list_sort(maker.shape->places, compare_places);
	return maker.shape->places != NIL ? maker.shape : NULL;
}

/* Does the text have the shape?  If so, gives its literal for each place. */
static bool
find_literals(const ActionShape *shape, const char *text, Literal *literals)
{
	const char *model = shape->text;
	ListCell   *cell;

	foreach(cell, shape->places)
	{
		const Literal *own = &((Place *) lfirst(cell))->literal;
		Literal		  *other = &literals[foreach_current_index(cell)];

		if (own->start < model)
		{
			*other = other[-1];
			continue;
		}
		if (strncmp(text, model, own->start - model) != 0)
			return false;
		other->start = text + (own->start - model);

		/* A minus sign in place of none might bind otherwise, or start a comment. */
		if (!scan_literal(other) || other->lexical_type != own->lexical_type ||
			(*other->start == '-') != (*own->start == '-'))
			return false;
		text = other->start + other->length;
		model = own->start + own->length;
	}
	return strcmp(text, model) == 0;
}

static ParamExternData *
fetch_parameter(ParamListInfo parameters, int id, bool speculative, ParamExternData *workspace)
{
	Binding *binding = parameters->paramFetchArg;

	if (id >= binding->first_parameter)
		return &binding->values[id - binding->first_parameter];
	return binding->others->paramFetch(binding->others, id, speculative, workspace);
}

/*
 * If the text has the shape, the parameters with which the shape's query does what the text says:
 * the others, and its literals.  Else NULL.  Allocates in the current context.
 */
ParamListInfo
action_shape_bind(ActionShape *shape, const char *text, ParamListInfo others)
{
	int			  count = list_length(shape->places);
	Literal		 *literals = palloc(sizeof(Literal) * count);
	ParamListInfo parameters;
	Binding		 *binding;

	if (!find_literals(shape, text, literals))
		return NULL;
	binding = palloc(offsetof(Binding, values) + sizeof(ParamExternData) * count);
	binding->others = others;
	binding->first_parameter = shape->first_parameter;
	for (int i = 0; i < count; i++)
	{
		Place *place = list_nth(shape->places, i);

		binding->values[place->parameter - shape->first_parameter] =
			(ParamExternData){.value = read_value(place, &literals[i]), .ptype = place->type};
	}
	parameters = makeParamList(0);
	parameters->paramFetch = fetch_parameter;
	parameters->paramFetchArg = binding;
	parameters->numParams = shape->first_parameter + count - 1;
	return parameters;
}
