/*-------------------------------------------------------------------------
 *
 * on_error.c
 *	  The SQL function that says what the errors of a rule or set do.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "access/xact.h"
#include "miscadmin.h"

#include "catalog/privileges.h"
#include "catalog/write.h"
#include "commands/arguments.h"
#include "commands/define.h"
#include "commands/sets.h"
#include "common/errors.h"
#include "sets/definition.h"

/* Returns false if another transaction has changed or dropped it meanwhile. */
static bool
change_set(const Rule *seen, bool skip)
{
	Rule *definition = set_lock(seen->set, ShareRowExclusiveLock);

	if (definition == NULL || definition->owner.role != seen->owner.role)
		return false;
	if (definition->skip != skip)
	{
		definition->skip = skip;
		set_update_flags(definition);
	}
	return true;
}

/* As change_set.  The rule keeps its owner. */
static bool
change_rule(Relation table, Rule *rule, bool skip)
{
	rule->skip = skip;
	if (!rule_update(rule, false))
		return false;
	if (rule->enabled)
		check_filing(rule, table, false);
	return true;
}

PG_FUNCTION_INFO_V1(islist_set_on_error);

Datum
islist_set_on_error(PG_FUNCTION_ARGS)
{
	Oid		 relid = begin_command(fcinfo, "islist.set_on_error()");
	char	*name = get_name_argument(fcinfo, 1);
	bool	 skip = get_on_error_argument(fcinfo, 2);
	Relation table;

	require_argument(PG_ARGISNULL(2), "on_error");
	table = open_rule_table(relid, TO_CHECK_LATER);
	for (;;)
	{
		Rule *rule = find_managed_rule(relid, name);

		if (rule_is_definition(rule) ? change_set(rule, skip) : change_rule(table, rule, skip))
			break;
		if (IsolationUsesXactSnapshot())
			ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
					errmsg("could not serialize access due to concurrent update"));
		CHECK_FOR_INTERRUPTS();
	}
	table_close(table, NoLock);
	PG_RETURN_VOID();
}
