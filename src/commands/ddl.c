/*-------------------------------------------------------------------------
 *
 * ddl.c
 *	  The event trigger, and the hook by which it sees single objects.
 *
 * The trigger on ddl_command_start loads the library, which is why no preloading is needed.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/objectaccess.h"
#include "catalog/pg_extension.h"
#include "commands/event_trigger.h"
#include "commands/extension.h"
#include "executor/spi.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "catalog/citus.h"
#include "catalog/restore.h"
#include "catalog/trigger.h"
#include "commands/follow.h"
#include "commands/sources.h"
#include "commands/suspend.h"
#include "commands/watch.h"
#include "compat.h"
#include "store/registry.h"

static object_access_hook_type next_hook;
static SchemaChange			  *current;

static bool
cascades(const Node *statement)
{
	ListCell *cell;

	if (IsA(statement, DropStmt))
		return ((const DropStmt *) statement)->behavior == DROP_CASCADE;
	if (IsA(statement, DropOwnedStmt))
		return ((const DropOwnedStmt *) statement)->behavior == DROP_CASCADE;
	foreach(cell, IsA(statement, AlterTableStmt) ? ((const AlterTableStmt *) statement)->cmds : NIL)
	{
		if (lfirst_node(AlterTableCmd, cell)->behavior == DROP_CASCADE)
			return true;
	}
	return false;
}

/* What is to be kept goes into the change's context; a command may touch any number of objects. */
static void
object_accessed(ObjectAccessType access, Oid class_id, Oid object_id, int sub_id, void *arg)
{
	SchemaChange *change = current;
	ObjectAddress object;
	MemoryContext scratch;
	MemoryContext caller;

	if (next_hook != NULL)
		next_hook(access, class_id, object_id, sub_id, arg);
	if (change == NULL ||
		(access != OAT_DROP && access != OAT_POST_ALTER && access != OAT_POST_CREATE))
		return;

	if (access == OAT_DROP && class_id == ExtensionRelationId &&
		object_id == get_extension_oid(EXTENSION_NAME, true))
	{
		index_forget(InvalidOid);
		return;
	}
	ObjectAddressSubSet(object, class_id, object_id, sub_id);
	scratch = AllocSetContextCreate(change->context, "islist object", ALLOCSET_DEFAULT_SIZES);
	caller = MemoryContextSwitchTo(change->context);
	source_changes_note(change->sources, access, &object);
	MemoryContextSwitchTo(scratch);
	if (access == OAT_DROP)
		watch_drop(change, &object);
	else
		watch_change(change, &object, access == OAT_POST_CREATE);
	if (IsA(change->statement, DropStmt) && ((const DropStmt *) change->statement)->concurrent)
		refuse_drops(change);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
}

/* A command that fails, commits on its own or drops us never comes to its end trigger. */
static void
transaction_ended(XactEvent event, void *arg)
{
	current = NULL;
}

static void
subtransaction_ended(SubXactEvent event, SubTransactionId id, SubTransactionId parent, void *arg)
{
	while (event == SUBXACT_EVENT_ABORT_SUB && current != NULL && current->subtransaction >= id)
	{
		SchemaChange *failed = current;

		current = failed->outer;
		MemoryContextDelete(failed->context);
	}
}

static bool
drops_extension(const Node *statement)
{
	const DropStmt *drop = (const DropStmt *) statement;

	return IsA(drop, DropStmt) && drop->removeType == OBJECT_EXTENSION &&
		   list_member(drop->objects, makeString(EXTENSION_NAME)) && catalog_is_complete();
}

static void
begin_change(const Node *statement)
{
	static bool	  installed;
	MemoryContext context =
		AllocSetContextCreate(TopTransactionContext, "islist DDL", ALLOCSET_SMALL_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	SchemaChange *change = palloc(sizeof(SchemaChange));
	const Rule	 *obstacle;

	if (!installed)
	{
		RegisterXactCallback(transaction_ended, NULL);
		RegisterSubXactCallback(subtransaction_ended, NULL);
		next_hook = object_access_hook;
		object_access_hook = object_accessed;
		installed = true;
	}
	citus_check_statement(statement);
	if (drops_extension(statement))
		triggers_depend_on_extension();
	*change = (SchemaChange){.outer = current,
							 .context = context,
							 .original = statement,
							 .statement = copyObject(statement),
							 .subtransaction = GetCurrentSubTransactionId(),
							 .sources = source_changes_begin(),
							 .search.context = context};
	current = change;
	if ((obstacle = watch_concurrent_detach(change)) != NULL)
		report_changed_meaning(obstacle);
	MemoryContextSwitchTo(caller);
}

static bool
alters_catalog(const Node *statement)
{
	return IsA(statement, AlterTableStmt) && catalog_is_complete() &&
		   RangeVarGetRelid(((const AlterTableStmt *) statement)->relation, NoLock, true) ==
			   catalog_get().rules;
}

/*
 * While the catalog's trigger was disabled, as by pg_restore --disable-triggers, rules may have
 * changed unlogged.  A new log makes every index load afresh, and we record what the rules use.
 */
static void
resume_logging(const Node *statement)
{
	const char *command = "TRUNCATE islist.change_log";

	if (has_subcommand(statement, AT_EnableTrig) || has_subcommand(statement, AT_EnableTrigAll) ||
		has_subcommand(statement, AT_EnableTrigUser))
		command = psprintf("ALTER TABLE islist.rule_catalog ENABLE ALWAYS TRIGGER log_change%s",
						   catalog_is_complete() && catalog_get().updated
							   ? ", ENABLE REPLICA TRIGGER keep_sets"
							   : "");
	else if (!has_subcommand(statement, AT_EnableAlwaysTrig))
		return;
	if (!alters_catalog(statement))
		return;

	SPI_connect();
	if (SPI_execute(command, false, 0) != SPI_OK_UTILITY)
		elog(ERROR, "could not execute \"%s\"", command);
	SPI_finish();
	if (has_subcommand(statement, AT_EnableAlwaysTrig) && catalog_is_updated())
		dependencies_record_all();
}

static bool
updates_extension(const Node *statement)
{
	return IsA(statement, AlterExtensionStmt) &&
		   strcmp(((const AlterExtensionStmt *) statement)->extname, EXTENSION_NAME) == 0 &&
		   catalog_is_complete() && catalog_is_updated();
}

static void
end_change(const Node *statement)
{
	SchemaChange *change = current;
	MemoryContext caller;

	while (change != NULL && change->original != statement)
		change = change->outer;
	if (change == NULL)
	{
		source_changes_follow(NULL, statement, false);
		return;
	}

	current = change->outer;
	caller = MemoryContextSwitchTo(change->context);
	follow_change(change, cascades(change->statement));
	resume_rules();
	source_changes_follow(change->sources, change->statement, cascades(change->statement));
	resume_logging(change->statement);
	if (updates_extension(change->statement))
		dependencies_complete();
	if (IsA(change->statement, CreateTrigStmt))
		restore_note_trigger((const CreateTrigStmt *) change->statement);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(change->context);
}

PG_FUNCTION_INFO_V1(islist_follow_ddl);

Datum
islist_follow_ddl(PG_FUNCTION_ARGS)
{
	const EventTriggerData *event = (EventTriggerData *) fcinfo->context;

	if (!CALLED_AS_EVENT_TRIGGER(fcinfo))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("islist.follow_ddl() must be called as an event trigger"));
	if (strcmp(event->event, "ddl_command_start") == 0)
		begin_change(event->parsetree);
	else
		end_change(event->parsetree);
	PG_RETURN_VOID();
}

/* The same, under a name that the library of 1.0.0 lacks.  The update script says why. */
PG_FUNCTION_INFO_V1(islist_follow_ddl_1_1);

Datum
islist_follow_ddl_1_1(PG_FUNCTION_ARGS)
{
	return islist_follow_ddl(fcinfo);
}
