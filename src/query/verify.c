/*-------------------------------------------------------------------------
 *
 * verify.c
 *	  Why a rule cannot fire, and islist.verify.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/table.h"
#include "commands/trigger.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/citus.h"
#include "catalog/clones.h"
#include "catalog/names.h"
#include "catalog/read.h"
#include "catalog/restore.h"
#include "catalog/trigger.h"
#include "common/errors.h"
#include "fire/check.h"
#include "query/results.h"
#include "sets/refresh.h"
#include "sets/triggers.h"
#include "sync/inspect.h"

typedef struct Trial
{
	Relation	table;
	const Rule *rule;
	List	   *faults;
} Trial;

static const char *
trigger_problem(Relation table)
{
	const Trigger *trigger = generic_trigger_find(table);

	if (trigger == NULL)
		return "the table's trigger on islist.fire() is missing";
	return trigger->tgenabled == TRIGGER_DISABLED
			   ? "the table's trigger on islist.fire() is disabled"
			   : NULL;
}

static void
try_condition(void *arg)
{
	const Trial *trial = arg;

	if (rule_is_definition(trial->rule))
		set_parse_definition(trial->rule);
	else
		template_check(trial->table, &trial->rule->condition, &trial->rule->owner);
}

static void
try_action(void *arg)
{
	const Trial	 *trial = arg;
	SavedIdentity saved;

	identity_assume(&trial->rule->owner, &saved);
	action_check(trial->table, trial->rule);
	identity_restore(&saved);
}

/* What is wrong with the rule itself, or NULL.  An action is bound late, so may yet recover. */
static const char *
rule_problem(Relation table, Rule *rule)
{
	Trial			 trial = {table, rule, NIL};
	const char		*obstacle;
	const ErrorData *error;

	if ((obstacle = citus_obstacle(rule)) != NULL)
		return obstacle;
	if (!role_exists(rule->owner.role))
		return "its owner does not exist";
	if (!rule_use_current_names(rule))
		return NULL;
	if ((error = attempt(try_condition, &trial)) != NULL)
		return psprintf("its condition is not valid: %s", error->message);
	if (action_is_set(&rule->action) && (error = attempt(try_action, &trial)) != NULL)
		return psprintf("its action is not valid: %s", error->message);
	return rule_is_definition(rule) ? set_source_problem(rule) : NULL;
}

PG_FUNCTION_INFO_V1(islist_problem);

Datum
islist_problem(PG_FUNCTION_ARGS)
{
	Rule	   *rule = rule_find(PG_GETARG_INT64(0), GetActiveSnapshot());
	const char *problem = "its table does not exist";
	Relation	table;

	if (rule == NULL || rule_is_mirror_row(rule) ||
		!(rule_is_definition(rule) ? may_read_set : may_read_rule)(rule->table, rule->owner.role))
		PG_RETURN_NULL();
	if ((table = try_relation_open(rule->table, AccessShareLock)) != NULL)
	{
		problem = rule_problem(table, rule);
		if (problem == NULL && rule_needs_trigger(rule, table))
			problem = trigger_problem(table);
		relation_close(table, NoLock);
	}
	if (problem == NULL)
		PG_RETURN_NULL();
	PG_RETURN_TEXT_P(cstring_to_text(problem));
}

static void
put_fault(FunctionCallInfo fcinfo, const char *fault)
{
	put_row(fcinfo, (Datum[]){CStringGetTextDatum(fault)}, (bool[]){false});
}

static void
try_mirror(void *arg)
{
	Trial *trial = arg;
	int64  wrong = set_refresh(trial->rule, REFRESH_COUNT);

	if (wrong > 0)
		trial->faults = list_make1(psprintf("it differs from its source in " INT64_FORMAT " row%s",
											wrong, wrong == 1 ? "" : "s"));
}

/* The table's owner may have no right to the source, so we tell nothing of its rows. */
static void
verify_set(FunctionCallInfo fcinfo, Relation table, Rule *definition)
{
	Trial		trial = {table, definition, NIL};
	const char *problem = rule_problem(table, definition);

	if (problem != NULL)
		put_fault(fcinfo, psprintf("rule set \"%s\": %s", definition->name, problem));
	if (attempt(try_mirror, &trial) != NULL)
		trial.faults = list_make1("it cannot be compared with its source");
	if (trial.faults != NIL)
		put_fault(fcinfo, psprintf("rule set \"%s\": %s", definition->name,
								   (char *) linitial(trial.faults)));
}

/* Returns whether any rule needs the trigger. */
static bool
verify_rules(FunctionCallInfo fcinfo, Relation table)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "islist verify", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = CurrentMemoryContext;
	bool		  needs_trigger = false;
	RuleScan	  scan;

	rule_scan_by_table(&scan, RelationGetRelid(table), GetActiveSnapshot());
	while (rule_scan_next(&scan))
	{
		Rule	   *rule;
		const char *problem;

		MemoryContextSwitchTo(scratch);
		rule = rule_scan_read(&scan);
		needs_trigger |= rule_needs_trigger(rule, table);
		if (rule_is_definition(rule))
			verify_set(fcinfo, table, rule);
		else if (!rule_is_mirror_row(rule) && (problem = rule_problem(table, rule)) != NULL)
			put_fault(fcinfo, psprintf("rule \"%s\": %s", rule->name, problem));
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
	rule_scan_end(&scan);
	return needs_trigger;
}

/* A migration that is run again makes a trigger beside the rule that it was imported as. */
static void
verify_imports(FunctionCallInfo fcinfo, Relation table)
{
	TriggerDesc *triggers = CopyTriggerDesc(table->trigdesc);

	for (int i = 0; triggers != NULL && i < triggers->numtriggers; i++)
	{
		const Trigger *trigger = &triggers->triggers[i];
		const Rule	  *rule =
			rule_find_by_name(RelationGetRelid(table), trigger->tgname, GetActiveSnapshot());

		if (rule != NULL && rule->enabled && trigger->tgenabled != TRIGGER_DISABLED &&
			rule->action.function != NULL &&
			action_find_function(rule->action.function) == trigger->tgfoid)
			put_fault(fcinfo, psprintf("rule \"%s\" and trigger \"%s\" both call function %s",
									   rule->name, trigger->tgname, rule->action.function));
	}
}

/* Of what TimescaleDB or Citus has made of the table. */
static void
verify_clones(FunctionCallInfo fcinfo, Relation table)
{
	Oid		  chunk = generic_trigger_missing_chunk(table);
	ListCell *cell;

	if (OidIsValid(chunk))
		put_fault(
			fcinfo,
			psprintf("the table's trigger on islist.fire() is missing or disabled on chunk %s",
					 qualified_table_name(chunk)));
	if (is_citus_table(RelationGetRelid(table)) && triggers_without_set() != NIL)
		put_fault(fcinfo, "this node lacks some of the coordinator's rule sets");
	foreach(cell, citus_ask_workers(RelationGetRelid(table), "verify"))
		put_fault(fcinfo, lfirst(cell));
}

static void
try_index(void *arg)
{
	Trial *trial = arg;

	trial->faults = index_verify(trial->table, GetActiveSnapshot());
}

PG_FUNCTION_INFO_V1(islist_verify);

Datum
islist_verify(PG_FUNCTION_ARGS)
{
	Trial			 trial = {open_table_argument(fcinfo, TO_MANAGE_RULES), NULL, NIL};
	const char		*problem;
	const ErrorData *error;
	ListCell		*cell;

	begin_rows(fcinfo);
	if (alarm_trigger_is_missing(trial.table, GetActiveSnapshot()))
		put_fault(fcinfo, "the table's trigger on islist.forget_alarms() is missing");
	if (verify_rules(fcinfo, trial.table) && (problem = trigger_problem(trial.table)) != NULL)
		put_fault(fcinfo, problem);
	if (restore_left_rules_out(trial.table))
		put_fault(fcinfo,
				  "the table's trigger on islist.fire() was restored without its single rules");
	verify_clones(fcinfo, trial.table);
	verify_imports(fcinfo, trial.table);
	if (lost_set_triggers(RelationGetRelid(trial.table)) != NIL)
		put_fault(fcinfo, "a rule set has its trigger, but is missing from the catalog");
	if ((error = attempt(try_index, &trial)) != NULL)
		put_fault(fcinfo, psprintf("the index cannot be loaded: %s", error->message));
	foreach(cell, trial.faults)
		put_fault(fcinfo, lfirst(cell));
	table_close(trial.table, NoLock);
	return (Datum) 0;
}
