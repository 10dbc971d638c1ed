/*-------------------------------------------------------------------------
 *
 * clones.c
 *	  Where a trigger of ours comes from.
 *
 * A partition, a chunk of a hypertable and a shard of a Citus table each get a copy of their
 * table's row triggers.  We call all three clones, though the server marks only a partition's as
 * such.  Nothing here locks a user's table, or increments the command counter.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/partition.h"
#include "catalog/pg_depend.h"
#include "commands/trigger.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/citus.h"
#include "catalog/clones.h"
#include "catalog/objects.h"
#include "catalog/read.h"
#include "catalog/timescale.h"

/* The trigger of which one on a chunk or a shard is a clone, or InvalidOid. */
static Oid
unmarked_parent(Oid table, const char *name)
{
	const char *base = shard_trigger_base_name(table, name);
	Oid			whole = base != NULL ? shard_citus_table(table) : chunk_hypertable(table);

	return OidIsValid(whole) ? get_trigger_oid(whole, base != NULL ? base : name, true)
							 : InvalidOid;
}

bool
trigger_is_clone(Relation table, const Trigger *trigger)
{
	return trigger->tgisclone ||
		   OidIsValid(unmarked_parent(RelationGetRelid(table), trigger->tgname));
}

/*
 * Get a trigger's row, if it has one.  Every clone has its parent in tgparentid,
 * and its parent's name.  Needs no lock on its table.
 */
bool
trigger_row_find(Oid trigger, TriggerRow *row)
{
	Relation	triggers = table_open(TriggerRelationId, AccessShareLock);
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple	tuple;
	const char *base;

	ScanKeyInit(&key, Anum_pg_trigger_oid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(trigger));
	scan = systable_beginscan(triggers, TriggerOidIndexId, true, NULL, 1, &key);
	if ((tuple = systable_getnext(scan)) != NULL)
	{
		Form_pg_trigger form = (Form_pg_trigger) GETSTRUCT(tuple);

		*row = (TriggerRow){form->oid,	  form->tgrelid, form->tgparentid,
							form->tgfoid, form->tgname,	 form->tgenabled};
	}
	systable_endscan(scan);
	table_close(triggers, AccessShareLock);

	if (tuple != NULL && !OidIsValid(row->tgparentid) &&
		OidIsValid(row->tgparentid = unmarked_parent(row->tgrelid, NameStr(row->tgname))) &&
		(base = shard_trigger_base_name(row->tgrelid, NameStr(row->tgname))) != NULL)
		namestrcpy(&row->tgname, base);
	return tuple != NULL;
}

/* The rows, as trigger_row_find gives them, of all triggers that call a function. */
List *
triggers_on_function(Oid function)
{
	Relation	depend = table_open(DependRelationId, AccessShareLock);
	List	   *rows = NIL;
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple	tuple;

	ScanKeyInit(&keys[0], Anum_pg_depend_refclassid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(ProcedureRelationId));
	ScanKeyInit(&keys[1], Anum_pg_depend_refobjid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(function));
	scan = systable_beginscan(depend, DependReferenceIndexId, true, NULL, lengthof(keys), keys);
	while ((tuple = systable_getnext(scan)) != NULL)
	{
		const FormData_pg_depend *user = (Form_pg_depend) GETSTRUCT(tuple);
		TriggerRow				 *row = palloc(sizeof(TriggerRow));

		if (user->classid == TriggerRelationId && trigger_row_find(user->objid, row))
			rows = lappend(rows, row);
	}
	systable_endscan(scan);
	table_close(depend, AccessShareLock);
	return rows;
}

/* The tables whose rules may apply to a table's rows: itself, or what it is a shard of, first. */
List *
rule_tables(Relation table)
{
	List	 *tables = list_make1_oid(RelationGetRelid(table));
	Oid		  whole = chunk_hypertable(RelationGetRelid(table));
	ListCell *cell;

	if (OidIsValid(whole))
		return lappend_oid(tables, whole);
	if (table->rd_rel->relispartition)
		tables = list_concat(tables, get_partition_ancestors(RelationGetRelid(table)));
	foreach(cell, tables)
	{
		if (OidIsValid(whole = shard_citus_table(lfirst_oid(cell))))
			lfirst_oid(cell) = whole;
	}
	return tables;
}

/* The triggers on Citus tables for which this node has yet to make a set. */
List *
triggers_without_set(void)
{
	List	 *rows = triggers_on_function(catalog_get().mirror);
	Snapshot  latest = RegisterSnapshot(GetLatestSnapshot());
	List	 *definitions = rule_find_definitions(latest);
	ListCell *cell;
	ListCell *set;

	UnregisterSnapshot(latest);
	foreach(cell, rows)
	{
		TriggerRow *row = lfirst(cell);
		bool		needs_set = is_citus_table(row->tgrelid);

		foreach(set, definitions)
			needs_set &= ((Rule *) lfirst(set))->source != row->tgrelid ||
						 strcmp(((Rule *) lfirst(set))->source_trigger, NameStr(row->tgname)) != 0;

		/* The set may have been dropped since we saw its trigger. */
		if (!needs_set || !trigger_row_find(row->oid, row))
			rows = foreach_delete_current(rows, cell);
	}
	return rows;
}

/* Citus can change where a table's rows are, or make it anew on a worker, without our knowing. */
static void
check_sets_of_shard(Oid table)
{
	Snapshot  latest;
	ListCell *cell;

	if (!catalog_get().updated)
		citus_check_rule(&(Rule){.table = table});
	if (triggers_without_set() != NIL)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("this node lacks some of the coordinator's rule sets"),
				errhint("Call islist.reindex() for table \"%s\" on the coordinator.",
						get_rel_name(table)));
	latest = RegisterSnapshot(GetLatestSnapshot());
	foreach(cell, rule_find_definitions(latest))
	{
		const Rule *definition = lfirst(cell);

		if (definition->table == table && get_rel_name(definition->source) != NULL)
			citus_check_rule(definition);
	}
	UnregisterSnapshot(latest);
}

/*
 * The table on which a trigger, or the one that it is a clone of, was created; InvalidOid if that
 * is gone.  For a shard that would miss some of its rules, this raises an error.
 */
Oid
trigger_find_origin(Oid trigger)
{
	TriggerRow row = {.tgparentid = trigger};

	while (OidIsValid(row.tgparentid))
	{
		if (!trigger_row_find(row.tgparentid, &row))
			return InvalidOid;
	}
	if (shard_trigger_base_name(row.tgrelid, NameStr(row.tgname)) != NULL &&
		!is_citus_table(row.tgrelid))
		citus_report_unknown_shard(row.tgrelid);
	if (row.tgfoid == catalog_get().fire && is_citus_table(row.tgrelid))
		check_sets_of_shard(row.tgrelid);
	return row.tgrelid;
}
