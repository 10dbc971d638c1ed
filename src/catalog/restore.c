/*-------------------------------------------------------------------------
 *
 * restore.c
 *	  Telling the statements of a restore from others.
 *
 * pg_restore creates a table's triggers after it has loaded the table.  But with --jobs it does not
 * know that a partitioned table's trigger must also wait for the rows of the partitions.  So a
 * pg_restore that creates a generic trigger leaves a lock, which lasts as long as its connections
 * do, and rows that a pg_restore writes meanwhile are treated as if the trigger had come after
 * them.  A restore of data alone finds no such lock, and fires rules as it fires any trigger.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_authid.h"
#include "utils/fmgrprotos.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"

#include "catalog/changelog.h"
#include "catalog/objects.h"
#include "catalog/restore.h"
#include "common/identity.h"
#include "common/locks.h"
#include "compat.h"

/* The scripts that pg_dump writes can be told by their settings. */
bool
has_restore_settings(void)
{
	return !check_function_bodies && identity_current().search_path[0] == '\0';
}

/* The same script in psql is in the right order, and its session may go on to other work. */
static bool
is_pg_restore(void)
{
	return has_restore_settings() && strcmp(application_name, "pg_restore") == 0;
}

/* Has an id been given out, here or in the database whose data has been restored? */
static bool
rule_ids_are_in_use(void)
{
	LOCAL_FCINFO(call, 1);
	SavedIdentity saved;

	InitFunctionCallInfoData(*call, NULL, 1, InvalidOid, NULL, NULL);
	call->args[0] = (NullableDatum){ObjectIdGetDatum(catalog_get().rule_ids), false};
	identity_assume_role(BOOTSTRAP_SUPERUSERID, &saved);
	(void) pg_sequence_last_value(call);
	identity_restore(&saved);
	return !call->isnull;
}

/* Has a rule of the table been written in this database?  The log always keeps the last changes. */
bool
table_has_had_rules(Oid table)
{
	LogScan scan;
	bool	found;

	log_scan_begin(&scan, table);
	log_scan_from(&scan, FirstNormalFullTransactionId);
	found = log_scan_next(&scan);
	log_scan_end(&scan);
	return found;
}

/*
 * The statement has just been executed.  A table whose last rule was dropped keeps its trigger.  If
 * that is restored along with our data, a change of no rule in the log shows that none is missing.
 */
void
restore_note_trigger(const CreateTrigStmt *statement)
{
	Oid		table;
	LOCKTAG tag;

	if (!has_restore_settings() || !catalog_is_complete() ||
		strcmp(NameListToString(statement->funcname), EXTENSION_SCHEMA ".fire") != 0)
		return;
	table = RangeVarGetRelid(statement->relation, NoLock, false);
	if (!table_has_had_rules(table) && rule_ids_are_in_use())
		log_append(table, 0);

	tag = lock_tag(LOCK_TO_RESTORE, table, 0);
	if (is_pg_restore() &&
		(get_rel_relkind(table) == RELKIND_PARTITIONED_TABLE || get_rel_relispartition(table)))
		(void) LockAcquire(&tag, ExclusiveLock, true, false);
}

/*
 * Are we a restore whose rows for a partition have come after a table's trigger?  Anybody can pose
 * as pg_restore, so this needs a role that could disable the trigger anyway.
 */
bool
restore_is_loading(Oid table, Oid partition)
{
	LOCKTAG tag = lock_tag(LOCK_TO_RESTORE, table, 0);

	if (!is_pg_restore() || !object_ownercheck(RelationRelationId, partition, GetUserId()))
		return false;
	if (LockHeldByMe(&tag, ExclusiveLock, false) ||
		LockAcquire(&tag, ShareLock, false, true) == LOCKACQUIRE_NOT_AVAIL)
		return true;
	LockRelease(&tag, ShareLock, false);
	return false;
}
