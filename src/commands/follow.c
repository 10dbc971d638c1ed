/*-------------------------------------------------------------------------
 *
 * follow.c
 *	  Dropping or rewriting the rules that a schema change has affected.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "commands/ddl.h"
#include "common/errors.h"
#include "compat.h"
#include "index/index.h"

/* What becomes of the rules of one signature. */
typedef struct Outcome
{
	const Affected *affected;
	bool			drop;
	Shape			shape;
	char		   *function;
} Outcome;

/* The first of some objects that the rules use, or NULL.  A table covers its columns. */
static const ObjectAddress *
first_used(const Affected *affected, List *objects)
{
	List	 *used = expression_dependencies(affected->parsed.expr, affected->sample->table);
	ListCell *x;
	ListCell *y;

	used = add_dependency(used, ProcedureRelationId, affected->function, 0);
	foreach(x, objects)
	{
		const ObjectAddress *object = lfirst(x);

		foreach(y, used)
		{
			const ObjectAddress *other = lfirst(y);

			if (object->classId == other->classId && object->objectId == other->objectId &&
				(object->objectSubId == other->objectSubId || object->objectSubId == 0))
				return object;
		}
	}
	return NULL;
}

/* Returns false if another transaction has changed the rule meanwhile. */
static bool
apply_outcome(const Outcome *outcome, Rule *rule)
{
	if (outcome->drop)
		return rule_delete(rule);
	rule->condition.shape = outcome->shape;
	if (outcome->function != NULL)
		rule->action.function = outcome->function;
	return rule_update(rule, false);
}

/* Returns the number of rules. */
static int64
apply_to_all(const Outcome *outcome)
{
	const Rule	 *sample = outcome->affected->sample;
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "islist rewrite", ALLOCSET_DEFAULT_SIZES);
	Snapshot latest = RegisterSnapshot(GetLatestSnapshot());
	int64	 count = 0;
	RuleScan scan;

	index_note_schema_change();
	rule_scan_by_signature(&scan, sample->table, sample->signature, latest);
	while (rule_scan_next(&scan))
	{
		MemoryContext caller = MemoryContextSwitchTo(scratch);
		Rule		 *rule = rule_scan_read(&scan);

		while (rule != NULL && rule->signature == sample->signature &&
			   !apply_outcome(outcome, rule))
			rule = rule_find_latest(rule->version.id);
		count++;
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
	rule_scan_end(&scan);
	UnregisterSnapshot(latest);
	MemoryContextDelete(scratch);
	return count;
}

/*
 * pg_restore --clean drops objects in an order that knows nothing of rules, and is about to
 * drop the rules too.  Its scripts can be told by their settings.
 */
static bool
is_restoring(void)
{
	return !check_function_bodies && identity_current().search_path[0] == '\0';
}

static void
drop_rules(const Affected *affected, const char *description, bool cascade)
{
	const Rule *sample = affected->sample;
	char	   *table = get_rel_name(sample->table);
	int64		count;

	if (!cascade && is_restoring())
		return;
	if (!cascade)
		ereport(ERROR, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
				errmsg("cannot drop %s because rule \"%s\" on table \"%s\" depends on it",
					   description, sample->name, table),
				errhint("Use DROP ... CASCADE to drop the dependent rules too."));

	count = apply_to_all(&(Outcome){.affected = affected, .drop = true});
	if (count > 1)
		ereport(NOTICE,
				errmsg_plural("drop cascades to rule \"%s\" and %lld other rule on table \"%s\"",
							  "drop cascades to rule \"%s\" and %lld other rules on table \"%s\"",
							  count - 1, sample->name, (long long) count - 1, table));
	else
		ereport(NOTICE,
				errmsg("drop cascades to rule \"%s\" on table \"%s\"", sample->name, table));
}

static List *
print_values(const RuleValues *values, List *types)
{
	List		 *texts = NIL;
	SavedIdentity saved;

	identity_assume_canonical(GetUserId(), &saved);
	for (int i = 0; i < list_length(types); i++)
	{
		Oid	 output;
		bool varlena;

		getTypeOutputInfo(list_nth_oid(types, i), &output, &varlena);
		texts = lappend(texts, OidOutputFunctionCall(output, values->values[i]));
	}
	identity_restore(&saved);
	return texts;
}

static void
rewrite_constants(const Affected *affected)
{
	ListCell *cell;

	foreach(cell, affected->values)
	{
		const RuleValues *values = lfirst(cell);
		Rule			 *rule;

		index_note_schema_change();
		while ((rule = rule_find_latest(values->id)) != NULL && rule->revision == values->revision)
		{
			rule->condition.constants = print_values(values, affected->parsed.types);
			if (rule_update(rule, false))
				break;
		}
	}
}

static void
parse_again(void *arg)
{
	Affected *affected = arg;
	Relation  table = table_open(affected->sample->table, AccessShareLock);

	affected->parsed = shape_parse(table, &affected->sample->condition.shape);
	table_close(table, NoLock);
}

/* Returns whether the rules use what was redefined.  A new type for a column must suit them. */
static bool
check_redefinition(const SchemaChange *change, Affected *affected)
{
	ErrorData *error = attempt(parse_again, affected);

	if (error != NULL && IsA(change->statement, AlterTableStmt))
		ereport(ERROR, errcode(error->sqlerrcode),
				errmsg("cannot alter a column used by rule \"%s\" on table \"%s\"",
					   affected->sample->name, get_rel_name(affected->sample->table)),
				errdetail("Its condition would not be valid: %s.", error->message),
				errhint("Alter or drop the rule first."));
	affected->function = InvalidOid;
	return error == NULL && first_used(affected, change->redefined) != NULL;
}

static void
follow(SchemaChange *change, Affected *affected, bool cascade)
{
	const Rule			*sample = affected->sample;
	const ObjectAddress *dropped =
		affected->parsed.expr ? first_used(affected, change->dropped) : NULL;
	Outcome outcome = {.affected = affected};
	bool	refile;

	if (dropped != NULL)
	{
		drop_rules(affected, ((const DroppedObject *) dropped)->description, cascade);
		return;
	}
	refile = affected->reparse && check_redefinition(change, affected);
	if (affected->parsed.expr == NULL)
		return;

	rewrite_constants(affected);
	outcome.shape = shape_deparse(sample->table, &affected->parsed);
	if (OidIsValid(affected->function))
		outcome.function = action_function_name(affected->function);
	if (refile || !shape_equal(&outcome.shape, &sample->condition.shape) ||
		(outcome.function != NULL && strcmp(outcome.function, sample->action.function) != 0))
		apply_to_all(&outcome);
}

void
follow_change(SchemaChange *change, bool cascade)
{
	ListCell *cell;

	if ((change->affected == NIL && change->dropped == NIL) || !catalog_is_complete())
		return;
	CommandCounterIncrement();

	foreach(cell, change->affected)
	{
		if (table_exists(((Affected *) lfirst(cell))->sample->table))
			follow(change, lfirst(cell), cascade);
	}
	foreach(cell, change->dropped)
	{
		const DroppedObject *object = lfirst(cell);

		if (object->is_table)
		{
			rule_delete_all(object->address.objectId, true);
			index_forget(object->address.objectId);
		}
	}
}
