/*-------------------------------------------------------------------------
 *
 * triggers.c
 *	  The triggers on a set's source.
 *
 * Each set has a row trigger on islist.mirror(), which the server clones to the partitions.  It
 * does not clone triggers on TRUNCATE, so each table that holds rows has one of its own, for all
 * its sets. Both kinds fire always, so that logical replication keeps a mirror true.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/indexing.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_extension.h"
#include "catalog/pg_inherits.h"
#include "commands/trigger.h"
#include "nodes/makefuncs.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "catalog/citus.h"
#include "catalog/clones.h"
#include "catalog/objects.h"
#include "catalog/privileges.h"
#include "catalog/source.h"
#include "catalog/timescale.h"
#include "catalog/trigger.h"
#include "compat.h"
#include "sets/definition.h"
#include "sets/triggers.h"

#define TRUNCATE_TRIGGER_NAME "islist_truncate"

/* Is it a trigger on islist.mirror(), of the only form that works? */
bool
is_mirror_trigger(const Trigger *trigger)
{
	return is_generic_trigger(trigger, catalog_get().mirror);
}

bool
is_truncate_trigger(const Trigger *trigger)
{
	return trigger->tgfoid == catalog_get().mirror_truncate && trigger->tgqual == NULL &&
		   trigger->tgtype == (TRIGGER_TYPE_AFTER | TRIGGER_TYPE_TRUNCATE);
}

/* A copy of a trigger's row in pg_trigger, or NULL. */
static HeapTuple
copy_tuple(Relation triggers, Oid trigger)
{
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple	tuple;

	ScanKeyInit(&key, Anum_pg_trigger_oid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(trigger));
	scan = systable_beginscan(triggers, TriggerOidIndexId, true, NULL, 1, &key);
	tuple = heap_copytuple(systable_getnext(scan));
	systable_endscan(scan);
	return tuple;
}

static Oid
find_by_name(Oid table, const char *name)
{
	TriggerRow row;

	return trigger_row_find(get_trigger_oid(table, name, true), &row) &&
				   row.tgfoid == catalog_get().mirror
			   ? row.oid
			   : InvalidOid;
}

/* The set's trigger on the source itself, or InvalidOid. */
Oid
set_trigger_find(const Rule *definition)
{
	return find_by_name(definition->source, definition->source_trigger);
}

/* NIL if it has none, or is gone. */
List *
trigger_arguments(Oid trigger)
{
	Relation  triggers = table_open(TriggerRelationId, AccessShareLock);
	HeapTuple tuple = copy_tuple(triggers, trigger);
	List	 *arguments = NIL;
	bool	  isnull;

	if (tuple != NULL)
	{
		bytea *all = DatumGetByteaPP(
			heap_getattr(tuple, Anum_pg_trigger_tgargs, RelationGetDescr(triggers), &isnull));
		char *next = VARDATA_ANY(all);

		for (int i = 0; i < ((Form_pg_trigger) GETSTRUCT(tuple))->tgnargs; i++)
		{
			arguments = lappend(arguments, next);
			next += strlen(next) + 1;
		}
	}
	table_close(triggers, AccessShareLock);
	return arguments;
}

/* No command changes a trigger's arguments alone.  Needs SHARE ROW EXCLUSIVE on its table. */
static void
update_trigger(Oid trigger, const Datum *values, const bool *replace)
{
	Relation  triggers = table_open(TriggerRelationId, RowExclusiveLock);
	HeapTuple tuple = copy_tuple(triggers, trigger);
	bool	  nulls[Natts_pg_trigger] = {false};

	if (tuple == NULL)
		elog(ERROR, "could not find tuple for trigger %u", trigger);
	tuple = heap_modify_tuple(tuple, RelationGetDescr(triggers), unconstify(Datum *, values), nulls,
							  unconstify(bool *, replace));
	CatalogTupleUpdate(triggers, &tuple->t_self, tuple);
	CacheInvalidateRelcacheByRelid(((Form_pg_trigger) GETSTRUCT(tuple))->tgrelid);
	table_close(triggers, RowExclusiveLock);
	CommandCounterIncrement();
}

/* For one of ours that has just been created or enabled, as by ENABLE TRIGGER ALL. */
void
trigger_fire_always(Oid trigger)
{
	Datum values[Natts_pg_trigger] = {[Anum_pg_trigger_tgenabled - 1] =
										  CharGetDatum(TRIGGER_FIRES_ALWAYS)};
	bool  replace[Natts_pg_trigger] = {[Anum_pg_trigger_tgenabled - 1] = true};

	update_trigger(trigger, values, replace);
}

static StringInfoData
pack_arguments(List *arguments)
{
	StringInfoData out;
	ListCell	  *cell;

	initStringInfo(&out);
	foreach(cell, arguments)
		appendBinaryStringInfo(&out, lfirst(cell), (int) strlen(lfirst(cell)) + 1);
	return out;
}

static List *
wanted_arguments(const Rule *definition)
{
	SetOptions options = set_options_of(definition);

	return set_options_to_arguments(&options);
}

/* Do the trigger's arguments have today's names?  Without a lock, "no" is only a suspicion. */
bool
set_arguments_are_current(const Rule *definition)
{
	StringInfoData have = pack_arguments(trigger_arguments(set_trigger_find(definition)));
	StringInfoData want = pack_arguments(wanted_arguments(definition));

	return have.len == want.len && memcmp(have.data, want.data, want.len) == 0;
}

/* Print the definition into the arguments of its trigger and that one's clones. */
void
set_rewrite_arguments(const Rule *definition)
{
	List		  *arguments = wanted_arguments(definition);
	StringInfoData packed = pack_arguments(arguments);
	Datum		   values[Natts_pg_trigger] = {
				 [Anum_pg_trigger_tgnargs - 1] = Int16GetDatum((int16) list_length(arguments)),
				 [Anum_pg_trigger_tgargs - 1] =
					 PointerGetDatum(cstring_to_text_with_len(packed.data, packed.len))};
	bool	  replace[Natts_pg_trigger] = {[Anum_pg_trigger_tgnargs - 1] = true,
										   [Anum_pg_trigger_tgargs - 1] = true};
	ListCell *cell;

	foreach(cell, find_all_inheritors(definition->source, ShareRowExclusiveLock, NULL))
	{
		Oid trigger = find_by_name(lfirst_oid(cell), definition->source_trigger);

		if (OidIsValid(trigger))
			update_trigger(trigger, values, replace);
	}
}

/* Arguments that we have written begin with the watched table. */
static bool
names_table(List *arguments, Oid table)
{
	return arguments != NIL &&
		   strcmp(linitial(arguments),
				  linitial(set_options_to_arguments(&(SetOptions){.table = table}))) == 0;
}

/* The triggers that define a set on a table, and have lost it, as when the catalog is truncated. */
List *
lost_set_triggers(Oid table)
{
	List	 *lost = NIL;
	ListCell *cell;

	foreach(cell, catalog_get().updated ? triggers_on_function(catalog_get().mirror) : NIL)
	{
		TriggerRow *row = lfirst(cell);

		if (!OidIsValid(row->tgparentid) && names_table(trigger_arguments(row->oid), table) &&
			set_of_trigger(row->tgrelid, NameStr(row->tgname)) == NULL)
			lost = lappend_oid(lost, row->oid);
	}
	return lost;
}

static const Trigger *
find_trigger(Relation table, bool (*test)(const Trigger *trigger))
{
	for (int i = 0; table->trigdesc && i < table->trigdesc->numtriggers; i++)
	{
		if (test(&table->trigdesc->triggers[i]))
			return &table->trigdesc->triggers[i];
	}
	return NULL;
}

static void
create_truncate_trigger(Relation table)
{
	CreateTrigStmt *statement = makeNode(CreateTrigStmt);
	ObjectAddress	trigger;
	SavedIdentity	saved;

	statement->trigname = TRUNCATE_TRIGGER_NAME;
	for (int i = 2; OidIsValid(get_trigger_oid(RelationGetRelid(table), statement->trigname, true));
		 i++)
		statement->trigname = psprintf(TRUNCATE_TRIGGER_NAME "_%d", i);
	statement->relation = makeRangeVar(NULL, pstrdup(RelationGetRelationName(table)), -1);
	statement->funcname = list_make2(makeString(EXTENSION_SCHEMA), makeString("mirror_truncate"));
	statement->timing = TRIGGER_TYPE_AFTER;
	statement->events = TRIGGER_TYPE_TRUNCATE;

	identity_assume_role(BOOTSTRAP_SUPERUSERID, &saved);
	trigger = CreateTriggerFiringOn(statement, NULL, RelationGetRelid(table), InvalidOid,
									InvalidOid, InvalidOid, catalog_get().mirror_truncate,
									InvalidOid, NULL, false, false, TRIGGER_FIRES_ALWAYS);
	identity_restore(&saved);
	trigger_depend_on_extension(trigger.objectId);
	CommandCounterIncrement();
}

/*
 * Give a table the trigger on TRUNCATE if it holds rows of a source, and take it away if not.  The
 * caller has locked it as CREATE TRIGGER or DROP TRIGGER would.
 */
void
truncate_trigger_adjust(Oid relid)
{
	Relation	   table;
	const Trigger *trigger;
	bool		   needed;

	/* Citus would copy the trigger from a table to the shards, which get their own. */
	if (get_rel_relkind(relid) != RELKIND_RELATION || is_citus_table(relid) ||
		(citus_is_copying_schema() && !OidIsValid(shard_citus_table(relid))))
		return;
	table = table_open(relid, AccessShareLock);
	needed = find_trigger(table, is_mirror_trigger) != NULL;
	trigger = find_trigger(table, is_truncate_trigger);
	if (needed && trigger == NULL)
		create_truncate_trigger(table);
	else if (!needed && trigger != NULL)
		trigger_drop(trigger->tgoid);
	table_close(table, NoLock);
}

static const char *
partition_problem(const Rule *definition, Relation table)
{
	const Trigger *truncate = find_trigger(table, is_truncate_trigger);
	TriggerRow	   row;

	if (!trigger_row_find(find_by_name(RelationGetRelid(table), definition->source_trigger), &row))
		return "its trigger on the source is missing";
	if (RelationGetRelid(table) == definition->source && !OidIsValid(source_key_index(table)))
		return "its source has no primary key";
	if (table->rd_rel->relkind != RELKIND_RELATION || is_citus_table(RelationGetRelid(table)))
		return NULL;
	if (row.tgenabled == TRIGGER_DISABLED)
		return "its trigger on the source is disabled";
	if (truncate == NULL)
		return "the source's trigger on TRUNCATE is missing";
	return truncate->tgenabled == TRIGGER_DISABLED ? "the source's trigger on TRUNCATE is disabled"
												   : NULL;
}

/* Why a change of the source could get past us, or NULL. */
const char *
set_source_problem(const Rule *definition)
{
	const char *problem = NULL;
	ListCell   *cell;

	LockRelationOid(definition->source, AccessShareLock);
	if (!table_exists(definition->source))
		return "its source does not exist";
	if (is_hypertable(definition->source))
		return "its source is a hypertable";
	foreach(cell, find_all_inheritors(definition->source, AccessShareLock, NULL))
	{
		Relation table = table_open(lfirst_oid(cell), NoLock);

		if (problem == NULL)
			problem = partition_problem(definition, table);
		table_close(table, NoLock);
	}
	return problem;
}
