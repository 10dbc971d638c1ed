/*-------------------------------------------------------------------------
 *
 * identity.c
 *	  Running as another role, and under other settings.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/syscache.h"
#include "utils/varlena.h"

#include "common/identity.h"
#include "compat.h"

/* Everything that bears on how an expression or a value is printed or read back. */
static const struct
{
	const char *name;
	const char *value;
} canonical_settings[] = {
	{"search_path", "pg_catalog, pg_temp"},
	{"DateStyle", "ISO, MDY"},
	{"IntervalStyle", "postgres"},
	{"array_nulls", "on"},
	{"bytea_output", "hex"},
	{"extra_float_digits", "1"},
	{"lc_monetary", "C"},
	{"quote_all_identifiers", "off"},
	{"standard_conforming_strings", "on"},
	{"transform_null_equals", "off"},
	{"xmloption", "content"},
};

void (*finish_pending_writes)(void);

static char *
without_temp_schemas(const char *search_path)
{
	StringInfoData result;
	List		  *names;
	ListCell	  *cell;

	if (!SplitIdentifierString(pstrdup(search_path), ',', &names))
		elog(ERROR, "invalid list syntax in search_path");

	initStringInfo(&result);
	foreach(cell, names)
	{
		const char *name = lfirst(cell);

		if (name[0] != '\0' && strncmp(name, "pg_temp", strlen("pg_temp")) != 0)
			appendStringInfo(&result, "%s%s", result.len > 0 ? ", " : "", quote_identifier(name));
	}
	return result.data;
}

Identity
identity_current(void)
{
	return (Identity){GetUserId(), without_temp_schemas(namespace_search_path)};
}

bool
role_exists(Oid role)
{
	return SearchSysCacheExists1(AUTHOID, ObjectIdGetDatum(role));
}

static void
set_until_restored(const char *name, const char *value)
{
	if (strcmp(GetConfigOption(name, false, false), value) != 0)
		(void) set_config_option(name, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0,
								 false);
}

void
identity_assume_role(Oid role, SavedIdentity *saved)
{
	GetUserIdAndSecContext(&saved->role, &saved->security_context);
	SetUserIdAndSecContext(role, saved->security_context | SECURITY_LOCAL_USERID_CHANGE);
	saved->guc_level = 0;
}

/*
 * Code that could leave a temporary table, a prepared statement or a deferred trigger
 * behind could have the session run it later with the session's own rights.  So it is a
 * restricted operation, unless its role has those rights anyway.
 */
static void
assume_untrusted_role(Oid role, SavedIdentity *saved)
{
	bool trusted =
		member_can_set_role(role, GetUserId()) && member_can_set_role(role, GetSessionUserId());

	if (finish_pending_writes != NULL)
		finish_pending_writes();
	identity_assume_role(role, saved);
	if (!trusted)
		SetUserIdAndSecContext(role, saved->security_context | SECURITY_LOCAL_USERID_CHANGE |
										 SECURITY_RESTRICTED_OPERATION);
	saved->guc_level = NewGUCNestLevel();
}

void
identity_assume(const Identity *identity, SavedIdentity *saved)
{
	char *search_path =
		psprintf("%s%spg_temp", identity->search_path, identity->search_path[0] ? ", " : "");

	assume_untrusted_role(identity->role, saved);
	set_until_restored("search_path", search_path);
	pfree(search_path);
}

void
identity_assume_canonical(Oid role, SavedIdentity *saved)
{
	assume_untrusted_role(role, saved);
	for (size_t i = 0; i < lengthof(canonical_settings); i++)
		set_until_restored(canonical_settings[i].name, canonical_settings[i].value);
}

void
identity_restore(const SavedIdentity *saved)
{
	if (saved->guc_level != 0)
		AtEOXact_GUC(false, saved->guc_level);
	SetUserIdAndSecContext(saved->role, saved->security_context);
}
