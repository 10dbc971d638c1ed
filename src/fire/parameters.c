/*-------------------------------------------------------------------------
 *
 * parameters.c
 *	  NEW, OLD and rule.* as the parameters of an action.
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
#include "condition/expression.h"
#include "fire/parameters.h"

enum
{
	PARAM_RULE_ID = 1,
	PARAM_RULE_NAME,
	PARAM_RULE_PRIORITY,
	PARAM_RULE_PAYLOAD,
	PARAM_RULE_EVENT,
	PARAM_FIRST_COLUMN /* then NEW's and OLD's by turns, from the lowest system column up */
};

#define column_parameter(column, old)                                                              \
	(PARAM_FIRST_COLUMN + 2 * ((column) -FirstLowInvalidHeapAttributeNumber) + (old))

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
columns_to_parameters(Node *node, void *old)
{
	if (node != NULL && IsA(node, Var))
	{
		Param *param = make_parameter(column_parameter(((Var *) node)->varattno, *(bool *) old),
									  (Expr *) node);

		param->paramtypmod = ((Var *) node)->vartypmod;
		return (Node *) param;
	}
	return expression_tree_mutator(node, columns_to_parameters, old);
}

/* A virtual column is not in the row, so it stands for its expression, if there is a row. */
static Node *
expand_virtual_column(Oid relid, Var *column, bool old)
{
	Relation  table = table_open(relid, AccessShareLock);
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
		&old);
}

static Node *
resolve_column(ParseState *pstate, const ColumnRef *reference, bool old, const char *field)
{
	Oid		   table = *(Oid *) pstate->p_ref_hook_state;
	AttrNumber number = get_attnum(table, field);
	Var		  *column = makeVar(1, number, InvalidOid, -1, InvalidOid, 0);
	Param	  *param;

	if (number == InvalidAttrNumber || !is_offered(number))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
				errmsg("column %s.%s does not exist", old ? "old" : "new", field),
				parser_errposition(pstate, reference->location));
	get_atttypetypmodcoll(table, number, &column->vartype, &column->vartypmod, &column->varcollid);
	if (get_attgenerated(table, number) == ATTRIBUTE_GENERATED_VIRTUAL)
		return expand_virtual_column(table, column, old);

	param = (Param *) columns_to_parameters((Node *) column, &old);
	param->location = reference->location;
	return (Node *) param;
}

/* The statement's own tables and columns come first. */
static Node *
resolve_reference(ParseState *pstate, ColumnRef *reference, Node *found)
{
	const char *qualifier;
	const char *field = NULL;
	bool		old;

	if (found != NULL || list_length(reference->fields) > 2 ||
		!IsA(linitial(reference->fields), String))
		return NULL;
	qualifier = strVal(linitial(reference->fields));
	if (list_length(reference->fields) == 2 && IsA(lsecond(reference->fields), String))
		field = strVal(lsecond(reference->fields));

	if (strcmp(qualifier, "rule") == 0 && field != NULL)
		return (Node *) resolve_rule_field(pstate, reference, field);
	old = strcmp(qualifier, "old") == 0;
	if (!old && strcmp(qualifier, "new") != 0)
		return NULL;
	if (field != NULL)
		return resolve_column(pstate, reference, old, field);
	return (Node *) make_reference(column_parameter(0, old),
								   get_rel_type_id(*(Oid *) pstate->p_ref_hook_state), reference);
}

/* The argument points to the table's OID, for as long as the statement may be parsed again. */
void
parameters_set_up_parser(ParseState *pstate, void *table)
{
	pstate->p_post_columnref_hook = resolve_reference;
	pstate->p_ref_hook_state = table;
}

static void
fetch_rule_field(Firing *firing, int id, ParamExternData *result)
{
	const Match *match = firing->part->match;

	result->ptype = rule_fields[id].type;
	result->isnull = id == PARAM_RULE_PAYLOAD && !match->has_payload;
	if (id == PARAM_RULE_ID)
		result->value = Int64GetDatum(match->version.id);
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
fetch_whole_row(Firing *firing, TupleTableSlot *row, bool old)
{
	MemoryContext caller = MemoryContextSwitchTo(firing->context);

	if (firing->whole_rows[old] == 0)
		firing->whole_rows[old] = ExecFetchSlotHeapTupleDatum(row);
	MemoryContextSwitchTo(caller);
	return firing->whole_rows[old];
}

static void
fetch_column(Firing *firing, AttrNumber column, bool old, ParamExternData *result)
{
	const TableSearch *part = firing->part;
	TupleTableSlot	  *row = old ? part->old_row : part->new_row;
	TupleDesc columns = (part->new_row ? part->new_row : part->old_row)->tts_tupleDescriptor;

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
			result->value = fetch_whole_row(firing, row, old);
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
					 (AttrNumber) (offset / 2 + FirstLowInvalidHeapAttributeNumber), offset % 2,
					 result);
	return result;
}

ParamListInfo
parameters_create(Firing *firing, int ncolumns)
{
	ParamListInfo parameters = makeParamList(0);

	parameters->paramFetch = fetch_parameter;
	parameters->paramFetchArg = firing;
	parameters->numParams = column_parameter(ncolumns, 1);
	return parameters;
}
