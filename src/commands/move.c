/*-------------------------------------------------------------------------
 *
 * move.c
 *	  Moving rules to another owner, and making them again from an export.
 *
 * islist.export_rules itself is written in SQL.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "access/xact.h"
#include "executor/spi.h"
#include "tcop/utility.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "catalog/privileges.h"
#include "catalog/read.h"
#include "catalog/write.h"
#include "common/errors.h"
#include "compat.h"
#include "placement/template.h"

static void
require_role(Oid role)
{
	if (!role_exists(role))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
				errmsg("role with OID %u does not exist", role));
}

PG_FUNCTION_INFO_V1(islist_may_alter);

Datum
islist_may_alter(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(may_change_rule(PG_GETARG_OID(0), PG_GETARG_OID(1)));
}

PG_FUNCTION_INFO_V1(islist_create_as);

/*
 * Run the statements that make an exported rule.  SET ROLE would do, but the code of the rule's
 * owner could undo that, and the constants must be read under the settings that they were
 * written in.
 */
Datum
islist_create_as(PG_FUNCTION_ARGS)
{
	Identity	  owner;
	SavedIdentity canonical;
	SavedIdentity saved;
	int			  status;

	require_argument(PG_ARGISNULL(0), "owner");
	require_argument(PG_ARGISNULL(1), "search_path");
	require_argument(PG_ARGISNULL(2), "statements");
	owner = (Identity){PG_GETARG_OID(0), text_to_cstring(PG_GETARG_TEXT_PP(1))};
	if (!OidIsValid(owner.role))
		ereport(
			ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
			errmsg("the owner of an exported rule does not exist"),
			errhint("Give the rule an owner with islist.reassign_rules(), and export it again."));
	require_role(owner.role);
	if (!member_can_set_role(GetUserId(), owner.role))
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				errmsg("must be able to SET ROLE \"%s\" to create a rule of that role",
					   GetUserNameFromId(owner.role, false)));

	identity_assume_canonical(owner.role, &canonical);
	identity_assume(&owner, &saved);
	SPI_connect();
	if ((status = SPI_execute(text_to_cstring(PG_GETARG_TEXT_PP(2)), false, 0)) < 0)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("could not create an exported rule: %s", SPI_result_code_string(status)));
	SPI_finish();
	identity_restore(&saved);
	identity_restore(&canonical);
	PG_RETURN_VOID();
}

/* InvalidOid stands for the roles that are gone. */
static bool
is_owned_by(Oid owner, Oid role)
{
	return OidIsValid(role) ? owner == role : !role_exists(owner);
}

/* What a condition computes when it is filed must work for the new owner, or no load would. */
static void
check_for_owner(const Rule *rule)
{
	Relation		 table = table_open(rule->table, AccessShareLock);
	RuleErrorContext context;

	push_rule_context(&context, "condition", rule->name, rule->table);
	if (rule->enabled)
		template_check(table, &rule->condition, &rule->owner);
	pop_error_context(&context);
	table_close(table, NoLock);
}

/* Returns false if another transaction has dropped the rule meanwhile, or taken it over. */
static bool
reassign_rule(Rule *rule, Oid old_owner, Oid new_owner)
{
	for (; rule != NULL && is_owned_by(rule->owner.role, old_owner);
		 rule = rule_find_latest(rule->version.id))
	{
		rule->owner.role = new_owner;
		check_for_owner(rule);
		if (rule_update(rule, false))
			return true;
	}
	return false;
}

static void
require_privileges_of(Oid role)
{
	require_role(role);
	if (!has_privs_of_role(GetUserId(), role))
		ereport(
			ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
			errmsg("permission denied to reassign rules"),
			errdetail(
				"Only roles with privileges of role \"%s\" may reassign rules from it or to it.",
				GetUserNameFromId(role, false)));
}

PG_FUNCTION_INFO_V1(islist_reassign_rules);

/* Like REASSIGN OWNED, this goes by what is committed now, at any isolation level. */
Datum
islist_reassign_rules(PG_FUNCTION_ARGS)
{
	Oid			  old_owner = PG_ARGISNULL(0) ? InvalidOid : PG_GETARG_OID(0);
	Oid			  new_owner = PG_GETARG_OID(1);
	MemoryContext scratch;
	Snapshot	  latest;
	RuleScan	  scan;
	int64		  count = 0;

	PreventCommandIfReadOnly("islist.reassign_rules()");
	require_argument(PG_ARGISNULL(1), "new_owner");
	if (!PG_ARGISNULL(0))
		require_privileges_of(old_owner);
	else if (!superuser())
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				errmsg("must be superuser to reassign the rules whose owner is gone"));
	require_privileges_of(new_owner);

	CommandCounterIncrement();
	scratch =
		AllocSetContextCreate(CurrentMemoryContext, "islist reassign", ALLOCSET_DEFAULT_SIZES);
	latest = RegisterSnapshot(GetLatestSnapshot());
	rule_scan_singles(&scan, latest);
	while (rule_scan_next(&scan))
	{
		MemoryContext caller = MemoryContextSwitchTo(scratch);

		if (is_owned_by(DatumGetObjectId(rule_scan_column(&scan, RULE_OWNER)), old_owner) &&
			table_exists(DatumGetObjectId(rule_scan_column(&scan, RULE_TABLE))))
			count += reassign_rule(rule_scan_read(&scan), old_owner, new_owner);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
	rule_scan_end(&scan);
	UnregisterSnapshot(latest);
	MemoryContextDelete(scratch);
	PG_RETURN_INT64(count);
}
