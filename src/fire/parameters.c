/*-------------------------------------------------------------------------
 *
 * parameters.c
 *	  NEW, OLD, source and rule.* as the parameters of an action.
 *
 * Each column is a parameter of its own, and is fetched only if the statement reads it.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "access/table.h"
#include "catalog/heap.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "catalog/events.h"
#include "catalog/read.h"
#include "catalog/watched.h"
#include "condition/expression.h"
#include "fire/parameters.h"

enum
{
	PARAM_RULE_ID = 1,
	PARAM_RULE_NAME,
	PARAM_RULE_PRIORITY,
	PARAM_RULE_PAYLOAD,
	PARAM_RULE_EVENT,
	PARAM_FIRST_COLUMN /* then each row's by turns, from the lowest system column up */
};

typedef enum ActionRow
{
	ROW_NEW,
	ROW_OLD,
	ROW_SOURCE,
	ACTION_ROWS
} ActionRow;

static const char *const row_names[ACTION_ROWS] = {"new", "old", "source"};

#define column_parameter(column, row)                                                              \
	(PARAM_FIRST_COLUMN + ACTION_ROWS * ((column) -FirstLowInvalidHeapAttributeNumber) +           \
	 (int) (row))

static const struct
{
	const char *name;
	Oid			type;
} rule_fields[] = {[PARAM_RULE_ID] = {"id", INT8OID},
				   [PARAM_RULE_NAME] = {"name", TEXTOID},
				   [PARAM_RULE_PRIORITY] = {"priority", INT4OID},
				   [PARAM_RULE_PAYLOAD] = {"payload", JSONBOID},
				   [PARAM_RULE_EVENT] = {"event", TEXTOID}};

/* These are the system columns that any row has, however it is held. */
static bool
is_offered(AttrNumber column)
{
	return column >= 0 || column == TableOidAttributeNumber ||
		   column == SelfItemPointerAttributeNumber;
}

static Param *
make_reference(int id, Oid type, const ColumnRef *reference)
{
	Param *param = makeNode(Param);

	param->paramkind = PARAM_EXTERN;
	param->paramid = id;
	param->paramtype = type;
	param->paramtypmod = -1;
	param->paramcollid = get_typcollation(type);
	param->location = reference->location;
	return param;
}

static Param *
resolve_rule_field(ParseState *pstate, const ColumnRef *reference, const char *field)
{
	for (int id = PARAM_RULE_ID; id <= PARAM_RULE_EVENT; id++)
	{
		if (strcmp(field, rule_fields[id].name) == 0)
			return make_reference(id, rule_fields[id].type, reference);
	}
	ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
			errmsg("column rule.%s does not exist", field),
			errhint("A rule has id, name, priority, payload and event."),
			parser_errposition(pstate, reference->location));
}

static Node *
columns_to_parameters(Node *node, void *row)
{
	if (node != NULL && IsA(node, Var))
	{
		Param *param = make_parameter(
			column_parameter(((Var *) node)->varattno, *(ActionRow *) row), (Expr *) node);

		param->paramtypmod = ((Var *) node)->vartypmod;
		return (Node *) param;
	}
	return expression_tree_mutator(node, columns_to_parameters, row);
}

/* A virtual column is not in the row, so it stands for its expression, if there is a row. */
static Node *
expand_virtual_column(Oid relid, Var *column, ActionRow row)
{
	Relation  table = watched_table_open(relid);
	Node	 *expr = expand_generated_columns_in_expr((Node *) column, table, column->varno);
	NullTest *has_row = makeNode(NullTest);

	table_close(table, NoLock);
	has_row->arg =
		(Expr *) makeVar(column->varno, TableOidAttributeNumber, OIDOID, -1, InvalidOid, 0);
	has_row->nulltesttype = IS_NOT_NULL;
	has_row->location = -1;
	return columns_to_parameters(
		(Node *) make_case((Expr *) has_row, (Expr *) expr,
						   (Expr *) makeNullConst(column->vartype, -1, column->varcollid)),
		&row);
}

static Node *
resolve_column(ParseState *pstate, const ColumnRef *reference, Oid table, ActionRow row,
			   const char *field)
{
	AttrNumber number = get_attnum(table, field);
	Var		  *column = makeVar(1, number, InvalidOid, -1, InvalidOid, 0);
	Param	  *param;

	if (number == InvalidAttrNumber || !is_offered(number))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
				errmsg("column %s.%s does not exist", row_names[row], field),
				parser_errposition(pstate, reference->location));
	get_atttypetypmodcoll(table, number, &column->vartype, &column->vartypmod, &column->varcollid);
	if (get_attgenerated(table, number) == ATTRIBUTE_GENERATED_VIRTUAL)
		return expand_virtual_column(table, column, row);

	param = (Param *) columns_to_parameters((Node *) column, &row);
	param->location = reference->location;
	return (Node *) param;
}

/* The statement's own tables and columns come first. */
static Node *
resolve_reference(ParseState *pstate, ColumnRef *reference, Node *found)
{
	const char		  *qualifier;
	const char		  *field = NULL;
	const ActionScope *scope = pstate->p_ref_hook_state;

	if (found != NULL || list_length(reference->fields) > 2 ||
		!IsA(linitial(reference->fields), String))
		return NULL;
	qualifier = strVal(linitial(reference->fields));
	if (list_length(reference->fields) == 2 && IsA(lsecond(reference->fields), String))
		field = strVal(lsecond(reference->fields));

	if (strcmp(qualifier, "rule") == 0 && field != NULL)
		return (Node *) resolve_rule_field(pstate, reference, field);
	for (ActionRow row = ROW_NEW; row < ACTION_ROWS; row++)
	{
		Oid table = row == ROW_SOURCE ? scope->source : scope->table;

		if (strcmp(qualifier, row_names[row]) != 0 || !OidIsValid(table))
			continue;
		if (field != NULL)
			return resolve_column(pstate, reference, table, row, field);
		return (Node *) make_reference(column_parameter(0, row), get_rel_type_id(table), reference);
	}
	return NULL;
}

/* The argument is an ActionScope, which must last as long as the statement may be parsed again. */
void
parameters_set_up_parser(ParseState *pstate, void *scope)
{
	pstate->p_post_columnref_hook = resolve_reference;
	pstate->p_ref_hook_state = scope;
}

static void
fetch_rule_field(Firing *firing, int id, ParamExternData *result)
{
	const Match *match = firing->part->match;

	result->ptype = rule_fields[id].type;
	result->isnull = id == PARAM_RULE_PAYLOAD && !match->has_payload;
	if (id == PARAM_RULE_ID)
		result->value = Int64GetDatum(match->source_key ? match->action->set : match->version.id);
	else if (id == PARAM_RULE_PRIORITY)
		result->value = Int32GetDatum(match->priority);
	else if (id != PARAM_RULE_PAYLOAD)
		result->value =
			CStringGetTextDatum(id == PARAM_RULE_NAME ? match->name : event_name(match->event));
	else if (match->has_payload)
	{
		MemoryContext caller = MemoryContextSwitchTo(firing->context);

		if (firing->payload == 0)
			firing->payload = rule_fetch_payload(&match->version);
		result->value = firing->payload;
		MemoryContextSwitchTo(caller);
	}
}

static Datum
fetch_whole_row(Firing *firing, TupleTableSlot *row, ActionRow which)
{
	MemoryContext caller = MemoryContextSwitchTo(firing->context);

	if (firing->whole_rows[which] == 0)
		firing->whole_rows[which] = ExecFetchSlotHeapTupleDatum(row);
	MemoryContextSwitchTo(caller);
	return firing->whole_rows[which];
}

static TupleTableSlot *
source_row(TableSearch *part, AttrNumber column)
{
	table_search_need_source(part, column);
	return part->source_row;
}

static void
fetch_column(Firing *firing, AttrNumber column, ActionRow which, ParamExternData *result)
{
	TableSearch	   *part = firing->part;
	TupleTableSlot *rows[] = {[ROW_NEW] = part->new_row, [ROW_OLD] = part->old_row};
	TupleTableSlot *row = which == ROW_SOURCE ? source_row(part, column) : rows[which];
	TupleDesc		columns;

	/* Whoever copies the list asks for all parameters.  Of NEW and OLD, one is always there. */
	if (row == NULL && which == ROW_SOURCE)
		return;
	columns = (row ? row : rows[which == ROW_NEW ? ROW_OLD : ROW_NEW])->tts_tupleDescriptor;
	if (column > columns->natts)
		return;

	if (column > 0)
	{
		result->ptype = TupleDescAttr(columns, column - 1)->atttypid;
		if (row != NULL && OidIsValid(result->ptype))
			result->value = slot_getattr(row, column, &result->isnull);
	}
	else if (column == 0)
	{
		result->ptype = columns->tdtypeid;
		result->isnull = row == NULL;
		if (row != NULL)
			result->value = fetch_whole_row(firing, row, which);
	}
	else if (is_offered(column))
	{
		result->ptype = SystemAttributeDefinition(column)->atttypid;
		if (row != NULL)
			result->value = slot_getsysattr(row, column, &result->isnull);
	}
}

static ParamExternData *
fetch_parameter(ParamListInfo parameters, int id, bool speculative, ParamExternData *result)
{
	int offset = id - PARAM_FIRST_COLUMN;

	*result = (ParamExternData){.isnull = true, .pflags = PARAM_FLAG_CONST};
	if (offset < 0)
		fetch_rule_field(parameters->paramFetchArg, id, result);
	else
		fetch_column(parameters->paramFetchArg,
					 (AttrNumber) (offset / ACTION_ROWS + FirstLowInvalidHeapAttributeNumber),
					 offset % ACTION_ROWS, result);
	return result;
}

ParamListInfo
parameters_create(Firing *firing)
{
	ParamListInfo parameters = makeParamList(0);

	parameters->paramFetch = fetch_parameter;
	parameters->paramFetchArg = firing;
	return firing->parameters = parameters;
}

/*
 * Forget what was made for the last match, whose context the caller resets.  We offer no more
 * parameters than this one's rows can have, since Citus copies them all for each firing.
 */
void
parameters_reset(Firing *firing)
{
	const TableSearch *part = firing->part;
	int columns = (part->new_row ? part->new_row : part->old_row)->tts_tupleDescriptor->natts;

	if (part->source_row != NULL)
		columns = Max(columns, part->source_row->tts_tupleDescriptor->natts);
	firing->parameters->numParams = column_parameter(columns, ROW_SOURCE);
	firing->payload = 0;
	memset(firing->whole_rows, 0, sizeof(firing->whole_rows));
}
