/*-------------------------------------------------------------------------
 *
 * sets.c
 *	  Making and dropping rule sets.
 *
 * create_rule_set checks what it is given and runs CREATE TRIGGER.  The rest is done by our event
 * trigger, as it is when that command comes from a dump, or from the coordinator of Citus.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_inherits.h"
#include "commands/trigger.h"
#include "common/hashfn.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/citus.h"
#include "catalog/clones.h"
#include "catalog/events.h"
#include "catalog/forget.h"
#include "catalog/names.h"
#include "catalog/objects.h"
#include "catalog/privileges.h"
#include "catalog/read.h"
#include "catalog/restore.h"
#include "catalog/source.h"
#include "catalog/timescale.h"
#include "catalog/trigger.h"
#include "catalog/write.h"
#include "commands/arguments.h"
#include "commands/define.h"
#include "commands/sets.h"
#include "common/cache.h"
#include "common/errors.h"
#include "compat.h"
#include "fire/check.h"
#include "query/results.h"
#include "sets/refresh.h"
#include "sets/triggers.h"

/* The arguments of create_rule_set. */
enum
{
	SET_TABLE,
	SET_NAME,
	SET_SOURCE,
	SET_CONDITION,
	SET_ACTION,
	SET_EVENTS,
	SET_PRIORITY,
	SET_ONCE,
	SET_STOP,
	SET_OR_REPLACE,
	SET_ON_ERROR,
	SET_PER,
	SET_UNTIL,
	SET_HELD_FOR,
	SET_COOLDOWN,
	SET_CLOCK
};

/* Raise an error unless our triggers would see every change of a table's rows.  Takes no lock. */
void
check_source(Oid source)
{
	char	  kind = get_rel_relkind(source);
	ListCell *cell;

	if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("relation \"%s\" cannot be the source of a rule set", get_rel_name(source)),
				errdetail_relkind_not_supported(kind));
	if (source < FirstNormalObjectId ||
		get_rel_namespace(source) == get_rel_namespace(catalog_get().rules))
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("catalog \"%s\" cannot be the source of a rule set", get_rel_name(source)));
	timescale_check_source(source);
	if (kind == RELKIND_RELATION && find_inheritance_children(source, NoLock) != NIL)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("the source of a rule set cannot have inheritance children"),
				errdetail("The primary key of table \"%s\" would not cover their rows.",
						  get_rel_name(source)));
	foreach(cell, find_all_inheritors(source, NoLock, NULL))
	{
		if (get_rel_persistence(lfirst_oid(cell)) != RELPERSISTENCE_PERMANENT)
			ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					errmsg("the source of a rule set cannot be temporary or unlogged"),
					errdetail("Table \"%s\" could lose its rows without our knowing.",
							  get_rel_name(lfirst_oid(cell))));
	}
}

/* A restore comes to privileges after triggers, and may come to the primary key after them too. */
static bool
is_restoring(void)
{
	return has_restore_settings() && superuser();
}

/* Check the two tables and our right to join them, and return the watched one, open. */
static Relation
open_tables(const SetOptions *options, bool restoring)
{
	Relation table;
	Oid		 owner;

	if (!table_exists(options->source))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE), errmsg("the source does not exist"));
	require_table_access(options->source, TO_MANAGE_RULES);
	LockRelationOid(options->source, ShareRowExclusiveLock);
	require_table_access(options->source, TO_MANAGE_RULES);
	table = open_rule_table(options->table, TO_CHECK_LATER);
	if (options->source == options->table)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("table \"%s\" cannot be the source of its own rules",
					   RelationGetRelationName(table)));
	check_source(options->source);
	owner = source_owner(options->source, InvalidOid);
	if (!restoring)
		require_set_owner_access(options->table, owner, options->name);
	return table;
}

static List *
primary_key_columns(Oid relid)
{
	Relation source = table_open(relid, NoLock);
	Oid		 index = source_key_index(source);

	if (!OidIsValid(index))
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("table \"%s\" cannot be the source of a rule set without a primary key",
					   RelationGetRelationName(source)));
	table_close(source, NoLock);
	return source_key_columns(index);
}

static List *
named_key_columns(const SetOptions *options)
{
	Relation  source = table_open(options->source, NoLock);
	List	 *columns = NIL;
	ListCell *cell;

	foreach(cell, options->key)
		columns = lappend_int(columns, find_column(source, lfirst(cell)));
	table_close(source, NoLock);
	return columns;
}

static Rule
begin_definition(const SetOptions *options)
{
	check_rule_name(options->name);
	refuse_once_alarm(options->once, options->events);
	if (options->per == NULL &&
		(options->until || options->held_for || options->cooldown || options->clock))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("until, held_for, cooldown and clock are options of alarms"),
				errhint("Give \"per\" too, which makes each row of the source an alarm."));
	return (Rule){.table = options->table,
				  .source = options->source,
				  .name = options->name,
				  .owner = {source_owner(options->source, InvalidOid), options->search_path},
				  .revision = 1,
				  .events = options->events,
				  .once = options->once,
				  .stop = options->stop,
				  .skip = options->skip};
}

/* As define_texts, with our rights and settings, for a definition that has its action. */
static void
define_expressions(Rule *definition, Relation table, const SetOptions *options)
{
	Expr *expr = NULL;

	citus_check_rule(definition);

	for (int round = 0; round < 2; round++)
	{
		uint64 generation = schema_generation();

		expr = set_parse_options(options, table, &definition->source_columns);
		hold_dependencies(table, expr, &definition->action);
		if (generation == schema_generation())
			break;
	}
	check_events(expr, options->condition, definition->events);
	definition->condition = condition_to_stored(definition->table, expr, options->condition);
	if (is_citus_table(definition->source))
		citus_check_condition(definition, set_parse_definition(definition).condition);
}

/* The definition that a new one may replace, or NULL.  This may be overtaken by others. */
static Rule *
find_replaced(const SetOptions *options, bool or_replace)
{
	Rule *old = rule_find_by_name(options->table, options->name, SnapshotSelf);

	if (old != NULL && (!or_replace || !rule_is_definition(old)))
		report_name_taken(options->table, options->name);
	if (old != NULL && !has_privs_of_role(GetUserId(), old->owner.role))
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				errmsg("must be owner of rule set \"%s\"", options->name));
	return old;
}

static bool
same_text(const char *a, const char *b)
{
	return a == NULL || b == NULL ? a == b : strcmp(a, b) == 0;
}

/* The set is locked, so only DDL that has yet to lock the source can have written "old" since. */
static void
replace_definition(const Rule *old, Rule *definition)
{
	bool forget = old->once != definition->once ||
				  !same_text(set_options_of(old).per, set_options_of(definition).per);

	definition->version = old->version;
	definition->set = old->set;
	definition->revision = old->revision + 1;
	if (!rule_update(definition, false))
		ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
				errmsg("could not serialize access due to a concurrent schema change"));
	set_refresh(definition, REFRESH_DEFINITION);
	if (forget)
		state_forget_set(definition->table, definition->name);
}

static void
delete_set(const Rule *definition)
{
	set_delete(definition);
	state_forget_set(definition->table, definition->name);
}

static void
store_definition(Rule *definition)
{
	const Rule *old = set_of_trigger(definition->source, definition->source_trigger);

	if (old != NULL && old->table == definition->table && strcmp(old->name, definition->name) == 0)
	{
		replace_definition(old, definition);
		return;
	}
	if (old != NULL)
		delete_set(old);
	if (!rule_claim_name(definition->table, definition->name))
		report_name_taken(definition->table, definition->name);
	rule_insert(definition);
	set_refresh(definition, REFRESH_DEFINITION);
}

/* A statement is bound late, and a restore may not have come to all that it uses. */
static Action
read_action(Relation table, const SetOptions *options)
{
	if (options->action == NULL || !action_is_call(options->action))
		return (Action){options->action, NULL, NIL};
	return action_parse(table, options->source, options->action);
}

static void
check_trigger_form(const TriggerRow *row)
{
	Relation source = table_open(row->tgrelid, NoLock);

	for (int i = 0; i < source->trigdesc->numtriggers; i++)
	{
		const Trigger *trigger = &source->trigdesc->triggers[i];

		if (trigger->tgoid == row->oid && !is_mirror_trigger(trigger))
			ereport(
				ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("islist.mirror() must be fired after each inserted, updated or deleted row"),
				errhint("Use islist.create_rule_set()."));
	}
	table_close(source, NoLock);
}

/*
 * Make the set for which a trigger on islist.mirror() has just been created or replaced.  Anybody
 * with TRIGGER on the source can do that by hand, so this checks all that matters again.
 */
void
set_create_from_trigger(Oid trigger)
{
	bool		  restoring = is_restoring();
	TriggerRow	  row;
	SetOptions	  options;
	Rule		  definition;
	Relation	  table;
	SavedIdentity saved;

	if (!trigger_row_find(trigger, &row))
		elog(ERROR, "could not find tuple for trigger %u", trigger);
	require_table_access(row.tgrelid, TO_MANAGE_RULES);
	check_trigger_form(&row);
	options = set_options_from_arguments(row.tgrelid, trigger_arguments(trigger));
	table = open_tables(&options, restoring);
	definition = begin_definition(&options);
	definition.source_trigger = NameStr(row.tgname);
	definition.key_columns =
		restoring ? named_key_columns(&options) : primary_key_columns(options.source);

	identity_assume(&definition.owner, &saved);
	definition.owner = identity_current();
	identity_restore(&saved);

	identity_assume_canonical(restoring ? GetUserId() : definition.owner.role, &saved);
	definition.action = read_action(table, &options);
	define_expressions(&definition, table, &options);
	identity_restore(&saved);

	store_definition(&definition);
	if (!set_arguments_are_current(&definition))
		set_rewrite_arguments(&definition);

	/*
	 * A dump's next command adds the dependency, under an exclusive lock on the extension.  Two
	 * jobs of pg_restore would deadlock there if each had got a shared one here.
	 */
	if (!restoring && !is_citus_table(options.source))
		trigger_depend_on_extension(trigger);
	table_close(table, NoLock);
}

/* Read a locked set again, for the types and the key that its source has now. */
void
set_redefine(const Rule *old, List *key_columns)
{
	SetOptions		 options = set_options_of(old);
	Relation		 table = table_open(old->table, NoLock);
	Rule			 definition = *old;
	RuleErrorContext context;
	SavedIdentity	 saved;

	definition.key_columns = key_columns;
	push_rule_context(&context, "condition", old->name, old->table);
	identity_assume_canonical(old->owner.role, &saved);
	define_expressions(&definition, table, &options);
	identity_restore(&saved);
	pop_error_context(&context);

	replace_definition(old, &definition);
	set_rewrite_arguments(&definition);
	table_close(table, NoLock);
}

/* Remove whatever is left of a set. */
void
set_drop(const Rule *definition)
{
	List	 *partitions = NIL;
	Oid		  trigger;
	ListCell *cell;

	if (table_exists(definition->source))
	{
		LockRelationOid(definition->source, AccessExclusiveLock);
		if (OidIsValid(trigger = set_trigger_find(definition)))
		{
			partitions = find_all_inheritors(definition->source, AccessExclusiveLock, NULL);
			trigger_drop(trigger);
		}
	}
	foreach(cell, partitions)
		truncate_trigger_adjust(lfirst_oid(cell));
	delete_set(definition);
}

/* Returns false if somebody else was first.  The caller has checked our right. */
static bool
lock_and_drop(int64 set)
{
	const Rule *definition = set_lock(set, AccessExclusiveLock);

	if (definition != NULL)
		set_drop(definition);
	return definition != NULL;
}

/* For drop_rules.  Returns how many there were. */
int64
sets_drop_all(Oid table)
{
	int64	  count = 0;
	ListCell *cell;

	foreach(cell, sets_of_table(table))
		count += lock_and_drop(((Rule *) lfirst(cell))->set);
	return count;
}

/* The trigger is cloned to the source's partitions, which may be sources themselves. */
static char *
choose_trigger_name(const SetOptions *options)
{
	char  *subject = psprintf("%s %s %s", qualified_table_name(options->source),
							  qualified_table_name(options->table), options->name);
	uint32 number = hash_bytes((unsigned char *) subject, (int) strlen(subject));
	char  *name;

	do
		name = psprintf("islist_set_%08x", number++);
	while (OidIsValid(get_trigger_oid(options->source, name, true)));
	return name;
}

static void
create_trigger(const Rule *definition)
{
	SetOptions	   options = set_options_of(definition);
	StringInfoData command;
	ListCell	  *cell;

	initStringInfo(&command);
	appendStringInfo(&command,
					 "CREATE OR REPLACE TRIGGER %s AFTER INSERT OR UPDATE OR DELETE ON %s "
					 "FOR EACH ROW EXECUTE FUNCTION islist.mirror(",
					 quote_identifier(definition->source_trigger),
					 qualified_table_name(definition->source));
	foreach(cell, set_options_to_arguments(&options))
		appendStringInfo(&command, "%s%s", foreach_current_index(cell) > 0 ? ", " : "",
						 quote_literal_cstr(lfirst(cell)));
	appendStringInfoChar(&command, ')');
	trigger_run_command(definition->source, command.data);
}

/* Store a locked set whose flags have been changed.  Only a command reaches Citus's workers. */
void
set_update_flags(const Rule *definition)
{
	if (is_citus_table(definition->source))
		create_trigger(definition);
	else
		set_redefine(definition, definition->key_columns);
}

static void
add_truncate_triggers(Oid source)
{
	ListCell *cell;

	foreach(cell, source_partitions(source, ShareRowExclusiveLock))
		truncate_trigger_adjust(lfirst_oid(cell));
}

static SetOptions
get_options(FunctionCallInfo fcinfo)
{
	SetOptions options = {.table = begin_command(fcinfo, "islist.create_rule_set()")};

	options.name = get_name_argument(fcinfo, SET_NAME);
	require_argument(PG_ARGISNULL(SET_SOURCE), "source");
	require_argument(PG_ARGISNULL(SET_CONDITION), "condition");
	options.source = PG_GETARG_OID(SET_SOURCE);
	options.search_path = pstrdup(identity_current().search_path);
	options.condition = get_text_argument(fcinfo, SET_CONDITION, "condition");
	options.action = get_text_argument(fcinfo, SET_ACTION, "action");
	options.priority = get_text_argument(fcinfo, SET_PRIORITY, "priority");
	options.per = get_text_argument(fcinfo, SET_PER, "per");
	options.until = get_text_argument(fcinfo, SET_UNTIL, "until");
	options.held_for = get_text_argument(fcinfo, SET_HELD_FOR, "held_for");
	options.cooldown = get_text_argument(fcinfo, SET_COOLDOWN, "cooldown");
	options.clock = get_text_argument(fcinfo, SET_CLOCK, "clock");
	if (options.per != NULL)
		options.events = PG_ARGISNULL(SET_EVENTS)
							 ? ALARM_DEFAULT_EVENTS
							 : alarm_events_from_array(PG_GETARG_DATUM(SET_EVENTS));
	else
		options.events = PG_ARGISNULL(SET_EVENTS) ? EVENT_INSERT | EVENT_UPDATE
												  : events_from_array(PG_GETARG_DATUM(SET_EVENTS));
	options.once = get_flag_argument(fcinfo, SET_ONCE);
	options.stop = get_flag_argument(fcinfo, SET_STOP);
	options.skip = get_on_error_argument(fcinfo, SET_ON_ERROR);
	return options;
}

PG_FUNCTION_INFO_V1(islist_create_rule_set);

Datum
islist_create_rule_set(PG_FUNCTION_ARGS)
{
	SetOptions	  options = get_options(fcinfo);
	Relation	  table = open_tables(&options, false);
	Rule		  definition = begin_definition(&options);
	const Rule	 *old;
	const Rule	 *made;
	SavedIdentity saved;

	definition.key_columns = primary_key_columns(options.source);
	old = find_replaced(&options, get_flag_argument(fcinfo, SET_OR_REPLACE));

	identity_assume(&definition.owner, &saved);
	if (options.action != NULL)
		definition.action = action_parse(table, options.source, options.action);
	define_expressions(&definition, table, &options);
	identity_restore(&saved);

	if (old != NULL && (old->source != options.source || !OidIsValid(set_trigger_find(old))))
	{
		lock_and_drop(old->set);
		old = NULL;
	}
	definition.source_trigger = old ? old->source_trigger : choose_trigger_name(&options);
	if (rule_needs_trigger(&definition, table))
		generic_trigger_attach(table);
	if (options.per != NULL)
		alarm_trigger_attach(table);
	restore_note_set(table);
	create_trigger(&definition);
	if ((made = set_of_trigger(options.source, definition.source_trigger)) == NULL ||
		(old != NULL && made->revision == old->revision))
		ereport(
			ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			errmsg("cannot create a rule set while the extension's event triggers do not fire"));
	add_truncate_triggers(options.source);
	table_close(table, NoLock);
	PG_RETURN_INT64(is_citus_table(options.source) ? citus_count_rows(options.source)
												   : set_count_rows(made));
}

PG_FUNCTION_INFO_V1(islist_drop_rule_set);

Datum
islist_drop_rule_set(PG_FUNCTION_ARGS)
{
	Oid			table = begin_command(fcinfo, "islist.drop_rule_set()");
	char	   *name = get_name_argument(fcinfo, SET_NAME);
	const Rule *definition;

	table_close(open_rule_table(table, TO_CHECK_LATER), NoLock);
	definition = rule_find_by_name(table, name, SnapshotSelf);
	if (definition == NULL || !may_change_rule(table, definition->owner.role))
	{
		if (!may_change_rule(table, InvalidOid))
			require_table_access(table, TO_READ_RULES);
		if (definition != NULL)
			ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
					errmsg("must be owner of rule set \"%s\" or of its table", name));
	}
	else if (!rule_is_definition(definition))
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("\"%s\" is a single rule, not a rule set", name),
				errhint("Use islist.drop_rule()."));
	else if (lock_and_drop(definition->set))
		PG_RETURN_BOOL(true);

	if (!get_flag_argument(fcinfo, 2))
		ereport(
			ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
			errmsg("rule set \"%s\" on table \"%s\" does not exist", name, get_rel_name(table)));
	PG_RETURN_BOOL(false);
}

/*
 * On a node of Citus, which drops tables there without our knowing, and may create a source's
 * trigger before the rest of what its set needs.
 */
void
sets_catch_up(void)
{
	ListCell *cell;

	if (!citus_is_installed() || !catalog_get().updated)
		return;
	foreach(cell, sets_of_table(InvalidOid))
	{
		if (!table_exists(((Rule *) lfirst(cell))->source))
			delete_set(lfirst(cell));
	}
	foreach(cell, triggers_without_set())
	{
		const TriggerRow *row = lfirst(cell);
		SavedIdentity	  saved;

		identity_assume_role(source_owner(row->tgrelid, InvalidOid), &saved);
		set_create_from_trigger(row->oid);
		identity_restore(&saved);
	}
}

/* For reindex: make the mirrors of a table's sets true again, whatever got past their triggers. */
void
sets_repair(Oid table)
{
	ListCell *cell;

	if (is_citus_table(table))
		sets_catch_up();

	foreach(cell, sets_of_table(table))
	{
		const Rule *definition = set_lock(((Rule *) lfirst(cell))->set, ShareRowExclusiveLock);

		if (definition == NULL)
			continue;
		if (!OidIsValid(set_trigger_find(definition)))
		{
			set_drop(definition);
			continue;
		}
		add_truncate_triggers(definition->source);
		if (!set_arguments_are_current(definition))
			set_rewrite_arguments(definition);
		set_refresh(definition, REFRESH_ADDRESSES);
	}

	/* Nobody has checked who wrote these, so only the source's owner may vouch for one. */
	foreach(cell, lost_set_triggers(table))
		set_create_from_trigger(lfirst_oid(cell));
}
