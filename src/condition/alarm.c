/*-------------------------------------------------------------------------
 *
 * alarm.c
 *	  The stored form of an alarm's expressions.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "parser/parse_oper.h"
#include "rewrite/rewriteManip.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"

#include "compat.h"
#include "condition/alarm.h"
#include "condition/expression.h"
#include "condition/parse.h"

#define MAX_PER 32

/* InvalidOid before the extension is updated. */
static Oid
alarm_function(void)
{
	const Oid types[] = {BOOLOID, BOOLOID, INTERVALOID, INTERVALOID, TIMESTAMPTZOID, ANYOID};

	return GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum("alarm"),
						   PointerGetDatum(buildoidvector(types, lengthof(types))),
						   ObjectIdGetDatum(get_namespace_oid("islist", true)));
}

pg_noreturn static void
report_alarm_call(void)
{
	ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("islist.alarm() cannot be called"),
			errhint("Use islist.create_alarm() to make an alarm."));
}

/* No cast is put in, since that of a timestamp would go by each writer's time zone. */
static Expr *
require_type(Expr *expr, Oid type, const char *name)
{
	Oid given;

	if (expr == NULL)
		return (Expr *) makeNullConst(type, -1, InvalidOid);
	given = exprType((Node *) expr);
	if (given != UNKNOWNOID && getBaseType(given) != type)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("\"%s\" must be of type %s, not %s", name, format_type_be(type),
					   format_type_be(given)),
				given == TIMESTAMPOID ? errhint("Say which time zone it is in, with AT TIME ZONE.")
									  : 0);
	return (Expr *) coerce_to_specific_type(NULL, (Node *) expr, type, name);
}

static Expr *
make_until(Expr *until)
{
	BooleanTest *test;

	if (until == NULL)
		return (Expr *) makeBoolConst(false, true);
	test = makeNode(BooleanTest);
	test->arg = require_type(until, BOOLOID, "until");
	test->booltesttype = IS_TRUE;
	test->location = -1;
	return (Expr *) test;
}

/* As in GROUP BY, (a, b) is the same as a, b. */
static List *
add_per(List *arguments, Expr *expr)
{
	Oid		  type = exprType((Node *) expr);
	ListCell *cell;

	check_stack_depth();
	if (IsA(expr, RowExpr) && type == RECORDOID)
	{
		foreach(cell, ((RowExpr *) expr)->args)
			arguments = add_per(arguments, lfirst(cell));
		return arguments;
	}
	if (type == UNKNOWNOID)
		return lappend(arguments, coerce_to_specific_type(NULL, (Node *) expr, TEXTOID, "per"));

	if (get_typtype(type) == TYPTYPE_PSEUDO)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("\"per\" cannot be of pseudo-type %s", format_type_be(type)));
	get_sort_group_operators(type, false, true, false, NULL, NULL, NULL, NULL);
	if (type_is_collatable(type) && !OidIsValid(exprCollation((Node *) expr)))
		ereport(ERROR, errcode(ERRCODE_INDETERMINATE_COLLATION),
				errmsg("could not determine which collation to use for \"per\""),
				errhint("Use the COLLATE clause to set the collation explicitly."));
	return lappend(arguments, expr);
}

/* Check the parts, which are as the parser gave them, and put them together. */
Expr *
alarm_make_call(const AlarmParts *parts)
{
	List	 *arguments = list_make5(parts->condition, make_until(parts->until),
									 require_type(parts->held_for, INTERVALOID, "held_for"),
									 require_type(parts->cooldown, INTERVALOID, "cooldown"),
									 require_type(parts->clock, TIMESTAMPTZOID, "clock"));
	Expr	 *call;
	ListCell *cell;

	foreach(cell, parts->per)
		arguments = add_per(arguments, lfirst(cell));
	if (list_length(arguments) == PART_PER || list_length(arguments) > PART_PER + MAX_PER)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("\"per\" must have between 1 and %d expressions", MAX_PER));

	call = (Expr *) makeFuncExpr(alarm_function(), BOOLOID, arguments, InvalidOid, InvalidOid,
								 COERCE_EXPLICIT_CALL);
	if (expression_find_row(call, VARNO_OLD) != NULL)
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				errmsg("an alarm cannot reference OLD values"),
				errhint("An alarm remembers the state of each series by itself."));
	ChangeVarNodes((Node *) list_copy_tail(arguments, PART_PER), VARNO_NEW, VARNO_BARE, 0);
	for (AlarmPart part = PART_HELD_FOR; part <= PART_COOLDOWN; part++)
	{
		const Const *span = list_nth(arguments, (int) part);

		if (IsA(span, Const) && !span->constisnull)
			alarm_check_interval(part, span->constvalue);
	}
	return call;
}

/* By AlarmPart, or NIL if the expression is an ordinary condition. */
List *
alarm_call_arguments(Expr *expr)
{
	const FuncExpr *call = (const FuncExpr *) expr;

	if (!IsA(expr, FuncExpr) || list_length(call->args) <= PART_PER ||
		call->funcid != alarm_function())
		return NIL;
	return call->args;
}

/* The condition proper, whether or not the expression is an alarm's call. */
Expr *
alarm_condition(Expr *expr)
{
	List *arguments = alarm_call_arguments(expr);

	return arguments != NIL ? linitial(arguments) : expr;
}

/* For a condition as a user wrote it, which must not pass for a stored alarm. */
Expr *
refuse_alarm_call(Expr *condition)
{
	if (alarm_call_arguments(condition) != NIL)
		report_alarm_call();
	return condition;
}

/* In microseconds, as intervals are compared: a day has 24 hours, and a month 30 days. */
int64
interval_length(Datum interval)
{
	const Interval *span = DatumGetIntervalP(interval);
	int64 days = (int64) span->month * DAYS_PER_MONTH + span->day + span->time / USECS_PER_DAY;

	if (days >= PG_INT64_MAX / USECS_PER_DAY)
		return PG_INT64_MAX;
	if (days <= PG_INT64_MIN / USECS_PER_DAY)
		return PG_INT64_MIN;
	return days * USECS_PER_DAY + span->time % USECS_PER_DAY;
}

void
alarm_check_interval(AlarmPart part, Datum interval)
{
	if (interval_length(interval) < 0)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("\"%s\" must not be negative", part == PART_HELD_FOR ? "held_for" : "cooldown"));
}

/* If it is an alarm's call, which was parsed after a column changed its type, is it still valid? */
void
alarm_check_types(Expr *expr)
{
	List	 *arguments = alarm_call_arguments(expr);
	ListCell *cell;

	if (arguments == NIL)
		return;
	require_type((Expr *) strip_implicit_coercions(list_nth(arguments, PART_CLOCK)), TIMESTAMPTZOID,
				 "clock");
	for_each_from(cell, arguments, PART_PER)
		add_per(NIL, lfirst(cell));
}

/* The end of the argument that starts a text: a comma or bracket that is not within it. */
static const char *
skip_argument(const char *next)
{
	char quote = '\0';
	int	 depth = 0;

	for (; *next != '\0'; next++)
	{
		if (quote != '\0')
			quote = *next == quote ? '\0' : quote;
		else if (*next == '\'' || *next == '"')
			quote = *next;
		else if (*next == '(' || *next == '[')
			depth++;
		else if (*next == ')' || *next == ']' ? depth-- == 0 : *next == ',' && depth == 0)
			break;
	}
	return next;
}

static char *
cut_out(const char *start, const char *end, const char *before, const char *after)
{
	size_t length = end - start;

	if (length >= strlen(before) + strlen(after) && strncmp(start, before, strlen(before)) == 0 &&
		strncmp(end - strlen(after), after, strlen(after)) == 0)
		return pnstrdup(start + strlen(before), length - strlen(before) - strlen(after));
	return NULL;
}

/*
 * One part of a call as condition_format prints it, or NULL if it was not given.  This trusts
 * nothing about the text.
 */
char *
alarm_part_text(const char *call, AlarmPart part)
{
	const char *start = strchr(call, '(');
	const char *end = start;

	if (start == NULL)
		return NULL;
	for (AlarmPart i = PART_CONDITION; i <= part; i++)
	{
		if (*end == '\0')
			return NULL;
		start = end + 1 + strspn(end + 1, " ");
		end = skip_argument(start);
	}

	switch (part)
	{
		case PART_UNTIL:
			return cut_out(start, end, "(", " IS TRUE)");
		case PART_HELD_FOR:
		case PART_COOLDOWN:
		case PART_CLOCK:
			return strncmp(start, "NULL::", strlen("NULL::")) == 0 ? NULL
																   : cut_out(start, end, "", "");
		case PART_PER:
			return cut_out(start, start + strlen(start), "", ")");
		default:
			return cut_out(start, end, "", "");
	}
}

/* The first must be an alarm's. */
bool
alarm_same_per(const StoredCondition *a, const StoredCondition *b)
{
	const char *first = alarm_part_text(condition_format(a), PART_PER);
	const char *second = alarm_part_text(condition_format(b), PART_PER);

	return first != NULL && second != NULL && strcmp(first, second) == 0;
}

PG_FUNCTION_INFO_V1(islist_alarm);

Datum
islist_alarm(PG_FUNCTION_ARGS)
{
	report_alarm_call();
}
