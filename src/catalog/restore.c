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
 * A dump of the schema alone has the generic trigger and the sets, but no single rules.  Restoring
 * it leaves a mark in the log, for verify.  A set would account for the trigger, so where a table
 * has both kinds, a comment on the trigger says so in the dump.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_trigger.h"
#include "commands/comment.h"
#include "utils/fmgrprotos.h"
#include "utils/guc.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/changelog.h"
#include "catalog/objects.h"
#include "catalog/read.h"
#include "catalog/restore.h"
#include "catalog/trigger.h"
#include "common/cache.h"
#include "common/identity.h"
#include "common/locks.h"
#include "compat.h"

#define BOTH_KINDS "fires single rules as well as rule sets"

/* Tells the lock on a table's mark and comment from that of a running restore. */
#define NOTES_LOCK 1

typedef struct Notes
{
	Cache cache;
	bool  current; /* do the mark and the comment allow for single rules? */
} Notes;

static const CacheKind notes_kind = {"restore notes", sizeof(Notes), CACHE_UNTIL_ANY_CHANGE};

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

static bool
has_single_rules(Oid table)
{
	bool	 found = false;
	RuleScan scan;

	rule_scan_by_table(&scan, table, SnapshotSelf);
	while (!found && rule_scan_next(&scan))
		found = rule_scan_version(&scan).id < FIRST_SET_ID;
	rule_scan_end(&scan);
	return found;
}

static bool
has_sets(Oid table)
{
	bool	 found = false;
	RuleScan scan;

	rule_scan_definitions(&scan, SnapshotSelf);
	while (!found && rule_scan_next(&scan))
		found = DatumGetObjectId(rule_scan_column(&scan, RULE_TABLE)) == table;
	rule_scan_end(&scan);
	return found;
}

/*
 * Whoever has the lock is doing the same, so we need not wait.  The invalidation discards what we
 * have cached if we roll back.
 */
static bool
lock_notes(Relation table)
{
	if (!lock_acquire(LOCK_TO_RESTORE, RelationGetRelid(table), NOTES_LOCK, false))
		return false;
	CacheInvalidateRelcache(table);
	return true;
}

/* A user's own comment stays. */
static void
note_both_kinds(Relation table)
{
	const Trigger *trigger = generic_trigger_find(table);

	if (trigger == NULL || GetComment(trigger->tgoid, TriggerRelationId, 0) != NULL ||
		!lock_notes(table))
		return;
	CreateComments(trigger->tgoid, TriggerRelationId, 0, BOTH_KINDS);
	CommandCounterIncrement();
}

/* The table has just got a single rule, and the generic trigger if that needs one. */
void
restore_note_single_rule(Relation table)
{
	Oid	   relid = RelationGetRelid(table);
	Notes *notes = cache_acquire(&notes_kind, relid, CurrentMemoryContext);

	if (likely(notes->current))
		return;
	if (log_has_mark(relid, MARK_UNRESTORED) && lock_notes(table))
		log_set_mark(relid, MARK_UNRESTORED, false);
	if (has_sets(relid))
		note_both_kinds(table);
	notes->current = true;
}

/* The table is about to get a set, and has the generic trigger if that needs one. */
void
restore_note_set(Relation table)
{
	if (!has_sets(RelationGetRelid(table)) && has_single_rules(RelationGetRelid(table)))
		note_both_kinds(table);
}

/* Was the table restored without the single rules that its trigger was for, and has none since? */
bool
restore_left_rules_out(Relation table)
{
	Oid			   relid = RelationGetRelid(table);
	const Trigger *trigger = generic_trigger_find(table);
	const char	  *comment;

	if (trigger == NULL || !log_has_mark(relid, MARK_UNRESTORED) || has_single_rules(relid))
		return false;
	comment = GetComment(trigger->tgoid, TriggerRelationId, 0);
	return !has_sets(relid) || (comment != NULL && strcmp(comment, BOTH_KINDS) == 0);
}

/*
 * The statement has just been executed.  A table whose last rule was dropped keeps its trigger, so
 * it is the sequence that tells whether our data has been restored.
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
	if (!rule_ids_are_in_use())
		log_set_mark(table, MARK_UNRESTORED, true);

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
