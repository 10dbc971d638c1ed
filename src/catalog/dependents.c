/*-------------------------------------------------------------------------
 *
 * dependents.c
 *	  Finding the rules that use an object.
 *
 * That is one look-up in islist.dependency.  Until the extension has been updated there is no such
 * table, and each command that needs it works out the same in memory.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "catalog/dependencies.h"
#include "catalog/dependents.h"
#include "catalog/names.h"
#include "catalog/objects.h"
#include "catalog/read.h"
#include "common/cache.h"
#include "condition/dependency.h"

typedef struct UsedObject
{
	ObjectAddress object;
	List		 *keys; /* of SignatureKey */
} UsedObject;

/* A rule for each of some signatures that has any. */
static List *
find_rules(List *keys, Snapshot snapshot)
{
	List	 *rules = NIL;
	ListCell *cell;

	foreach(cell, keys)
	{
		Rule *rule = rule_find_by_signature(lfirst(cell), snapshot);

		if (rule != NULL)
			rules = lappend(rules, rule);
	}
	return rules;
}

static void
learn_use(DependentSearch *search, SignatureKey *key, const ObjectAddress *object)
{
	bool		  found;
	UsedObject	 *used = hash_search(search->by_object, object, HASH_ENTER, &found);
	MemoryContext caller = MemoryContextSwitchTo(search->context);

	used->keys = lappend(found ? used->keys : NIL, key);
	MemoryContextSwitchTo(caller);
}

/* Of the actions we learn only this rule's, since to read all would take too long. */
static void
learn_signature(DependentSearch *search, const Rule *rule)
{
	bool		  found;
	SignatureKey *key = hash_search(
		search->signatures, &(SignatureKey){rule->signature, rule->table}, HASH_ENTER, &found);
	List	 *objects;
	ListCell *cell;

	if (found)
		return;
	objects = dependencies_read(rule);
	foreach(cell, objects)
		learn_use(search, key, lfirst(cell));
	foreach(cell, rule->action.statement ? statement_names(rule->action.statement) : NIL)
		learn_use(search, key, &(ObjectAddress){CLASS_NAME, lfirst_oid(cell), 0});

	/* Parsing takes no lock, so a rename may commit under it.  Then it has rewritten the rule. */
	if (has_dependency(objects, &(ObjectAddress){.classId = CLASS_UNREADABLE}) &&
		(rule = rule_find_latest(rule->version.id)) != NULL)
		learn_signature(search, rule);
}

static void
learn_all(DependentSearch *search)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "islist dependents", ALLOCSET_DEFAULT_SIZES);
	ListCell *cell;

	if (search->signatures == NULL)
	{
		search->by_object = create_hash_table("islist objects", 64, sizeof(ObjectAddress),
											  sizeof(UsedObject), search->context);
		search->signatures = create_hash_table("islist signatures", 64, sizeof(SignatureKey),
											   sizeof(SignatureKey), search->context);
	}
	foreach(cell, rule_one_of_each_shape())
	{
		MemoryContext caller = MemoryContextSwitchTo(scratch);

		learn_signature(search, lfirst(cell));
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
	MemoryContextDelete(scratch);
}

/* What a shape lacked may have been created since. */
static void
retry_unreadable(void)
{
	ListCell *cell;

	foreach(cell, find_rules(dependencies_scan(&(ObjectAddress){.classId = CLASS_UNREADABLE}),
							 SnapshotSelf))
		dependencies_retry(lfirst(cell));
}

static void
get_ready(DependentSearch *search)
{
	if (search->ready)
		return;
	if (search->by_object == NULL && catalog_is_updated())
	{
		dependencies_complete();
		retry_unreadable();
	}
	else
		learn_all(search);
	search->ready = true;
}

/*
 * The SignatureKeys that may use an object, some perhaps twice.  Waits for no table of the users',
 * and does not advance the command counter.
 */
List *
dependents_scan(DependentSearch *search, const ObjectAddress *object)
{
	const UsedObject *used;

	get_ready(search);
	if (search->by_object == NULL)
		return dependencies_scan(object);
	used = hash_search(search->by_object, object, HASH_FIND, NULL);
	return used != NULL ? used->keys : NIL;
}

/* The same, but a rule of each, as now committed. */
List *
dependents_find(DependentSearch *search, const ObjectAddress *object)
{
	Snapshot latest;
	List	*rules;

	get_ready(search);
	latest = RegisterSnapshot(GetLatestSnapshot());
	rules = find_rules(dependents_scan(search, object), latest);
	UnregisterSnapshot(latest);
	return rules;
}
