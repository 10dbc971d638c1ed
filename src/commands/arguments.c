/*-------------------------------------------------------------------------
 *
 * arguments.c
 *	  The arguments of the SQL functions that change rules.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/xact.h"
#include "tcop/utility.h"
#include "utils/builtins.h"
#include "utils/snapmgr.h"

#include "catalog/citus.h"
#include "catalog/names.h"
#include "catalog/privileges.h"
#include "catalog/read.h"
#include "commands/arguments.h"
#include "common/errors.h"
#include "compat.h"

#define MAX_NAME_BYTES 1024

/* Where each of them begins.  Returns its first argument, the table. */
Oid
begin_command(FunctionCallInfo fcinfo, const char *function)
{
	PreventCommandIfReadOnly(function);
	require_argument(PG_ARGISNULL(0), "on_table");
	citus_check_node(PG_GETARG_OID(0), function);
	CommandCounterIncrement();
	return PG_GETARG_OID(0);
}

static void
check_size(Size size, const char *what, Size limit)
{
	if (size > limit)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("the %s of a rule is too long", what),
				errdetail("It has %zu bytes, and the maximum is %zu.", size, limit));
}

void
check_argument_size(Datum value, const char *what, Size limit)
{
	check_size(toast_raw_datum_size(value) - VARHDRSZ, what, limit);
}

void
check_rule_name(const char *name)
{
	check_size(strlen(name), "name", MAX_NAME_BYTES);
	if (name[0] == '\0')
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("the name of a rule must not be empty"));
}

/* NULL for a null. */
char *
get_text_argument(FunctionCallInfo fcinfo, int number, const char *what)
{
	if (PG_ARGISNULL(number))
		return NULL;
	check_argument_size(PG_GETARG_DATUM(number), what, MAX_TEXT_BYTES);
	return text_to_cstring(PG_GETARG_TEXT_PP(number));
}

char *
get_name_argument(FunctionCallInfo fcinfo, int number)
{
	char *name;

	require_argument(PG_ARGISNULL(number), "name");
	name = text_to_cstring(PG_GETARG_TEXT_PP(number));
	check_rule_name(name);
	return name;
}

/* A single rule or the definition of a set, which the current role may manage. */
Rule *
find_managed_rule(Oid table, const char *name)
{
	Snapshot snapshot = RegisterSnapshot(GetTransactionSnapshot());
	Rule	*rule = rule_find_by_name(table, name, snapshot);

	if (rule != NULL && rule->has_payload)
		rule->payload = PointerGetDatum(PG_DETOAST_DATUM(rule->payload));
	UnregisterSnapshot(snapshot);

	if (rule != NULL && !rule_is_mirror_row(rule) && may_manage_rule(rule))
		return rule;
	if (!may_change_rule(table, InvalidOid))
		require_table_access(table, TO_READ_RULES);
	if (rule == NULL || rule_is_mirror_row(rule))
		report_missing_rule(table, name);
	ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
			rule_is_definition(rule)
				? errmsg("must be owner of rule set \"%s\"", name)
				: errmsg("must be owner of rule \"%s\" or of its table", name));
}

/* False for a null. */
bool
get_flag_argument(FunctionCallInfo fcinfo, int number)
{
	return !PG_ARGISNULL(number) && PG_GETARG_BOOL(number);
}

/* Returns whether it is "skip".  A null is "abort". */
bool
get_on_error_argument(FunctionCallInfo fcinfo, int number)
{
	const char *value = get_text_argument(fcinfo, number, "on_error");

	if (value == NULL || pg_strcasecmp(value, "abort") == 0)
		return false;
	if (pg_strcasecmp(value, "skip") != 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("invalid value for on_error: \"%s\"", value),
				errhint("The values are abort and skip."));
	return true;
}
