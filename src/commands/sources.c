/*-------------------------------------------------------------------------
 *
 * sources.c
 *	  Keeping rule sets in step with schema changes.
 *
 * Most of what matters shows as a change of our triggers: a partition that comes or goes gains or
 * loses a clone.  A command that has nothing to do with a set must take no lock on its tables.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/partition.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_type.h"
#include "commands/trigger.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

#include "catalog/citus.h"
#include "catalog/clones.h"
#include "catalog/objects.h"
#include "catalog/privileges.h"
#include "catalog/read.h"
#include "catalog/restore.h"
#include "catalog/source.h"
#include "catalog/write.h"
#include "commands/sets.h"
#include "commands/sources.h"
#include "compat.h"
#include "condition/dependency.h"
#include "sets/refresh.h"
#include "sets/triggers.h"
#include "store/registry.h"

/* A row that is not there is all zeros.  That of a new trigger may show already "before". */
typedef struct TriggerChange
{
	Oid		   oid;
	bool	   created; /* or replaced */
	Oid		   origin;	/* the table on which it was made, if it is a clone */
	TriggerRow before;
	TriggerRow after;
} TriggerChange;

typedef struct ColumnChange
{
	Oid	  table;
	int	  number;
	char *dropped; /* its name, if it was */
} ColumnChange;

struct SourceChanges
{
	CommandId first_command;
	bool	  any;
	bool	  inheritance; /* has some table got a new parent? */
	List	 *triggers;
	List	 *columns;
	List	 *tables; /* that were altered; later their ancestors too */
	List	 *types;  /* whose values may have another text now */

	const Node *statement;
	bool		cascade;
};

static bool sets_are_put_off; /* until this transaction commits */

SourceChanges *
source_changes_begin(void)
{
	SourceChanges *changes = palloc0(sizeof(SourceChanges));

	changes->first_command = GetCurrentCommandId(false);
	return changes;
}

static Oid
find_origin(TriggerRow row)
{
	while (OidIsValid(row.tgparentid))
	{
		if (!trigger_row_find(row.tgparentid, &row))
			return InvalidOid;
	}
	return row.tgrelid;
}

static void
note_trigger(SourceChanges *changes, ObjectAccessType access, Oid trigger)
{
	TriggerChange *change = palloc0(sizeof(TriggerChange));

	change->oid = trigger;
	change->created = access == OAT_POST_CREATE;
	if (trigger_row_find(trigger, &change->before))
		change->origin = find_origin(change->before);
	changes->triggers = lappend(changes->triggers, change);
}

static void
note_column(SourceChanges *changes, ObjectAccessType access, Oid table, int number)
{
	ColumnChange *change = palloc0(sizeof(ColumnChange));

	change->table = table;
	change->number = number;
	if (access == OAT_DROP)
		change->dropped = get_attname(table, (AttrNumber) number, true);
	changes->columns = lappend(changes->columns, change);
	if (access != OAT_POST_ALTER)
		changes->types = lappend_oid(changes->types, get_rel_type_id(table));
}

/* The change of the object cannot be seen yet, and this must not make it so. */
void
source_changes_note(SourceChanges *changes, ObjectAccessType access, const ObjectAddress *object)
{
	changes->any |= access != OAT_POST_CREATE;
	if (object->classId == TriggerRelationId)
		note_trigger(changes, access, object->objectId);
	else if (object->classId == InheritsRelationId)
		changes->inheritance = true;
	else if (object->classId == TypeRelationId && access == OAT_POST_ALTER)
		changes->types = lappend_oid(changes->types, object->objectId);
	else if (object->classId == RelationRelationId && object->objectSubId > 0)
		note_column(changes, access, object->objectId, object->objectSubId);

	if (object->classId == RelationRelationId &&
		(access == OAT_POST_ALTER || object->objectSubId > 0))
		changes->tables = lappend_oid(changes->tables, object->objectId);
}

static bool
has_subcommand(const SourceChanges *changes, AlterTableType type)
{
	const AlterTableStmt *statement = (const AlterTableStmt *) changes->statement;
	ListCell			 *cell;

	foreach(cell, IsA(statement, AlterTableStmt) ? statement->cmds : NIL)
	{
		if (lfirst_node(AlterTableCmd, cell)->subtype == type)
			return true;
	}
	return false;
}

static List *
with_ancestors(Oid table)
{
	return lcons_oid(table, get_rel_relispartition(table) ? get_partition_ancestors(table) : NIL);
}

static void
rename_trigger(const TriggerChange *change)
{
	Rule *definition = set_of_trigger(change->after.tgrelid, NameStr(change->before.tgname));

	for (; definition != NULL; definition = rule_find_latest(definition->set))
	{
		definition->source_trigger = pstrdup(NameStr(change->after.tgname));
		if (rule_update(definition, false))
			break;
	}
}

static void
catch_up_at_commit(XactEvent event, void *arg)
{
	bool wanted = sets_are_put_off;

	sets_are_put_off = false;
	if (wanted && (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE) &&
		catalog_is_complete())
	{
		PushActiveSnapshot(GetTransactionSnapshot());
		sets_catch_up();
		PopActiveSnapshot();
	}
}

/* While Citus sets a worker up, the watched table may be yet to come. */
static void
create_set_or_put_off(const TriggerRow *trigger)
{
	static bool registered;
	bool		is_known = is_citus_table(trigger->tgrelid);

	if (!is_known && shard_trigger_base_name(trigger->tgrelid, NameStr(trigger->tgname)) != NULL)
		citus_report_unknown_shard(trigger->tgrelid);
	if (is_known || !citus_is_copying_schema())
	{
		set_create_from_trigger(trigger->oid);
		return;
	}
	if (!registered)
		RegisterXactCallback(catch_up_at_commit, NULL);
	registered = sets_are_put_off = true;
}

/* Do for one of our triggers what needs no definition, or makes or removes one. */
static void
follow_trigger(const TriggerChange *change)
{
	bool  was_mirror = change->before.tgfoid == catalog_get().mirror;
	bool  is_mirror = change->after.tgfoid == catalog_get().mirror;
	Rule *definition;

	if (change->created && (was_mirror || change->before.tgfoid == catalog_get().mirror_truncate) &&
		change->before.tgfoid != change->after.tgfoid)
		require_table_access(change->before.tgrelid, TO_MANAGE_RULES);
	if ((is_mirror || change->after.tgfoid == catalog_get().mirror_truncate) &&
		change->after.tgenabled != TRIGGER_DISABLED &&
		change->after.tgenabled != TRIGGER_FIRES_ALWAYS)
		trigger_fire_always(change->oid);

	if (is_mirror && change->after.tgenabled == TRIGGER_DISABLED)
		citus_check_source_change(change->after.tgrelid, "disable the triggers of");

	/* A dump has commands of its own for the triggers on TRUNCATE. */
	if ((is_mirror ? change->created : was_mirror) && !has_restore_settings())
		truncate_trigger_adjust(is_mirror ? change->after.tgrelid : change->before.tgrelid);

	if (OidIsValid(is_mirror ? change->after.tgparentid : change->before.tgparentid))
		return;
	if (is_mirror && change->created)
		create_set_or_put_off(&change->after);
	else if (is_mirror && was_mirror &&
			 strcmp(NameStr(change->before.tgname), NameStr(change->after.tgname)) != 0)
		rename_trigger(change);
	else if (was_mirror && !is_mirror &&
			 (definition = set_of_trigger(change->before.tgrelid, NameStr(change->before.tgname))))
		set_drop(definition);
}

static bool
is_set_trigger(const Rule *definition, const TriggerRow *row, Oid origin)
{
	return row->tgfoid == catalog_get().mirror && origin == definition->source &&
		   strcmp(NameStr(row->tgname), definition->source_trigger) == 0;
}

/* Catch up with partitions that came or went, and with what got past disabled triggers. */
static void
follow_partitions(const SourceChanges *changes, const Rule *definition, bool altered)
{
	bool	  enabled = false;
	bool	  removed = altered && (has_subcommand(changes, AT_DetachPartition) ||
								has_subcommand(changes, AT_DetachPartitionFinalize));
	List	 *added = NIL;
	ListCell *cell;

	foreach(cell, changes->triggers)
	{
		const TriggerChange *change = lfirst(cell);
		bool				 was_ours = is_set_trigger(definition, &change->before, change->origin);
		bool is_ours = is_set_trigger(definition, &change->after, find_origin(change->after));

		/* CREATE TRIGGER has filled the mirror from the source's partitions, but not its shards. */
		if (is_ours && change->created &&
			(!IsA(changes->statement, CreateTrigStmt) ||
			 OidIsValid(shard_citus_table(change->after.tgrelid))) &&
			get_rel_relkind(change->after.tgrelid) == RELKIND_RELATION)
			added = lappend_oid(added, change->after.tgrelid);
		removed |= was_ours && !is_ours;
		if (change->before.tgenabled == TRIGGER_DISABLED &&
			change->after.tgenabled != TRIGGER_DISABLED)
			enabled |= is_ours ||
					   (change->after.tgfoid == catalog_get().mirror_truncate &&
						list_member_oid(with_ancestors(change->after.tgrelid), definition->source));
	}
	if ((!enabled && !removed && added == NIL) ||
		(definition = set_lock(definition->set, enabled ? ShareRowExclusiveLock : NoLock)) == NULL)
		return;

	if (enabled)
		set_refresh(definition, REFRESH_ROWS);
	if (removed)
		set_keep_partitions(definition, NIL);
	if (added != NIL)
	{
		check_source(definition->source);
		set_add_partitions(definition, added);
	}
}

static void
refuse_or_cascade(const SourceChanges *changes, const Rule *definition, const char *what)
{
	if (!changes->cascade)
		ereport(ERROR, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
				errmsg("cannot drop %s of table \"%s\" because rule set \"%s\" depends on it", what,
					   get_rel_name(definition->source), definition->name),
				errhint("Use DROP ... CASCADE to drop the rule set too."));
	ereport(NOTICE, errmsg("drop cascades to rule set \"%s\" on table \"%s\"", definition->name,
						   get_rel_name(definition->table)));
	set_drop(definition);
}

/* A restore may have yet to come to the key. */
static List *
current_key(const Rule *definition)
{
	Relation source = table_open(definition->source, AccessShareLock);
	Oid		 index = source_key_index(source);

	table_close(source, NoLock);
	if (OidIsValid(index))
		return source_key_columns(index);
	return has_restore_settings() ? definition->key_columns : NIL;
}

/* The command has altered the source, or a partition of it.  Returns false if the set is gone. */
static bool
follow_source(const SourceChanges *changes, const Rule *definition)
{
	List *key = current_key(definition);
	bool  retyping =
		has_subcommand(changes, AT_AlterColumnType) || has_subcommand(changes, AT_SetExpression);
	bool	  redefined = !equal(key, definition->key_columns);
	ListCell *cell;

	check_source(definition->source);
	foreach(cell, changes->columns)
	{
		const ColumnChange *column = lfirst(cell);

		if (column->table != definition->source)
			continue;
		if (column->dropped != NULL && list_member_int(definition->source_columns, column->number))
		{
			refuse_or_cascade(changes, definition, psprintf("column \"%s\"", column->dropped));
			return false;
		}
		redefined |= retyping && list_member_int(set_used_columns(definition), column->number);
	}
	if (key == NIL)
	{
		refuse_or_cascade(changes, definition, "the primary key");
		return false;
	}

	if (has_subcommand(changes, AT_ChangeOwner) && !has_restore_settings())
	{
		require_set_owner_access(definition->table, definition->owner.role, definition->name);
		index_forget(definition->table);
	}
	if (redefined)
		citus_check_source_change(definition->source, "change the key or the types of");
	if (redefined && (definition = set_lock(definition->set, ShareRowExclusiveLock)) != NULL)
		set_redefine(definition, key);
	return !redefined;
}

static bool
uses_any_type(const Rule *definition, List *types)
{
	ListCell *column;
	ListCell *part;

	foreach(column, types != NIL ? set_used_columns(definition) : NIL)
	{
		foreach(part,
				component_types(get_atttype(definition->source, (AttrNumber) lfirst_int(column))))
		{
			if (list_member_oid(types, lfirst_oid(part)))
				return true;
		}
	}
	return false;
}

/*
 * A writer of the source may have added rows in the old form while the command rewrote the others,
 * so we wait for writers and look again.
 */
static void
follow_names(const SourceChanges *changes, const Rule *definition, bool rewritten)
{
	bool refresh = rewritten || uses_any_type(definition, changes->types);

	if (!refresh &&
		!((IsA(changes->statement, RenameStmt) || IsA(changes->statement, AlterObjectSchemaStmt)) &&
		  OidIsValid(set_trigger_find(definition)) && !set_arguments_are_current(definition)))
		return;
	if ((definition = set_lock(definition->set, ShareRowExclusiveLock)) == NULL)
		return;
	if (!set_arguments_are_current(definition))
		set_rewrite_arguments(definition);
	if (refresh)
		set_refresh(definition, REFRESH_DEFINITION);
}

/* Find the sets whose definitions this command has rewritten, and this transaction deleted. */
static void
find_written(const SourceChanges *changes, List **rewritten, List **deleted)
{
	RuleScan scan;

	rule_scan_definitions(&scan, NULL);
	while (rule_scan_next(&scan))
	{
		HeapTupleHeader row = scan.tuple->t_data;
		bool			visible = rule_scan_is_visible(&scan, SnapshotSelf);

		if (visible && TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetRawXmin(row)) &&
			HeapTupleHeaderGetCmin(row) >= changes->first_command)
			*rewritten = lappend(*rewritten, rule_scan_read(&scan));
		else if (!visible && !(row->t_infomask & HEAP_XMAX_INVALID) &&
				 !HEAP_XMAX_IS_LOCKED_ONLY(row->t_infomask) &&
				 TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetUpdateXid(row)))
			*deleted = lappend(*deleted, rule_scan_read(&scan));
	}
	rule_scan_end(&scan);
}

static bool
includes_set(List *definitions, int64 set)
{
	ListCell *cell;

	foreach(cell, definitions)
	{
		if (((Rule *) lfirst(cell))->set == set)
			return true;
	}
	return false;
}

static List *
altered_tables(const SourceChanges *changes)
{
	List	 *direct = changes->tables;
	List	 *tables = NIL;
	ListCell *cell;

	if (IsA(changes->statement, AlterTableStmt))
		direct = lappend_oid(
			direct, RangeVarGetRelid(((const AlterTableStmt *) changes->statement)->relation,
									 NoLock, true));
	foreach(cell, direct)
		tables = list_concat(tables, with_ancestors(lfirst_oid(cell)));
	return tables;
}

/*
 * Call this after the rules have followed the command.  "changes" is NULL if the command has
 * committed on its way, as DETACH PARTITION CONCURRENTLY does.
 */
void
source_changes_follow(SourceChanges *changes, const Node *statement, bool cascade)
{
	List	 *rewritten = NIL;
	List	 *deleted = NIL;
	List	 *definitions;
	List	 *tables;
	ListCell *cell;

	if (changes == NULL)
		changes = source_changes_begin();
	if ((!changes->any && changes->triggers == NIL && !IsA(statement, AlterTableStmt) &&
		 !IsA(statement, CreateFunctionStmt)) ||
		!catalog_is_complete() || !catalog_get().updated)
		return;
	changes->statement = statement;
	changes->cascade = cascade;
	CommandCounterIncrement();
	find_written(changes, &rewritten, &deleted);
	definitions = sets_of_table(InvalidOid);

	foreach(cell, changes->triggers)
	{
		TriggerChange *change = lfirst(cell);

		(void) trigger_row_find(change->oid, &change->after);
		follow_trigger(change);
	}
	foreach(cell, deleted)
	{
		const Rule *old = lfirst(cell);

		if (!includes_set(definitions, old->set) && OidIsValid(set_trigger_find(old)) &&
			set_of_trigger(old->source, old->source_trigger) == NULL)
			set_drop(old);
	}

	if (changes->triggers != NIL && !sets_are_put_off && citus_is_copying_schema())
		sets_catch_up();

	tables = definitions != NIL ? altered_tables(changes) : NIL;
	foreach(cell, definitions)
	{
		const Rule *definition = lfirst(cell);
		bool		altered = list_member_oid(tables, definition->source);

		if (!table_exists(definition->source))
			continue;
		if (changes->inheritance && get_rel_relkind(definition->source) == RELKIND_RELATION)
			check_source(definition->source);
		follow_partitions(changes, definition, altered);
		if (!altered || follow_source(changes, definition))
			follow_names(changes, definition, includes_set(rewritten, definition->set));
	}
}
