/*-------------------------------------------------------------------------
 *
 * rules.c
 *	  The SQL functions that create, alter and drop rules.
 *
 * A rule that another transaction has changed is treated as UPDATE treats a row: we wait, and
 * then look again or, above READ COMMITTED, fail.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_type.h"
#include "datatype/timestamp.h"
#include "nodes/makefuncs.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/jsonb.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/citus.h"
#include "catalog/events.h"
#include "catalog/forget.h"
#include "catalog/names.h"
#include "catalog/privileges.h"
#include "catalog/restore.h"
#include "catalog/trigger.h"
#include "catalog/write.h"
#include "commands/arguments.h"
#include "commands/define.h"
#include "commands/sets.h"
#include "common/errors.h"
#include "compat.h"
#include "condition/alarm.h"
#include "fire/check.h"
#include "store/registry.h"
#include "sync/reader.h"

/* The arguments of create_rule and alter_rule. */
enum
{
	ARG_TABLE,
	ARG_NAME,
	ARG_CONDITION,
	ARG_ACTION,
	ARG_EVENTS,
	ARG_PRIORITY,
	ARG_PAYLOAD,
	ARG_ONCE,
	ARG_STOP,
	ARG_ENABLED,
	ARG_OR_REPLACE,
	ARG_NEW_NAME = ARG_OR_REPLACE
};

/* Those of create_alarm begin in the same way. */
enum
{
	ALARM_ARG_PER = ARG_ACTION + 1,
	ALARM_ARG_UNTIL,
	ALARM_ARG_HELD_FOR,
	ALARM_ARG_COOLDOWN,
	ALARM_ARG_CLOCK,
	ALARM_ARG_EVENTS,
	ALARM_ARG_PRIORITY,
	ALARM_ARG_PAYLOAD,
	ALARM_ARG_ON_ERROR,
	ALARM_ARG_OR_REPLACE
};

static void
apply_payload(FunctionCallInfo fcinfo, int number, Rule *rule)
{
	if (PG_ARGISNULL(number))
		return;
	check_argument_size(PG_GETARG_DATUM(number), "payload", MAX_TEXT_BYTES);
	rule->payload = JsonbPGetDatum(PG_GETARG_JSONB_P(number));
	rule->has_payload = true;
}

/* Copy into the rule those of its properties that are given. */
static void
apply_arguments(FunctionCallInfo fcinfo, Rule *rule, Relation table)
{
	char *condition = get_text_argument(fcinfo, ARG_CONDITION, "condition");
	char *action = get_text_argument(fcinfo, ARG_ACTION, "action");

	if (!PG_ARGISNULL(ARG_EVENTS))
		rule->events = (rule->events & EVENTS_ALARM)
						   ? alarm_events_from_array(PG_GETARG_DATUM(ARG_EVENTS))
						   : events_from_array(PG_GETARG_DATUM(ARG_EVENTS));
	if (!PG_ARGISNULL(ARG_PRIORITY))
		rule->priority = PG_GETARG_INT32(ARG_PRIORITY);
	if (!PG_ARGISNULL(ARG_ONCE))
		rule->once = PG_GETARG_BOOL(ARG_ONCE);
	if (!PG_ARGISNULL(ARG_STOP))
		rule->stop = PG_GETARG_BOOL(ARG_STOP);
	if (!PG_ARGISNULL(ARG_ENABLED))
		rule->enabled = PG_GETARG_BOOL(ARG_ENABLED);
	apply_payload(fcinfo, ARG_PAYLOAD, rule);
	refuse_once_alarm(rule->once, rule->events);

	if (condition != NULL || action != NULL)
	{
		/* A statement that stays must go on meaning the same, if its owner does. */
		if (action != NULL || rule->owner.role != GetUserId())
			rule->owner = identity_current();
		define_texts(rule, table, condition, action, NULL);
		rule->revision++;
	}
}

static Expr *
get_interval_argument(FunctionCallInfo fcinfo, int number)
{
	if (PG_ARGISNULL(number))
		return NULL;
	return (Expr *) makeConst(INTERVALOID, -1, InvalidOid, sizeof(Interval),
							  PG_GETARG_DATUM(number), false, false);
}

static void
apply_alarm_arguments(FunctionCallInfo fcinfo, Rule *rule, Relation table)
{
	AlarmOptions alarm = {.per = get_text_argument(fcinfo, ALARM_ARG_PER, "per"),
						  .until = get_text_argument(fcinfo, ALARM_ARG_UNTIL, "until"),
						  .clock = get_text_argument(fcinfo, ALARM_ARG_CLOCK, "clock"),
						  .held_for = get_interval_argument(fcinfo, ALARM_ARG_HELD_FOR),
						  .cooldown = get_interval_argument(fcinfo, ALARM_ARG_COOLDOWN)};

	require_argument(alarm.per == NULL, "per");
	rule->events = PG_ARGISNULL(ALARM_ARG_EVENTS)
					   ? ALARM_DEFAULT_EVENTS
					   : alarm_events_from_array(PG_GETARG_DATUM(ALARM_ARG_EVENTS));
	if (!PG_ARGISNULL(ALARM_ARG_PRIORITY))
		rule->priority = PG_GETARG_INT32(ALARM_ARG_PRIORITY);
	apply_payload(fcinfo, ALARM_ARG_PAYLOAD, rule);
	rule->skip = get_on_error_argument(fcinfo, ALARM_ARG_ON_ERROR);
	rule->owner = identity_current();
	define_texts(rule, table, get_text_argument(fcinfo, ARG_CONDITION, "condition"),
				 get_text_argument(fcinfo, ARG_ACTION, "action"), &alarm);
	rule->revision++;
}

/* For a rule that has just been written in the place of another version. */
static void
forget_outdated_states(const Rule *old, const Rule *rule)
{
	if ((old->events & EVENTS_ALARM) && !(rule->enabled && (rule->events & EVENTS_ALARM) &&
										  alarm_same_per(&old->condition, &rule->condition)))
		state_forget_rule(rule);
}

static void
retry_or_fail(void)
{
	if (IsolationUsesXactSnapshot())
		ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
				errmsg("could not serialize access due to concurrent update"));
	CHECK_FOR_INTERRUPTS();
}

/* A rule that the current role may change, or NULL if there is none of the name. */
static Rule *
find_own_rule(Oid table, const char *name)
{
	Snapshot snapshot = RegisterSnapshot(GetTransactionSnapshot());
	Rule	*rule = rule_find_by_name(table, name, snapshot);

	if (rule != NULL && rule->has_payload)
		rule->payload = PointerGetDatum(PG_DETOAST_DATUM(rule->payload));
	UnregisterSnapshot(snapshot);

	if (rule != NULL && may_change_rule(table, rule->owner.role))
	{
		if (rule_is_definition(rule))
			ereport(
				ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("\"%s\" is a rule set, not a single rule", name),
				errhint(
					"Use islist.create_rule_set() with or_replace, or islist.drop_rule_set()."));
		return rule;
	}
	if (table_exists(table) && !may_change_rule(table, InvalidOid))
		require_table_access(table, TO_READ_RULES);
	if (rule != NULL)
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				errmsg("must be owner of rule \"%s\" or of its table", name));
	return NULL;
}

/* Returns whether the rule is new. */
static bool
insert_or_replace(Rule *rule, bool or_replace)
{
	while (!rule_claim_name(rule->table, rule->name))
	{
		const Rule *old;

		if (!or_replace)
			report_name_taken(rule->table, rule->name);
		if ((old = find_own_rule(rule->table, rule->name)) != NULL)
		{
			rule->version = old->version;
			rule->revision = old->revision + 1;
			if (rule_update(rule, false))
			{
				forget_outdated_states(old, rule);
				return false;
			}
		}
		retry_or_fail();
	}
	rule_insert(rule);
	return true;
}

static int64
create_rule(FunctionCallInfo fcinfo, bool is_alarm)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "islist create", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	Rule		  rule = {
				 .table = begin_command(fcinfo, is_alarm ? "islist.create_alarm()" : "islist.create_rule()"),
				 .events = EVENT_INSERT | EVENT_UPDATE,
				 .enabled = true};
	Relation table;
	bool	 is_new;

	rule.name = get_name_argument(fcinfo, ARG_NAME);
	require_argument(PG_ARGISNULL(ARG_CONDITION), "condition");
	table = open_rule_table(rule.table, TO_CREATE_RULES);
	if (is_alarm)
		apply_alarm_arguments(fcinfo, &rule, table);
	else
		apply_arguments(fcinfo, &rule, table);
	is_new = insert_or_replace(
		&rule, get_flag_argument(fcinfo, is_alarm ? ALARM_ARG_OR_REPLACE : ARG_OR_REPLACE));
	if (rule_needs_trigger(&rule, table))
		generic_trigger_attach(table);
	if (is_alarm)
		alarm_trigger_attach(table);
	check_filing(&rule, table, is_new);
	restore_note_single_rule(table);
	table_close(table, NoLock);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return rule.version.id;
}

PG_FUNCTION_INFO_V1(islist_create_rule);

Datum
islist_create_rule(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT64(create_rule(fcinfo, false));
}

PG_FUNCTION_INFO_V1(islist_create_alarm);

Datum
islist_create_alarm(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT64(create_rule(fcinfo, true));
}

static bool
try_to_alter(FunctionCallInfo fcinfo, Relation table, const char *name)
{
	Rule *rule = find_own_rule(RelationGetRelid(table), name);
	Rule  before;
	bool  renamed;

	if (rule == NULL)
		report_missing_rule(RelationGetRelid(table), name);
	before = *rule;
	apply_arguments(fcinfo, rule, table);
	if (rule->events != before.events && PG_ARGISNULL(ARG_CONDITION))
		check_events(shape_parse(table, &rule->condition.shape).expr, NULL, rule->events);
	if (rule->owner.role != before.owner.role && PG_ARGISNULL(ARG_ACTION))
		action_check(table, rule);

	if (!PG_ARGISNULL(ARG_NEW_NAME))
		rule->name = get_name_argument(fcinfo, ARG_NEW_NAME);
	renamed = strcmp(rule->name, name) != 0;
	if (renamed && !rule_claim_name(rule->table, rule->name))
		report_name_taken(rule->table, rule->name);
	if (!rule_update(rule, renamed))
		return false;
	forget_outdated_states(&before, rule);

	if (rule_needs_trigger(rule, table) &&
		(!PG_ARGISNULL(ARG_ACTION) || !rule_needs_trigger(&before, table)))
		generic_trigger_attach(table);

	/* A rule that cannot be filed can always be disabled. */
	if (rule->enabled || !PG_ARGISNULL(ARG_CONDITION))
		check_filing(rule, table, false);
	return true;
}

PG_FUNCTION_INFO_V1(islist_alter_rule);

Datum
islist_alter_rule(PG_FUNCTION_ARGS)
{
	Oid		 relid = begin_command(fcinfo, "islist.alter_rule()");
	char	*name = get_name_argument(fcinfo, ARG_NAME);
	Relation table = open_rule_table(relid, TO_CHECK_LATER);

	while (!try_to_alter(fcinfo, table, name))
		retry_or_fail();
	table_close(table, NoLock);
	PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(islist_drop_rule);

/* The index is not touched, so this works whatever state that is in. */
Datum
islist_drop_rule(PG_FUNCTION_ARGS)
{
	Oid	  relid = begin_command(fcinfo, "islist.drop_rule()");
	char *name = get_name_argument(fcinfo, ARG_NAME);
	Rule *rule;

	if (table_exists(relid))
		table_close(open_rule_table(relid, TO_CHECK_LATER), NoLock);
	while ((rule = find_own_rule(relid, name)) != NULL && !rule_delete(rule))
		retry_or_fail();
	if (rule == NULL && !get_flag_argument(fcinfo, 2))
		report_missing_rule(relid, name);
	PG_RETURN_BOOL(rule != NULL);
}

/* The lock is taken at once, not by an upgrade, on which two of us would deadlock. */
static void
drop_generic_trigger(Oid relid)
{
	Relation	   table = open_rule_table(relid, TO_MANAGE_RULES);
	const Trigger *trigger = generic_trigger_find(table);

	if (trigger != NULL || alarm_trigger_find(table) != NULL)
	{
		table_close(table, AccessShareLock);
		table = table_open(relid, AccessExclusiveLock);
	}
	while ((trigger = generic_trigger_find(table)) != NULL ||
		   (trigger = alarm_trigger_find(table)) != NULL)
		trigger_drop(trigger->tgoid);
	table_close(table, NoLock);
}

PG_FUNCTION_INFO_V1(islist_drop_rules);

Datum
islist_drop_rules(PG_FUNCTION_ARGS)
{
	Oid	  relid = begin_command(fcinfo, "islist.drop_rules()");
	int64 count = 0;

	if (table_exists(relid))
	{
		require_table_access(relid, TO_MANAGE_RULES);
		count = sets_drop_all(relid);
		drop_generic_trigger(relid);
	}
	count += rule_delete_all(relid, false);
	if (table_exists(relid))
		index_forget(relid);
	PG_RETURN_INT64(count);
}

static bool
any_rule_needs_trigger(Relation table, Snapshot snapshot)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "islist reindex", ALLOCSET_DEFAULT_SIZES);
	bool	 needed = false;
	RuleScan scan;

	rule_scan_by_table(&scan, RelationGetRelid(table), snapshot);
	while (!needed && rule_scan_next(&scan))
	{
		MemoryContext caller = MemoryContextSwitchTo(scratch);

		needed = rule_needs_trigger(rule_scan_read(&scan), table);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
	rule_scan_end(&scan);
	return needed;
}

PG_FUNCTION_INFO_V1(islist_reindex);

/* In a read-only transaction, as on a standby, this only loads. */
Datum
islist_reindex(PG_FUNCTION_ARGS)
{
	Relation table;
	Snapshot snapshot;
	List	*failures;

	require_argument(PG_ARGISNULL(ARG_TABLE), "on_table");
	table = open_rule_table(PG_GETARG_OID(ARG_TABLE), TO_MANAGE_RULES);
	if ((failures = citus_ask_workers(RelationGetRelid(table), "reindex")) != NIL)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("could not reindex %s", (char *) linitial(failures)));
	if (!XactReadOnly)
	{
		sets_repair(RelationGetRelid(table));
		generic_trigger_repair_chunks(table);
	}
	snapshot = RegisterSnapshot(GetTransactionSnapshot());
	if (!XactReadOnly && generic_trigger_find(table) == NULL &&
		any_rule_needs_trigger(table, snapshot))
		generic_trigger_attach(table);
	if (!XactReadOnly && alarm_trigger_is_missing(table, snapshot))
		alarm_trigger_attach(table);
	index_rebuild(RelationGetRelid(table), snapshot);
	UnregisterSnapshot(snapshot);
	table_close(table, NoLock);
	PG_RETURN_VOID();
}
