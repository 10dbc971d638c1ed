/*-------------------------------------------------------------------------
 *
 * suspend.c
 *	  Rules that have lost an object to a script of pg_dump's.
 *
 * A restore with --clean drops objects in an order that knows nothing of rules, so we cannot refuse
 * it.  It drops the triggers first, and then the broken rules are in no writer's way.  But any
 * session can have the settings of such a script.  If a writer would fail, we disable the rules,
 * say so, and enable them again if this session goes on to make what they lack.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_inherits.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/objects.h"
#include "catalog/read.h"
#include "catalog/write.h"
#include "commands/suspend.h"
#include "condition/dependency.h"
#include "store/registry.h"
#include "sync/filer.h"

/* The rules of one signature that this session has disabled. */
typedef struct Suspension
{
	MemoryContext context;
	SignatureKey  key;
	List		 *versions; /* of RuleVersion, as we left them */
} Suspension;

static List *suspensions;

/* Does a write to the table, or to a partition of it, call islist.fire()? */
static bool
fires_rules(Oid relid)
{
	bool	  found = false;
	ListCell *cell;

	foreach(cell, find_all_inheritors(relid, AccessShareLock, NULL))
	{
		Relation table = table_open(lfirst_oid(cell), NoLock);

		for (int i = 0; table->trigdesc != NULL && i < table->trigdesc->numtriggers; i++)
			found |= table->trigdesc->triggers[i].tgfoid == catalog_get().fire;
		table_close(table, NoLock);
	}
	return found;
}

static void
disable(Suspension *suspension, Rule *rule)
{
	MemoryContext caller;

	for (; rule != NULL && rule->enabled && rule->signature == suspension->key.signature;
		 rule = rule_find_latest(rule->version.id))
	{
		rule->enabled = false;
		if (!rule_update(rule, false))
			continue;
		caller = MemoryContextSwitchTo(suspension->context);
		suspension->versions =
			lappend(suspension->versions,
					memcpy(palloc(sizeof(RuleVersion)), &rule->version, sizeof(RuleVersion)));
		MemoryContextSwitchTo(caller);
		return;
	}
}

/* Returns the number of rules that were enabled. */
static int
disable_all(const SignatureKey *key)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "islist suspension", ALLOCSET_SMALL_SIZES);
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "islist rewrite", ALLOCSET_DEFAULT_SIZES);
	Suspension	 *suspension = MemoryContextAlloc(context, sizeof(Suspension));
	Snapshot	  latest = RegisterSnapshot(GetLatestSnapshot());
	MemoryContext caller = CurrentMemoryContext;
	RuleScan	  scan;

	*suspension = (Suspension){context, *key, NIL};
	rule_scan_by_signature(&scan, (Oid) key->table, key->signature, latest);
	while (rule_scan_next(&scan))
	{
		MemoryContextSwitchTo(scratch);
		disable(suspension, rule_scan_read(&scan));
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
	rule_scan_end(&scan);
	UnregisterSnapshot(latest);

	MemoryContextSwitchTo(TopMemoryContext);
	suspensions = lappend(suspensions, suspension);
	MemoryContextSetParent(context, TopMemoryContext);
	MemoryContextSwitchTo(caller);
	return list_length(suspension->versions);
}

void
suspend_rules(const Dependent *dependent, const char *dropped)
{
	const Rule *rule = dependent->rule;
	int			count;

	index_note_schema_change();
	dependencies_record(rule->table, rule->signature, NULL, NULL);
	if (!fires_rules(rule->table))
		index_forget(rule->table);
	else if ((count = disable_all(&dependent->key)) > 0)
		ereport(WARNING, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
				errmsg_plural("disabled %d rule on table \"%s\" that depends on %s",
							  "disabled %d rules on table \"%s\" that depend on %s", count, count,
							  get_rel_name(rule->table), dropped),
				errdetail("Rule \"%s\" depends on it.", rule->name),
				errhint("Create it again in this session, or enable the rules afterwards."));
}

/* Enable the rules that nobody has changed since. */
static void
enable_all(const Suspension *suspension)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "islist rewrite", ALLOCSET_DEFAULT_SIZES);
	ListCell *cell;

	foreach(cell, suspension->versions)
	{
		RuleVersion	 *version = lfirst(cell);
		MemoryContext caller = MemoryContextSwitchTo(scratch);
		Rule		 *rule = rule_find_latest(version->id);

		if (rule != NULL && rule->version.xmin == version->xmin &&
			ItemPointerEquals(&rule->version.tid, &version->tid))
		{
			rule->enabled = true;
			(void) rule_update(rule, false);
		}
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
}

/* For the end of each command. */
void
resume_rules(void)
{
	ListCell *cell;

	if (suspensions == NIL || !catalog_is_complete())
		return;
	CommandCounterIncrement();
	foreach(cell, suspensions)
	{
		Suspension *suspension = lfirst(cell);
		const Rule *rule = rule_find_by_signature(&suspension->key, SnapshotSelf);

		if (rule != NULL &&
			has_dependency(dependencies_read(rule), &(ObjectAddress){.classId = CLASS_UNREADABLE}))
			continue;
		enable_all(suspension);
		suspensions = foreach_delete_current(suspensions, cell);
		MemoryContextDelete(suspension->context);
	}
}
