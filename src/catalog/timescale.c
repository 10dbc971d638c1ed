/*-------------------------------------------------------------------------
 *
 * timescale.c
 *	  What we know of TimescaleDB.
 *
 * A hypertable keeps its rows in chunks, which are its inheritance children.  TimescaleDB gives
 * each chunk a copy of every row trigger, under the same name, provided that the trigger is created
 * and dropped by SQL.  We treat a chunk as a partition, and such a copy as a clone.
 *
 * We read one table of its catalog, and call none of its code.  Nothing here waits for a user's
 * table.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/dependency.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "commands/extension.h"
#include "storage/bufmgr.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "catalog/timescale.h"

static Oid
catalog_schema(void)
{
	return get_namespace_oid("_timescaledb_catalog", true);
}

/* A quick test, which anybody who can create a schema can make true. */
bool
timescale_is_installed(void)
{
	return OidIsValid(catalog_schema());
}

/* The table that lists the hypertables, if it is really the extension's, or InvalidOid. */
static Oid
find_catalog(void)
{
	Oid catalog = get_relname_relid("hypertable", catalog_schema());
	Oid extension = OidIsValid(catalog) ? get_extension_oid("timescaledb", true) : InvalidOid;

	return OidIsValid(extension) && getExtensionOfObject(RelationRelationId, catalog) == extension
			   ? catalog
			   : InvalidOid;
}

static void
init_name_key(ScanKey key, Oid catalog, const char *column, const char *value)
{
	AttrNumber number = get_attnum(catalog, column);

	if (get_atttype(catalog, number) != NAMEOID)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("this version of TimescaleDB is not supported"),
				errdetail("Its catalog of hypertables has no column \"%s\" of type name.", column));
	ScanKeyInit(key, number, BTEqualStrategyNumber, F_NAMEEQ, CStringGetDatum(value));
}

bool
is_hypertable(Oid table)
{
	Oid			catalog_id = find_catalog();
	const char *name;
	const char *schema;
	ScanKeyData keys[2];
	Relation	catalog;
	SysScanDesc scan;
	bool		found;

	if (!OidIsValid(catalog_id) || (name = get_rel_name(table)) == NULL ||
		(schema = get_namespace_name(get_rel_namespace(table))) == NULL)
		return false;
	catalog = table_open(catalog_id, AccessShareLock);
	init_name_key(&keys[0], catalog_id, "table_name", name);
	init_name_key(&keys[1], catalog_id, "schema_name", schema);
	scan = systable_beginscan(catalog, InvalidOid, false, NULL, lengthof(keys), keys);
	found = HeapTupleIsValid(systable_getnext(scan));
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return found;
}

/* The hypertable of which a table is a chunk, or InvalidOid. */
Oid
chunk_hypertable(Oid table)
{
	Oid			parent = InvalidOid;
	Relation	inherits;
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple	tuple;

	if (!timescale_is_installed())
		return InvalidOid;
	inherits = table_open(InheritsRelationId, AccessShareLock);
	ScanKeyInit(&key, Anum_pg_inherits_inhrelid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(table));
	scan = systable_beginscan(inherits, InheritsRelidSeqnoIndexId, true, NULL, 1, &key);
	if ((tuple = systable_getnext(scan)) != NULL)
		parent = ((Form_pg_inherits) GETSTRUCT(tuple))->inhparent;
	systable_endscan(scan);
	table_close(inherits, AccessShareLock);
	return OidIsValid(parent) && is_hypertable(parent) ? parent : InvalidOid;
}

/*
 * The relation that TimescaleDB invalidates when a table becomes a hypertable, or InvalidOid.  It
 * may not invalidate the table itself, and an older plan would put rows where nobody reads them.
 */
Oid
timescale_invalidation_proxy(void)
{
	return get_relname_relid("cache_inval_hypertable",
							 get_namespace_oid("_timescaledb_cache", true));
}

/*
 * For a table that has just been truncated: was that create_hypertable(), which has moved its rows
 * to new chunks?  Any other TRUNCATE has locked and emptied the chunks too.
 */
bool
timescale_has_moved_rows(Oid table)
{
	bool	  found = false;
	ListCell *cell;

	foreach(cell, is_hypertable(table) ? find_inheritance_children(table, NoLock) : NIL)
	{
		Relation chunk = table_open(lfirst_oid(cell), AccessShareLock);

		found |= chunk->rd_rel->relkind == RELKIND_RELATION && RelationGetNumberOfBlocks(chunk) > 0;
		table_close(chunk, AccessShareLock);
	}
	return found;
}

/* We are not told of create_hypertable(), so each writer of a source asks this again. */
void
timescale_check_source(Oid source)
{
	if (is_hypertable(source) || OidIsValid(chunk_hypertable(source)))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("the source of a rule set cannot be a hypertable or a chunk"),
				errdetail("Table \"%s\" could lose its rows without our knowing.",
						  get_rel_name(source)),
				errhint("Keep the rules in an ordinary table."));
}
