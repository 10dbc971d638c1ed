/*-------------------------------------------------------------------------
 *
 * values.c
 *	  Carrying constants over a change in how their type is written.
 *
 * When a label is renamed, or a row type gains or loses a field, the old texts can no longer be
 * read. So we read them before the change, and print the values after it.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "catalog/read.h"
#include "commands/values.h"
#include "common/errors.h"
#include "condition/constants.h"
#include "condition/dependency.h"

typedef struct SavedValues
{
	int64 id;
	int32 revision;
	Datum values[FLEXIBLE_ARRAY_MEMBER]; /* one for each of changing_positions() */
} SavedValues;

typedef struct Saving
{
	Dependent	 *dependent;
	List		 *positions;
	const char	 *label; /* up to its first character that quoting may change */
	MemoryContext context;
} Saving;

/* The numbers, from zero, of the constants that can hold a label or a row. */
static List *
changing_positions(const Dependent *dependent)
{
	List	 *positions = NIL;
	Oid		  previous = InvalidOid;
	bool	  changes = false;
	ListCell *cell;
	ListCell *part;

	foreach(cell, dependent->parsed.types)
	{
		if (lfirst_oid(cell) != previous)
		{
			changes = false;
			previous = lfirst_oid(cell);
			foreach(part, component_types(previous))
				changes |= get_typtype(lfirst_oid(part)) == TYPTYPE_ENUM ||
						   get_typtype(lfirst_oid(part)) == TYPTYPE_COMPOSITE;
		}
		if (changes)
			positions = lappend_int(positions, foreach_current_index(cell));
	}
	return positions;
}

static bool
may_change(const Saving *saving, const Rule *rule)
{
	ListCell *cell;

	if (list_length(rule->condition.constants) != list_length(saving->dependent->parsed.types))
		return false;
	foreach(cell, saving->positions)
	{
		const char *text = list_nth(rule->condition.constants, lfirst_int(cell));

		if (text != NULL && strstr(text, saving->label) != NULL)
			return true;
	}
	return false;
}

static void
save_rule(const Saving *saving, const Rule *rule)
{
	Dependent	*dependent = saving->dependent;
	SavedValues *saved =
		MemoryContextAllocZero(saving->context, offsetof(SavedValues, values) +
													sizeof(Datum) * list_length(saving->positions));
	SavedIdentity identity;
	MemoryContext caller;
	ListCell	 *cell;

	saved->id = rule->version.id;
	saved->revision = rule->revision;
	identity_assume_canonical(rule->owner.role, &identity);
	foreach(cell, saving->positions)
	{
		const char *text = list_nth(rule->condition.constants, lfirst_int(cell));
		Oid			type = list_nth_oid(dependent->parsed.types, lfirst_int(cell));
		Datum		value;

		if (text == NULL)
			continue;
		value = constant_read(type, text);
		caller = MemoryContextSwitchTo(saving->context);
		saved->values[foreach_current_index(cell)] =
			datumCopy(value, get_typbyval(type), get_typlen(type));
		MemoryContextSwitchTo(caller);
	}
	identity_restore(&identity);

	caller = MemoryContextSwitchTo(saving->context);
	dependent->values = lappend(dependent->values, saved);
	MemoryContextSwitchTo(caller);
}

static void
save_all(void *arg)
{
	const Saving *saving = arg;
	const Rule	 *sample = saving->dependent->rule;
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "islist values", ALLOCSET_DEFAULT_SIZES);
	Snapshot latest = RegisterSnapshot(GetLatestSnapshot());
	RuleScan scan;

	rule_scan_by_signature(&scan, sample->table, sample->signature, latest);
	while (rule_scan_next(&scan))
	{
		MemoryContext caller = MemoryContextSwitchTo(scratch);
		const Rule	 *rule = rule_scan_read(&scan);

		if (may_change(saving, rule))
			save_rule(saving, rule);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
	rule_scan_end(&scan);
	UnregisterSnapshot(latest);
	MemoryContextDelete(scratch);
}

/* Read the constants that may have a label, or all if that is NULL, unless we have already. */
void
values_save(Dependent *dependent, const char *label, MemoryContext context)
{
	Saving saving = {dependent, NIL, label ? pnstrdup(label, strcspn(label, "\"\\")) : "", context};
	MemoryContext caller;

	if (dependent->positions != NIL || (saving.positions = changing_positions(dependent)) == NIL)
		return;
	caller = MemoryContextSwitchTo(context);
	dependent->positions = list_copy(saving.positions);
	MemoryContextSwitchTo(caller);
	(void) attempt(save_all, &saving);
}

/*
 * The latest version of the nth rule whose constants were saved, with their new texts.  NULL if
 * those are no different, or the rule has been redefined meanwhile.
 */
Rule *
values_reprint(const Dependent *dependent, int n)
{
	const SavedValues *saved = list_nth(dependent->values, n);
	Rule			  *rule = rule_find_latest(saved->id);
	bool			   differs = false;
	SavedIdentity	   identity;
	ListCell		  *cell;

	if (rule == NULL || rule->revision != saved->revision)
		return NULL;
	identity_assume_canonical(GetUserId(), &identity);
	foreach(cell, dependent->positions)
	{
		ListCell *constant = list_nth_cell(rule->condition.constants, lfirst_int(cell));
		char	 *old = lfirst(constant);

		if (old == NULL)
			continue;
		lfirst(constant) = constant_print(list_nth_oid(dependent->parsed.types, lfirst_int(cell)),
										  saved->values[foreach_current_index(cell)]);
		differs |= strcmp(old, lfirst(constant)) != 0;
	}
	identity_restore(&identity);
	return differs ? rule : NULL;
}
