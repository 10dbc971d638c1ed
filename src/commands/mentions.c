/*-------------------------------------------------------------------------
 *
 * mentions.c
 *	  Warning of the SQL actions that a schema change has broken.
 *
 * An action is bound late, by name, so it is recorded by the names in its text.  When an object
 * goes or changes, we check the actions that mention its name and can reach its schema.  It is only
 * a warning, since the next command may mend them, and so it is not worth waiting for a lock.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "catalog/names.h"
#include "catalog/objects.h"
#include "catalog/read.h"
#include "catalog/restore.h"
#include "commands/mentions.h"
#include "common/cache.h"
#include "common/errors.h"
#include "compat.h"
#include "fire/check.h"

#define LOCK_PATIENCE "20ms"

/* The names that a command has touched, of those in a table's actions. */
typedef struct Mentions
{
	Oid	  table;
	List *hashes;
} Mentions;

typedef struct ActionCheck
{
	Relation	table;
	const Rule *rule;
	bool		would_wait;
} ActionCheck;

static void
add_mention(SchemaChange *change, Oid table, Oid hash)
{
	MemoryContext caller = MemoryContextSwitchTo(change->context);
	Mentions	 *mentions = NULL;
	ListCell	 *cell;

	foreach(cell, change->mentions)
	{
		if (((Mentions *) lfirst(cell))->table == table)
			mentions = lfirst(cell);
	}
	if (mentions == NULL)
	{
		mentions = palloc0(sizeof(Mentions));
		mentions->table = table;
		change->mentions = lappend(change->mentions, mentions);
	}
	mentions->hashes = list_append_unique_oid(mentions->hashes, hash);
	MemoryContextSwitchTo(caller);
}

/*
 * Note the tables with an action that has a name, or only one table if that is valid.  The schema,
 * unless it is NULL, must be named too, by an action or its search path.
 */
static void
note_name(SchemaChange *change, const char *name, const char *schema, Oid only)
{
	ListCell *cell;

	if (name == NULL)
		return;
	if (OidIsValid(only) && !catalog_is_updated())
		add_mention(change, only, name_hash(name));
	foreach(cell,
			dependents_scan(&change->search, &(ObjectAddress){CLASS_NAME, name_hash(name), 0}))
	{
		Oid table = (Oid) ((SignatureKey *) lfirst(cell))->table;

		if ((!OidIsValid(only) || table == only) &&
			(schema == NULL || dependencies_have_name(table, schema)))
			add_mention(change, table, name_hash(name));
	}
}

static char *
object_name(const ObjectAddress *object)
{
	int		  cache;
	HeapTuple tuple;
	bool	  isnull;

	if (!is_objectclass_supported(object->classId) ||
		(cache = get_object_catcache_oid(object->classId)) < 0 ||
		get_object_attnum_name(object->classId) == InvalidAttrNumber ||
		(tuple = SearchSysCacheCopy1(cache, ObjectIdGetDatum(object->objectId))) == NULL)
		return NULL;
	return NameStr(*DatumGetName(
		SysCacheGetAttr(cache, tuple, get_object_attnum_name(object->classId), &isnull)));
}

/* The schema of an object that has a name, or NULL if an action may reach it unrecorded. */
static char *
schema_to_be_named(const ObjectAddress *object)
{
	Oid	  schema = get_object_namespace(object);
	char *name = get_namespace_name(schema);

	/* The name of a role may be there as "$user". */
	if (name == NULL || schema == PG_CATALOG_NAMESPACE || !catalog_is_updated() ||
		!list_member_oid(statement_names(name), name_hash(name)) ||
		OidIsValid(get_role_oid(name, true)))
		return NULL;
	return name;
}

/* A column is used through its table's name or, by the table's own rules, through NEW and OLD. */
void
mentions_note(SchemaChange *change, const ObjectAddress *object)
{
	const char *name = object_name(object);

	if (name == NULL || !catalog_is_complete())
		return;
	note_name(change, name, schema_to_be_named(object), InvalidOid);
	if (object->objectSubId > 0)
	{
		note_name(change, get_attname(object->objectId, (AttrNumber) object->objectSubId, true),
				  NULL, object->objectId);
		note_name(change, "*", NULL, object->objectId);
	}
}

static bool
mentions_any(const char *statement, List *hashes)
{
	ListCell *cell;

	foreach(cell, statement_names(statement))
	{
		if (list_member_oid(hashes, lfirst_oid(cell)))
			return true;
	}
	return false;
}

/* Whatever this leaves behind, attempt() rolls back. */
static void
check_action(void *arg)
{
	ActionCheck	 *check = arg;
	MemoryContext context = CurrentMemoryContext;
	SavedIdentity saved;

	identity_assume(&check->rule->owner, &saved);
	(void) set_config_option("lock_timeout", LOCK_PATIENCE, PGC_USERSET, PGC_S_SESSION,
							 GUC_ACTION_SAVE, true, 0, false);
	PG_TRY();
	{
		action_check(check->table, check->rule);
	}
	PG_CATCH();
	{
		if (geterrcode() != ERRCODE_LOCK_NOT_AVAILABLE)
			PG_RE_THROW();
		MemoryContextSwitchTo(context);
		FlushErrorState();
		check->would_wait = true;
	}
	PG_END_TRY();
}

/* Returns false if there is no point in checking any more of the table's actions. */
static bool
check_rule(Relation table, const Rule *rule, List *hashes, HTAB *checked)
{
	ActionCheck		 check = {table, rule, false};
	const ErrorData *error;
	char			*identity;
	uint64			 hash;
	bool			 found;

	if (rule->action.statement == NULL)
		return true;
	identity = psprintf("%u %u %s %s", rule->source, rule->owner.role, rule->owner.search_path,
						rule->action.statement);
	hash = hash_bytes_extended((unsigned char *) identity, (int) strlen(identity), 0);
	(void) hash_search(checked, &hash, HASH_ENTER, &found);
	if (found || !mentions_any(rule->action.statement, hashes) || !role_exists(rule->owner.role))
		return true;
	if ((error = attempt(check_action, &check)) == NULL)
		return !check.would_wait;

	ereport(WARNING, errcode(error->sqlerrcode),
			errmsg("the action of rule \"%s\" on table \"%s\" is no longer valid", rule->name,
				   RelationGetRelationName(table)),
			errdetail("A write that fires it will fail: %s.", error->message),
			errhint("Alter the action.  islist.verify() lists all the rules that need it."));
	return false;
}

static void
check_table(Relation table, List *hashes)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "islist actions", ALLOCSET_DEFAULT_SIZES);
	HTAB	*checked = create_hash_table("islist actions", 16, sizeof(uint64), sizeof(uint64),
										 CurrentMemoryContext);
	bool	 more = true;
	RuleScan scan;

	rule_scan_by_table(&scan, RelationGetRelid(table), SnapshotSelf);
	while (more && rule_scan_next(&scan))
	{
		MemoryContext caller = MemoryContextSwitchTo(scratch);

		more = check_rule(table, rule_scan_read(&scan), hashes, checked);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
	rule_scan_end(&scan);
	hash_destroy(checked);
	MemoryContextDelete(scratch);
}

/* Warn once for each table.  A script of pg_dump's makes again what it drops. */
void
mentions_check(const SchemaChange *change)
{
	ListCell *cell;

	if (change->mentions == NIL || has_restore_settings())
		return;
	foreach(cell, change->mentions)
	{
		const Mentions *mentions = lfirst(cell);
		Relation		table;

		if (!ConditionalLockRelationOid(mentions->table, AccessShareLock))
			continue;
		if ((table = try_relation_open(mentions->table, NoLock)) != NULL)
		{
			check_table(table, mentions->hashes);
			relation_close(table, NoLock);
		}
		UnlockRelationOid(mentions->table, AccessShareLock);
	}
}
