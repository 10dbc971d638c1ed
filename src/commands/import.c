/*-------------------------------------------------------------------------
 *
 * import.c
 *	  islist.import_triggers: turning triggers with a WHEN clause into rules.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_trigger.h"
#include "commands/tablecmds.h"
#include "commands/trigger.h"
#include "rewrite/rewriteManip.h"
#include "tcop/utility.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/changelog.h"
#include "catalog/citus.h"
#include "catalog/clones.h"
#include "catalog/events.h"
#include "catalog/names.h"
#include "catalog/objects.h"
#include "catalog/read.h"
#include "catalog/restore.h"
#include "catalog/timescale.h"
#include "catalog/trigger.h"
#include "catalog/write.h"
#include "commands/define.h"
#include "commands/differences.h"
#include "common/errors.h"
#include "compat.h"
#include "condition/dependency.h"
#include "condition/normalise.h"
#include "condition/parse.h"
#include "query/results.h"

typedef struct Trial
{
	Oid			   table;
	const Trigger *trigger;
} Trial;

static Expr *
read_condition(const Trigger *trigger)
{
	Node *condition = stringToNode(trigger->tgqual);

	ChangeVarNodes(condition, PRS2_NEW_VARNO, VARNO_NEW, 0);
	ChangeVarNodes(condition, PRS2_OLD_VARNO, VARNO_OLD, 0);
	return (Expr *) condition;
}

static bool
uses_temporary_object(Relation table, const Trigger *trigger)
{
	ListCell *cell;

	foreach(cell, expression_dependencies(read_condition(trigger), RelationGetRelid(table)))
	{
		if (isAnyTempNamespace(get_object_namespace(lfirst(cell))))
			return true;
	}
	return false;
}

/* A rule applies to all partitions alike. */
static bool
differs_on_a_partition(Relation table, const Trigger *trigger)
{
	bool	  differs = false;
	ListCell *cell;

	if (table->rd_rel->relkind != RELKIND_PARTITIONED_TABLE &&
		!is_hypertable(RelationGetRelid(table)))
		return false;
	foreach(cell, find_all_inheritors(RelationGetRelid(table), AccessShareLock, NULL))
	{
		Relation	 partition = table_open(lfirst_oid(cell), NoLock);
		TriggerDesc *clones = partition->trigdesc;

		for (int i = 0; clones != NULL && i < clones->numtriggers; i++)
			differs |= strcmp(clones->triggers[i].tgname, trigger->tgname) == 0 &&
					   clones->triggers[i].tgenabled != trigger->tgenabled;
		table_close(partition, NoLock);
	}
	return differs;
}

static StoredCondition
store_condition(Oid table, const Trigger *trigger)
{
	return condition_to_stored(table, condition_normalise(read_condition(trigger)), NULL);
}

static void
try_to_store(void *arg)
{
	const Trial *trial = arg;

	(void) store_condition(trial->table, trial->trigger);
}

/* Why a rule would not do just what the trigger does, or NULL. */
static const char *
obstacle(Relation table, const Trigger *trigger)
{
	const Trigger	*generic;
	const ErrorData *error;

	if (!TRIGGER_FOR_AFTER(trigger->tgtype))
		return "it is a BEFORE trigger";
	if (!TRIGGER_FOR_ROW(trigger->tgtype))
		return "it is a statement-level trigger";
	if (OidIsValid(trigger->tgconstraint))
		return "it is a constraint trigger";
	if (trigger->tgoldtable != NULL || trigger->tgnewtable != NULL)
		return "it has transition tables";
	if (trigger->tgnattr > 0)
		return "it has an UPDATE OF column list";
	if (trigger->tgqual == NULL)
		return "it has no WHEN clause";
	if (trigger->tgenabled == TRIGGER_DISABLED)
		return "it is disabled";
	if (trigger->tgenabled != TRIGGER_FIRES_ON_ORIGIN)
		return "it is enabled for replication";
	if (trigger_is_clone(table, trigger))
		return "it belongs to a partitioned table above this one";
	if (differs_on_a_partition(table, trigger))
		return "it is not enabled in the same way on all partitions";
	if (object_aclcheck(ProcedureRelationId, trigger->tgfoid, GetUserId(), ACL_EXECUTE) !=
		ACLCHECK_OK)
		return "the current role may not execute its function";
	if (isAnyTempNamespace(get_func_namespace(trigger->tgfoid)))
		return "its function is temporary";
	if (uses_temporary_object(table, trigger))
		return "its WHEN clause uses a temporary object";
	if (asks_for_current_role(read_condition(trigger)))
		return "its WHEN clause depends on the current role";
	if (rule_find_by_name(RelationGetRelid(table), trigger->tgname, SnapshotSelf) != NULL)
		return "a rule of that name exists";
	if ((generic = generic_trigger_find(table)) != NULL &&
		generic->tgenabled != TRIGGER_FIRES_ON_ORIGIN)
		return "the table's trigger on islist.fire() is not enabled in the same way";
	if ((error = attempt(try_to_store, &(Trial){RelationGetRelid(table), trigger})) != NULL)
		return psprintf("its WHEN clause does not suit a rule: %s", error->message);
	return NULL;
}

static void
import_trigger(Relation table, const Trigger *trigger)
{
	Rule rule = {.table = RelationGetRelid(table),
				 .owner = identity_current(),
				 .revision = 1,
				 .events = (TRIGGER_FOR_INSERT(trigger->tgtype) ? EVENT_INSERT : 0) |
						   (TRIGGER_FOR_UPDATE(trigger->tgtype) ? EVENT_UPDATE : 0) |
						   (TRIGGER_FOR_DELETE(trigger->tgtype) ? EVENT_DELETE : 0),
				 .enabled = true,
				 .name = trigger->tgname,
				 .action.function = action_function_name(trigger->tgfoid)};

	for (int i = 0; i < trigger->tgnargs; i++)
		rule.action.arguments = lappend(rule.action.arguments, trigger->tgargs[i]);
	rule.condition = store_condition(rule.table, trigger);

	if (!rule_claim_name(rule.table, rule.name))
		report_name_taken(rule.table, rule.name);
	rule_insert(&rule);
	trigger_drop(trigger->tgoid);
	generic_trigger_attach(table);
	check_filing(&rule, table, true);
}

static void
put_outcome(FunctionCallInfo fcinfo, const char *name, const char *reason)
{
	Datum values[] = {CStringGetTextDatum(name), BoolGetDatum(reason == NULL),
					  reason ? CStringGetTextDatum(reason) : 0};
	bool  nulls[] = {false, false, reason == NULL};

	put_row(fcinfo, values, nulls);
}

/* Import triggers that have no obstacle, or only pretend to, and say what that changes. */
static void
import_all(Relation table, List *triggers, bool dry_run)
{
	const char *order = describe_new_order(table, triggers);
	const char *stopping = find_stopping_rule(table);
	ListCell   *cell;

	if (!dry_run)
	{
		foreach(cell, triggers)
			import_trigger(table, lfirst(cell));
		log_set_mark(RelationGetRelid(table), MARK_IMPORTED, true);
		restore_note_single_rule(table);
	}

	ereport(NOTICE,
			errmsg("the functions of the imported triggers %s run as the rules' owner, \"%s\"",
				   dry_run ? "would" : "will now", GetUserNameFromId(GetUserId(), false)),
			errdetail("As triggers, they run as the role that writes to the table."));
	if (order != NULL)
		ereport(
			NOTICE,
			errmsg("the imported triggers %s fire in another order",
				   dry_run ? "would" : "will now"),
			errdetail_internal("%s", order),
			errhint("All rules fire by priority, at the place of the trigger on islist.fire().  "
					"Triggers fire in the order of their names."));
	if (stopping != NULL)
		ereport(NOTICE,
				errmsg("the imported triggers %s not fire for rows that rule \"%s\" stops",
					   dry_run ? "would" : "will", stopping),
				errhint("Give their rules a higher priority than that one."));
}

PG_FUNCTION_INFO_V1(islist_import_triggers);

/* Triggers fire in the order of their names, which is how they come, and rules by id. */
Datum
islist_import_triggers(PG_FUNCTION_ARGS)
{
	bool		 dry_run = PG_GETARG_BOOL(1);
	Relation	 table = open_table_argument(fcinfo, TO_MANAGE_RULES);
	TriggerDesc *triggers;
	List		*imported = NIL;

	require_argument(PG_ARGISNULL(1), "dry_run");
	citus_check_rule(&(Rule){.table = RelationGetRelid(table)});
	if (!dry_run)
	{
		PreventCommandIfReadOnly("islist.import_triggers()");
		table_close(table, AccessShareLock);
		table = table_open(PG_GETARG_OID(0), AccessExclusiveLock);
		CheckTableNotInUse(table, "import the triggers of");
	}

	begin_rows(fcinfo);
	triggers = CopyTriggerDesc(table->trigdesc);
	for (int i = 0; triggers != NULL && i < triggers->numtriggers; i++)
	{
		const Trigger *trigger = &triggers->triggers[i];
		const char	  *reason;

		if (trigger->tgisinternal || trigger->tgfoid == catalog_get().fire)
			continue;
		reason = obstacle(table, trigger);
		if (reason == NULL)
			imported = lappend(imported, unconstify(Trigger *, trigger));
		put_outcome(fcinfo, trigger->tgname, reason);
	}
	if (imported != NIL)
		import_all(table, imported, dry_run);
	table_close(table, NoLock);
	return (Datum) 0;
}
