/*-------------------------------------------------------------------------
 *
 * stab.c
 *	  islist.stab and islist.overlapping: the rules that admit values of one column.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "common/errors.h"
#include "keys/intervals.h"
#include "keys/locate.h"
#include "query/results.h"
#include "search/search.h"
#include "store/layout.h"

#define VALUE_ARGUMENT 2

typedef struct RangeState
{
	CallState	  call;
	Oid			  table;
	char		 *column_name;
	Oid			  role;
	Search		 *search;
	RangeQuestion question;

	/* An argument is converted, if it cannot be compared with the column as it is. */
	ExprState	*conversion;
	ExprContext *econtext;
	KeyLocator	 locator;
} RangeState;

static bool
can_compare(RangeState *state, Oid value_type)
{
	KeyType *key = state->question.key;
	Oid		 cast = InvalidOid;

	if (key_locator_init(&state->locator, key, InvalidOid, value_type))
		return true;
	find_coercion_pathway(value_type, key->type, COERCION_IMPLICIT, &cast);
	return cast_keeps_order(cast) && key_locator_init(&state->locator, key, cast, value_type);
}

/* A quoted literal arrives as text. */
static void
prepare_conversion(RangeState *state, Oid column_type, Oid value_type)
{
	Param *value =
		make_parameter(1, (Expr *) makeNullConst(value_type, -1, get_typcollation(value_type)));
	Node *converted = coerce_to_target_type(
		NULL, (Node *) value, value_type, column_type, -1,
		value_type == TEXTOID ? COERCION_EXPLICIT : COERCION_ASSIGNMENT, COERCE_IMPLICIT_CAST, -1);

	if (converted == NULL)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("column \"%s\" is of type %s, but the value is of type %s",
					   state->column_name, format_type_be(column_type),
					   format_type_be(value_type)));
	state->conversion = ExecInitExpr(expression_planner((Expr *) converted), NULL);
	state->econtext = CreateStandaloneExprContext();
	state->econtext->ecxt_param_list_info = makeParamList(1);
	state->econtext->ecxt_param_list_info->params[0] = (ParamExternData){.ptype = value_type};
	key_locator_init(&state->locator, state->question.key, InvalidOid, state->question.key->type);
}

static void
prepare_question(RangeState *state, Relation table, Oid value_type)
{
	RangeQuestion	 *question = &state->question;
	Form_pg_attribute column;

	question->column = find_column(table, state->column_name);
	column = TupleDescAttr(RelationGetDescr(table), question->column - 1);
	if (column->attgenerated == ATTRIBUTE_GENERATED_VIRTUAL)
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("cannot look up rules by virtual generated column \"%s\"", state->column_name),
			errhint("Use islist.match() with a whole row."));
	question->key = key_type_create(column->atttypid, column->attcollation);
	if (question->key == NULL)
		ereport(
			ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
			errmsg("could not identify an ordering for type %s", format_type_be(column->atttypid)));
	if (question->key->type == TEXTOID || question->key->type == BPCHAROID)
		question->byte_key = key_type_create(TEXTOID, C_COLLATION_OID);
	if (!can_compare(state, value_type))
		prepare_conversion(state, getBaseType(column->atttypid), value_type);
}

static RangeState *
get_state(FunctionCallInfo fcinfo)
{
	RangeState	 *state = fcinfo->flinfo->fn_extra;
	MemoryContext caller;
	Relation	  table;
	char		 *column_name;

	require_argument(PG_ARGISNULL(0), "on_table");
	require_argument(PG_ARGISNULL(1), "column_name");
	column_name = text_to_cstring(PG_GETARG_TEXT_PP(1));
	if (state != NULL && state->call.ready && state->table == PG_GETARG_OID(0) &&
		state->role == GetUserId() && strcmp(state->column_name, column_name) == 0)
		return state;

	state = reset_call_state(fcinfo, sizeof(RangeState));
	caller = MemoryContextSwitchTo(state->call.context);
	table = open_table_argument(fcinfo, TO_READ_RULES);
	state->table = RelationGetRelid(table);
	state->column_name = pstrdup(column_name);
	state->role = GetUserId();
	prepare_question(state, table, get_fn_expr_argtype(fcinfo->flinfo, VALUE_ARGUMENT));
	state->search = search_create(state->table, state->call.context);
	state->call.ready = true;
	table_close(table, NoLock);
	MemoryContextSwitchTo(caller);
	return state;
}

/* The cuts around an argument, which is changed to the value that was located. */
static IslInterval
locate(RangeState *state, Datum *value)
{
	IslInterval equal;
	bool		isnull = false;

	if (state->conversion != NULL)
	{
		state->econtext->ecxt_param_list_info->params[0].value = *value;
		*value = ExecEvalExpr(state->conversion, state->econtext, &isnull);
	}
	if (isnull || !key_locate(&state->locator, *value, &equal))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("the value cannot be compared with column \"%s\"", state->column_name));
	return equal;
}

static Datum
answer(FunctionCallInfo fcinfo, RangeState *state, IslInterval range, const Datum *point,
	   int64 max_rules)
{
	RangeQuestion question = state->question;
	const Match	 *match;

	if (intervals_between(question.key, range.lower, range.upper)->count == 0)
		return (Datum) 0;
	interval_tighten(question.key, &range);
	question.range = range;
	question.point = state->locator.value_type == question.key->type ? point : NULL;
	if (question.point == NULL)
		question.byte_key = NULL;

	search_range(state->search, GetActiveSnapshot(), &question, expected_matches(max_rules));
	while (max_rules-- > 0 && (match = search_next(state->search)) != NULL)
		put_match(fcinfo, match);
	return (Datum) 0;
}

PG_FUNCTION_INFO_V1(islist_stab);

Datum
islist_stab(PG_FUNCTION_ARGS)
{
	RangeState *state = get_state(fcinfo);
	int64		max_rules = get_max_rules(fcinfo, 3);
	Datum		value = PG_GETARG_DATUM(VALUE_ARGUMENT);

	begin_rows(fcinfo);
	if (PG_ARGISNULL(VALUE_ARGUMENT))
		return (Datum) 0;
	return answer(fcinfo, state, locate(state, &value), &value, max_rules);
}

PG_FUNCTION_INFO_V1(islist_overlapping);

Datum
islist_overlapping(PG_FUNCTION_ARGS)
{
	RangeState *state = get_state(fcinfo);
	const char *bounds = PG_ARGISNULL(4) ? "" : text_to_cstring(PG_GETARG_TEXT_PP(4));
	int64		max_rules = get_max_rules(fcinfo, 5);
	IslInterval range = {BOUND_BELOW_ALL, BOUND_ABOVE_ALL};
	Datum		lower = PG_GETARG_DATUM(2);
	Datum		upper = PG_GETARG_DATUM(3);

	if (strlen(bounds) != 2 || !strchr("[(", bounds[0]) || !strchr("])", bounds[1]))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("invalid range bound flags"),
				errhint("Valid values are \"[]\", \"[)\", \"(]\", and \"()\"."));

	begin_rows(fcinfo);
	if (!PG_ARGISNULL(2))
		range.lower = bounds[0] == '[' ? locate(state, &lower).lower : locate(state, &lower).upper;
	if (!PG_ARGISNULL(3))
		range.upper = bounds[1] == ']' ? locate(state, &upper).upper : locate(state, &upper).lower;
	return answer(fcinfo, state, range,
				  interval_is_point(state->question.key, &range) ? &lower : NULL, max_rules);
}
