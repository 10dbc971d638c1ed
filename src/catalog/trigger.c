/*-------------------------------------------------------------------------
 *
 * trigger.c
 *	  The generic trigger of a table.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_extension.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "nodes/makefuncs.h"
#include "storage/lmgr.h"
#include "utils/fmgroids.h"
#include "utils/rel.h"

#include "catalog/events.h"
#include "catalog/objects.h"
#include "catalog/read.h"
#include "catalog/trigger.h"
#include "common/cache.h"

#define TRIGGER_NAME   "islist_fire"
#define TRIGGER_EVENTS (TRIGGER_TYPE_INSERT | TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE)

/* Of a partition's cloned triggers. */
typedef struct Origins
{
	Cache cache;
	List *pairs; /* a trigger's OID and then its origin's */
} Origins;

static const CacheKind origins_kind = {"trigger origins", sizeof(Origins), false};

/* Is it a trigger on islist.fire(), whose OID is given, of the only form that works? */
bool
is_generic_trigger(const Trigger *trigger, Oid fire)
{
	return trigger->tgtype == (TRIGGER_TYPE_ROW | TRIGGER_TYPE_AFTER | TRIGGER_EVENTS) &&
		   trigger->tgqual == NULL && trigger->tgnattr == 0 && !OidIsValid(trigger->tgconstraint) &&
		   trigger->tgfoid == fire;
}

/* The table's own, as opposed to one that a partition has from an ancestor, or NULL. */
const Trigger *
generic_trigger_find(Relation table)
{
	Oid fire = catalog_get().fire;

	for (int i = 0; table->trigdesc && i < table->trigdesc->numtriggers; i++)
	{
		const Trigger *trigger = &table->trigdesc->triggers[i];

		if (!trigger->tgisclone && is_generic_trigger(trigger, fire))
			return trigger;
	}
	return NULL;
}

static Oid
look_up_origin(Oid trigger)
{
	Relation triggers = table_open(TriggerRelationId, AccessShareLock);
	Oid		 table = InvalidOid;

	while (OidIsValid(trigger))
	{
		ScanKeyData key;
		SysScanDesc scan;
		HeapTuple	tuple;

		ScanKeyInit(&key, Anum_pg_trigger_oid, BTEqualStrategyNumber, F_OIDEQ,
					ObjectIdGetDatum(trigger));
		scan = systable_beginscan(triggers, TriggerOidIndexId, true, NULL, 1, &key);
		tuple = systable_getnext(scan);
		table = tuple ? ((Form_pg_trigger) GETSTRUCT(tuple))->tgrelid : InvalidOid;
		trigger = tuple ? ((Form_pg_trigger) GETSTRUCT(tuple))->tgparentid : InvalidOid;
		systable_endscan(scan);
	}
	table_close(triggers, AccessShareLock);
	return table;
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

	if (!trigger->tgisclone)
		return RelationGetRelid(table);
	known = cache_acquire(&origins_kind, RelationGetRelid(table), CurrentMemoryContext);
	for (int i = 0; i + 1 < list_length(known->pairs); i += 2)
	{
		if (list_nth_oid(known->pairs, i) == id)
			return list_nth_oid(known->pairs, i + 1);
	}

	origin = look_up_origin(id);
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

/* An exception to another table's rules works only if its own table has the trigger too. */
bool
rule_needs_trigger(const Rule *rule, Relation table)
{
	return action_is_set(&rule->action) || (rule->events & EVENTS_ALARM) ||
		   (rule->stop &&
			(table->rd_rel->relispartition || table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE));
}

/* A partition gets its ancestors' triggers under their names, so those must differ. */
static char *
choose_name(Relation table)
{
	return table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE
			   ? psprintf(TRIGGER_NAME "_%u", RelationGetRelid(table))
			   : TRIGGER_NAME;
}

/* The name is the first free one that begins as given. */
static void
create_trigger(Relation table, char *base, const char *function, int16 events, bool for_each_row)
{
	CreateTrigStmt *statement = makeNode(CreateTrigStmt);
	ObjectAddress	trigger;
	ObjectAddress	extension;
	SavedIdentity	saved;

	statement->trigname = base;
	for (int i = 2; OidIsValid(get_trigger_oid(RelationGetRelid(table), statement->trigname, true));
		 i++)
		statement->trigname = psprintf("%s_%d", base, i);
	statement->relation = makeRangeVar(NULL, pstrdup(RelationGetRelationName(table)), -1);
	statement->funcname = list_make2(makeString(EXTENSION_SCHEMA), makeString(pstrdup(function)));
	statement->row = for_each_row;
	statement->timing = TRIGGER_TYPE_AFTER;
	statement->events = events;

	identity_assume_role(BOOTSTRAP_SUPERUSERID, &saved);
	trigger = CreateTrigger(statement, NULL, RelationGetRelid(table), InvalidOid, InvalidOid,
							InvalidOid, InvalidOid, InvalidOid, NULL, false, false);
	identity_restore(&saved);

	/* So that DROP EXTENSION needs no CASCADE. */
	ObjectAddressSet(extension, ExtensionRelationId, catalog_get().extension);
	recordDependencyOn(&trigger, &extension, DEPENDENCY_AUTO_EXTENSION);
	CommandCounterIncrement();
}

/* The caller has checked privileges on the table, which stand for those on its partitions. */
void
generic_trigger_attach(Relation table)
{
	if (generic_trigger_find(table) != NULL)
		return;
	LockRelation(table, ShareRowExclusiveLock);
	if (generic_trigger_find(table) == NULL)
		create_trigger(table, choose_name(table), "fire", TRIGGER_EVENTS, true);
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
		create_trigger(table, "islist_alarms", "forget_alarms", TRIGGER_TYPE_TRUNCATE, false);
}

void
trigger_drop(Oid trigger)
{
	ObjectAddress address;

	ObjectAddressSet(address, TriggerRelationId, trigger);
	performDeletion(&address, DROP_RESTRICT, 0);
	CommandCounterIncrement();
}
