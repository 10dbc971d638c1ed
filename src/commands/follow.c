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
#include "catalog/pg_constraint.h"
#include "storage/lmgr.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "alarms/regroup.h"
#include "catalog/names.h"
#include "catalog/objects.h"
#include "catalog/privileges.h"
#include "catalog/read.h"
#include "catalog/restore.h"
#include "catalog/write.h"
#include "commands/follow.h"
#include "commands/mentions.h"
#include "commands/suspend.h"
#include "commands/values.h"
#include "common/errors.h"
#include "common/locks.h"
#include "condition/alarm.h"
#include "condition/normalise.h"
#include "placement/template.h"
#include "store/registry.h"
#include "sync/filer.h"

/* The texts that the rules of one signature are to have. */
typedef struct Rewrite
{
	const Dependent *dependent;
	Shape			 shape;
	char			*function;
	bool			 agrees; /* does the shape give the tree that it used to? */
	const Node		*statement;
} Rewrite;

/* Does something to a rule.  Returns false if another transaction has changed it meanwhile. */
typedef bool (*RuleStep)(const Rewrite *rewrite, Rule *rule);

/* Raise the error, if any, that loading the rule would. */
static bool
check_rule(const Rewrite *rewrite, Rule *rule)
{
	Relation		 table = table_open(rule->table, AccessShareLock);
	RuleErrorContext context;

	push_rule_context(&context, "condition", rule->name, rule->table);
	template_check(table, &rule->condition, &rule->owner);
	pop_error_context(&context);
	table_close(table, NoLock);
	return true;
}

static bool
drop_rule(const Rewrite *rewrite, Rule *rule)
{
	return rule_delete(rule);
}

/* A new version is filed afresh, even if its texts are the same. */
static bool
rewrite_rule(const Rewrite *rewrite, Rule *rule)
{
	rule->condition.shape = rewrite->shape;
	rule->action.function = rewrite->function;
	if (rewrite->dependent->changes != 0)
		check_rule(rewrite, rule);
	return rule_update(rule, false);
}

static bool
regroup_rule(const Rewrite *rewrite, Rule *rule)
{
	rule->condition.shape = rewrite->shape;
	alarm_regroup(rule, rewrite->statement);
	return true;
}

/*
 * Take a step for each rule of a signature, as now committed.  Returns how many there were, without
 * the mirror rows.
 */
static int64
for_each_rule(const Rewrite *rewrite, RuleStep step)
{
	const Rule	 *first = rewrite->dependent->rule;
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "islist rewrite", ALLOCSET_DEFAULT_SIZES);
	Snapshot latest = RegisterSnapshot(GetLatestSnapshot());
	int64	 count = 0;
	RuleScan scan;

	rule_scan_by_signature(&scan, first->table, first->signature, latest);
	while (rule_scan_next(&scan))
	{
		MemoryContext caller = MemoryContextSwitchTo(scratch);
		Rule		 *rule = rule_scan_read(&scan);

		count += !rule_is_mirror_row(rule);
		while (rule != NULL && rule->signature == first->signature && !step(rewrite, rule))
			rule = rule_find_latest(rule->version.id);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
	rule_scan_end(&scan);
	UnregisterSnapshot(latest);
	MemoryContextDelete(scratch);
	return count;
}

/* Two commands that rewrote one shape at once would each undo the other's part. */
static void
report_concurrent_rewrite(const Rule *rule)
{
	ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
			errmsg("could not serialize access due to a concurrent schema change"),
			errdetail("Another command has rewritten rule \"%s\".", rule->name));
}

static bool
is_being_rewritten(Oid table)
{
	if (!lock_acquire(LOCK_TO_REWRITE, table, 0, false))
		return true;
	lock_release(LOCK_TO_REWRITE, table, 0);
	return false;
}

/*
 * Lock the table, and return whether it is still there.  The rule shows whether another command has
 * rewritten its signature.  If it has been dropped or redefined, we go by whether any is left.
 */
static bool
begin_rewriting(const Rule *rule)
{
	bool		contended = is_being_rewritten(rule->table);
	const Rule *latest;

	LockRelationOid(rule->table, AccessShareLock);
	lock_acquire(LOCK_TO_REWRITE, rule->table, 0, true);
	AcceptInvalidationMessages();
	index_note_schema_change();
	if (!table_exists(rule->table))
		return false;

	latest = rule_find_latest(rule->version.id);
	if (latest != NULL && latest->revision == rule->revision
			? latest->signature != rule->signature
			: contended && rule_find_by_signature(&(SignatureKey){rule->signature, rule->table},
												  SnapshotSelf) == NULL)
		report_concurrent_rewrite(rule);
	return true;
}

static void
report_dependent(const Rule *rule, const char *dropped)
{
	ereport(ERROR, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
			errmsg("cannot drop %s because rule \"%s\" on table \"%s\" depends on it", dropped,
				   rule->name, get_rel_name(rule->table)),
			errhint("Use DROP ... CASCADE to drop the dependent rules too."));
}

/* For DROP INDEX CONCURRENTLY, which commits halfway, and so must be refused before its end. */
void
refuse_drops(const SchemaChange *change)
{
	ListCell *cell;

	foreach(cell, change->dependents)
	{
		const Dependent *dependent = lfirst(cell);

		if (dependent->dropped != NULL)
			report_dependent(dependent->rule, dependent->dropped);
	}
}

static void
refuse_or_cascade(const Dependent *dependent, const char *dropped, bool cascade)
{
	const Rule *rule = dependent->rule;
	char	   *table = get_rel_name(rule->table);
	int64		count;

	if (!cascade && !has_restore_settings())
		report_dependent(rule, dropped);
	if (!begin_rewriting(rule))
		return;
	if (!cascade)
	{
		suspend_rules(dependent, dropped);
		return;
	}

	count = for_each_rule(&(Rewrite){.dependent = dependent}, drop_rule);

	/* A set is reported by its definition, unless single rules have the signature of its rows. */
	if (rule_is_mirror_row(rule) && count++ == 0)
		return;
	if (count > 1)
		ereport(NOTICE,
				errmsg_plural("drop cascades to rule \"%s\" and %lld other rule on table \"%s\"",
							  "drop cascades to rule \"%s\" and %lld other rules on table \"%s\"",
							  count - 1, rule->name, (long long) count - 1, table));
	else
		ereport(NOTICE, errmsg("drop cascades to rule \"%s\" on table \"%s\"", rule->name, table));
}

void
report_changed_meaning(const Rule *rule)
{
	ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_FUNCTION),
			errmsg("this command would change the meaning of rule \"%s\" on table \"%s\"",
				   rule->name, get_rel_name(rule->table)),
			errdetail("A function, operator or cast in its condition would stand for another, for "
					  "several or for none."),
			errhint("Drop the rule first, and create it again afterwards."));
}

static void
read_back(void *arg)
{
	Rewrite	   *rewrite = arg;
	ParsedShape again = shape_read(rewrite->dependent->rule->table, &rewrite->shape);

	rewrite->agrees = shapes_agree(&rewrite->dependent->parsed, &again);
}

static void
print_with_new_names(void *arg)
{
	Rewrite *rewrite = arg;

	rewrite->shape = shape_deparse(rewrite->dependent->rule->table, &rewrite->dependent->parsed);
	read_back(rewrite);
}

/* Operators and casts are chosen again for a new type, as they are in a CHECK constraint. */
static void
print_with_new_types(void *arg)
{
	Rewrite	   *rewrite = arg;
	Oid			table = rewrite->dependent->rule->table;
	ParsedShape parsed = shape_read(table, &rewrite->shape);

	if (rewrite->dependent->values != NIL)
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("its constants cannot follow a change of fields and of a field's type at once"));
	alarm_check_types(parsed.expr);
	parsed.expr = condition_normalise(parsed.expr);
	rewrite->shape = shape_print(table, &parsed);
}

static void
rewrite_constants(const Rewrite *rewrite)
{
	const Dependent *dependent = rewrite->dependent;
	MemoryContext	 scratch =
		AllocSetContextCreate(CurrentMemoryContext, "islist rewrite", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);

	for (int i = 0; i < list_length(dependent->values); i++)
	{
		Rule *rule;

		while ((rule = values_reprint(dependent, i)) != NULL)
		{
			Rule after = *rule;

			if (rule->signature != dependent->rule->signature)
				report_concurrent_rewrite(rule);
			after.condition.shape = rewrite->shape;
			check_rule(rewrite, &after);
			if (rule_update(rule, false))
				break;
		}
		MemoryContextReset(scratch);
	}
	MemoryContextSwitchTo(caller);
}

static void
follow_new_type(Rewrite *rewrite)
{
	const Rule		*rule = rewrite->dependent->rule;
	const ErrorData *error;

	if (!begin_rewriting(rule))
		return;
	if ((error = attempt(print_with_new_types, rewrite)) != NULL)
		ereport(ERROR, errcode(error->sqlerrcode),
				errmsg("cannot alter a column used by rule \"%s\" on table \"%s\"", rule->name,
					   get_rel_name(rule->table)),
				errdetail("Its condition would not be valid: %s.", error->message),
				errhint("Alter or drop the rule first."));
	if (alarm_call_arguments(rewrite->dependent->parsed.expr) != NIL)
		for_each_rule(rewrite, regroup_rule);
	for_each_rule(rewrite, rewrite_rule);

	/* Old versions have values in the layout that a row type had. */
	index_forget(rule->table);
}

/* Rules are written only if they would otherwise behave differently. */
static void
follow_same_types(const SchemaChange *change, Rewrite *rewrite, bool cascade)
{
	const Dependent *dependent = rewrite->dependent;
	const Rule		*rule = dependent->rule;
	bool must_check = (dependent->changes & CHANGES_CONSTRAINTS) && dependent->parsed.types != NIL;
	bool must_write;

	(void) attempt(read_back, rewrite);
	must_write =
		!rewrite->agrees || (dependent->changes & CHANGES_RESULTS) ||
		(rewrite->function != NULL && strcmp(rewrite->function, rule->action.function) != 0);
	if ((must_write || must_check || dependent->values != NIL) && !begin_rewriting(rule))
		return;
	if (!rewrite->agrees)
		(void) attempt(print_with_new_names, rewrite);
	if (!rewrite->agrees)
	{
		if (change->dropped_aid == NULL)
			report_changed_meaning(rule);
		refuse_or_cascade(dependent, change->dropped_aid, cascade);
		return;
	}

	rewrite_constants(rewrite);
	if ((dependent->changes & CHANGES_VALUES) &&
		alarm_call_arguments(dependent->parsed.expr) != NIL)
		for_each_rule(rewrite, regroup_rule);
	if (must_write)
		for_each_rule(rewrite, rewrite_rule);
	else if (must_check)
		for_each_rule(rewrite, check_rule);
}

static void
follow(const SchemaChange *change, const Dependent *dependent, bool cascade)
{
	const Rule *rule = dependent->rule;
	Rewrite		rewrite = {dependent, rule->condition.shape, rule->action.function,
						   .statement = change->statement};

	if (dependent->dropped != NULL)
		refuse_or_cascade(dependent, dependent->dropped, cascade);
	else if (dependent->parsed.expr != NULL)
	{
		if (OidIsValid(dependent->function))
			rewrite.function = action_function_name(dependent->function);
		if (dependent->changes & CHANGES_TYPE)
			follow_new_type(&rewrite);
		else
			follow_same_types(change, &rewrite, cascade);
	}
	dependencies_forget_signature(rule->table, rule->signature);
}

/* The server keeps a domain's checks with functions inlined, even after those are replaced. */
static void
forget_domain_checks(const SchemaChange *change)
{
	int		  changes = 0;
	ListCell *cell;

	foreach(cell, change->dependents)
		changes |= ((Dependent *) lfirst(cell))->changes;
	if (changes & CHANGES_CONSTRAINTS)
	{
		CacheInvalidateCatalog(ConstraintRelationId);
		CommandEndInvalidationMessages();
	}
}

/* For the end of a command.  Raises an error if it must not stand. */
void
follow_change(SchemaChange *change, bool cascade)
{
	MemoryContext scratch;
	ListCell	 *cell;

	if ((change->dependents == NIL && change->dropped_tables == NIL && change->mentions == NIL) ||
		!catalog_is_complete())
		return;
	forget_domain_checks(change);
	CommandCounterIncrement();

	scratch = AllocSetContextCreate(CurrentMemoryContext, "islist follow", ALLOCSET_DEFAULT_SIZES);
	foreach(cell, change->dependents)
	{
		MemoryContext caller = MemoryContextSwitchTo(scratch);

		if (table_exists(((Dependent *) lfirst(cell))->rule->table))
			follow(change, lfirst(cell), cascade);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
	foreach(cell, change->dropped_tables)
	{
		MemoryContext caller = MemoryContextSwitchTo(scratch);

		rule_delete_all(lfirst_oid(cell), true);
		index_forget(lfirst_oid(cell));
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
	mentions_check(change);
}
