/*-------------------------------------------------------------------------
 *
 * trigger.c
 *	  The generic trigger of a table.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_extension.h"
#include "catalog/pg_inherits.h"
#include "commands/trigger.h"
#include "executor/spi.h"
#include "nodes/makefuncs.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "catalog/citus.h"
#include "catalog/clones.h"
#include "catalog/events.h"
#include "catalog/names.h"
#include "catalog/objects.h"
#include "catalog/read.h"
#include "catalog/timescale.h"
#include "catalog/trigger.h"
#include "common/cache.h"

#define TRIGGER_NAME   "islist_fire"
#define TRIGGER_EVENTS (TRIGGER_TYPE_INSERT | TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE)

/* Of a table's triggers that may be clones. */
typedef struct Origins
{
	Cache cache;
	List *pairs; /* a trigger's OID and then its origin's */
} Origins;

static const CacheKind origins_kind = {"trigger origins", sizeof(Origins), CACHE_UNTIL_ANY_CHANGE};

/* Is it a trigger on islist.fire(), whose OID is given, of the only form that works? */
bool
is_generic_trigger(const Trigger *trigger, Oid fire)
{
	return trigger->tgtype == (TRIGGER_TYPE_ROW | TRIGGER_TYPE_AFTER | TRIGGER_EVENTS) &&
		   trigger->tgqual == NULL && trigger->tgnattr == 0 && !OidIsValid(trigger->tgconstraint) &&
		   trigger->tgfoid == fire;
}

/* The table's own, as opposed to a clone, or NULL. */
const Trigger *
generic_trigger_find(Relation table)
{
	Oid fire = catalog_get().fire;

	/* Looking for a parent may rebuild the descriptor, so we keep only our place in it. */
	for (int i = 0; table->trigdesc && i < table->trigdesc->numtriggers; i++)
	{
		Trigger trigger = table->trigdesc->triggers[i];

		if (!is_generic_trigger(&trigger, fire))
			continue;
		trigger.tgname = pstrdup(trigger.tgname);
		if (!trigger_is_clone(table, &trigger))
			return memcpy(palloc(sizeof(Trigger)), &trigger, sizeof(Trigger));
	}
	return NULL;
}

/* Is there an extension that copies triggers without marking them as clones? */
static bool
may_have_unmarked_clones(void)
{
	static uint64 known_in;
	static bool	  answer;
	uint64		  generation = schema_generation();

	if (unlikely(known_in != generation))
		answer = timescale_is_installed() || citus_is_installed();
	known_in = generation;
	return answer;
}

/*
 * The table whose rules a trigger fires: the one that it was created on.  InvalidOid if an action
 * has just dropped it.
 */
Oid
generic_trigger_origin(Relation table, const Trigger *trigger)
{
	Oid			  id = trigger->tgoid;
	Origins		 *known;
	MemoryContext caller;
	Oid			  origin;

	if (!trigger->tgisclone && !may_have_unmarked_clones())
		return RelationGetRelid(table);
	known = cache_acquire(&origins_kind, RelationGetRelid(table), CurrentMemoryContext);
	for (int i = 0; i + 1 < list_length(known->pairs); i += 2)
	{
		if (list_nth_oid(known->pairs, i) == id)
			return list_nth_oid(known->pairs, i + 1);
	}

	origin = trigger_find_origin(id);
	caller = MemoryContextSwitchTo(known->cache.context);
	known->pairs = list_concat(known->pairs, list_make2_oid(id, origin));
	MemoryContextSwitchTo(caller);
	return origin;
}

/*
 * A row trigger is not told which row is the last.  But the server fires whatever is queued while
 * it fires triggers, after all that was queued before.  So the trigger that is being fired can have
 * itself called once more, as if for a TRUNCATE, an event that it does not otherwise get.
 */
void
generic_trigger_queue_last_call(Relation table, const Trigger *trigger)
{
	Trigger		copy = *trigger;
	TriggerDesc only = {.triggers = &copy, .numtriggers = 1, .trig_truncate_after_statement = true};
	ResultRelInfo target = {
		.type = T_ResultRelInfo, .ri_RelationDesc = table, .ri_TrigDesc = &only};

	Assert(trigger->tgqual == NULL && !trigger->tgdeferrable);
	copy.tgtype = TRIGGER_TYPE_STATEMENT | TRIGGER_TYPE_AFTER | TRIGGER_TYPE_TRUNCATE;
	copy.tgenabled = TRIGGER_FIRES_ALWAYS;
	ExecASTruncateTriggers(NULL, &target);
}

static bool
has_clones(Relation table)
{
	return table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE ||
		   is_hypertable(RelationGetRelid(table));
}

/* An exception to another table's rules works only if its own table has the trigger too. */
bool
rule_needs_trigger(const Rule *rule, Relation table)
{
	return action_is_set(&rule->action) || (rule->events & EVENTS_ALARM) ||
		   (rule->stop && (has_clones(table) || list_length(rule_tables(table)) > 1));
}

static char *
free_name(Relation table, char *base)
{
	char *name = base;

	for (int i = 2; OidIsValid(get_trigger_oid(RelationGetRelid(table), name, true)); i++)
		name = psprintf("%s_%d", base, i);
	return name;
}

/* A partition gets its ancestors' triggers under their names, so those must differ. */
static char *
choose_name(Relation table)
{
	return free_name(table, has_clones(table)
								? psprintf(TRIGGER_NAME "_%u", RelationGetRelid(table))
								: TRIGGER_NAME);
}

/*
 * So that DROP EXTENSION needs no CASCADE.  Citus will not distribute a table with such a trigger,
 * which suits us, but nor can a table that it has distributed have one.
 */
void
trigger_depend_on_extension(Oid trigger)
{
	ObjectAddress address;
	ObjectAddress extension;

	ObjectAddressSet(address, TriggerRelationId, trigger);
	ObjectAddressSet(extension, ExtensionRelationId, catalog_get().extension);
	if (!list_member_oid(getAutoExtensionsOfObject(TriggerRelationId, trigger), extension.objectId))
		recordDependencyOn(&address, &extension, DEPENDENCY_AUTO_EXTENSION);
}

/* Just before DROP EXTENSION, for the triggers that other extensions have made or minded. */
void
triggers_depend_on_extension(void)
{
	ListCell *cell;

	foreach(cell, list_concat(triggers_on_function(catalog_get().fire),
							  triggers_on_function(catalog_get().mirror)))
	{
		const TriggerRow *row = lfirst(cell);

		if (OidIsValid(row->tgparentid) || is_citus_table(row->tgrelid))
			trigger_depend_on_extension(row->oid);
	}
}

/* Run CREATE TRIGGER or DROP TRIGGER where other extensions can see it. */
void
trigger_run_command(Oid table, const char *command)
{
	if (is_citus_table(table))
	{
		citus_run_command(command);
		return;
	}
	SPI_connect();
	if (SPI_execute(command, false, 0) != SPI_OK_UTILITY)
		elog(ERROR, "could not execute \"%s\"", command);
	SPI_finish();
}

/* We keep our role if we can, since Citus has other connections for another. */
static void
run_as_owner(Oid table, const char *command)
{
	SavedIdentity saved;

	identity_assume_canonical(object_ownercheck(RelationRelationId, table, GetUserId())
								  ? GetUserId()
								  : source_owner(table, InvalidOid),
							  &saved);
	trigger_run_command(table, command);
	identity_restore(&saved);
}

static char *
create_command(Relation table, const char *name)
{
	return psprintf("CREATE OR REPLACE TRIGGER %s AFTER INSERT OR UPDATE OR DELETE ON %s "
					"FOR EACH ROW EXECUTE FUNCTION islist.fire()",
					quote_identifier(name), qualified_table_name(RelationGetRelid(table)));
}

static void
create_directly(Relation table, char *name, const char *function, int16 events, bool for_each_row)
{
	CreateTrigStmt *statement = makeNode(CreateTrigStmt);
	ObjectAddress	trigger;
	SavedIdentity	saved;

	statement->trigname = name;
	statement->relation = makeRangeVar(NULL, pstrdup(RelationGetRelationName(table)), -1);
	statement->funcname = list_make2(makeString(EXTENSION_SCHEMA), makeString(pstrdup(function)));
	statement->row = for_each_row;
	statement->timing = TRIGGER_TYPE_AFTER;
	statement->events = events;

	identity_assume_role(BOOTSTRAP_SUPERUSERID, &saved);
	trigger = CreateTrigger(statement, NULL, RelationGetRelid(table), InvalidOid, InvalidOid,
							InvalidOid, InvalidOid, InvalidOid, NULL, false, false);
	identity_restore(&saved);
	trigger_depend_on_extension(trigger.objectId);
	CommandCounterIncrement();
}

/* The caller has checked privileges on the table, which stand for those on its partitions. */
void
generic_trigger_attach(Relation table)
{
	Oid			   relid = RelationGetRelid(table);
	const Trigger *trigger = generic_trigger_find(table);

	if (trigger != NULL && !citus_is_installed())
		return;

	/* reindex runs on the workers first, and they get the trigger from the coordinator. */
	if (is_citus_table(relid) && !citus_is_coordinator())
		return;
	if (trigger == NULL)
		LockRelation(table, ShareRowExclusiveLock);
	if (trigger == NULL && generic_trigger_find(table) == NULL)
	{
		if (is_citus_table(relid))
			trigger_run_command(relid, create_command(table, choose_name(table)));
		else if (is_hypertable(relid))
			run_as_owner(relid, create_command(table, choose_name(table)));
		else
			create_directly(table, choose_name(table), "fire", TRIGGER_EVENTS, true);
	}

	/* One that was there may have come through undistribute_table(). */
	if (!is_citus_table(relid) && (trigger = generic_trigger_find(table)) != NULL)
		trigger_depend_on_extension(trigger->tgoid);
	CommandCounterIncrement();
}

/* The first chunk of a table that has a generic trigger, but no enabled clone of it, if any. */
Oid
generic_trigger_missing_chunk(Relation table)
{
	const Trigger *trigger = generic_trigger_find(table);
	ListCell	  *cell;

	if (trigger == NULL || trigger->tgenabled == TRIGGER_DISABLED ||
		!is_hypertable(RelationGetRelid(table)))
		return InvalidOid;
	foreach(cell, find_inheritance_children(RelationGetRelid(table), NoLock))
	{
		TriggerRow row;

		if ((!trigger_row_find(get_trigger_oid(lfirst_oid(cell), trigger->tgname, true), &row) ||
			 row.tgenabled == TRIGGER_DISABLED) &&
			get_rel_relkind(lfirst_oid(cell)) == RELKIND_RELATION)
			return lfirst_oid(cell);
	}
	return InvalidOid;
}

/* For reindex.  Version 1.0.0 gave no clone to the chunks that a hypertable had already. */
void
generic_trigger_repair_chunks(Relation table)
{
	if (!OidIsValid(generic_trigger_missing_chunk(table)))
		return;
	run_as_owner(RelationGetRelid(table),
				 create_command(table, generic_trigger_find(table)->tgname));
	CommandCounterIncrement();
	trigger_depend_on_extension(generic_trigger_find(table)->tgoid);
}

/* The trigger by which TRUNCATE forgets the states of the table's alarms, or NULL. */
const Trigger *
alarm_trigger_find(Relation table)
{
	Oid function = catalog_get().forget_alarms;

	for (int i = 0; table->trigdesc && i < table->trigdesc->numtriggers; i++)
	{
		const Trigger *trigger = &table->trigdesc->triggers[i];

		if (trigger->tgfoid == function && TRIGGER_FOR_TRUNCATE(trigger->tgtype) &&
			trigger->tgqual == NULL)
			return trigger;
	}
	return NULL;
}

/* Has the table alarms that the snapshot sees, but not that trigger? */
bool
alarm_trigger_is_missing(Relation table, Snapshot snapshot)
{
	bool	 needed = false;
	RuleScan scan;

	if (!catalog_is_updated() || alarm_trigger_find(table) != NULL)
		return false;
	rule_scan_by_table(&scan, RelationGetRelid(table), snapshot);
	while (!needed && rule_scan_next(&scan))
		needed = (DatumGetInt16(rule_scan_column(&scan, RULE_EVENTS)) & EVENTS_ALARM) != 0;
	rule_scan_end(&scan);
	return needed;
}

/* The caller has checked privileges on the table. */
void
alarm_trigger_attach(Relation table)
{
	if (alarm_trigger_find(table) != NULL)
		return;
	LockRelation(table, ShareRowExclusiveLock);
	if (alarm_trigger_find(table) == NULL)
		create_directly(table, free_name(table, "islist_alarms"), "forget_alarms",
						TRIGGER_TYPE_TRUNCATE, false);
}

/* Drop a trigger and its clones, unless a worker has.  The caller has checked our right. */
void
trigger_drop(Oid trigger)
{
	TriggerRow	  row;
	ObjectAddress address;

	if (trigger_row_find(trigger, &row) &&
		(is_hypertable(row.tgrelid) || (is_citus_table(row.tgrelid) && citus_is_coordinator())))
		run_as_owner(row.tgrelid, psprintf("DROP TRIGGER IF EXISTS %s ON %s",
										   quote_identifier(NameStr(row.tgname)),
										   qualified_table_name(row.tgrelid)));
	else
	{
		ObjectAddressSet(address, TriggerRelationId, trigger);
		performDeletion(&address, DROP_RESTRICT, 0);
	}
	CommandCounterIncrement();
}
