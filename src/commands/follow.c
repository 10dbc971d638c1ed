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
#include "catalog/pg_operator.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "catalog/names.h"
#include "catalog/privileges.h"
#include "catalog/restore.h"
#include "catalog/write.h"
#include "commands/follow.h"
#include "common/errors.h"
#include "common/locks.h"
#include "compat.h"
#include "condition/dependency.h"
#include "store/registry.h"
#include "sync/filer.h"

/* What becomes of the rules of one signature. */
typedef struct Outcome
{
	const Affected *affected;
	bool			drop;
	bool			check_values;
	Shape			shape;
	ParsedShape		parsed; /* the shape, read back */
	char		   *function;
} Outcome;

/* The first of some objects that the rules use, or NULL.  A table covers its columns. */
const ObjectAddress *
first_used(const Affected *affected, List *objects)
{

	ListCell *x;
	ListCell *y;

	foreach(x, objects)
	{
		const ObjectAddress *object = lfirst(x);

		foreach(y, affected->dependencies)
		{
			const ObjectAddress *other = lfirst(y);

			if (object->classId == other->classId && object->objectId == other->objectId &&
				(object->objectSubId == other->objectSubId || object->objectSubId == 0))
				return object;
		}
	}
	return NULL;
}

static void
check_values(const Rule *rule)
{
	Relation		 table = table_open(rule->table, AccessShareLock);
	RuleErrorContext context;

	push_rule_context(&context, "condition", rule->name, rule->table);
	template_check(table, &rule->condition, &rule->owner);
	pop_error_context(&context);
	table_close(table, NoLock);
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
	if (outcome->check_values)
		check_values(rule);
	return rule_update(rule, false);
}

/* Two commands that rewrote the same shape at once would each undo the other's part. */
static void
begin_rewriting(const Rule *sample)
{
	const Rule *latest;

	lock_acquire(LOCK_TO_REWRITE, sample->table, 0, true);
	latest = rule_find_latest(sample->version.id);
	if (latest != NULL && latest->revision == sample->revision &&
		latest->signature != sample->signature)
		ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
				errmsg("could not serialize access due to a concurrent schema change"),
				errdetail("Another command has rewritten rule \"%s\".", sample->name));
	index_note_schema_change();
}

/* Returns the number of rules. */
static int64
apply_to_all(const Outcome *outcome)
{
	const Rule	 *sample = outcome->affected->sample;
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "islist rewrite", ALLOCSET_DEFAULT_SIZES);
	Snapshot latest;
	int64	 count = 0;
	RuleScan scan;

	begin_rewriting(sample);
	latest = RegisterSnapshot(GetLatestSnapshot());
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

static void
refuse_or_cascade(const Affected *affected, const char *description, bool cascade)
{
	const Rule *sample = affected->sample;
	char	   *table = get_rel_name(sample->table);
	int64		count;

	/*
	 * A restore with --clean drops objects in an order that knows nothing of rules, and them too.
	 */
	if (!cascade && has_restore_settings())
	{
		index_forget(sample->table);
		return;
	}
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
	Outcome *outcome = arg;
	Relation table = table_open(outcome->affected->sample->table, AccessShareLock);

	outcome->parsed = shape_parse(table, &outcome->shape);
	table_close(table, NoLock);
}

/* The rules must suit a new type of their column, and are filed again. */
static void
follow_redefinition(const SchemaChange *change, const Affected *affected)
{
	const Rule *sample = affected->sample;
	Outcome		outcome = {
			.affected = affected, .check_values = true, .shape = sample->condition.shape};
	const ErrorData *error = attempt(parse_again, &outcome);

	if (error != NULL)
		ereport(ERROR, errcode(error->sqlerrcode),
				errmsg("cannot alter a %s used by rule \"%s\" on table \"%s\"",
					   IsA(change->statement, AlterTableStmt) ? "column" : "function", sample->name,
					   get_rel_name(sample->table)),
				errdetail("Its condition would not be valid: %s.", error->message),
				errhint("Alter or drop the rule first."));
	outcome.shape = shape_deparse(sample->table, &outcome.parsed);
	apply_to_all(&outcome);

	/* Old versions have values in the layout that a row type had. */
	if (IsA(change->statement, AlterTableStmt))
		index_forget(sample->table);
}

/* Does the new text still stand for the objects that the old one did? */
static bool
means_the_same(Outcome *outcome)
{
	Oid		  table = outcome->affected->sample->table;
	ListCell *cell;

	if (attempt(parse_again, outcome) != NULL)
		return false;
	foreach(cell, expression_dependencies(outcome->parsed.expr, table))
	{
		Oid class_id = ((ObjectAddress *) lfirst(cell))->classId;

		if ((class_id == ProcedureRelationId || class_id == OperatorRelationId) &&
			first_used(outcome->affected, list_make1(lfirst(cell))) == NULL)
			return false;
	}
	return true;
}

static void
follow_names(const SchemaChange *change, const Affected *affected, bool cascade)
{
	const Rule *sample = affected->sample;
	Outcome		outcome = {.affected = affected,
						   .shape = shape_deparse(sample->table, &affected->parsed)};

	if (!means_the_same(&outcome))
	{
		if (change->dropped == NIL)
			ereport(
				ERROR, errcode(ERRCODE_AMBIGUOUS_FUNCTION),
				errmsg("this command would change the meaning of rule \"%s\" on table \"%s\"",
					   sample->name, get_rel_name(sample->table)),
				errdetail(
					"A name in its condition would stand for another function or operator, or for several."),
				errhint("Choose another name, or drop the rule and create it again afterwards."));
		refuse_or_cascade(
			affected, ((const DroppedObject *) linitial(change->dropped))->description, cascade);
		return;
	}

	rewrite_constants(affected);
	if (OidIsValid(affected->function))
		outcome.function = action_function_name(affected->function);
	if (!shape_equal(&outcome.shape, &sample->condition.shape) ||
		(outcome.function != NULL && strcmp(outcome.function, sample->action.function) != 0))
		apply_to_all(&outcome);
}

static void
follow(const SchemaChange *change, const Affected *affected, bool cascade)
{
	const ObjectAddress *dropped = first_used(affected, change->dropped);

	if (dropped != NULL)
		refuse_or_cascade(affected, ((const DroppedObject *) dropped)->description, cascade);
	else if (affected->reparse)
		follow_redefinition(change, affected);
	else if (affected->parsed.expr != NULL)
		follow_names(change, affected, cascade);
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
