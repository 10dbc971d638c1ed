/*-------------------------------------------------------------------------
 *
 * objects.c
 *	  Finding the extension's tables, and checking that they are the ones we know.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/index.h"
#include "catalog/namespace.h"
#include "catalog/pg_extension.h"
#include "catalog/pg_type.h"
#include "commands/extension.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "catalog/objects.h"
#include "catalog/rule.h"
#include "common/cache.h"
#include "compat.h"

/* We also work on this version's objects, so that installing a package stops no writer. */
#define FIRST_VERSION		  "1.0.0"
#define FIRST_VERSION_COLUMNS RULE_PAYLOAD

/* InvalidOid stands for our reference types, which are stored like an OID. */
static const Oid rule_column_types[RULE_COLUMNS] = {
	INT8OID, INT8OID, InvalidOid, InvalidOid,	INT4OID,	  INT4OID,		INT2OID,
	BOOLOID, BOOLOID, BOOLOID,	  TEXTOID,		TEXTOID,	  TEXTARRAYOID, TEXTARRAYOID,
	TEXTOID, TEXTOID, TEXTOID,	  TEXTARRAYOID, JSONBOID,	  BOOLOID,		INT8OID,
	OIDOID,	 OIDOID,  TIDOID,	  TEXTOID,		INT4ARRAYOID, INT4ARRAYOID};
static const Oid log_column_types[] = {OIDOID, INT8OID, INT8OID, INT8OID};
static const Oid state_column_types[] = {InvalidOid, CHAROID,		 INT8OID,		 INT8OID,
										 INT8OID,	 TIMESTAMPTZOID, TIMESTAMPTZOID, TIMESTAMPTZOID,
										 TEXTOID,	 TEXTOID,		 TEXTARRAYOID};
static const Oid dependency_column_types[] = {OIDOID, OIDOID, INT4OID, OIDOID, INT8OID};

static Catalog known;
static uint64  known_generation;
static uint64  checked_generation;

static void
report_mismatch(const char *detail)
{
	ereport(
		ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
		errmsg("the library of extension \"%s\" does not match its SQL objects", EXTENSION_NAME),
		errdetail_internal("%s", detail),
		errhint("Reconnect.  If that does not help, install the library that belongs to the "
				"extension's version."));
}

static bool
has_columns(Oid relid, const Oid *types, int count)
{
	Relation  table = try_table_open(relid, AccessShareLock);
	TupleDesc columns;
	bool	  same;

	if (table == NULL)
		return false;
	columns = RelationGetDescr(table);
	same = table->rd_rel->relkind == RELKIND_RELATION && columns->natts == count &&
		   table->rd_tableam == GetHeapamTableAmRoutine();
	for (int i = 0; same && i < count; i++)
	{
		Form_pg_attribute column = TupleDescAttr(columns, i);

		same = OidIsValid(types[i]) ? column->atttypid == types[i]
									: !column->attisdropped && column->attlen == sizeof(Oid);
	}
	table_close(table, AccessShareLock);
	return same;
}

static char *
installed_version(Oid extension)
{
	Relation	extensions = table_open(ExtensionRelationId, AccessShareLock);
	char	   *version = "";
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple	tuple;
	bool		isnull;

	ScanKeyInit(&key, Anum_pg_extension_oid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(extension));
	scan = systable_beginscan(extensions, ExtensionOidIndexId, true, NULL, 1, &key);
	if ((tuple = systable_getnext(scan)) != NULL)
		version = TextDatumGetCString(heap_getattr(tuple, Anum_pg_extension_extversion,
												   RelationGetDescr(extensions), &isnull));
	systable_endscan(scan);
	table_close(extensions, AccessShareLock);
	return version;
}

static Oid
find_trigger_function(const char *name, Oid schema)
{
	return GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(name),
						   PointerGetDatum(buildoidvector(NULL, 0)), ObjectIdGetDatum(schema));
}

/* Fills "known", and returns whether all is there.  Needs a lock on islist.rule_catalog. */
static bool
find_objects(Oid schema)
{
	known =
		(Catalog){.extension = get_extension_oid(EXTENSION_NAME, true),
				  .rules = get_relname_relid("rule_catalog", schema),
				  .rules_by_id = get_relname_relid("rule_catalog_pkey", schema),
				  .rules_by_name = get_relname_relid("rule_catalog_name", schema),
				  .rules_by_signature = get_relname_relid("rule_catalog_signature", schema),
				  .rule_ids = get_relname_relid("rule_id", schema),
				  .set_ids = get_relname_relid("set_id", schema),
				  .log = get_relname_relid("change_log", schema),
				  .log_order = get_relname_relid("change_log_order", schema),
				  .states = get_relname_relid("rule_state", schema),
				  .states_by_series = get_relname_relid("rule_state_series", schema),
				  .states_by_rule = get_relname_relid("rule_state_rule", schema),
				  .dependencies = get_relname_relid("dependency", schema),
				  .dependencies_by_object = get_relname_relid("dependency_object", schema),
				  .dependencies_by_signature = get_relname_relid("dependency_signature", schema),
				  .forget_alarms = find_trigger_function("forget_alarms", schema),
				  .fire = find_trigger_function("fire", schema),
				  .mirror = find_trigger_function("mirror", schema),
				  .mirror_truncate = find_trigger_function("mirror_truncate", schema)};
	known.updated = strcmp(installed_version(known.extension), FIRST_VERSION) != 0;

	if (known.updated &&
		!(known.set_ids && known.mirror && known.mirror_truncate && known.states_by_series &&
		  known.states_by_rule && known.dependencies_by_object && known.dependencies_by_signature &&
		  has_columns(known.dependencies, dependency_column_types,
					  lengthof(dependency_column_types)) &&
		  has_columns(known.states, state_column_types, lengthof(state_column_types))))
		return false;
	return known.extension && known.rules && known.rules_by_id && known.rules_by_name &&
		   known.rules_by_signature && known.rule_ids && known.log && known.log_order &&
		   known.fire &&
		   has_columns(known.rules, rule_column_types,
					   known.updated ? RULE_COLUMNS : FIRST_VERSION_COLUMNS) &&
		   has_columns(known.log, log_column_types, lengthof(log_column_types));
}

/*
 * Returns false if something is missing or altered, as it is while the extension is being updated
 * or dropped.  An update locks islist.rule_catalog first, so we never see half of another's.
 */
bool
catalog_is_complete(void)
{
	uint64 generation = schema_generation();
	Oid	   schema;
	Oid	   rules;

	if (known_generation == generation)
		return true;

	known_generation = 0;
	schema = get_namespace_oid(EXTENSION_SCHEMA, true);
	rules = get_relname_relid("rule_catalog", schema);
	if (!OidIsValid(rules))
		return false;
	LockRelationOid(rules, AccessShareLock);
	if (find_objects(schema))
		known_generation = generation;
	UnlockRelationOid(rules, AccessShareLock);
	return known_generation != 0;
}

Catalog
catalog_get(void)
{
	if (!catalog_is_complete())
		report_mismatch("The tables in schema \"islist\" are missing or have other columns.");
	return known;
}

/*
 * Are the objects of 1.1.0 here, or only those of 1.0.0?  The answer holds until the transaction
 * ends, because a "no" keeps a lock for which the update waits.
 */
bool
catalog_is_updated(void)
{
	if (!catalog_get().updated)
		LockRelationOid(catalog_get().rules, AccessShareLock);
	return catalog_get().updated;
}

/* Refuses the objects of a version that we do not know.  Other DDL does not come here. */
void
catalog_check_version(void)
{
	uint64 generation = schema_generation();
	char  *version;

	if (checked_generation == generation)
		return;
	version = installed_version(catalog_get().extension);
	if (strcmp(version, ISLIST_VERSION) != 0 && strcmp(version, FIRST_VERSION) != 0)
		report_mismatch(psprintf("The library is version %s, and the SQL objects are version %s.",
								 ISLIST_VERSION, version));
	checked_generation = generation;
}

static void
insert_index_entry(Relation table, Relation index, HeapTuple tuple)
{
	IndexInfo info = {.type = T_IndexInfo, .ii_Context = CurrentMemoryContext};
	Datum	  values[INDEX_MAX_KEYS];
	bool	  nulls[INDEX_MAX_KEYS];

	for (int i = 0; i < index->rd_index->indnatts; i++)
	{
		AttrNumber column = index->rd_index->indkey.values[i];

		if (column == InvalidAttrNumber)
			report_mismatch(
				psprintf("Index \"%s\" is on an expression.", RelationGetRelationName(index)));
		values[i] = heap_getattr(tuple, column, RelationGetDescr(table), &nulls[i]);
	}
	index_insert(index, values, nulls, &tuple->t_self, table,
				 index->rd_index->indisunique ? UNIQUE_CHECK_YES : UNIQUE_CHECK_NO, false, &info);
}

/*
 * Like CatalogIndexInsert, which cannot be used with a partial index.  Ours leaves out only
 * the rules of missing tables, and we never write one of those.
 */
void
catalog_index_tuple(Relation table, HeapTuple tuple)
{
	ListCell *cell;

	if (HeapTupleIsHeapOnly(tuple))
		return;
	foreach(cell, RelationGetIndexList(table))
	{
		Relation index = index_open(lfirst_oid(cell), RowExclusiveLock);

		if (index->rd_index->indisready)
			insert_index_entry(table, index, tuple);
		index_close(index, NoLock);
	}
}
