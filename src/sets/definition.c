/*-------------------------------------------------------------------------
 *
 * definition.c
 *	  The stored definition of a rule set.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "datatype/timestamp.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "parser/parse_relation.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

#include "catalog/keytext.h"
#include "catalog/objects.h"
#include "catalog/read.h"
#include "common/errors.h"
#include "compat.h"
#include "condition/alarm.h"
#include "condition/expression.h"
#include "condition/normalise.h"
#include "condition/parse.h"
#include "sets/definition.h"

typedef struct SourceScope
{
	Oid	  source;
	List *columns; /* the column that each $n stands for */
} SourceScope;

static Expr *
make_collate(Expr *value, Oid collation)
{
	CollateExpr *collate = makeNode(CollateExpr);

	collate->arg = value;
	collate->collOid = collation;
	collate->location = exprLocation((Node *) value);
	return (Expr *) collate;
}

/*
 * A $n has no collation but its type's, so we name the column's.  The idle COLLATE "default" within
 * tells set_format_expression that the user did not.
 */
static Node *
make_column_parameter(Oid source, AttrNumber column, int number, int location)
{
	Oid	  type;
	int32 typmod;
	Oid	  collation;
	Expr *value;

	get_atttypetypmodcoll(source, column, &type, &typmod, &collation);
	value = (Expr *) make_parameter(
		number, (Expr *) makeNullConst(column_text_type(type), -1,
									   get_typcollation(column_text_type(type))));
	((Param *) value)->location = location;
	if (column_text_type(type) != getBaseType(type))
		value = (Expr *) makeRelabelType(value, getBaseType(type), -1, InvalidOid,
										 COERCE_EXPLICIT_CAST);
	if (collation == exprCollation((Node *) value))
		return (Node *) value;
	return (Node *) make_collate(make_collate(value, DEFAULT_COLLATION_OID), collation);
}

/* Give a hint for a column of the source that is written bare, or after its table's name. */
static void
check_missing_prefix(ParseState *pstate, const ColumnRef *reference, Oid source)
{
	List	   *fields = reference->fields;
	const char *name = IsA(llast(fields), String) ? strVal(llast(fields)) : NULL;

	if (name == NULL || get_attnum(source, name) <= 0 ||
		refnameNamespaceItem(pstate, NULL, strVal(linitial(fields)), -1, NULL) != NULL)
		return;
	if (list_length(fields) == 1 ? colNameToVar(pstate, name, false, -1) == NULL
								 : strcmp(strVal(linitial(fields)), get_rel_name(source)) == 0)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
				errmsg("column \"%s\" does not exist", NameListToString(fields)),
				errhint("Write source.%s for the column of table \"%s\".", quote_identifier(name),
						get_rel_name(source)),
				parser_errposition(pstate, reference->location));
}

/* The parser's hook for source.col. */
static Node *
resolve_source_column(ParseState *pstate, ColumnRef *reference)
{
	SourceScope *scope = pstate->p_ref_hook_state;
	const char	*name;
	AttrNumber	 column;
	int			 number = 0;

	if (list_length(reference->fields) != 2 || !IsA(linitial(reference->fields), String) ||
		strcmp(strVal(linitial(reference->fields)), "source") != 0)
	{
		check_missing_prefix(pstate, reference, scope->source);
		return NULL;
	}
	name = IsA(lsecond(reference->fields), String) ? strVal(lsecond(reference->fields)) : "*";
	if ((column = get_attnum(scope->source, name)) <= 0)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
				errmsg("column source.%s does not exist", name),
				parser_errposition(pstate, reference->location));
	if (get_attgenerated(scope->source, column) == ATTRIBUTE_GENERATED_VIRTUAL)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("virtual generated column source.%s can be used only in the action", name),
				errhint("Write out its expression, or make it STORED."),
				parser_errposition(pstate, reference->location));

	scope->columns = list_append_unique_int(scope->columns, column);
	while (list_nth_int(scope->columns, number++) != column)
		;
	return make_column_parameter(scope->source, column, number, reference->location);
}

/* An option that has one value for each source row. */
static Expr *
parse_source_value(Relation table, const char *text, SourceScope *scope, Oid type, const char *what)
{
	Expr *given = expression_parse(table, text, false, resolve_source_column, scope);
	Expr *expr =
		(Expr *) coerce_to_target_type(NULL, (Node *) given, exprType((Node *) given), type, -1,
									   COERCION_ASSIGNMENT, COERCE_EXPLICIT_CAST, -1);

	if (expr == NULL)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("the %s of a rule set must be of type %s, not %s", what,
					   format_type_be(type), format_type_be(exprType((Node *) given))));
	if (contain_var_clause((Node *) expr) || !expression_is_immutable(expr))
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				errmsg("the %s of a rule set must be an immutable expression of the source", what),
				errhint("Write the source's columns as source.name."));
	return expr;
}

static void
read_interval(void *arg)
{
	Const *span = arg;

	span->constvalue = DirectFunctionCall3(interval_in, span->constvalue,
										   ObjectIdGetDatum(INTERVALOID), Int32GetDatum(-1));
}

/* A plain value, such as 5 min, is no expression.  A text that begins with a name may be either. */
static Expr *
parse_interval(Relation table, const char *text, SourceScope *scope, const char *what)
{
	Const *span = makeConst(INTERVALOID, -1, InvalidOid, sizeof(Interval), CStringGetDatum(text),
							false, false);

	if (text == NULL)
		return NULL;
	if (strpbrk(text, "'\"*(") != NULL)
		return parse_source_value(table, text, scope, INTERVALOID, what);
	if (!isalpha((unsigned char) text[strspn(text, " \t\r\n")]))
		read_interval(span);
	else if (attempt(read_interval, span) != NULL)
		return parse_source_value(table, text, scope, INTERVALOID, what);
	return (Expr *) span;
}

static Expr *
parse_alarm(const SetOptions *options, Relation table, Expr *condition, SourceScope *scope)
{
	AlarmParts parts = {.condition = condition};

	if (options->until != NULL)
		parts.until = expression_parse(table, options->until, false, resolve_source_column, scope);
	parts.held_for = parse_interval(table, options->held_for, scope, "held_for");
	parts.cooldown = parse_interval(table, options->cooldown, scope, "cooldown");
	if (options->clock != NULL)
		parts.clock = expression_parse(table, options->clock, false, NULL, NULL);
	parts.per = expression_list_parse(table, options->per);
	return alarm_make_call(&parts);
}

/*
 * The expression that a definition stores, parsed with our rights and settings.  Sets the columns
 * of the source that its $n stand for.
 */
Expr *
set_parse_options(const SetOptions *options, Relation table, List **columns)
{
	SourceScope scope = {options->source, NIL};
	RowExpr	   *row = makeNode(RowExpr);
	NullTest   *test = makeNode(NullTest);
	Expr	   *condition =
		expression_parse(table, options->condition, true, resolve_source_column, &scope);

	refuse_alarm_call(condition);
	if (options->per != NULL)
		condition = parse_alarm(options, table, condition, &scope);
	row->args = list_make1(condition);
	row->colnames = list_make1(makeString("f1"));
	if (options->priority != NULL)
	{
		row->args = lappend(
			row->args, parse_source_value(table, options->priority, &scope, INT4OID, "priority"));
		row->colnames = lappend(row->colnames, makeString("f2"));
	}
	row->row_typeid = RECORDOID;
	row->row_format = COERCE_EXPLICIT_CALL;
	test->arg = (Expr *) row;
	test->argisrow = true;
	test->nulltesttype = IS_NULL;
	row->location = test->location = -1;
	*columns = scope.columns;
	return condition_normalise((Expr *) test);
}

static Node *
bind_constants(Node *node, void *arg)
{
	const ParsedSet *set = arg;
	const Param		*param = (const Param *) node;
	const char		*text;
	Const			*value;

	if (node == NULL || !IsA(node, Param))
		return expression_tree_mutator(node, bind_constants, arg);
	if (param->paramid <= list_length(set->definition->source_columns))
		return node;
	text = list_nth(set->definition->condition.constants, param->paramid - 1);
	value = makeNullConst(param->paramtype, -1, param->paramcollid);
	value->constisnull = text == NULL;
	if (text != NULL)
		value->constvalue = constant_read(param->paramtype, text);
	return (Node *) value;
}

/* An expression of the set, in which only the source's columns are still $n. */
Expr *
set_bind_constants(const ParsedSet *set, Expr *expr)
{
	SavedIdentity saved;

	identity_assume_canonical(set->definition->owner.role, &saved);
	expr = (Expr *) bind_constants((Node *) expr, unconstify(ParsedSet *, set));
	identity_restore(&saved);
	return expr;
}

ParsedSet
set_parse_definition(const Rule *definition)
{
	ParsedShape		parsed = shape_read(definition->table, &definition->condition.shape);
	const NullTest *test = (const NullTest *) parsed.expr;
	ParsedSet		set = {.definition = definition, .types = parsed.types};
	List		   *fields;

	if (!IsA(test, NullTest) || !IsA(test->arg, RowExpr) || ((RowExpr *) test->arg)->args == NIL ||
		list_length(definition->condition.constants) != list_length(set.types) ||
		list_length(definition->source_columns) > list_length(set.types))
		ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
				errmsg("the definition of rule set \"%s\" is damaged", definition->name));
	for (int i = 0; i < list_length(definition->source_columns); i++)
	{
		Oid type = get_atttype(definition->source,
							   (AttrNumber) list_nth_int(definition->source_columns, i));

		if (!OidIsValid(type) || column_text_type(type) != list_nth_oid(set.types, i))
			ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
					errmsg("rule set \"%s\" does not match the columns of its source",
						   definition->name),
					errhint("Create it again, with or_replace."));
	}
	fields = ((RowExpr *) test->arg)->args;
	set.condition = linitial(fields);
	if (list_length(fields) > 1)
		set.priority = set_bind_constants(&set, lsecond(fields));
	return set;
}

/* For set_bind_columns. */
ParamListInfo
set_create_parameters(const ParsedSet *set)
{
	ParamListInfo values = makeParamList(list_length(set->definition->source_columns));

	for (int i = 0; i < values->numParams; i++)
		values->params[i] = (ParamExternData){.isnull = true, .ptype = list_nth_oid(set->types, i)};
	return values;
}

/* Give the source's $n the values of a row, which is in the layout of the source. */
void
set_bind_columns(const Rule *definition, TupleTableSlot *row, ParamListInfo values)
{
	for (int i = 0; i < values->numParams; i++)
		values->params[i].value = slot_getattr(row, list_nth_int(definition->source_columns, i),
											   &values->params[i].isnull);
}

/* The columns of the source on which the mirror depends. */
List *
set_used_columns(const Rule *definition)
{
	return list_union_int(definition->key_columns, definition->source_columns);
}

static List *
latest_definitions(void)
{
	Snapshot latest;
	List	*definitions;

	if (!catalog_get().updated)
		return NIL;
	latest = RegisterSnapshot(GetLatestSnapshot());
	definitions = rule_find_definitions(latest);
	UnregisterSnapshot(latest);
	return definitions;
}

/* The definitions, as now committed, of a table's sets; for InvalidOid, of all. */
List *
sets_of_table(Oid table)
{
	List	 *definitions = latest_definitions();
	ListCell *cell;

	foreach(cell, definitions)
	{
		if (OidIsValid(table) && ((Rule *) lfirst(cell))->table != table)
			definitions = foreach_delete_current(definitions, cell);
	}
	return definitions;
}

/* The definition, as now committed, that a trigger on a source stands for, or NULL. */
Rule *
set_of_trigger(Oid source, const char *trigger)
{
	ListCell *cell;

	foreach(cell, latest_definitions())
	{
		Rule *definition = lfirst(cell);

		if (definition->source == source && strcmp(definition->source_trigger, trigger) == 0)
			return definition;
	}
	return NULL;
}

/*
 * Lock a set's source, though not its partitions, and then its table.  Returns the definition as it
 * is by then, or NULL.  Whoever changes a definition has SHARE ROW EXCLUSIVE on the source by the
 * time they commit, which keeps out its writers.
 */
Rule *
set_lock(int64 id, LOCKMODE source_mode)
{
	const Rule *definition = rule_find_latest(id);

	if (definition == NULL)
		return NULL;
	if (source_mode != NoLock)
		LockRelationOid(definition->source, source_mode);
	LockRelationOid(definition->table, AccessShareLock);
	return rule_find_latest(id);
}
